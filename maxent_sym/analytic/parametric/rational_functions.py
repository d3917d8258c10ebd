"""Rational functions of the atoms, and how they are written as sympy expressions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ...core.linear import LinearForm
from ..geometry.integer_arrays import to_fmpq

BETA = "beta"


def polynomial_ring(names: Iterable[str]) -> fmpq_mpoly_ctx:
    """The polynomials in beta and some atoms."""
    return fmpq_mpoly_ctx.get((BETA, *sorted(set(names))), "lex")


def linear_polynomial(form: LinearForm, ring: fmpq_mpoly_ctx) -> fmpq_mpoly:
    """A form of the atoms as a polynomial."""
    terms = (ring.gen(ring.variable_to_index(n)) * to_fmpq(w) for n, w in form.terms.items())
    return sum(terms, ring.constant(to_fmpq(form.constant)))


@dataclass(frozen=True)
class Ratio:
    """A quotient of polynomials of one ring, in lowest terms, with a monic denominator."""

    top: fmpq_mpoly
    bottom: fmpq_mpoly

    @classmethod
    def of(cls, top: fmpq_mpoly, bottom: fmpq_mpoly | fmpq | int = 1) -> "Ratio":
        """Cancel what the two share."""
        bottom = top.context().constant(1) * bottom
        if bottom.is_one():
            return cls(top, bottom)
        shared = top.gcd(bottom) * bottom.leading_coefficient()
        return cls(top / shared, bottom / shared)

    @property
    def key(self) -> str:
        """Equal for equal functions of one ring. FLINT's polynomials cannot be hashed."""
        return f"{self.top}|{self.bottom}"

    @property
    def size(self) -> tuple[int, int]:
        """Its terms and its degree, by which the simplest is chosen."""
        degree = self.top.total_degree() + self.bottom.total_degree()
        return len(self.top) + len(self.bottom), int(degree)

    @property
    def height(self) -> fmpq:
        """The size of its coefficients."""
        return sum(map(abs, self.top.coeffs()), fmpq(0))

    def __add__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(
            self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom
        )

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + Ratio(-other.top, other.bottom)

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * Ratio(other.bottom, other.top)

    def __pow__(self, power: int) -> "Ratio":
        top, bottom = (self.top, self.bottom)[:: 1 if power >= 0 else -1]
        return Ratio.of(top ** abs(power), bottom ** abs(power))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def within(self, ring: fmpq_mpoly_ctx) -> "Ratio":
        """The same function in a ring with more atoms."""
        return Ratio(self.top.project_to_context(ring), self.bottom.project_to_context(ring))


def expanded(polynomial: fmpq_mpoly, symbols: Mapping[str, sp.Expr]) -> sp.Expr:
    """A polynomial as a sum of terms."""
    atoms = [symbols[name] for name in polynomial.context().names()]
    return sp.Add(
        *(
            sp.Mul(
                _rational(weight), *(a ** int(n) for a, n in zip(atoms, powers, strict=True) if n)
            )
            for powers, weight in polynomial.terms()
        )
    )


def _rational(value: fmpq) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))
