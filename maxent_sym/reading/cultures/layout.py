"""A table of measurements as columns of cells, whether a row holds a state or a single value."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, listing
from ..tables.columns import REMARKS, find_columns, plain_words
from ..tables.readings import read_measured
from ..tables.sheet import Sheet, read_sheet
from ..tables.units import split_heading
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
    notes: list[str]


def read_layout(given: Any, ignore: Collection[str], rename: Mapping[str, str]) -> Layout:
    """Less what is ignored, by heading or by words, which takes the errors along."""
    sheet = _to_sheet(given, rename)
    columns = [
        Printed.under(heading, [(line, cells[j]) for line, cells in sheet.rows])
        for j, heading in enumerate(sheet.header)
    ]
    given_columns, notes = columns, list[str]()
    if _is_long(header := _role_headings(sheet.header, rename)):
        columns, notes = _widened(sheet, header, columns, ignore)
    headings = [column.heading for column in columns]
    for purpose, patterns in (("ignore", ignore), ("rename", rename)):
        for pattern in patterns:
            if not any(_match(pattern, c) for c in (*given_columns, *columns)):
                raise InputError.unknown(f"column to {purpose}", pattern, headings)
    labels, kept = [], []
    for column in columns:
        is_named = column.heading in rename or column.words in rename
        words = plain_words(_renamed(column, rename).words if is_named else column.heading)
        if words in _LABELS | REMARKS or any(_match(pattern, column) for pattern in ignore):
            refuse_summaries(column)
            labels += [column] * (words in _LABELS)
        else:
            kept.append(_renamed(column, rename))
    return Layout(sheet, kept, labels, notes)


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
            unit = column.unit if column.is_error and not is_error else unit or column.unit
            return replace(column, words=words, unit=unit, is_error=is_error or column.is_error)
    return column


def _to_sheet(given: Any, rename: Mapping[str, str]) -> Sheet:
    if isinstance(given, str | PathLike):

        def is_header(header: list[str]) -> bool:
            kinds = [whole_kind(_renamed(Printed.under(h, []), rename).words) for h in header]
            is_wide = Kind.DILUTION in kinds and len(kinds) > 1
            return is_wide or _is_long(_role_headings(header, rename))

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


def _role_headings(header: list[str], rename: Mapping[str, str]) -> list[str]:
    """The header after `rename`, to find the long form's columns in."""
    parts = ((heading, *split_heading(heading)) for heading in header)
    return [
        rename.get(heading) or (f"{rename[words]} ({unit})" if words in rename else heading)
        for heading, words, unit in parts
    ]


def _is_long(header: list[str]) -> bool:
    return {"quantity", "value"} <= find_columns(header, _LONG).keys()


def _widened(
    sheet: Sheet, header: list[str], columns: list[Printed], ignore: Collection[str]
) -> tuple[list[Printed], list[str]]:
    """Rows that agree in every column but those of the value itself belong to one state."""
    unread = {j for j, c in enumerate(columns) if any(_match(pattern, c) for pattern in ignore)}
    roles = {
        role: column
        for role, column in find_columns(header, _LONG).items()
        if role in ("quantity", "value") or column.position not in unread
    }
    shared = [
        j
        for j, column in enumerate(columns)
        if j not in unread | {role.position for role in roles.values()}
        and plain_words(column.heading) not in REMARKS
    ]
    names = {j for j in shared if plain_words(columns[j].heading) in _LABELS or columns[j].is_text}
    states: dict[tuple[Any, ...], tuple[int, list[Any]]] = {}
    found: dict[Printed, dict[tuple[Any, ...], tuple[int, Any]]] = {}
    for line, cells in sheet.rows:
        state = tuple(cells[j] if j in names else _meant(sheet, cells[j], line) for j in shared)
        states.setdefault(state, (line, cells))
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
    wide = [replace(columns[j], cells=[(n, row[j]) for n, row in states.values()]) for j in shared]
    wide += [
        replace(column, cells=[by_state.get(s, (line, "")) for s, (line, _) in states.items()])
        for column, by_state in found.items()
    ]
    # States that only a label tells apart are replicates, if they measure anything in common.
    for a, b in combinations(states, 2):
        apart = [j for j, x, y in zip(shared, a, b, strict=True) if x != y]
        if names.issuperset(apart) and not any(a in held and b in held for held in found.values()):
            return wide, [
                f"Rows {states[a][0]} and {states[b][0]} count as two states, since they differ in "
                f"{listing(columns[j].heading for j in apart)}. If they are one, ignore that."
            ]
    return wide, []


def _meant(sheet: Sheet, cell: Any, line: int) -> Any:
    """0.1 and 0.10 are one setting."""
    try:
        return read_measured(sheet, cell, line, "")
    except InputError:  # It is refused when its column is read.
        return cell
