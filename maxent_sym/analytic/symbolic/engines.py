"""Which kind of formulas a problem needs. The linear ones are far quicker, and come first."""

from fractions import Fraction
from typing import Any

import sympy as sp

from ...core.problem import Problem
from ...errors import UnboundedError
from ..conditions.logic import Logic
from ..geometry.budget import Work
from ..geometry.hull import Hull
from ..geometry.integer_arrays import primitive
from ..geometry.simplex import open_direction
from .formulas import Formulas, Near
from .linear_formulas import LinearFormulas


def formulas_of(
    problem: Problem, beta: sp.Expr, logic: Logic, near: Near = None, dimension: int | None = None
) -> Formulas:
    """Refuses a region whose integrals in that dimension always diverge.

    One that is always empty is refused here, or when its `dimension` is asked for.
    """
    if problem.region.has_rational_coefficients:
        linear = LinearFormulas(problem, beta, logic, near)
        if near is None or linear.space.are_rational(near):
            hull, fixed = linear.parametric.whole_hull
            try:
                hull.require_bounded(logic.work, fixed)
                return linear
            except UnboundedError:
                if _never_converges(problem, hull, fixed, beta, logic.work):
                    raise
    formulas = general_formulas(problem, beta, logic, near)
    if formulas.dimension >= (dimension or 0):
        formulas.require_convergence(dimension)
    return formulas


def usual_dimension(formulas: Formulas) -> int:
    """Away from walls. A linear chamber may be only the gap between two spellings of a wall."""
    if isinstance(formulas, LinearFormulas) and not formulas.has_free_atoms:
        largest = (cell for cell in formulas.cells if cell.dimension == formulas.dimension)
        if not any(formulas.logic.has_witness(formulas.where(cell)) for cell in largest):
            untilted = Problem.untilted(formulas.problem.region)
            return general_formulas(untilted, sp.S.One, formulas.logic).dimension
    return formulas.dimension


def general_formulas(problem: Problem, beta: sp.Expr, logic: Logic, near: Near = None) -> Any:
    """Those that take any region."""
    from .general_formulas import GeneralFormulas  # z3 is slow to import

    return GeneralFormulas(problem, beta, logic, near)


def _never_converges(problem: Problem, hull: Hull, fixed: int, beta: sp.Expr, work: Work) -> bool:
    """Whether, for each sign that beta can have, the density fails to fall along some ray."""
    if not all(isinstance(a, Fraction) for a in problem.objective.terms.values()):
        return False
    slope, _ = primitive(hull.restate(problem.objective.without_constant())[fixed:-1])
    normals = [facet[fixed:-1] for facet in hull.facets]
    return all(
        open_direction([*normals, [sign * a for a in slope]], len(slope), work)
        for sign in (-1, 1)
        if not (sign * beta).is_nonpositive
    )
