"""A flux or a sum of fluxes, written as text such as "PFK - FBP"."""

import re
from collections.abc import Collection

from ...core.linear import LinearForm, to_linear_form
from ...errors import InputError
from ..notation.expressions import read_expression

_NUMBER_AS_TERM = re.compile(r"(?<![^\s*-])\d+(?=\s+[-+]\s|$)")


def read_flux_sum(given: object, names: Collection[str]) -> LinearForm:
    """A name, text, or a sympy expression, in which every symbol is one of `names`."""
    text = given.strip() if isinstance(given, str) else ""
    if text in names:
        return LinearForm.of(text)

    def quoted(match: re.Match) -> str:
        return f"`{match[0]}`" if match[0] in names else match[0]

    if isinstance(given, str):
        try:
            given = read_expression(_NUMBER_AS_TERM.sub(quoted, text), names)
        except InputError as error:
            raise InputError(f"{InputError.unknown('flux', text, names)} {error}") from None
    form = to_linear_form(given, names, f"The quantity {given}")
    if form.parameters:
        raise InputError.unknown("flux", min(map(str, form.parameters)), names)
    if not form.terms:
        raise InputError(f"The quantity {given} holds no flux. Name one, or a sum of some.")
    # A spaced sum names a column of results, and keeps the order in which it was written.
    places = {word.rpartition("*")[2].lstrip("-"): k for k, word in enumerate(text.split())}
    order = sorted(form.terms, key=lambda name: places.get(name, 0))
    return LinearForm({name: form.terms[name] for name in order}, form.constant)
