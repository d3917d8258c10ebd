"""Points of parameter space that meet polynomial conditions, found by z3.

To z3 a constant is any point of a narrow window. Before a sign is taken, each coefficient that
could vanish in those windows is decided exactly. That is then one more fact, and the search for
chambers starts again.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial, reduce
from operator import mul
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq, fmpq_mpoly

from ...core.assumed import ANY, NONZERO, SIGNS, ZERO
from ...core.constants import precision_lock, rounded, sign
from ..conditions.field import Field, is_root
from ..conditions.logic import Logic
from ..conditions.reals import DIGITS, Reals, solver_lock
from .signs import Factor, Point, Signs

_BITS = 256


class LearnedError(Exception):
    """A point may break a relation between constants that was unknown when it was found."""


class Decider:
    """Knows what is assumed, that no denominator is zero, and that every root is real."""

    def __init__(self, over: Field, logic: Logic, divisors: Iterable[fmpq_mpoly]) -> None:
        self.field, self._logic, self._divisors = over, logic, list(divisors)
        self._generators = {name: g for name, g in over.generators.items() if g is not sp.I}
        self._gaps: dict[Factor, sp.Expr] = {}
        self._settled: set[Factor] = set()

    def find(
        self, within: Signs, outside: Sequence[Signs] = (), among: Sequence[Signs] = ()
    ) -> Point | None:
        """A point that meets `within`, none of `outside`, and one of `among` if there are any."""
        with solver_lock:
            reals = self._reals
            claims = [self._meets(within), *(reals.fails(self._meets(s)) for s in outside)]
            model = reals.solve(claims + ([reals.some(map(self._meets, among))] if among else []))
            if model is None:
                return None
            found = {name: reals.value(model, g) for name, g in self._generators.items()}
        values = {name: value for name, (value, _) in found.items()}
        is_exact = all(is_exact for _, is_exact in found.values()) and not self.field.constants
        return Point(self.field, values, None if is_exact else partial(self._sign, model, values))

    def conditions(self, point: Point, given: Signs) -> Signs:
        """What a point relied on. Of polynomials that must not all be zero, one is kept from it."""
        for group in point.not_all_zero:
            if any(map(self.field.is_number, group)):
                continue
            vanishing = {Factor.of(polynomial): ZERO for polynomial in group}
            if self._can_hold(given, point.relied_on, vanishing):
                # The best is one that is zero only where all are.
                here, order = (given, point.relied_on), sorted(vanishing)
                best = (f for f in order if not self._can_hold(*here, {f: ZERO}, but=vanishing))
                point.keep_zero_or_not(next(best, order[0]).polynomial)
        return point.relied_on

    def shortened(self, signs: Signs, given: Signs) -> Signs:
        """The conditions less those that follow from the rest and the given ones."""
        kept = {f: allowed for f, allowed in signs.items() if not given.get(f, ANY) <= allowed}
        for factor in sorted(kept, reverse=True):
            rest = {f: allowed for f, allowed in kept.items() if f != factor}
            if not self._can_hold(given, rest, but={factor: kept[factor]}):
                kept = rest
        return kept

    @cached_property
    def _reals(self) -> Reals:
        reals, generators = Reals(self._logic.work), self._generators.values()
        roots = (root for root in generators if is_root(root) and not root.is_number)
        divisors = (self._gap(Factor.of(d)) for d in self._divisors if not d.is_constant())
        # A first claim about each generator brings in the facts that define it.
        claims = [reals.claim(generator, ANY) for generator in generators]
        claims += [reals.claim(root.base, SIGNS[">="]) for root in roots]
        claims += [reals.claim(divisor, NONZERO) for divisor in divisors]
        reals.facts.append(reals.every([*claims, reals.meets(self._logic.given)]))
        return reals

    def _can_hold(self, *conditions: Signs, but: Signs | None = None) -> bool:
        with solver_lock:
            denied = [] if but is None else [self._reals.fails(self._meets(but))]
            return self._reals.solve([*map(self._meets, conditions), *denied]) is not None

    def _meets(self, signs: Signs) -> Any:
        claims = (self._reals.claim(self._gap(factor), own) for factor, own in signs.items())
        return self._reals.every(claims)

    def _gap(self, factor: Factor) -> sp.Expr:
        """Unevaluated, or sympy would make exp(k) exp(k) a generator of its own."""
        if factor not in self._gaps:
            names, terms = self.field.ring.names(), []
            for powers, weight in factor.polynomial.terms():
                own = (
                    self._generators[g]
                    for g, n in zip(names, powers, strict=True)
                    for _ in range(n)
                )
                terms.append(
                    sp.Mul(sp.Rational(int(weight.p), int(weight.q)), *own, evaluate=False)
                )
            self._gaps[factor] = sp.Add(*terms, evaluate=False)
        return self._gaps[factor]

    def _sign(self, model: Any, nearby: Mapping[str, fmpq], polynomial: fmpq_mpoly) -> int:
        """Most signs are plain from a ball, and z3 settles the rest in algebraic numbers."""
        self._settle_constants(polynomial)
        if side := _sign_of_ball(polynomial, nearby):
            return side
        with solver_lock:
            return self._reals.sign(model, self._gap(Factor.of(polynomial)))

    @cached_property
    def _middles(self) -> dict[str, fmpq]:
        middles = {n: rounded(self._generators[n], DIGITS + 10) for n in self.field.constants}
        return {name: fmpq(*middle.as_integer_ratio()) for name, middle in middles.items()}

    def _settle_constants(self, polynomial: fmpq_mpoly) -> None:
        field = self.field
        for _, weight in field.coefficients(polynomial, field.constants) if field.constants else ():
            if _sign_of_ball(weight, self._middles):
                continue
            factors = (Factor.of(factor) for factor, _ in weight.factor()[1])
            for factor in (f for f in factors if f not in self._settled):
                self._settled.add(factor)
                fact = {factor: frozenset({sign(field.expression(factor.polynomial))})}
                if self._can_hold(but=fact):
                    with solver_lock:
                        self._reals.facts.append(self._meets(fact))
                    raise LearnedError


def _sign_of_ball(polynomial: fmpq_mpoly, nearby: Mapping[str, fmpq]) -> int:
    """The sign throughout the windows around some values; 0 if it may change there."""
    with precision_lock, ctx.workprec(_BITS):
        values = (arb(nearby.get(name, 0)) for name in polynomial.context().names())
        balls = [value + (1 + abs(value)) * arb(0, 2 * 10.0**-DIGITS) for value in values]
        terms = (
            reduce(mul, (b for b, n in zip(balls, powers, strict=True) for _ in range(n)), arb(w))
            for powers, w in polynomial.terms()
        )
        total = sum(terms, arb(0))
        return (total > 0) - (total < 0)
