"""Exact linear programming over `offset + normal . t >= 0`, by the simplex method."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from operator import mul

import numpy as np

from ...core.arrays import Mask
from ...core.progress import track
from .budget import Work, cost
from .integer_arrays import Integers, as_matrix, as_vector, compact, dot, exchanged

Row = Sequence[int]
"""(normal..., offset): the slack `normal . t + offset`. Entries between them are carried along."""


@dataclass
class Dictionary:
    """The basic variables in terms of the others: `scale * basic = table . (nonbasic, 1)`.

    Variables 0, 1, ... are the slacks, and ~0, ~1, ... are the free coordinates of t. The scale
    is the determinant of the basis. Each of `rows` is kept in lowest terms, with its own of
    `scales`, so that a pivot changes only those that hold its column.
    """

    rows: Integers
    scales: Integers
    basic: list[int]
    nonbasic: list[int]
    work: Work = field(default_factory=Work)
    scale: int = 1

    @classmethod
    def of(
        cls, rows: Sequence[Row] | Integers, dimension: int, work: Work, width: int = 0
    ) -> "Dictionary":
        """A dictionary in which the slacks have replaced every coordinate that they depend on."""
        table = as_matrix(rows, width or dimension + 1)
        slacks, coordinates = list(range(len(table))), [~j for j in range(dimension)]
        made = cls(table, np.ones(len(table), dtype=object), slacks, coordinates, work)
        # Rows with few entries go first, so that a sparse table stays so.
        counts = np.count_nonzero(table[:, :dimension], axis=1).tolist()
        for column in range(dimension):
            if usable := made._slacks_where(made.rows[:, column] != 0):
                sizes = np.abs(made.rows[usable, column]).tolist()
                made.pivot(
                    min(zip([counts[i] for i in usable], sizes, usable, strict=True))[2], column
                )
        return made

    @property
    def table(self) -> Integers:
        """All rows, at the one scale."""
        return compact(self.rows.astype(object) * (self.scale // self.scales)[:, None])

    def pivot(self, row: int, column: int) -> None:
        """Swap a basic variable for a nonbasic one."""
        touched = np.flatnonzero(self.rows[:, column])
        size, own = abs(int(self.rows[row, column])), self.scales[row]
        self.scale = self.scale * size // own
        # With its scale as one more column, a row is reduced as a whole.
        part = compact(np.column_stack([self.rows[touched], compact(self.scales[touched])]))
        part = exchanged(part, int(np.searchsorted(touched, row)), column)
        self.work.spend(cost(part))
        self.rows = self.rows.astype(np.result_type(self.rows, part), copy=False)
        self.rows[touched], self.scales[touched] = part[:, :-1], part[:, -1].tolist()
        self.basic[row], self.nonbasic[column] = self.nonbasic[column], self.basic[row]

    def drop_redundant(self, needed: Container[int] = ()) -> list[int]:
        """From a vertex, forget each slack that the others keep at zero or more; list the rest."""
        kept, counts = [], dict(zip(self.basic, np.count_nonzero(self.rows, axis=1), strict=True))
        # Short rows are often settled where we stand, and long ones lead far away.
        order = sorted(range(len(self.basic)), key=lambda slack: counts.get(slack, 0))
        for slack in track(order, "Finding facets"):
            if slack in needed or self.can_pass_zero(slack, -1):
                kept.append(slack)
            else:
                self.rows[self.basic.index(slack)] = 0
        left = np.flatnonzero(self.rows.any(axis=1) | (np.array(self.basic) < 0))
        self.rows, self.scales = self.rows[left], self.scales[left]
        self.basic = [self.basic[i] for i in left]
        return sorted(kept)

    def make_feasible(self) -> list[int] | None:
        """Move to a vertex. If there is none, return some slacks that conflict."""
        while broken := self._slacks_where(self.rows[:, -1] < 0):
            # The least-index criss-cross rule cannot cycle (Terlaky, 1985).
            row = min(broken, key=self.basic.__getitem__)
            column = self._entering(self.rows[row].tolist(), by_index=True)
            if column is None:
                return self._certificate(row)
            self.pivot(row, column)
        return None

    def can_pass_zero(self, slack: int, sign: int) -> bool:
        """Whether the other constraints let `sign * slack` be positive. Starts and ends feasible.

        If not, the slack is left basic, at its extreme value.
        """
        if slack in self.nonbasic:
            column = self.nonbasic.index(slack)
            blocking = self._blocking_row(column, sign)
            if blocking is None or self.rows[blocking, -1] > 0:
                return True
            self.pivot(blocking, column)
        row = self.basic.index(slack)
        stalled = False
        while sign * self.rows[row, -1] <= 0:
            entries = (sign * self.rows[row]).tolist()
            entering = self._entering(entries, stalled)
            if entering is None:
                return False
            column = entering
            blocking = self._blocking_row(column, 1, ignored=row)
            if blocking is None:
                return True
            room, rate = int(self.rows[blocking, -1]), -int(self.rows[blocking, column])
            if entries[-1] * rate + entries[column] * room > 0:
                return True
            stalled = room == 0
            self.pivot(blocking, column)
        return True

    def maximise(self, normal: Sequence[int]) -> None:
        """From a vertex, move to one where `normal . t`, which must be bounded, is largest."""
        common = math.lcm(*self.scales)
        pairs = zip(self.basic, self.scales, strict=True)
        weights = [normal[~k] * (common // scale) if k < 0 else 0 for k, scale in pairs]
        # For the time being it is one more coordinate.
        self.rows = np.concatenate([self.rows, compact(dot(weights, self.rows[None]))])
        self.scales = np.append(self.scales, as_vector([common]))
        self.basic.append(~len(self.nonbasic))
        stalled = False
        while (column := self._entering(self.rows[-1].tolist(), stalled)) is not None:
            blocking = self._blocking_row(column, 1)
            assert blocking is not None
            stalled = self.rows[blocking, -1] == 0
            self.pivot(blocking, column)
        self.rows, self.scales, self.basic = self.rows[:-1], self.scales[:-1], self.basic[:-1]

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
        entries = self.rows[:, column].tolist()
        for variable, entry, scale in zip(self.basic, entries, self.scales, strict=True):
            if variable < 0:
                values[~variable] = Fraction(entry, scale)
        return values

    def _certificate(self, row: int) -> list[int]:
        others = zip(self.nonbasic, self.rows[row].tolist(), strict=False)
        return [self.basic[row], *(slack for slack, entry in others if entry)]

    def _entering(self, slopes: list[int], by_index: bool) -> int | None:
        """A rising column. The steepest is quick; the least index (Bland's rule) cannot cycle."""
        rising = [j for j in range(len(self.nonbasic)) if slopes[j] > 0]
        if by_index:
            return min(rising, key=self.nonbasic.__getitem__, default=None)
        return max(rising, key=slopes.__getitem__, default=None)

    def _slacks_where(self, chosen: Mask) -> list[int]:
        return [i for i in np.flatnonzero(chosen).tolist() if self.basic[i] >= 0]

    def _blocking_row(self, column: int, sign: int, ignored: int = -1) -> int | None:
        """The slack that first reaches zero as a nonbasic variable moves; the least among ties."""
        rates = -sign * self.rows[:, column]
        falling = sorted(self._slacks_where(rates > 0), key=self.basic.__getitem__)
        best, best_room, best_rate = None, 1, 0
        for i, room, rate in zip(
            falling, self.rows[falling, -1].tolist(), rates[falling].tolist(), strict=True
        ):
            if i != ignored and room * best_rate < best_room * rate:
                best, best_room, best_rate = i, room, rate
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


def open_direction(
    normals: Sequence[Row] | Integers, dimension: int, work: Work
) -> list[Fraction] | None:
    """A direction in which no slack falls, if there is one."""
    rows = np.column_stack([as_matrix(normals, dimension), np.zeros(len(normals), dtype=int)])
    dictionary = Dictionary.of(rows, dimension, work)
    for column, variable in enumerate(dictionary.nonbasic):
        if variable < 0:
            return dictionary.ray(column)
    # A slack that can only fall keeps at zero all those that would lower it.
    slacks = dictionary.rows[np.array(dictionary.basic, dtype=int) >= 0, :-1]
    while (held := (slacks[~(slacks > 0).any(axis=1)] < 0).any(axis=0)).any():
        slacks = slacks[:, ~held]
    if not slacks.shape[1]:
        return None
    total = rows.sum(axis=0, dtype=object).tolist()
    return find_point([total, *rows.tolist()], [True] + [False] * len(rows), dimension, work)


def value_range(
    rows: Sequence[Row] | Integers, normal: Sequence[int], work: Work
) -> tuple[Fraction, Fraction, Dictionary]:
    """The least and largest `normal . t` on a polytope, and a dictionary at the largest."""
    dictionary = Dictionary.of(rows, len(normal), work)
    dictionary.make_feasible()
    dictionary.maximise([-a for a in normal])
    least = sum(map(mul, normal, dictionary.point()), Fraction(0))
    dictionary.maximise(normal)
    return least, sum(map(mul, normal, dictionary.point()), Fraction(0)), dictionary
