"""The data of a culture from a live cobra model, which is only read."""

import math
import statistics
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...core.linear import Constraint, LinearForm
from ...core.region import Region
from ...core.scalars import to_rational
from ...core.specification import Cost, Identity
from ...core.splitting.parts import direction_names, part_bounds
from ...errors import InputError, listing
from ..regions.cobra_model import CobraReader, is_cobra_model
from ..regions.cobra_problem import read_model
from ..tables.costs import read_costs
from ..tables.medium import read_medium
from ..tables.sheet import is_table
from ..tables.units import Component
from .arguments import to_cost
from .naming import Catalogue, metabolite_aliases, stem
from .ports import Port, exchanged, find_ports, stage_limits

UNLISTED = ("keep", "closed")


class CobraCulture:
    """Turns what a user says about a model, under any of its names, into a culture's fields."""

    def __init__(self, model: Any, objective: object) -> None:
        every = find_ports(model).values() if is_cobra_model(model) else ()
        reader = CobraReader(model, {flux for p in every for terms in p.stages for flux in terms})
        problem = read_model(reader, objective)
        self._model, self.network, self.synthesis = model, problem.region, problem.objective
        self._bounds = reader.bounds
        self._ports = find_ports(model, self.synthesis.terms)
        self._exchanged = exchanged(self._ports)
        by_stem = defaultdict(list)
        for metabolite in model.metabolites:
            by_stem[stem(metabolite.id)].append(metabolite)

        def aliases(port: Port) -> list[str]:
            reactions, species = [*port.reactions, *port.gates], [port.metabolite, *port.inner]
            names = (
                n for m in species for n in metabolite_aliases(m, reactions, by_stem[stem(m.id)])
            )
            return [*names, *(m.id for m in port.inner)]

        # A sink answers to its id alone, since it shares its full name with an exchange.
        self.identities = {
            key: Identity(aliases(port), port.formula_weight, port.exchanges)
            if key in self._exchanged
            else Identity([], port.formula_weight)
            for key, port in self._ports.items()
        }
        by_key = {key: identity.aliases for key, identity in self.identities.items()}
        self.metabolites = Catalogue("exchanged metabolite", by_key)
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
        own_rates = {m: V for m, port in ports.items() if (V := port.limits(self._bounds)[1]) > 0}
        kept = [m for m in own_rates if m not in listed] if unlisted == "keep" else []
        if nutrients := [m for m in kept if ports[m].is_nutrient(self._bounds)]:
            warnings.warn(
                f"The medium does not list {listing(nutrients)}, which the model takes up, so the "
                'supply is unlimited. List them, with 0 for none, or set unlisted="closed".',
                stacklevel=3,
            )
        feed |= dict.fromkeys(kept, math.inf)
        return {"uptakes": self._open(ports), "medium": feed, "max_uptake": own_rates | rates}

    def maintain(self, maintenance: Mapping[str, Any] | None) -> None:
        """Set the least flux of some reactions, or a constant demand for some metabolites."""
        model, bounds, demands = self._model, {}, {}
        known = Catalogue(
            "reaction or metabolite",
            {item.id: [] for item in (*model.reactions, *model.metabolites)},
        )
        for key, value in known.rekeyed(maintenance, "maintenance").items():
            rate = to_rational(value, f"The maintenance of {key}")
            if model.reactions.has_id(key):
                lower, upper = self._bounds(key)
                ceiling = None if upper is None else rate if lower == upper else max(rate, upper)
                bounds[key] = Constraint.bound(key, rate, ceiling)
            else:
                demands[f"the balance of {key}"] = rate
        if lost := demands.keys() - {row.label for row in self.network.rows}:
            raise InputError(f"The model's solver has lost {listing(lost)}. Drop that maintenance.")
        rows = [
            replace(row, lower=demands[row.label], upper=demands[row.label])
            if row.label in demands
            else row
            for row in self._rebounded(bounds)
        ]
        self.network = Region.of(self.network.names, rows)

    def costs(self, given: Any) -> tuple[dict[str, Cost], dict[str, Cost]]:
        """The given costs; and the median for every other internal reaction, as in the paper."""
        given = read_costs(given) if is_table(given) else given
        costs = {
            reaction: to_cost(cost, f"The enzyme cost of {reaction}")
            for reaction, cost in self._reactions.rekeyed(given, "enzyme costs").items()
            if not _is_unknown(cost)
        }
        if not (known := [max(pair) for pair in costs.values() if max(pair)]):
            return costs, {}
        gates = (gate.id for port in self._ports.values() for gate in port.gates)
        spared, median = {*gates, *self.synthesis.terms, *costs}, statistics.median(known)
        internal = [r.id for r in self._model.reactions if not r.boundary and r.id not in spared]
        return costs, dict.fromkeys(internal, (median, median))

    def _open(self, ports: Mapping[str, Port]) -> dict[str, LinearForm]:
        """Lift the model's limits on uptake, and merge an exchange written as several fluxes."""
        rows = self.network.rows
        uses = Counter(name for row in rows if not _bounded_flux(row) for name in row.terms)
        uptakes, bounds, merged = dict[str, LinearForm](), {}, set()
        for key, port in ports.items():
            for species, terms in enumerate(port.stages, 1):
                if all(uses[name] == species for name in terms):
                    inward, *others = terms
                    merged.update(others)
                    lowest, highest = stage_limits(terms, self._bounds)
                    terms = {inward: terms[inward]}
                else:
                    inward = self._most_inward(terms)
                    lowest, highest = stage_limits({inward: terms[inward]}, self._bounds)
                # A forced secretion stays.
                ends = [None if lowest == -math.inf else lowest, highest if highest < 0 else None]
                factor = terms[inward]
                lower, upper = (end and end / factor for end in ends[:: 1 if factor > 0 else -1])
                bounds[inward] = Constraint.bound(inward, lower, upper)
                uptakes.setdefault(key, LinearForm(terms))
        bounds |= {name: Constraint.bound(name, None, None) for name in merged}
        self.network = Region.of(self.network.names, self._rebounded(bounds)).without(merged)
        return uptakes

    def _most_inward(self, terms: Mapping[str, Fraction]) -> str:
        """Of an exchange in several fluxes, the one for uptake, even if it is closed."""
        return max(terms, key=lambda flux: stage_limits({flux: terms[flux]}, self._bounds)[::-1])

    def _rebounded(self, bounds: Mapping[str, Constraint]) -> list[Constraint]:
        """The network's rows with other bounds on some fluxes, and on their parts if split."""
        names, added = set(self.network.names), list(bounds.values())
        for flux, bound in bounds.items():
            if direction_names(flux)[0] in names:
                added += part_bounds(flux, bound.lower, bound.upper)
        changed = {_bounded_flux(row) for row in added}
        return [row for row in self.network.rows if _bounded_flux(row) not in changed] + added


def _is_unknown(cost: object) -> bool:
    if isinstance(cost, float):
        return math.isnan(cost)
    return cost is None or (isinstance(cost, tuple) and not cost)


def _bounded_flux(row: Constraint) -> str | None:
    """The reaction whose own bounds this is, if it is such a constraint."""
    return next(iter(row.terms)) if len(row.terms) == 1 and not row.label else None
