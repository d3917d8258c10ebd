"""The sheets and values of an xlsx workbook, as its user sees them."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ...errors import InputError, MaxEntError
from ..text import require_size
from .units import plain_unit

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


@dataclass(frozen=True)
class Uncalculated:
    """A formula whose value the file does not hold."""

    place: str

    def __str__(self) -> str:
        return f"the formula in {self.place}"


class Worksheet(NamedTuple):
    """The visible cells by row, and the rows and columns that are hidden but not empty."""

    title: str
    is_active: bool
    rows: list[list[Any]]
    hidden: list[str]


def read_workbook(path: Path, content: bytes, megabytes: int) -> list[Worksheet]:
    """The visible sheets, the one that is open first."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_size(path, sum(entry.file_size for entry in archive.infolist()), megabytes)
            is_stale = _awaits_calculation(archive)
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(content))
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            has_formulas = any(c.data_type == "f" for s in visible for c in _cells(s).values())
            results = load_workbook(io.BytesIO(content), data_only=True) if has_formulas else book
        sheets = [_seen(s, results[s.title], s is book.active, is_stale) for s in visible]
    except MaxEntError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        raise InputError(
            f"{path} is not an xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None
    return sorted(sheets, key=lambda sheet: not sheet.is_active)


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Programs that write formulas store 0 as each result, and ask for a calculation on opening."""
    settings = ElementTree.fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
    return settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")


def _cells(sheet: Any) -> dict[tuple[int, int], Any]:
    """The public iterators would make every cell up to the last formatted one, often millions."""
    return sheet._cells  # noqa: SLF001


def _seen(sheet: Any, results: Any, is_active: bool, is_stale: bool) -> Worksheet:
    from openpyxl.utils import get_column_letter

    values = {
        place: _shown(cell, results.cell(*place), is_stale)
        for place, cell in list(_cells(sheet).items())
        if cell.value is not None
    }
    for merged in sheet.merged_cells.ranges:
        if (corner := (merged.min_row, merged.min_col)) in values:
            values |= dict.fromkeys(merged.cells, values[corner])
    hidden_rows = {row for row, look in sheet.row_dimensions.items() if look.hidden}
    spans = [(look.min, look.max) for look in sheet.column_dimensions.values() if look.hidden]
    rows: list[list[Any]] = [[] for _ in range(max(values, default=(0, 0))[0])]
    hidden: dict[str, None] = {}
    for (row, column), value in sorted(values.items()):
        if row in hidden_rows:
            hidden[f"row {row}"] = None
        elif any(first <= column <= last for first, last in spans):
            hidden[f"column {get_column_letter(column)}"] = None
        else:
            rows[row - 1] += [*[None] * (column - 1 - len(rows[row - 1])), value]
    return Worksheet(sheet.title, is_active, rows, list(hidden))


def _shown(cell: Any, result: Any, is_stale: bool) -> Any:
    value = result.value
    if cell.data_type == "f":
        is_empty_text = result.data_type == "str" and not is_stale
        if (value is None and not is_empty_text) or (is_stale and value == 0):
            return Uncalculated(cell.coordinate)
    if not isinstance(value, int | float):
        return value
    # The format 0.0 "g/L" shows a unit after the number, and 0% shows a hundred times it.
    look = cell.number_format.split(";")[0]
    if "%" in _LITERAL.sub("", look):
        return f"{100 * value:.15g}%"
    unit = "".join(map("".join, _LITERAL.findall(look))).strip()
    return f"{value} {unit}" if plain_unit(unit) or unit == "%" else value
