"""A measured number as papers print it: 1.4, 1.4 ± 0.07, 1.4 ± 5%, or <0.01."""

import re
from fractions import Fraction
from typing import Any

from ...core.scalars import Extended, to_extended
from ...errors import InputError
from .sheet import PLUS_MINUS, Sheet

_UNDETECTED = re.compile(r"(?i)n\.?\s?d\.?")
_BELOW = re.compile(r"(?:<=?|\u2264)(.+)")


def read_measured(
    sheet: Sheet, cell: Any, line: int, what: str
) -> tuple[Extended | None, Extended | None]:
    """A cell's value and its error, None where absent. What is below a limit is 0 ± that limit."""
    if not isinstance(cell, str):
        return _number(sheet, cell, line, what), None
    if _UNDETECTED.fullmatch(cell):
        raise InputError(
            f"{sheet.place(line)}: {what} is {cell!r}, which may mean not detected or not "
            "determined. Write 0 for the first, and leave the cell empty for the second."
        )
    if limit := _BELOW.fullmatch(cell):
        return Fraction(0), _number(sheet, limit[1], line, f"the limit of {what}")
    first, *spread = PLUS_MINUS.split(cell, maxsplit=1)
    value = _number(sheet, first, line, what)
    if not spread:
        return value, None
    if value is None:
        raise InputError(f"{sheet.place(line)}: {what} is {cell!r}. Put a value before the error.")
    error, is_percent = read_error(sheet, spread[0], line, what)
    return value, error * max(value, -value) / 100 if error and is_percent else error


def read_error(sheet: Sheet, cell: Any, line: int, what: str) -> tuple[Extended | None, bool]:
    """An error such as 0.07, ±0.07 or 5%, and whether it is in percent."""
    is_percent = isinstance(cell, str) and cell.endswith("%")
    if isinstance(cell, str):
        cell = (cell[sign.end() :] if (sign := PLUS_MINUS.match(cell)) else cell).removesuffix("%")
    return _number(sheet, cell, line, f"the error of {what}"), is_percent


def _number(sheet: Sheet, cell: Any, line: int, what: str) -> Extended | None:
    text = sheet.text(cell.strip() if isinstance(cell, str) else cell, line)
    return to_extended(text, f"{sheet.place(line)}: {what}") if text else None
