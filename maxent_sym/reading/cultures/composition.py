"""The carbon in a cobra model's metabolites and biomass, for measurements in Cmol."""

import warnings
from collections.abc import Mapping
from typing import Any

from ...core.linear import LinearForm
from ...core.specification import Identity
from .ports import find_ports


def with_carbons(identities: Mapping[str, Identity], model: Any) -> dict[str, Identity]:
    """The same, with the carbon atoms of each metabolite that has a formula."""
    ports, found = find_ports(model), {}
    for key, identity in identities.items():
        counts = (_carbons(m) for m in (ports[key].metabolite, *ports[key].inner))
        found[key] = identity._replace(carbons=next((n for n in counts if n is not None), None))
    return found


def biomass_carbon(model: Any, synthesis: LinearForm) -> float | None:
    """What the biomass reaction takes out of the network in mmol/gDW, if its formulas tell."""
    name, rate = next(iter(synthesis.terms.items()), ("", 0))
    if len(synthesis.terms) != 1 or synthesis.parameters or not model.reactions.has_id(name):
        return None
    total = 0.0
    for metabolite, coefficient in model.reactions.get_by_id(name).metabolites.items():
        if (count := _carbons(metabolite)) is None:
            return None
        total -= count * coefficient / float(rate)
    # A balanced reaction leaves only rounding, and no cell is less than a tenth carbon.
    return total if total > 100 / 12 else None


def _carbons(metabolite: Any) -> float | None:
    with warnings.catch_warnings(action="ignore"):
        elements = metabolite.elements
    return elements.get("C", 0) if elements else None
