"""`integrate`: a polynomial times exp(linear) over a polytope."""

from fractions import Fraction

import sympy as sp

from ..core.linear import LinearForm
from ..core.problem import Problem
from ..core.region import Region
from ..core.scalars import to_sympy
from ..polytope import to_problem
from .brion.rational_region import product
from .exact import ExactFamily
from .geometry.budget import DEFAULT_MAX_WORK, Work
from .geometry.integer_arrays import to_fraction
from .parametric.chambers import Parametric
from .parametric.conditions import Space
from .symbolic.objective_ties import Integrand
from .symbolic.piecewise import Formulas
from .symbolic.polynomials import exponential_parts


def integrate(region: object, integrand: object, *, max_work: float = DEFAULT_MAX_WORK) -> sp.Expr:
    """The exact integral of a sum of terms polynomial x exp(linear), over the free coordinates.

    Args:
        region: A `Polytope` or a `cobra.Model`. With parameters, the result is Piecewise.
        integrand: Irrational constants and symbols that are not variables are coefficients.
        max_work: The budget of the exact method, as for `maxent`.
    """
    region = to_problem(region, {}).region
    parts = exponential_parts(integrand, region.names)
    return sp.Add(*(_integral(region, exponent, part, max_work) for exponent, part in parts))


def _integral(
    region: Region, exponent: LinearForm, polynomial: Integrand, max_work: float
) -> sp.Expr:
    data = [
        *exponent.terms.values(),
        exponent.constant,
        *(end for row in region.rows for end in (row.lower, row.upper)),
    ]
    if any(isinstance(value, sp.Expr) for value in data):
        parametric = Parametric(
            region.names, region.rows, Space(region.assumptions), Work(max_work)
        )
        parametric.require_polytope()
        formulas = Formulas(parametric, exponent, beta=sp.S.One)
        return formulas.assemble(lambda piece: formulas.integral(piece, polynomial), sp.S.Zero)
    integrals = ExactFamily(Problem(region, exponent), max_work).integrals
    by_exponent: dict[Fraction, sp.Expr] = {}
    for monomial, weight in polynomial.items():
        factors = [(integrals.hull.embedding[name], power) for name, power in monomial]
        for level, value in integrals.exact(product(factors), Fraction(1)).items():
            term = to_sympy(weight) * to_sympy(to_fraction(value))
            by_exponent[to_fraction(level)] = by_exponent.get(to_fraction(level), 0) + term
    return sp.Add(*(weight * sp.exp(to_sympy(level)) for level, weight in by_exponent.items()))
