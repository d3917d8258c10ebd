"""What a user says that a region's symbols and constraints mean."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from ...core.linear import Constraint, LinearForm, Meaning
from ...core.region import Region
from ...core.scalars import to_rational, to_sympy
from ...core.symbols import SYMBOLS, name_of
from ...errors import InputError
from .relations import read_constraints


def with_meanings(region: Region, given: Mapping[Any, Any]) -> Region:
    """The region with more meanings; see `Polytope.described`."""
    if not isinstance(given, Mapping):
        raise InputError('Give the meanings as a dict, such as {x: ("the uptake", "mmol/h")}.')
    rows, meanings = list(region.rows), dict(region.meanings)
    for key, value in given.items():
        meaning = _read_meaning(key, value)
        is_name = isinstance(key, (str, *SYMBOLS))
        if meaning.typical is not None and (not is_name or name_of(key) in region.names):
            raise InputError(f"Only a parameter has a typical value. Leave it out for {key}.")
        if is_name:
            meanings[name_of(key)] = meaning
            continue
        for wanted in read_constraints(key, region.names, region.assumptions):
            if not any(_is_same(side, wanted) for row in rows for side in _sides(row)):
                raise InputError(f"{wanted} is not a constraint of the region. Write it as there.")
            rows = [part for row in rows for part in _marked(row, wanted, meaning)]
    return replace(region, rows=tuple(rows), meanings=meanings)


def _read_meaning(key: object, value: object) -> Meaning:
    parts = list(value) if isinstance(value, list | tuple) else [value]
    if not 1 <= len(parts) <= 3 or not all(isinstance(part, str) for part in parts[:2]):
        raise InputError(
            f"The meaning of {key} is {value!r}; give a text, or a text and a unit, or those and "
            "a typical value."
        )
    text, unit = (" ".join(str(part).split()) for part in [*parts, ""][:2])
    typical = to_rational(parts[2], f"The typical value of {key}") if parts[2:] else None
    return Meaning(text, unit, typical)


def _marked(row: Constraint, wanted: Constraint, meaning: Meaning) -> list[Constraint]:
    sides = [replace(s, meaning=meaning) if _is_same(s, wanted) else s for s in _sides(row)]
    return sides if any(side.meaning is meaning for side in sides) else [row]


def _sides(row: Constraint) -> Iterator[Constraint]:
    if row.is_equality or row.lower is None or row.upper is None:
        yield row
    else:
        yield from (replace(row, upper=None), replace(row, lower=None))


def _is_same(first: Constraint, second: Constraint) -> bool:
    """Whether two constraints with one side each differ only by a factor that keeps their sense."""
    if first.terms.keys() != second.terms.keys() or first.is_equality != second.is_equality:
        return False
    own, other = ({**form.terms, "": form.constant} for form in (_slack(first), _slack(second)))
    name = next(iter(own))
    ratio = sp.cancel(sp.S(to_sympy(own[name])) / to_sympy(other[name]))
    is_multiple = all(sp.cancel(to_sympy(own[n]) - ratio * to_sympy(other[n])) == 0 for n in own)
    return is_multiple and bool(first.is_equality or ratio.is_positive)


def _slack(row: Constraint) -> LinearForm:
    if row.lower is not None:
        return LinearForm(row.terms, -row.lower)
    assert row.upper is not None
    return LinearForm(row.terms, -row.upper).affine(-1)
