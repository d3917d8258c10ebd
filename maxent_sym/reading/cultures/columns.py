"""The columns of a table of measurements, under our names and in our units."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.scalars import Number
from ...core.specification import Specification
from ...errors import InputError, listing
from ..tables.readings import read_error, read_measured
from ..tables.sheet import Sheet
from .conversion import Converter, dry_masses
from .headings import Headings, Kind, Quantity, whole_kind
from .layout import Layout, Printed, read_layout, refuse_summaries

_Found = dict[tuple[str, bool], tuple[Quantity, Printed]]
"""By name, and whether it holds errors."""


@dataclass(frozen=True)
class Column:
    """Values with their errors; nan is not given. A rate `is_per_litre`, or else per gDW.

    `lines` are the values' rows in the table, for messages.
    """

    quantity: Quantity
    values: Array
    errors: Array
    lines: list[Any]
    is_per_litre: bool = False


def read_columns(
    given: Any,
    culture: Specification,
    ignore: Collection[str],
    cell_mass: Number | None,
    rename: Mapping[str, str],
) -> tuple[dict[str, Column], list[str], list[str]]:
    """The columns by name; the states' labels, if the table has any; and what was assumed."""
    layout = read_layout(given, ignore, rename)
    sheet, columns, masses = layout.sheet, {}, {} if cell_mass is None else dry_masses(cell_mass)
    weighed = [c for c in layout.columns if whole_kind(c.words) is Kind.CELL_MASS]
    if own := next((c for c in weighed if not c.is_error), None):
        if masses:
            raise InputError("cell_mass is both a column and an argument. Keep one.")
        masses = dry_masses(_numbers(sheet, own)[0], own.unit)
    converter = Converter(culture.provenance, masses)
    found, texts = _identified(layout, Headings(culture), converter)
    for (name, is_error), (quantity, printed) in found.items():
        if not is_error:
            _, errors = found.get(_errors_of(name, found), (None, None))
            columns[name] = _converted(sheet, quantity, printed, errors, converter)
    if own and "volume" in masses.keys() - converter.used:
        raise InputError(
            f"The column {own.heading!r} is read as the dry mass of a volume of cells, which no "
            "other column needs. If it is the culture's density, head it X; or else ignore it."
        )
    paired = {_errors_of(name, found) for name in columns}
    if lone := [key[0] for key in found if key[1] and key not in paired]:
        raise InputError(f"There are errors of {listing(lone)}, and no values. Add or ignore them.")
    notes = [f"The column {c.heading!r} holds only text, so it is taken as labels." for c in texts]
    notes += [*layout.notes, *dict.fromkeys(converter.notes)]
    return columns, _labels([*layout.labels, *texts]), notes


def _identified(
    layout: Layout, headings: Headings, converter: Converter
) -> tuple[_Found, list[Printed]]:
    """The columns that hold a quantity, and those that hold text under an unknown heading."""
    found: _Found = {}
    texts, faults = [], dict[str, tuple[str, InputError]]()
    for printed in layout.columns:  # A yield must know of the feeds that stand after it.
        with suppress(InputError):
            headings.quantity(printed.words, printed.unit)
    for printed in layout.columns:
        try:
            quantity = headings.quantity(printed.words, printed.unit)
        except InputError as error:
            if printed.is_text and not printed.unit and not printed.is_error:
                refuse_summaries(printed)
                texts.append(printed)
            else:
                faults.setdefault(printed.words, (printed.heading, error))
            continue
        basis = "_per_litre" * converter.is_per_litre(quantity, printed.unit)
        key = quantity.name + basis, printed.is_error
        if key in found:
            first, second = (f"{c.words} ({c.unit or 'no unit'})" for c in (found[key][1], printed))
            raise InputError(
                f"The measurements give {key[0]}{'_error' * key[1]} twice, as {first} and as "
                f"{second}. Keep one."
            )
        found[key] = quantity, printed
    if faults:
        (heading, cause), *_ = faults.values()
        others = f" Nor can these be read: {listing([*faults][1:], most=50)}." * (len(faults) > 1)
        raise InputError(
            f"The column {heading!r} cannot be read. {cause}{others} To leave a column out, list "
            'it under ignore; to say what it holds, use rename, as in {"q_*": "uptake_*"}.'
        )
    return found, texts


def _errors_of(name: str, found: Collection[tuple[str, bool]]) -> tuple[str, bool]:
    """Errors without a unit of their own belong to a rate per litre, if there is no other."""
    plain = name.removesuffix("_per_litre")
    return (name if (name, True) in found or (plain, False) in found else plain), True


def _numbers(sheet: Sheet, printed: Printed) -> Array:
    """Two rows: values and errors; or, for a column of errors, those and 1 where in percent."""
    read = read_error if printed.is_error else read_measured
    pairs = [read(sheet, cell, line, printed.words) for line, cell in printed.cells]
    return np.array(pairs, dtype=float).reshape(-1, 2).T


def _converted(
    sheet: Sheet, quantity: Quantity, printed: Printed, beside: Printed | None, converter: Converter
) -> Column:
    def factor(unit: str) -> Any:
        return 1 if quantity.kind is Kind.CELL_MASS else converter.factor(quantity, unit)

    raw, lines = _numbers(sheet, printed), [line for line, _ in printed.cells]
    values, errors = raw * factor(printed.unit)
    if (np.isnan(values) & ~np.isnan(raw[0])).any():
        raise InputError(f"A row has {quantity.name} and no cell_mass. Give one in each such row.")
    if beside:
        amounts, is_percent = _numbers(sheet, beside)
        if (is_twice := ~np.isnan(errors + amounts)).any():
            raise InputError(
                f"{sheet.place(lines[is_twice.argmax()])}: {printed.words} has an error in its "
                "cell, and another beside it. Keep one."
            )
        size = abs(values) / 100 if beside.unit == "%" else factor(beside.unit or printed.unit)
        errors = np.fmax(errors, amounts * np.where(is_percent, abs(values) / 100, size))
    return Column(quantity, values, errors, lines, converter.is_per_litre(quantity, printed.unit))


def _labels(columns: list[Printed]) -> list[str]:
    """From the first column that tells every state from the others."""
    for column in columns:
        names = [str(cell) for _, cell in column.cells]
        if len({*names} - {""}) == len(names):
            return names
    return []
