"""Flux balance analysis, stated in cvxpy."""

import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd

from .core.arrays import Array
from .core.balances import metabolite_balances
from .core.linear import to_linear_form
from .core.linear_program import HIGHS_OPTIONS, TOLERANCE
from .core.problem import Problem
from .errors import ConvergenceError, InputError
from .numeric.lp.diagnosis import feasible_point, require_maximum
from .numeric.lp.system import System
from .numeric.no_growth import why_no_growth
from .polytope import to_problem


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """One best point of a polytope.

    Attributes:
        objective_value: The objective there.
        fluxes: Each variable's value, by name.
        second_value: The second objective there, if one was given.
        solver: The name of the solver.
    """

    objective_value: float
    fluxes: pd.Series
    second_value: float | None
    solver: str

    def to_frame(self) -> pd.DataFrame:
        """The fluxes as a table."""
        return self.fluxes.to_frame()

    def __repr__(self) -> str:
        return f"Optimum {self.objective_value:.6g}\n{self.fluxes.to_string(max_rows=20)}"


def fba(
    source: object, objective: object = None, *, then_minimize: object = None, solver: str = "HIGHS"
) -> Optimum:
    """Maximise a linear objective over a polytope.

    Args:
        source: A `Polytope` or a `cobra.Model`.
        objective: A variable's name, `{name: coefficient}` or a linear expression. By default a
            cobra model's own, in its own direction.
        then_minimize: A second objective, such as a cost, to minimise among the optima.
        solver: Any of `cvxpy.installed_solvers()` that solves linear programs.
    """
    problem, solver = to_problem(source, objective, measured=False), str(solver).upper()
    problem.require_numbers()
    if solver not in cp.installed_solvers():
        raise InputError.unknown("solver", solver, cp.installed_solvers())
    stated = System.of(problem.region)
    if obstacle := why_no_growth(problem) if metabolite_balances(problem.region.rows) else "":
        warnings.warn(obstacle, stacklevel=2)
    system, _ = feasible_point(stated)
    x = cp.Variable(len(system.names))
    constraints = _within(x, system.lower[: x.size], system.upper[: x.size])
    if system.rows:
        constraints += _within(system.matrix @ x, system.lower[x.size :], system.upper[x.size :])

    def maximise(costs: Array) -> float:
        program = cp.Problem(cp.Maximize(costs @ x), constraints)
        try:
            program.solve(solver=solver, **(HIGHS_OPTIONS if solver == "HIGHS" else {}))
        except (cp.SolverError, ValueError) as error:
            raise ConvergenceError(f"{solver} failed: {error} Try another solver.") from error
        if program.status in cp.settings.INF_OR_UNB:
            require_maximum(system, costs)
        if program.status != cp.OPTIMAL:
            raise ConvergenceError(f"{solver} stopped with '{program.status}'. Try another solver.")
        return program.value

    costs = system.costs(problem.objective)
    best = maximise(costs)
    second = None
    if then_minimize is not None:
        second = to_linear_form(then_minimize, system.names, "The second objective")
        Problem(problem.region, second).require_numbers()
        constraints.append(costs @ x >= best - TOLERANCE * abs(best))
        maximise(-system.costs(second))
    fluxes = pd.Series(stated.unscaled(x.value), system.names, name="flux")
    value = problem.objective.affine(-1 if problem.minimised else 1).at(fluxes)
    return Optimum(value, fluxes, None if second is None else second.at(fluxes), solver)


def _within(values: cp.Expression, lower: Array, upper: Array) -> list[cp.Constraint]:
    is_fixed = lower == upper
    fixed = np.flatnonzero(is_fixed)
    floored = np.flatnonzero(np.isfinite(lower) & ~is_fixed)
    capped = np.flatnonzero(np.isfinite(upper) & ~is_fixed)
    return [
        *([values[fixed] == lower[fixed]] if len(fixed) else []),
        *([values[floored] >= lower[floored]] if len(floored) else []),
        *([values[capped] <= upper[capped]] if len(capped) else []),
    ]
