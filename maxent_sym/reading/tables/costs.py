"""A table of enzyme costs, given directly or as molar mass and turnover number."""

from fractions import Fraction
from typing import Any

from ...errors import InputError
from .columns import Column, check_headings, find_columns, named_rows, unit_factor
from .sheet import Sheet, read_sheet
from .units import MOLAR_MASS_HEADINGS, MOLAR_MASS_UNITS

_HEADINGS = {
    "reaction": ("id", "reactionid", "reaction", "name"),
    "cost": ("cost", "enzymecost", "forwardcost", "forward"),
    "backward_cost": ("backwardcost", "backward", "reversecost"),
    "molar_mass": MOLAR_MASS_HEADINGS,
    "kcat": ("kcat", "turnover", "turnovernumber"),
}
_COST_UNITS = {"g h/mmol": 1, "g*h/mmol": 1, "mg h/mmol": Fraction(1, 1000)}
_UNITS: dict[str, dict[str, Any]] = {
    "cost": _COST_UNITS,
    "backward_cost": _COST_UNITS,
    "molar_mass": MOLAR_MASS_UNITS,
    "kcat": {"1/s": 1, "s-1": 1, "s^-1": 1, "1/min": Fraction(1, 60), "1/h": Fraction(1, 3600)},
}


class Cost(tuple):
    """A forward and a backward cost in g h/mmol, or nothing if unknown; and its place in a file."""

    place = ""


def read_costs(source: Any) -> dict[str, Cost]:
    """The costs by reaction, from a file or a DataFrame."""

    def is_header(header: list[str]) -> bool:
        roles = set(find_columns(header, _HEADINGS))
        return "reaction" in roles and ("cost" in roles or {"molar_mass", "kcat"} <= roles)

    sheet = read_sheet(source, is_header, "reaction and cost, or reaction, molar_mass and kcat")
    check_headings(sheet, _HEADINGS)
    columns = find_columns(sheet.header, _HEADINGS)
    rows = named_rows(sheet, columns.pop("reaction"))
    return {name: _cost(sheet, columns, line, cells) for name, line, cells in rows}


def _cost(sheet: Sheet, columns: dict[str, Column], line: int, cells: list[Any]) -> Cost:
    values = {
        role: value * unit_factor(sheet.origin, role, column.unit, _UNITS[role])
        for role, column in columns.items()
        if (value := sheet.amount(cells[column.position], line, role)) is not None
    }
    if "cost" not in values and {"molar_mass", "kcat"} <= set(values):
        if not values["kcat"]:
            raise InputError(f"{sheet.place(line)}: kcat is 0. Leave it empty if it is unknown.")
        values["cost"] = values["molar_mass"] / 1000 / (values["kcat"] * 3600)
    if "cost" not in values and "backward_cost" in values:
        raise InputError(
            f"{sheet.place(line)} has a backward cost alone. Give the forward one too."
        )
    cost = Cost(
        (values["cost"], values.get("backward_cost", values["cost"])) if "cost" in values else ()
    )
    cost.place = sheet.place(line)
    return cost
