"""The integral of any integrand in scope over one region, in one dimension throughout."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import sympy as sp

from ...core.linear import Constraint, LinearForm
from ...core.problem import Problem
from ...core.region import Region
from ...core.scalars import Scalar, to_scalar, to_sympy
from ...errors import InfeasibleError
from ..brion.rational_region import product as monomial_of
from ..conditions.logic import Logic
from ..forms.cases import Case, Cases, product, total
from ..forms.shortening import cancels, real_part
from ..geometry.hull import Hull, find_hull
from ..geometry.integer_arrays import to_fraction
from ..structure.integrals import Integrals, volume
from ..symbolic.engines import formulas_of, general_formulas
from ..symbolic.exponential_sums import UNIT, Integrand, moments_cost
from ..symbolic.formulas import Formulas
from ..symbolic.linear_formulas import LinearFormulas
from ..symbolic.parts import Parts
from .branches import Switch, first_switch
from .polynomials import exponential_parts
from .products import by_part

_Smooth = tuple[LinearForm, Integrand]


def dimension_of(region: Region, logic: Logic) -> int:
    """The dimension of a region away from the walls of its parameters. It must not be empty."""
    if region.is_rational:
        return find_hull(region.names, region.rows, logic.work).dimension
    problem = Problem.untilted(region)
    if region.has_rational_coefficients:
        linear = LinearFormulas(problem, sp.S.One, logic)
        if linear.has_free_atoms:
            return linear.dimension
        if linear.is_bounded():
            return Parts(linear).dimension
    return general_formulas(problem, sp.S.One, logic).dimension


@dataclass(frozen=True)
class Integrator:
    """Integrates against exp(beta x objective). A region of lower `dimension` gives 0."""

    problem: Problem
    dimension: int
    logic: Logic
    beta: sp.Expr = sp.S.One

    def integral(self, integrand: sp.Expr) -> Cases:
        """The sum over its branches and its exponents."""
        return self._over(self.problem.region, integrand)

    def _over(self, region: Region, integrand: sp.Expr) -> Cases:
        if not (switch := first_switch(integrand, region.names)):
            return total(self._smooth(region, integrand), self.logic).shortened()
        if not switch.form.terms:
            return Cases(self.logic, list(self._by_parameters(region, switch)))
        above, at, below = switch.values
        sides = zip(switch.rows, (above, at - above - below, below), strict=True)
        return total((self._part(region, *side) for side in sides), self.logic).shortened()

    def _by_parameters(self, region: Region, switch: Switch) -> Iterator[Case]:
        """One branch need not be defined where another holds, so they are never added."""
        for side, row, value in zip((1, 0, -1), switch.rows, switch.values, strict=True):
            where = self.logic.where(to_sympy(switch.form.constant), frozenset({side}))
            if self.logic.allows(where):
                yield from self._part(region, row, value).within(where)

    def _part(self, region: Region, row: Constraint, integrand: sp.Expr) -> Cases:
        if integrand != 0 and self._counts(part := region.with_rows(row)):
            return self._over(part, integrand)
        return Cases.of(sp.S.Zero, self.logic)

    def _counts(self, region: Region) -> bool:
        try:
            if region.has_rational_coefficients:
                return dimension_of(region, self.logic) >= self.dimension
            # With symbolic coefficients, a part can be larger on a wall than elsewhere.
            cells = general_formulas(Problem.untilted(region), sp.S.One, self.logic).cells
            return any(cell.dimension >= self.dimension for cell in cells)
        except InfeasibleError:
            return False

    def _smooth(self, region: Region, integrand: sp.Expr) -> Iterator[Cases]:
        """The two exponentials of a sine or a cosine give twice the real part of either."""
        parts = exponential_parts(integrand, region.names, self.logic.work)
        objective = self.problem.objective
        is_real = not sp.Tuple(self.beta, objective.constant, *objective.terms.values()).has(sp.I)
        while parts:
            term = self._term(region, *(part := parts.pop()))
            twins = [other for other in parts if is_real and self._are_conjugate(part, other)]
            halves = term.map(partial(real_part, work=self.logic.work)) if twins else None
            if halves and all(value is not None for value, _ in halves.pieces):
                parts.remove(twins[0])
                term = halves.map(lambda value: 2 * value)
            yield term

    def _are_conjugate(self, first: _Smooth, second: _Smooth) -> bool:
        def match(own: dict[object, Scalar], other: dict[object, Scalar]) -> bool:
            gaps = (to_sympy(a).xreplace({sp.I: -sp.I}) - other[key] for key, a in own.items())
            return own.keys() == other.keys() and all(
                gap == 0 or (not gap.is_number and cancels(gap, self.logic.work)) for gap in gaps
            )

        own, other = ({None: x.constant, **x.terms, **terms} for x, terms in (first, second))
        return match(own, other)

    def _term(self, region: Region, exponent: LinearForm, polynomial: Integrand) -> Cases:
        objective, beta = self.problem.objective, self.beta
        if exponent.terms:
            objective, beta = objective.affine(beta) + exponent.without_constant(), sp.S.One
        phase = sp.exp(to_sympy(exponent.constant))
        problem = replace(self.problem, region=region, objective=objective)
        is_rational = all(
            to_sympy(a).is_Rational for a in (*objective.terms.values(), objective.constant, beta)
        )
        if region.is_rational and is_rational:
            hull = find_hull(region.names, region.rows, self.logic.work)
            if hull.is_bounded(self.logic.work) and hull.dimension == self.dimension:
                return Cases.of(
                    phase * self._rational(hull, objective, beta, polynomial), self.logic
                )
        whole = formulas_of(problem, beta, self.logic, dimension=self.dimension)
        if (parts := Parts(whole)).is_product_in(self.dimension):
            found = self._by_parts(parts, polynomial)
        else:
            found = whole.answer(partial(_integral, polynomial, self.dimension))
        return found if phase == 1 else found.map(lambda value: phase * value)

    def _by_parts(self, parts: Parts, polynomial: Integrand) -> Cases:
        def term(weight: sp.Expr, factors: dict[int, Integrand]) -> Cases:
            integrals = (
                part.answer(partial(_integral, factors.get(k, UNIT), parts.dimensions[k]))
                for k, part in enumerate(parts.each)
            )
            return product([Cases.of(weight * parts.jacobian, self.logic), *integrals], self.logic)

        return total((term(*pair) for pair in by_part(parts, polynomial)), self.logic)

    def _rational(
        self, hull: Hull, objective: LinearForm, beta: sp.Expr, polynomial: Integrand
    ) -> sp.Expr:
        work = self.logic.work
        if set(polynomial) == {()} and objective == LinearForm({}):
            return to_sympy(polynomial[()]) * to_sympy(to_fraction(volume(hull, work)))
        work.spend(hull.dimension**2 * sum(map(moments_cost, polynomial)))
        integrals = Integrals(hull, objective, work)
        by_exponent: dict[Fraction, list[sp.Expr]] = defaultdict(list)
        for monomial, weight in polynomial.items():
            factors = [(hull.embedding[name], power) for name, power in monomial]
            for level, value in integrals.exact(
                monomial_of(factors), to_scalar(beta, "beta")
            ).items():
                by_exponent[to_fraction(level)].append(to_sympy(weight) * to_fraction(value))
        return sp.Add(*(sp.Add(*terms) * sp.exp(to_sympy(x)) for x, terms in by_exponent.items()))


def _integral(polynomial: Integrand, dimension: int, formulas: Formulas) -> Cases:
    """Where it diverges, only the integral of a positive function is known to be infinite."""
    slopes = sp.Tuple(formulas.beta, *formulas.problem.objective.terms.values())
    is_positive = set(polynomial) == {()} and to_sympy(polynomial[()]).is_positive
    divergent = sp.oo if is_positive and not slopes.has(sp.I) else sp.nan
    return formulas.assemble(
        lambda piece: formulas.integral(piece, polynomial), sp.S.Zero, divergent, dimension
    )
