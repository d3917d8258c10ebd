"""The shape of a region at one point of parameter space, and the signs that keep that shape.

Let the bases that are feasible at the point keep the signs of their determinants, and let no slack
at their vertices fall below zero. Then their cones still subdivide the normal fan, so Brion's sum
over them is still right: on the walls too, until the region loses a dimension.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

from flint import fmpq_mpoly

from ...core.convex_hull import DoubleDescription, Vector
from ...core.linear import Constraint
from ...core.region import Region
from ..geometry.budget import Work
from .signs import Point
from .tableau import Row, Tableau


@dataclass(frozen=True)
class Shape:
    """A region of full dimension in its free coordinates; without cones, an empty one.

    Attributes:
        coordinates: The first independent variables.
        embedding: Each variable, times `denominator`, as a row over the coordinates and one.
        facets: The inequalities as such rows, and the constraint that each comes from.
        cones: A tableau for each vertex cone.
        rays: The cone and the column of each edge without end.
        has_line: Whether the region holds a whole line, over which no integral converges.
    """

    coordinates: tuple[str, ...] = ()
    embedding: Mapping[str, Row] = field(default_factory=dict)
    denominator: fmpq_mpoly | None = None
    facets: Sequence[tuple[Row, Constraint | None]] = ()
    cones: Sequence[Tableau] = ()
    rays: Sequence[tuple[int, int]] = ()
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


_Slack = tuple[Row, Constraint | None]


def shape_at(region: Region, point: Point, work: Work) -> Shape:
    """The shape there. The point records what it depends on."""
    equalities, inequalities = _slacks(region, point)
    while True:
        if not (solved := _solve(region.names, equalities, inequalities, point, work)):
            return Shape()
        coordinates, embedding, denominator, restated = solved
        start, conflict = _first_tableau(restated, len(coordinates), point, work).feasible(
            point, work
        )
        point.keep_sign(start.scale)
        lines = [j for j, variable in enumerate(start.nonbasic) if variable < 0]
        for j in lines:
            for _, row in start.slacks():
                point.keep_zero_or_not(row[j])
        if conflict:
            # Farkas: this slack is negative, and falls as any other rises.
            point.keep_sign(conflict[-1])
            for entry in conflict[:-1]:
                point.keep_side(entry)
            return Shape()
        walked = list(start.walk(point, work))
        if not (flat := _keep_cones(walked, len(restated), point)):
            rays = [(k, column) for k, (_, columns) in enumerate(walked) for column in columns]
            facets = [
                (row, source) for row, (_, source) in zip(restated, inequalities, strict=True)
            ]
            cones = [cone for cone, _ in walked]
            return Shape(coordinates, embedding, denominator, facets, cones, rays, bool(lines))
        equalities += [inequalities[i] for i in flat]
        inequalities = [slack for i, slack in enumerate(inequalities) if i not in flat]


def _slacks(region: Region, point: Point) -> tuple[list[_Slack], list[_Slack]]:
    over = point.field

    def cleared(values: Sequence[object]) -> Row:
        row, denominator = over.over_common_denominator(values)
        sign = point.keep_sign(denominator)
        return [sign * entry for entry in row]

    def shortened(vector: Sequence[fmpq_mpoly]) -> Vector:
        shared = reduce(fmpq_mpoly.gcd, vector)
        return tuple(entry / (shared * point.keep_sign(shared)) for entry in vector)

    equalities: list[_Slack] = []
    inequalities: list[_Slack] = []
    if region.points:
        lifted = [tuple(cleared([*corner, 1])) for corner in region.points]
        lines, facets = DoubleDescription(point.keep_sign, shortened, over.one).hull(lifted)
        equalities += [(line, None) for line in lines]
        inequalities += [(facet, None) for facet in facets]
    for source in region.rows:
        normal = [source.terms.get(name, 0) for name in region.names]
        if source.lower is not None:
            above = cleared([*normal, -source.lower]), source
            (equalities if source.is_equality else inequalities).append(above)
        if source.upper is not None and not source.is_equality:
            inequalities.append((cleared([*(-a for a in normal), source.upper]), source))
    return equalities, inequalities


def _solve(
    names: Sequence[str],
    equalities: list[_Slack],
    inequalities: list[_Slack],
    point: Point,
    work: Work,
) -> tuple[tuple[str, ...], dict[str, Row], fmpq_mpoly, list[Row]] | None:
    """Solve for the last variables, and restate the inequalities. None if that is impossible."""
    rows, count = [row for row, _ in (*equalities, *inequalities)], len(equalities)
    tableau = Tableau(
        rows, tuple(range(len(rows))), tuple(~j for j in range(len(names))), point.field.one
    )
    for column in reversed(range(len(names))):
        entries = {i: row[column] for i, row in tableau.slacks() if i < count}
        if usable := [i for i, entry in entries.items() if point.sign(entry)]:
            tableau = tableau.pivoted(
                min(usable, key=lambda i: _size(entries[i])), column, point, work
            )
            point.keep_sign(tableau.scale)
        else:
            for entry in entries.values():
                point.keep_zero_or_not(entry)
    if any(point.keep_zero_or_not(row[-1]) for i, row in tableau.slacks() if i < count):
        return None
    free = [j for j, variable in enumerate(tableau.nonbasic) if variable < 0]

    def on_hull(row: Row) -> Row:
        return [*(row[j] for j in free), row[-1]]

    embedding = {name: on_hull(tableau.row_of(~j)) for j, name in enumerate(names)}
    restated = [_without_content(on_hull(row), point) for row in tableau.rows[count:]]
    return tuple(names[j] for j in free), embedding, tableau.scale, restated


def _without_content(row: Row, point: Point) -> Row:
    shared = reduce(fmpq_mpoly.gcd, row)
    sign = point.sign(shared) and point.keep_sign(shared)
    return [entry / (sign * shared) for entry in row] if sign else row


def _first_tableau(rows: list[Row], dimension: int, point: Point, work: Work) -> Tableau:
    """One in which slacks have replaced every coordinate that they depend on."""
    tableau = Tableau(
        rows, tuple(range(len(rows))), tuple(~j for j in range(dimension)), point.field.one
    )
    for column in range(dimension):
        sizes = {i: _size(row[column]) for i, row in tableau.slacks() if point.sign(row[column])}
        if sizes:
            tableau = tableau.pivoted(min(sizes, key=sizes.__getitem__), column, point, work)
    return tableau


def _keep_cones(walked: Sequence[tuple[Tableau, list[int]]], count: int, point: Point) -> list[int]:
    """Record what keeps the cones as they are, and list the slacks that are zero throughout."""
    # What a slack is at each vertex, and how it grows along each ray.
    values: list[list[fmpq_mpoly]] = [[] for _ in range(count)]
    for cone, rays in walked:
        point.keep_sign(cone.scale)
        for slack in range(count):
            row = cone.row_of(slack)
            values[slack] += [row[-1], *(row[j] for j in rays)]
    flat = []
    for slack, entries in enumerate(values):
        if not (positive := [entry for entry in entries if point.keep_side(entry)]):
            flat.append(slack)
        else:
            # Where all of them are zero, the region has collapsed.
            point.keep_one_nonzero(positive)
    return flat


def _size(polynomial: fmpq_mpoly) -> tuple[int, int]:
    return int(polynomial.total_degree()), len(polynomial)
