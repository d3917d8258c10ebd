"""Exact arithmetic on quotients of sums of weight x exp(exponent), both rational functions."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from operator import mul
from typing import NamedTuple

import sympy as sp
from flint import fmpq_mpoly

from ...core.constants import is_algebraic, is_real
from ...core.expansion import MOST_TERMS, terms_when_expanded
from ..conditions.field import Field
from ..geometry.budget import Work
from ..parametric.rational_functions import Ratio
from .number_field import NumberField

# In tableau entries, for each product of two monomials; and the most of those in one formula.
_PRODUCT_COST, _MOST_PRODUCTS = 2, 300_000
_PRODUCTS_IN_A_STEP = 20


class TooLongError(Exception):
    """Multiplying out would take long, and could hardly give a shorter formula."""


class Term(NamedTuple):
    """weight x exp(exponent)."""

    exponent: Ratio
    weight: Ratio


Terms = list[Term]
"""No two have the same exponent, and no weight is zero."""


class Quotient(NamedTuple):
    """`bottom` is one, or has several terms."""

    top: Terms
    bottom: Terms


class Algebra:
    """Has the generators of some formulas, and of some `scalars`, whose exponentials stay whole."""

    def __init__(self, formulas: Iterable[sp.Expr], work: Work, scalars: Iterable[sp.Expr] = ()):
        parts = {part for formula in formulas for part in _scalars(formula)}
        if any(terms_when_expanded(part) > MOST_TERMS for part in parts):
            raise TooLongError
        known = sp.Tuple(*parts, *scalars)
        # With these, the area of a regular polygon is one sine.
        sines = (sp.sin(2 * f.args[0]) for f in known.atoms(sp.sin, sp.cos) if is_algebraic(f))
        self.field = field = Field([*known, *sines])
        self.work, self._products_left = work, _MOST_PRODUCTS if parts else math.inf
        self.zero, self.one = Ratio(0 * field.one, field.one), Ratio(field.one, field.one)
        self.unit = [Term(self.zero, self.one)]
        algebraic = [
            name
            for name in field.constants
            if is_algebraic(g := field.generators[name]) and is_real(g)
        ]
        self._numbers = NumberField(field, algebraic) if algebraic else None

    def read(self, formula: sp.Expr) -> Quotient:
        """One of the formulas. Raises ZeroDivisionError where a divisor cancels."""
        if not formula.has(sp.exp, sp.E):
            return Quotient(self.collected([Term(self.zero, self._ratio(formula))]), self.unit)
        if formula.is_Add:
            parts = list(map(self.read, formula.args))
            whole = self.collected(t for top, bottom in parts if bottom is self.unit for t in top)
            fractions = (part for part in parts if part.bottom is not self.unit)
            return reduce(self._plus, fractions, Quotient(whole, self.unit))
        if formula.is_Mul:
            return reduce(self._times, map(self.read, formula.args))
        if formula is sp.E or isinstance(formula, sp.exp):
            return Quotient([Term(self._ratio(formula.as_base_exp()[1]), self.one)], self.unit)
        if formula.is_Pow and formula.exp.is_Integer:
            base = self.read(formula.base)
            base = base if formula.exp > 0 else self.quotient(base.bottom, base.top)
            if abs(formula.exp) > _MOST_PRODUCTS:
                raise TooLongError
            return reduce(self._times, (base for _ in range(abs(formula.exp))))
        return Quotient([Term(self.zero, self.field.ratio(formula))], self.unit)

    def restated(self, ratio: Ratio, values: Mapping[str, Ratio]) -> Ratio:
        """A function of another ring, given the value of each generator there."""

        def at_values(polynomial: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
            given = [values.get(name, self.one) for name in polynomial.context().names()]
            if all(value.bottom.is_one() for value in given) or polynomial == 0:
                tops = (value.top for value in given)
                return polynomial.compose(*tops, ctx=self.field.ring), self.field.one
            sides = [*zip(given, polynomial.degrees(), strict=True)]
            terms = (
                reduce(
                    mul,
                    (
                        v.top**n * v.bottom ** (d - n)
                        for (v, d), n in zip(sides, powers, strict=True)
                        if d
                    ),
                    weight * self.field.one,
                )
                for powers, weight in polynomial.terms()
            )
            return sum(terms), reduce(mul, (v.bottom**degree for v, degree in sides))

        (a, b), (c, d) = at_values(ratio.top), at_values(ratio.bottom)
        return Ratio.of(a * d, b * c)

    def quotient(self, top: Terms, bottom: Terms) -> Quotient:
        """A divisor with one term goes into the top."""
        if not bottom:
            raise ZeroDivisionError
        if len(bottom) > 1:
            return Quotient(top, bottom)
        ((shift, scale),) = bottom
        return Quotient([Term(x - shift, weight / scale) for x, weight in top], self.unit)

    def collected(self, terms: Iterable[Term]) -> Terms:
        """The sum, by exponent."""
        sums: dict[str, Term] = {}
        for exponent, weight in terms:
            if known := sums.get(key := exponent.key):
                self._count(known.weight, weight)
                weight += known.weight
            sums[key] = Term(exponent, weight)
        return [term for term in sums.values() if term.weight]

    def reduced(self, quotient: Quotient) -> Quotient:
        """With the algebraic numbers in their basis, and i^2 as -1."""
        if not self._numbers and sp.I not in self.field.generators.values():
            return quotient
        top, bottom = (
            self.collected(Term(self._reduced(x), weight) for x, weight in side)
            for side in quotient
        )
        top, bottom = self.quotient(*map(self._reduced_weights, (top, bottom)))
        return Quotient(self._reduced_weights(top), bottom)

    def _reduced_weights(self, terms: Terms) -> Terms:
        return [Term(x, short) for x, weight in terms if (short := self._reduced(weight))]

    def _reduced(self, ratio: Ratio) -> Ratio:
        if sp.I in self.field.generators.values():
            i = self.field.generator(self.field.space.name(sp.I))
            if (bottom := ratio.bottom % (i**2 + 1)) == 0:
                raise ZeroDivisionError
            ratio = Ratio.of(ratio.top % (i**2 + 1), bottom)
        return self._numbers.reduced(ratio) if self._numbers else ratio

    def _ratio(self, scalar: sp.Expr) -> Ratio:
        if not (scalar.is_Add or scalar.is_Mul):
            return self.field.ratio(scalar)
        total, *others = map(self._ratio, scalar.args)
        for other in others:
            self._count(total, other)
            total = total + other if scalar.is_Add else total * other
        return total

    def _plus(self, first: Quotient, second: Quotient) -> Quotient:
        if not first.top or first.bottom == second.bottom:
            return Quotient(self.collected(first.top + second.top), second.bottom)
        tops = self._product(first.top, second.bottom) + self._product(second.top, first.bottom)
        return self.quotient(self.collected(tops), self._product(first.bottom, second.bottom))

    def _times(self, first: Quotient, second: Quotient) -> Quotient:
        return self.quotient(*map(self._product, first, second))

    def _product(self, left: Terms, right: Terms) -> Terms:
        if left is self.unit or right is self.unit:
            return right if left is self.unit else left
        for _, weight in left:
            for _, other in right:
                self._count(weight, other)
        return self.collected(Term(x + y, a * b) for x, a in left for y, b in right)

    def _count(self, first: Ratio, second: Ratio) -> None:
        size = (len(first.top) + len(first.bottom)) * (len(second.top) + len(second.bottom))
        self._products_left -= size + _PRODUCTS_IN_A_STEP
        if self._products_left < 0:
            raise TooLongError
        self.work.spend((size + _PRODUCTS_IN_A_STEP) * _PRODUCT_COST)


def _scalars(formula: sp.Expr) -> Iterator[sp.Expr]:
    """The exponents, and what is neither a sum, a product nor a whole power."""
    if formula.is_Add or formula.is_Mul:
        yield from (scalar for part in formula.args for scalar in _scalars(part))
    elif formula is sp.E or isinstance(formula, sp.exp):
        yield formula.as_base_exp()[1]
    elif formula.is_Pow and formula.exp.is_Integer and formula.base.has(sp.exp, sp.E):
        yield from _scalars(formula.base)
    else:
        yield formula
