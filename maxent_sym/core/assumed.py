"""The signs that some assumptions give at sight."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import sympy as sp

from .constants import sign
from .symbols import by_name, symbols_in

ANY, NONZERO, ZERO = frozenset({-1, 0, 1}), frozenset({-1, 1}), frozenset({0})

SIGNS = {
    ">": frozenset({1}),
    ">=": frozenset({0, 1}),
    "<": frozenset({-1}),
    "<=": frozenset({-1, 0}),
    "==": ZERO,
    "!=": NONZERO,
}
"""The signs of the left side less the right that each relation allows."""


class Assumed:
    """Parameters are real, and meet some relations. What this cannot see may still follow."""

    def __init__(self, assumptions: Sequence[sp.Basic]) -> None:
        self._signed: dict[sp.Symbol, sp.Expr] = {}
        self._solved: list[Mapping[sp.Symbol, sp.Expr]] = []
        for relation in assumptions:
            if isinstance(relation, sp.Rel) and not isinstance(relation, sp.Eq | sp.Ne):
                self._note(relation.gts - relation.lts, relation.rel_op in "<>")

    def signs(self, value: sp.Expr) -> frozenset[int]:
        """The signs that a value may have."""
        if value.is_number:
            return frozenset({sign(value)})
        if any(power.exp.is_Integer and power.exp > 2 for power in value.atoms(sp.Pow)):
            # With irrational coefficients, sympy would solve for the turning points in radicals.
            numbers = (part for part in sp.preorder_traversal(value) if _is_irrational(part))
            value = value.xreplace({n: sign(n) * sp.Dummy(positive=True) for n in numbers})
        possible = ANY
        for solved in ({}, *(s for s in self._solved if value.has(*s))):
            shifted = sp.expand_mul(value.xreplace(solved)) if solved else value
            possible &= own_signs(self.with_signs(shifted))
        return possible

    def with_signs(self, value: sp.Expr) -> sp.Expr:
        """With stand-ins for its symbols, which carry the signs that are assumed."""
        unknown = (symbol for symbol in symbols_in(value) if not symbol.is_real)
        return value.xreplace({symbol: _real_twin(symbol) for symbol in unknown} | self._signed)

    def _note(self, gap: sp.Expr, is_strict: bool) -> None:
        """A symbol in which the gap is linear is the rest, and some room."""
        room = sp.Dummy(positive=True) if is_strict else sp.Dummy(nonnegative=True)
        for symbol in by_name(symbols_in(gap)):
            rest, part = sp.expand_mul(gap).as_independent(symbol, as_Add=True)
            if not (slope := sp.expand_mul(part / symbol)).is_number or not sign(slope):
                continue
            self._solved.append({symbol: (room - rest) / slope})
            if rest.is_number and sign(rest) <= 0 and len(own_signs(symbol)) > 1:
                is_nonzero = is_strict or sign(rest) < 0
                if is_nonzero or symbol not in self._signed:
                    size = sp.Dummy(positive=True) if is_nonzero else room
                    self._signed[symbol] = sign(slope) * size


def _is_irrational(part: sp.Basic) -> bool:
    return part.is_number and not (part.is_Rational or part.is_Add or part.is_Mul)


@lru_cache(maxsize=4096)
def _real_twin(symbol: sp.Symbol) -> sp.Dummy:
    """Always the same one, so that sympy remembers what it has deduced."""
    return sp.Dummy(real=True)


def own_signs(value: sp.Expr) -> frozenset[int]:
    """The signs that its symbols' own assumptions leave to a value."""
    denials = (value.is_nonnegative, value.is_zero is False, value.is_nonpositive)
    return frozenset(side for side, denied in zip((-1, 0, 1), denials, strict=True) if not denied)
