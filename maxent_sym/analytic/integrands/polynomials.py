"""Users' integrands as polynomials times exponentials, with anything else as a coefficient."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from ...core.expansion import multiplied_out
from ...core.linear import LinearForm, to_linear_form
from ...core.scalars import Scalar, plain_scalar, to_sympy, without_floats
from ...core.symbols import name_of, symbols_in, variables_in, with_plain_variables
from ...errors import InputError
from ..geometry.budget import Work
from ..symbolic.exponential_sums import Integrand

_WAVES = sp.sin, sp.cos, sp.sinh, sp.cosh
# In tableau entries.
_PRODUCT_COST = 300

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
        return with_plain_variables(without_floats(given.as_expr()), names)
    if isinstance(given, complex):
        return without_floats(sp.S(given))
    form = to_linear_form(given, names, "The integrand")
    terms = (to_sympy(weight) * sp.Symbol(name) for name, weight in form.terms.items())
    return sp.Add(to_sympy(form.constant), *terms)


def to_integrand(given: object, names: Collection[str], work: Work | None = None) -> Integrand:
    """Read a polynomial."""
    parts = exponential_parts(to_expression(given, names), names, work or Work())
    if any(exponent != LinearForm({}) for exponent, _ in parts):
        raise InputError(f"{given} is not a polynomial in the variables. Use `mean` for it.")
    return parts[0][1] if parts else {}


def polynomial_expression(polynomial: Integrand) -> sp.Expr:
    """The inverse of `to_integrand`."""
    return sp.Add(
        *(
            sp.Mul(to_sympy(weight), *(sp.Symbol(name) ** power for name, power in monomial))
            for monomial, weight in polynomial.items()
        )
    )


def has_exponent(integrand: sp.Expr, names: Collection[str]) -> bool:
    """Whether a variable stands in an exponent or in a wave."""
    powers = (power.as_base_exp()[1] for power in integrand.atoms(sp.Pow, sp.exp))
    return bool(variables_in([*powers, *integrand.atoms(*_WAVES)], names))


def exponential_parts(
    expression: sp.Expr, names: Collection[str], work: Work
) -> list[tuple[LinearForm, Integrand]]:
    """Read a sum of terms polynomial x exp(linear), as (linear, polynomial) for each exponent.

    The constant of an exponent is the phase of a wave.
    """
    if expression.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise InputError(f"The integrand is {expression} in part of the region; give a finite one.")
    parts: dict[sp.Expr, dict[tuple, Scalar]] = defaultdict(dict)
    for (exponent, monomial), weight in _expand(
        expression, variables_in(expression, names), work
    ).items():
        parts[exponent][monomial] = plain_scalar(
            multiplied_out(weight) if weight.is_polynomial() else weight
        )
    return [(_exponent(exponent, names), terms) for exponent, terms in parts.items()]


def real_and_imaginary(value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The two parts, with every symbol taken as real; and all else, if i stands only in front."""
    plain, turned = sp.expand_mul(value).as_independent(sp.I, as_Add=True)
    if not (imaginary := sp.expand_mul(turned / sp.I)).has(sp.I):
        return plain, imaginary
    real = {s: sp.Dummy(real=True) for s in symbols_in(value) if not s.is_real}
    back = {dummy: symbol for symbol, dummy in real.items()}
    first, second = (part.xreplace(back) for part in value.xreplace(real).as_real_imag())
    return first, second


def _exponent(exponent: sp.Expr, names: Collection[str]) -> LinearForm:
    what = f"The exponent {exponent}"
    if not exponent.has(sp.I):
        return to_linear_form(exponent, names, what)
    phase, varying = exponent.as_independent(*variables_in(exponent, names), as_Add=True)
    real, imaginary = (to_linear_form(p, names, what) for p in real_and_imaginary(varying))
    return real + LinearForm({n: sp.I * a for n, a in imaginary.terms.items()}, plain_scalar(phase))


def _expand(value: sp.Expr, variables: set[sp.Symbol], work: Work) -> _Terms:
    expand, times = partial(_expand, variables=variables, work=work), partial(_times, work=work)
    if value in variables:
        return {(sp.S.Zero, ((name_of(value), 1),)): sp.S.One}
    if variables.isdisjoint(value.free_symbols):
        return {(sp.S.Zero, ()): value} if value != 0 else {}
    if value.is_Add:
        return _collected(term for part in value.args for term in expand(part).items())
    if value.is_Mul:
        return reduce(times, map(expand, value.args))
    if isinstance(value, _WAVES):
        return expand(value.rewrite(sp.exp, deep=False))
    base, power = value.as_base_exp()
    if base.is_positive and variables.isdisjoint(base.free_symbols):
        summands = sp.Add.make_args(multiplied_out(power * sp.log(base)))
        kept, rest = sp.sift(summands, lambda term: term.has(sp.I, *variables), binary=True)
        return {(sp.Add(*kept), ()): sp.exp(sp.Add(*rest))}
    if power.is_Integer and power != 1:
        terms = expand(base)
        if power > 0:
            work.foresee(int(power) * _PRODUCT_COST)
            return reduce(times, [terms] * int(power))
        if len(terms) == 1 and not (key := next(iter(terms)))[1]:
            return {(sp.expand(key[0] * power), ()): terms[key] ** power}
    raise InputError(
        f"{value} is out of scope in an integrand. Give sums and products of polynomials, and of "
        "exp, sin, cos, Abs, Min, Max, Heaviside and Piecewise of linear forms."
    )


def _times(left: _Terms, right: _Terms, work: Work) -> _Terms:
    work.spend(len(left) * len(right) * _PRODUCT_COST)
    return _collected(
        ((e + f, tuple(sorted((Counter(dict(m)) + Counter(dict(n))).items()))), a * b)
        for ((e, m), a), ((f, n), b) in product(left.items(), right.items())
    )


def _collected(terms: Any) -> _Terms:
    sums = defaultdict(list)
    for key, weight in terms:
        sums[key].append(weight)
    return {key: total for key, weights in sums.items() if (total := sp.Add(*weights)) != 0}
