"""The distribution of a linear combination, as the integral over a slice that moves with t."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from ...core.linear import Constraint, LinearForm
from ...core.scalars import to_sympy
from ..parametric.chambers import Cell, Parametric
from .objective_ties import UNIT, Piece
from .piecewise import Formulas
from .rational_functions import polynomial_ring


def marginal(formulas: Formulas, form: LinearForm, at: sp.Symbol, *, cumulative: bool) -> sp.Expr:
    """The density, or the distribution function, of a form with rational coefficients."""
    whole, level = formulas.parametric, at - to_sympy(form.constant)
    cut = Constraint(form.terms, None if cumulative else level, level)
    parametric = Parametric(whole.names, [*whole.stated, cut], whole.space, whole.work)
    sliced = Formulas(parametric, formulas.linear_objective, formulas.beta)
    cases = []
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
    return sp.Piecewise(*cases, (sp.nan, formulas.empty), (0, True))


def _shares(formulas: Formulas, sliced: Formulas, cell: Cell) -> Iterator[tuple[sp.Expr, sp.Basic]]:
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
