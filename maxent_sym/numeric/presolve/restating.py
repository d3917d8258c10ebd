"""A user's form in the free variables of a hull, for exact decisions about it."""

from copy import copy
from fractions import Fraction

from flint import fmpq

from ...core.linear import LinearForm
from ...core.scalars import Scalar, to_rational
from .elimination import CONSTANT, Elimination
from .rounded_numbers import exact_value


def restated(elimination: Elimination, form: LinearForm) -> LinearForm:
    """The form in variables named by their columns. A fixed one has no terms."""
    numbers = copy(elimination.numbers)  # It notes what it drops, which is not the hull's doing.
    given = {numbers.columns[name]: a for name, a in form.terms.items()} | {CONSTANT: form.constant}
    row = numbers.substituted({j: _exactly(a) for j, a in given.items()}, elimination.solved)
    values = {str(j): exact_value(a) for j, a in row.items() if a}
    terms = {column: Fraction(int(a.p), int(a.q)) for column, a in values.items()}
    constant = terms.pop(str(CONSTANT), Fraction(0))
    return LinearForm(terms, constant)


def _exactly(value: Scalar) -> fmpq:
    rational = value if isinstance(value, Fraction) else to_rational(float(value), "A coefficient")
    return fmpq(*rational.as_integer_ratio())
