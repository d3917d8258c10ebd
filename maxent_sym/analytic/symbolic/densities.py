"""The distribution of a linear combination, as the integral over a slice that moves with t."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from ...core.assumed import SIGNS
from ...core.linear import Constraint, LinearForm
from ...core.scalars import to_sympy
from ..conditions.where import both, outside
from ..forms.cases import Case, Cases
from ..parametric.chambers import Cell
from ..parametric.rational_functions import polynomial_ring
from .exponential_sums import UNIT
from .linear_formulas import LinearFormulas


def marginal(formulas: LinearFormulas, form: LinearForm, at: sp.Symbol, cumulative: bool) -> Cases:
    """The density, or the distribution function, of a form with rational coefficients."""
    whole, level = formulas.parametric, at - to_sympy(form.constant)
    cut = Constraint(form.terms, None if cumulative else level, level)
    sliced, cases = formulas.cut(cut), list[Case]()
    for cell in formulas.cells:
        slopes = cell.hull.in_free_coordinates(
            cell.hull.restate(replace(form, constant=Fraction(0)))
        )
        if moving := [a for name, a in slopes.terms.items() if name in whole.names]:
            # A slice has lost the last coordinate on which the form depends.
            stretch = Fraction(1) if cumulative else abs(moving[-1])
            cases += _shares(formulas, sliced, cell, stretch)
        elif cumulative:
            reached = formulas.logic.where(level - whole.space.expression(slopes), SIGNS[">="])
            cases.append((sp.S.One, both(formulas.where(cell), reached)))
        else:
            point = sp.DiracDelta(level - whole.space.expression(slopes))
            cases.append((point, formulas.where(cell)))
    unknown = formulas.nowhere
    if formulas.near is not None:
        (cell,) = formulas.cells
        unknown = [*outside(both(formulas.where(cell), formulas.within(formulas.pieces(cell)[0])))]
        cases = Cases(formulas.logic, cases).within(formulas.within(formulas.pieces(cell)[0]))
    return Cases(formulas.logic, [*cases, *((sp.nan, where) for where in unknown)], sp.S.Zero)


def _shares(
    formulas: LinearFormulas, sliced: LinearFormulas, cell: Cell, stretch: Fraction
) -> Iterator[Case]:
    """The integral over the slice, divided by Z, in each chamber of the parameters and t."""
    space, work = formulas.space, formulas.work
    ring = polynomial_ring([*sliced.parametric.atoms, *filter(None, formulas.objective)])
    wholes = [
        (whole.integral({(): stretch}, space, ring, work), formulas.within(whole))
        for whole in formulas.pieces(cell)
    ]
    chambers = sliced.parametric.chambers(cell.conditions)
    for chamber in sliced.in_order(chambers):
        for part in sliced.pieces(chamber, among=len(chambers) * len(formulas.cells)):
            above = part.integral(UNIT, space, ring, work)
            for below, tied in wholes:
                where = both(sliced.where(chamber), sliced.within(part), tied)
                if not tied or formulas.logic.allows(where):
                    yield above.written(formulas.symbols, work, over=below), where
