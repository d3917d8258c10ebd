"""Means and densities as quotients of two integrals, for what no single sum over cones gives."""

from dataclasses import replace
from functools import cache

import sympy as sp

from ...core.linear import LinearForm, symbols_in
from ...core.scalars import to_sympy
from ..symbolic.piecewise import Formulas
from .branches import Indicator
from .integrator import Integrator


def expectation(formulas: Formulas, integrand: sp.Expr) -> sp.Expr:
    """The mean of any integrand, in each cell's own dimension."""
    problem = formulas.problem
    if formulas.near is not None:
        known = sp.And.make_args(formulas.condition(formulas.cells[0]))
        assumptions = (*problem.region.assumptions, *(r for r in known if r is not sp.true))
        problem = replace(problem, region=replace(problem.region, assumptions=assumptions))

    @cache
    def above(dimension: int) -> sp.Expr:
        return Integrator(problem, dimension, formulas.work.limit, formulas.beta).integral(
            integrand
        )

    return formulas.piecewise(
        (
            divided(above(cell.dimension), formulas.integral(piece))
            if formulas.converges(piece)
            else sp.nan,
            formulas.condition(cell) & formulas.ties(piece),
        )
        for cell in formulas.cells
        for piece in formulas.pieces(cell)
    )


def distribution(
    formulas: Formulas, form: LinearForm, at: sp.Symbol, *, cumulative: bool
) -> sp.Expr:
    """The distribution function of a linear form; or its density, which is the derivative."""

    def value(symbols: dict[str, sp.Expr]) -> sp.Expr:
        return sp.Add(to_sympy(form.constant), *(a * symbols[n] for n, a in form.terms.items()))

    # `at` may be the variable itself.
    level = sp.Dummy("level", real=True)
    below = expectation(formulas, Indicator(value({n: sp.Symbol(n) for n in form.terms}) <= level))
    if cumulative:
        return below.xreplace({level: at})
    slope = below.diff(level).xreplace({level: at})
    points = [
        (sp.DiracDelta(at - constant), formulas.condition(cell))
        for cell in formulas.cells
        if {
            *map(str, symbols_in(constant := sp.expand(value(formulas.embedding(cell)))))
        }.isdisjoint(cell.coordinates)
    ]
    return sp.Piecewise(*points, (slope, True))


def divided(above: sp.Expr, below: sp.Expr) -> sp.Expr:
    """The quotient, taken into the branches if there is just one Piecewise."""
    if isinstance(above, sp.Piecewise) and not below.has(sp.Piecewise):
        return sp.Piecewise(
            *((value / below, where) for value, where in above.args), evaluate=False
        )
    return above / below
