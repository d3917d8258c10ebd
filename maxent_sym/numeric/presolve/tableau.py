"""A compiled simplex method for many small questions about one region around the origin.

Each asks whether a quantity can pass a limit. The search stops at the first point past it, or at
the first row that shows there is none, which is a few pivots where HiGHS would make a whole solve.
Rounding gathers in the table from pivot to pivot, so the caller must check each answer.
"""

import numpy as np

from ...core.arrays import Array, Indices
from ...core.compiling import compiler

_compiled = compiler()

_CANCELLED, _EXACTLY, _FAR = 1e-11, 1e-13, 1e4
# A bound may be passed by this much, for the sake of a larger pivot.
_GIVE = 1e-6
# Each search starts well inside the last one's end, since a network's vertices are degenerate.
_RETREAT = 0.5
# In time, rounding fills the table's zeros with specks, which make every pivot dense.
_SPECK, _MOST_SPECKS = 1e-10, 30
_MOST_STEPS = 1000


class Tableau:
    """`values[basic] = table @ values[axes]`, and `-room[0] <= values <= room[1]`.

    The quantities are `normals @ x`, and begin with x itself. Any other is no longer kept up to
    date once it has no bound left.
    """

    def __init__(self, normals: Array) -> None:
        self._normals = normals
        self.restart()

    def restart(self) -> None:
        """Return to the origin, and to a table without rounding."""
        count, dimension = self._normals.shape
        self._table = np.array(self._normals[dimension:], order="C")
        self._basic, self.axes = np.arange(dimension, count), np.arange(dimension)
        self.values, self._specks = np.zeros(count), 0

    def climb(self, room: Array, quantity: int, sign: int, limit: float, goal: float) -> Array:
        """Raise `sign * quantity` until it passes `goal`, or plainly cannot pass `limit`.

        Returns its slope along each of the `axes`.
        """
        if self._specks > _MOST_SPECKS:
            self.restart()
        self.values *= _RETREAT
        state = self._table, self._basic, self.axes, self.values
        slopes, self._specks = _climb(*state, room, quantity, float(sign), limit, goal)
        return slopes


@_compiled
def _climb(
    table: Array,
    basic: Indices,
    axes: Indices,
    values: Array,
    room: Array,
    quantity: int,
    sign: float,
    limit: float,
    goal: float,
) -> tuple[Array, int]:
    height, width = table.shape
    slopes, lengths = np.zeros(width), np.ones(width)
    rates, rows = np.zeros(height), np.zeros(height, np.int64)
    specks = 0
    for _ in range(_MOST_STEPS + width):
        for j in range(width):
            slopes[j] = sign * (axes[j] == quantity)
        for i in range(height):
            if basic[i] == quantity:
                specks = 0
                for j in range(width):
                    specks += 0 < abs(table[i, j]) < _SPECK
                    slopes[j] = sign * table[i, j] if abs(table[i, j]) > _CANCELLED else 0.0

        # Take the axis that promises most, for the length of its edge (Harris's Devex, 1973).
        column, best, reach, step = -1, 0.0, 0.0, 0.0
        for j in range(width):
            if slopes[j]:
                end = room[int(slopes[j] > 0), axes[j]]
                gap = end - np.sign(slopes[j]) * values[axes[j]]
                reach += abs(slopes[j]) * end
                promise = abs(slopes[j]) * min(gap, _FAR) / lengths[j]
                if gap > _CANCELLED and promise > best:
                    column, best, step = j, promise, gap
        if column < 0 or reach <= limit * (1 + _EXACTLY) or sign * values[quantity] > goal:
            break

        # Of the rows that stop it at about the same time, take the fastest.
        heading, count, longest, squares = np.sign(slopes[column]), 0, step, 1.0
        for i in range(height):
            rate = heading * table[i, column]
            if rate and (basic[i] < width or min(room[0, basic[i]], room[1, basic[i]]) < np.inf):
                gap = room[int(rate > 0), basic[i]] - np.sign(rate) * values[basic[i]]
                longest = min(longest, (max(gap, 0.0) + _GIVE) / abs(rate))
                rates[count], rows[count], count = rate, i, count + 1
                squares += rate * rate
        row, fastest = -1, 0.0
        for k in range(count if longest < step else 0):
            rate, other = rates[k], basic[rows[k]]
            gap = max(room[int(rate > 0), other] - np.sign(rate) * values[other], 0.0)
            if gap <= longest * abs(rate) and abs(rate) > fastest:
                row, fastest, step = rows[k], abs(rate), gap / abs(rate)
        values[axes[column]] += heading * step
        for k in range(count):
            values[basic[rows[k]]] += rates[k] * step
        if row >= 0:
            _pivot(table, row, column, rows[:count])
            axes[column], basic[row] = basic[row], axes[column]
            lengths[column], length = 1.0, np.sqrt(squares)
            for j in range(width):
                lengths[j] = max(lengths[j], abs(table[row, j]) * length)
    return slopes, specks


@_compiled
def _pivot(table: Array, row: int, column: int, changed: Indices) -> None:
    """Solve a row for the axis of a column, and put that into some others."""
    solved, inverse = table[row], 1 / table[row, column]
    for j in range(len(solved)):
        solved[j] *= -inverse
    solved[column] = inverse
    for i in changed:
        if i != row:
            other, factor = table[i], table[i, column]
            other[column] = 0.0
            for j in range(len(solved)):
                change = factor * solved[j]
                entry = other[j] + change
                other[j] = entry if abs(entry) > _CANCELLED * abs(change) + _EXACTLY else 0.0
