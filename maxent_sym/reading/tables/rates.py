"""Units of rates and of cell densities, however a paper prints them."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_HOURS = {"h": 1, "hr": 1, "hour": 1, "d": 24, "day": 24, "min": 1 / 60, "s": 1 / 3600}
_SUPERSCRIPTS = re.compile("[\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+")
_DRY = r"(?:[\s_]*(?:dcw|cdw|dw|cdm|dm|biomass|x(?![a-z\d])))?"
_FACTOR = re.compile(
    r"(?P<divide>/|per\b)|[\s*.()\u00b7\u22c5\u00d7]|x(?=\s*10)|1(?=\s*/)"
    r"|(?:10\^|1?e)\+?(?P<decades>-?\d\d?)|(?P<million>million)"
    r"|(?:(?:c-?(?=[kmunpf]?mol))?(?P<prefix>[kmunpf]?)(?P<base>(?:c-?)?mol(?:[\s_-]?c(?![a-z]))?"
    rf"|g{_DRY}|l)|(?P<molar>[mun]m)|(?P<cell>cells?)"
    r"|(?P<time>hour|hr|h|day|d|min|s))(?![a-z])(?P<inverse>\^?-1)?"
)


@dataclass(frozen=True)
class Unit:
    """`size` times a ratio of some of Cmol, cell, g, h, l and mol, each side in that order.

    It `is_microscopic` if it has a microlitre or less, as a volume of cells does.
    """

    size: float
    above: tuple[str, ...]
    below: tuple[str, ...]
    is_microscopic: bool


def read_unit(text: str) -> Unit | None:
    """A unit such as "mmol/(gDW h)", "g g-1 h-1" or "1e6 cells/mL"; None if it is not one."""
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text)).casefold()
    text = text.replace("\N{GREEK SMALL LETTER MU}", "u").replace("\N{MINUS SIGN}", "-")
    size, scale, position, is_below, is_microscopic = 1.0, 1.0, 0, False, False
    sides: dict[bool, Counter[str]] = {False: Counter(), True: Counter()}
    while position < len(text):
        if not (part := _FACTOR.match(text, position)):
            return None
        position, is_below = part.end(), is_below or bool(part["divide"])
        if part["decades"] or part["million"]:
            scale *= 10.0 ** int(part["decades"] or 6)
        elif found := _base(part):
            if is_below and part["inverse"]:
                return None
            divides = is_below or bool(part["inverse"])
            size *= (scale * found[1]) ** (-1 if divides else 1)
            scale = 1.0
            is_microscopic |= found[0] == "l" and found[1] < _PREFIXES["m"]
            sides[divides][found[0]] += 1
            if part["molar"]:
                sides[not divides]["l"] += 1
    if scale != 1 or not any(sides.values()):
        return None
    above, below = (tuple(sorted(side.elements())) for side in sides.values())
    return Unit(size, above, below, is_microscopic)


def _base(part: re.Match[str]) -> tuple[str, float] | None:
    if part["base"]:
        name = "g" if part["base"][0] == "g" else "Cmol" if "c" in part[0] else part["base"]
        return name, _PREFIXES[part["prefix"]]
    if part["molar"]:
        return "mol", _PREFIXES[part["molar"][0]]
    if part["time"]:
        return "h", _HOURS[part["time"]]
    return ("cell", 1.0) if part["cell"] else None
