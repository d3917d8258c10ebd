"""The value of a formula at ties of its objective that are too many to list."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from ...core.linear import symbols_in

Derivation = Callable[[Mapping[sp.Symbol, sp.Expr]], sp.Expr]


class _Recipe(sp.Atom):
    """How to derive a formula again, given numbers for the first `count` of its `symbols`."""

    __slots__ = ("count", "derive", "symbols")

    def _hashable_content(self) -> tuple[int]:
        return (id(self),)

    def _sympystr(self, _: Any) -> str:
        return "derived_anew"

    def _latex(self, _: Any) -> str:
        return r"\text{derived anew}"


class AtTie(sp.Expr):
    """Becomes the formula of that tie once the objective's symbols have been given numbers."""

    is_commutative = True

    def __new__(cls, recipe: _Recipe, *values: sp.Expr) -> sp.Expr:
        if not all(value.is_number for value in values[: recipe.count]):
            return super().__new__(cls, recipe, *values)
        given = dict(zip(recipe.symbols, values, strict=True))
        return recipe.derive({s: given[s] for s in recipe.symbols[: recipe.count]}).xreplace(given)


def at_tie(derive: Derivation, of_objective: Sequence[sp.Symbol], generic: sp.Expr) -> sp.Expr:
    """What stands for the formula wherever `generic` divides by zero."""
    recipe = _Recipe()
    others = sorted(symbols_in(generic).difference(of_objective), key=str)
    recipe.derive, recipe.symbols, recipe.count = (
        derive,
        [*of_objective, *others],
        len(of_objective),
    )
    return AtTie(recipe, *recipe.symbols)
