"""The exact method of `maxent`: doubles that are right to the last place, or to a proved bound."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.linear import Constraint, LinearForm
from ..core.problem import Problem
from ..core.region import Region
from ..core.result import Marginal, PointMass, Result, face_limit
from ..core.scalars import Extended, is_rounded, to_rational
from ..errors import InfeasibleError, TooLargeError
from .brion.certified import to_floats
from .geometry.budget import DEFAULT_MAX_WORK, Work
from .geometry.hull import Affine, find_hull, size_bounds
from .geometry.integer_arrays import primitive, to_fmpq
from .geometry.simplex import value_range
from .geometry.sparsity import components
from .nonlinear.irrational import IrrationalProblem
from .parametric.parameter_terms import approximate, map_bounds, map_coefficients
from .parametric.rounding import survives_rounding
from .structure.integrals import Integrals, Law, usual_work

# Irrational constants are rounded to this many digits where the result is a double.
_CONSTANT_DIGITS = 60
_rounded = partial(approximate, digits=_CONSTANT_DIGITS)

_MOST_BALANCES, _ROUNDED_COST = 250, 10

_latest: list[tuple[object, "ExactFamily"]] = []


def exact_size(region: Region) -> tuple[int, int]:
    """Upper bounds on the facets and the vertex cones, which take no linear programming."""
    rows = (
        [
            replace(row, terms=map_coefficients(LinearForm(row.terms), _rounded).terms)
            for row in region.rows
        ]
        if not region.has_rational_coefficients
        else region.rows
    )
    return size_bounds(region.names, [map_bounds(row, _rounded) for row in rows])


def has_cheap_structure(region: Region, max_work: float) -> bool:
    """Whether finding a structure takes little work, and so would using it."""
    index = {name: j for j, name in enumerate(region.names)}
    balances = [row for row in region.rows if row.is_equality and len(row.terms) > 1]
    # A large network is turned down at a glance. Eliminating long decimals costs far more.
    sizes = [_ROUNDED_COST if any(map(is_rounded, row.terms.values())) else 1 for row in balances]
    networks = components(([index[name] for name in row.terms] for row in balances), len(index))
    if not region.has_rational_coefficients or any(
        sum(sizes[i] for i in rows) > _MOST_BALANCES for rows, _ in networks
    ):
        return False
    work = Work(max_work)
    with suppress(TooLargeError, InfeasibleError):
        rows = _rational_rows(Problem.untilted(region), _CONSTANT_DIGITS, work)
        hull = find_hull(region.names, rows, work)
        return hull.is_bounded(work) and usual_work(hull, work) <= max_work
    return False


def _rational_rows(problem: Problem, digits: int, work: Work) -> Sequence[Constraint]:
    if problem.region.is_rational:
        return problem.region.rows
    if survives_rounding(problem, work.limit):
        return [map_bounds(row, partial(approximate, digits=digits)) for row in problem.region.rows]
    return IrrationalProblem(problem, work).rounded(digits)


def remembered_family(problem: Problem, max_work: float) -> "ExactFamily":
    """A problem's family. The latest is kept, so that a loop over beta lists its cones once."""
    key = problem.region.names, problem.region.rows, problem.objective, max_work
    for known, family in _latest[:]:
        if known == key:
            return family
    _latest.clear()
    family = ExactFamily(problem, max_work)
    _latest.append((key, family))
    return family


class ExactFamily:
    """The exact distributions of a problem at every beta."""

    def __init__(
        self, problem: Problem, max_work: float = DEFAULT_MAX_WORK, digits: int = _CONSTANT_DIGITS
    ) -> None:
        rounded, work = partial(approximate, digits=digits), Work(max_work)
        self._names, self._max_work, self._digits = problem.region.names, max_work, digits
        self._problem, self._rows = problem, _rational_rows(problem, digits, work)
        self._objective = map_coefficients(problem.objective, rounded)
        hull = find_hull(self._names, self._rows, work)
        hull.require_bounded(work)
        self.integrals = Integrals(hull, self._objective, work)

    def at(self, beta: Extended) -> Result:
        """The distribution at beta."""
        if not isinstance(beta, Fraction):
            return self.limit(beta)
        hull, law = self.integrals.hull, Law(self.integrals, beta)
        diagnostics = {"dimension": hull.dimension, "facets": len(hull.facets), **law.diagnostics}
        statistics = _ExactStatistics(law)
        return Result(float(beta), "exact", diagnostics, self._names, statistics)

    def limit(self, beta: float, cost: LinearForm | None = None) -> Result:
        """The uniform distribution on the optimal face, or on the cheapest part of it."""
        face = self.optimal_face(beta, cost)
        if cost and cost.terms:
            face = face.optimal_face(-math.inf)
        optimum = float(self.integrals.extremes[beta > 0])
        return face_limit(face.at(Fraction(0)), beta, optimum, self.integrals.hull.dimension)

    def optimal_face(self, beta: float, objective: LinearForm | None = None) -> "ExactFamily":
        """The family of the face that an infinite beta selects, with another objective."""
        side = 1 if beta > 0 else -1
        if survives_rounding(self._problem, self._max_work, side):
            level = self.integrals.extremes[beta > 0] - self._objective.constant
            face = Region.of(
                self._names, [*self._rows, Constraint(self._objective.terms, level, level)]
            )
        else:
            face = IrrationalProblem(self._problem, Work(self._max_work)).optimal_face(side)
        return ExactFamily(Problem(face, objective or LinearForm({})), self._max_work, self._digits)

    def moved(self, region: Region, *, slightly: bool = False) -> "ExactFamily":
        """The family of another polytope."""
        return ExactFamily(replace(self._problem, region=region), self._max_work)

    def tilted(self, objective: LinearForm) -> "ExactFamily":
        """The family of another objective."""
        return ExactFamily(replace(self._problem, objective=objective), self._max_work)


@dataclass(frozen=True)
class _ExactStatistics:
    law: Law

    def means(self, forms: Sequence[LinearForm]) -> Array:
        hull = self.law.integrals.hull
        rows = [hull.restate(map_coefficients(form, _rounded)) for form in forms]
        return to_floats(lambda: self.law.means(rows))

    def variances(self, names: Sequence[str]) -> Array:
        return to_floats(lambda: self.law.variances(names))

    def covariance(self, names: Sequence[str]) -> Array:
        return to_floats(lambda: self.law.covariance(names)).reshape(len(names), len(names))

    def marginal(self, name: str) -> Marginal:
        whole = self.law.integrals
        if not any((row := whole.hull.embedding[name])[:-1]):
            return PointMass(float(row[-1]))
        part, row = whole.around(row)
        return _SliceMarginal(self.law if part is whole else Law(part, self.law.beta), row)

    def log_z(self) -> float:
        return float(to_floats(lambda: [self.law.log_z()])[0])

    def entropy(self) -> float:
        return float(to_floats(lambda: [self.law.entropy()])[0])


@dataclass(frozen=True)
class _SliceMarginal:
    """A value that is not at hand is one more integral, over a slice or the part below it."""

    law: Law
    row: Affine

    @property
    def support(self) -> tuple[float, float]:
        return float(self._range[0]), float(self._range[1])

    def pdf(self, t: ArrayLike) -> Any:
        return np.vectorize(partial(self._weight, is_slice=True), otypes=[float])(t)[()]

    def cdf(self, t: ArrayLike) -> Any:
        return np.vectorize(partial(self._weight, is_slice=False), otypes=[float])(t)[()]

    @cached_property
    def _range(self) -> tuple[Fraction, Fraction]:
        normal, factor = primitive(self.row[:-1])
        least, largest, _ = value_range(self.law.integrals.hull.matrix, normal, Work())
        return least * factor + self.row[-1], largest * factor + self.row[-1]

    def _weight(self, t: float, is_slice: bool) -> float:
        if not self.support[0] <= t <= self.support[1]:
            return math.nan if math.isnan(t) else float(t > self.support[1] and not is_slice)
        level = min(max(to_rational(t, "t"), self._range[0]), self._range[1])
        if level not in self._range:
            found = to_floats(lambda: self.law.weight(self.row, level, is_slice))
            if len(found):
                return float(found[0])
        whole, beta = self.law.integrals, self.law.beta
        hull, work = whole.hull, Work(whole.work.limit)
        variable = hull.in_free_coordinates(self.row)
        level -= variable.constant
        rows = [
            Constraint(f.terms, -f.constant) for f in map(hull.in_free_coordinates, hull.facets)
        ]
        rows.append(Constraint(variable.terms, level if is_slice else None, level))
        part = find_hull(hull.free, rows, work)
        if part.dimension < hull.dimension - is_slice:
            return 0.0
        law = Law(Integrals(part, hull.in_free_coordinates(whole.objective), work), beta)
        # The slice has lost the last coordinate on which the variable depends.
        slope = to_fmpq(abs([*variable.terms.values()][-1])) if is_slice else 1
        return float(to_floats(lambda: [(law.log_z() - self.law.log_z()).exp() / slope])[0])
