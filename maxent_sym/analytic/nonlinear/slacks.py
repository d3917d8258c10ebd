"""A region's constraints as rows of polynomials, and those rows with the equalities solved.

Every choice goes by a sign at one point, which records it. So the result holds wherever the
recorded signs do.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from flint import fmpq_mpoly

from ...core.convex_hull import DoubleDescription, Vector
from ...core.linear import Constraint
from ...core.region import Region
from ..geometry.budget import Work
from .signs import Point
from .tableau import Row, Tableau


class Slack(NamedTuple):
    """A row that is zero or more in the region, and the stated constraint that it comes from."""

    row: Row
    source: Constraint | None = None


@dataclass(frozen=True)
class System:
    """Slacks over all the variables: those that are zero, and those that are zero or more."""

    equalities: Sequence[Slack]
    inequalities: Sequence[Slack]

    @classmethod
    def of(cls, region: Region, point: Point) -> "System":
        """The facets of the region's points, if it has any, and its stated rows."""
        equalities, inequalities = _hull_of_points(region, point) if region.points else ([], [])
        for source in region.rows:
            normal = [source.terms.get(name, 0) for name in region.names]
            if source.lower is not None:
                above = Slack(_cleared([*normal, -source.lower], point), source)
                (equalities if source.is_equality else inequalities).append(above)
            if source.upper is not None and not source.is_equality:
                below = _cleared([*(-a for a in normal), source.upper], point)
                inequalities.append(Slack(below, source))
        return cls(equalities, inequalities)

    def tightened(self, chosen: Sequence[int]) -> "System":
        """The system in which some of the inequalities are equalities."""
        return System(
            [*self.equalities, *(self.inequalities[i] for i in chosen)],
            [slack for i, slack in enumerate(self.inequalities) if i not in chosen],
        )


@dataclass(frozen=True)
class Solved:
    """A system in its free coordinates, with the fields of `Shape` that have these names."""

    coordinates: tuple[str, ...]
    embedding: Mapping[str, Row]
    denominator: fmpq_mpoly
    facets: Sequence[Slack]


def solve(names: Sequence[str], system: System, point: Point, work: Work) -> Solved | None:
    """Solve for the last variables, and restate the inequalities. None if that is impossible."""
    count = len(system.equalities)
    rows = [slack.row for slack in (*system.equalities, *system.inequalities)]
    tableau = Tableau.of(rows, len(names), point)
    for column in reversed(range(len(names))):
        tableau = _solved_for(column, tableau, count, point, work)
    # An equality that solved for nothing has only its constant left.
    if any(point.keep_zero_or_not(row[-1]) for i, row in tableau.slacks() if i < count):
        return None
    free = tableau.coordinate_columns()

    def on_hull(row: Row) -> Row:
        return [*(row[j] for j in free), row[-1]]

    embedding = {name: on_hull(tableau.row_of(~j)) for j, name in enumerate(names)}
    facets = [
        Slack(_without_content(on_hull(row), point), stated.source)
        for row, stated in zip(tableau.rows[count:], system.inequalities, strict=True)
    ]
    return Solved(tuple(names[j] for j in free), embedding, tableau.scale, facets)


def _solved_for(column: int, tableau: Tableau, count: int, point: Point, work: Work) -> Tableau:
    """Solve one of the first `count` rows for a variable, unless none of them holds it."""
    place = tableau.simplest_pivot(column, point, before=count)
    if place is None:
        for row in (row for i, row in tableau.slacks() if i < count):
            point.keep_zero_or_not(row[column])
        return tableau
    tableau = tableau.pivoted(place, column, point, work)
    point.keep_sign(tableau.scale)
    return tableau


def _hull_of_points(region: Region, point: Point) -> tuple[list[Slack], list[Slack]]:
    """The equalities and the inequalities of the convex hull of the region's points."""

    def shortened(vector: Sequence[fmpq_mpoly]) -> Vector:
        shared = reduce(fmpq_mpoly.gcd, vector)
        return tuple(entry / (shared * point.keep_sign(shared)) for entry in vector)

    lifted = [tuple(_cleared([*corner, 1], point)) for corner in region.points]
    lines, facets = DoubleDescription(point.keep_sign, shortened, point.field.one).hull(lifted)
    return [Slack(line) for line in lines], [Slack(facet) for facet in facets]


def _cleared(values: Sequence[object], point: Point) -> Row:
    """Polynomials that are the values times one positive factor."""
    row, denominator = point.field.over_common_denominator(values)
    sign = point.keep_sign(denominator)
    return [sign * entry for entry in row]


def _without_content(row: Row, point: Point) -> Row:
    """A row over its common factor, unless that is zero at the point."""
    shared = reduce(fmpq_mpoly.gcd, row)
    sign = point.sign(shared) and point.keep_sign(shared)
    return [entry / (sign * shared) for entry in row] if sign else row
