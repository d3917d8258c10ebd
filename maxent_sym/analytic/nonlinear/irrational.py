"""Regions with irrational coefficients, for the methods that work on rational ones.

Rounding a coefficient can break a dependence between constraints, or a tie of the objective. So the
affine hull and the optimal face are found exactly first, and only then is anything rounded.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from ...core.constants import rounded
from ...core.linear import Constraint
from ...core.problem import Problem
from ...core.region import Region
from ...core.scalars import to_scalar
from ...errors import InfeasibleError
from ..conditions.field import Field
from ..geometry.budget import Work
from ..parametric.rational_functions import Ratio
from .shape import shape_at
from .signs import Point
from .tableau import Row


@dataclass
class IrrationalProblem:
    """A problem without parameters."""

    problem: Problem
    work: Work

    def __post_init__(self) -> None:
        region, objective = self.problem.region, self.problem.objective
        self._field = Field([*region.scalars, *objective.terms.values()])
        self._bits: set[int] = set()
        point = Point.exactly(self._field, {}, self._bits)
        self._point, self._shape = point, shape_at(region, point, self.work)
        if not self._shape.cones:
            raise InfeasibleError.conflict(region.rows)

    def rounded(self, digits: int) -> list[Constraint]:
        """Rational constraints with the same dimension and free coordinates."""
        # Where terms nearly cancel, as in a thin region, they need that many more digits.
        shape, digits = self._shape, digits + max(self._bits, default=0) // 3

        def constraint(row: Row, divisor: object, name: str | None = None) -> Constraint:
            *slopes, offset = (self._number(entry, divisor, digits) for entry in row)
            terms = {n: a for n, a in zip(shape.coordinates, slopes, strict=True) if a}
            if name is None:
                return Constraint(terms, -offset)
            return Constraint(terms | {name: Fraction(-1)}, -offset, -offset)

        dependent = (name for name in shape.embedding if name not in shape.coordinates)
        return [
            *(constraint(shape.embedding[name], shape.denominator, name) for name in dependent),
            *(constraint(row, self._field.one) for row, _ in shape.facets),
        ]

    def optimal_face(self, sign: int) -> Region:
        """Where `sign` times the objective is largest. The region must be bounded."""
        shape, over, terms = self._shape, self._field, self.problem.objective.terms
        levels = []
        for cone in shape.cones:
            vertex = [*(row[-1] for row in shape.cone_rows(cone)), cone.scale]
            values = (
                over.ratio(weight)
                * Ratio.of(
                    sum(map(lambda a, t: a * t, shape.embedding[n], vertex)),
                    cone.scale * shape.denominator,
                )
                for n, weight in terms.items()
            )
            levels.append(reduce(Ratio.__add__, values, over.ratio(Fraction(0))))

        def better(first: Ratio, second: Ratio) -> Ratio:
            gap = first - second
            return first if sign * self._point.sign(gap.top * gap.bottom) >= 0 else second

        best = reduce(better, levels)
        level = to_scalar(over.expression(best.top) / over.expression(best.bottom), "The optimum")
        return self.problem.region.with_rows(Constraint(terms, level, level))

    def _number(self, top: object, bottom: object, digits: int) -> Fraction:
        if not self._point.sign(top):
            return Fraction(0)
        value = self._field.expression(top) / self._field.expression(bottom)
        return to_scalar(value, "A coefficient") if value.is_Rational else rounded(value, digits)
