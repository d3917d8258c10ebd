"""The one form of every integral: a sum over the levels z_k of exp(beta z_k) p_k(1 / beta)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from .rational_functions import Ratio, expanded

Symbols = Mapping[str, sp.Expr]

# Clearing a larger common denominator would make every term longer.
_LARGEST_CLEARED = 10_000


@dataclass(frozen=True)
class ExpSum:
    """`coefficients[k][p]` multiplies exp(beta levels[k]) / beta^p."""

    levels: Sequence[fmpq_mpoly]
    coefficients: Sequence[Sequence[Ratio]]

    @property
    def ring(self) -> fmpq_mpoly_ctx:
        """The ring of all its polynomials."""
        return self.levels[0].context()

    def taylor(self, order: int) -> list[Ratio]:
        """The coefficients of beta^0 to beta^order. The negative powers cancel."""
        return [
            reduce(
                Ratio.__add__,
                (
                    coefficient * Ratio.of(level ** (n + p), math.factorial(n + p))
                    for level, row in zip(self.levels, self.coefficients, strict=True)
                    for p, coefficient in enumerate(row)
                ),
            )
            for n in range(order + 1)
        ]

    def terms(self, symbols: Symbols) -> list[sp.Expr]:
        """One term for each exponential."""
        return _terms(self.by_level(), symbols, origin=0)

    def written(self, symbols: Symbols, over: "ExpSum | None" = None) -> sp.Expr:
        """The sum, or its quotient by another, with what its terms share set in front."""
        if not (pairs := self.by_level()):
            return sp.S.Zero
        shared, pairs = _factor_out(pairs)
        if over is None:
            return shared.written(symbols) * sp.Add(*_terms(pairs, symbols, origin=0))
        divisor, below = _factor_out(over.by_level())
        # Measuring levels from the simplest one cancels an exponential above and below.
        origin = min(
            (level for level, _ in below), key=lambda level: (len(level), level.total_degree())
        )
        top, bottom = (sp.Add(*_terms(part, symbols, origin)) for part in (pairs, below))
        return sp.Mul((shared / divisor).written(symbols), top, 1 / bottom)

    def by_level(self) -> list[tuple[fmpq_mpoly, Ratio]]:
        """Each level whose coefficient, as one function of beta and the atoms, is not zero."""
        beta, one = self.ring.gen(0), self.ring.constant(1)
        totals = (
            reduce(
                Ratio.__add__, (c * Ratio(one, beta**p) for p, c in enumerate(row) if c or not p)
            )
            for row in self.coefficients
        )
        return [(level, total) for level, total in zip(self.levels, totals, strict=True) if total]


def divide_series(top: Sequence[Ratio], bottom: Sequence[Ratio]) -> list[Ratio]:
    """The first coefficients of a quotient of power series, as many as `top` has."""
    quotient: list[Ratio] = []
    for remainder in top:
        for known, weight in zip(reversed(quotient), bottom[1:], strict=False):
            remainder -= known * weight
        quotient.append(remainder / bottom[0])
    return quotient


def _factor_out(
    pairs: list[tuple[fmpq_mpoly, Ratio]],
) -> tuple[Ratio, list[tuple[fmpq_mpoly, Ratio]]]:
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
    pairs: list[tuple[fmpq_mpoly, Ratio]], symbols: Symbols, origin: fmpq_mpoly | int
) -> list[sp.Expr]:
    return [
        ratio.written(symbols)
        * sp.exp(symbols["beta"] * sp.together(expanded(level - origin, symbols)))
        for level, ratio in pairs
    ]
