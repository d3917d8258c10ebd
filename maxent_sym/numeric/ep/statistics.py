"""What EP's fixed point says beyond the means. Each part is computed when it is asked for."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import linalg

from ...core.arrays import Array, Indices
from ...core.events import Cell, Direction, Slab
from ...core.linear import LinearForm, weights_of
from ...core.marginals import Marginal, ratio_range
from ...core.problem import Problem
from ...core.subpopulations import Divisible
from ..lp.optimum import Optimiser
from ..point_statistics import PointStatistics
from ..presolve.presolved import Presolved
from ..presolve.restating import restated
from ..threads import blas_threads
from .propagation import Approximation
from .response import response_factor

if TYPE_CHECKING:
    from .saddle import Curve, Tilting

# A linear program leaves this share of a form's terms, or of its deviation, where zero is meant.
_OF_TERMS, _OF_DEVIATION = 1e-13, 1e-9
_ONE = LinearForm({}, Fraction(1))


@dataclass(frozen=True)
class EpStatistics(Divisible, PointStatistics):
    """`diagnostics` is the result's own, and learns whether linear response could be had.

    `solve` gives the statistics of a part of the region, unless that is empty or flat.
    """

    problem: Problem
    beta: float
    presolved: Presolved
    found: Approximation
    diagnostics: dict[str, Any]
    solve: "Callable[[Problem], EpStatistics | None]"
    _curves: "dict[tuple, Curve]" = field(default_factory=dict)

    def variable_means(self, names: Sequence[str]) -> Array:
        return self.presolved.system.balanced(self.values)[[self._columns[name] for name in names]]

    def variances(self, names: Sequence[str]) -> Array:
        directions, factors = self._along(names)
        distinct, inverse = np.unique(directions, return_inverse=True)
        return factors**2 * (self._independent(distinct) ** 2).sum(axis=1)[inverse]

    def covariance(self, forms: Sequence[LinearForm]) -> Array:
        names, weights = weights_of(forms)
        weights[[not self.restated(form).terms for form in forms]] = 0
        directions, factors = self._along(names)
        rows = (weights * factors) @ self._independent(directions)
        return rows @ rows.T

    def restated(self, form: LinearForm) -> LinearForm:
        return restated(self.presolved.directions.elimination, form)

    def marginal(self, form: LinearForm) -> "Curve":
        """Proportional forms share one curve."""
        key, factor, offset = direction = Direction.of(self.restated(form))
        if key not in self._curves:
            unit = direction.unit(form)
            self._curves[key] = self._tilting(unit, _ONE).curve(self.ends(unit))
        return self._curves[key].scaled(float(factor), float(offset))

    def positive_ratio(self, top: LinearForm, bottom: LinearForm) -> Marginal:
        def at_best(form: LinearForm) -> list[Fraction]:
            point = self._vertex(form)
            return [Fraction(self._value(part, point)) for part in (top, bottom)]

        above, below = self.means([top, bottom])
        lower, upper = ratio_range(top, bottom, Fraction(above / below), at_best)
        return self._tilting(top, bottom).curve((float(lower), float(upper)))

    def ends(self, form: LinearForm) -> tuple[float, float]:
        lower, upper = (self._value(form, self._vertex(form.affine(side))) for side in (-1, 1))
        return lower, upper

    def share(self, cell: Cell) -> float:
        """P(A and B) = P(A) P(B | A), where each factor is read from a curve."""
        cuts = [slab for slab in cell if not self._contains_all(slab)]
        if not cuts:
            return 1.0
        (form, *levels), *rest = cuts
        below, above = self.marginal(form).cdf(_interval(*levels))
        if not rest or below == above:
            return float(above - below)
        part = self.part((cuts[0],))
        return float(above - below) * part.share(tuple(rest)) if part else 0.0

    def part(self, cell: Cell) -> "EpStatistics | None":
        region = self.problem.region.with_rows(*(slab.row for slab in cell))
        return self.solve(replace(self.problem, region=region))

    def log_z_over(self, other: Self) -> float:
        slope = [self.problem.objective.without_constant()]
        gain = self.beta * float(self.means(slope)[0] - other.means(slope)[0])
        return self.entropy() - other.entropy() + gain

    def entropy(self) -> float:
        return self.found.entropy() + self.presolved.directions.elimination.log_jacobian

    def _contains_all(self, slab: Slab) -> bool:
        (lower, upper), (least, largest) = _interval(*slab[1:]), self.ends(slab.form)
        noise = _OF_DEVIATION * self._deviation(slab.form)
        return lower <= least + noise and largest - noise <= upper

    def _deviation(self, form: LinearForm) -> float:
        return float(np.sqrt(self.covariance([form])[0, 0]))

    def _value(self, form: LinearForm, vertex: dict[str, float]) -> float:
        terms = sum(abs(float(a) * vertex[name]) for name, a in form.terms.items())
        noise = max(_OF_TERMS * terms, _OF_DEVIATION * self._deviation(form))
        return value if abs(value := form.at(vertex)) > noise else 0.0

    def _vertex(self, form: LinearForm) -> dict[str, float]:
        """A point at which a form is largest."""
        return dict(zip(self.names, Optimiser([form]).solve(self.problem.region), strict=True))

    def _tilting(self, top: LinearForm, bottom: LinearForm) -> "Tilting":
        from .saddle import Tilting  # scipy.interpolate is slow to import

        directions, bounds = self.presolved.directions, (self.presolved.lower, self.presolved.upper)
        tilt, slopes = (
            self.beta * directions.tilt(self.problem.objective),
            np.array([directions.tilt(top), directions.tilt(bottom)]),
        )
        return Tilting(self.found, bounds, tilt, slopes, self.means([top, bottom]))

    def _along(self, names: Sequence[str]) -> tuple[Indices, Array]:
        columns = [self._columns[name] for name in names]
        return self.presolved.directions.index[columns], self.presolved.directions.factor[columns]

    def _independent(self, directions: Indices) -> Array:
        """Directions as sums of independent standard normals."""
        with blas_threads(self.presolved.directions.dimension):
            rows = self.found.gaussian.whitened(directions)
            if self._factor is None:
                return rows
            return linalg.solve_triangular(self._factor, rows.T, lower=True, check_finite=False).T

    @cached_property
    def _factor(self) -> Array | None:
        try:
            with warnings.catch_warnings(action="error", category=linalg.LinAlgWarning):
                factor = response_factor(self.found)
        except (np.linalg.LinAlgError, linalg.LinAlgWarning):
            self.diagnostics["linear_response"] = "failed"
            warnings.warn(
                "EP's linear response gave no valid covariance, so the deviations are those of "
                'its Gaussian, which can be off by 30%. Check them with method="sample".',
                stacklevel=2,
            )
            return None
        self.diagnostics["linear_response"] = "used"
        return factor


def _interval(lower: Fraction | None, upper: Fraction | None) -> tuple[float, float]:
    return -np.inf if lower is None else float(lower), np.inf if upper is None else float(upper)
