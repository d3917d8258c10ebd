"""The simplex method on polynomials, steered by their signs at one point."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from typing import NamedTuple

from flint import fmpq_mpoly

from ..geometry.budget import Work
from .signs import Point

Row = Sequence[fmpq_mpoly]
"""(normal..., offset)."""

# In entries of integer tableaux: what a polynomial costs by itself, and for each of its terms.
_ENTRY_COST, _TERM_COST = 20, 5


class WalkedCone(NamedTuple):
    """A vertex cone, and the columns of its edges without end."""

    tableau: "Tableau"
    rays: Sequence[int]


@dataclass(frozen=True)
class Tableau:
    """`scale * basic = rows . (nonbasic, 1)`, where the scale is positive at the point.

    Variables 0, 1, ... are the slacks, and ~0, ~1, ... the coordinates. Every entry is a minor of
    the first tableau, so each division is exact (Edmonds, 1967).
    """

    rows: Sequence[Row]
    basic: tuple[int, ...]
    nonbasic: tuple[int, ...]
    scale: fmpq_mpoly

    @classmethod
    def of(cls, rows: Sequence[Row], dimension: int, point: Point) -> "Tableau":
        """Some slacks in terms of the coordinates."""
        coordinates = tuple(~j for j in range(dimension))
        return cls(rows, tuple(range(len(rows))), coordinates, point.field.one)

    def coordinate_columns(self) -> list[int]:
        """The columns of the coordinates that no slack has replaced."""
        return [j for j, variable in enumerate(self.nonbasic) if variable < 0]

    def simplest_pivot(self, column: int, point: Point, before: float = math.inf) -> int | None:
        """Of the slacks before some place, that with the shortest entry that is not zero here."""
        entries = {i: row[column] for i, row in self.slacks() if i < before}
        usable = [i for i, entry in entries.items() if point.sign(entry)]
        return min(usable, key=lambda i: (entries[i].total_degree(), len(entries[i])), default=None)

    def slacks(self) -> Iterator[tuple[int, Row]]:
        """The place and the row of each basic slack."""
        return ((i, row) for i, row in enumerate(self.rows) if self.basic[i] >= 0)

    def row_of(self, variable: int) -> Row:
        """Any variable in terms of the nonbasic ones."""
        if variable in self.basic:
            return self.rows[self.basic.index(variable)]
        return [self.scale * int(other == variable) for other in (*self.nonbasic, None)]

    def pivoted(self, place: int, column: int, point: Point, work: Work) -> "Tableau":
        """The tableau with a basic variable swapped for a nonbasic one."""
        work.spend(sum(_ENTRY_COST + _TERM_COST * len(a) for row in self.rows for a in row))
        sign = point.sign(self.rows[place][column])
        own = [sign * entry for entry in self.rows[place]]
        rows = [
            [
                (a * own[column] - row[column] * b) / self.scale
                for a, b in zip(row, own, strict=True)
            ]
            for row in self.rows
        ]
        for new, old in zip(rows, self.rows, strict=True):
            new[column] = sign * old[column]
        rows[place] = [-entry for entry in own]
        rows[place][column] = sign * self.scale
        basic, nonbasic = list(self.basic), list(self.nonbasic)
        basic[place], nonbasic[column] = nonbasic[column], basic[place]
        return Tableau(rows, tuple(basic), tuple(nonbasic), own[column])

    def feasible(self, point: Point, work: Work) -> "tuple[Tableau, Row | None]":
        """A tableau at a vertex; or one with a row that no move can bring up to zero."""
        tableau = self
        while broken := [i for i, row in tableau.slacks() if point.sign(row[-1]) < 0]:
            # The least-index criss-cross rule cannot cycle (Terlaky, 1985).
            place = min(broken, key=tableau.basic.__getitem__)
            row = tableau.rows[place]
            if not (rising := [j for j, a in enumerate(row[:-1]) if point.sign(a) > 0]):
                return tableau, row
            tableau = tableau.pivoted(
                place, min(rising, key=tableau.nonbasic.__getitem__), point, work
            )
        return tableau, None

    def walk(self, point: Point, work: Work) -> Iterator[WalkedCone]:
        """From a vertex, every lexicographically feasible tableau."""
        order = [*(slack for slack in self.basic if slack >= 0), *self.nonbasic]
        queue, seen = [self], {frozenset(self.nonbasic)}
        for tableau in queue:
            rays = []
            for column, leaving in enumerate(tableau.nonbasic):
                if leaving < 0 or (place := tableau.blocking(column, order, point)) is None:
                    rays.append(column)
                elif (
                    basis := frozenset({*tableau.nonbasic, tableau.basic[place]} - {leaving})
                ) not in seen:
                    seen.add(basis)
                    queue.append(tableau.pivoted(place, column, point, work))
            yield WalkedCone(tableau, rays)

    def blocking(self, column: int, order: Sequence[int], point: Point) -> int | None:
        """The slack that first reaches zero along an edge, with slacks relaxed in that order."""

        def room(place: int) -> Iterator[fmpq_mpoly]:
            yield self.rows[place][-1]
            for slack in order:
                if slack in self.nonbasic:
                    yield -self.rows[place][self.nonbasic.index(slack)]
                else:
                    yield self.scale * int(self.basic[place] == slack)

        def compare(first: int, second: int) -> int:
            own, other = self.rows[first][column], self.rows[second][column]
            gaps = (
                point.sign(b * own - a * other)
                for a, b in zip(room(first), room(second), strict=True)
            )
            return next(filter(None, gaps))

        falling = [place for place, row in self.slacks() if point.sign(row[column]) < 0]
        return min(falling, key=cmp_to_key(compare), default=None)
