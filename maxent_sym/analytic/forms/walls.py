"""Formulas on a wall, where some of the parameters are tied by equalities."""

from collections.abc import Collection

import sympy as sp

from ...core.assumed import ANY, NONZERO, ZERO
from ...core.symbols import by_name, symbols_in
from ..conditions.logic import Logic
from ..conditions.where import Where, both, equalities
from .shortening import cancels, short


class Wall:
    """A condition, and what its equalities say of single symbols."""

    def __init__(self, where: Where, logic: Logic) -> None:
        self._where, self._logic = where, logic
        self._solved: dict[sp.Symbol, sp.Expr] = {}
        for gap in equalities(where):
            if solved := self._solve(sp.expand(sp.numer(sp.together(gap.xreplace(self._solved))))):
                self._solved = {s: v.xreplace(solved) for s, v in self._solved.items()} | solved

    def tidy(self, formula: sp.Expr) -> sp.Expr:
        """A formula of this wall, with the equalities put in if that is no longer."""
        if not formula.has(*self._solved) or (there := self._there(formula)) is None:
            return formula
        return min(short(there, self._logic.work), formula, key=sp.count_ops)

    def admits(
        self, other: sp.Expr, home: Where, own: sp.Expr, conditioned: Collection[sp.Symbol]
    ) -> bool:
        """Whether a formula that holds at `home` has the value of the wall's own, throughout.

        A divisor with none of the `conditioned` symbols, such as beta, is no worse here.
        """
        there, own_there = self._there(other), self._there(own)
        if there is None or own_there is None or not cancels(there - own_there, self._logic.work):
            return False
        doubtful = [d for d in _divisors(other) - _divisors(own) if d.has(*conditioned)]
        dangers = [self._logic.where(d, ZERO) for d in doubtful if not d.has(sp.exp)]
        if len(dangers) < len(doubtful):
            # A sum of weights can vanish only where the wall meets another bound of that home.
            dangers += [{g: ANY - signs} for g, signs in home.items() if not self._is_put_in(g)]
        return not any(self._logic.allows(both(self._where, danger)) for danger in dangers)

    def _is_put_in(self, gap: sp.Expr) -> bool:
        """Whether it is an equality of the wall that was solved, so that `_there` has tried it."""
        is_equality = self._where.get(gap) == ZERO
        return is_equality and bool(cancels(gap.xreplace(self._solved), self._logic.work))

    def _there(self, formula: sp.Expr) -> sp.Expr | None:
        """None if it divides by zero there, or has branches of its own."""
        if formula.has(sp.Piecewise):
            return None
        divisors = [d.xreplace(self._solved) for d in _divisors(formula) if d.has(*self._solved)]
        if 0 in divisors or any(cancels(d, self._logic.work) is not False for d in divisors):
            return None
        there = formula.xreplace(self._solved)
        return None if there.has(sp.nan, sp.zoo) else there

    def _solve(self, gap: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        found = []
        for symbol in reversed(by_name(symbols_in(gap))):
            rest, part = gap.as_independent(symbol, as_Add=True)
            slope = sp.expand_mul(part / symbol)
            if not slope.has(symbol) and not self._logic.where(slope, NONZERO):
                found.append((sp.count_ops(slope) + len(slope.free_symbols), symbol, -rest / slope))
        return {symbol: value for _, symbol, value in sorted(found, key=lambda f: f[0])[:1]}


def _divisors(formula: sp.Expr) -> set[sp.Expr]:
    return {power.base for power in formula.atoms(sp.Pow) if power.exp.is_negative}
