"""Regions from sympy's polygons and intervals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from ...core.assumed import ZERO, Assumed
from ...core.region import Region
from ...core.symbols import by_name, name_of, spelled_out, symbols_in
from ...errors import InputError
from .matrices import read_bound
from .vertices import read_vertices


def is_shape(candidate: object) -> bool:
    """Whether this is a sympy Polygon or Interval."""
    return isinstance(candidate, sp.Polygon | sp.Interval)


def shape_axes(shape: Any, used: object) -> list[sp.Symbol]:
    """The axes of a shape: x and y, as in sympy, and the user's own where `used` has them.

    An interval also takes the one symbol of the expression `used` that is not its own.
    """
    usual = ["x"] if isinstance(shape, sp.Interval) else ["x", "y"]
    own = {*map(name_of, symbols_in(shape))}
    given = symbols_in(spelled_out(used) if isinstance(used, sp.Basic) else used)
    others = {name_of(symbol): symbol for symbol in by_name(given) if name_of(symbol) not in own}
    if len(others) == len(usual) == 1:
        return [*others.values()]
    if given and (own.intersection(usual) or not others.keys() & {*usual}):
        raise InputError(
            f"The axes of this shape would be {' and '.join(usual)}, and its own symbols are "
            f"parameters, so it is not clear what {used} varies with. Rename the symbols, or give "
            "the region as a Polytope with variables=."
        )
    return [others.get(name, sp.Dummy(name) if name in own else sp.Symbol(name)) for name in usual]


def read_shape(shape: Any, axes: Sequence[sp.Symbol]) -> Region:
    """An interval, or a polygon that is convex."""
    names = list(map(name_of, axes))
    if isinstance(shape, sp.Interval):
        return Region.of(names, [read_bound(names[0], shape.start, shape.end)], symbols=axes)
    if not is_convex(shape):
        raise InputError(
            "This Polygon is not known to be convex. `integrate`, `volume` and `probability` take "
            "any whose sides do not cross; for the rest, give a convex one, or its hull with "
            "Polytope.from_vertices."
        )
    return replace(read_vertices(shape, names), symbols=tuple(axes))


def is_convex(polygon: sp.Polygon) -> bool:
    """Whether it turns one way at every corner and goes round once, whatever its symbols are."""
    corners, assumed = polygon.vertices, Assumed(())
    first, second, *others = corners
    turns = [turn(corners[i - 2], corners[i - 1], corner) for i, corner in enumerate(corners)]
    turns += [turn(first, *pair) for pair in zip(corners[1:], others, strict=False)]
    turns += [turn(first, second, corner) for corner in others]
    signs = [assumed.signs(t if t.is_number else sp.factor_terms(sp.expand(t))) for t in turns]
    return len(corners) == 3 or (ZERO not in signs and len(ZERO.union(*signs)) == 2)


def turn(origin: Any, first: Any, second: Any) -> sp.Expr:
    """Twice the signed area of a triangle."""
    (x, y), (x1, y1), (x2, y2) = origin, first, second
    return (x1 - x) * (y2 - y) - (y1 - y) * (x2 - x)
