"""A table from CSV, TSV, xlsx or a DataFrame: its header, wherever that is, and its numbers."""

import csv
import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.scalars import Extended, to_extended
from ...errors import InputError, listing
from ..text import decode, read_bytes
from .units import folded, looks_like_unit, plain_unit, split_heading
from .workbook import Uncalculated, Worksheet, read_workbook

MOST_MEGABYTES = 200
PLUS_MINUS = re.compile(r"\u00b1|\+/?[-\u2212\u2013]")

_HEADER_WITHIN = 50
_BLANKS = {"", "-", "\u2013", "\u2014", "na", "n/a", "nan", "none", "null", "#n/a"}
_BESIDE_UNITS = {"unit", "units", *_BLANKS}
_NOT_FOUND = "#N/A"
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?(?=\s|$|[^\W\de])", re.IGNORECASE)
# A spreadsheet's errors, such as #DIV/0! and #N/A, are cells and not comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

_Row = tuple[int, list[Any]]
_Test = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Sheet:
    """Rows with their numbers in the file. A cell is trimmed text or a number.

    `header` is `names`, with the units in brackets if a row under them gives those.
    """

    origin: str
    names: list[str]
    header: list[str]
    rows: list[_Row]
    delimiter: str = ""

    def place(self, line: int) -> str:
        """Where a row is, for an error message."""
        return f"{self.origin}, row {line}"

    def require_known(self, cell: Any, line: int) -> None:
        """Refuse a cell whose value the file does not hold."""
        if isinstance(cell, Uncalculated):
            raise InputError(
                f"{self.place(line)}: {cell} has never been calculated. Open the workbook in a "
                "spreadsheet and save it, or put in the value."
            )

    def text(self, cell: Any, line: int) -> str:
        """A cell that may begin with a number, with that number's decimal mark made a point."""
        self.require_known(cell, line)
        text = str(cell).replace("\N{MINUS SIGN}", "-").replace("\N{INFINITY}", "inf")
        if not isinstance(cell, str) or not (match := _NUMBER.match(text)):
            return "" if text.casefold() in _BLANKS else text
        number, marks = match[0], set(match[0]) & {".", ","}
        is_unclear = _GROUPED.fullmatch(number) and marks != self._decimal_marks
        if is_unclear or len(re.findall("[.,]", number)) > 1:
            raise InputError(
                f"{self.place(line)}: in {number!r} a mark may group thousands or set off "
                "decimals. Write it without grouping, and if it has three decimals add a fourth."
            )
        return number.replace(",", ".") + text[match.end() :]

    def require_found(self, cell: Any, line: int, what: str) -> None:
        """Refuse #N/A, where an empty cell would mean something else."""
        if str(cell).upper() == _NOT_FOUND:
            raise InputError(
                f"{self.place(line)}: the {what} is {cell}, from a formula that found nothing. "
                "Give a value, or leave the cell empty."
            )

    def amount(self, cell: Any, line: int, what: str) -> Extended | None:
        """A number that is not negative, or None for an empty cell."""
        self.require_found(cell, line, what)
        text = self.text(cell, line)
        return self.not_negative(text, line, what) if text else None

    def not_negative(self, text: str, line: int, what: str) -> Extended:
        """The number in what `text` returned."""
        if (value := to_extended(text, f"{self.place(line)}: the {what}")) < 0:
            raise InputError(f"{self.place(line)}: the {what} is {text}; give zero or more.")
        return value

    def to_frame(self, text_columns: Iterable[int] = ()) -> pd.DataFrame:
        """The table by row number, with floats in all but some columns. An empty cell is nan."""
        lines, kept = [line for line, _ in self.rows], set(text_columns)
        columns = list(zip(*(cells for _, cells in self.rows), strict=True))
        data = {
            j: cells if j in kept else self._floats(cells, j, lines)
            for j, cells in enumerate(columns)
        }
        return pd.DataFrame(data, lines).set_axis(self.header, axis="columns")

    def _floats(self, cells: Sequence[Any], column: int, lines: Sequence[int]) -> np.ndarray:
        if self.delimiter == ",":
            try:
                return np.array(cells, dtype=float)
            except ValueError:
                pass
        texts = [self.text(cell, line) for cell, line in zip(cells, lines, strict=True)]
        what = (f"{self.place(line)}: {self.header[column]}" for line in lines)
        return np.array(
            [float(to_extended(t, w)) if t else math.nan for t, w in zip(texts, what, strict=True)]
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks of the numbers that leave no doubt. Semicolons hint at decimal commas."""
        cells = (cell for _, row in self.rows[:1000] for cell in row if isinstance(cell, str))
        parts = (part.strip("<% \xa0") for cell in cells for part in PLUS_MINUS.split(cell))
        clear = "".join(c for c in parts if _NUMBER.fullmatch(c) and not _GROUPED.fullmatch(c))
        return set(clear) & {".", ","} or (set() if self.delimiter == ";" else {"."})


def is_table(source: object) -> bool:
    """Whether `read_sheet` takes this."""
    return isinstance(source, str | PathLike | pd.DataFrame)


def read_sheet(source: Any, is_header: Callable[[list[str]], bool], needs: str) -> Sheet:
    """The table under the first row that `is_header` accepts. `needs` describes that row."""
    if isinstance(source, pd.DataFrame):
        origin, sheets = "the table", iter([_find("the table", _frame_rows(source), is_header)])
    else:
        origin, sheets = str(source), _in_file(Path(source), is_header)
    if sheet := next(filter(None, sheets), None):
        return sheet
    raise InputError(f"{origin} has no header row with {needs}. Add one.")


def _find(
    origin: str, rows: Iterable[Sequence[Any]], is_header: _Test, delimiter: str = ""
) -> Sheet | None:
    filled = _filled(rows)
    for _, (_, cells) in zip(range(_HEADER_WITHIN), filled, strict=False):
        if is_header(header := [str(cell) for cell in cells]):
            return _under(origin, header, list(filled), delimiter)
    return None


def _under(origin: str, header: list[str], rows: list[_Row], delimiter: str) -> Sheet:
    for line, cells in rows:
        if len(cells) > len(header):
            raise InputError(
                f"{origin}, row {line}: there are more cells than headings. Put quotes around a "
                "name or a number that holds the separator."
            )
        cells += [""] * (len(header) - len(cells))
    used = [j for j, name in enumerate(header) if name or any(cells[j] != "" for _, cells in rows)]
    if len(used) < len(header):
        header = [header[j] for j in used]
        rows = [(line, [cells[j] for j in used]) for line, cells in rows]
    units = _as_units(rows[0][1]) if rows else None
    if units:
        del rows[0]
    if not rows:
        raise InputError(f"{origin} has no rows under its header. Add some.")
    pairs = zip(header, units or [""] * len(header), strict=True)
    return Sheet(origin, header, [_with_unit(origin, *pair) for pair in pairs], rows, delimiter)


def _as_units(cells: list[Any]) -> list[str] | None:
    """The unit of each column, if that is all that this row holds."""
    texts = [re.sub(r"^[\[(](.*)[\])]$", r"\1", str(cell)).strip() for cell in cells]
    units = ["" if text.casefold().rstrip(":") in _BESIDE_UNITS else text for text in texts]
    return units if any(units) and all(looks_like_unit(u) for u in {*units} - {"", "%"}) else None


def _with_unit(origin: str, heading: str, unit: str) -> str:
    words, own = split_heading(heading)
    own = own if looks_like_unit(own) or own == "%" else heading if plain_unit(words) else ""
    if unit and own and folded(own) != folded(unit):
        raise InputError(f"{origin}: the column {heading!r} has {unit} under it. Keep one unit.")
    return f"{heading} ({unit})" if unit and not own else heading


def _filled(rows: Iterable[Sequence[Any]]) -> Iterator[_Row]:
    """The rows that are neither empty nor comments, without their empty last cells."""
    for line, row in enumerate(rows, 1):
        cells = [
            c.strip().strip("\u200b\ufeff") if isinstance(c, str) else "" if pd.isna(c) else c
            for c in row
        ]
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not _COMMENT.match(str(cells[0])):
            yield line, cells


def _frame_rows(frame: pd.DataFrame) -> list[Sequence[Any]]:
    is_labelled = not pd.api.types.is_integer_dtype(frame.index)
    table = frame.reset_index(names=frame.index.name or "name") if is_labelled else frame
    return [list(table.columns), *table.itertuples(index=False)]


def _in_file(path: Path, is_header: _Test) -> Iterator[Sheet | None]:
    """The outcome of each way to cut the file into cells."""
    content = read_bytes(path, MOST_MEGABYTES)
    if content.startswith(b"PK\x03\x04"):
        yield _in_workbook(path, read_workbook(path, content, MOST_MEGABYTES), is_header)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    else:
        text = decode(content).rstrip("\x1a")
        for delimiter in "\t;,|":
            yield _find(str(path), _records(path, text, delimiter), is_header, delimiter)
        yield _find(str(path), (line.split() for line in text.splitlines()), is_header, " ")


def _in_workbook(path: Path, worksheets: list[Worksheet], is_header: _Test) -> Sheet | None:
    def has_header(worksheet: Worksheet) -> bool:
        first = islice(_filled(worksheet.rows), _HEADER_WITHIN)
        return any(is_header([str(cell) for cell in cells]) for _, cells in first)

    if not (fitting := list(filter(has_header, worksheets))):
        return None
    chosen, *others = fitting
    titles = listing(worksheet.title for worksheet in fitting)
    if others and not chosen.is_active:
        raise InputError(f"{path}: the sheets {titles} all fit. Save it with the right one open.")
    if others:
        warnings.warn(
            f"{path}: of the sheets {titles}, the first is open and is read.", stacklevel=2
        )
    if chosen.hidden:
        warnings.warn(
            f"{path}: what is hidden is not read: {listing(chosen.hidden)}.", stacklevel=2
        )
    return _find(str(path), chosen.rows, is_header)


def _records(path: Path, text: str, delimiter: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}). Check its quotes.") from None
