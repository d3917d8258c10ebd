"""Multiplying out, which is refused where it would not end."""

import math

import sympy as sp

from ..errors import TooLargeError

MOST_TERMS = 50_000


def multiplied_out(expression: sp.Expr, **hints: bool) -> sp.Expr:
    """As `sympy.expand`."""
    require_few_terms(expression)
    return sp.expand(expression, **hints)


def require_few_terms(expression: sp.Expr) -> None:
    """Refuse what is too long to multiply out."""
    if terms_when_expanded(expression) > MOST_TERMS:
        raise TooLargeError(
            f"{str(expression)[:200]} has more than {MOST_TERMS:,} terms when it is multiplied "
            "out. Put a symbol in the place of a part, and substitute it afterwards."
        )


def terms_when_expanded(expression: sp.Basic) -> int:
    """A bound on the terms that `sympy.expand` makes, there or in any part."""
    return max(_count(expression))


def _count(node: sp.Basic) -> tuple[int, int]:
    """The terms of a node, and the most in any part of it."""
    counts = [_count(part) for part in node.args]
    own, parts = 1, [terms for terms, _ in counts]
    if node.is_Add or node.is_Mul:
        own = sum(parts) if node.is_Add else math.prod(parts)
    elif node.is_Pow and parts[0] > 1:
        power = min(abs(int(node.exp.as_coeff_Add(rational=True)[0])), MOST_TERMS)
        own = math.comb(parts[0] + power - 1, power)
    own = min(own, MOST_TERMS + 1)
    return own, max([own, *(most for _, most in counts)])
