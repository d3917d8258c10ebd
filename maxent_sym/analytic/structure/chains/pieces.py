"""Piecewise sums of polynomials times exponentials, which integration over a polygon keeps so.

If y lies between two lines L(x) and U(x), and F is an antiderivative of f, then

    integral of f(y) dy = F(U(x)) - F(L(x)),

which has a knot wherever the lines change, or cross a knot of f.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain, combinations, pairwise
from typing import Any, NamedTuple, TypeAlias

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly

from ...geometry.budget import Work
from ..frame import Interval

Term: TypeAlias = tuple[fmpq, fmpq, Any]
"""(rate, shift, p) for p(s) exp(rate s + shift), where s is 0 at the start of its piece."""

Terms: TypeAlias = Sequence[Term]

Wall: TypeAlias = tuple[fmpq, fmpq, fmpq]
"""(a, b, c) for a y + b x + c >= 0."""

_Line: TypeAlias = tuple[fmpq, fmpq]

TERM_COST = 200
ZERO, UNIT = fmpq(0), fmpq(1)
_BITS_PER_DEGREE = 4


class Piecewise(NamedTuple):
    """A function that is zero outside its knots."""

    knots: Sequence[fmpq]
    pieces: Sequence[Terms]


class Cell(NamedTuple):
    """A stretch of x in which y runs from one line in one piece to another in another."""

    start: fmpq
    end: fmpq
    lower: _Line
    upper: _Line
    first: int
    last: int


def between(form: tuple[fmpq, fmpq], start: fmpq | None, end: fmpq | None) -> list[Wall]:
    """The walls of a strip in a plane."""
    a, b = form
    bounds = ((1, start), (-1, end))
    return [(sign * a, sign * b, -sign * bound) for sign, bound in bounds if bound is not None]


def cells(knots: Sequence[fmpq], walls: Iterable[Wall], window: Interval) -> list[Cell]:
    """The cells of a polygon, for x in a window and y within some knots."""
    if not knots:
        return []
    lowers, uppers = [(ZERO, knots[0])], [(ZERO, knots[-1])]
    for a, b, c in walls:
        (lowers if a > 0 else uppers).append((-b / a, -c / a))
    lines = lowers + uppers
    found: list[Cell] = []
    cuts = [(o - p) / (t - s) for (s, o), (t, p) in combinations(lines, 2) if s != t]
    cuts += [(knot - o) / s for s, o in lines if s for knot in knots[1:-1]]
    for start, end in pairwise(sorted([*window, *(x for x in cuts if window[0] < x < window[1])])):
        if start == end:
            continue
        middle = (start + end) / 2
        least, lower = max((s * middle + o, (s, o)) for s, o in lowers)
        most, upper = min((s * middle + o, (s, o)) for s, o in uppers)
        if least < most:
            first, last = (bisect_right(knots, y, hi=len(knots) - 1) - 1 for y in (least, most))
            is_same = found and found[-1][2:] == (lower, upper, first, last)
            found.append(
                Cell(found.pop().start if is_same else start, end, lower, upper, first, last)
            )
    return found


def knots_of(found: Sequence[Cell]) -> list[fmpq]:
    """The ends of some cells."""
    return [cell.start for cell in found[:1]] + [cell.end for cell in found]


def merged(lists: Iterable[Sequence[fmpq]], window: Interval | None = None) -> list[fmpq]:
    """All of some knots in order, perhaps only those in a window."""
    every = sorted(k for knots in lists for k in knots if not window or window[0] <= k <= window[1])
    return every[:1] + [knot for before, knot in pairwise(every) if before != knot]


class Rationals:
    """The algebra of such functions, with rational coefficients."""

    number, polynomial = fmpq, fmpq_poly

    def __init__(self, work: Work) -> None:
        self.work = work

    def monomial(self, knots: Sequence[fmpq], power: int, rate: fmpq) -> Piecewise:
        """x^power exp(rate x), between some knots."""
        return self.along([(rate, ZERO, self.polynomial([0] * power + [1]))], UNIT, ZERO, knots)

    def along(self, terms: Terms, slope: fmpq, offset: fmpq, knots: Sequence[fmpq]) -> Piecewise:
        """Some terms at slope x + offset, between some knots."""
        return Piecewise(knots, [self._at(terms, slope, slope * k + offset) for k in knots[:-1]])

    def product(self, f: Piecewise, g: Piecewise) -> Piecewise:
        """f g."""
        if not (f.pieces and g.pieces):
            return Piecewise([], [])
        window = max(f.knots[0], g.knots[0]), min(f.knots[-1], g.knots[-1])
        knots, pieces = merged([f.knots, g.knots], window), []
        for start, end in pairwise(knots):
            left, right = self._from(f, start), self._from(g, start)
            self.work.spend(len(left) * len(right) * TERM_COST)
            terms = _sum((a + b, x + y, p * q) for a, x, p in left for b, y, q in right)
            pieces.append(self._shortened(terms, end - start))
        return Piecewise(knots if pieces else [], pieces)

    def scaled(self, f: Piecewise, factor: fmpq) -> Piecewise:
        """A multiple of f."""
        if factor == 1:
            return f
        return Piecewise(f.knots, [[(a, x, p * factor) for a, x, p in terms] for terms in f.pieces])

    def sum(self, functions: Sequence[Piecewise]) -> Piecewise:
        """Their sum."""
        knots = merged(f.knots for f in functions)
        pieces = (_sum(t for f in functions for t in self._from(f, k)) for k in knots[:-1])
        return Piecewise(knots, list(pieces))

    def across(self, f: Piecewise, found: Sequence[Cell]) -> Piecewise:
        """The integral of f(y) over the cells, as a function of x."""
        used = range(
            min((c.first for c in found), default=0), max((c.last for c in found), default=-1) + 1
        )
        primitives = {i: self._primitive(f.pieces[i]) for i in used}
        starts = {i: self._at(primitives[i], ZERO, ZERO) for i in used}
        ends = {i: self._at(primitives[i], ZERO, f.knots[i + 1] - f.knots[i]) for i in used}

        def piece(start: fmpq, _: fmpq, lower: _Line, upper: _Line, first: int, last: int) -> Terms:
            below, above = (
                self._at(primitives[i], slope, slope * start + offset - f.knots[i])
                for i, (slope, offset) in ((first, lower), (last, upper))
            )
            # A difference of running totals would cancel beyond repair under a steep tilt.
            plus = [above, *(ends[i] for i in range(first, last))]
            minus = [below, *(starts[i + 1] for i in range(first, last))]
            return _sum([*chain(*plus), *((rate, shift, -p) for rate, shift, p in chain(*minus))])

        return Piecewise(knots_of(found), [piece(*cell) for cell in found])

    def convolution(
        self, f: Piecewise, g: Piecewise, form: _Line, walls: Sequence[Wall], window: Interval
    ) -> Piecewise:
        """The integral of f(y) g(a y + b x) over a polygon. Taylor's formula parts y from x."""
        (a, b), parts = form, []
        weighted = cache(lambda n, rate: self.product(f, self.monomial(f.knots, n, rate * a)))
        for (start, end), terms in zip(pairwise(g.knots), g.pieces, strict=True):
            found = cells(f.knots, [*walls, *between(form, start, end)], window)
            own = []
            for rate, shift, p in terms if found else ():
                for n in range(p.length()):
                    outer = self.along([(rate, shift, p)], b, -start, knots_of(found))
                    own.append(self.product(self.across(weighted(n, rate), found), outer))
                    p = p.derivative() * (a / (n + 1))
            parts.append(self.sum(own))
        return self.sum(parts)

    def integral(self, f: Piecewise) -> dict[fmpq, Any]:
        """The integral of f, as {x: q} for the sum of q exp(x)."""
        whole = self.across(f, cells(f.knots, [], (ZERO, UNIT))).pieces
        return {shift: p(0) for terms in whole for _, shift, p in terms}

    def value(self, f: Piecewise, x: fmpq) -> Any:
        """f(x), where no term has a shift."""
        return sum(p(0) for *_, p in self._from(f, x))

    def _from(self, f: Piecewise, start: fmpq) -> Terms:
        i = bisect_right(f.knots, start) - 1
        return self._at(f.pieces[i], UNIT, start - f.knots[i]) if 0 <= i < len(f.pieces) else []

    def _at(self, terms: Terms, slope: fmpq, offset: fmpq) -> Terms:
        """With slope s + offset in place of s."""
        if slope == 1 and not offset:
            return terms
        self.work.spend(len(terms) * TERM_COST)
        at = self.number(offset)
        line = self.polynomial([at, self.number(slope)])
        return _sum(
            self._term(
                rate * slope, shift + rate * offset, p(line) if slope else self.polynomial([p(at)])
            )
            for rate, shift, p in terms
        )

    def _primitive(self, terms: Terms) -> Terms:
        def solved(p: Any, rate: Any) -> Any:
            """The q with q' + rate q = p."""
            q = [*p.coeffs(), 0]
            for n in reversed(range(len(q) - 1)):
                q[n] = (q[n] - (n + 1) * q[n + 1]) / rate
            return self.polynomial(q)

        return [(a, x, solved(p, self.number(a)) if a else p.integral()) for a, x, p in terms]

    def _term(self, rate: fmpq, shift: fmpq, p: Any) -> Term:
        return rate, shift, p

    def _shortened(self, terms: Terms, width: fmpq) -> Terms:
        return terms


class Balls(Rationals):
    """With balls for coefficients, which take in each exp(shift)."""

    number, polynomial = arb, arb_poly

    def _term(self, rate: fmpq, shift: fmpq, p: Any) -> Term:
        return rate, ZERO, p * arb(shift).exp() if shift else p


class Series(Balls):
    """With Taylor polynomials for the exponentials, of which a tree can have exponentially many.

    What is cut off a polynomial widens its constant term, so each value still lies in its ball.
    """

    def monomial(self, knots: Sequence[fmpq], power: int, rate: fmpq) -> Piecewise:
        plain, length = super().monomial(knots, power, ZERO), ctx.prec // _BITS_PER_DEGREE
        if not rate:
            return plain
        terms = [arb(1)]
        for n in range(1, length + 1):
            terms.append(terms[-1] * rate / n)
        reach = abs(arb(rate)) * max((end - start for start, end in pairwise(knots)), default=0)
        terms[0] += arb(0, 1) * reach.exp() * reach ** (length + 1) / math.factorial(length + 1)
        series = arb_poly(terms)
        pieces = [[(ZERO, ZERO, series * arb(rate * k).exp())] for k in knots[:-1]]
        return self.product(plain, Piecewise(knots, pieces)) if power else Piecewise(knots, pieces)

    def _shortened(self, terms: Terms, width: fmpq) -> Terms:
        # Left in the coefficients, the radii would grow at each reflection.
        length, inside = ctx.prec // _BITS_PER_DEGREE, arb(0, 1) * width
        cut = (arb_poly([c.mid() for c in p.truncate(length).coeffs()]) for *_, p in terms)
        return [(a, x, q + (p - q)(inside)) for (a, x, p), q in zip(terms, cut, strict=True)]


def _sum(terms: Iterable[Term]) -> Terms:
    sums: dict[tuple, Term] = {}
    for rate, shift, p in terms:
        key = rate.p, rate.q, shift.p, shift.q  # A rational itself is slow to hash.
        sums[key] = rate, shift, p + sums[key][2] if key in sums else p
    return [term for term in sums.values() if term[2].length()]
