"""A condition, as the signs that some quantities may have. It becomes sympy only when written."""

from collections.abc import Hashable, Iterator, Mapping
from typing import TypeVar

import sympy as sp

from ...core.assumed import ANY, SIGNS, ZERO
from ...core.constants import sign
from ...core.symbols import symbols_in

_Key = TypeVar("_Key", bound=Hashable)

Where = Mapping[sp.Expr, frozenset[int]]
"""The conjunction of: this gap has one of these signs. `Logic.where` gives a gap's one spelling."""

ALWAYS: Where = {}
NEVER: Where = {sp.S.One: frozenset()}

_OPERATORS = {allowed: operator for operator, allowed in SIGNS.items()}


def both(*conditions: Mapping[_Key, frozenset[int]]) -> dict[_Key, frozenset[int]]:
    """The conjunction."""
    found: dict[_Key, frozenset[int]] = {}
    for condition in conditions:
        for gap, allowed in condition.items():
            found[gap] = allowed & found.get(gap, ANY)
    return found


def clash(first: Mapping[_Key, frozenset[int]], second: Mapping[_Key, frozenset[int]]) -> bool:
    """Whether two conditions exclude each other at sight."""
    return any(not allowed & second.get(gap, ANY) for gap, allowed in first.items())


def joined(
    first: Mapping[_Key, frozenset[int]], second: Mapping[_Key, frozenset[int]]
) -> dict[_Key, frozenset[int]] | None:
    """The union of two, if they differ in one gap alone, which makes it a conjunction."""
    differing = [gap for gap in {**first, **second} if first.get(gap) != second.get(gap)]
    if len(differing) != 1:
        return None
    union = first.get(differing[0], ANY) | second.get(differing[0], ANY)
    return {gap: signs for gap, signs in {**first, differing[0]: union}.items() if signs != ANY}


def outside(condition: Where) -> Iterator[Where]:
    """Conditions that cover the rest, without overlap."""
    met: Where = {}
    for gap, allowed in condition.items():
        yield {**met, gap: ANY - allowed}
        met = {**met, gap: allowed}


def equalities(condition: Where) -> list[sp.Expr]:
    """The gaps that must be zero."""
    return [gap for gap, allowed in condition.items() if allowed == ZERO]


def opposite(allowed: frozenset[int]) -> frozenset[int]:
    """The signs of the negative."""
    return frozenset(-side for side in allowed)


def worded(condition: Where) -> sp.Basic:
    """As a person would write it: xi <= 30, and not 15/xi - 1/2 >= 0."""
    return sp.And(*(_relation(gap, allowed) for gap, allowed in condition.items()))


def root_of(gap: sp.Expr) -> tuple[sp.Expr, sp.Expr, int] | None:
    """Of a gap that is linear in its one symbol: that symbol, its zero, and the slope's sign."""
    if len(symbols := symbols_in(gap)) != 1:
        return None
    (symbol,) = symbols
    rest, part = gap.as_independent(symbol, as_Add=True)
    slope = sp.Add(*(term / symbol for term in sp.Add.make_args(part)))
    return (symbol, -rest / slope, sign(slope)) if slope.is_number and sign(slope) else None


def _relation(gap: sp.Expr, allowed: frozenset[int]) -> sp.Basic:
    """Solved for its one symbol, or else with no minus signs."""
    if allowed not in _OPERATORS:
        return sp.S(bool(allowed))
    if root := root_of(gap):
        symbol, zero, slope = root
        return sp.Rel(symbol, zero, _OPERATORS[allowed if slope > 0 else opposite(allowed)])
    below = sp.Add(*(-term for term in sp.Add.make_args(gap) if term.could_extract_minus_sign()))
    # To evaluate it, sympy might set about solving a quartic.
    return sp.Rel(gap + below, below, _OPERATORS[allowed], evaluate=False)
