"""The one form of every integral: a sum over the levels z_k of exp(beta z_k) p_k(1 / beta)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy as sp
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from ...core.scalars import Scalar
from ..brion.cone_sum import BrionSum
from ..forms.shortening import written
from ..geometry.budget import Work
from ..parametric.conditions import Space
from ..parametric.rational_functions import BETA, Ratio, linear_polynomial

Symbols = Mapping[str, sp.Expr]

Integrand = Mapping[tuple[tuple[str, int], ...], Scalar]
"""A polynomial: the coefficient of each product of powers of variables."""

UNIT: Integrand = {(): Fraction(1)}

# In tableau entries, for each edge of a cone and each term of the moments.
_MOMENT_COST = 30
# For a product of two terms, with its share of cancelling.
_PRODUCT_COST = 2


@dataclass(frozen=True)
class ExpSum:
    """`coefficients[k][p]` multiplies exp(beta levels[k]) / beta^p."""

    levels: Sequence[Ratio]
    coefficients: Sequence[Sequence[Ratio]]

    @property
    def ring(self) -> fmpq_mpoly_ctx:
        """The ring of all its polynomials."""
        return self.levels[0].top.context()

    def taylor(self, order: int, work: Work) -> list[Ratio]:
        """The coefficients of beta^0 to beta^order. The negative powers cancel."""
        highest = order + len(self.coefficients[0])
        sizes = (math.comb(highest + level.size[0] - 2, highest) + 1 for level in self.levels)
        work.spend(sum(sizes) * highest * (order + 1) ** 3)

        def add(first: Ratio, second: Ratio) -> Ratio:
            work.spend(first.size[0] * second.size[0] * _PRODUCT_COST)
            return first + second

        return [
            reduce(
                add,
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

    def terms(self, symbols: Symbols, work: Work) -> list[sp.Expr]:
        """One term for each exponential."""
        return [written([pair], None, symbols, work) for pair in self.by_level()]

    def written(self, symbols: Symbols, work: Work, over: "ExpSum | None" = None) -> sp.Expr:
        """The sum, or its quotient by another."""
        if symbols[BETA] == 0:
            (value,) = self.taylor(0, work)
            return ratio_written(value / over.taylor(0, work)[0] if over else value, symbols, work)
        return written(self.by_level(), over.by_level() if over else None, symbols, work)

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
    cones: int
    levels: Sequence[Ratio]
    scale: fmpq_mpoly
    jacobian: Ratio
    form_of: Callable[[str], tuple[tuple[Any, ...], Ratio]]

    def integral(
        self, integrand: Integrand, space: Space, ring: fmpq_mpoly_ctx, work: Work
    ) -> ExpSum:
        """The integral of a polynomial times exp(beta z), in a ring that has every atom needed."""
        work.spend(self.cones * self.brion.dimension * sum(map(moments_cost, integrand)))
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


def moments_cost(monomial: Sequence[tuple[str, int]]) -> int:
    """The work of a monomial for one edge of one cone. Its numbers grow with its degree."""
    degree = sum(power for _, power in monomial)
    return _MOMENT_COST * math.prod(power + 1 for _, power in monomial) * (1 + degree // 10)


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


def ratio_written(ratio: Ratio, symbols: Symbols, work: Work) -> sp.Expr:
    """A rational function of the atoms."""
    return written([(ratio - ratio, ratio)], None, symbols, work)
