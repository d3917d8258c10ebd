"""How the dilution rate follows each number of a culture."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ...core.scalars import Extended
from ...core.specification import Specification
from ...errors import ConvergenceError, InfeasibleError, UnboundedError, listing
from .reactor import NUDGE, Reactor, Section
from .slopes import rate_slope

_TABLES = {
    "feed": "medium",
    "max_uptake": "max_uptake",
    "inhibition": "inhibition",
    "death": "death",
}
_SLACK = 1e-4
_CHIEF, _NEGLIGIBLE = 0.5, 1e-3
_MOST_XIS = 12


def elasticities(section: Section, tilt: Extended) -> pd.Series:
    """d ln D / d ln p, for a rise in p at fixed xi and beta."""
    section = section.guide or section
    rate = section.response(tilt).dilution_rate
    found = {
        name: rate_slope(section, section.under(raised), tilt) / rate if raised else 0.0
        for name, raised in _raised(section, tilt)
    }
    return pd.Series(found, dtype=float, name="elasticity") + 0.0


def limits_along(culture: Specification, xis: Sequence[float]) -> list[tuple[float, float, str]]:
    """Stretches of some rising xi, each with what most moves D there at an infinite beta."""
    reactor = Reactor(culture)

    def limit(xi: float) -> str:
        section = reactor.at(xi)
        try:
            if section.response(math.inf).dilution_rate <= 0:
                return "not viable"
            found = elasticities(section, math.inf)
        except InfeasibleError:
            return "not viable"
        except (ConvergenceError, UnboundedError):
            return "failed"
        chief = found[found.abs() >= max(_CHIEF * found.abs().max(), _NEGLIGIBLE)]
        named = (f"{name} ({'+' if value > 0 else '-'})" for name, value in chief.items())
        return listing(named) or "no one feed, largest uptake, budget or toxicity"

    looked_at = dict.fromkeys(xis[round(i)] for i in np.linspace(0, len(xis) - 1, _MOST_XIS))
    stretches = ((text, [*group]) for text, group in groupby(looked_at, limit))
    return [(group[0], group[-1], text) for text, group in stretches]


def _raised(section: Section, tilt: Extended) -> Iterator[tuple[str, Specification | None]]:
    """Each number's name and the culture in which it is larger; None if that changes nothing."""
    culture = section.culture
    for prefix, field in _TABLES.items():
        table = getattr(culture, field)
        for metabolite, value in table.items():
            if value is None or (prefix != "death" and not value):
                continue
            is_toxicity = prefix in ("inhibition", "death")
            matters = is_toxicity or (prefix == "feed" and metabolite in culture.toxic)
            matters = matters or _may_bind(section, tilt, metabolite, is_feed=prefix == "feed")
            change: dict[str, Any] = {field: {**table, metabolite: value * (1 + NUDGE)}}
            yield f"{prefix}_{metabolite}", replace(culture, **change) if matters else None
    if culture.enzyme_budget is not None:
        yield "enzyme_budget", replace(culture, enzyme_budget=culture.enzyme_budget * (1 + NUDGE))


def _may_bind(section: Section, tilt: Extended, metabolite: str, *, is_feed: bool) -> bool:
    """Of c / xi and V, raising one helps only if it is the lesser; and at FBA, if it is reached."""
    culture = section.culture
    feed, largest = culture.medium.get(metabolite, Fraction(0)), culture.max_uptake.get(metabolite)
    supply = math.inf if feed is None or (feed and not section.xi) else feed and feed / section.xi
    limit = math.inf if largest is None else largest
    own, other = (supply, limit) if is_feed else (limit, supply)
    if own >= other:
        return False
    uptake = section.distribution(tilt).mean(culture.uptakes[metabolite])
    return tilt < math.inf or uptake > own * (1 - _SLACK)
