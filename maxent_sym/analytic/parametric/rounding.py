"""Whether irrational bounds and an irrational objective may simply be rounded.

Take the constants for unknowns. Those values of them that leave the same constraints tight
throughout the region, or throughout its optimal face, form a convex set. So if that set holds the
corners of a small simplex around the true values, it holds these, and their roundings too.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import partial

import sympy as sp

from ...core.constants import rounded
from ...core.linear import Constraint, LinearForm
from ...core.problem import Problem
from ...core.scalars import Scalar
from ...errors import InfeasibleError
from ..geometry.budget import Work
from ..geometry.hull import find_hull
from ..geometry.integer_arrays import primitive
from ..geometry.simplex import value_range
from .parameter_terms import map_bounds, map_coefficients, split_atoms

_DIGITS = 15


def survives_rounding(problem: Problem, max_work: float, side: int = 0) -> bool:
    """With a `side`, so does the face on which that times the objective is largest."""
    if not problem.region.has_rational_coefficients:
        return False
    slopes = (a for a in problem.objective.terms.values() if side and isinstance(a, sp.Expr))
    scalars = [*problem.region.scalars, *slopes]
    atoms = {atom for scalar in scalars for atom in split_atoms(scalar)} - {sp.S.One}
    middle = {atom: rounded(atom, _DIGITS + 5) for atom in atoms}
    low = {atom: value - abs(value) / 10**_DIGITS for atom, value in middle.items()}
    reach = Fraction(2 * len(atoms), 10**_DIGITS)
    corners = [low, *({**low, atom: low[atom] + reach * abs(middle[atom])} for atom in atoms)]
    try:
        return not atoms or len({_tight(problem, c, side, Work(max_work)) for c in corners}) == 1
    except InfeasibleError:
        return False


def _tight(
    problem: Problem, atoms: Mapping[sp.Expr, Fraction], side: int, work: Work
) -> tuple[bool, ...]:
    """For each bound of each constraint, whether it holds with equality throughout."""
    names, value = problem.region.names, partial(_value, atoms=atoms)
    rows = [map_bounds(row, value) for row in problem.region.rows]
    hull = find_hull(names, rows, work)
    if side:
        objective = map_coefficients(problem.objective.without_constant(), value).affine(side)
        *slopes, constant = hull.restate(objective)
        normal, factor = primitive(slopes)
        top = value_range(hull.facets, normal, work)[1] * factor + constant
        hull = find_hull(names, [*rows, Constraint(objective.terms, top, top)], work)
    ends = ((row, end) for row in rows for end in (row.lower, row.upper) if end is not None)
    return tuple(not any(hull.restate(LinearForm(row.terms, -end))) for row, end in ends)


def _value(scalar: Scalar, atoms: Mapping[sp.Expr, Fraction]) -> Fraction:
    return sum((w * atoms.get(atom, 1) for atom, w in split_atoms(scalar).items()), Fraction(0))
