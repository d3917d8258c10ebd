"""Exact linear programming over `offset + normal . t >= 0`, by the simplex method."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from operator import mul

import numpy as np

from .budget import Work, cost
from .integer_arrays import Integers, as_objects, compact, dot, pivot

Row = Sequence[int]
"""(normal..., offset): the slack `normal . t + offset`. Entries between them are carried along."""


@dataclass
class Dictionary:
    """The basic variables in terms of the others: `scale * basic = table . (nonbasic, 1)`.

    Variables 0, 1, ... are the slacks, and ~0, ~1, ... are the free coordinates of t.
    """

    table: Integers
    basic: list[int]
    nonbasic: list[int]
    work: Work = field(default_factory=Work)
    scale: int = 1

    @classmethod
    def of(cls, rows: Sequence[Row], dimension: int, work: Work, width: int = 0) -> "Dictionary":
        """A dictionary in which the slacks have replaced every coordinate that they depend on."""
        table = compact(as_objects(rows, width or dimension + 1))
        made = cls(table, list(range(len(rows))), [~j for j in range(dimension)], work)
        for column in range(dimension):
            sizes = np.abs(made.table[:, column]).tolist()
            if usable := [i for i in made._slack_rows() if sizes[i]]:
                made.pivot(min(usable, key=sizes.__getitem__), column)
        return made

    def pivot(self, row: int, column: int) -> None:
        """Swap a basic variable for a nonbasic one."""
        self.work.spend(cost(self.table))
        scale = abs(int(self.table[row, column]))
        scales = compact(np.array([self.scale], dtype=object))
        self.table = pivot(self.table[None], scales, np.array([row]), np.array([column]))[0]
        self.scale = scale
        self.basic[row], self.nonbasic[column] = self.nonbasic[column], self.basic[row]

    def drop_redundant(self) -> list[int]:
        """From a vertex, forget each slack that the others keep at zero or more; list the rest."""
        kept = []
        for slack in range(len(self.basic)):
            if self.can_pass_zero(slack, -1):
                kept.append(slack)
            else:
                self.table = np.delete(self.table, self.basic.index(slack), axis=0)
                self.basic.remove(slack)
        return kept

    def make_feasible(self) -> list[int] | None:
        """Move to a vertex. If there is none, return some slacks that conflict."""
        while True:
            offsets = self.table[:, -1].tolist()
            broken = [i for i in self._slack_rows() if offsets[i] < 0]
            if not broken:
                return None
            # The least-index criss-cross rule cannot cycle (Terlaky, 1985).
            row = min(broken, key=self.basic.__getitem__)
            column = self._entering(self.table[row].tolist(), by_index=True)
            if column is None:
                return self._certificate(row)
            self.pivot(row, column)

    def can_pass_zero(self, slack: int, sign: int) -> bool:
        """Whether the other constraints let `sign * slack` be positive. Starts and ends feasible.

        If not, the slack is left basic, at its extreme value.
        """
        if slack in self.nonbasic:
            column = self.nonbasic.index(slack)
            blocking = self._blocking_row(column, sign)
            if blocking is None or self.table[blocking, -1] > 0:
                return True
            self.pivot(blocking, column)
        row = self.basic.index(slack)
        stalled = False
        while sign * self.table[row, -1] <= 0:
            entries = (sign * self.table[row]).tolist()
            entering = self._entering(entries, stalled)
            if entering is None:
                return False
            column = entering
            blocking = self._blocking_row(column, 1, ignored=row)
            if blocking is None:
                return True
            room, rate = int(self.table[blocking, -1]), -int(self.table[blocking, column])
            if entries[-1] * rate + entries[column] * room > 0:
                return True
            stalled = room == 0
            self.pivot(blocking, column)
        return True

    def maximise(self, normal: Sequence[int]) -> None:
        """From a vertex, move to one where `normal . t`, which must be bounded, is largest."""
        weights = [normal[~variable] if variable < 0 else 0 for variable in self.basic]
        stalled = False
        while True:
            column = self._entering(dot(weights, self.table[None])[0].tolist(), stalled)
            if column is None:
                return
            blocking = self._blocking_row(column, 1)
            assert blocking is not None
            stalled = self.table[blocking, -1] == 0
            self.pivot(blocking, column)

    def point(self) -> list[Fraction]:
        """The coordinates of the present vertex."""
        return self._coordinates(-1)

    def ray(self, column: int) -> list[Fraction]:
        """The direction in which a nonbasic variable grows."""
        direction = self._coordinates(column)
        if self.nonbasic[column] < 0:
            direction[~self.nonbasic[column]] = Fraction(1)
        return direction

    def _coordinates(self, column: int) -> list[Fraction]:
        values = [Fraction(0)] * len(self.nonbasic)
        for variable, entry in zip(self.basic, self.table[:, column].tolist(), strict=True):
            if variable < 0:
                values[~variable] = Fraction(entry, self.scale)
        return values

    def _certificate(self, row: int) -> list[int]:
        others = zip(self.nonbasic, self.table[row].tolist(), strict=False)
        return [self.basic[row], *(slack for slack, entry in others if entry)]

    def _entering(self, slopes: list[int], by_index: bool) -> int | None:
        """A rising column. The steepest is quick; the least index (Bland's rule) cannot cycle."""
        rising = [j for j in range(len(self.nonbasic)) if slopes[j] > 0]
        if by_index:
            return min(rising, key=self.nonbasic.__getitem__, default=None)
        return max(rising, key=slopes.__getitem__, default=None)

    def _slack_rows(self) -> list[int]:
        return [i for i, variable in enumerate(self.basic) if variable >= 0]

    def _blocking_row(self, column: int, sign: int, ignored: int = -1) -> int | None:
        """The slack that first reaches zero as a nonbasic variable moves; the least among ties."""
        rates, rooms = (-sign * self.table[:, column]).tolist(), self.table[:, -1].tolist()
        best = None
        for i in sorted(self._slack_rows(), key=self.basic.__getitem__):
            if rates[i] <= 0 or i == ignored:
                continue
            if best is None or rooms[i] * rates[best] < rooms[best] * rates[i]:
                best = i
        return best


def find_point(
    rows: Sequence[Row], strict: Sequence[bool], dimension: int, work: Work
) -> list[Fraction] | None:
    """A point at which every slack is at least zero, and above zero where `strict` says so."""
    # One more coordinate is a margin between 0 and 1 that the strict slacks must keep.
    padded = [[*row[:-1], -int(s), row[-1]] for row, s in zip(rows, strict, strict=True)]
    zeros = [0] * dimension
    dictionary = Dictionary.of([[*zeros, 1, 0], [*zeros, -1, 1], *padded], dimension + 1, work)
    if dictionary.make_feasible() is not None:
        return None
    dictionary.maximise([*zeros, 1])
    *point, margin = dictionary.point()
    return point if margin > 0 else None


def open_direction(normals: Sequence[Row], dimension: int, work: Work) -> list[Fraction] | None:
    """A direction in which no slack falls, if there is one."""
    rows = [[*normal, 0] for normal in normals]
    dictionary = Dictionary.of(rows, dimension, work)
    for column, variable in enumerate(dictionary.nonbasic):
        if variable < 0:
            return dictionary.ray(column)
    if not rows:
        return None
    total = [sum(column) for column in zip(*rows, strict=True)]
    return find_point([total, *rows], [True] + [False] * len(rows), dimension, work)


def value_range(
    rows: Sequence[Row], normal: Sequence[int], work: Work
) -> tuple[Fraction, Fraction, Dictionary]:
    """The least and largest `normal . t` on a polytope, and a dictionary at the largest."""
    dictionary = Dictionary.of(rows, len(normal), work)
    dictionary.make_feasible()
    dictionary.maximise([-a for a in normal])
    least = sum(map(mul, normal, dictionary.point()), Fraction(0))
    dictionary.maximise(normal)
    return least, sum(map(mul, normal, dictionary.point()), Fraction(0)), dictionary
