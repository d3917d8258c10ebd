"""Linear forms and constraints over named variables."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import inf
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
import sympy as sp

from ..errors import InputError
from .arrays import Array
from .expansion import multiplied_out
from .scalars import Scalar, show, to_scalar, without_floats
from .symbols import name_of, symbols_in, variables_in, with_plain_variables


class NotLinearError(InputError):
    """An expression that must be linear in the variables is not."""


@dataclass(frozen=True)
class LinearForm:
    """`constant` plus the sum of coefficient x variable. No coefficient is zero."""

    terms: Mapping[str, Scalar]
    constant: Scalar = Fraction(0)

    @classmethod
    def of(cls, name: str) -> "LinearForm":
        """One variable."""
        return cls({name: Fraction(1)})

    def affine(self, factor: Scalar | int, shift: Scalar | int = 0) -> "LinearForm":
        """The form `factor * self + shift`."""
        terms = {name: factor * value for name, value in self.terms.items()} if factor else {}
        return LinearForm(terms, factor * self.constant + shift)

    def __add__(self, other: "LinearForm") -> "LinearForm":
        terms = {**self.terms, **{n: self.terms.get(n, 0) + a for n, a in other.terms.items()}}
        return LinearForm(
            {n: a for n, a in terms.items() if a != 0}, self.constant + other.constant
        )

    def without_constant(self) -> "LinearForm":
        """The form less its constant."""
        return LinearForm(self.terms)

    def at(self, point: Mapping[str, float]) -> float:
        """The value at a point, in floating point."""
        constant, terms = self._floats
        return constant + sum(a * point[name] for name, a in terms)

    @cached_property
    def _floats(self) -> tuple[float, list[tuple[str, float]]]:
        return float(self.constant), [(name, float(a)) for name, a in self.terms.items()]

    @property
    def parameters(self) -> set[sp.Symbol]:
        """The symbols in the coefficients."""
        return symbols_in(*self.terms.values(), self.constant)

    def __str__(self) -> str:
        return _sum_text({**self.terms, "": self.constant})


class Meaning(NamedTuple):
    """What a symbol or a constraint stands for, its unit, and a parameter's usual value."""

    text: str = ""
    unit: str = ""
    typical: Fraction | None = None


@dataclass(frozen=True)
class Constraint:
    """`lower <= sum of coefficient x variable <= upper`, where None is no bound.

    Equal bounds make an equality, and a single term bounds a variable. No coefficient is zero.
    A firm one was computed exactly, so no conflict with it is put down to rounding.
    """

    terms: Mapping[str, Scalar]
    lower: Scalar | None = None
    upper: Scalar | None = None
    label: str = ""
    is_firm: bool = False
    meaning: Meaning = field(default=Meaning(), compare=False)

    @classmethod
    def bound(cls, name: str, lower: Scalar | None, upper: Scalar | None) -> "Constraint":
        """The constraint `lower <= name <= upper`."""
        return cls({name: Fraction(1)}, lower, upper)

    @cached_property
    def is_equality(self) -> bool:
        """Whether the two bounds are the same."""
        return self.lower is not None and self.lower == self.upper

    @cached_property
    def is_bound(self) -> bool:
        """The balance of a dead end has one term too, but does not make a reaction irreversible."""
        is_rational = all(isinstance(a, Fraction) for a in self.terms.values())
        return len(self.terms) == 1 and is_rational and not (self.is_equality and self.label)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The bounds in floating point: of the variable if there is just one, else of the sum."""
        factor = next(iter(self.terms.values())) if len(self.terms) == 1 else 1
        ends = (self.lower, self.upper) if factor > 0 else (self.upper, self.lower)
        lower, upper = (end if end is None or factor == 1 else end / factor for end in ends)
        return -inf if lower is None else float(lower), inf if upper is None else float(upper)

    def __str__(self) -> str:
        if self.label:
            return self.label
        body = _sum_text(self.terms)
        if self.lower is None:
            return body if self.upper is None else f"{body} <= {show(self.upper)}"
        if self.upper is None:
            return f"{body} >= {show(self.lower)}"
        if self.is_equality:
            return f"{body} = {show(self.upper)}"
        return f"{show(self.lower)} <= {body} <= {show(self.upper)}"


def weights_of(forms: Sequence[LinearForm]) -> tuple[list[str], Array]:
    """The variables in some forms, and each form's coefficients on them in floating point."""
    names = list(dict.fromkeys(name for form in forms for name in form.terms))
    columns, weights = {name: j for j, name in enumerate(names)}, np.zeros((len(forms), len(names)))
    for row, form in zip(weights, forms, strict=True):
        row[[columns[name] for name in form.terms]] = list(map(float, form.terms.values()))
    return names, weights


def to_linear_form(given: object, names: Collection[str], what: str) -> LinearForm:
    """Read a variable's name, `{name: coefficient}`, a vector, or a linear sympy expression.

    A symbol is a variable if it has a variable's name, whatever its assumptions.
    """
    if isinstance(given, LinearForm):
        return given
    if isinstance(given, str):
        given = {given: 1}
    if isinstance(given, sp.MatrixBase | sp.MatrixExpr):
        entries = list(sp.Matrix(given))
        given = entries[0] if len(entries) == 1 and len(names) > 1 else entries
    if isinstance(given, sp.Poly):
        given = given.as_expr()
    if isinstance(given, list | tuple | np.ndarray) and len(given) == len(names):
        given = dict(zip(names, given, strict=True))
    if isinstance(given, Mapping | pd.Series):
        return _read_coefficients(given, names, what)
    if isinstance(given, sp.Expr):
        return _read_expression(given, names, what)
    if isinstance(given, Real):
        return LinearForm({}, to_scalar(given, what))
    raise InputError(
        f"{what} is {given!r}; give a variable's name, a dict of coefficients by name, "
        "one for each variable, or a linear sympy expression."
    )


def _read_coefficients(given: Mapping | pd.Series, names: Collection[str], what: str) -> LinearForm:
    terms = {}
    for key, value in given.items():
        if (name := name_of(key)) not in names:
            raise InputError.unknown("variable", name, names)
        if name in terms:
            raise InputError(f"{what} gives {name} two coefficients. Give it one.")
        if isinstance(value, sp.Expr):
            value = with_plain_variables(value, names)
        if held := variables_in(value, names):
            raise InputError(
                f"{what} has the variable {min(map(name_of, held))} as a coefficient. Give one "
                "linear expression."
            )
        terms[name] = to_scalar(value, f"The coefficient of {name}")
    return LinearForm({name: value for name, value in terms.items() if value != 0})


def _read_expression(given: sp.Expr, names: Collection[str], what: str) -> LinearForm:
    expression = with_plain_variables(without_floats(given), names)
    variables = variables_in(expression, names)
    if variables:
        constant, varying = expression.as_independent(*variables, as_Add=True)
    else:
        constant, varying = expression, sp.S.Zero
    sums: dict[str, sp.Expr] = {}
    for term in sp.Add.make_args(multiplied_out(varying, power_exp=False)):
        coefficient, factor = term.as_independent(*variables, as_Add=False)
        if not term.free_symbols & variables:
            constant += term
        elif factor in variables:
            sums[name_of(factor)] = sums.get(name_of(factor), 0) + coefficient
        else:
            raise NotLinearError(
                f"{what} is not linear in the variables, because of {factor}. "
                "Only linear expressions are in scope: restate it, or drop that term."
            )
    terms = {name: to_scalar(value, what) for name, value in sorted(sums.items())}
    return LinearForm({n: a for n, a in terms.items() if a != 0}, to_scalar(constant, what))


def _sum_text(terms: Mapping[str, Scalar]) -> str:
    parts = []
    for name, value in terms.items():
        factor = f"({value})" if isinstance(value, sp.Add) else show(value)
        if name:
            parts.append({"1": name, "-1": f"-{name}"}.get(factor, f"{factor}*{name}"))
        elif value != 0:
            parts.append(factor)
    return " + ".join(parts).replace(" + -", " - ") or "0"
