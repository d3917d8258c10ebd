"""Conditions on one symbol, whose walls cut its axis into points and the stretches between."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import sympy as sp

from ...core.assumed import own_signs
from ...core.constants import in_order, sign
from .where import Where, root_of

_Root = tuple[sp.Expr, sp.Expr, int]


class Line:
    """Place 2k + 1 is `walls[k]`, and place 2k is the stretch below it."""

    def __init__(self, symbol: sp.Expr, roots: dict[sp.Expr, Sequence[_Root]]) -> None:
        self.symbol, self.walls, place = symbol, list[sp.Expr](), {}
        roots = {**roots, symbol: [(symbol, sp.S.Zero, 1)]}
        for zero in in_order(zero for factors in roots.values() for _, zero, _ in factors):
            if not self.walls or sign(zero - self.walls[-1]):
                self.walls.append(zero)
            place[zero] = 2 * len(self.walls) - 1
        self._places = range(2 * len(self.walls) + 1)
        self._signs = {gap: [1] * len(self._places) for gap in roots}
        for gap, factors in roots.items():
            for _, zero, slope in factors:
                for n in self._places:
                    self._signs[gap][n] *= slope * ((n > place[zero]) - (n < place[zero]))

    @classmethod
    def of(cls, conditions: Iterable[Where]) -> "Line | None":
        """None unless every gap is a product of factors that are linear in the same symbol."""
        roots = {gap: _roots(gap) for condition in conditions for gap in condition}
        symbols = {symbol for factors in roots.values() for symbol, *_ in factors}
        return cls(symbols.pop(), roots) if len(symbols) == 1 and all(roots.values()) else None

    def places(self, *conditions: Where) -> set[int]:
        """Where all of some conditions hold, and the symbol's own assumptions."""
        demands = [(self.symbol, own_signs(self.symbol))]
        demands += [demand for condition in conditions for demand in condition.items()]
        return {n for n in self._places if all(self._signs[g][n] in signs for g, signs in demands)}


@lru_cache(maxsize=4096)
def _roots(gap: sp.Expr) -> Sequence[_Root]:
    found = []
    for factor in sp.Mul.make_args(gap):
        base, power = factor.as_base_exp()
        if power not in (1, 2) or not (root := root_of(base)):
            return ()
        found += [root] * int(power)
    return found
