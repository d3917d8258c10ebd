"""Scalars as rational functions of generators: symbols, irrational constants, and their roots.

The arithmetic takes generators as unrelated, which is never wrong. It is no test of zero, though:
that is for `Logic` and for a `Point`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ...core.expansion import require_few_terms
from ...core.scalars import Scalar, to_sympy
from ..parametric.conditions import Space
from ..parametric.rational_functions import Ratio, expanded, polynomial_ring


class Field:
    """The generators of some scalars, under the names that a `Space` gives them."""

    def __init__(self, scalars: Iterable[Scalar], space: Space | None = None) -> None:
        values = {value for value in scalars if isinstance(value, sp.Expr)}
        for value in values:
            require_few_terms(value)
        found = {generator for value in values for generator in generators_of(value)}
        self.space = space or Space(())
        self.generators = {self.space.name(g): g for g in sorted(found, key=sp.default_sort_key)}
        self.ring = polynomial_ring(self.generators)
        self.one = self.ring.constant(1)

    @cached_property
    def constants(self) -> list[str]:
        """The names of the generators that are real numbers."""
        return [name for name, g in self.generators.items() if g.is_number and g is not sp.I]

    def generator(self, name: str) -> fmpq_mpoly:
        """The polynomial that is one generator."""
        return self.ring.gen(self.ring.variable_to_index(name))

    def ratio(self, value: Scalar) -> Ratio:
        """A scalar, whose generators must be known."""
        value = sp.S(to_sympy(value))
        if value.is_Rational:
            return Ratio(self.one * fmpq(int(value.p), int(value.q)), self.one)
        if value.is_Add or value.is_Mul:
            return reduce(
                Ratio.__add__ if value.is_Add else Ratio.__mul__, map(self.ratio, value.args)
            )
        base, power = as_power(value)
        if base == value or is_root(base):
            return Ratio(self.generator(self.space.name(base)), self.one) ** power
        return self.ratio(base) ** power

    def over_common_denominator(
        self, values: Sequence[Scalar]
    ) -> tuple[list[fmpq_mpoly], fmpq_mpoly]:
        """Polynomials, and the one denominator that turns them back into the values."""
        ratios = list(map(self.ratio, values))
        common = reduce(lambda a, b: a * (b / a.gcd(b)), (r.bottom for r in ratios), self.one)
        return [ratio.top * (common / ratio.bottom) for ratio in ratios], common

    def expression(self, polynomial: fmpq_mpoly) -> sp.Expr:
        """The inverse of `ratio`, for a polynomial."""
        return expanded(polynomial, dict.fromkeys(self.ring.names(), sp.S.One) | self.generators)

    def is_number(self, polynomial: fmpq_mpoly) -> bool:
        """Whether it holds no symbol."""
        used = zip(self.ring.names(), polynomial.degrees(), strict=True)
        return all(self.generators[name].is_number for name, degree in used if degree > 0)

    def coefficients(
        self, polynomial: fmpq_mpoly, inner: Collection[str]
    ) -> list[tuple[fmpq_mpoly, fmpq_mpoly]]:
        """Each monomial in the other generators, and the polynomial in `inner` that it has."""
        kept = [name in inner for name in self.ring.names()]
        groups: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = defaultdict(dict)
        for powers, weight in polynomial.terms():
            own = tuple(n * is_kept for n, is_kept in zip(powers, kept, strict=True))
            groups[tuple(n - m for n, m in zip(powers, own, strict=True))][own] = weight
        return [
            (self.ring.from_dict({outer: 1}), self.ring.from_dict(terms))
            for outer, terms in groups.items()
        ]

    def real_and_imaginary(self, polynomial: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """Its parts, with every other generator taken as real."""
        if sp.I not in self.generators.values():
            return polynomial, 0 * polynomial
        name = self.space.name(sp.I)
        linear = polynomial % (self.generator(name) ** 2 + 1)
        return linear.subs({name: 0}), linear.derivative(name)


def generators_of(value: sp.Expr) -> Iterator[sp.Expr]:
    """What is left of a scalar without sums, products and whole powers."""
    if value.is_Add or value.is_Mul:
        yield from (generator for part in value.args for generator in generators_of(part))
    elif not value.is_Rational:
        base, _ = as_power(value)
        if is_root(base):
            yield from (base, *(generators_of(base.base) if base.free_symbols else ()))
        else:
            yield from [base] if base == value else generators_of(base)


def as_power(value: sp.Expr) -> tuple[sp.Expr, int]:
    """a^(p/q) as the whole power p of the root a^(1/q)."""
    if value.is_Pow and value.exp.is_Rational:
        return value.base ** sp.Rational(1, value.exp.q), int(value.exp.p)
    return value, 1


def is_root(value: sp.Expr) -> bool:
    """Whether it is a power with a fraction for its exponent."""
    return bool(value.is_Pow and value.exp.is_Rational and not value.exp.is_Integer)
