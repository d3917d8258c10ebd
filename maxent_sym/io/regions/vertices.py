"""The facets of a convex hull, exactly, by the double description method.

Fukuda and Prodon, Double description method revisited, LNCS 1120, 1996.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from ...core.linear import Constraint
from ...core.scalars import to_rational
from ...errors import InputError
from .matrices import variable_names

_Vector = tuple[int, ...]


class _Facet(NamedTuple):
    normal: _Vector  # (b, a) stands for b + a . x >= 0
    touched: int  # bit i is set if point i lies on the facet


def read_vertices(points: Any, names: Sequence[str] | None) -> tuple[list[str], list[Constraint]]:
    """Variable names and the constraints of the smallest polytope that holds the points."""
    table = points if isinstance(points, np.ndarray) else np.array(list(points), dtype=object)
    if table.ndim != 2 or not table.size:
        raise InputError("Give at least one point, and the same number of coordinates for each.")
    labels = variable_names(names, table.shape[1])
    lifted = {
        _primitive([Fraction(1), *(to_rational(x, f"A coordinate of point {i}") for x in row)])
        for i, row in enumerate(table)
    }
    equalities, facets = _dual_cone(sorted(lifted))

    def constraint(normal: _Vector, is_equality: bool) -> Constraint:
        terms = {name: Fraction(-a) for name, a in zip(labels, normal[1:], strict=True) if a}
        level = Fraction(normal[0])
        return Constraint(terms, level if is_equality else None, level)

    return labels, [constraint(normal, True) for normal in equalities] + [
        constraint(facet.normal, False) for facet in facets if facet.touched
    ]


def _dual_cone(points: Sequence[_Vector]) -> tuple[list[_Vector], list[_Facet]]:
    """The lines and extreme rays of {h: h . p >= 0 for every point p}, one point at a time."""
    size = len(points[0])
    lines = [tuple(int(i == j) for j in range(size)) for i in range(size)]
    facets: list[_Facet] = []
    for index, point in enumerate(points):
        bit = 1 << index
        crossed = next((line for line in lines if _dot(line, point)), None)
        if crossed is None:
            facets = _add_point(facets, point, bit, ridge_size=size - len(lines) - 2)
            continue
        # The point leaves the affine hull so far: one equality becomes a facet.
        lines.remove(crossed)
        if _dot(crossed, point) < 0:
            crossed = tuple(-entry for entry in crossed)
        lines = [_through(point, line, crossed) for line in lines]
        facets = [_Facet(_through(point, f.normal, crossed), f.touched | bit) for f in facets]
        facets.append(_Facet(crossed, bit - 1))
    return lines, facets


def _add_point(facets: list[_Facet], point: _Vector, bit: int, ridge_size: int) -> list[_Facet]:
    sides = [(facet, _dot(facet.normal, point)) for facet in facets]
    kept = [facet for facet, side in sides if side > 0]
    result = kept + [_Facet(f.normal, f.touched | bit) for f, side in sides if side == 0]
    for broken in (facet for facet, side in sides if side < 0):
        for other in kept:
            ridge = broken.touched & other.touched
            if ridge.bit_count() >= ridge_size and (
                sum(facet.touched & ridge == ridge for facet in facets) == 2
            ):
                result.append(_Facet(_through(point, broken.normal, other.normal), ridge | bit))
    return result


def _through(point: _Vector, normal: _Vector, positive: _Vector) -> _Vector:
    """The combination of two normals that vanishes at the point, where the second is positive."""
    keep, remove = _dot(positive, point), _dot(normal, point)
    return _primitive([keep * a - remove * b for a, b in zip(normal, positive, strict=True)])


def _dot(left: Iterable[int], right: Iterable[int]) -> int:
    return sum(map(mul, left, right))


def _primitive(vector: Sequence[Fraction | int]) -> _Vector:
    scale = math.lcm(*(entry.denominator for entry in vector))
    integers = [int(entry * scale) for entry in vector]
    divisor = math.gcd(*integers)
    return tuple(entry // divisor for entry in integers)
