"""From a column's unit to ours: 1/h, gDW/L, mM, mmol/gDW/h, mmol/L/h, and mmol or gDW per mmol."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.scalars import to_rational
from ...core.specification import Provenance
from ...errors import InputError
from ..tables.rates import read_unit
from ..tables.units import Component, plain_unit
from .headings import Kind, Quantity

_USUAL = {
    Kind.DILUTION: "1/h or 1/d",
    Kind.GROWTH: "1/h or 1/d",
    Kind.DENSITY: "gDW/L, mg/L or 1e6 cells/mL",
    Kind.FEED: "mM or g/L",
    Kind.CONCENTRATION: "mM or g/L",
    Kind.YIELD: "g/g, Cmol/Cmol or g/mol",
}
_MISSING_MASS = {
    "cell": "counts cells. Give cell_mass, the dry mass of one in pg.",
    "volume": 'counts the volume of cells. Give their dry mass, as in cell_mass="0.25 g/mL".',
}


def dry_masses(given: Any, unit: str = "") -> dict[str, Array]:
    """The grams in a "cell" or in a litre of their "volume", from text, or numbers in a unit."""
    if not isinstance(given, np.ndarray):
        amount, unit = Component.split(given) if isinstance(given, str) else (given, "")
        given = np.array(float(to_rational(amount, "cell_mass")))
    parsed = read_unit(unit or "pg")
    is_mass = parsed and parsed.above == ("g",) and parsed.below in ((), ("cell",), ("l",))
    if not parsed or not is_mass or (given <= 0).any() or np.isinf(given).any():
        raise InputError(
            "cell_mass is the dry mass of one cell in pg, or of their volume as in 0.25 g/mL; "
            "give one above zero."
        )
    return {"volume" if parsed.below == ("l",) else "cell": given * parsed.size}


@dataclass(frozen=True)
class Converter:
    """`masses` are as from `dry_masses`. `used` gathers those needed, and `notes` assumptions."""

    known: Provenance
    masses: dict[str, Array]
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    def is_per_litre(self, quantity: Quantity, text: str) -> bool:
        """Whether a rate is that of a volume of the culture."""
        if not (quantity.form and (unit := read_unit(text)) and unit.below == ("h", "l")):
            return False
        if unit.is_microscopic and "volume" not in self.masses:
            self.notes.append(
                f"In {text}, the volume is taken as the culture's. If it is the cells' own, give "
                'their dry mass, as in cell_mass="0.25 g/mL".'
            )
        return not (unit.is_microscopic and "volume" in self.masses)

    def factor(self, quantity: Quantity, text: str) -> Any:
        """What to multiply a column by; an array where the cells' mass differs by row."""
        kind, metabolite = quantity.kind, quantity.metabolite
        is_level, what = kind in (Kind.FEED, Kind.CONCENTRATION), f"{quantity.name} is in {text}"
        if is_level and plain_unit(text):
            molar_mass = self.known.identity(metabolite).molar_mass
            return float(Component(1, text).millimolar(metabolite, molar_mass))
        if not text and kind is not Kind.YIELD:
            return 1.0
        unit = read_unit(text)
        size, ratio = (unit.size, (*unit.above, "/", *unit.below)) if unit else (0.0, ())
        match ratio:
            case ("/", "h") if kind in (Kind.DILUTION, Kind.GROWTH, Kind.FLUX):
                return size
            case ("g" | "Cmol" | "cell" | "l" as cells, "/", "l") if kind is Kind.DENSITY:
                return size * self._grams(cells, what)
            case ("Cmol" | "mol" | "g" as amount, "/", "l") if is_level:
                return size * self._millimoles(amount, metabolite, what)
            case (made, "/", "Cmol" | "mol" | "g" as used) if kind is Kind.YIELD:
                size /= self._millimoles(used, quantity.substrate, what)
                if metabolite and made in ("Cmol", "mol", "g"):
                    return size * self._millimoles(made, metabolite, what)
                if not metabolite and made in ("Cmol", "g", "cell", "l"):
                    return size * self._grams(made, what)
            case ("Cmol" | "mol" | "g" as amount, "/", *below) if quantity.form and "h" in below:
                size *= self._millimoles(amount, metabolite, what)
                if self.is_per_litre(quantity, text):
                    return size
                below.remove("h")
                if below in (["g"], ["Cmol"], ["cell"], ["l"], ["cell", "l"]):
                    return size / self._grams(below[-1], what)
        usual = _USUAL.get(kind, "mmol/gDW/h, g/g/h, Cmmol/g/h, pmol/cell/day or mmol/L/h")
        fault = what if text else f"{quantity.name} has no unit"
        raise InputError(f"The measurements: {fault}. Use a unit such as {usual}.")

    def _millimoles(self, amount: str, metabolite: str, what: str) -> float:
        """In a mole, a gram or a mole of carbon."""
        identity = self.known.identity(metabolite)
        if per_mole := {"mol": 1, "g": identity.molar_mass, "Cmol": identity.carbons}[amount]:
            return 1000 / per_mole
        lack = "molar mass" if amount == "g" else "formula with carbon"
        raise InputError(
            f"{what}, but {metabolite or 'a flux'} has no {lack}. Use a unit such as mmol."
        )

    def _grams(self, cells: str, what: str) -> Any:
        """Of dry mass in a gram, a mole of carbon, a cell, or a litre of cells."""
        if cells == "g":
            return 1.0
        if cells == "Cmol":
            if not (carbon := self.known.biomass_carbon):
                raise InputError(
                    f"{what}, but the model does not tell its biomass's carbon. Use g."
                )
            self.notes.append(
                f"A Cmol of biomass is taken as {1000 / carbon:.3g} gDW, as in the model."
            )
            return 1000 / carbon
        if (counted := "cell" if cells == "cell" else "volume") not in self.masses:
            raise InputError(f"{what}, which {_MISSING_MASS[counted]}")
        self.used.add(counted)
        return self.masses[counted]
