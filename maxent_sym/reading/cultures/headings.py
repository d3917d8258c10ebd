"""What a column of measurements holds, from its heading."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum

from ...core.linear import LinearForm
from ...core.specification import Specification
from ...errors import InputError, listing
from ..tables.columns import plain_words
from ..tables.rates import read_unit
from ..tables.units import plain_unit, split_percent
from .flux_sums import read_flux_sum
from .naming import Catalogue, metabolites_of


class Kind(StrEnum):
    """The quantities that a table can hold."""

    DILUTION = "dilution_rate"
    GROWTH = "growth_rate"
    DENSITY = "cell_density"
    CELL_MASS = "cell_mass"
    FEED = "feed"
    CONCENTRATION = "concentration"
    UPTAKE = "uptake"
    SECRETION = "secretion"
    FLUX = "flux"
    YIELD = "yield"


_WHOLE = {
    Kind.DILUTION: ("d", "dilutionrate"),
    Kind.GROWTH: ("\N{GREEK SMALL LETTER MU}", "mu", "growthrate", "specificgrowthrate"),
    Kind.DENSITY: ("x", "xv", "celldensity", "cellcount", "viablecelldensity", "vcd"),
    Kind.CELL_MASS: ("cellmass", "masspercell"),
}
_MARKS = {
    Kind.FEED: r"feed(?:[_ ]concentration)?",
    Kind.CONCENTRATION: r"concentration|residual",
    Kind.UPTAKE: r"(?:uptake|consumption)(?:[_ ]rate)?",
    Kind.SECRETION: r"(?:secretion|production)(?:[_ ]rate)?",
    Kind.FLUX: r"flux",
}
_YIELDS = (
    r"(?i)yield[_ ](?:of[_ ])?(?!on[_ ])(?P<made>.+?)(?:[_ ]on[_ ](?P<used>.+))?",
    r"(?i)(?:(?P<made>.+?)[_ ])?yield(?:[_ ]on[_ ](?P<used>.+))?",
    r"(?i)y[_ ]?(?P<made>[^/]+)/(?:s|(?P<used>[^\W\d][^/]*))",
    r"(?i)y_?(?P<made>x)(?P<used>)s",
)
_BIOMASS = ("", "x", "xv", "biomass", "cell", "cells", "growth")
_MINUS = "-\N{MINUS SIGN}\N{EN DASH}"
_ERROR = re.compile(r"(?i)[_ ]error$")
_LAST_BRACKETS = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")


@dataclass(frozen=True)
class Quantity:
    """`form` is that of a rate, and `metabolite` is empty where there is none.

    A yield is that of `metabolite`, or else of biomass, on `substrate`.
    """

    kind: Kind
    name: str
    metabolite: str = ""
    form: LinearForm | None = None
    substrate: str = ""


def split(heading: str) -> tuple[str, str, bool]:
    """A heading's words, its unit, and whether it is that of an error."""
    words, unit = heading.strip(), ""
    is_error, words = bool(_ERROR.search(words)), _ERROR.sub("", words)
    if match := _LAST_BRACKETS.fullmatch(words):
        inner = (match[2] or match[3] or "").strip()
        is_compartment = len(inner) == 1 and inner.islower()
        if not is_compartment and (
            plain_unit(inner) or read_unit(inner) or re.search("[/%]|-1", inner)
        ):
            words, unit = match[1], inner
    words, percent = split_percent(words)
    unit = percent or unit
    return _ERROR.sub("", words), unit, is_error or bool(_ERROR.search(words))


def whole_kind(words: str) -> Kind | None:
    """The kind of a quantity that belongs to no metabolite or flux."""
    return next((kind for kind, known in _WHOLE.items() if plain_words(words) in known), None)


class Headings:
    """Reads headings in the terms of one culture. A feed that it reads adds to the substrates."""

    def __init__(self, culture: Specification) -> None:
        self._known = known = {m: culture.provenance.identity(m) for m in culture.uptakes}
        self._uptakes = culture.uptakes
        self._fluxes: Collection[str] = dict.fromkeys(culture.flux_names)
        self._metabolites = metabolites_of(culture)
        self._substrates = [m for m, c in culture.medium.items() if c and known[m].carbons != 0]
        self._exchanged = {
            name: (m, factor) for m, i in known.items() for name, factor in i.exchanges.items()
        }
        self._exchanges = Catalogue("exchange", dict.fromkeys(self._exchanged, ()))

    def quantity(self, words: str, unit: str) -> Quantity:
        """What some words stand for. The unit tells a rate from a concentration."""
        is_id = words in self._fluxes or words in self._uptakes
        if (kind := whole_kind(words)) and not (is_id and kind is Kind.GROWTH):
            return Quantity(kind, kind.value)
        if not is_id:
            if match := next(filter(None, (re.fullmatch(form, words) for form in _YIELDS)), None):
                return self._yield(match["made"] or "", match["used"])
            for kind, mark in _MARKS.items():
                if match := re.fullmatch(rf"(?i)(?:{mark})[_ ](.+)|(.+)[_ ](?:{mark})", words):
                    name = (match[1] or match[2]).strip()
                    return self._flux(name) if kind is Kind.FLUX else self._of(kind, name)
        return self._of(Kind.CONCENTRATION, words) if plain_unit(unit) else self._bare(words, unit)

    def _bare(self, words: str, unit: str) -> Quantity:
        flux = metabolite = None
        with suppress(InputError):
            flux = self._flux(words)
        with suppress(InputError):
            metabolite = self._metabolites.find(words)
        if flux and (unit or not metabolite or flux.metabolite == metabolite != words):
            return flux
        if flux:
            raise InputError(
                f"It may be a flux or a concentration. Write flux_{words} or "
                f"concentration_{metabolite}."
            )
        is_rate = (parsed := read_unit(unit)) is not None and "h" in parsed.below
        if (metabolite and is_rate) or (not metabolite and re.match(r"[qQ][_ A-Za-z]", words)):
            name = metabolite or words[1:].strip("_ ")
            raise InputError(
                f"It does not say which way the rate runs. Write uptake_{name} or "
                f"secretion_{name}, or name the exchange for cobra's sign."
            )
        if not metabolite and (is_rate or re.search(r"\s[-+]\s", words)):
            return self._flux(words)
        return self._of(Kind.CONCENTRATION, words)

    def _of(self, kind: Kind, name: str) -> Quantity:
        metabolite = self._metabolites.find(name)
        if kind is Kind.FEED and self._known[metabolite].carbons != 0:
            self._substrates = list(dict.fromkeys([*self._substrates, metabolite]))
        sign = {Kind.UPTAKE: 1, Kind.SECRETION: -1}.get(kind)
        form = self._uptakes[metabolite].affine(sign) if sign else None
        return Quantity(kind, f"{kind}_{metabolite}", metabolite, form)

    def _yield(self, made: str, used: str | None) -> Quantity:
        if not used and len(self._substrates) != 1:
            raise InputError(
                f'It does not say what the yield is on. Write "{made or "biomass"} yield on" and '
                f"a substrate; the culture is fed {listing(self._substrates) or 'none'}."
            )
        substrate = self._metabolites.find(used) if used else self._substrates[0]
        product = "" if plain_words(made) in _BIOMASS else self._metabolites.find(made)
        if product == substrate:
            raise InputError(
                f'It would be the yield of {product} on itself. Write "biomass yield on {made}".'
            )
        name = f"yield_{product or 'biomass'}_on_{substrate}"
        return Quantity(Kind.YIELD, name, product, substrate=substrate)

    def _flux(self, words: str) -> Quantity:
        with suppress(InputError):
            metabolite, factor = self._exchanged[self._exchanges.find(words)]
            # A name is found without its punctuation.
            form = self._uptakes[metabolite].affine(-factor if words[0] in _MINUS else factor)
            return Quantity(Kind.FLUX, f"flux_{words}", metabolite, form)
        form = read_flux_sum(words, self._fluxes)
        return Quantity(Kind.FLUX, f"flux_{form}", "", form)
