"""The exact method of `maxent`: doubles that are right to the last place, or to a proved bound."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from operator import mul
from typing import Self

import numpy as np
from flint import arb

from ..core.arrays import Array
from ..core.events import Cell
from ..core.linear import Constraint, LinearForm
from ..core.marginals import Marginal, ratio_range
from ..core.problem import Problem
from ..core.region import Region
from ..core.result import Result, face_limit
from ..core.scalars import Extended, is_rounded, to_rational
from ..core.subpopulations import Divisible
from ..errors import InfeasibleError, TooLargeError
from .brion.certified import to_floats
from .geometry.budget import DEFAULT_MAX_WORK, Work
from .geometry.hull import Affine, find_hull, size_bounds
from .geometry.integer_arrays import primitive, to_fmpq
from .geometry.simplex import value_range
from .geometry.sparsity import components
from .marginals import RatioMarginal, SliceMarginal
from .nonlinear.irrational import IrrationalProblem
from .parametric.parameter_terms import approximate, map_bounds, map_coefficients
from .parametric.rounding import survives_rounding
from .structure.integrals import Integrals, Law, usual_work

# Irrational constants are rounded to this many digits where the result is a double.
_CONSTANT_DIGITS = 60
_rounded = partial(approximate, digits=_CONSTANT_DIGITS)

_LEFT_OVER, _LAST_PLACE = Fraction(1, 10 ** (_CONSTANT_DIGITS - 10)), Fraction(1, 2**52)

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
        self.is_rounded = not problem.region.is_rational or self._objective != problem.objective
        self._latest_part: tuple[Cell | None, ExactFamily | None] = None, None

    def at(self, beta: Extended) -> Result:
        """The distribution at beta."""
        if not isinstance(beta, Fraction):
            return self.limit(beta)
        hull, law = self.integrals.hull, Law(self.integrals, beta)
        diagnostics = {"dimension": hull.dimension, "facets": len(hull.facets), **law.diagnostics}
        statistics = _ExactStatistics(self, law)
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
        found = ExactFamily(
            Problem(face, objective or LinearForm({})), self._max_work, self._digits
        )
        found.is_rounded |= self.is_rounded
        return found

    def within(self, cell: Cell) -> "ExactFamily | None":
        """The family of a part of the region; None if that is empty or flat."""
        if cell != self._latest_part[0]:
            region, part = self._problem.region.with_rows(*(slab.row for slab in cell)), None
            with suppress(InfeasibleError):
                part = self.moved(region)
                part.is_rounded |= self.is_rounded
            is_full = part and part.integrals.hull.dimension == self.integrals.hull.dimension
            self._latest_part = cell, part if is_full else None
        return self._latest_part[1]

    def moved(self, region: Region, *, slightly: bool = False) -> "ExactFamily":
        """The family of another polytope."""
        return ExactFamily(replace(self._problem, region=region), self._max_work)

    def tilted(self, objective: LinearForm) -> "ExactFamily":
        """The family of another objective."""
        return ExactFamily(replace(self._problem, objective=objective), self._max_work)


@dataclass(frozen=True)
class _ExactStatistics(Divisible):
    family: ExactFamily
    law: Law

    def means(self, forms: Sequence[LinearForm]) -> Array:
        rows = list(map(self._row, forms))
        return to_floats(lambda: self.law.means(rows))

    def variances(self, names: Sequence[str]) -> Array:
        return to_floats(lambda: self.law.variances(names))

    def covariance(self, forms: Sequence[LinearForm]) -> Array:
        sums = [map_coefficients(f, _rounded).terms if self._varies(f) else {} for f in forms]
        names = list(dict.fromkeys(name for terms in sums for name in terms))
        places = {name: j for j, name in enumerate(names)}
        weights = [[(places[name], to_fmpq(a)) for name, a in terms.items()] for terms in sums]

        def balls() -> list[arb]:
            known, width = self.law.covariance(names), len(names)
            return [
                sum((known[i * width + j] * (a * b) for i, a in left for j, b in right), arb(0))
                for left in weights
                for right in weights
            ]

        return to_floats(balls).reshape(len(forms), len(forms))

    def restated(self, form: LinearForm) -> LinearForm:
        """A fixed sum equals a number that is the same as a double, as its mean would be."""
        *slopes, gap = self._row(form)
        is_tie = not any(slopes) and abs(gap) <= _LAST_PLACE * abs(_rounded(form.constant))
        return self.law.integrals.hull.in_free_coordinates([*slopes, 0 if is_tie else gap])

    def marginal(self, form: LinearForm) -> Marginal:
        whole = self.law.integrals
        part, row = whole.around(self._row(form))
        return SliceMarginal(self.law if part is whole else Law(part, self.law.beta), row)

    def positive_ratio(self, top: LinearForm, bottom: LinearForm) -> Marginal:
        def at_best(form: LinearForm) -> list[Fraction]:
            point = self._vertex(form)
            return [sum(map(mul, self._row(f), point), Fraction(0)) for f in (top, bottom)]

        above, below = self.means([top, bottom])
        centre = to_rational(above / below, "The ratio")
        ends = ratio_range(top, bottom, centre, at_best)
        width = math.sqrt(self.covariance([top + bottom.affine(-centre)])[0, 0]) / below
        return RatioMarginal(self.probability, top, bottom, ends, (float(centre), width))

    def ends(self, form: LinearForm) -> tuple[float, float]:
        row, signs = self._row(form), (-1, 1)
        lower, upper = (float(sum(map(mul, row, self._vertex(form.affine(s))))) for s in signs)
        return lower, upper

    def share(self, cell: Cell) -> float:
        if len(cell) == 1 and (cell[0].lower is None or cell[0].upper is None):
            # One side of a wall is a point of a curve, which takes no new cones.
            form, lower, upper = cell[0]
            side, level = (1, upper) if lower is None else (-1, -lower)
            marginal = self.marginal(form.affine(side))
            if level is not None and marginal.support[0] < float(level) < marginal.support[1]:
                return float(marginal.cdf(np.array(level, dtype=object)))
        if not (part := self.part(cell) if cell else self):
            return 0.0
        return float(to_floats(lambda: [(part.law.log_z() - self.law.log_z()).exp()])[0])

    def part(self, cell: Cell) -> "_ExactStatistics | None":
        if not (family := self.family.within(cell)):
            return None
        return _ExactStatistics(family, Law(family.integrals, self.law.beta))

    def log_z_over(self, other: Self) -> float:
        return float(to_floats(lambda: [self.law.log_z() - other.law.log_z()])[0])

    def log_z(self) -> float:
        return float(to_floats(lambda: [self.law.log_z()])[0])

    def entropy(self) -> float:
        return float(to_floats(lambda: [self.law.entropy()])[0])

    def _row(self, form: LinearForm) -> Affine:
        """The form as a function of t, less what only the rounding of constants left in it."""
        hull, rational = self.law.integrals.hull, map_coefficients(form, _rounded)
        row = hull.restate(rational)
        if rational == form and not self.family.is_rounded:
            return row
        terms = [[abs(a * e) for e in hull.embedding[name]] for name, a in rational.terms.items()]
        sizes = map(sum, zip([0] * len(row), *terms, strict=True))
        return tuple(a * (abs(a) > _LEFT_OVER * size) for a, size in zip(row, sizes, strict=True))

    def _varies(self, form: LinearForm) -> bool:
        return any(self._row(form)[:-1])

    def _vertex(self, form: LinearForm) -> list[Fraction]:
        """A point (t, 1) at which a form is largest."""
        normal, _ = primitive(self._row(form)[:-1])
        *_, summit = value_range(self.law.integrals.hull.matrix, normal, Work(math.inf))
        return [*summit.point(), Fraction(1)]
