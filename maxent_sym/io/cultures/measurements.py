"""Measured steady states, as numbers with errors."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.specification import Identity, Specification
from ...errors import InputError, listing
from ..tables.columns import REMARKS, plain_words, unit_factor
from ..tables.sheet import read_sheet
from ..tables.units import Component, plain_unit, split_heading
from .naming import Catalogue

RATE, DENSITY, CONCENTRATION, ERROR = "dilution_rate", "cell_density", "concentration_", "_error"

_LABELS = {"sample", "run", "date", "id", "name", *REMARKS}
_UNITS: dict[str, dict[str, Any]] = {
    RATE: {"1/h": 1, "h-1": 1, "h^-1": 1, "1/d": Fraction(1, 24), "1/day": Fraction(1, 24)},
    DENSITY: {"gDW/L": 1, "g/L": 1, "mg/L": Fraction(1, 1000)},
}


@dataclass(frozen=True)
class Measurements:
    """A row for each state. The columns are D, X, then the metabolites; nan is not measured.

    An X without an error is taken to fix xi, and is not fitted.
    """

    metabolites: list[str]
    values: Array
    errors: Array
    has_errors: bool

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return [RATE, DENSITY, *(CONCENTRATION + metabolite for metabolite in self.metabolites)]

    @classmethod
    def of(cls, given: Any, culture: Specification) -> "Measurements":
        """Read a DataFrame, a file, or a dict for one state."""
        table = _in_our_terms(_to_frame(given), culture)
        if missing := [column for column in (RATE, DENSITY) if column not in table]:
            raise InputError(f"The measurements have no {listing(missing)}. Add that column.")
        measured = [c for c in table if c.startswith(CONCENTRATION) and not c.endswith(ERROR)]
        values = table[[RATE, DENSITY, *measured]]
        errors = table.reindex(columns=[column + ERROR for column in values]).set_axis(
            values.columns, axis=1
        )
        has_errors = bool(errors.notna().any(axis=None))
        if not has_errors:
            # Each quantity then counts in proportion to its own size.
            errors = errors.fillna(values.abs().max().replace(0, 1).drop(DENSITY))
        _require(
            np.isfinite(values[[RATE, DENSITY]]) & (values[[RATE, DENSITY]] > 0),
            "must be above zero",
        )
        _require(
            values.isna() | (np.isfinite(values) & (values >= 0)),
            "must be finite, and zero or more",
        )
        _require(
            (values.isna() | errors.notna()).drop(columns=DENSITY),
            "needs an error, as others have one",
        )
        _require(errors.isna() | (errors > 0), "needs an error above zero")
        if values.empty:
            raise InputError("The measurements have no rows. Add a steady state.")
        metabolites = [column.removeprefix(CONCENTRATION) for column in measured]
        return cls(
            metabolites, values.to_numpy(), errors.where(values.notna()).to_numpy(), has_errors
        )


def _to_frame(given: Any) -> pd.DataFrame:
    if isinstance(given, str | PathLike):

        def is_header(header: list[str]) -> bool:
            words = {plain_words(_split(cell)[0]) for cell in header}
            return bool(words & {"dilutionrate", "d"} and words & {"celldensity", "x"})

        sheet = read_sheet(given, is_header, "dilution_rate and cell_density")
        labels = [j for j, name in enumerate(sheet.names) if plain_words(name) in _LABELS]
        return sheet.to_frame(labels).drop(columns=[sheet.header[j] for j in labels])
    try:
        is_one_row = isinstance(given, Mapping) and not any(map(np.ndim, given.values()))
        return pd.DataFrame([given] if is_one_row else given).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The measurements must be a table of numbers: {error}.") from None


def _split(heading: str) -> tuple[str, str, str]:
    """A heading's quantity, its unit, and ERROR if it is that of an error."""
    words, unit = split_heading(heading)
    if not (plain_unit(unit) or "/" in unit or "-1" in unit):
        words, unit = heading, ""  # The brackets are a compartment's.
    suffix = ERROR if words.casefold().endswith((ERROR, " error")) else ""
    return re.sub(r"(?i)^concentration[_ ]", "", words[: len(words) - len(suffix)]), unit, suffix


def _in_our_terms(table: pd.DataFrame, culture: Specification) -> pd.DataFrame:
    """The columns under our names and in our units. An error has its quantity's unit by default."""
    known = {
        m: culture.provenance.identities.get(m, Identity()) for m in culture.finite_metabolites
    }
    aliases = {CONCENTRATION + m: [m, *identity.aliases] for m, identity in known.items()}
    catalogue = Catalogue("measured quantity", {RATE: ["D"], DENSITY: ["X"], **aliases})
    headings = [
        (catalogue.find(words), unit, suffix)
        for words, unit, suffix in map(_split, map(str, table.columns))
    ]
    names = [name + suffix for name, _, suffix in headings]
    if len(set(names)) < len(names):
        raise InputError(
            f"The measurements give {max(names, key=names.count)} twice. Keep one column."
        )
    units, factors = {name: unit for name, unit, suffix in headings if not suffix}, []
    for name, unit, _ in headings:
        unit, metabolite = unit or units.get(name, ""), name.removeprefix(CONCENTRATION)
        if name in _UNITS:
            factors.append(unit_factor("The measurements", name, unit, _UNITS[name]))
        else:
            factors.append(
                Component(1, unit or "mM").millimolar(metabolite, known[metabolite].molar_mass)
            )
    return table.set_axis(names, axis=1) * np.array(factors, dtype=float)


def _require(holds: pd.DataFrame, demand: str) -> None:
    for row, column in zip(*np.nonzero(~holds.to_numpy()), strict=True):
        raise InputError(
            f"In row {holds.index[row]} of the measurements, {holds.columns[column]} {demand}."
        )
