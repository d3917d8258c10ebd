"""Where a cobra model meets its surroundings: the reactions that exchange each metabolite."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...core.scalars import Extended, to_rational
from ..regions.cobra_model import is_marked_exchange
from .naming import stem

BOUNDARY_NOTE = "boundary_condition"
"""The key, in a metabolite's notes, that marks a species of the surroundings."""

Bounds = Callable[[str], tuple[Fraction | None, Fraction | None]]

_OUTSIDE = {"e", "e0", "ex", "ext", "extracellular", "external"}
_NO_REAL_LIMIT = 1000
# The usual ids and names of what needs no listing, for metabolites that have no formula.
_INORGANIC = re.compile(
    r"h2o|water|h|proton|o2|oxygen|co2|carbon dioxide|hco3|bicarbonate|nh[34]|ammoni(a|um)|pi"
    r"|(ortho)?phosphate|so4|sul(f|ph)ate|na1?|sodium|k|potassium|cl|chloride|ca2|calcium|mg2"
    r"|magnesium|fe[23]|iron|mn2|manganese|zn2|zinc|cu2|copper|cobalt2?|ni2|nickel|mobd|molybdate",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Port:
    """One metabolite's exchange.

    Attributes:
        reactions: Its boundary reactions.
        gates: For a boundary species, the reactions that only turn it into one species of the
            model. They are the exchange that the modeller wrote, and hold its limits.
    """

    metabolite: Any
    reactions: list[Any]
    gates: list[Any]

    @property
    def inner(self) -> list[Any]:
        """The species behind the gates."""
        return [m for gate in self.gates[:1] for m in gate.metabolites if m is not self.metabolite]

    @property
    def stages(self) -> list[dict[str, Fraction]]:
        """The uptake as a sum of fluxes: of the boundary reactions, and then of any gates."""
        return [
            {r.id: sign * to_rational(r.metabolites[self.metabolite], r.id) for r in reactions}
            for sign, reactions in ((1, self.reactions), (-1, self.gates))
            if reactions
        ]

    @property
    def exchanges(self) -> dict[str, Fraction]:
        """By each name that is not also the metabolite's, a reaction's flux at a unit of uptake."""
        uptakes = {flux: a for terms in self.stages for flux, a in terms.items()}
        own = {(m.name or "").casefold() for m in (self.metabolite, *self.inner)}
        return {
            name: 1 / uptakes[reaction.id]
            for reaction in (*self.reactions, *self.gates)
            for name in (reaction.id, reaction.name)
            if name and name.casefold() not in own and uptakes[reaction.id]
        }

    def limits(self, bounds: Bounds) -> tuple[Extended, Extended]:
        """The least and the largest uptake that the model allows."""
        lows, highs = zip(*(stage_limits(terms, bounds) for terms in self.stages), strict=True)
        return max(lows), min(highs)

    @property
    def formula_weight(self) -> float | None:
        """In g/mol, if the model has a formula."""
        with warnings.catch_warnings(action="ignore"):
            known = (m for m in (self.metabolite, *self.inner) if m.elements)
            return next((metabolite.formula_weight for metabolite in known), None)

    def is_nutrient(self, bounds: Bounds) -> bool:
        """Whether a modeller would miss it from a list of what is fed: unlike water or salts."""
        species = (self.metabolite, *self.inner)
        formula = next((m.formula for m in species if m.formula), "")
        elements = re.findall(r"[A-Z][a-z]?|\d+", formula)
        # R and X stand for any residue.
        if elements and {"R", "X"}.isdisjoint(elements):
            is_salt = "C" not in elements or "".join(elements) in ("CO2", "CHO3", "HCO3")
        else:
            names = (name for m in species for name in (stem(m.id), str(m.name).rstrip("+-")))
            is_salt = any(map(_INORGANIC.fullmatch, names))
        return not is_salt or self.limits(bounds)[1] < _NO_REAL_LIMIT


def stage_limits(terms: Mapping[str, Fraction], bounds: Bounds) -> tuple[Extended, Extended]:
    """The range of a sum of fluxes."""
    low: Extended = Fraction(0)
    high: Extended = Fraction(0)
    for flux, coefficient in terms.items():
        lower, upper = bounds(flux)
        ends = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
        least, most = sorted(coefficient * end for end in ends)
        low, high = low + least, high + most
    return low, high


def find_ports(model: Any, excluded: Collection[str] = ()) -> dict[str, Port]:
    """By metabolite, leaving out some reactions, such as that of biomass."""
    by_metabolite = defaultdict(list)
    for reaction in model.boundary:
        if reaction.id not in excluded:
            by_metabolite[next(iter(reaction.metabolites))].append(reaction)
    return {m.id: Port(m, own, _gates(m, own, excluded)) for m, own in by_metabolite.items()}


def exchanged(ports: Mapping[str, Port]) -> set[str]:
    """The metabolites whose boundary reactions are exchanges, and not sinks or demands."""

    def is_drain(reaction: Any) -> bool:
        return reaction.id.upper().startswith(("DM_", "SK_", "SINK"))

    marked = {key for key, port in ports.items() if any(map(is_marked_exchange, port.reactions))}
    compartments = {key: port.metabolite.compartment for key, port in ports.items()}
    outside = {compartments[key] for key in marked} or {
        name for name in compartments.values() if str(name).lower() in _OUTSIDE
    }
    return marked | {
        key
        for key, port in ports.items()
        if not all(map(is_drain, port.reactions)) and (not outside or compartments[key] in outside)
    }


def _gates(metabolite: Any, boundary: Iterable[Any], excluded: Collection[str]) -> list[Any]:
    """cobra's own reader leaves no mark on a boundary species, but its gates are named EX_."""
    others = sorted(metabolite.reactions.difference(boundary), key=lambda reaction: reaction.id)
    species = {m for reaction in others for m in reaction.metabolites}
    is_outside = BOUNDARY_NOTE in metabolite.notes or all(map(is_marked_exchange, others))
    converts = all(
        math.prod(reaction.metabolites.values()) < 0 and reaction.id not in excluded
        for reaction in others
    )
    return others if is_outside and len(species) == 2 and converts else []
