"""The data of a culture from a live cobra model, which is only read."""

import math
import re
import statistics
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ..builders.matrices import read_bound
from ..errors import InputError, listing
from ..linear import Constraint, LinearForm
from ..polytope import Polytope
from ..problem import to_problem
from ..scalars import to_extended, to_rational
from ..tables.costs import read_costs
from ..tables.medium import read_medium
from ..tables.sheet import is_table
from ..tables.units import Component
from .naming import Catalogue, metabolite_aliases, stem
from .reduction import without
from .specification import Identity, to_cost

UNLISTED = ("keep", "closed")

_EXCHANGE_TERM = "SBO:0000627"
_NO_REAL_LIMIT = 1000


@dataclass(frozen=True)
class _Port:
    """All boundary reactions of one metabolite, and the range of uptake that they allow."""

    metabolite: Any
    reactions: list[Any]

    @property
    def coefficients(self) -> dict[str, Fraction]:
        return {r.id: to_rational(r.metabolites[self.metabolite], r.id) for r in self.reactions}

    @property
    def limits(self) -> tuple[Any, Any]:
        ranges = [
            sorted(coefficient * to_extended(bound, reaction.id) for bound in reaction.bounds)
            for reaction, coefficient in zip(
                self.reactions, self.coefficients.values(), strict=True
            )
        ]
        return sum(low for low, _ in ranges), sum(high for _, high in ranges)

    @property
    def formula_weight(self) -> float | None:
        with warnings.catch_warnings(action="ignore"):
            return self.metabolite.formula_weight if self.metabolite.elements else None

    @property
    def is_nutrient(self) -> bool:
        """Whether a modeller would miss it from a list of what is fed: unlike water or salts."""
        elements = re.findall(r"[A-Z][a-z]?|\d+", self.metabolite.formula or "")
        is_organic = "C" in elements and "".join(elements) not in ("CO2", "CHO3", "HCO3")
        return is_organic or self.limits[1] < _NO_REAL_LIMIT


class CobraCulture:
    """Turns what a user says about a model, under any of its names, into a culture's fields."""

    def __init__(self, model: Any, objective: object) -> None:
        problem = to_problem(model, objective)
        self._model, self.network, self.synthesis = model, problem.polytope, problem.objective
        by_metabolite = defaultdict(list)
        for reaction in model.boundary:
            if reaction.id not in self.synthesis.terms:
                by_metabolite[next(iter(reaction.metabolites))].append(reaction)
        self._ports = {m.id: _Port(m, reactions) for m, reactions in by_metabolite.items()}
        self._exchanged = _exchanged(self._ports)
        by_stem = defaultdict(list)
        for metabolite in model.metabolites:
            by_stem[stem(metabolite.id)].append(metabolite)

        # A sink answers to its id alone, since it shares its full name with an exchange.
        self.identities = {
            key: Identity(
                metabolite_aliases(port.metabolite, port.reactions, by_stem[stem(key)])
                if key in self._exchanged
                else [],
                port.formula_weight,
            )
            for key, port in self._ports.items()
        }
        aliases = {key: identity.aliases for key, identity in self.identities.items()}
        self.metabolites = Catalogue("exchanged metabolite", aliases)
        self._reactions = Catalogue("reaction", {r.id: [r.name] for r in model.reactions})

    def feed(
        self, medium: Any, max_uptake: Any, toxic: Collection[str], unlisted: str
    ) -> dict[str, Any]:
        """The uptakes, the medium and the largest uptake rates. Updates `network`."""
        if unlisted not in UNLISTED:
            raise InputError.unknown("choice for unlisted exchanges", unlisted, UNLISTED)
        medium = read_medium(medium) if is_table(medium) else medium
        listed = {m: Component.of(v) for m, v in self.metabolites.rekeyed(medium, "medium").items()}
        rates = {m: entry.max_uptake for m, entry in listed.items() if entry.max_uptake is not None}
        rates |= self.metabolites.rekeyed(max_uptake, "largest uptake rates")
        wanted = {*self._exchanged, *listed, *rates, *toxic}
        ports = {key: port for key, port in self._ports.items() if key in wanted}
        feed = {m: entry.millimolar(m, ports[m].formula_weight) for m, entry in listed.items()}
        own_rates = {m: port.limits[1] for m, port in ports.items() if port.limits[1] > 0}
        kept = [m for m in own_rates if m not in listed] if unlisted == "keep" else []
        if nutrients := [m for m in kept if ports[m].is_nutrient]:
            warnings.warn(
                f"The medium does not list {listing(nutrients)}, which the model takes up, so the "
                'supply is unlimited. List them, with 0 for none, or set unlisted="closed".',
                stacklevel=3,
            )
        feed |= dict.fromkeys(kept, math.inf)
        return {"uptakes": self._open(ports), "medium": feed, "max_uptake": own_rates | rates}

    def maintain(self, maintenance: Mapping[str, Any] | None) -> None:
        """Set the least flux of some reactions, or a constant demand for some metabolites."""
        model, rows = self._model, list(self.network._rows)
        known = Catalogue(
            "reaction or metabolite",
            {item.id: [] for item in (*model.reactions, *model.metabolites)},
        )
        for key, value in known.rekeyed(maintenance, "maintenance").items():
            rate = to_rational(value, f"The maintenance of {key}")
            if model.reactions.has_id(key):
                lower, upper = model.reactions.get_by_id(key).bounds
                rows = [row for row in rows if _bounded_flux(row) != key]
                rows.append(read_bound(key, rate, rate if lower == upper else max(rate, upper)))
            else:
                label = f"the balance of {key}"
                rows = [replace(r, lower=rate, upper=rate) if r.label == label else r for r in rows]
        self.network = Polytope._of(self.network.names, rows)

    def costs(self, given: Any) -> dict[str, Any]:
        """A cost for every internal reaction: the median where none is given, as in the paper."""
        given = read_costs(given) if is_table(given) else given
        costs = {
            reaction: to_cost(cost, f"The enzyme cost of {reaction}")
            for reaction, cost in self._reactions.rekeyed(given, "enzyme costs").items()
            if not _is_unknown(cost)
        }
        if not (known := [max(pair) for pair in costs.values() if max(pair)]):
            return costs
        internal = [
            r.id
            for r in self._model.reactions
            if not r.boundary and r.id not in self.synthesis.terms
        ]
        return dict.fromkeys(internal, statistics.median(known)) | costs

    def _open(self, ports: Mapping[str, _Port]) -> dict[str, LinearForm]:
        """Lift the model's limits on uptake, and merge an exchange written as several fluxes."""
        rows = self.network._rows
        uses = Counter(name for row in rows if not _bounded_flux(row) for name in row.terms)
        uptakes, added, merged, lifted = {}, [], set(), set()
        for key, port in ports.items():
            terms, (lowest, highest) = port.coefficients, port.limits
            first, *others = terms
            if all(uses[name] == 1 for name in terms):
                merged.update(others)
                terms = {first: terms[first]}
            if len(terms) == 1:
                lifted.add(first)
                lower = lowest if lowest > -math.inf else None
                limit = Constraint(
                    terms, lower, highest if highest < 0 else None, f"the bounds of {first}"
                )
                added.append(limit)
            uptakes[key] = LinearForm(terms)
        lifted |= merged
        kept = [row for row in rows if _bounded_flux(row) not in lifted]
        self.network = without(Polytope._of(self.network.names, kept), merged, added)
        return uptakes


def _is_unknown(cost: object) -> bool:
    if isinstance(cost, float):
        return math.isnan(cost)
    return cost is None or (isinstance(cost, tuple) and not cost)


def _bounded_flux(row: Constraint) -> str | None:
    """The reaction whose own bounds this is, if it is such a constraint."""
    return next(iter(row.terms)) if len(row.terms) == 1 and not row.label else None


def _exchanged(ports: Mapping[str, _Port]) -> set[str]:
    """The metabolites whose boundary reactions are exchanges, and not sinks or demands."""

    def is_marked(reaction: Any) -> bool:
        terms = reaction.annotation.get("sbo", "")
        return reaction.id.upper().startswith("EX_") or _EXCHANGE_TERM in terms

    def is_drain(reaction: Any) -> bool:
        return reaction.id.upper().startswith(("DM_", "SK_", "SINK"))

    marked = {key for key, port in ports.items() if any(map(is_marked, port.reactions))}
    outside = {ports[key].metabolite.compartment for key in marked}
    return marked | {
        key
        for key, port in ports.items()
        if not all(map(is_drain, port.reactions))
        and (not marked or port.metabolite.compartment in outside)
    }
