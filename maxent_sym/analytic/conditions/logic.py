"""Conditions in their one spelling, and whether they can hold under the assumptions."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import sympy as sp
from flint import fmpq_mpoly

from ...core.assumed import ANY, NONZERO, SIGNS, ZERO, Assumed
from ...core.constants import sign
from ...core.symbols import symbols_in
from ...errors import InputError
from ..geometry.budget import Work
from .field import Field
from .line import Line
from .where import ALWAYS, NEVER, Where, both, clash, opposite

if TYPE_CHECKING:
    from .reals import Reals

_Answer = TypeVar("_Answer")

# A question that is left open only makes a formula longer, so it gets a small share of the budget.
_EFFORT, _MOST_LEFT_OPEN = 0.01, 2
# In tableau entries.
_GAP_COST = 1000


class Logic:
    """Every symbol is real, and meets its own assumptions and the stated ones."""

    def __init__(self, assumptions: Sequence[sp.Basic], work: Work) -> None:
        self.assumptions, self.work, self._assumed = assumptions, work, Assumed(assumptions)
        self._spelled: dict[tuple[sp.Expr, frozenset[int]], Where] = {}
        self._answers: dict[frozenset, bool] = {}
        self.left_open = 0

    def where(self, gap: sp.Expr, allowed: frozenset[int]) -> Where:
        """Where a gap has one of some signs. A complex one can only be zero or not."""
        if (gap, allowed) not in self._spelled:
            self.work.spend(_GAP_COST)
            self._spelled[gap, allowed] = _spelled(gap, allowed, self._assumed)
        return self._spelled[gap, allowed]

    @cached_property
    def given(self) -> Where:
        """The stated assumptions."""
        return both(
            *(
                _spelled(r.lhs - r.rhs, SIGNS[r.rel_op], Assumed(()))
                if isinstance(r, sp.Rel)
                else (ALWAYS if r else NEVER)
                for r in self.assumptions
            )
        )

    def allows(
        self, within: Where, among: Sequence[Where] | None = None, outside: Sequence[Where] = ()
    ) -> bool:
        """Whether a point may meet `within`, one of `among` and none of `outside`.

        False is proved. True may only mean that nothing rules it out.
        """
        if not all(within.values()) or not all(self.given.values()):
            return False
        outside = [other for other in outside if not clash(other, within)]
        if among is not None:
            among = [other for other in among if not clash(other, within)]
            return bool(among) and self._ask(within, among, outside)
        if outside:
            return self._ask(within, [ALWAYS], outside)
        if (key := frozenset(within.items())) not in self._answers:
            self._answers[key] = self._ask(within, [ALWAYS], ())
        return self._answers[key]

    def has_witness(self, where: Where) -> bool:
        """Whether a condition provably holds somewhere, though its constants may be related."""
        where = both(self._related(symbols := _symbols([where])), where)
        if not symbols or Line.of([where]):
            return self.allows(where)
        from .reals import UndecidedError, solver_lock

        with solver_lock, suppress(UndecidedError, InputError):
            if (model := self._reals.solve([self._reals.meets(where)], _EFFORT)) is not None:
                found = {s: self._reals.value(model, s)[0] for s in _symbols([where])}
                point = {s: sp.Rational(int(v.p), int(v.q)) for s, v in found.items()}
                return all(sign(gap.xreplace(point)) in signs for gap, signs in where.items())
        return False

    def shortest(self, where: Where) -> Where:
        """A condition less the relations that follow from the others."""
        for gap, allowed in [*where.items()]:
            rest = {other: signs for other, signs in where.items() if other != gap}
            where = where if self.allows({**rest, gap: ANY - allowed}) else rest
        return where

    def explore(
        self, compute: Callable[[Callable[[sp.Expr], int]], _Answer], given: Where = ALWAYS
    ) -> Iterator[tuple[_Answer, Where]]:
        """Each answer of a computation that asks for signs, and where it is the answer."""
        waiting = [given]
        while waiting:
            here = waiting.pop()

            def sign_here(gap: sp.Expr) -> int:
                nonlocal here
                if gap.is_number:
                    return sign(gap)
                sides = {s: both(here, self.where(gap, frozenset({s}))) for s in (1, -1, 0)}
                first, *others = [s for s, where in sides.items() if self.allows(where)] or [0]
                waiting.extend(sides[side] for side in others)
                here = sides[first] if others else here
                return first

            answer = compute(sign_here)
            yield answer, here

    def line(self, conditions: Sequence[Where]) -> tuple[Line, Where] | None:
        """The axis of conditions that have one symbol, and what is assumed of that alone."""
        if len(symbols := _symbols(conditions)) != 1:
            return None
        own = {
            g: s for g, s in self.given.items() if symbols_in(g) == symbols and Line.of([{g: s}])
        }
        return (line, own) if (line := Line.of([*conditions, own])) else None

    def _ask(self, within: Where, among: Sequence[Where], outside: Sequence[Where]) -> bool:
        conditions = [within, *among, *outside]
        if not any(conditions):
            return not outside
        related = self._related(_symbols(conditions))
        if line := Line.of([*conditions, related]):
            met = set().union(*(line.places(related, within, other) for other in among))
            return bool(met.difference(*map(line.places, outside)))
        if self.left_open >= _MOST_LEFT_OPEN:
            return True
        from .reals import UndecidedError, solver_lock  # z3 is slow to import

        with solver_lock:
            try:
                reals = self._reals
                claims = [reals.meets(both(related, within)), reals.some(map(reals.meets, among))]
                claims += [reals.fails(reals.meets(other)) for other in outside]
                return reals.solve(claims, _EFFORT) is not None
            except UndecidedError:
                self.left_open += 1
                return True

    def _related(self, symbols: set[sp.Symbol]) -> Where:
        """The assumptions that bear on some symbols, if only through others."""
        found = {g: self.given[g] for g, own in self._symbols_of_given.items() if own & symbols}
        more = _symbols([found])
        return found if more <= symbols else self._related(symbols | more)

    @cached_property
    def _symbols_of_given(self) -> dict[sp.Expr, set[sp.Symbol]]:
        return {gap: symbols_in(gap) for gap in self.given}

    @cached_property
    def _reals(self) -> "Reals":
        from .reals import Reals

        return Reals(self.work)


def _symbols(conditions: Iterable[Where]) -> set[sp.Symbol]:
    return symbols_in([*{gap for condition in conditions for gap in condition}])


def _spelled(gap: sp.Expr, allowed: frozenset[int], assumed: Assumed) -> Where:
    """As a product of irreducible polynomials, less those whose sign is plain."""
    if gap.is_number and not gap.has(sp.I):
        return ALWAYS if sign(gap) in allowed else NEVER
    field = Field([gap])
    ratio = field.ratio(gap)
    real, imaginary = (_without_zeros(part, field) for part in field.real_and_imaginary(ratio.top))
    if sp.I in field.generators.values():
        parts = [field.expression(part) for part in (real, imaginary) if part != 0]
        if allowed == ZERO:
            return both(*(_spelled(part, ZERO, assumed) for part in parts))
        if allowed != NONZERO:
            raise InputError(f"{gap} must be real, as its sign matters. Give a real value.")
        return _spelled(sp.Add(*(part**2 for part in parts)), NONZERO, assumed)
    side, powers, divisors = 1, dict[sp.Expr, int](), dict[sp.Expr, frozenset[int]]()
    for polynomial, is_divisor in ((real, False), (ratio.bottom, True)):
        content, factors = polynomial.factor()
        side *= (content > 0) - (content < 0)
        for factor, power in ((field.expression(f), int(n)) for f, n in factors):
            if len(signs := assumed.signs(factor) - (ZERO if is_divisor else frozenset())) == 1:
                side *= min(signs) ** power
                continue
            divisors |= {factor: NONZERO} if is_divisor else {}
            if not is_divisor or (power % 2 and allowed not in (ZERO, NONZERO)):
                powers[factor] = 2 - power % 2
    if not side or not powers:
        return divisors if side in allowed else NEVER
    return both(divisors, _of_product(powers, allowed if side > 0 else opposite(allowed), assumed))


def _of_product(powers: Mapping[sp.Expr, int], allowed: frozenset[int], assumed: Assumed) -> Where:
    if allowed == NONZERO:
        return dict.fromkeys(powers, NONZERO)
    if allowed == ZERO:
        powers = dict.fromkeys(powers, 1)
    if set(powers.values()) == {2}:
        squares = frozenset(side for side in ANY if side**2 in allowed)
        return _of_product(dict.fromkeys(powers, 1), squares, assumed)
    product = sp.Mul(*(factor**power for factor, power in powers.items()))
    if not (possible := assumed.signs(product)) & allowed:
        return NEVER
    return ALWAYS if possible <= allowed else {product: allowed}


def _without_zeros(polynomial: fmpq_mpoly, field: Field) -> fmpq_mpoly:
    """Less the terms whose constants cancel, as log(4) and 2 log(2) do."""
    if not field.constants:
        return polynomial
    terms = field.coefficients(polynomial, field.constants)
    return sum((m * weight for m, weight in terms if sign(field.expression(weight))), 0 * field.one)
