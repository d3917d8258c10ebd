"""Regions from points, and from sympy's polygons and intervals."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from ...core.linear import symbols_in
from ...core.region import Region
from ...core.scalars import to_scalar
from ...errors import InputError
from .matrices import read_bound, variable_names


def read_vertices(points: Any, names: Sequence[str] | None) -> Region:
    """The smallest polytope that holds the points."""
    if isinstance(points, sp.MatrixBase):
        points = points.tolist()
    rows = points.vertices if isinstance(points, sp.Polygon) else points
    if not isinstance(rows, np.ndarray):
        rows = np.array([tuple(r) if np.iterable(r) else r for r in rows], dtype=object)
    if rows.ndim != 2 or not rows.size:
        raise InputError("Give at least one point, and the same number of coordinates for each.")
    exact = (
        tuple(to_scalar(x, f"A coordinate of point {i}") for x in row) for i, row in enumerate(rows)
    )
    return Region.of(variable_names(names, rows.shape[1]), (), points=exact)


def is_shape(candidate: object) -> bool:
    """Whether this is a sympy Polygon or Interval."""
    return isinstance(candidate, sp.Polygon | sp.Interval)


def shape_variables(shape: Any, used: object) -> list[str]:
    """The names of a shape's axes: x and y, as in sympy.

    An interval also takes the one symbol of the expression `used` that is not its own.
    """
    usual = ["x"] if isinstance(shape, sp.Interval) else ["x", "y"]
    others = sorted(map(str, symbols_in(used) - symbols_in(shape)))
    if len(others) == len(usual) == 1:
        return others
    if others and not set(others) & set(usual):
        raise InputError(
            f"The axes of this shape are {' and '.join(usual)}, but {used} has neither. Rename its "
            "symbols, or give the region as a Polytope."
        )
    return usual


def read_shape(shape: Any, names: Sequence[str]) -> Region:
    """An interval, or a polygon that is convex."""
    if isinstance(shape, sp.Interval):
        return Region.of(names, [read_bound(names[0], shape.start, shape.end)])
    if not is_convex(shape):
        raise InputError(
            "This Polygon is not known to be convex. `integrate`, `volume` and `probability` take "
            "any; for the rest, give a convex one, or its hull with Polytope.from_vertices."
        )
    return read_vertices(shape, names)


def is_convex(polygon: sp.Polygon) -> bool:
    """Whether it turns one way at every corner, for all values of its symbols."""
    require_simple(polygon)
    corners = polygon.vertices
    turns = [turn(corners[i - 2], corners[i - 1], corner) for i, corner in enumerate(corners)]
    return len(turns) == 3 or any(all((s * t).is_nonnegative for t in turns) for s in (1, -1))


def require_simple(polygon: sp.Polygon) -> None:
    """Refuse a polygon of which two sides are known to cross."""
    corners = polygon.vertices if symbols_in(polygon) else [v.evalf(30) for v in polygon.vertices]
    sides = [(corners[i - 1], corner) for i, corner in enumerate(corners)]

    def separates(side: Any, other: Any) -> bool:
        first, second = (turn(side[0], side[1], end) for end in other)
        return bool(sp.factor(first * second).is_negative)

    for first, second in combinations(sides, 2):
        if not {*first} & {*second} and separates(first, second) and separates(second, first):
            raise InputError("The Polygon's sides cross. Cut it into parts whose sides do not.")


def turn(origin: Any, first: Any, second: Any) -> sp.Expr:
    """Twice the signed area of a triangle."""
    (x, y), (x1, y1), (x2, y2) = origin, first, second
    return sp.factor_terms(sp.expand((x1 - x) * (y2 - y) - (y1 - y) * (x2 - x)))
