"""The shape of a region at one point of parameter space, and the signs that keep that shape.

Let the bases that are feasible at the point keep the signs of their determinants, and let no slack
at their vertices fall below zero. Then their cones still subdivide the normal fan, so Brion's sum
over them is still right: on the walls too, until the region loses a dimension.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from flint import fmpq_mpoly

from ...core.region import Region
from ..geometry.budget import Work
from .signs import Point
from .slacks import Slack, Solved, System, solve
from .tableau import Row, Tableau, WalkedCone


class Ray(NamedTuple):
    """An edge without end: the index of its cone, and its column there."""

    cone: int
    column: int


@dataclass(frozen=True)
class Shape:
    """A region of full dimension in its free coordinates; without cones, an empty one.

    Attributes:
        coordinates: The first independent variables.
        embedding: Each variable, times `denominator`, as a row over the coordinates and one.
        facets: The inequalities as such rows.
        cones: A tableau for each vertex cone.
        rays: The edges without end.
        has_line: Whether the region holds a whole line, over which no integral converges.
    """

    coordinates: tuple[str, ...] = ()
    embedding: Mapping[str, Row] = field(default_factory=dict)
    denominator: fmpq_mpoly | None = None
    facets: Sequence[Slack] = ()
    cones: Sequence[Tableau] = ()
    rays: Sequence[Ray] = ()
    has_line: bool = False

    @cached_property
    def key(self) -> str:
        """Equal for shapes with the same formulas."""
        cones = (str([cone.scale, *map(cone.row_of, self._axes)]) for cone in self.cones)
        return str((self.embedding, self.denominator, sorted(cones), len(self.rays), self.has_line))

    @property
    def _axes(self) -> list[int]:
        return [~j for j in range(len(self.coordinates))]

    def cone_rows(self, cone: Tableau) -> list[Row]:
        """Each coordinate's slope along each edge and value at the vertex, times the scale."""
        return [cone.row_of(axis) for axis in self._axes]


def shape_at(region: Region, point: Point, work: Work) -> Shape:
    """The shape there. The point records what it depends on."""
    system = System.of(region, point)
    while solved := solve(region.names, system, point, work):
        if not (start := _first_vertex(solved, point, work)):
            break
        walked = list(start.walk(point, work))
        if not (always_zero := _keep_cones(walked, len(solved.facets), point)):
            return Shape(
                solved.coordinates,
                solved.embedding,
                solved.denominator,
                solved.facets,
                cones=[cone.tableau for cone in walked],
                rays=[Ray(k, column) for k, cone in enumerate(walked) for column in cone.rays],
                has_line=bool(start.coordinate_columns()),
            )
        system = system.tightened(always_zero)
    return Shape()


def _first_vertex(solved: Solved, point: Point, work: Work) -> Tableau | None:
    """A feasible tableau. If there is none, record what keeps the region empty."""
    tableau, conflict = _in_slacks(solved, point, work).feasible(point, work)
    point.keep_sign(tableau.scale)
    # A coordinate that no slack has replaced runs along a line, while none depends on it.
    for column in tableau.coordinate_columns():
        for _, row in tableau.slacks():
            point.keep_zero_or_not(row[column])
    if not conflict:
        return tableau
    # Farkas: this slack is negative, and falls as any other rises.
    *slopes, value = conflict
    point.keep_sign(value)
    for slope in slopes:
        point.keep_side(slope)
    return None


def _in_slacks(solved: Solved, point: Point, work: Work) -> Tableau:
    """A tableau in which slacks have replaced every coordinate that they depend on."""
    dimension = len(solved.coordinates)
    tableau = Tableau.of([facet.row for facet in solved.facets], dimension, point)
    for column in range(dimension):
        if (place := tableau.simplest_pivot(column, point)) is not None:
            tableau = tableau.pivoted(place, column, point, work)
    return tableau


def _keep_cones(walked: Sequence[WalkedCone], slack_count: int, point: Point) -> list[int]:
    """Record what keeps the cones as they are, and list the slacks that are zero throughout."""
    for cone in walked:
        point.keep_sign(cone.tableau.scale)
    always_zero = []
    for slack in range(slack_count):
        if positive := [value for value in _extent(slack, walked) if point.keep_side(value)]:
            # Where all of them are zero, the region has collapsed.
            point.keep_one_nonzero(positive)
        else:
            always_zero.append(slack)
    return always_zero


def _extent(slack: int, walked: Sequence[WalkedCone]) -> Iterator[fmpq_mpoly]:
    """What a slack is at each vertex, and how it grows along each ray."""
    for cone in walked:
        row = cone.tableau.row_of(slack)
        yield row[-1]
        yield from (row[column] for column in cone.rays)
