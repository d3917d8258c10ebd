"""Users' integrands as polynomials in the variables, with anything else as a coefficient."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import sympy as sp

from ...core.linear import LinearForm, to_linear_form
from ...core.scalars import to_scalar, to_sympy, without_floats
from ...errors import InputError
from .objective_ties import Integrand


def to_expression(given: object, names: Collection[str]) -> sp.Expr:
    """An expression as it is; a name, a number or a dict of coefficients as one."""
    if isinstance(given, sp.Expr):
        return without_floats(given)
    form = to_linear_form(given, names, "The integrand")
    terms = (to_sympy(weight) * sp.Symbol(name) for name, weight in form.terms.items())
    return sp.Add(to_sympy(form.constant), *terms)


def to_integrand(given: object, names: Collection[str]) -> Integrand:
    """Read a polynomial."""
    (exponent, polynomial), *others = exponential_parts(given, names)
    if exponent.terms or others:
        raise InputError(f"{given} is not a polynomial in the variables. Use `integrate` for it.")
    return polynomial


def exponential_parts(given: object, names: Collection[str]) -> list[tuple[LinearForm, Integrand]]:
    """Read a sum of terms polynomial x exp(linear), as (linear, polynomial) for each exponent."""
    expression = to_expression(given, names)
    variables = [symbol for symbol in expression.free_symbols if symbol.name in names]
    sums: dict[sp.Expr, dict[tuple, sp.Expr]] = defaultdict(lambda: defaultdict(int))
    for term in sp.Add.make_args(sp.expand(expression.rewrite([sp.sinh, sp.cosh], sp.exp))):
        coefficient, rest = (
            term.as_independent(*variables, as_Add=False) if variables else (term, 1)
        )
        powers: dict[str, int] = defaultdict(int)
        exponent = sp.S.Zero
        for base, power in _powers(rest):
            if base in variables and power.is_Integer and power > 0:
                powers[base.name] += int(power)
            elif base.is_positive and not base.has(*variables):
                exponent += power * sp.log(base)
            else:
                raise InputError(
                    f"{base**power} is out of scope in an integrand. Give a polynomial in the "
                    "variables, which `integrate` may multiply by exp(linear)."
                )
        sums[exponent][tuple(sorted(powers.items()))] += coefficient
    return [
        (
            to_linear_form(exponent, names, f"The exponent {exponent}"),
            {m: to_scalar(value, "A coefficient") for m, value in terms.items() if value != 0},
        )
        for exponent, terms in sums.items()
    ]


def _powers(product: sp.Expr | int) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    if product != 1 and product != 0:
        yield from (factor.as_base_exp() for factor in sp.Mul.make_args(product))
