"""Which column holds what, and in which unit."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NamedTuple

from ...errors import InputError, listing
from .sheet import Sheet
from .units import folded, split_heading

Headings = Mapping[str, Sequence[str]]
"""For each role, the words that can head its column; the first that a table has is taken."""

REMARKS = {
    "note",
    "notes",
    "remark",
    "remarks",
    "comment",
    "comments",
    "source",
    "reference",
    "formula",
    "description",
    "",
}


class Column(NamedTuple):
    """A column's position, and the unit in its heading if there is one."""

    position: int
    unit: str


def plain_words(text: str) -> str:
    """Words without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def find_columns(header: Sequence[str], headings: Headings) -> dict[str, Column]:
    """The column of each role that a header has."""
    split = [split_heading(heading) for heading in header]
    found = {}
    for role, choices in headings.items():
        for choice in reversed(choices):
            for position, (words, unit) in enumerate(split):
                if plain_words(words) == choice:
                    found[role] = Column(position, unit)
    return found


def check_headings(sheet: Sheet, headings: Headings, also: Sequence[int] = ()) -> None:
    """Refuse a heading that is repeated or probably misspelt, and say which others go unread."""
    known = {choice: role for role, choices in headings.items() for choice in choices}
    names = {
        i: plain_words(split_heading(h)[0]) for i, h in enumerate(sheet.header) if i not in also
    }
    for i, name in names.items():
        if name in known and list(names.values()).count(name) > 1:
            raise InputError(f"{sheet.origin} has two columns for {sheet.header[i]!r}. Keep one.")
        if name not in known and (close := get_close_matches(name, known, cutoff=0.8)):
            raise InputError(
                f"{sheet.origin}: unknown column {sheet.header[i]!r}. Did you mean "
                f"{known[close[0]]}?"
            )
    if unread := [sheet.header[i] for i, name in names.items() if name not in {*known, *REMARKS}]:
        warnings.warn(
            f"{sheet.origin}: the columns {listing(unread)} are not read. Known: "
            f"{listing(headings)}.",
            stacklevel=2,
        )


def unit_factor(
    origin: str, what: str, unit: str, factors: Mapping[str, Fraction | int]
) -> Fraction | int:
    """What to multiply a column by. With no unit in its heading, it is in the first one."""
    by_spelling = {folded(name): factor for name, factor in factors.items()}
    if unit and folded(unit) not in by_spelling:
        raise InputError(f"{origin}: the {what} is in {unit}. Use one of: {listing(factors)}.")
    return by_spelling[folded(unit)] if unit else 1


def named_rows(sheet: Sheet, column: Column) -> Iterator[tuple[str, int, list[Any]]]:
    """Each row's name, number and cells. No name may be missing or repeated."""
    seen: dict[str, int] = {}
    for line, cells in sheet.rows:
        sheet.require_known(cells[column.position], line)
        if not (name := str(cells[column.position])):
            raise InputError(f"{sheet.place(line)} has no name. Add one, or remove the row.")
        if seen.setdefault(name, line) != line:
            raise InputError(f"{sheet.place(line)} repeats {name} from row {seen[name]}. Keep one.")
        yield name, line, cells
