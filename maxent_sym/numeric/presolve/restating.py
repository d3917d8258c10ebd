"""A user's form in the free variables of a hull, for exact decisions about it."""

from copy import copy
from fractions import Fraction

from ...core.linear import LinearForm
from .elimination import CONSTANT, Elimination
from .rounded_numbers import exact_value


def restated(elimination: Elimination, form: LinearForm) -> LinearForm:
    """The form in variables named by their columns. A fixed one has no terms."""
    numbers = copy(elimination.numbers)  # It notes what it drops, which is not the hull's doing.
    # As a coefficient, a long decimal or an irrational constant is known to be rounded.
    numbers.columns = {**numbers.columns, "": CONSTANT}
    row = numbers.substituted(numbers.row({**form.terms, "": form.constant}), elimination.solved)
    values = {str(j): exact_value(a) for j, a in row.items() if a}
    terms = {column: Fraction(int(a.p), int(a.q)) for column, a in values.items()}
    constant = terms.pop(str(CONSTANT), Fraction(0))
    return LinearForm(terms, constant)
