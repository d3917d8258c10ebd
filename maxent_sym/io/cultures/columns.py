"""The columns of a table of measurements, under our names and in our units."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.scalars import Number, to_rational
from ...core.specification import Identity, Specification
from ...errors import InputError, listing
from ..tables.columns import REMARKS, plain_words
from ..tables.rates import read_unit
from ..tables.sheet import read_sheet
from ..tables.units import Component
from .headings import Headings, Kind, Quantity, split, whole_kind

_LABELS = {"sample", "run", "date", "id", "name", "experiment", "condition", "replicate", *REMARKS}
_SUMMARIES = {"total", "sum", "sd", "std", "stdev", "sem"}
_PICOGRAM = 1e-12
_USUAL = {
    Kind.DILUTION: "1/h or 1/d",
    Kind.DENSITY: "gDW/L, mg/L or 1e6 cells/mL",
    Kind.CELL_MASS: "pg or ng",
}


@dataclass(frozen=True)
class Column:
    """Values with their errors; nan is not given. A rate `is_per_litre`, or else per gDW."""

    quantity: Quantity
    values: Array
    errors: Array
    is_per_litre: bool = False


def read_columns(
    given: Any, culture: Specification, ignore: Collection[str], cell_mass: Number | None
) -> tuple[dict[str, Column], list[Any]]:
    """The columns by name, and what the table calls each row."""
    table, headings = _to_frame(given, ignore), Headings(culture)
    found: dict[tuple[str, bool], tuple[Quantity, str, Array]] = {}
    for heading, cells in table.items():
        words, unit, is_error = split(str(heading))
        try:
            quantity = headings.quantity(words, unit)
        except InputError as error:
            raise InputError(
                f"The column {heading!r} cannot be read. {error} To leave it out, list it under "
                "ignore."
            ) from None
        name = quantity.name + "_per_litre" * _is_per_litre(quantity, unit)
        if (name, is_error) in found:
            twice = name + "_error" * is_error
            raise InputError(f"The measurements give {twice} twice. Keep one column.")
        found[name, is_error] = quantity, unit, cells.to_numpy(float)
    grams, columns = _grams_per_cell(found, cell_mass), {}
    for (name, is_error), (quantity, unit, cells) in found.items():
        if is_error:
            continue
        _, own, errors = found.get(_errors_of(name, found), (None, "", cells * np.nan))
        factor = _factor(quantity, unit, culture, grams)
        if own == "%":
            errors = errors * abs(cells * factor) / 100
        else:
            errors = errors * _factor(quantity, own or unit, culture, grams)
        if (np.isnan(cells * factor) & ~np.isnan(cells)).any():
            raise InputError(f"A row has {name} and no cell_mass. Give one in each such row.")
        columns[name] = Column(quantity, cells * factor, errors, _is_per_litre(quantity, unit))
    paired = {_errors_of(name, found) for name in columns}
    if lone := [key[0] for key in found if key[1] and key not in paired]:
        raise InputError(f"There are errors of {listing(lone)}, and no values. Add or ignore them.")
    return columns, list(table.index)


def _errors_of(name: str, found: Collection[tuple[str, bool]]) -> tuple[str, bool]:
    """Errors without a unit of their own belong to a rate per litre, if there is no other."""
    plain = name.removesuffix("_per_litre")
    return (name if (name, True) in found or (plain, False) in found else plain), True


def _to_frame(given: Any, ignore: Collection[str]) -> pd.DataFrame:
    if isinstance(given, str | PathLike):

        def is_header(header: list[str]) -> bool:
            kinds = [whole_kind(split(cell)[0]) for cell in header]
            return Kind.DILUTION in kinds and len(kinds) > 1

        sheet = read_sheet(given, is_header, "dilution_rate (or D) and what was measured")
        unread = _unread(sheet.header, ignore)
        table = sheet.to_frame(unread)
    else:
        try:
            is_one_row = isinstance(given, Mapping) and not any(map(np.ndim, given.values()))
            table = pd.DataFrame([given] if is_one_row else given)
        except (TypeError, ValueError) as error:
            raise InputError(f"The measurements must be a table of numbers: {error}.") from None
        unread = _unread(list(map(str, table.columns)), ignore)
    for row, labels in table.iloc[:, unread].iterrows():
        if summary := next((c for c in labels if plain_words(str(c)) in _SUMMARIES), None):
            raise InputError(
                f"Row {row} of the measurements is a {summary}, and no state. Remove it."
            )
    try:
        table = table.iloc[:, [j for j in range(table.shape[1]) if j not in unread]]
        return table.astype(object).where(table.notna(), np.nan).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The measurements must be a table of numbers: {error}.") from None


def _unread(header: list[str], ignore: Collection[str]) -> list[int]:
    """Labels, and what the user names: by heading, or by words, which takes the errors along."""
    names = [(heading, split(heading)[0]) for heading in header]
    for name in ignore:
        if not any(name in pair for pair in names):
            raise InputError.unknown("column to ignore", name, header)
    return [
        j
        for j, (heading, words) in enumerate(names)
        if plain_words(heading) in _LABELS or heading in ignore or words in ignore
    ]


def _is_per_litre(quantity: Quantity, unit: str) -> bool:
    return bool(quantity.form and (parsed := read_unit(unit)) and "l" in parsed.below)


def _grams_per_cell(
    found: Mapping[tuple[str, bool], tuple[Quantity, str, Array]], stated: Number | None
) -> Array | None:
    column = found.get((Kind.CELL_MASS, False))
    if column and stated is not None:
        raise InputError("cell_mass is both a column and an argument. Keep one.")
    if column:
        grams = column[2] * _factor(column[0], column[1], None, None)
    elif stated is not None:
        grams = np.array(float(to_rational(stated, "cell_mass, in pg,")) * _PICOGRAM)
    else:
        return None
    if (grams <= 0).any() or np.isinf(grams).any():
        raise InputError("cell_mass is the dry mass of one cell; give one above zero, in pg.")
    return grams


def _factor(
    quantity: Quantity, text: str, culture: Specification | None, grams: Array | None
) -> Any:
    """What turns a column into 1/h, gDW/L, g, mM, mmol/gDW/h or mmol/L/h."""
    kind, metabolite = quantity.kind, quantity.metabolite
    identities = culture.provenance.identities if culture else {}
    molar_mass = identities.get(metabolite, Identity()).molar_mass
    if kind in (Kind.FEED, Kind.CONCENTRATION):
        return float(Component(1, text or "mM").millimolar(metabolite, molar_mass))
    if not text:
        return _PICOGRAM if kind is Kind.CELL_MASS else 1.0

    def per_cell() -> Array:
        if grams is None:
            raise InputError(
                f"{quantity.name} is in {text}, which counts cells. Give cell_mass, the dry mass "
                "of one in pg."
            )
        return grams

    unit = read_unit(text)
    size, ratio = (unit.size, (*unit.above, "/", *unit.below)) if unit else (0.0, ())
    match kind, ratio:
        case (Kind.DILUTION | Kind.FLUX, ("/", "h")) | (Kind.DENSITY, ("g", "/", "l")):
            return size
        case Kind.CELL_MASS, ("g", "/") | ("g", "/", "cell"):
            return size
        case Kind.DENSITY, ("cell", "/", "l"):
            return size * per_cell()
        case _, ("mol" | "g" as amount, "/", *below) if quantity.form and below in (
            ["g", "h"],
            ["h", "l"],
            ["cell", "h"],
        ):
            if amount == "g" and not molar_mass:
                raise InputError(
                    f"{quantity.name} is in {text}, but has no molar mass. Give it in mmol/gDW/h."
                )
            millimoles = 1000 * size / (molar_mass if amount == "g" and molar_mass else 1)
            return millimoles / per_cell() if "cell" in below else millimoles
    usual = _USUAL.get(kind, "mmol/gDW/h, g/g/h, pmol/cell/day or mmol/L/h")
    raise InputError(f"The measurements: {quantity.name} is in {text}. Use a unit such as {usual}.")
