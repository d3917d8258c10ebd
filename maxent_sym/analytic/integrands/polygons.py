"""A polygon that need not be convex, as a signed sum of triangles.

The triangles of a fan add up to the number of times that the sides wind round a point. That is
the polygon only if the sides wind once at most, and always the same way.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import sympy as sp

from ...core.constants import in_order
from ...errors import InputError
from ...reading.regions.shapes import turn
from ..conditions.logic import Logic
from ..conditions.where import Where

Triangles = list[tuple[int, tuple[Any, ...]]]
"""The sign and the corners of each."""

_Sign = Callable[[sp.Expr], int]


def triangulations(polygon: sp.Polygon, logic: Logic) -> list[tuple[Triangles | None, Where]]:
    """The triangles for all values of its symbols; None where its sides cross."""
    found = list(logic.explore(partial(_triangles, polygon.vertices)))
    if not any(triangles for triangles, _ in found):
        raise InputError("The Polygon's sides cross. Cut it into parts whose sides do not.")
    return found


def _triangles(corners: Sequence[Any], sign: _Sign) -> Triangles | None:
    sides, touches = [(corners[i - 1], corner) for i, corner in enumerate(corners)], False
    for (i, first), (j, second) in combinations(enumerate(sides), 2):
        if 1 < j - i < len(sides) - 1 and (one := _straddles(first, second, sign)) >= 0:
            if (other := _straddles(second, first, sign)) == one == 1:
                return None
            touches |= other >= 0
    if touches and {*_windings(sides, sign)} - {0} not in (set(), {1}, {-1}):
        return None
    fan = [(corners[0], *pair) for pair in pairwise(corners[1:])]
    sense = sign(sum(turn(*triangle) for triangle in fan))
    return [(side, triangle) for triangle in fan if (side := sense * sign(turn(*triangle)))]


def _straddles(side: Any, other: Any, sign: _Sign) -> int:
    """1 if the other side crosses the line of this one, 0 if it touches it, and else -1."""
    first, second = (sign(turn(side[0], side[1], end)) for end in other)
    return -first * second


def _windings(sides: Sequence[Any], sign: _Sign) -> Iterator[int]:
    """Between two corners that follow each other in x, the sides lie one above another."""
    for left, right in pairwise(in_order((end[0] for _, end in sides), sign)):
        heights = [
            (y + (y1 - y) * ((left + right) / 2 - x) / (x1 - x), way)
            for (x, y), (x1, y1) in sides
            if sign(left - right) and (way := (sign(x - left) <= 0) - (sign(x1 - left) <= 0))
        ]
        for height, _ in heights:
            yield sum(way for other, way in heights if sign(other - height) <= 0)
