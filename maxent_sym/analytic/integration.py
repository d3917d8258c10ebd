"""`integrate`: a polynomial times exp(linear) over a polytope."""

from fractions import Fraction

import sympy as sp

from ..linear import LinearForm
from ..polytope import Polytope
from ..problem import Problem, to_problem
from ..scalars import to_sympy
from .chambers import Parametric
from .exact import ExactFamily
from .formulas import Formulas
from .integers import to_fraction
from .integrals import product
from .integrands import exponential_parts
from .pieces import Integrand
from .space import Space
from .work import DEFAULT_MAX_WORK, Work


def integrate(region: object, integrand: object, *, max_work: float = DEFAULT_MAX_WORK) -> sp.Expr:
    """The exact integral of a sum of terms polynomial x exp(linear), over the free coordinates.

    Args:
        region: A `Polytope` or a `cobra.Model`. With parameters, the result is Piecewise.
        integrand: Irrational constants and symbols that are not variables are coefficients.
        max_work: The budget of the exact method, as for `maxent`.
    """
    polytope = to_problem(region, {}).polytope
    parts = exponential_parts(integrand, polytope.names)
    return sp.Add(*(_integral(polytope, exponent, part, max_work) for exponent, part in parts))


def _integral(
    polytope: Polytope, exponent: LinearForm, polynomial: Integrand, max_work: float
) -> sp.Expr:
    data = [
        *exponent.terms.values(),
        exponent.constant,
        *(end for row in polytope._rows for end in (row.lower, row.upper)),
    ]
    if any(isinstance(value, sp.Expr) for value in data):
        parametric = Parametric(
            polytope.names, polytope._rows, Space(polytope._assumptions), Work(max_work)
        )
        parametric.require_polytope()
        formulas = Formulas(parametric, exponent, beta=sp.S.One)
        return formulas.assemble(lambda piece: formulas.integral(piece, polynomial), sp.S.Zero)
    integrals = ExactFamily(Problem(polytope, exponent), max_work).integrals
    by_exponent: dict[Fraction, sp.Expr] = {}
    for monomial, weight in polynomial.items():
        factors = [(integrals.hull.embedding[name], power) for name, power in monomial]
        for level, value in integrals.exact(product(factors), Fraction(1)).items():
            term = to_sympy(weight) * to_sympy(to_fraction(value))
            by_exponent[to_fraction(level)] = by_exponent.get(to_fraction(level), 0) + term
    return sp.Add(*(weight * sp.exp(to_sympy(level)) for level, weight in by_exponent.items()))
