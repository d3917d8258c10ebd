"""The facets of a convex hull, exactly, by the double description method.

Fukuda and Prodon, Double description method revisited, LNCS 1120, 1996.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple

import sympy as sp

from ..errors import TooLargeError
from . import constants
from .linear import Constraint
from .scalars import Scalar, to_scalar, to_sympy

_HIGHEST_DEGREE = 40

Vector = tuple[Any, ...]
"""(b, a) stands for b + a . x >= 0, and (1, x) for a point, either times any positive factor."""


class _Facet(NamedTuple):
    normal: Vector
    touched: int  # bit i is set if point i lies on the facet


@dataclass(frozen=True)
class DoubleDescription:
    """Over any ordered ring. `shortened` divides a vector by something positive."""

    sign: Callable[[Any], int]
    shortened: Callable[[Sequence[Any]], Vector]
    one: Any = 1

    def hull(self, points: Sequence[Vector]) -> tuple[list[Vector], list[Vector]]:
        """The equalities and the facets: the lines and the rays of {h: h . p >= 0 for every p}."""
        size = len(points[0])
        lines = [tuple(self.one * int(i == j) for j in range(size)) for i in range(size)]
        facets: list[_Facet] = []
        for index, point in enumerate(points):
            bit = 1 << index
            crossed = next((line for line in lines if self.sign(_dot(line, point))), None)
            if crossed is None:
                facets = self._add(facets, point, bit, ridge_size=size - len(lines) - 2)
                continue
            # The point leaves the affine hull so far: one equality becomes a facet.
            lines.remove(crossed)
            if self.sign(_dot(crossed, point)) < 0:
                crossed = tuple(-entry for entry in crossed)
            lines = [self._through(point, line, crossed) for line in lines]
            facets = [_Facet(self._through(point, n, crossed), bits | bit) for n, bits in facets]
            facets.append(_Facet(crossed, bit - 1))
        return lines, [facet.normal for facet in facets if facet.touched]

    def _add(self, facets: list[_Facet], point: Vector, bit: int, ridge_size: int) -> list[_Facet]:
        sides = [(facet, self.sign(_dot(facet.normal, point))) for facet in facets]
        kept = [facet for facet, side in sides if side > 0]
        result = kept + [_Facet(f.normal, f.touched | bit) for f, side in sides if side == 0]
        for broken in (facet for facet, side in sides if side < 0):
            for other in kept:
                ridge = broken.touched & other.touched
                if ridge.bit_count() >= ridge_size and (
                    sum(facet.touched & ridge == ridge for facet in facets) == 2
                ):
                    normal = self._through(point, broken.normal, other.normal)
                    result.append(_Facet(normal, ridge | bit))
        return result

    def _through(self, point: Vector, normal: Vector, positive: Vector) -> Vector:
        """The combination of two normals that is zero at the point, where the second is not."""
        keep, remove = _dot(positive, point), _dot(normal, point)
        pairs = zip(normal, positive, strict=True)
        return self.shortened([keep * a - remove * b for a, b in pairs])


def hull_constraints(names: Sequence[str], points: Sequence[Sequence[Scalar]]) -> list[Constraint]:
    """The constraints of the convex hull of points whose coordinates are numbers."""
    if all(isinstance(x, Fraction) for point in points for x in point):
        lifted = sorted({_primitive([Fraction(1), *point]) for point in points})
        equalities, facets = DoubleDescription(lambda n: (n > 0) - (n < 0), _primitive).hull(lifted)
    else:
        equalities, facets = _irrational_hull(points)

    def constraint(normal: Vector, is_equality: bool) -> Constraint:
        level, *slopes = (to_scalar(a, "A facet's coefficient") for a in normal)
        terms = {name: -a for name, a in zip(names, slopes, strict=True) if a != 0}
        return Constraint(terms, level if is_equality else None, level)

    return [constraint(n, True) for n in equalities] + [constraint(n, False) for n in facets]


def _irrational_hull(points: Sequence[Sequence[Scalar]]) -> list[list[Vector]]:
    """In a field that keeps the expressions short. It need not know every zero."""
    entries = [to_sympy(x) for point in points for x in (Fraction(1), *point)]
    if (degree := constants.least_degree(entries)) > _HIGHEST_DEGREE:
        raise TooLargeError(
            f"The vertices need a number field of degree about {degree}, and the limit is "
            f"{_HIGHEST_DEGREE}. Give some of their coordinates as decimals or as symbols."
        )
    field, elements = sp.construct_domain(entries, field=True, extension=True)

    def sign(element: Any) -> int:
        return constants.sign(field.to_sympy(element))

    def shortened(vector: Sequence[Any]) -> Vector:
        size = next(entry * side for entry in vector if (side := sign(entry)))
        return tuple(entry / size for entry in vector)

    width = len(points[0]) + 1
    lifted = [tuple(elements[i : i + width]) for i in range(0, len(elements), width)]
    found = DoubleDescription(sign, shortened, field.one).hull(lifted)
    return [[tuple(map(field.to_sympy, normal)) for normal in part] for part in found]


def _dot(left: Vector, right: Vector) -> Any:
    return reduce(add, map(mul, left, right))


def _primitive(vector: Sequence[Fraction | int]) -> Vector:
    scale = math.lcm(*(entry.denominator for entry in vector))
    integers = [int(entry * scale) for entry in vector]
    divisor = math.gcd(*integers)
    return tuple(entry // divisor for entry in integers)
