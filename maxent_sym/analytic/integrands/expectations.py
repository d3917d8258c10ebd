"""Means and densities as quotients of two integrals, for what no single sum over cones gives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

import sympy as sp

from ...core.linear import Constraint, LinearForm
from ...core.problem import Problem
from ...core.scalars import Scalar, to_sympy
from ..conditions.logic import Logic
from ..conditions.where import both, worded
from ..forms.cases import Case, Cases
from ..symbolic.densities import marginal
from ..symbolic.engines import formulas_of
from ..symbolic.formulas import Formulas
from ..symbolic.linear_formulas import LinearFormulas
from .integrator import Integrator
from .polynomials import has_exponent


def expectation(formulas: Formulas, integrand: sp.Expr, event: sp.Expr = sp.S.One) -> Cases:
    """The mean of any integrand, in each cell's own dimension, given an event's indicator."""
    problem, beta = formulas.problem, formulas.beta
    if has_exponent(integrand, problem.region.names) and formulas.near is None and beta != 1:
        # The ties of that exponent depend on beta, so Z gets its own piece at beta = 0 too.
        problem = replace(problem, objective=problem.objective.affine(beta))
        formulas = formulas_of(problem, sp.S.One, formulas.logic)
    return _in_every_cell(formulas, _shares(formulas, problem, integrand, event, lost=0))


def distribution(
    formulas: Formulas, form: LinearForm, at: sp.Symbol, cumulative: bool, event: sp.Expr
) -> Cases:
    """The distribution function of a linear form, or its density, given an event's indicator."""
    is_rational = all(isinstance(a, Fraction) for a in form.terms.values())
    if isinstance(formulas, LinearFormulas) and is_rational and event == 1:
        return formulas.answer(partial(marginal, form=form, at=at, cumulative=cumulative))
    problem, level = formulas.problem, at - to_sympy(form.constant)
    cut = problem.region.with_rows(Constraint(form.terms, None if cumulative else level, level))
    shares = _shares(
        formulas, replace(problem, region=cut), sp.S.One, event, lost=int(not cumulative)
    )
    if cumulative:
        return _in_every_cell(formulas, shares)
    densities = (case for c in formulas.cells for case in _density(formulas, c, form, at, shares))
    return formulas.completed(densities)


def in_chamber(formulas: Formulas, part: Problem) -> tuple[Problem, Logic]:
    """Another problem and its logic, which assume the chamber of `near` if there is one."""
    logic = formulas.logic
    if formulas.near is None:
        return part, logic
    known = (worded({gap: signs}) for gap, signs in formulas.where(formulas.cells[0]).items())
    logic = Logic([*logic.assumptions, *known], logic.work)
    return replace(part, region=replace(part.region, assumptions=(*logic.assumptions,))), logic


def slopes_and_offset(
    formulas: Formulas, cell: Any, terms: Mapping[str, Scalar]
) -> tuple[list[sp.Expr], sp.Expr]:
    """A combination of the variables, in a cell's free coordinates."""
    region, embedding = formulas.problem.region, formulas.embedding(cell)
    free = [region.variables[region.names.index(name)] for name in cell.coordinates]
    value = sp.Add(*(a * embedding[name] for name, a in terms.items()))
    offset = value.xreplace(origin := dict.fromkeys(free, sp.S.Zero))
    return [sp.factor(value.xreplace(origin | {x: sp.S.One}) - offset) for x in free], offset


def _shares(
    formulas: Formulas, part: Problem, integrand: sp.Expr, event: sp.Expr, lost: int
) -> Callable[[int], Cases]:
    """For cells of each dimension, an integral over a part that has `lost` some, divided by Z."""
    (part, logic), (whole, _) = (in_chamber(formulas, p) for p in (part, formulas.problem))

    @cache
    def share(dimension: int) -> Cases:
        above = Integrator(part, dimension - lost, logic, formulas.beta).integral(integrand * event)
        if event == 1:
            below = formulas.answer(partial(_partition_function, dimension))
        else:
            below = Integrator(whole, dimension, logic, formulas.beta).integral(event)
        return (replace(above, logic=formulas.logic) / below).shortened()

    return share


def _partition_function(dimension: int, formulas: Formulas) -> Cases:
    return formulas.assemble(formulas.integral, dimension=dimension)


def _in_every_cell(formulas: Formulas, share: Callable[[int], Cases]) -> Cases:
    return formulas.completed(
        case for c in formulas.cells for case in share(c.dimension).within(formulas.where(c))
    )


def _density(
    formulas: Formulas, cell: Any, form: LinearForm, at: sp.Symbol, share: Callable[[int], Cases]
) -> Iterator[Case]:
    """A slice has lost the last coordinate on which the form depends, if there is one."""
    slopes, offset = slopes_and_offset(formulas, cell, form.terms)

    def stretch(sign: Callable[[sp.Expr], int]) -> sp.Expr | None:
        return next((side * slope for slope in slopes[::-1] if (side := sign(slope))), None)

    for size, where in formulas.logic.explore(stretch, formulas.where(cell)):
        if size is not None:
            scaled = share(cell.dimension) / Cases.of(size, formulas.logic)
            yield from scaled.shortened().within(where)
            continue
        point = sp.DiracDelta(at - offset - to_sympy(form.constant))
        for piece in formulas.pieces(cell):
            yield (
                point if formulas.converges(piece) else sp.nan,
                both(where, formulas.within(piece)),
            )
