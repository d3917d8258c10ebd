"""A table from CSV, TSV, xlsx or a DataFrame: its header, wherever that is, and its numbers."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, TooLargeError
from ..scalars import Extended, to_extended
from .text import decode, read_bytes, require_size

MOST_MEGABYTES = 200

_HEADER_WITHIN = 50
_BLANKS = {"", "-", "na", "n/a", "nan", "none", "null", "#n/a"}
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?(?=\s|$|[^\W\de])", re.IGNORECASE)
# A spreadsheet's errors, such as #DIV/0! and #N/A, are cells and not comments.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

_Row = tuple[int, list[Any]]


@dataclass(frozen=True)
class Sheet:
    """Rows with their numbers in the file. A cell is trimmed text or a number."""

    origin: str
    header: list[str]
    rows: list[_Row]
    delimiter: str = ""

    def place(self, line: int) -> str:
        """Where a row is, for an error message."""
        return f"{self.origin}, row {line}"

    def text(self, cell: Any, line: int) -> str:
        """A cell that may begin with a number, with that number's decimal mark made a point."""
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

    def amount(self, cell: Any, line: int, what: str) -> Extended | None:
        """A number that is not negative, or None for an empty cell."""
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
        clear = "".join(c for c in cells if _NUMBER.fullmatch(c) and not _GROUPED.fullmatch(c))
        return set(clear) & {".", ","} or (set() if self.delimiter == ";" else {"."})


def is_table(source: object) -> bool:
    """Whether `read_sheet` takes this."""
    return isinstance(source, str | PathLike | pd.DataFrame)


def read_sheet(source: Any, is_header: Callable[[list[str]], bool], needs: str) -> Sheet:
    """The table under the first row that `is_header` accepts. `needs` describes that row."""
    origin = "the table" if isinstance(source, pd.DataFrame) else str(source)
    for delimiter, rows in _readings(source):
        filled = _filled(rows)
        for _, (_, cells) in zip(range(_HEADER_WITHIN), filled, strict=False):
            header = [str(cell) for cell in cells]
            if is_header(header):
                return _under(origin, header, list(filled), delimiter)
    raise InputError(f"{origin} has no header row with {needs}. Add one.")


def _under(origin: str, header: list[str], rows: list[_Row], delimiter: str) -> Sheet:
    if not rows:
        raise InputError(f"{origin} has no rows under its header. Add some.")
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
    return Sheet(origin, header, rows, delimiter)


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


def _readings(source: Any) -> Iterator[tuple[str, Iterable[Sequence[Any]]]]:
    """The ways to cut the source into cells."""
    if isinstance(source, pd.DataFrame):
        is_labelled = not pd.api.types.is_integer_dtype(source.index)
        table = source.reset_index(names=source.index.name or "name") if is_labelled else source
        yield "", [list(table.columns), *table.itertuples(index=False)]
        return
    path = Path(source)
    content = read_bytes(path, MOST_MEGABYTES)
    if content.startswith(b"PK\x03\x04"):
        yield from (("", rows) for rows in _worksheets(path, content))
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    else:
        text = decode(content).rstrip("\x1a")
        yield from ((delimiter, _records(path, text, delimiter)) for delimiter in "\t;,|")
        yield " ", (line.split() for line in text.splitlines())


def _records(path: Path, text: str, delimiter: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
    except csv.Error as error:
        raise InputError(f"{path} is not a table ({error}). Check its quotes.") from None


def _worksheets(path: Path, content: bytes) -> list[list[Sequence[Any]]]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_size(path, sum(entry.file_size for entry in archive.infolist()), MOST_MEGABYTES)
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return [list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets]
    except TooLargeError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        raise InputError(
            f"{path} is not an xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None
