"""Which kind of formulas a problem needs. The linear ones are far quicker, and come first."""

from fractions import Fraction

import sympy as sp

from ...core.problem import Problem
from ...core.region import Region
from ...errors import UnboundedError
from ..geometry.budget import Work
from ..geometry.hull import Hull, find_hull
from ..geometry.integer_arrays import primitive
from ..geometry.simplex import open_direction
from ..parametric.chambers import Parametric
from ..parametric.conditions import Space
from .linear_formulas import LinearFormulas
from .piecewise import Formulas, Near


def formulas_of(
    problem: Problem, beta: sp.Expr, work: Work, near: Near = None, dimension: int | None = None
) -> Formulas:
    """Refuses a region that is always empty, or whose integrals in that dimension diverge."""
    region = problem.region
    if region.has_rational_coefficients:
        parametric = Parametric(region.names, region.rows, Space(region.assumptions), work, near)
        hull, fixed = parametric.whole_hull
        try:
            hull.require_bounded(work, fixed)
            return LinearFormulas(problem, parametric, beta)
        except UnboundedError:
            if _never_converges(problem, hull, fixed, beta, work):
                raise
    from .general_formulas import GeneralFormulas  # z3 is slow to import

    formulas = GeneralFormulas(problem, beta, work, near)
    if formulas.dimension >= (dimension or 0):
        formulas.require_convergence(dimension)
    return formulas


def dimension_of(region: Region, work: Work) -> int:
    """The dimension of a region away from the walls of its parameters. It must not be empty."""
    if region.is_rational:
        return find_hull(region.names, region.rows, work).dimension
    if region.has_rational_coefficients:
        hull, fixed = Parametric(
            region.names, region.rows, Space(region.assumptions), work
        ).whole_hull
        return hull.dimension - fixed
    from .general_formulas import GeneralFormulas

    return GeneralFormulas(Problem.untilted(region), sp.S.One, work).dimension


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
