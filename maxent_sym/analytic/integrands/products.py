"""The questions of a `Solution` about polynomials, answered part by part."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

import sympy as sp

from ...core.linear import LinearForm
from ...core.scalars import Scalar, to_sympy
from ...core.symbols import name_of, variables_in
from ..forms.cases import Cases, product, total
from ..forms.shortening import short
from ..symbolic.exponential_sums import Integrand
from ..symbolic.formulas import Formulas
from ..symbolic.parts import Parts
from .polynomials import polynomial_expression, to_expression, to_integrand

_Ask = Callable[[Integrand, Formulas], Cases]


def partition_function(parts: Parts) -> Cases:
    """The product of the parts' own."""
    if not parts.keeps_measure:
        return parts.whole.answer(_partition_function)
    factors = (part.answer(_partition_function) for part in parts.each)
    return product([Cases.of(to_sympy(parts.jacobian), parts.logic), *factors], parts.logic)


def entropy(parts: Parts) -> Cases:
    """The sum of the parts' own."""
    if not parts.keeps_measure:
        return parts.whole.answer(_entropy)
    terms = (part.answer(_entropy) for part in parts.each)
    return total([Cases.of(sp.log(parts.jacobian), parts.logic), *terms], parts.logic)


def mean(parts: Parts, integrand: Integrand) -> Cases:
    """The mean of a product over several parts is the product of their means."""
    return _by_factors(parts, integrand, _mean)


def limit(parts: Parts, integrand: Integrand, correction: bool) -> Cases:
    """A mean as beta grows without end."""
    if correction:
        return jointly(parts, integrand, partial(_limit, True))
    return _by_factors(parts, integrand, partial(_limit, False))


def series(parts: Parts, integrand: Integrand | None, order: int) -> Cases:
    """The Taylor polynomial of a mean, or of Z."""
    if integrand is None:
        return parts.whole.answer(partial(_series, order, None))
    return (jointly if order else _by_factors)(parts, integrand, partial(_series, order))


def covariance(parts: Parts, first: Integrand, second: Integrand) -> Cases:
    """Only terms that share a part add to it."""
    lefts, rights, terms = by_part(parts, first), by_part(parts, second), []
    if all(len(factors) <= 1 for _, factors in (*lefts, *rights)):
        left, right = (
            {k: f for _, own in side for k, f in own.items()} for side in (lefts, rights)
        )
        terms = [
            parts.each[k].answer(partial(_covariance, left[k], right[k]))
            for k in left
            if k in right
        ]
        return parts.guarded(total(terms, parts.logic))
    both = mean(parts, _times(first, second, parts.whole))
    return (both - mean(parts, first) * mean(parts, second)).shortened()


def jointly(parts: Parts, integrand: Integrand, ask: _Ask) -> Cases:
    """The answer of those parts together that an integrand holds."""
    formulas, restated = holding(parts, polynomial_expression(integrand))
    own = to_integrand(restated, parts.names, parts.logic.work)
    return parts.guarded(formulas.answer(partial(ask, own)))


def holding(parts: Parts, expression: sp.Expr) -> tuple[Formulas, sp.Expr]:
    """The parts that an expression holds, and the expression in their variables."""
    restated = _restated(parts, expression)
    return parts.merged(_held(parts, restated)), restated


def are_independent(parts: Parts, first: sp.Expr, second: sp.Expr) -> bool:
    """Whether the problem falls apart, and two expressions have no part in common."""
    left, right = (_held(parts, _restated(parts, f)) for f in (first, second))
    return len(parts.each) > 1 and left.isdisjoint(right)


def by_part(parts: Parts, integrand: Integrand) -> list[tuple[sp.Expr, dict[int, Integrand]]]:
    """As a sum of weights times a factor for some parts. One part's own terms stay together."""
    if len(parts.each) == 1:
        return [(sp.S.One, {0: integrand})]
    restated = _restated(parts, polynomial_expression(integrand))
    alone: dict[int, dict[tuple, Scalar]] = defaultdict(dict)
    terms: list[tuple[sp.Expr, dict[int, Integrand]]] = []
    for monomial, weight in to_integrand(restated, parts.names, parts.logic.work).items():
        factors: dict[int, tuple] = defaultdict(tuple)
        for name, power in monomial:
            factors[parts.names[name]] += ((name, power),)
        if len(factors) == 1:
            alone[min(factors)][monomial] = weight
        else:
            terms.append((to_sympy(weight), {k: {m: Fraction(1)} for k, m in factors.items()}))
    for k, own in alone.items():
        terms.append((sp.S.One, {k: own}))
    return terms


def _held(parts: Parts, restated: sp.Expr) -> set[int]:
    return {parts.names[name_of(symbol)] for symbol in variables_in(restated, parts.names)}


def _restated(parts: Parts, expression: sp.Expr) -> sp.Expr:
    if len(parts.each) == 1:
        return expression
    variables = variables_in(expression, {*parts.whole.problem.region.names})
    forms = {s: parts.restated(LinearForm({name_of(s): Fraction(1)})) for s in variables}
    return expression.xreplace({s: to_expression(form, parts.names) for s, form in forms.items()})


def _by_factors(parts: Parts, integrand: Integrand, ask: _Ask) -> Cases:
    def term(weight: sp.Expr, factors: dict[int, Integrand]) -> Cases:
        answers = (parts.each[k].answer(partial(ask, factor)) for k, factor in factors.items())
        return product([Cases.of(weight, parts.logic), *answers], parts.logic)

    return parts.guarded(total((term(*pair) for pair in by_part(parts, integrand)), parts.logic))


def _times(first: Integrand, second: Integrand, formulas: Formulas) -> Integrand:
    both = polynomial_expression(first) * polynomial_expression(second)
    return to_integrand(both, formulas.problem.region.names, formulas.work)


def _partition_function(formulas: Formulas) -> Cases:
    return formulas.assemble(formulas.integral, sp.S.Zero, sp.oo)


def _entropy(formulas: Formulas) -> Cases:
    problem, beta = formulas.problem, formulas.beta
    objective = to_integrand(problem.objective, problem.region.names, formulas.work)
    return formulas.assemble(
        lambda piece: sp.log(formulas.integral(piece)) - beta * formulas.mean(piece, objective)
    )


def _mean(integrand: Integrand, formulas: Formulas) -> Cases:
    return formulas.assemble(lambda piece: formulas.mean(piece, integrand))


def _covariance(first: Integrand, second: Integrand, formulas: Formulas) -> Cases:
    integrands = _times(first, second, formulas), first, second

    def of_piece(piece: object) -> sp.Expr:
        both, left, right = (formulas.mean(piece, integrand) for integrand in integrands)
        return short(both - left * right, formulas.work)

    return formulas.assemble(of_piece)


def _limit(correction: bool, integrand: Integrand, formulas: Formulas) -> Cases:
    cases: Iterator = (formulas.limit_cases(c, integrand, correction) for c in formulas.cells)
    return formulas.completed(case for own in cases for case in own)


def _series(order: int, integrand: Integrand | None, formulas: Formulas) -> Cases:
    where_empty = sp.S.Zero if integrand is None else sp.nan
    where_divergent = sp.oo if integrand is None else sp.nan
    return formulas.assemble(
        lambda piece: formulas.series(piece, integrand, order), where_empty, where_divergent
    )
