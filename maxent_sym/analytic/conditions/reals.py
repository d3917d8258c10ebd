"""Questions about real numbers, put to z3 within the budget. Nothing else imports z3."""

import time
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import mul
from threading import RLock
from typing import Any

import sympy as sp
import z3
from flint import fmpq

from ...core.assumed import ANY, ZERO, Assumed, own_signs
from ...core.constants import is_algebraic, rounded
from ...core.symbols import SYMBOLS
from ...errors import TooLargeError
from ..geometry.budget import Work
from .field import as_power, is_root

DIGITS = 40
"""A constant is some point of a window this narrow; and an algebraic one is exactly itself."""

# In tableau entries.
_QUESTION_COST, _STEP_COST = 5000, 0.25
# z3 does not count the steps of some algebra, so only the clock can end those.
_ENTRIES_A_SECOND, _SLOW_SECONDS = 2_000_000, 1
_MOST_STEPS = 20_000_000
_HIGHEST_DEGREE = 200

solver_lock = RLock()
"""To be held while anything that `Reals` returns is in use: z3 crashes on a second thread."""


class UndecidedError(TooLargeError):
    """The solver gave no answer."""


class Reals:
    """Each generator is a variable, with all that is known to be true of it in `facts`."""

    def __init__(self, work: Work) -> None:
        self._work, self._context = work, z3.Context()
        # The garbage collector may free a term on any thread.
        z3.Z3_enable_concurrent_dec_ref(self._context.ref())
        self.facts: list[Any] = []
        self._is_linear, self._steps = True, 0
        self._terms: dict[sp.Expr, Any] = {}
        self._claims: dict[tuple[sp.Expr, frozenset[int]], Any] = {}

    def meets(self, condition: Any) -> Any:
        """The claim that each gap of a condition has one of its signs."""
        return self.every(self.claim(gap, allowed) for gap, allowed in condition.items())

    def every(self, claims: Iterable[Any]) -> Any:
        """The conjunction."""
        return z3.And(*claims, self._context)

    def some(self, claims: Iterable[Any]) -> Any:
        """The disjunction."""
        return z3.Or(*claims, self._context)

    def fails(self, claim: Any) -> Any:
        """The negation."""
        return z3.Not(claim)

    def claim(self, gap: sp.Expr, allowed: frozenset[int]) -> Any:
        """That a gap has one of some signs."""
        if (gap, allowed) not in self._claims:
            term = self._term(gap)
            cases = {-1: term.__lt__, 0: term.__eq__, 1: term.__gt__}
            self._claims[gap, allowed] = (
                z3.Not(cases[min(ANY - allowed)](0))
                if len(allowed) == 2
                else self.some(cases[side](0) for side in allowed)
            )
        return self._claims[gap, allowed]

    def solve(self, claims: Sequence[Any], effort: float = 1) -> Any:
        """A model of the facts and some claims, or None. Less `effort` gives up sooner."""
        work, context = self._work, self._context
        work.spend(_QUESTION_COST)
        solver = (
            z3.SimpleSolver(context)
            if self._is_linear
            else z3.Tactic("qfnra-nlsat", context).solver()
        )
        left = min(work.limit - work.spent, _MOST_STEPS * 50) * effort
        solver.set(
            rlimit=int(min(_MOST_STEPS * effort, left / _STEP_COST)) + 1,
            timeout=int(1000 * max(left / _ENTRIES_A_SECOND, 2 * _SLOW_SECONDS)),
        )
        solver.add(self.every([*self.facts, *claims]))
        start, verdict = time.thread_time(), solver.check()
        seconds, before = time.thread_time() - start, self._steps
        self._steps = solver.statistics().get_key_value("rlimit count")
        work.spend(int((self._steps - before) * _STEP_COST))
        work.spend(int(seconds * _ENTRIES_A_SECOND) if seconds > _SLOW_SECONDS else 0)
        if verdict == z3.unknown:
            if "interrupted" in solver.reason_unknown():
                raise KeyboardInterrupt
            raise UndecidedError(
                "The solver gave no answer about the conditions on the parameters. Give some of "
                "them values, assume more of them, or ask for one chamber with near=."
            )
        return solver.model() if verdict == z3.sat else None

    def value(self, model: Any, generator: sp.Expr) -> tuple[fmpq, bool]:
        """A generator in a model, to `DIGITS` places, and whether that is exact."""
        found = model.eval(self._term(generator), model_completion=True)
        is_exact = z3.is_rational_value(found)
        nearby = found if is_exact else found.approx(DIGITS)
        return fmpq(*nearby.as_fraction().as_integer_ratio()), is_exact

    def sign(self, model: Any, gap: sp.Expr) -> int:
        """The sign in a model."""
        claims = (self.claim(gap, frozenset({side})) for side in (1, -1))
        above, below = (z3.is_true(model.eval(c, model_completion=True)) for c in claims)
        return above - below

    def _term(self, value: sp.Expr) -> Any:
        if value not in self._terms:
            self._terms[value] = self._new_term(value)
        return self._terms[value]

    def _new_term(self, value: sp.Expr) -> Any:
        if value.is_Rational:
            return z3.RealVal(str(value), self._context)
        if value.is_Add:
            return z3.Sum([*map(self._term, value.args)])
        if value.is_Mul:
            self._is_linear &= len(value.args) == 2 and value.args[0].is_Rational
            return reduce(mul, map(self._term, value.args))
        base, power = as_power(value)
        if base != value and power > 0:
            return self._power(self._term(base), power)
        variable = self._terms[value] = z3.FreshReal("g", self._context)
        self.facts += self._facts(value, variable)
        return variable

    def _power(self, term: Any, power: int) -> Any:
        if power > _HIGHEST_DEGREE:
            raise UndecidedError(f"A condition has a power or a root of degree {power}. Lower it.")
        self._is_linear &= power == 1
        return reduce(mul, [term] * power)

    def _facts(self, value: sp.Expr, variable: Any) -> Iterator[Any]:
        """What defines a generator, where it has a real value."""
        if value.is_number:
            yield from self._number_facts(value, variable)
        elif isinstance(value, SYMBOLS):
            yield self.claim(value, own_signs(value))
        elif value.is_Pow and value.exp.is_Rational and value.exp < 0:
            self._is_linear, divisor = False, value.base**-value.exp
            yield self.some([self.claim(divisor, ZERO), variable * self._term(divisor) == 1])
        elif is_root(value):
            base, power = self._term(value.base), self._power(variable, value.exp.q)
            yield z3.Implies(base >= 0, z3.And(variable >= 0, power == base))
        elif isinstance(value, sp.Abs | sp.Max | sp.Min) and all(map(_is_real, value.args)):
            choices = [*map(self._term, value.args)]
            choices += [-choices[0]] if isinstance(value, sp.Abs) else []
            side = -1 if isinstance(value, sp.Min) else 1
            yield self.every(side * variable >= side * choice for choice in choices)
            yield self.some(variable == choice for choice in choices)
        elif isinstance(value, sp.exp | sp.cosh) and _is_real(value.args[0]):
            yield variable > 0
        else:
            yield self.claim(value, own_signs(value))

    def _number_facts(self, number: sp.Expr, variable: Any) -> Iterator[Any]:
        middle = rounded(number, DIGITS + 10)
        for side in (-1, 1):
            end = z3.RealVal(str(middle + side * abs(middle) / 10**DIGITS), self._context)
            yield side * variable <= side * end
        if is_algebraic(number) and sp.count_ops(number) < DIGITS // 4:
            self._is_linear = False
            weights = sp.minimal_polynomial(number, polys=True).all_coeffs()
            yield reduce(lambda total, c: total * variable + int(c), weights, 0 * variable) == 0


def _is_real(value: sp.Expr) -> bool:
    return bool(Assumed(()).with_signs(value).is_real)
