"""A flux or a sum of fluxes, written as text such as "PFK - FBP"."""

import re
from collections.abc import Collection
from fractions import Fraction

from ...core.linear import LinearForm, to_linear_form
from ...errors import InputError
from ..notation.expressions import read_expression

_TERM = re.compile(r"(?:(\d+\.?\d*|\.\d+)(?:\s*\*\s*|\s+))?(.+)", re.DOTALL)


def read_flux_sum(given: object, names: Collection[str]) -> LinearForm:
    """A name, text, or a sympy expression, in which every symbol is one of `names`."""
    if isinstance(given, str):
        text = given.strip().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
        if (spaced := _spaced_sum(text, names)) is not None:
            return spaced
        try:
            given = read_expression(text)
        except InputError as error:
            raise InputError(f"{InputError.unknown('flux', text, names)} {error}") from None
    form = to_linear_form(given, names, f"The quantity {given}")
    if form.parameters:
        raise InputError.unknown("flux", min(map(str, form.parameters)), names)
    if not form.terms:
        raise InputError(f"The quantity {given} holds no flux. Name one, or a sum of some.")
    return form


def _spaced_sum(text: str, names: Collection[str]) -> LinearForm | None:
    """Ids such as EX_glc(e) and 3OAS60 are no names in arithmetic, but spaces set them apart."""
    if text in names:
        return LinearForm({text: Fraction(1)})
    first, *rest = re.split(r"\s+([-+])\s+", text)
    parts = ["-", first[1:].strip()] if first.startswith("-") else ["+", first]
    parts += rest
    total = LinearForm({})
    for sign, term in zip(parts[::2], parts[1::2], strict=True):
        if not (match := _TERM.fullmatch(term)) or match[2] not in names:
            return None
        total += LinearForm({match[2]: Fraction(sign + (match[1] or "1"))})
    return total if total.terms else None
