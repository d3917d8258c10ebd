"""A table of a medium's components."""

import math
import re
from fractions import Fraction
from typing import Any

from ...errors import InputError
from .columns import Column, check_headings, find_columns, named_rows, unit_factor
from .sheet import Sheet, read_sheet
from .units import (
    MOLAR_MASS_HEADINGS,
    MOLAR_MASS_UNITS,
    Component,
    is_molar,
    plain_unit,
    split_heading,
)

_HEADINGS = {
    "name": (
        "id",
        "metaboliteid",
        "exchange",
        "exchangeid",
        "reaction",
        "metabolite",
        "name",
        "component",
        "compound",
        "nutrient",
    ),
    "concentration": ("concentration", "conc", "amount", "feed", "value", "c"),
    "unit": ("unit", "units"),
    "molar_mass": MOLAR_MASS_HEADINGS,
    "max_uptake": ("maxuptake", "maximumuptake", "largestuptake", "maxuptakerate", "vmax", "v"),
}
_UPTAKE_UNITS = {"mmol/gDW/h": 1, "mmol/g/h": 1, "umol/gDW/h": Fraction(1, 1000)}


def read_medium(source: Any) -> dict[str, Component]:
    """The components by name, from a file or a DataFrame."""
    sheet = read_sheet(
        source,
        lambda header: {"name", "concentration"} <= set(_columns(header)),
        "a name column and a concentration column",
    )
    columns = _columns(sheet.header)
    check_headings(sheet, _HEADINGS, also=[column.position for column in _by_unit(sheet.header)])
    return {
        name: _component(sheet, columns, line, cells)
        for name, line, cells in named_rows(sheet, columns["name"])
    }


def _component(sheet: Sheet, columns: dict[str, Column], line: int, cells: list[Any]) -> Component:
    def number(role: str, units: dict[str, Any]) -> Any:
        if role not in columns:
            return None
        value = sheet.amount(cells[columns[role].position], line, role)
        return value and value * unit_factor(sheet.origin, role, columns[role].unit, units)

    place, text = sheet.place(line), sheet.text(cells[columns["concentration"].position], line)
    amount, own_unit = Component.split(text)
    beside = str(cells[columns["unit"].position]) if "unit" in columns else ""
    units = [unit for unit in (own_unit, beside, columns["concentration"].unit) if unit]
    if len({plain_unit(unit) for unit in units}) > 1:
        raise InputError(f"{place} has the units {' and '.join(units)}. Keep one.")
    if not amount:
        raise InputError(f"{place} has no concentration. Give one: 0 for none, inf for unlimited.")
    value = sheet.not_negative(amount, line, "concentration")
    if "unit" in columns and not units and value not in (0, math.inf):
        raise InputError(f"{place} has no unit. Give one, such as mM.")
    mass, rate = number("molar_mass", MOLAR_MASS_UNITS), number("max_uptake", _UPTAKE_UNITS)
    return Component(value, units[0] if units else "mM", mass, rate, place)


def _columns(header: list[str]) -> dict[str, Column]:
    """Of several columns headed by units, a molar one is taken, since it needs no molar mass."""
    columns = find_columns(header, _HEADINGS)
    if by_unit := _by_unit(header):
        columns.setdefault("concentration", max(by_unit, key=lambda column: is_molar(column.unit)))
    return columns


def _by_unit(header: list[str]) -> list[Column]:
    """Columns with headings such as "mM" or "concentration_mM"."""
    units = (
        re.sub(r"(?i)^conc(entration)?[\s_,]+(in\s)?", "", split_heading(h)[0]) for h in header
    )
    return [Column(position, unit) for position, unit in enumerate(units) if plain_unit(unit)]
