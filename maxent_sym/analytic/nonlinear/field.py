"""Scalars as rational functions of generators: symbols, irrational constants, and their roots."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ...core.scalars import Scalar, to_sympy
from ..parametric.conditions import Space
from ..parametric.rational_functions import Ratio, expanded, polynomial_ring


class Field:
    """The generators of some scalars, under the names that a `Space` gives them."""

    def __init__(self, scalars: Iterable[Scalar], space: Space) -> None:
        found = {g for value in scalars if isinstance(value, sp.Expr) for g in _generators(value)}
        ordered = sorted(found, key=sp.default_sort_key)
        self.generators = {space.name(generator): generator for generator in ordered}
        self.space, self.ring = space, polynomial_ring(self.generators)
        self.one = self.ring.constant(1)
        self.minimal_polynomials = {
            name: self._minimal(name, generator)
            for name, generator in self.generators.items()
            if generator.is_number and generator is not sp.I and is_algebraic(generator)
        }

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
        base, power = _as_power(value)
        if base == value or _is_root(base):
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

    def reduced(self, ratio: Ratio) -> Ratio:
        """The same value, with no power of an algebraic number as high as its degree."""
        top, bottom = ratio.top, ratio.bottom
        for minimal in self.minimal_polynomials.values():
            divisor = minimal.project_to_context(top.context())
            top, bottom = top % divisor, bottom % divisor
        return Ratio.of(top, bottom) if self.minimal_polynomials else ratio

    def _minimal(self, name: str, number: sp.Expr) -> fmpq_mpoly:
        coefficients = sp.minimal_polynomial(number, polys=True).all_coeffs()
        return reduce(
            lambda total, c: total * self.generator(name) + int(c), coefficients, 0 * self.one
        )


def _generators(value: sp.Expr) -> Iterator[sp.Expr]:
    if value.is_Add or value.is_Mul:
        yield from (generator for part in value.args for generator in _generators(part))
    elif not value.is_Rational:
        base, _ = _as_power(value)
        if _is_root(base):
            yield from (base, *(_generators(base.base) if base.free_symbols else ()))
        else:
            yield from [base] if base == value else _generators(base)


def _as_power(value: sp.Expr) -> tuple[sp.Expr, int]:
    """a^(p/q) as the whole power p of the root a^(1/q)."""
    if value.is_Pow and value.exp.is_Rational:
        return value.base ** sp.Rational(1, value.exp.q), int(value.exp.p)
    return value, 1


def _is_root(value: sp.Expr) -> bool:
    return bool(value.is_Pow and value.exp.is_Rational and not value.exp.is_Integer)


def is_algebraic(number: sp.Expr) -> bool:
    """Whether a number is known to be. sympy does not see that cos(pi / 7) is."""
    angles = (f for f in number.atoms(sp.cos, sp.sin, sp.tan) if (f.args[0] / sp.pi).is_Rational)
    return bool(
        number.xreplace({f: sp.Dummy(algebraic=True, nonzero=True) for f in angles}).is_algebraic
    )
