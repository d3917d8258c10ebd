"""ln Z and two moments of a polytope that a few rows tie together, with a bound on their errors.

With a column for the value of each row, the rows are equalities E y = 0, and by Fourier's formula

    Z = (2 pi)^-k  integral over omega of the product of the blocks' Z(rates + i omega . E).

The trapezoid rule through the saddle point takes few nodes. Its aliases and its tail are bounded in
`lattice.py`, and its rounding here. A row that is seldom tight would give the density a long tail,
so it is left out, and what lies beyond it is subtracted or shown to be negligible.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import mul
from typing import Any

import numpy as np
from flint import arb, fmpq

from ....core.arrays import Array
from ....core.progress import track
from ....errors import TooLargeError
from ...geometry.budget import Work
from ..frame import Row, size
from .coupling import Coupling
from .lattice import Rule, rule_for
from .saddle import Term
from .transforms import ROUNDING, exactly

LARGEST_ERROR = 1e-8

_TAIL, _ALIASES, _ROUGHEST = 1e-15, 1e-14, 1e-3
# An interval with more than this share of the variance along its column is seldom at an end.
_WIDE = 0.75
_ENTRIES_AT_ONCE, _UNIT = 2**15, 2.0**-53


@dataclass(frozen=True)
class Moments:
    """Of some forms. `error` bounds that of ln Z, of each mean in units of its deviation, and of
    each covariance in units of twice the two deviations, and so of each deviation in its own.
    The entropy has a bound of its own."""

    log_z: fmpq
    means: Sequence[fmpq]
    units: Sequence[fmpq]
    covariance_in_units: Array
    error: float
    nodes: int
    entropy: fmpq
    entropy_error: float

    @classmethod
    def of(cls, coupling: Coupling, tilt: Row, forms: Sequence[Row], work: Work) -> "Moments":
        """Under the density exp(tilt). Neither that nor a form has a constant, and no form is 0."""
        rows = enumerate(coupling.rows, len(coupling.frame.sides))
        equalities = [{**row, column: fmpq(-1)} for column, row in rows]
        rates, forms = coupling.restate(tilt), list(map(coupling.restate, forms))
        units = [size(form, coupling.box) for form in forms]
        forms = [{j: a / u for j, a in f.items()} for f, u in zip(forms, units, strict=True)]
        whole = Term(
            coupling.groups, coupling.box, equalities, rates, forms, coupling.frame.jacobian
        )
        root = whole.at_saddle()
        # Where the rows hold, these rates equal the tilt, and their terms do not cancel.
        root = replace(root, forms=[*forms, root.rates])
        terms = list(_terms(root, root, work))
        origin = terms[0][0].at_centre(terms[0][0].forms)
        sums, errors = np.zeros((2, len(origin) + 1, len(origin) + 1))
        for term, rule in terms:
            scale = math.exp(term.log_mass - root.log_mass) * (1 if term.weight > 0 else -1)
            own, error = _Sum(term, origin).over(rule)
            sums, errors = sums + scale * own, errors + abs(scale) * (error + 64 * _UNIT * abs(own))
        mass = sums[0, 0]
        if not errors[0, 0] < LARGEST_ERROR * mass:
            raise too_rough()
        sums, errors = (
            sums / mass,
            (errors + abs(sums) * errors[0, 0] / mass) / (mass - errors[0, 0]),
        )
        means, slips = sums[0, 1:-1], errors[0, 1:-1]
        covariance = sums[1:-1, 1:-1] - np.outer(means, means)
        blur = (
            errors[1:-1, 1:-1] + np.outer(abs(means) + slips, slips) + np.outer(slips, abs(means))
        )
        if not np.all(np.diag(blur) < np.diag(covariance)):
            raise too_rough()
        least = np.sqrt(np.diag(covariance - blur))
        error = max(errors[0, 0], (slips / least).max(), (blur / np.outer(least, least)).max() / 2)
        if not error < LARGEST_ERROR:
            raise too_rough()
        *centres, tilt_mean = (c + exactly(m) for c, m in zip(origin, sums[0, 1:], strict=True))
        log_z = root.log_mass + exactly(math.log(mass))
        nodes = sum(len(rule.steps) for _, rule in terms if rule)
        entropy = log_z - tilt_mean, float(errors[0, 0] + errors[0, -1])
        centres = list(map(mul, centres, units))
        return cls(log_z, centres, units, covariance, float(error), nodes, *entropy)

    def covariance(self, i: int, j: int) -> arb:
        """That of two of the forms, which a double may not hold."""
        return arb(self.covariance_in_units[i, j]) * self.units[i] * self.units[j]


def too_rough() -> TooLargeError:
    """The refusal of a result whose bound is too wide."""
    return TooLargeError(
        f'The exact method cannot keep its error below {LARGEST_ERROR:g} here. Use method="ep".'
    )


def _terms(start: Term, root: Term, work: Work) -> Iterator[tuple[Term, Rule | None]]:
    """Terms that add up to one, each with its rule. One that has none is negligible."""
    widths = np.array([float(upper - lower) for lower, upper in root.box])
    # The density at the root's saddle is about that of a standard normal.
    unit = (2 * math.pi) ** (-len(root.equalities) / 2)
    tail, aliases = unit * _TAIL, unit * _ALIASES / (widths / root.deviations).max() ** 2
    for term in start.towards_saddle():
        if (log_size := float(term.log_mass - root.log_mass)) + term.log_peak < math.log(aliases):
            yield term, None
            return
    shares = dict(zip(term.groups[0].columns, np.trace(term.spreads[0], 0, 1, 2), strict=True))
    if wide := [j for j, share in shares.items() if share > _WIDE and j not in term.split]:
        for part in term.by_complement(max(wide, key=shares.__getitem__)):
            yield from _terms(part, root, work)
    else:
        aliases, tail = (min(error / math.exp(log_size), _ROUGHEST) for error in (aliases, tail))
        yield term, rule_for(term, aliases, tail, work)


class _Sum:
    """The integrals of the products of (1, forms - origin), over exp(K), and their errors."""

    def __init__(self, term: Term, origin: Sequence[fmpq]) -> None:
        from scipy.sparse import csr_array  # It is slow to import.

        entries = [
            (float(a), i, j) for i, form in enumerate(term.forms, 1) for j, a in form.items()
        ]
        values, *places = zip(*entries, strict=True)
        self._forms = csr_array((values, places), (len(origin) + 1, len(term.box)))
        gaps = (float(a - b) for a, b in zip(term.at_centre(term.forms), origin, strict=True))
        self._term, self._offsets = term, np.array([1, *gaps])
        self._residual = np.array(list(map(float, term.at_centre(term.equalities))))

    def over(self, rule: Rule | None) -> tuple[Array, Array]:
        term, forms, sizes = self._term, self._forms, abs(self._forms)
        widths = np.array([float(upper - lower) for lower, upper in term.box])
        widest, usual = (sizes @ own + abs(self._offsets) for own in (widths, term.deviations))
        if rule is None:
            return np.zeros((len(widest),) * 2), math.exp(term.log_peak) * np.outer(widest, widest)
        count = max(16, _ENTRIES_AT_ONCE // len(widths))
        firsts = range(0, len(rule.steps), count)
        totals: list[Any] = [0.0] * 4
        for first in track(firsts, "Inverting the transform"):
            parts = self._nodes(rule, rule.steps[first : first + count], count + len(firsts))
            totals = [total + part for total, part in zip(totals, parts, strict=True)]
        products, inner, squared_slips, inner_slips = totals

        def spread(matrix: Any, entries: Array) -> Array:
            return (matrix[:, term.pairs[0]] * entries @ matrix[:, term.pairs[1]].T).toarray()

        errors = np.sqrt(np.outer(squared_slips, squared_slips)) + spread(sizes, inner_slips)
        errors += rule.aliases * np.outer(widest, widest) + rule.tail * np.outer(usual, usual)
        return products + spread(forms, inner), errors

    def _nodes(self, rule: Rule, steps: Array, additions: int) -> tuple[Array, Array, Array, Array]:
        """The sums of the means' products and of the blocks' covariances, and their errors."""
        term, nodes, deviations = self._term, steps @ rule.basis, self._term.deviations
        weights = rule.weight * (1 + steps.any(axis=1)) * np.exp(1j * (nodes @ self._residual))
        t = nodes @ term.matrix
        # The rounding of t moves each of a block's moments by the next one times as much.
        drifts = abs(steps) @ abs(rule.basis) @ (abs(term.matrix) * deviations)
        drifts *= (4 * len(term.equalities) + 8) * _UNIT
        means, slips, inner = np.empty(t.shape, dtype=complex), np.empty(t.shape), []
        for group, own in zip(term.groups, term.tilted, strict=True):
            phi, means[:, group.columns], covariance = own.at(t[:, group.columns])
            drift = drifts[:, group.columns].reshape(*phi.shape, -1).sum(axis=2)
            slips[:, group.columns] = (ROUNDING + drift) / abs(phi)
            weights = weights * phi.prod(axis=1)
            inner.append(covariance)
        slip = slips.sum(axis=1) + (additions + 32) * _UNIT
        covariances, sizes, reaches = np.hstack(inner), abs(weights), deviations + abs(means)
        values = self._forms @ means.T + self._offsets[:, None]
        gaps = abs(self._forms) @ (3 * slips * reaches + t.shape[1] * _UNIT * abs(means)).T
        gaps[1:] += 2 * _UNIT * abs(self._offsets[1:, None])
        weighted, (left, right) = values * weights, term.pairs
        # By Cauchy and Schwarz, a product's error is at most the root of those of the two squares.
        squared_slips = (1.25 * slip * abs(values) ** 2 + 5 * gaps**2 / slip) @ sizes
        inner_slips = (
            slip[:, None] * abs(covariances) + 20 * (slips * reaches)[:, left] * reaches[:, right]
        )
        products = weighted.view(float) @ values.conj().view(float).T
        return products, (weights @ covariances).real, squared_slips, sizes @ inner_slips
