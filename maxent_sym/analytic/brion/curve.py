"""The distribution of a linear form f, as a closed form in its level t.

The part f <= t has the vertices of the polytope up to t, and one on each edge that crosses t. That
one's cone is a pivot away from the cone at the edge's end, and holds all along the edge. So Brion's
sum is one of polynomials in t times exponentials, each on an interval, and the density is its
derivative. The lowest level of z is left out as in `rational_region`: every other vertex lies on
an edge whose higher end is listed.
"""

import math
import random
from collections import defaultdict
from fractions import Fraction
from operator import le, lt
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_poly, ctx, fmpq, fmpz_poly

from ..geometry.budget import Work
from ..geometry.cones import Cones, edge_lengths
from ..geometry.hull import Affine
from ..geometry.integer_arrays import Integers, compact, pivot, primitive, to_fmpq
from .cone_group import Ring
from .cone_sum import BrionSum
from .rational_region import ONE, Integrals

# The rows of the tableaux here. Their right-hand sides go with t and with 1.
_TILT, _HEIGHT, _CUT = range(3)
_RING = Ring((fmpz_poly([0, 1]), 1))
# The memory of a piece, in tableau entries.
_EDGE_COST = 250
_fractions = np.frompyfunc(fmpq, 2, 1)


class _Term(NamedTuple):
    """growing(t) exp(rate t) + plain(t)."""

    rate: arb
    growing: arb_poly
    plain: arb_poly

    def derivative(self) -> "_Term":
        growing = self.growing.derivative() + self.growing * self.rate
        return _Term(self.rate, growing, self.plain.derivative())


class _Piece(NamedTuple):
    """Where a term counts, and its exponent over beta, as a constant and a slope in t."""

    start: fmpq
    stop: fmpq | None
    gap: tuple[fmpq, fmpq]


def curve_of(integrals: Integrals, row: Affine, beta: Fraction) -> "Curve":
    """The curve of a function of the coordinates that is not constant."""
    normal, _ = primitive(row[:-1])
    is_height = integrals.heights[0] in (normal, tuple(-a for a in normal))
    return (_HeightCurve if is_height else Curve)(integrals, row, beta)


class Curve:
    """Cones that share z(t) and an interval make one piece, which is summed when first needed."""

    def __init__(self, integrals: Integrals, row: Affine, beta: Fraction) -> None:
        self._integrals, self._row, self._beta = integrals, row, beta
        self._normal, self._unit = primitive(row[:-1])
        _, factor, floor = integrals.heights
        self._rate, self._floor = to_fmpq(beta * factor), to_fmpq(floor)
        self._sums: dict[int, tuple[list[Any], int]] = {}
        self._terms: dict[tuple[int, int], tuple[_Term, _Term]] = {}
        self._pieces = self._lay_out()

    def __reduce__(self) -> tuple[type, tuple]:
        """FLINT's polynomials cannot be pickled."""
        return type(self), (self._integrals, self._row, self._beta)

    def ball(self, level: Fraction, is_density: bool, from_below: bool) -> arb:
        """The chance of f <= level, or the density, as the limit from above or from below."""
        t = to_fmpq((level - self._row[-1]) / self._unit)
        precedes = lt if from_below else le
        # A vertex of the polytope stays where it is, and adds nothing to the density.
        active = [
            k
            for k, (start, stop, _) in enumerate(self._pieces)
            if precedes(start, t) and not (is_density if stop is None else precedes(stop, t))
        ]
        self._add_up([k for k in active if k not in self._sums])
        at, total, whole, precision = arb(t), arb(0), self._integrals, ctx.prec
        for k in active:
            if (k, precision) not in self._terms:
                self._terms[k, precision] = (term := self._term(k)), term.derivative()
            rate, growing, plain = self._terms[k, precision][is_density]
            total += growing(at) * (rate * at).exp() + plain(at)
        scale = to_fmpq(math.prod(whole.hull.steps)) / to_fmpq(self._unit if is_density else 1)
        lowest = arb(to_fmpq(self._beta * whole.extremes[0])).exp()
        return total * scale * lowest / whole.ball(ONE, self._beta)

    def _lay_out(self) -> list[_Piece]:
        self._cones, starts, stops = _moving_cones(self._integrals, self._normal)
        heights = self._cones.tableaux[:, _HEIGHT, -2:].astype(object)
        slopes, at_zero = _fractions(heights, self._cones.scales.astype(object)[:, None]).T
        members = defaultdict(list)
        for k, piece in enumerate(zip(starts, stops, slopes, at_zero, strict=True)):
            members[tuple(None if a is None else (a.p, a.q) for a in piece)].append(k)
        self._members = list(members.values())
        return [
            _Piece(starts[k], stops[k], (at_zero[k] - self._floor, slopes[k]))
            for k, *_ in self._members
        ]

    def _add_up(self, pieces: list[int]) -> None:
        """For each, the polynomials in t that go with the powers of 1 / beta, and their divisor."""
        if pieces:
            cones = self._cones[np.concatenate([self._members[k] for k in pieces])]
            levels = [n for n, k in enumerate(pieces) for _ in self._members[k]]
            rates = -cones.tableaux[:, _HEIGHT, :-2]
            tops, bottoms = BrionSum(cones, rates, levels, _RING, tilt=[1]).integral(())
            self._sums.update(zip(pieces, zip(tops.tolist(), bottoms, strict=True), strict=True))

    def _term(self, piece: int) -> _Term:
        """The sum of top_p x `remainders`(gap)_p, by Horner's rule."""
        (tops, bottom), gap = self._sums[piece], arb_poly(list(self._pieces[piece].gap))
        rate, growing, plain = arb(self._rate), arb_poly(), arb_poly()
        for p in reversed(range(len(tops))):
            top, plain = arb_poly(fmpz_poly(tops[p])), plain * gap * (arb(1) / (p + 1))
            if self._rate:
                growing *= 1 / rate
                growing, plain = growing + top, plain - growing
            else:
                plain += top
        size = 1 / arb(bottom)
        return _Term(rate * gap[1], growing * (size * (rate * gap[0]).exp()), plain * size)


class _HeightCurve(Curve):
    """For a multiple of z, whose slices are flat and so would be the dearest, Z's terms suffice.

    Above a height h, a level at g adds exp(beta h) times its term of Z at the gap g - h.
    """

    def ball(self, level: Fraction, is_density: bool, from_below: bool) -> arb:
        return super().ball(level, is_density, from_below) + int(self._side > 0 and not is_density)

    def _lay_out(self) -> list[_Piece]:
        self._side = side = 1 if self._normal == self._integrals.heights[0] else -1
        gaps, (tops, bottoms) = self._integrals.levels
        self._sums.update(enumerate(zip(tops.tolist(), bottoms, strict=True)))
        ends = (sorted([side * self._floor, side * (self._floor + gap)]) for gap in gaps)
        return [
            _Piece(start, stop, (self._floor + gap, fmpq(-side)))
            for (start, stop), gap in zip(ends, gaps, strict=True)
        ]

    def _term(self, piece: int) -> _Term:
        rate, growing, plain = super()._term(piece)
        size = -self._side * arb(-self._rate * self._floor).exp()
        return _Term(-rate, plain * size, growing * size)


def _moving_cones(integrals: Integrals, normal: tuple[int, ...]) -> tuple[Cones, Any, Any]:
    """The cones of `normal . x <= t`, the t at which each starts, and where it stops, or None."""
    cones = integrals.cones
    heights, values = cones.restate(integrals.heights[0]), cones.restate(normal)
    rises, runs, (tops, bottoms) = heights[:, :-1], values[:, :-1], edge_lengths(cones)
    # An edge belongs to its higher end, or if it is flat to the one that is lower in f.
    owners, edges = np.nonzero((tops > 0) & (runs != 0) & ((rises < 0) | (rises == 0) & (runs > 0)))
    Work(integrals.work.limit).foresee(len(owners) * _EDGE_COST)
    scales = cones.scales.astype(object)
    at_vertex = _fractions(values[:, -1].astype(object), scales)
    run, top, bottom = (a[owners, edges].astype(object) for a in (runs, tops, bottoms))
    ends = at_vertex[owners], at_vertex[owners] + _fractions(run * top, scales[owners] * bottom)
    starts = np.concatenate([at_vertex, np.minimum(*ends)])
    stops = np.concatenate([np.full(len(cones), None), np.maximum(*ends)])
    generator, size = random.Random(0), 4 * len(starts)
    while True:
        tilts = cones.restate([generator.randint(-size, size) for _ in normal])
        rows = np.insert(np.stack([tilts, heights, -values], axis=1), -1, 0, axis=2)
        rows = rows.astype(np.result_type(rows, cones.scales))
        rows[:, _CUT, -2] = cones.scales
        cut = pivot(rows[owners], cones.scales[owners], np.full(len(owners), _CUT), edges)
        tableaux: Integers = compact(np.concatenate([rows, cut]))
        if np.all((tableaux[:, _TILT, :-2] != 0) | (tableaux[:, _HEIGHT, :-2] != 0)):
            break
        size *= 16
    every = np.concatenate([np.arange(len(cones)), owners])
    new_scales = compact(np.concatenate([scales, abs(run)]))
    return Cones(tableaux, new_scales, cones.tight[every], cones.loose[every]), starts, stops
