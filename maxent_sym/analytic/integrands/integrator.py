"""The integral of any integrand in scope over one region, in one dimension throughout."""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy as sp

from ...core.linear import LinearForm
from ...core.problem import Problem
from ...core.region import Region
from ...core.scalars import to_sympy
from ...errors import InfeasibleError
from ..brion.rational_region import product
from ..geometry.budget import Work
from ..geometry.hull import find_hull
from ..geometry.integer_arrays import to_fraction
from ..structure.integrals import Integrals, volume
from ..symbolic.at_tie import AtTie
from ..symbolic.engines import dimension_of, formulas_of
from ..symbolic.exponential_sums import Integrand
from ..symbolic.piecewise import Formulas
from .branches import branches
from .polynomials import exponential_parts, real_and_imaginary


@dataclass(frozen=True)
class Integrator:
    """Integrates against exp(beta x objective). A region of lower `dimension` gives 0."""

    problem: Problem
    dimension: int
    max_work: float
    beta: sp.Expr = sp.S.One

    def integral(self, integrand: sp.Expr) -> sp.Expr:
        """A sum with a term, which may be Piecewise, for each branch and each exponent."""
        terms = []
        for region, smooth in branches(self.problem.region, integrand, self._counts):
            parts = exponential_parts(smooth, region.names)
            for exponent, polynomial in parts:
                conjugate = {
                    n: to_sympy(a).xreplace({sp.I: -sp.I}) for n, a in exponent.terms.items()
                }
                if smooth.has(sp.I) or conjugate == exponent.terms:
                    terms.append(self._term(region, exponent, polynomial))
                elif str(conjugate) < str({n: to_sympy(a) for n, a in exponent.terms.items()}):
                    # The parts of a sine or a cosine come in conjugate pairs.
                    terms.append(2 * _real_part(self._term(region, exponent, polynomial)))
        return sp.Add(*terms)

    def _counts(self, region: Region) -> bool:
        try:
            if region.has_rational_coefficients:
                return dimension_of(region, Work(self.max_work)) >= self.dimension
            # With symbolic coefficients, a part can be larger on a wall than elsewhere.
            from ..symbolic.general_formulas import GeneralFormulas

            cells = GeneralFormulas(Problem.untilted(region), sp.S.One, Work(self.max_work)).cells
            return any(cell.dimension >= self.dimension for cell in cells)
        except InfeasibleError:
            return False

    def _term(self, region: Region, exponent: LinearForm, polynomial: Integrand) -> sp.Expr:
        objective, beta, work = self.problem.objective, self.beta, Work(self.max_work)
        if exponent.terms:
            objective, beta = (
                objective.affine(beta) + exponent if objective != LinearForm({}) else exponent,
                sp.S.One,
            )
        if not polynomial:
            return sp.S.Zero
        is_rational = all(
            isinstance(a, Fraction) for a in (*objective.terms.values(), objective.constant)
        )
        if region.is_rational and is_rational and beta == 1:
            hull = find_hull(region.names, region.rows, work)
            if hull.is_bounded(work):
                if set(polynomial) == {()} and objective == LinearForm({}):
                    return to_sympy(polynomial[()]) * to_sympy(to_fraction(volume(hull, work)))
                return _rational_integral(Integrals(hull, objective, work), polynomial)
        is_weight = set(polynomial) == {()} and to_sympy(polynomial[()]).is_positive
        divergent = (
            sp.oo
            if is_weight and not any(to_sympy(a).has(sp.I) for a in objective.terms.values())
            else sp.nan
        )

        def build(own: Formulas) -> sp.Expr:
            return own.assemble(
                lambda p: own.integral(p, polynomial), sp.S.Zero, divergent, self.dimension
            )

        problem = replace(self.problem, region=region, objective=objective)
        return formulas_of(problem, beta, work, dimension=self.dimension).complete(build)


def _rational_integral(integrals: Integrals, polynomial: Integrand) -> sp.Expr:
    by_exponent: dict[Fraction, list[sp.Expr]] = defaultdict(list)
    for monomial, weight in polynomial.items():
        factors = [(integrals.hull.embedding[name], power) for name, power in monomial]
        for level, value in integrals.exact(product(factors), Fraction(1)).items():
            by_exponent[to_fraction(level)].append(to_sympy(weight) * to_sympy(to_fraction(value)))
    return sp.Add(*(sp.Add(*terms) * sp.exp(to_sympy(x)) for x, terms in by_exponent.items()))


def _real_part(value: sp.Expr) -> sp.Expr:
    if isinstance(value, sp.Piecewise):
        cases = ((_real_part(e), c.replace(_is_complex, _real_relation)) for e, c in value.args)
        return sp.Piecewise(*(case for case in cases if case[1] is not sp.false), evaluate=False)
    if value is sp.nan or value.has(AtTie):
        return sp.re(value, evaluate=False) if value is not sp.nan else value
    return sp.factor_terms(
        sp.together(sp.expand(real_and_imaginary(value)[0], trig=False, deep=False))
    )


def _is_complex(node: sp.Basic) -> bool:
    return isinstance(node, sp.Eq | sp.Ne) and node.has(sp.I)


def _real_relation(relation: sp.Rel) -> sp.Basic:
    parts = (relation.func(part, 0) for part in real_and_imaginary(relation.lhs - relation.rhs))
    return sp.And(*parts) if isinstance(relation, sp.Eq) else sp.Or(*parts)
