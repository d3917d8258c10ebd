"""Events: conditions on the signs of linear forms, and the convex cells that they fall into."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import sympy as sp

from ..errors import InfeasibleError, InputError, TooLargeError
from .linear import Constraint, LinearForm
from .scalars import Scalar

MOST_CELLS = 64

Restate = Callable[[LinearForm], LinearForm]
"""Gives a form in independent variables, with rational numbers. A fixed one has no terms."""


class Slab(NamedTuple):
    """`lower < form < upper`, where None is no bound."""

    form: LinearForm
    lower: Fraction | None = None
    upper: Fraction | None = None

    @property
    def row(self) -> Constraint:
        """As a constraint, which no conflict is forgiven with."""
        lower, upper = (None if end is None else end - self.form.constant for end in self[1:])
        return Constraint(self.form.terms, lower, upper, is_firm=True)

    def beyond(self, level: Fraction, side: int) -> "Slab | None":
        """Its part above a level for a positive side, or else below; None if there is none."""
        _, lower, upper = self
        if side > 0:
            lower = level if lower is None else max(lower, level)
        else:
            upper = level if upper is None else min(upper, level)
        is_empty = lower is not None and upper is not None and lower >= upper
        return None if is_empty else Slab(self.form, lower, upper)


Cell = tuple[Slab, ...]


class Direction(NamedTuple):
    """A form that varies, as `factor` x a sum that all its multiples share, plus `offset`."""

    key: tuple[tuple[str, Scalar], ...]
    factor: Fraction
    offset: Fraction

    @classmethod
    def of(cls, restated: LinearForm) -> "Direction":
        """Of a form in independent variables."""
        terms = sorted(restated.terms.items())
        factor = terms[0][1]
        return cls(tuple((name, a / factor) for name, a in terms), factor, restated.constant)

    def unit(self, form: LinearForm) -> LinearForm:
        """The shared sum, in the variables of the form that this is the direction of."""
        return form.affine(1 / self.factor, -self.offset / self.factor)


@dataclass(frozen=True)
class Event:
    """`condition` compares with zero some symbols, each of which stands for one of the `forms`.

    The forms come in the order in which they are best decided.
    """

    condition: sp.Basic
    forms: Mapping[sp.Symbol, LinearForm]
    text: str = ""

    @classmethod
    def all_positive(cls, *forms: LinearForm) -> "Event":
        """The event that each of some forms is above zero."""
        named = {sp.Dummy(): form for form in forms}
        return cls(sp.And(*(symbol > 0 for symbol in named)), named)

    def holds(self, signs: Sequence[int]) -> bool:
        """Whether it holds where the forms have these signs."""
        return bool(self.condition.xreplace(dict(zip(self.forms, map(sp.S, signs), strict=True))))

    def cells(self, restate: Restate) -> list[Cell]:
        """Disjoint convex parts that make up the event, but for their walls, which weigh nothing.

        Only a fixed form can be zero for a share of the population, so it alone has three signs.
        """
        condition, varying = self.condition, {}
        for symbol, form in self.forms.items():
            if (restated := restate(form)).terms:
                varying[symbol] = Direction.of(restated)
            else:
                condition = condition.xreplace({symbol: sp.S(restated.constant)})
        cells = list(islice(self._split(condition, varying, {}), MOST_CELLS + 1))
        if len(cells) > MOST_CELLS:
            raise TooLargeError(
                f"The event {self.text} falls into more than {MOST_CELLS} convex parts. "
                'Simplify it, or use method="sample".'
            )
        return cells

    def unmet(self) -> InfeasibleError:
        """The error for a subpopulation that is empty."""
        return InfeasibleError(
            f"No cell meets the event {self.text}: it has probability zero. Widen it; in place of "
            "an equality, give an interval."
        )

    def _split(
        self, condition: sp.Basic, varying: Mapping[sp.Symbol, Direction], slabs: dict[tuple, Slab]
    ) -> Iterator[Cell]:
        if (symbol := next((s for s in varying if condition.has(s)), None)) is None:
            yield from [tuple(slabs.values())] * bool(condition)
            return
        key, factor, offset = direction = varying[symbol]
        slab = slabs.get(key) or Slab(direction.unit(self.forms[symbol]))
        below, above = (condition.xreplace({symbol: sp.S(side)}) for side in (-1, 1))
        if below == above:
            yield from self._split(above, varying, slabs)
            return
        for side, rest in ((-1, below), (1, above)):
            if part := slab.beyond(-offset / factor, side if factor > 0 else -side):
                yield from self._split(rest, varying, {**slabs, key: part})


def to_condition(event: object) -> sp.Basic:
    """Check relations joined by And, Or and Not; a list stands for And."""
    if isinstance(event, list | tuple):
        return sp.And(*map(to_condition, event))
    if event is False:
        raise InputError(
            "The event is Python's False, which is what `a == b` gives for sympy expressions. "
            "Write an equality as sympy.Eq(a, b)."
        )
    if event is True:
        return sp.true
    if isinstance(event, sp.Contains) and hasattr(event.args[1], "as_relational"):
        return event.args[1].as_relational(event.args[0])
    if isinstance(event, sp.logic.boolalg.BooleanFunction):
        return event.func(*map(to_condition, event.args))
    if not isinstance(event, sp.Rel | sp.logic.boolalg.BooleanAtom):
        raise InputError(
            f"{event!r} is not an event. Give sympy relations such as x + y <= 1, joined by &, | "
            "and ~."
        )
    return event
