"""Integrands with kinks and jumps, and events, as smooth integrands on closed parts of a region.

With f+, f0 and f- the forms that f takes where a linear g is above, at and below zero,

    f = f+ [g >= 0] + f- [g <= 0] + (f0 - f+ - f-) [g = 0].

The last part nearly always has a lower dimension, and adds nothing. It counts where the whole
region lies in g = 0, and that is what tells a strict inequality from one that is not.
"""

from collections.abc import Collection
from typing import NamedTuple

import sympy as sp

from ...core.events import to_condition
from ...core.linear import Constraint, LinearForm, to_linear_form
from ...core.scalars import without_floats
from ...core.symbols import variables_in, with_plain_variables

_Switch = tuple[sp.Basic, sp.Expr, list[sp.Basic]]
"""A part of an expression, the g that decides it, and what it is above, at and below zero."""


class Switch(NamedTuple):
    """A linear g, and the integrand where it is above, at and below zero."""

    form: LinearForm
    values: list[sp.Expr]

    @property
    def rows(self) -> list[Constraint]:
        """The constraints g >= 0, g = 0 and g <= 0."""
        terms, level = self.form.terms, -self.form.constant
        return [Constraint(terms, *ends) for ends in ((level, None), (level, level), (None, level))]


class Indicator(sp.Function):
    """One where an event holds, and zero elsewhere."""

    @classmethod
    def eval(cls, event: sp.Basic) -> sp.Expr | None:
        return {sp.true: sp.S.One, sp.false: sp.S.Zero}.get(event)


def to_indicator(event: object, names: Collection[str]) -> sp.Expr:
    """Read linear relations joined by And, Or and Not; a list stands for And."""
    return Indicator(with_plain_variables(without_floats(to_condition(event)), names))


def first_switch(integrand: sp.Expr, names: Collection[str]) -> Switch | None:
    """The innermost kink or jump, whose g therefore has none of its own."""
    if not (found := _innermost(integrand, names)):
        return None
    node, gap, values = found
    if infinite := [term for term in sp.Add.make_args(gap) if term in (sp.oo, -sp.oo)]:
        gap = sp.sign(infinite[0])
    form = to_linear_form(gap, names, f"In {node}, {gap}")
    return Switch(form, [integrand.xreplace({node: value}) for value in values])


def _innermost(integrand: sp.Expr, names: Collection[str]) -> _Switch | None:
    variables = variables_in(integrand, names)

    def search(node: sp.Basic, is_condition: bool) -> _Switch | None:
        if not (
            node.has(*variables, Indicator) or (is_condition and not isinstance(node, sp.Expr))
        ):
            return None
        is_choice = is_condition or isinstance(node, sp.Piecewise | Indicator)
        # A Piecewise is cut by its conditions first, so that unused branches are never read.
        parts = [pair.cond for pair in node.args] if isinstance(node, sp.Piecewise) else node.args
        inner = (search(part, is_choice and not isinstance(node, sp.Rel)) for part in parts)
        return next(filter(None, inner), None) or _switch(node)

    return search(integrand, False)


def _switch(node: sp.Basic) -> _Switch | None:
    if isinstance(node, sp.Rel):
        return node, node.lhs - node.rhs, [node.func(sp.S(side), 0) for side in (1, 0, -1)]
    if isinstance(node, sp.Abs):
        return node, node.args[0], [node.args[0], sp.S.Zero, -node.args[0]]
    if isinstance(node, sp.sign | sp.Heaviside):
        return node, node.args[0], [node.func(side, *node.args[1:]) for side in (1, 0, -1)]
    if isinstance(node, sp.Max | sp.Min):
        # sympy would compare every pair of a long one again.
        first, second, *rest = node.args
        kept = (first, first, second) if isinstance(node, sp.Max) else (second, second, first)
        return node, first - second, [node.func(one, *rest, evaluate=len(rest) < 3) for one in kept]
    return None
