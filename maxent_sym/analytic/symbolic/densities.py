"""The distribution of a linear combination, as the integral over a slice that moves with t."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from ...core.linear import Constraint, LinearForm
from ...core.scalars import to_sympy
from ..parametric.chambers import Cell
from ..parametric.rational_functions import polynomial_ring
from .exponential_sums import UNIT
from .linear_formulas import LinearFormulas
from .objective_ties import Piece


def marginal(
    formulas: LinearFormulas, form: LinearForm, at: sp.Symbol, *, cumulative: bool
) -> sp.Expr:
    """The density, or the distribution function, of a form with rational coefficients."""
    whole, level = formulas.parametric, at - to_sympy(form.constant)
    cut = Constraint(form.terms, None if cumulative else level, level)
    sliced, cases = formulas.cut(cut), []
    for cell in formulas.cells:
        slopes = cell.hull.in_free_coordinates(
            cell.hull.restate(replace(form, constant=Fraction(0)))
        )
        moving = [a for name, a in slopes.terms.items() if name in whole.names]
        if moving:
            # A slice has lost the last coordinate on which the form depends.
            stretch = 1 if cumulative else to_sympy(abs(moving[-1]))
            cases += [(value / stretch, where) for value, where in _shares(formulas, sliced, cell)]
        else:
            gap = level - whole.space.expression(slopes)
            cases.append(
                (
                    sp.Heaviside(gap, 1) if cumulative else sp.DiracDelta(gap),
                    formulas.condition(cell),
                )
            )
    elsewhere = formulas.empty if formulas.near is None else ~formulas.condition(formulas.cells[0])
    return sp.Piecewise(*cases, (sp.nan, elsewhere), (0, True))


def _shares(
    formulas: LinearFormulas, sliced: LinearFormulas, cell: Cell
) -> Iterator[tuple[sp.Expr, sp.Basic]]:
    """The integral over the slice, divided by Z, in each chamber of the parameters and t."""
    space, wholes = formulas.space, formulas.pieces(cell)
    ring = polynomial_ring([*sliced.parametric.atoms, *filter(None, formulas.objective)])

    def share(part: Piece) -> sp.Expr:
        above = part.integral(UNIT, space, ring)
        if len(wholes) == 1 and wholes[0].objective == part.objective:
            return above.written(formulas.symbols, over=wholes[0].integral(UNIT, space, ring))
        z = sp.Piecewise(
            *((formulas.integral(whole), space.worded(whole.ties)) for whole in wholes)
        )
        return above.written(formulas.symbols) / z

    chambers = sliced.parametric.chambers(cell.conditions)
    for chamber in sliced.in_order(chambers):
        for part in sliced.pieces(chamber, among=len(chambers) * len(formulas.cells)):
            yield share(part), sliced.condition(chamber) & space.worded(part.ties)
