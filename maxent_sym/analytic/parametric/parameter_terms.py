"""Scalars as rational combinations of atoms: the products, such as c/xi or pi, that they sum."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from ...core.constants import rounded
from ...core.expansion import multiplied_out
from ...core.linear import Constraint, LinearForm
from ...core.scalars import Scalar, to_rational, to_sympy

Combination = dict[sp.Expr, Fraction]
"""The weight of each atom; the constant is the weight of 1."""


def split_atoms(value: Scalar) -> Combination:
    """The atoms of a scalar, with their weights."""
    expanded = multiplied_out(to_sympy(value), power_exp=False, log=False)
    combination: Combination = {}
    for term in sp.Add.make_args(expanded):
        if term.is_Float:
            term = sp.Rational(term)
        weight, atom = term.as_coeff_Mul(rational=True)
        combination[atom] = combination.get(atom, 0) + to_rational(weight, "A coefficient")
    return {atom: weight for atom, weight in combination.items() if weight}


def approximate(value: Scalar, digits: int) -> Fraction:
    """A constant as a rational. Atoms are rounded one by one, so linear relations stay exact."""
    if isinstance(value, Fraction):
        return value
    pairs = split_atoms(value).items()
    return sum((weight * rounded(atom, digits) for atom, weight in pairs), Fraction(0))


def map_bounds(row: Constraint, change: Callable[[Scalar], Scalar]) -> Constraint:
    """The constraint with a function applied to the bounds that are not rational."""
    if not isinstance(row.lower, sp.Expr) and not isinstance(row.upper, sp.Expr):
        return row
    lower, upper = (None if bound is None else change(bound) for bound in (row.lower, row.upper))
    return replace(row, lower=lower, upper=upper, label=str(row))


def map_coefficients(form: LinearForm, change: Callable[[Scalar], Scalar]) -> LinearForm:
    """The form with a function applied to its coefficients."""
    terms = {name: change(value) for name, value in form.terms.items()}
    return LinearForm({name: a for name, a in terms.items() if a != 0}, change(form.constant))
