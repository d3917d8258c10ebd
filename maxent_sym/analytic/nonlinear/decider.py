"""Exact decisions about polynomial conditions, by z3's nonlinear real arithmetic."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from operator import mul
from typing import Any

import sympy as sp
import z3
from flint import arb, fmpq, fmpq_mpoly

from ...core.scalars import to_scalar, to_sympy
from ...errors import TooLargeError
from ..geometry.budget import Work
from ..parametric.parameter_terms import approximate
from .field import Field, is_algebraic
from .signs import ANY, Factor, Point, Signs

# In tableau entries.
_QUESTION_COST = 5000
_MOST_STEPS = 20_000_000
# z3 does not count the steps of some algebra, so only the clock can end those.
_MOST_MILLISECONDS = 60_000
_DIGITS = 40


class Decider:
    """Knows what is assumed, what defines each root, and that no denominator is zero."""

    def __init__(
        self,
        over: Field,
        assumptions: Sequence[sp.Basic],
        divisors: Iterable[fmpq_mpoly],
        work: Work,
    ) -> None:
        self.field, self._work, self._context = over, work, z3.Context()
        self._variables = {
            name: z3.Real(name, self._context)
            for name, g in over.generators.items()
            if g is not sp.I
        }
        self._terms: dict[Factor, Any] = {}
        self._conditions: dict[tuple[Factor, frozenset[int]], Any] = {}
        self._given = [
            *(fact for name in self._variables for fact in self._facts(name)),
            *map(self._relation, assumptions),
            *(self._term(divisor) != 0 for divisor in divisors if not divisor.is_constant()),
        ]

    def find(
        self, within: Signs, outside: Sequence[Signs] = (), among: Sequence[Signs] = ()
    ) -> Point | None:
        """A point that meets `within`, none of `outside`, and one of `among` if there are any."""
        facts = [self._all(within), *(z3.Not(self._all(signs)) for signs in outside)]
        return self._solve(facts + ([z3.Or(*map(self._all, among))] if among else []))

    def at(self, values: Mapping[sp.Symbol, sp.Expr]) -> Point | None:
        """The point with these values of the symbols; None if it breaks an assumption."""
        return self._solve(
            [
                fact
                for name, variable in self._variables.items()
                if (value := self.field.generators[name].xreplace(values)).is_number
                for fact in self._equal(variable, to_sympy(to_scalar(value, "In near=, a term")))
            ]
        )

    def conditions(self, point: Point, given: Signs) -> Signs:
        """What a point relied on. Of polynomials that must not all be zero, one is kept from it."""
        for group in point.not_all_zero:
            vanish = [self._term(polynomial) == 0 for polynomial in group]
            here = [self._all(given), self._all(point.relied_on)]
            if self._solve([*here, *vanish]):
                # The best is one that is zero only where all are.
                order = sorted(range(len(group)), key=lambda i: Factor.of(group[i]))
                others = z3.Not(z3.And(*vanish))
                best = (i for i in order if not self._solve([*here, vanish[i], others]))
                point.keep_zero_or_not(group[next(best, order[0])])
        return point.relied_on

    def shortened(self, signs: Signs, given: Signs) -> Signs:
        """The conditions less those that follow from the rest and the given ones."""
        kept = {f: allowed for f, allowed in signs.items() if not given.get(f, ANY) <= allowed}
        for factor in sorted(kept, reverse=True):
            rest = {f: allowed for f, allowed in kept.items() if f != factor}
            facts = [self._all(given), self._all(rest), z3.Not(self._one(factor, kept[factor]))]
            if self._solve(facts) is None:
                kept = rest
        return kept

    def _solve(self, facts: Sequence[Any]) -> Point | None:
        self._work.spend(_QUESTION_COST)
        solver = z3.Tactic("qfnra-nlsat", self._context).solver()
        solver.set(rlimit=_MOST_STEPS, timeout=_MOST_MILLISECONDS)
        solver.add(*self._given, *facts)
        if (verdict := solver.check()) == z3.unknown:
            if "interrupted" in solver.reason_unknown():
                raise KeyboardInterrupt
            raise TooLargeError(
                "The solver gave no answer about the conditions on the parameters. Give some of "
                "them values, assume more of them, or ask for one chamber with near=."
            )
        if verdict == z3.unsat:
            return None
        model = solver.model()
        found = {name: model.eval(v, model_completion=True) for name, v in self._variables.items()}
        is_exact = all(map(z3.is_rational_value, found.values()))
        nearby = {
            name: v if z3.is_rational_value(v) else v.approx(_DIGITS) for name, v in found.items()
        }
        values = {name: fmpq(*v.as_fraction().as_integer_ratio()) for name, v in nearby.items()}
        return Point(self.field, values, None if is_exact else partial(self._sign, model, values))

    def _sign(self, model: Any, nearby: Mapping[str, fmpq], polynomial: fmpq_mpoly) -> int:
        """Most signs are plain from a ball, and z3 settles the rest in algebraic numbers."""
        balls = [arb(nearby.get(name, 0), 10.0**-_DIGITS) for name in self.field.ring.names()]
        terms = (
            reduce(
                mul,
                (ball ** int(n) for ball, n in zip(balls, powers, strict=True) if n),
                arb(weight),
            )
            for powers, weight in polynomial.terms()
        )
        if not (value := sum(terms, arb(0))).contains(0):
            return 1 if value > 0 else -1
        term = self._term(polynomial)
        above, below = (
            z3.is_true(model.eval(c, model_completion=True)) for c in (term > 0, term < 0)
        )
        return above - below

    def _all(self, signs: Signs) -> Any:
        return z3.And(
            *(self._one(factor, allowed) for factor, allowed in signs.items()), self._context
        )

    def _one(self, factor: Factor, allowed: frozenset[int]) -> Any:
        if (factor, allowed) not in self._conditions:
            if factor not in self._terms:
                self._terms[factor] = self._term(factor.polynomial)
            term = self._terms[factor]
            cases = {-1: term < 0, 0: term == 0, 1: term > 0}
            if len(allowed) == 2:
                self._conditions[factor, allowed] = z3.Not(cases[min(ANY - allowed)])
            else:
                self._conditions[factor, allowed] = z3.Or(
                    *(cases[s] for s in allowed), self._context
                )
        return self._conditions[factor, allowed]

    def _term(self, polynomial: fmpq_mpoly) -> Any:
        names = self.field.ring.names()
        monomials = [
            reduce(
                mul,
                (
                    self._variables[name]
                    for name, n in zip(names, powers, strict=True)
                    for _ in range(n)
                ),
                z3.RealVal(str(weight), self._context),
            )
            for powers, weight in polynomial.terms()
        ]
        return z3.Sum(monomials) if monomials else z3.RealVal(0, self._context)

    def _relation(self, relation: sp.Basic) -> Any:
        if not isinstance(relation, sp.Rel):
            return z3.BoolVal(bool(relation), self._context)
        gap = self.field.ratio(relation.lhs - relation.rhs)
        term = self._term(gap.top * gap.bottom)
        cases = {"<": term < 0, "<=": term <= 0, ">": term > 0, ">=": term >= 0}
        return (cases | {"==": term == 0, "!=": term != 0})[relation.rel_op]

    def _facts(self, name: str) -> Iterator[Any]:
        generator, variable = self.field.generators[name], self._variables[name]
        if generator.is_number:
            yield from self._equal(variable, generator)
            return
        for fact, is_known in (
            (variable >= 0, generator.is_nonnegative),
            (variable <= 0, generator.is_nonpositive),
            (variable != 0, generator.is_zero is False),
        ):
            yield from [fact] if is_known else []
        if generator.is_Pow and generator.exp.is_Rational:
            base = self.field.ratio(generator.base)
            power = self.field.generator(name) ** int(generator.exp.q)
            yield from (variable >= 0, self._term(power * base.bottom - base.top) == 0)

    def _equal(self, variable: Any, number: sp.Expr) -> Iterator[Any]:
        """An algebraic number is the one root in a narrow window; any other, some point of it."""
        middle = (
            approximate(number, _DIGITS + 10) if not number.is_Rational else Fraction(str(number))
        )
        margin = 0 if number.is_Rational else abs(middle) / 10**_DIGITS
        low, high = (z3.RealVal(str(middle + side * margin), self._context) for side in (-1, 1))
        yield from (variable >= low, variable <= high)
        if not number.is_Rational and is_algebraic(number):
            coefficients = sp.minimal_polynomial(number, polys=True).all_coeffs()
            yield (
                reduce(lambda total, c: total * variable + int(c), coefficients, 0 * variable) == 0
            )
