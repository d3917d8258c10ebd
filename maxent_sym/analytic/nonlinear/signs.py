"""Conditions on the parameters, as the signs that some irreducible polynomials may have."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ...core.assumed import ANY, NONZERO, ZERO
from ...core.constants import sign_and_bits
from ..conditions.field import Field
from ..parametric.rational_functions import BETA, expanded


@dataclass(frozen=True, order=True)
class Factor:
    """An irreducible polynomial. FLINT's own cannot be hashed; the shortest sorts first."""

    size: tuple[int, int]
    text: str
    polynomial: fmpq_mpoly = field(compare=False)

    @classmethod
    def of(cls, polynomial: fmpq_mpoly) -> "Factor":
        """The factor that is this polynomial."""
        return cls((int(polynomial.total_degree()), len(polynomial)), str(polynomial), polynomial)


Signs = Mapping[Factor, frozenset[int]]
"""The conjunction of: this factor has one of these signs."""


class Point:
    """Values of the generators, and a record of which signs a computation there relied on.

    `values` are rational, and exact unless there is an `exact_sign` to ask in their place.
    """

    def __init__(
        self,
        over: Field,
        values: Mapping[str, fmpq],
        exact_sign: Callable[[fmpq_mpoly], int] | None = None,
    ) -> None:
        self.field, self.values, self._exact_sign = over, values, exact_sign
        self._arguments = [values.get(name, fmpq(0)) for name in over.ring.names()]
        self._seen: set[tuple[str, frozenset[int]]] = set()
        self.relied_on: dict[Factor, frozenset[int]] = {}
        self.not_all_zero: list[list[fmpq_mpoly]] = []

    @classmethod
    def exactly(
        cls, over: Field, values: Mapping[sp.Symbol, sp.Expr], bits: set[int] | None = None
    ) -> "Point":
        """Where the symbols have some values. `bits` gathers the precisions that signs take."""
        numbers = {name: g.xreplace(values) for name, g in over.generators.items()}
        if all(number.is_Rational for number in numbers.values()):
            return cls(over, {name: fmpq(n.p, n.q) for name, n in numbers.items()})

        def exact_sign(polynomial: fmpq_mpoly) -> int:
            side, needed = sign_and_bits(expanded(polynomial, {BETA: sp.S.One, **numbers}))
            if bits is not None:
                bits.add(needed)
            return side

        return cls(over, {}, exact_sign)

    def afresh(self) -> "Point":
        """The same point, with an empty record."""
        return Point(self.field, self.values, self._exact_sign)

    def sign(self, polynomial: fmpq_mpoly | int) -> int:
        """The sign here, off the record."""
        if isinstance(polynomial, int):
            return (polynomial > 0) - (polynomial < 0)
        if self._exact_sign and not polynomial.is_constant():
            return self._exact_sign(polynomial)
        value = polynomial(*self._arguments)
        return (value > 0) - (value < 0)

    def holds(self, signs: Signs) -> bool:
        """Whether a conjunction holds here."""
        return all(self.sign(factor.polynomial) in allowed for factor, allowed in signs.items())

    def keep_sign(self, polynomial: fmpq_mpoly) -> int:
        """The sign, which must stay as it is."""
        return self._record(polynomial, frozenset())

    def keep_side(self, polynomial: fmpq_mpoly) -> int:
        """The sign, which may become zero but not cross it."""
        return self._record(polynomial, ZERO)

    def keep_zero_or_not(self, polynomial: fmpq_mpoly) -> bool:
        """Whether it is nonzero, which must stay so."""
        return bool(self._record(polynomial, NONZERO))

    def keep_one_nonzero(self, polynomials: Sequence[fmpq_mpoly]) -> None:
        """Note that these, which are nonzero here, must not all become zero."""
        if not any(polynomial.is_constant() for polynomial in polynomials):
            self.not_all_zero.append(list({str(p): p for p in polynomials}.values()))

    def _record(self, polynomial: fmpq_mpoly, also: frozenset[int]) -> int:
        sign = self.sign(polynomial)
        if polynomial.is_constant() or (key := (str(polynomial), also)) in self._seen:
            return sign
        self._seen.add(key)
        factors = [(Factor.of(f), power, self.sign(f)) for f, power in polynomial.factor()[1]]
        if not sign:
            vanishing = [factor for factor, _, own in factors if not own]
            if not any(self.field.is_number(factor.polynomial) for factor in vanishing):
                self._rely([(min(vanishing), ZERO)])
            return sign
        self._rely(
            (factor, also | ({own} if power % 2 else NONZERO))
            for factor, power, own in factors
            if not self.field.is_number(factor.polynomial)
        )
        return sign

    def _rely(self, conditions: Iterable[tuple[Factor, frozenset[int]]]) -> None:
        for factor, allowed in conditions:
            if allowed != ANY:
                self.relied_on[factor] = allowed & self.relied_on.get(factor, ANY)
