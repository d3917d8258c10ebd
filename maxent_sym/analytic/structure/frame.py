"""A polytope as strips, in coordinates that are themselves the normals of some of the strips.

Which variables a user's equalities leave free is an accident, and can hide a structure. In such
coordinates it shows in which entries are zero.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import fmpq

from ..geometry.budget import Work
from ..geometry.hull import Affine
from ..geometry.integer_arrays import Integers, as_matrix, primitive, to_fmpq, to_fraction
from ..geometry.simplex import Dictionary, value_range
from ..geometry.sparsity import combined, spread

Row: TypeAlias = Mapping[int, fmpq]
"""The entries of a linear form that are not zero. A constant term has the index -1."""

Interval: TypeAlias = tuple[fmpq, fmpq]


class Strip(NamedTuple):
    """`lower <= normal . y <= upper`, where None is no bound."""

    normal: Row
    lower: fmpq | None
    upper: fmpq | None


@dataclass(frozen=True)
class Frame:
    """Each coordinate y has a strip of its own in `sides`, and `cuts` are the other strips.

    `origins` holds the polytope's coordinates t as forms of y, and dt = jacobian dy.
    """

    sides: Sequence[Strip]
    cuts: Sequence[Strip]
    origins: Sequence[Row]
    jacobian: fmpq

    @classmethod
    def of(cls, facets: Integers, work: Work) -> "Frame":
        """The frame of a bounded polytope."""
        width = facets.shape[1] - 1
        ends: dict[tuple[tuple[int, ...], ...], list[fmpq | None]] = {}
        for facet in facets:
            columns = np.flatnonzero(facet[:-1])
            entries = facet[columns].tolist()
            factor = math.gcd(*entries) * (1 if entries[0] > 0 else -1)
            key = tuple(columns.tolist()), tuple(a // factor for a in entries)
            ends.setdefault(key, [None, None])[factor < 0] = fmpq(-int(facet[-1]), factor)
        normals = [spread(dict(zip(*key, strict=True)), width + 1) for key in ends]
        dictionary, bounds = Dictionary.of(normals, width, work), list(ends.values())
        rows = {
            variable: {j: fmpq(int(row[j]), scale) for j in np.flatnonzero(row).tolist()}
            for variable, row, scale in zip(
                dictionary.basic, dictionary.rows, dictionary.scales, strict=True
            )
        }
        return cls(
            [Strip({j: fmpq(1)}, *bounds[k]) for j, k in enumerate(dictionary.nonbasic)],
            [Strip(row, *bounds[k]) for k, row in rows.items() if k >= 0],
            [rows[~j] for j in range(width)],
            fmpq(1, dictionary.scale),
        )

    def restate(self, form: Row) -> dict[int, fmpq]:
        """A form of t, as one of y."""
        return combined((a, self.origins[j] if j >= 0 else {-1: 1}) for j, a in form.items())

    def exchanged(self, cut: int, column: int) -> "Frame":
        """The frame in which a cut has taken the place of a coordinate."""
        normal, *bounds = self.cuts[cut]
        solved = {j: -a / normal[column] for j, a in normal.items()} | {column: 1 / normal[column]}

        def restated(row: Row) -> Row:
            if column not in row:
                return row
            return combined([(1, row), (row[column], solved), (-row[column], {column: 1})])

        sides, cuts = list(self.sides), [c._replace(normal=restated(c.normal)) for c in self.cuts]
        cuts[cut] = sides[column]._replace(normal=solved)
        sides[column] = Strip(sides[column].normal, *bounds)
        origins, jacobian = list(map(restated, self.origins)), self.jacobian / abs(normal[column])
        return replace(self, sides=sides, cuts=cuts, origins=origins, jacobian=jacobian)

    def of_unit_size(self) -> "Frame":
        """The frame in which each coordinate and cut ranges over about one, as floats need."""
        units = [size(side.normal, self.box) for side in self.sides]

        def restated(row: Row, unit: fmpq | int = 1) -> Row:
            return {j: a * units[j] / unit for j, a in row.items()}

        def shrunk(strip: Strip) -> Strip:
            unit = size(strip.normal, self.box)
            lower, upper = (None if bound is None else bound / unit for bound in strip[1:])
            return Strip(restated(strip.normal, unit), lower, upper)

        sides, cuts = list(map(shrunk, self.sides)), list(map(shrunk, self.cuts))
        jacobian = math.prod(units, start=self.jacobian)
        return Frame(sides, cuts, list(map(restated, self.origins)), jacobian)

    @cached_property
    def box(self) -> list[Interval]:
        """An interval that holds each coordinate, though not always the shortest."""
        signs = [1 if side.lower is not None else -1 for side in self.sides]
        starts: list[fmpq] = [
            side.upper if side.lower is None else side.lower for side in self.sides
        ]
        widths = {
            j: upper - lower
            for j, (_, lower, upper) in enumerate(self.sides)
            if lower is not None and upper is not None
        }
        lacking = set(range(len(starts))) - widths.keys()
        for normal, *bounds in self.cuts:
            start = sum(a * starts[j] for j, a in normal.items())
            for sign, bound in zip((-1, 1), bounds, strict=True):
                rates = {j: sign * signs[j] * a for j, a in normal.items()}
                if bound is None or any(a < 0 and j not in widths for j, a in rates.items()):
                    continue
                room = sign * (bound - start) - sum(
                    a * widths[j] for j, a in rates.items() if a < 0
                )
                for j in (j for j in lacking & rates.keys() if rates[j] > 0):
                    widths[j] = min(room / rates[j], widths.get(j, room / rates[j]))
        if lacking := lacking - widths.keys():
            facets = facets_of([*self.sides, *self.cuts], range(len(starts)))
            total = spread({j: signs[j] for j in lacking}, len(starts))
            room = to_fmpq(value_range(facets, total, Work())[1])
            widths |= dict.fromkeys(lacking, room - sum(signs[j] * starts[j] for j in lacking))
        ends = ((start, start + signs[j] * widths[j]) for j, start in enumerate(starts))
        return [(min(pair), max(pair)) for pair in ends]


def ratio(row: Row, other: Row) -> fmpq | None:
    """None unless the first is a multiple of the second."""
    if row.keys() != other.keys():
        return None
    factor = row[first := next(iter(row))] / other[first]
    return factor if all(a == factor * other[j] for j, a in row.items()) else None


def span(normal: Row, box: Sequence[Interval] | Mapping[int, Interval]) -> Interval:
    """The values that a form takes on a box."""
    lower, upper = (
        sum((a * box[j][(a > 0) == is_upper] for j, a in normal.items()), fmpq(0))
        for is_upper in (False, True)
    )
    return lower, upper


def size(normal: Row, box: Sequence[Interval]) -> fmpq:
    """A power of two near the width of that span."""
    lower, upper = span(normal, box)
    return fmpq(2) ** ((width := upper - lower).p.bit_length() - width.q.bit_length())


def within(interval: Interval, lower: fmpq | None, upper: fmpq | None) -> Interval:
    """The part of an interval between two bounds."""
    least, most = interval
    return least if lower is None else max(least, lower), most if upper is None else min(
        most, upper
    )


def facets_of(strips: Iterable[Strip], columns: Sequence[int]) -> Integers:
    """Some strips as facets in the only columns that they use."""
    place, rows = {j: k for k, j in enumerate(columns)}, []
    for normal, *bounds in strips:
        for sign, bound in zip((1, -1), bounds, strict=True):
            if bound is not None:
                entries = {place[j]: sign * a for j, a in normal.items()} | {-1: -sign * bound}
                integers, _ = primitive(map(to_fraction, entries.values()))
                rows.append(spread(dict(zip(entries, integers, strict=True)), len(place) + 1))
    return as_matrix(rows, len(place) + 1)


def sparse(row: Sequence[Fraction | int]) -> dict[int, fmpq]:
    """The entries of (coefficients..., constant)."""
    entries = {j: to_fmpq(a) for j, a in enumerate(row[:-1]) if a}
    return entries | {-1: to_fmpq(row[-1])} if row[-1] else entries


def dense(form: Row, width: int) -> Affine:
    """The inverse of `sparse`, for so many coordinates."""
    return spread({j: to_fraction(a) for j, a in form.items()}, width + 1, Fraction(0))


def key_of(form: Row) -> tuple:
    """A form as something to hash."""
    return tuple(sorted((j, a.p, a.q) for j, a in form.items()))
