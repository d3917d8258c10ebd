"""Numbers from a parametric problem, to any number of digits, without its formulas."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import mpmath
import sympy as sp
from flint import arb, ctx

from ...core.constants import rounded
from ...core.linear import Constraint
from ...core.problem import Problem
from ...core.scalars import Number, Scalar, is_whole, to_extended, to_scalar, to_sympy
from ...core.symbols import name_of, symbols_in
from ...errors import ConvergenceError, InputError, UnboundedError, listing
from ..brion.certified import to_mpf
from ..brion.rational_region import ONE, Polynomial, product, total
from ..conditions.logic import Logic
from ..exact import ExactFamily
from ..geometry.budget import Work
from ..parametric.parameter_terms import approximate, map_coefficients
from ..structure.integrals import Integrals
from ..symbolic.engines import formulas_of
from ..symbolic.exponential_sums import Integrand

MOST_DIGITS = 100_000

_GUARD_DIGITS = 30
_ROUNDINGS = 6
KEPT_FAMILIES = 16
# Past this precision, look for terms that cancel exactly.
_SUSPECT_BITS = 2048

Values = Mapping[sp.Symbol | str, Number]


class Evaluator:
    """Substitutes the parameters and integrates. The cones of recent values are kept."""

    def __init__(self, problem: Problem, max_work: float, is_polytope: bool = True) -> None:
        """`is_polytope` says that the region is bounded and has rational coefficients."""
        self._is_polytope = is_polytope
        self._problem, self._max_work = problem, max_work
        self._families: dict[tuple, ExactFamily] = {}

    def mean(self, integrand: Integrand, beta: Number, given: Values, digits: int) -> mpmath.mpf:
        """The mean of a polynomial."""
        symbols = symbols_in(*integrand.values())
        values = self._read(given, symbols)
        weights = {monomial: substituted(weight, values) for monomial, weight in integrand.items()}

        if not self._has_cones(values):
            return self._by_formula(weights, beta, values, digits)

        def ball(integrals: Integrals, tilt: Fraction, rounding: int) -> Callable[[], arb]:
            rows = integrals.hull.embedding
            polynomial = total(
                product([(rows[name], n) for name, n in monomial], approximate(weight, rounding))
                for monomial, weight in weights.items()
            )
            above, below = (_Integral(integrals, part, tilt) for part in (polynomial, ONE))
            return lambda: above.ball() / below.ball()

        return self._evaluate(ball, beta, values, digits, [*weights.values()])

    def log_z(self, beta: Number, given: Values, digits: int) -> mpmath.mpf:
        """ln Z."""
        values = self._read(given, set())
        if isinstance(tilt := to_tilt(beta), float):
            return mpmath.mpf(self.family(values).limit(tilt).statistics.log_z())

        if not self._has_cones(values):
            return self._by_formula(None, beta, values, digits)

        def ball(integrals: Integrals, tilt: Fraction, rounding: int) -> Callable[[], arb]:
            z = _Integral(integrals, ONE, tilt)
            return lambda: z.ball().log()

        return self._evaluate(ball, beta, values, digits, [])

    def family(self, values: Mapping[str, Scalar], rounding: int = _GUARD_DIGITS) -> ExactFamily:
        """The problem at some values, with irrational constants rounded to so many digits."""
        region = self._problem.region
        used = {
            name_of(s): values[name_of(s)]
            for s in (*region.parameters, *self._problem.objective.parameters)
        }
        key = (*sorted(used.items()), rounding if self._has_irrationals(values) else 0)
        if key not in self._families:
            if len(self._families) >= KEPT_FAMILIES:
                del self._families[next(iter(self._families))]
            self._families[key] = ExactFamily(self._at(values), self._max_work, rounding)
        return self._families[key]

    def _at(self, values: Mapping[str, Scalar], *rows: Constraint) -> Problem:
        region = self._problem.region.with_rows(*rows)
        objective = map_coefficients(self._problem.objective, partial(substituted, values=values))
        return Problem(region.subs({s: values[name_of(s)] for s in region.parameters}), objective)

    def _has_cones(self, values: Mapping[str, Scalar]) -> bool:
        """Whether the region is then one for ball arithmetic: bounded, with rational edges."""
        if self._is_polytope:
            return True
        if not self._at(values).region.has_rational_coefficients:
            return False
        try:
            return bool(self.family(values))
        except UnboundedError:
            return False

    def _by_formula(
        self, integrand: Integrand | None, beta: Number, values: Mapping[str, Scalar], digits: int
    ) -> mpmath.mpf:
        """A mean, or ln Z, from its closed form in ball arithmetic."""
        problem, tilt, digits = self._at(values), to_tilt(beta), to_digits(digits)
        if isinstance(tilt, float):
            problem = replace(problem, objective=problem.objective.affine(1 if tilt > 0 else -1))
        strength = sp.S.One if isinstance(tilt, float) else to_sympy(tilt)
        formulas = formulas_of(problem, strength, Logic((), Work(self._max_work)))
        (cell,) = formulas.cells
        if integrand is None:
            formula = sp.log(formulas.integral(formulas.pieces(cell)[0]))
        elif isinstance(tilt, float):
            ((formula, _),) = formulas.limit_cases(cell, integrand, correction=False)
        else:
            formula = formulas.mean(formulas.pieces(cell)[0], integrand)
        with mpmath.workdps(digits + 3):
            return mpmath.mpmathify(rounded(formula, digits + 3))

    def _evaluate(
        self,
        ball: Callable[[Integrals, Fraction, int], Callable[[], arb]],
        beta: Number,
        values: Mapping[str, Scalar],
        digits: int,
        constants: list[Scalar],
    ) -> mpmath.mpf:
        """Certified for rational input. Irrationals are refined until that changes nothing."""
        tilt, previous, digits = to_tilt(beta), None, to_digits(digits)
        is_rounded = self._has_irrationals(values) or any(
            isinstance(c, sp.Expr) for c in (tilt, *constants)
        )
        for rounding in ((digits + _GUARD_DIGITS) << n for n in range(_ROUNDINGS)):
            family = self.family(values, rounding)
            if isinstance(tilt, float):
                integrals, rate = family.optimal_face(tilt).integrals, Fraction(0)
            else:
                integrals, rate = family.integrals, approximate(tilt, rounding)
            value = to_mpf(ball(integrals, rate, rounding), digits, integrals.is_limited())
            if not is_rounded or (previous is not None and _agree(value, previous, digits)):
                return value
            previous = value
        raise ConvergenceError(
            "The result keeps changing as the irrational constants are refined, so it is probably "
            "zero. Substitute them into the formula to see."
        )

    def _has_irrationals(self, values: Mapping[str, Scalar]) -> bool:
        objective, rows = self._problem.objective, self._problem.region.rows
        scalars = [
            *objective.terms.values(),
            objective.constant,
            *(b for r in rows for b in (r.lower, r.upper)),
        ]
        by_symbol = (_replaced(s, values) for s in scalars if isinstance(s, sp.Expr))
        return any(value.is_finite and not value.is_Rational for value in by_symbol)

    def _read(self, given: Values, more: set[sp.Symbol]) -> dict[str, Scalar]:
        problem = self._problem
        names = sorted(
            {name_of(s) for s in (*problem.region.parameters, *problem.objective.parameters, *more)}
        )
        values = {
            name_of(key): to_scalar(value, f"The parameter {key}") for key, value in given.items()
        }
        for name in values:
            if name not in names:
                raise InputError.unknown("parameter", name, names)
        if missing := [n for n in names if n not in values or to_sympy(values[n]).free_symbols]:
            raise InputError(f"Give a number for {listing(missing)} in `parameters`.")
        return values


class _Integral:
    """An integral as a ball. A ball can never show that terms cancel exactly, but rationals can."""

    def __init__(self, integrals: Integrals, integrand: Polynomial, beta: Fraction) -> None:
        self._rough = partial(integrals.ball, integrand, beta)
        self._exact = cache(partial(integrals.exact, integrand, beta))

    def ball(self) -> arb:
        rough = self._rough()
        if ctx.prec <= _SUSPECT_BITS or not (rough.contains(0) or rough.contains(1)):
            return rough
        return sum(
            (weight * arb(exponent).exp() for exponent, weight in self._exact().items()), arb(0)
        )


def to_digits(digits: object) -> int:
    """Read a number of digits."""
    if not is_whole(digits) or not 1 <= digits <= MOST_DIGITS:
        raise InputError(f"digits is {digits!r}; give a whole number from 1 to {MOST_DIGITS}.")
    return int(digits)


def to_tilt(beta: Number) -> Scalar | float:
    """Read beta. Only an infinite one is a float."""
    if isinstance(beta, sp.Expr) and beta.is_number and not beta.is_Number:
        return to_scalar(beta, "beta")
    return to_extended(beta, "beta")


def _replaced(value: sp.Expr, values: Mapping[str, Scalar]) -> sp.Expr:
    return value.xreplace(
        {symbol: to_sympy(values[name_of(symbol)]) for symbol in symbols_in(value)}
    )


def substituted(value: Scalar, values: Mapping[str, Scalar]) -> Scalar:
    """A coefficient at some values of the parameters."""
    if isinstance(value, Fraction):
        return value
    return to_scalar(_replaced(value, values), f"At these parameters, {value}")


def _agree(value: mpmath.mpf, other: mpmath.mpf, digits: int) -> bool:
    gap = mpmath.fsub(value, other, exact=True)
    return not gap or mpmath.mag(gap) < mpmath.mag(value) - (digits + 1) * math.log2(10)
