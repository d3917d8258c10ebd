"""Users' integrands as polynomials times exponentials, with anything else as a coefficient."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from ...core.linear import LinearForm, named_plainly, symbols_in, to_linear_form
from ...core.scalars import Scalar, to_rational, to_sympy, without_floats
from ...errors import InputError
from ..symbolic.exponential_sums import Integrand

_Terms = dict[tuple[sp.Expr, tuple[tuple[str, int], ...]], sp.Expr]
"""The coefficient of each exp(exponent) x monomial."""


def entrywise(compute: Callable[[Any], Any], given: object, count: int) -> Any:
    """A function of each entry of a list or a Matrix, or else of the whole.

    One plain number for each of `count` variables is a linear form, as in an objective.
    """
    if isinstance(given, sp.MatrixBase | sp.MatrixExpr | sp.NDimArray):
        explicit = given.as_explicit() if isinstance(given, sp.MatrixExpr) else given
        return explicit.applyfunc(compute)
    if not isinstance(given, list | tuple | sp.Tuple | np.ndarray):
        return compute(given)
    if len(given) == count and not any(symbols_in(f) or np.iterable(f) for f in given):
        return compute(list(given))
    results = [entrywise(compute, entry, -1) for entry in given]
    return tuple(results) if isinstance(given, tuple | sp.Tuple) else results


def to_expression(given: object, names: Collection[str]) -> sp.Expr:
    """An expression as it is; a Poly, a name, a number or a dict of coefficients as one."""
    if isinstance(given, sp.Expr | sp.Poly) and not getattr(given, "is_Matrix", False):
        return named_plainly(without_floats(given.as_expr()), names)
    if isinstance(given, complex):
        return without_floats(sp.S(given))
    form = to_linear_form(given, names, "The integrand")
    terms = (to_sympy(weight) * sp.Symbol(name) for name, weight in form.terms.items())
    return sp.Add(to_sympy(form.constant), *terms)


def to_integrand(given: object, names: Collection[str]) -> Integrand:
    """Read a polynomial."""
    (exponent, polynomial), *others = exponential_parts(to_expression(given, names), names)
    if exponent.terms or others:
        raise InputError(f"{given} is not a polynomial in the variables. Use `mean` for it.")
    return polynomial


def exponential_parts(
    expression: sp.Expr, names: Collection[str]
) -> list[tuple[LinearForm, Integrand]]:
    """Read a sum of terms polynomial x exp(linear), as (linear, polynomial) for each exponent."""
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise InputError(f"The integrand is {expression} in part of the region; give a finite one.")
    variables = {symbol for symbol in symbols_in(expression) if str(symbol) in names}
    parts: dict[sp.Expr, dict[tuple, Scalar]] = defaultdict(dict)
    for (exponent, monomial), weight in _expand(expression, variables).items():
        parts[exponent][monomial] = _scalar(sp.expand(weight) if weight.is_polynomial() else weight)
    return [(_exponent(e, names), terms) for e, terms in (parts or {sp.S.Zero: {}}).items()]


def real_and_imaginary(value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The two parts, with every symbol taken as real."""
    real = {s: sp.Dummy(real=True) for s in symbols_in(value) if not s.is_real}
    back = {dummy: symbol for symbol, dummy in real.items()}
    first, second = (part.xreplace(back) for part in value.xreplace(real).as_real_imag())
    return first, second


def _scalar(value: sp.Expr) -> Scalar:
    return to_rational(value, "A coefficient") if value.is_Rational else value


def _exponent(exponent: sp.Expr, names: Collection[str]) -> LinearForm:
    what = f"The exponent {exponent}"
    if not exponent.has(sp.I):
        return to_linear_form(exponent, names, what)
    real, imaginary = (to_linear_form(p, names, what) for p in real_and_imaginary(exponent))
    return LinearForm(
        (real + LinearForm({n: sp.I * a for n, a in imaginary.terms.items()})).terms, Fraction(0)
    )


def _expand(value: sp.Expr, variables: set[sp.Symbol]) -> _Terms:
    if not value.has(*variables):
        return {(sp.S.Zero, ()): value} if value != 0 else {}
    if value in variables:
        return {(sp.S.Zero, ((value.name, 1),)): sp.S.One}
    if value.is_Add:
        return _collected(term for part in value.args for term in _expand(part, variables).items())
    if value.is_Mul:
        return reduce(_times, (_expand(factor, variables) for factor in value.args))
    if isinstance(value, sp.sin | sp.cos | sp.sinh | sp.cosh):
        return _expand(value.rewrite(sp.exp, deep=False), variables)
    base, power = value.as_base_exp()
    if base.is_positive and not base.has(*variables):
        constant, linear = sp.expand(power * sp.log(base)).as_independent(*variables, as_Add=True)
        return {(linear, ()): sp.exp(constant)}
    if power.is_Integer and power != 1:
        terms = _expand(base, variables)
        if power > 0:
            return reduce(_times, [terms] * int(power))
        if len(terms) == 1 and not (key := next(iter(terms)))[1]:
            return {(sp.expand(key[0] * power), ()): terms[key] ** power}
    raise InputError(
        f"{value} is out of scope in an integrand. Give sums and products of polynomials, and of "
        "exp, sin, cos, Abs, Min, Max, Heaviside and Piecewise of linear forms."
    )


def _times(left: _Terms, right: _Terms) -> _Terms:
    return _collected(
        ((e + f, tuple(sorted((Counter(dict(m)) + Counter(dict(n))).items()))), a * b)
        for ((e, m), a), ((f, n), b) in product(left.items(), right.items())
    )


def _collected(terms: Any) -> _Terms:
    sums = defaultdict(list)
    for key, weight in terms:
        sums[key].append(weight)
    return {key: total for key, weights in sums.items() if (total := sp.Add(*weights)) != 0}
