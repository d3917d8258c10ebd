"""ln Z, means and covariances of one block at one beta, as balls. No form has a constant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, fmpq

from ...core.progress import track
from ...errors import TooLargeError
from ..brion.rational_region import ONE, Integrals, Polynomial, product
from ..geometry.budget import Work
from ..geometry.integer_arrays import to_fmpq
from .chains.messages import Chain
from .frame import Row, dense, key_of, sparse
from .inversion.coupling import Coupling
from .inversion.moments import LARGEST_ERROR, Moments, too_rough

# A slab of this share of an interval is a slice, to far more digits than an inversion has.
_THIN = fmpq(1, 2**120)


@dataclass(frozen=True)
class CertifiedLaw:
    """From integrals at the working precision."""

    integrals: Chain | Integrals
    beta: Fraction
    dimension: int
    error = 0.0

    @property
    def effort(self) -> dict[str, int]:
        """What the work was counted in."""
        way = self.integrals
        return {"pieces": way.pieces} if isinstance(way, Chain) else {"cones": len(way.cones)}

    def log_z(self) -> arb:
        """ln Z."""
        return self.integrals.ball(ONE, self.beta).log()

    def entropy(self, objective: Row) -> arb:
        """The entropy, given the block's objective."""
        mean = self.means([objective])[0] if objective and self.beta else 0
        return self.log_z() - mean * to_fmpq(self.beta)

    def means(self, forms: Sequence[Row]) -> list[arb]:
        """The mean of each form."""
        return self._means([[(form, 1)] for form in forms], "Exact means")

    def variances(self, forms: Sequence[Row]) -> list[arb]:
        """The variance of each."""
        both = self._means([[(form, n)] for form in forms for n in (1, 2)], "Exact variances")
        return [square - mean * mean for mean, square in zip(both[::2], both[1::2], strict=True)]

    def covariance(self, forms: Sequence[Row]) -> Any:
        """The covariance matrix. Of many forms, it follows from that of the coordinates."""
        if len(forms) > self.dimension:
            weights = np.array([[form.get(j, 0) for j in range(self.dimension)] for form in forms])
            return weights @ self.covariance(_units(self.dimension)) @ weights.T
        left, right = (side.tolist() for side in np.tril_indices(len(forms)))
        pairs = [[(forms[i], 1), (forms[j], 1)] for i, j in zip(left, right, strict=True)]
        means, squares = np.array(self.means(forms)), np.empty((len(forms),) * 2, dtype=object)
        squares[left, right] = squares[right, left] = self._means(pairs, "Exact covariances")
        return squares - np.outer(means, means)

    def weight(self, form: Row, level: fmpq, is_slice: bool) -> arb | None:
        """A form's density at a level inside its range, or its chance to be below, if at hand."""
        way = self.integrals
        found = way.part(form, level, is_slice, self.beta) if isinstance(way, Chain) else None
        return None if found is None else found / way.ball(ONE, self.beta)

    def _means(self, products: Sequence[Sequence[tuple[Row, int]]], what: str) -> list[arb]:
        integrands = [product((dense(f, self.dimension), n) for f, n in own) for own in products]
        self.integrals.prepare(integrands)
        z = self.integrals.ball(ONE, self.beta)
        return [self.integrals.ball(f, self.beta) / z for f in track(integrands, what)]


class InvertedLaw:
    """For the coordinates and some forms. Its balls have no width: `error` says how far to trust
    them, in the units of `Moments.error`."""

    def __init__(
        self, coupling: Coupling, tilt: Row, forms: Sequence[Row], max_work: float
    ) -> None:
        distinct = {key_of(f): f for f in (*_units(len(coupling.frame.sides)), *forms)}
        self._index = {key: i for i, key in enumerate(distinct)}
        self._coupling, self._tilt, self._max_work = coupling, tilt, max_work
        self._moments = Moments.of(coupling, tilt, list(distinct.values()), Work(max_work))
        self.error, self.effort = self._moments.error, {"nodes": self._moments.nodes}

    def log_z(self) -> arb:
        """ln Z."""
        return arb(self._moments.log_z)

    def entropy(self, objective: Row) -> arb:
        """Not from the means, whose errors a steep tilt would multiply."""
        if not self._moments.entropy_error < LARGEST_ERROR:
            raise too_rough()
        return arb(self._moments.entropy)

    def means(self, forms: Sequence[Row]) -> list[arb]:
        """The mean of each form, of whatever kind."""
        known, places = self._moments.means, (self._index.get(key_of(form)) for form in forms)
        return [
            arb(sum(a * known[j] for j, a in form.items()) if i is None else known[i])
            for form, i in zip(forms, places, strict=True)
        ]

    def variances(self, forms: Sequence[Row]) -> list[arb]:
        """The variance of each."""
        places = (self._index[key_of(form)] for form in forms)
        return [self._moments.covariance(i, i) for i in places]

    def covariance(self, forms: Sequence[Row]) -> Any:
        """The covariance matrix."""
        places = [self._index[key_of(form)] for form in forms]
        return np.frompyfunc(self._moments.covariance, 2, 1)(*np.ix_(places, places))

    def weight(self, form: Row, level: fmpq, is_slice: bool) -> arb | None:
        """As for `CertifiedLaw`. It is at hand for an interval, which is cut short."""
        coupling = self._coupling
        (column, slope), *others = coupling.restate(form).items()
        if others or column not in coupling.groups[0].columns:
            return None
        box, at = list(coupling.box), level / slope
        lower, upper = box[column]
        thickness = min(at - lower, upper - at) * _THIN
        box[column] = (
            (at, at + thickness) if is_slice else (lower, at) if slope > 0 else (at, upper)
        )
        part = Moments.of(replace(coupling, box=box), self._tilt, [form], Work(self._max_work))
        share = arb(part.log_z - self._moments.log_z).exp()
        return share / abs(slope) / thickness if is_slice else share.min(1)

    def ball(self, integrand: Polynomial) -> arb:
        """The integral, in a ball that is as wide as its error."""
        known, slip, total = self._moments, arb(0, self.error), arb(0)
        deviations = [known.covariance(j, j).sqrt() for j in range(len(known.means))]
        for monomial, weight in integrand.items():
            forms = [sparse(row) for row, power in monomial for _ in range(power)]
            if len(forms) > 2:
                raise TooLargeError(
                    "This region is only within reach of a method for means and covariances. "
                    "Ask for a polynomial of degree two at most, or raise max_work."
                )
            normals = [{j: a for j, a in form.items() if j >= 0} for form in forms]
            sizes = [sum(abs(a) * deviations[j] for j, a in f.items()) for f in normals]
            value = arb(1)
            for form, mean, size in zip(forms, self.means(normals), sizes, strict=True):
                value *= mean + form.get(-1, 0) + slip * size
            if len(forms) == 2:
                pairs = ((i, a, j, b) for i, a in normals[0].items() for j, b in normals[1].items())
                value += sum(known.covariance(i, j) * a * b for i, a, j, b in pairs)
                value += 2 * slip * sizes[0] * sizes[1]
            total += value * to_fmpq(weight)
        return total * (self.log_z() + slip).exp()


def _units(dimension: int) -> list[Row]:
    return [{j: fmpq(1)} for j in range(dimension)]
