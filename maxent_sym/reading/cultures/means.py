"""Measured means of fluxes, from dicts or a table."""

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...core.linear import LinearForm
from ...core.scalars import to_rational
from ...errors import InputError, listing
from ..tables.columns import REMARKS, Column, find_columns, named_rows, plain_words
from ..tables.rates import read_unit
from ..tables.readings import read_error, read_measured
from ..tables.sheet import Sheet, is_table, read_sheet
from ..tables.units import split_heading
from .flux_sums import read_flux_sum

_HEADINGS = {
    "name": ("quantity", "reaction", "variable", "id", "name", "measured", "flux"),
    "mean": ("mean", "value", "flux"),
    "error": ("error", "standarderror", "se", "sem"),
}


@dataclass(frozen=True)
class Mean:
    """One measurement. An error of zero makes it exact."""

    name: str
    form: LinearForm
    value: Fraction
    error: float


def read_means(means: Any, errors: Any, names: Collection[str]) -> list[Mean]:
    """From a dict or Series with errors likewise, or from a table that holds both."""
    if is_table(means):
        if errors is not None:
            raise InputError("With a table of means, give the errors in its column `error`.")
        means, errors = _read_table(means)
    if not hasattr(means, "items") or not len(means):
        raise InputError('Give at least one mean, as in {"PGI": 4, "PFK - FBP": 6}, or a table.')
    keys = [str(key) for key, _ in means.items()]
    if errors is not None and not hasattr(errors, "items"):
        errors = dict.fromkeys(keys, errors)
    spreads = {str(key): value for key, value in (() if errors is None else errors.items())}
    if stray := [key for key in spreads if key not in keys]:
        raise InputError(f"There are errors of {listing(stray)}, and no means. Spell both alike.")
    found = []
    for key, value in means.items():
        if (error := to_rational(spreads.get(str(key), 0), f"The error of {key}")) < 0:
            raise InputError(f"The error of {key} is negative. Give zero or more.")
        target = to_rational(value, f"The mean of {key}")
        found.append(Mean(str(key), read_flux_sum(key, names), target, float(error)))
    return found


def _columns(header: list[str]) -> dict[str, Column]:
    columns = find_columns(header, _HEADINGS)
    is_whole = {"name", "mean"} <= columns.keys() and columns["name"] != columns["mean"]
    return columns if is_whole else {}


def _read_table(source: Any) -> tuple[dict[str, Fraction], dict[str, Fraction]]:
    sheet = read_sheet(source, lambda header: bool(_columns(header)), "a name and a mean column")
    columns = _columns(sheet.header)
    read = {column.position for column in columns.values()}
    for position, heading in enumerate(sheet.header):
        if position not in read and plain_words(split_heading(heading)[0]) not in REMARKS:
            raise InputError(
                f"{sheet.origin}: the column {heading!r} is not understood. Keep one each of name, "
                "mean and error, and head any other as note."
            )
    means, errors = {}, {}
    for name, line, cells in named_rows(sheet, columns["name"]):
        mean, error = read_measured(sheet, cells[columns["mean"].position], line, "the mean")
        if mean is None:
            raise InputError(f"{sheet.place(line)} has no mean. Give one, or remove the row.")
        factor = _factor(sheet, columns["mean"].unit)
        means[name] = to_rational(mean, f"{sheet.place(line)}: the mean") * factor
        if (column := columns.get("error")) and (cell := cells[column.position]) != "":
            if error is not None:
                raise InputError(f"{sheet.place(line)} has two errors. Keep one.")
            sheet.require_found(cell, line, "error")
            error, is_percent = read_error(sheet, cell, line, name)
            if is_percent or column.unit == "%":
                factor = abs(means[name]) / 100
            elif column.unit:
                factor = _factor(sheet, column.unit)
        if error:
            errors[name] = to_rational(error, f"{sheet.place(line)}: the error") * factor
    return means, errors


def _factor(sheet: Sheet, text: str) -> Fraction:
    if not text:
        return Fraction(1)
    if (unit := read_unit(text)) and (unit.above, unit.below) == (("mol",), ("g", "h")):
        return Fraction(f"{1000 * unit.size:.15g}")
    raise InputError(
        f"{sheet.origin}: a column is in {text}. Use a unit such as mmol/gDW/h, or none for the "
        "model's own."
    )
