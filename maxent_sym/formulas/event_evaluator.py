"""The numbers of a subpopulation."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

import mpmath
import sympy as sp

from ..analytic.conditions.logic import Logic
from ..analytic.forms.cases import total
from ..analytic.geometry.budget import Work
from ..analytic.integrands.integrator import Integrator, dimension_of
from ..analytic.integrands.polynomials import polynomial_expression
from ..analytic.integrands.subpopulation import convex_parts, unmet_error
from ..analytic.symbolic.engines import formulas_of
from ..analytic.symbolic.exponential_sums import Integrand
from ..analytic.values.digits import (
    KEPT_FAMILIES,
    Evaluator,
    Values,
    substituted,
    to_digits,
    to_tilt,
)
from ..core.constants import rounded
from ..core.linear import Constraint
from ..core.problem import Problem
from ..core.scalars import Number, Scalar, to_sympy
from ..core.symbols import symbols_in, variables_in
from ..errors import InfeasibleError, InputError


class EventEvaluator(Evaluator):
    """One convex part is evaluated as any region is. Several are added up in closed form."""

    def __init__(
        self, problem: Problem, max_work: float, is_polytope: bool, indicator: sp.Expr
    ) -> None:
        super().__init__(problem, max_work, is_polytope)
        self._indicator = indicator
        self._symbols = symbols_in(indicator) - variables_in(indicator, problem.region.names)
        self._counted = lru_cache(KEPT_FAMILIES)(self._count)

    def mean(self, integrand: Integrand, beta: Number, given: Values, digits: int) -> mpmath.mpf:
        values = self._read(given, self._symbols | symbols_in(*integrand.values()))
        weights = {monomial: substituted(weight, values) for monomial, weight in integrand.items()}
        return self._number(weights, beta, values, digits)

    def log_z(self, beta: Number, given: Values, digits: int) -> mpmath.mpf:
        return self._number(None, beta, self._read(given, self._symbols), digits)

    def _number(
        self, integrand: Integrand | None, beta: Number, values: Mapping[str, Scalar], digits: int
    ) -> mpmath.mpf:
        tilt, logic = to_tilt(beta), Logic((), Work(self._max_work))
        strength = sp.sign(tilt) if isinstance(tilt, float) else to_sympy(tilt)
        if not self._is_polytope:
            # The population must exist, though a part of it may converge without that.
            formulas_of(self._at(values), strength, logic)
        dimension, problems, first = self._counted(tuple(values.items()))
        if len(problems) == 1 and integrand is not None:
            return first.mean(integrand, beta, {}, digits)
        if len(problems) == 1:
            return first.log_z(beta, {}, digits)
        if isinstance(tilt, float):
            raise InputError(
                "At an infinite beta the event must be convex. Ask each of its parts by itself."
            )

        def integral(f: sp.Expr) -> sp.Expr:
            terms = (Integrator(part, dimension, logic, strength).integral(f) for part in problems)
            return total(terms, logic).written()

        z, digits = integral(sp.S.One), to_digits(digits)
        formula = sp.log(z) if integrand is None else integral(polynomial_expression(integrand)) / z
        with mpmath.workdps(digits + 3):
            return mpmath.mpmathify(rounded(formula, digits + 3))

    def _count(self, named: tuple[tuple[str, Scalar], ...]) -> tuple[int, list[Problem], Evaluator]:
        """The dimension at some values, the parts that count, and the first one's evaluator."""
        values, logic = dict(named), Logic((), Work(self._max_work))

        def dimension(*rows: Constraint) -> int:
            with suppress(InfeasibleError):
                return dimension_of(self._at(values, *rows).region, logic)
            return -1

        whole = dimension_of(self._at(values).region, logic)
        problems = [
            self._at(values, *rows)
            for rows, planes in convex_parts(
                self._indicator, self._problem.region.names, logic.work
            )
            if dimension(*rows) == whole and all(dimension(plane) < whole for plane in planes)
        ]
        if not problems:
            raise unmet_error("at these values")
        return whole, problems, Evaluator(problems[0], self._max_work, is_polytope=False)
