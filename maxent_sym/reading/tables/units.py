"""Concentrations and their units."""

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...core.scalars import to_limit
from ...errors import InputError
from .rates import read_unit

# Each unit in mM, or in mg/L if it is one of mass.
_MOLAR: dict[str, Fraction | int] = {
    "m": 1000,
    "mm": 1,
    "um": Fraction(1, 10**3),
    "nm": Fraction(1, 10**6),
}
_MOLAR |= {f"{unit}ol/l": size for unit, size in _MOLAR.items()}
_MASS: dict[str, Fraction | int] = {
    "g/l": 1000,
    "mg/ml": 1000,
    "mg/l": 1,
    "ug/ml": 1,
    "ug/l": Fraction(1, 1000),
}
_PROTON = 1.1  # g/mol, at most

MOLAR_MASS_HEADINGS = ("molarmass", "mw", "molecularweight", "molarweight", "molecularmass")
MOLAR_MASS_UNITS = {"g/mol": 1, "Da": 1, "kDa": 1000, "kg/mol": 1000}

_WITH_UNIT = re.compile(r"(?P<amount>.*?(?:[\d.]|inf\b))\s*(?P<unit>[^\W\de].*)", re.IGNORECASE)
_BRACKETED_UNIT = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\])")
_UNIT_WORDS = re.compile(
    r"(?:c?[mun]?mol|[munk]?(?:molc?|g|l|da)|[cd]*dw|dcw|cells?|h|hr|min|s|sec|d|day|per)+"
)
_AMOUNT = re.compile(r"(?!1/)[-+.\d]")


@dataclass(frozen=True)
class Component:
    """One entry of a medium. `place` says where it was written, for error messages."""

    amount: Any
    unit: str = "mM"
    molar_mass: Fraction | None = None
    max_uptake: Any = None
    place: str = ""

    @classmethod
    def of(cls, value: object) -> "Component":
        """Read a number in mM, or text such as "4.5 g/L"."""
        if isinstance(value, Component):
            return value
        amount, unit = cls.split(value) if isinstance(value, str) else (value, "")
        return cls(amount, unit or "mM")

    @staticmethod
    def split(text: str) -> tuple[str, str]:
        """The number in some text, and the unit after it if there is one."""
        match = _WITH_UNIT.fullmatch(text.strip())
        return (match["amount"], match["unit"]) if match else (text, "")

    def millimolar(self, name: str, formula_weight: float | None = None) -> Any:
        """The concentration in mM, by the entry's own molar mass or else the formula's."""
        what = f"{self.place}: the" if self.place else "The"
        what += f" concentration of {name}"
        if folded(self.unit) == "ph":  # A pH is held, so protons never run out.
            if (formula_weight or 0) > _PROTON:
                raise InputError(f"{what} is a pH, which only protons have. Give it in mM.")
            return math.inf
        unit = plain_unit(self.unit)
        if unit is None:
            raise InputError(
                f"{what} has the unknown unit {self.unit!r}. Use mM, uM, M, g/L or mg/L."
            )
        if self.amount is None:
            raise InputError(f"{what} is None. Give 0 for none, or inf for unlimited.")
        amount = to_limit(self.amount, what, math.inf)
        if amount is None or amount == 0:
            return math.inf if amount is None else amount
        if unit in _MOLAR:
            return amount * _MOLAR[unit]
        if not (mass := self.molar_mass or Fraction(f"{formula_weight or 0:.10g}")):
            raise InputError(
                f"{what} is in {self.unit}, but the model has no usable formula for it. "
                "Add a molar_mass column, or give it in mM."
            )
        return amount * _MASS[unit] / mass


def plain_unit(text: str) -> str | None:
    """A unit of concentration in one spelling, or None if the text is not one."""
    unit = folded(text)
    return unit if unit in _MOLAR or unit in _MASS else None


def looks_like_unit(text: str) -> bool:
    """Whether text is a unit of any quantity, and not a name or a number."""
    parts, unit = re.findall(r"[^\W\d_]+", folded(text)), read_unit(text)
    if _AMOUNT.match(folded(text)):
        return bool(unit and "cell" in unit.above)
    return bool(plain_unit(text) or unit or (parts and all(map(_UNIT_WORDS.fullmatch, parts))))


def split_heading(heading: str) -> tuple[str, str]:
    """The words and the unit of a heading such as "Molar mass (g/mol)"."""
    match = _BRACKETED_UNIT.fullmatch(heading)
    words, percent = split_percent(match[1] if match else heading)
    return words, percent or (match and (match[2] or match[3])) or ""


def split_percent(heading: str) -> tuple[str, str]:
    """The same for "error %" and "% error". Words are compared without such marks."""
    words, count = re.subn(r"[\s_,]*%", "", unicodedata.normalize("NFKC", heading))
    return (words.strip(" _"), "%") if count else (heading, "")


def is_molar(unit: str) -> bool:
    """Whether a unit of concentration counts moles."""
    return folded(unit) in _MOLAR


def folded(unit: str) -> str:
    """Any unit without case or spaces, and with u for micro."""
    text = unicodedata.normalize("NFKC", unit).casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return re.sub(r"\s+", "", text)
