"""The one form of every integral: a sum over the levels z_k of exp(beta z_k) p_k(1 / beta)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ...core.scalars import Scalar
from ..brion.cone_sum import BrionSum
from ..parametric.conditions import Space
from ..parametric.rational_functions import BETA, Ratio, expanded, linear_polynomial

Symbols = Mapping[str, sp.Expr]

Integrand = Mapping[tuple[tuple[str, int], ...], Scalar]
"""A polynomial: the coefficient of each product of powers of variables."""

UNIT: Integrand = {(): Fraction(1)}

# Clearing a larger common denominator would make every term longer.
_LARGEST_CLEARED = 10_000


@dataclass(frozen=True)
class ExpSum:
    """`coefficients[k][p]` multiplies exp(beta levels[k]) / beta^p."""

    levels: Sequence[Ratio]
    coefficients: Sequence[Sequence[Ratio]]

    @property
    def ring(self) -> fmpq_mpoly_ctx:
        """The ring of all its polynomials."""
        return self.levels[0].top.context()

    def taylor(self, order: int) -> list[Ratio]:
        """The coefficients of beta^0 to beta^order. The negative powers cancel."""
        return [
            reduce(
                Ratio.__add__,
                (
                    coefficient
                    * Ratio.of(
                        level.top ** (n + p), level.bottom ** (n + p) * math.factorial(n + p)
                    )
                    for level, row in zip(self.levels, self.coefficients, strict=True)
                    for p, coefficient in enumerate(row)
                ),
            )
            for n in range(order + 1)
        ]

    def terms(self, symbols: Symbols) -> list[sp.Expr]:
        """One term for each exponential."""
        return _terms(self.by_level(), symbols, origin=None)

    def written(self, symbols: Symbols, over: "ExpSum | None" = None) -> sp.Expr:
        """The sum, or its quotient by another, with what its terms share set in front."""
        if symbols[BETA] == 0:
            (value,) = self.taylor(0)
            return (value / over.taylor(0)[0] if over else value).written(symbols)
        if not (pairs := self.by_level()):
            return sp.S.Zero
        shared, pairs = _factor_out(pairs)
        if over is None:
            return shared.written(symbols) * sp.Add(*_terms(pairs, symbols, origin=None))
        divisor, below = _factor_out(over.by_level())
        # Measuring levels from the simplest one cancels an exponential above and below.
        origin = min(
            (level for level, _ in below),
            key=lambda level: (len(level.top) + len(level.bottom), level.top.total_degree()),
        )
        top, bottom = (sp.Add(*_terms(part, symbols, origin)) for part in (pairs, below))
        return sp.Mul((shared / divisor).written(symbols), top, 1 / bottom)

    def by_level(self) -> list[tuple[Ratio, Ratio]]:
        """Each level whose coefficient, as one function of beta and the atoms, is not zero."""
        beta, one = self.ring.gen(0), self.ring.constant(1)
        totals = (
            reduce(
                Ratio.__add__, (c * Ratio(one, beta**p) for p, c in enumerate(row) if c or not p)
            )
            for row in self.coefficients
        )
        return [(level, total) for level, total in zip(self.levels, totals, strict=True) if total]


@dataclass(frozen=True)
class Expansion:
    """A sum over cones, and what turns its tables into integrals over the free coordinates.

    Attributes:
        scale: The factor by which the cones' rates exceed the objective's.
        form_of: A variable as a row for the cones, and the weight of that row.
    """

    brion: BrionSum
    levels: Sequence[Ratio]
    scale: fmpq_mpoly
    jacobian: Ratio
    form_of: Callable[[str], tuple[tuple[Any, ...], Ratio]]

    def integral(self, integrand: Integrand, space: Space, ring: fmpq_mpoly_ctx) -> ExpSum:
        """The integral of a polynomial times exp(beta z), in a ring that has every atom needed."""
        count = self.brion.dimension + max((sum(n for _, n in m) for m in integrand), default=0) + 1
        totals = [[Ratio.of(ring.constant(0))] * count for _ in self.levels]
        for monomial, coefficient in integrand.items():
            weight, factors = self.jacobian, []
            for name, power in monomial:
                row, factor = self.form_of(name)
                weight *= factor**power
                factors.append((row, power))
            outer = Ratio.of(linear_polynomial(space.linear(coefficient), ring)) * weight.within(
                ring
            )
            for row_of_totals, tops, bottom in zip(
                totals, *self.brion.integral(factors), strict=True
            ):
                for p, top in enumerate(tops):
                    if top != 0:
                        row_of_totals[p] += (
                            Ratio.of(self.scale**p * top, bottom).within(ring) * outer
                        )
        return ExpSum([level.within(ring) for level in self.levels], totals)


def leading_series(top: Sequence[Ratio], bottom: Sequence[Ratio], correction: bool) -> list[Ratio]:
    """A quotient of series through its constant term, or on to the first other that is not zero."""
    limit, *later = divide_series(top, bottom)
    first = next((n for n, coefficient in enumerate(later, 1) if coefficient), 0)
    return [limit, *later[: first if correction else 0]]


def divide_series(top: Sequence[Ratio], bottom: Sequence[Ratio]) -> list[Ratio]:
    """The first coefficients of a quotient of power series, as many as `top` has."""
    quotient: list[Ratio] = []
    for remainder in top:
        for known, weight in zip(reversed(quotient), bottom[1:], strict=False):
            remainder -= known * weight
        quotient.append(remainder / bottom[0])
    return quotient


def _factor_out(
    pairs: list[tuple[Ratio, Ratio]],
) -> tuple[Ratio, list[tuple[Ratio, Ratio]]]:
    """What the terms share, and the highest power of 1 / beta, so that none of them holds one."""
    ratios = [ratio for _, ratio in pairs]
    beta = ratios[0].top.context().gen(0)
    top = reduce(fmpq_mpoly.gcd, (r.top for r in ratios), 0 * beta)
    bottom = reduce(fmpq_mpoly.gcd, (r.bottom for r in ratios))
    bottom *= beta ** (max(r.bottom.degrees()[0] for r in ratios) - bottom.degrees()[0])
    rest = [ratio / Ratio(top, bottom) for ratio in ratios]
    weights = [weight for ratio in rest for weight in ratio.top.coeffs()]
    common = math.lcm(*(int(w.q) for w in weights))
    if common > _LARGEST_CLEARED:
        common = math.gcd(*(int(w.q) for w in weights))
    number = fmpq(math.gcd(*(int(w.p) for w in weights)), common)
    scaled = [Ratio(ratio.top / number, ratio.bottom) for ratio in rest]
    return Ratio.of(top * number, bottom), [
        (level, r) for (level, _), r in zip(pairs, scaled, strict=True)
    ]


def _terms(
    pairs: list[tuple[Ratio, Ratio]], symbols: Symbols, origin: Ratio | None
) -> list[sp.Expr]:
    def written(level: Ratio) -> sp.Expr:
        is_whole = level.bottom.is_one()
        return sp.together(expanded(level.top, symbols)) if is_whole else level.written(symbols)

    return [
        ratio.written(symbols)
        * sp.exp(symbols[BETA] * written(level - origin if origin else level))
        for level, ratio in pairs
    ]
