"""What users ask a distribution about: quantities and events, as text or in sympy."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from ..core.events import Event, Restate, to_condition
from ..core.linear import LinearForm, NotLinearError, to_linear_form
from ..core.scalars import without_floats
from ..core.symbols import name_of, symbols_in, with_plain_variables
from ..errors import InputError
from .notation.expressions import read_condition, read_expression

_ONE = LinearForm({}, Fraction(1))


class Ratio(NamedTuple):
    """A linear form has the bottom 1."""

    top: LinearForm
    bottom: LinearForm = _ONE


@dataclass(frozen=True)
class Vocabulary:
    """The variables, and further names for sums of them. A variable's own name comes first."""

    names: tuple[str, ...]
    aliases: Mapping[str, LinearForm] = field(default_factory=dict)

    def form(self, given: object) -> LinearForm:
        """Read a name or a sum."""
        top, bottom = self._ratio(given)
        if bottom != _ONE:
            raise NotLinearError(f"{given} is a ratio. Only `marginal` and events take one.")
        return top

    def ratio(self, given: object, restate: Restate) -> Ratio:
        """Read a name, a sum, or a ratio of two. A bottom that is fixed is divided out."""
        top, bottom = self._ratio(given)
        if (fixed := restate(bottom)).terms:
            return Ratio(top, bottom)
        if not fixed.constant:
            raise InputError(
                f"In {given}, the denominator {bottom} is zero in every cell. Divide by another."
            )
        return Ratio(top.affine(1 / fixed.constant))

    def event(self, given: object, restate: Restate) -> Event:
        """Read relations between sums and ratios, joined by and, or and not."""
        condition = without_floats(self._condition(given))
        forms: dict[sp.Symbol, LinearForm] = {}

        def sign_of(form: LinearForm) -> sp.Symbol:
            symbol = next((s for s, known in forms.items() if known == form), None) or sp.Dummy()
            forms[symbol] = form
            return symbol

        def in_signs(relation: sp.Basic) -> sp.Basic:
            if not isinstance(relation, sp.Rel):
                return relation
            if (cases := _without_kink(relation)) is not None:
                return cases.xreplace({r: in_signs(r) for r in _relations(cases)})
            if infinite := [s for s in (relation.lhs, -relation.rhs) if s.is_infinite]:
                return relation.func(infinite[0], 0)
            top, bottom = self.ratio(relation.lhs - relation.rhs, restate)
            if bottom == _ONE:
                return relation.func(sign_of(top), 0)
            below, above = sign_of(bottom), sign_of(top)
            return (below > 0) & relation.func(above, 0) | (below < 0) & relation.func(0, above)

        signed = condition.xreplace({r: in_signs(r) for r in _relations(condition)})
        return Event(signed, forms, repr(str(given)))

    @cached_property
    def _known(self) -> set[str]:
        return {*self.names, *self.aliases}

    def _condition(self, given: object) -> sp.Basic:
        if isinstance(given, list | tuple):
            return sp.And(*map(self._condition, given))
        return read_condition(given, self._known) if isinstance(given, str) else to_condition(given)

    def _ratio(self, given: object) -> Ratio:
        what = f"The quantity {given}"
        if isinstance(given, str) and given not in self._known:
            given = read_expression(given, self._known)
        if not isinstance(given, sp.Expr):
            return Ratio(self._linear(given, what))
        expression = with_plain_variables(without_floats(given), self._known)
        for symbol in sorted(map(name_of, symbols_in(expression))):
            if symbol not in self._known:
                raise InputError.unknown("variable", symbol, [*self.names, *self.aliases])
        if expression.has(sp.zoo, sp.nan):
            raise InputError(
                f"{what} divides by zero in some cells. Choose those by `given` first."
            )
        top, bottom = sp.fraction(sp.together(expression))
        if sum(bool(symbols_in(factor)) for factor in sp.Mul.make_args(bottom)) > 1:
            top, bottom = sp.fraction(sp.cancel(expression))
        if not symbols_in(bottom):
            return Ratio(self._linear(top / bottom, what))
        return Ratio(self._linear(top, what), self._linear(bottom, what))

    def _linear(self, given: object, what: str) -> LinearForm:
        is_vector = not isinstance(given, str | sp.Expr | Mapping)
        form = to_linear_form(given, self.names if is_vector else self._known, what)
        if form.parameters:
            raise InputError(f"{what} has symbols as coefficients. Give numbers.")
        if not (named := [n for n in form.terms if n in self.aliases and n not in self.names]):
            return form
        own = LinearForm({n: a for n, a in form.terms.items() if n not in named}, form.constant)
        return sum((self.aliases[name].affine(form.terms[name]) for name in named), own)


def _relations(condition: sp.Basic) -> list[sp.Basic]:
    """In an order that does not change from run to run, as that of a set would."""
    return sorted(condition.atoms(sp.Rel), key=sp.default_sort_key)


def _without_kink(relation: sp.Basic) -> sp.Basic | None:
    """The relation by the two cases of an abs, a min or a max in it; None if it has none."""
    kinks = (n for n in sp.postorder_traversal(relation) if isinstance(n, sp.Abs | sp.Min | sp.Max))
    if (kink := next(kinks, None)) is None:
        return None
    first, *others = kink.args
    second = -first if isinstance(kink, sp.Abs) else kink.func(*others)
    is_first = first <= second if isinstance(kink, sp.Min) else first >= second
    cases = (relation.xreplace({kink: value}) for value in (first, second))
    return is_first & next(cases) | ~is_first & next(cases)
