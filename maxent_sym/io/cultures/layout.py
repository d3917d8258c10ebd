"""A table of measurements as columns of cells, whether a row holds a state or a single value."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..tables.columns import REMARKS, find_columns, plain_words
from ..tables.sheet import Sheet, read_sheet
from .headings import Kind, split, whole_kind

_LABELS = {"sample", "run", "date", "id", "name", "experiment", "condition", "replicate", "label"}
_LABELS |= {"state", "steadystate", "strain", "culture", "reactor"}
_SUMMARIES = {"total", "sum", "sd", "std", "stdev", "sem"}
_LONG = {
    "quantity": ("quantity", "variable", "measurement", "measured", "parameter", "name"),
    "value": ("value", "mean", "flux"),
    "error": ("error", "standarderror", "se", "sem"),
    "percent": ("errorpercent",),
    "unit": ("unit", "units"),
}


@dataclass(frozen=True)
class Printed:
    """A column. Each cell comes with the number of its row in the table."""

    heading: str
    words: str
    unit: str
    is_error: bool
    cells: list[tuple[Any, Any]] = field(compare=False)

    @classmethod
    def under(cls, heading: str, cells: list[tuple[Any, Any]]) -> "Printed":
        """From a heading as it stands."""
        return cls(heading, *split(heading), cells)

    @property
    def is_text(self) -> bool:
        """Whether it holds words, and nothing that begins as a number."""
        texts = [str(cell) for _, cell in self.cells if cell != ""]
        return bool(texts) and all(re.match(r"(?i)(?!inf$|nan?$|n/a$)[^\W\d]", t) for t in texts)


@dataclass(frozen=True)
class Layout:
    """`columns` have a cell for each state. `labels` are those that only name the states."""

    sheet: Sheet
    columns: list[Printed]
    labels: list[Printed]


def read_layout(given: Any, ignore: Collection[str], rename: Mapping[str, str]) -> Layout:
    """Less what is ignored, by heading or by words, which takes the errors along."""
    sheet = _to_sheet(given, rename)
    columns = [
        Printed.under(heading, [(line, cells[j]) for line, cells in sheet.rows])
        for j, heading in enumerate(sheet.header)
    ]
    if _is_long(sheet.header):
        columns = _widened(sheet, columns, ignore)
    headings = [column.heading for column in columns]
    for purpose, patterns in (("ignore", ignore), ("rename", rename)):
        for pattern in patterns:
            if pattern not in sheet.header and not any(_match(pattern, c) for c in columns):
                raise InputError.unknown(f"column to {purpose}", pattern, headings)
    labels, kept = [], []
    for column in columns:
        words = plain_words(column.heading)
        if words in _LABELS | REMARKS or any(_match(pattern, column) for pattern in ignore):
            refuse_summaries(column)
            labels += [column] * (words in _LABELS)
        else:
            kept.append(_renamed(column, rename))
    return Layout(sheet, kept, labels)


def refuse_summaries(labels: Printed) -> None:
    """A row of totals would count as one more state."""
    for line, cell in labels.cells:
        if plain_words(str(cell)) in _SUMMARIES:
            raise InputError(
                f"Row {line} of the measurements is a {cell}, and no state. Remove it."
            )


def _match(pattern: str, column: Printed) -> re.Match[str] | None:
    """A star stands for any text."""
    regex = re.compile("(.*)".join(map(re.escape, str(pattern).split("*", 1))))
    return regex.fullmatch(column.words) or regex.fullmatch(column.heading)


def _renamed(column: Printed, rename: Mapping[str, str]) -> Printed:
    for pattern, name in rename.items():
        if match := _match(pattern, column):
            words, unit, is_error = split(name.replace("*", match[1]) if match.groups() else name)
            unit = column.unit if column.is_error else unit or column.unit
            return replace(column, words=words, unit=unit, is_error=is_error or column.is_error)
    return column


def _to_sheet(given: Any, rename: Mapping[str, str]) -> Sheet:
    if isinstance(given, str | PathLike):

        def is_header(header: list[str]) -> bool:
            kinds = [whole_kind(_renamed(Printed.under(h, []), rename).words) for h in header]
            return (Kind.DILUTION in kinds and len(kinds) > 1) or _is_long(header)

        needs = "dilution_rate (or D) and what was measured, or with quantity and value"
        return read_sheet(given, is_header, needs)
    try:
        is_one_row = isinstance(given, Mapping) and not any(map(np.ndim, given.values()))
        table = pd.DataFrame([given] if is_one_row else given)
    except (TypeError, ValueError) as error:
        raise InputError(f"The measurements must be a table of numbers: {error}.") from None
    lines = list(table.index)
    if table.index.inferred_type == "string":
        table = table.reset_index(names="label", allow_duplicates=True)
    header, cells = list(map(str, table.columns)), table.astype(object).where(table.notna(), "")
    rows = [[c.strip() if isinstance(c, str) else c for c in row] for row in cells.to_numpy()]
    return Sheet("The measurements", header, header, list(zip(lines, rows, strict=True)))


def _is_long(header: list[str]) -> bool:
    return {"quantity", "value"} <= find_columns(header, _LONG).keys()


def _widened(sheet: Sheet, columns: list[Printed], ignore: Collection[str]) -> list[Printed]:
    """Rows that agree in every column but those of the value itself belong to one state."""
    roles = find_columns(sheet.header, _LONG)
    shared = [
        j
        for j, column in enumerate(columns)
        if j not in {role.position for role in roles.values()}
        and plain_words(column.heading) not in REMARKS
        and (plain_words(column.heading) in _LABELS or column.heading not in ignore)
    ]
    states: dict[tuple[Any, ...], int] = {}
    found: dict[Printed, dict[tuple[Any, ...], tuple[int, Any]]] = {}
    for line, cells in sheet.rows:
        states.setdefault(state := tuple(cells[j] for j in shared), line)
        sheet.require_known(name := cells[roles["quantity"].position], line)
        if name == "":
            raise InputError(f"{sheet.place(line)} has no quantity. Name it, or remove the row.")
        words, own, is_error = split(str(name))
        beside = sheet.text(cells[roles["unit"].position], line) if "unit" in roles else ""
        if len(units := {own, beside, roles["value"].unit} - {""}) > 1:
            raise InputError(f"{sheet.place(line)} has the units {' and '.join(units)}. Keep one.")
        for role in ("value", "error", "percent"):
            if role in roles and (cell := cells[roles[role].position]) != "":
                unit = {"error": roles[role].unit, "percent": "%"}.get(role, "".join(units))
                column = Printed(str(name), words, unit, is_error or role != "value", [])
                if state in (by_state := found.setdefault(column, {})):
                    raise InputError(
                        f"{sheet.place(line)} repeats {name} from row {by_state[state][0]}. Keep "
                        "one, or add a column that tells the states apart."
                    )
                by_state[state] = line, cell
    return [
        replace(columns[j], cells=[(line, state[k]) for state, line in states.items()])
        for k, j in enumerate(shared)
    ] + [
        replace(column, cells=[by_state.get(state, (line, "")) for state, line in states.items()])
        for column, by_state in found.items()
    ]
