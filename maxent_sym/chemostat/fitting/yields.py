"""Measurements that no beta can explain, because even the optimum grows more slowly."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from scipy.optimize import brentq

from ...core.linear import Constraint, LinearForm
from ...core.region import Region
from ...core.specification import Specification
from ...errors import InfeasibleError, UnboundedError, listing
from ...numeric.lp.optimum import Optimiser

_ROUNDING = 1e-6


def largest_rate(culture: Specification, xi: Fraction, uptakes: Mapping[str, float]) -> float:
    """A bound on D at xi, with at most some uptakes. It is zero where the cells starve."""
    limits = (
        Constraint(culture.uptakes[m].terms, None, Fraction(rate) - culture.uptakes[m].constant)
        for m, rate in uptakes.items()
    )
    region = culture.problem(xi).region.with_rows(*limits)
    with suppress(InfeasibleError):
        best = culture.synthesis.at(_optimum(region, culture.synthesis))
        return max(best / float(culture.bleed), 0.0)
    return 0.0


def density_caps(culture: Specification, rate: float, density: float) -> dict[str, float]:
    """The largest X at a D that each feed allows, where that is below a density.

    Feeds that can stand in for each other may fall short only together, and are then one entry.
    """
    synthesis, feeds = culture.synthesis, {m: float(c) for m, c in culture.medium.items() if c}
    needed = Fraction(f"{rate * float(culture.bleed):.10g}") - synthesis.constant
    growing = culture.problem(Fraction(0)).region.with_rows(
        Constraint(synthesis.terms, needed, None)
    )
    caps, suspects = {}, list(feeds) if density > 0 else []

    def is_short(metabolite: str, point: Mapping[str, float]) -> bool:
        used = culture.uptakes[metabolite].at(point) * density
        return used > feeds[metabolite] * rate * (1 + _ROUNDING)

    while suspects:
        uptake = culture.uptakes[metabolite := suspects.pop()]
        try:
            thrifty = _optimum(growing, uptake.affine(-1))
        except InfeasibleError:
            return {}  # No feed would be enough.
        except UnboundedError:
            continue
        if is_short(metabolite, thrifty):
            caps[metabolite] = feeds[metabolite] * rate / uptake.at(thrifty)
        suspects = [m for m in suspects if is_short(m, thrifty)]
    return caps or (_joint_cap(culture, rate, Fraction(density / rate)) if density > 0 else {})


def caps_in_words(rows: Sequence[Mapping[str, float]]) -> str:
    """A sentence on the caps of some rows, the lowest first; empty if there are none."""
    by_feed = {feed: [caps[feed] for caps in rows if feed in caps] for row in rows for feed in row}
    each = (
        f"{feed} at " + " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(caps), max(caps))))
        for feed, caps in sorted(by_feed.items(), key=lambda pair: min(pair[1]))
    )
    return f" These feeds cap X below the data, in gDW/L: {listing(each)}." if by_feed else ""


def _joint_cap(culture: Specification, rate: float, xi: Fraction) -> dict[str, float]:
    """The feeds of which more would raise the largest rate, and the X that they allow."""
    if (reached := largest_rate(culture, xi, {})) * (1 + _ROUNDING) >= rate:
        return {}

    def helps(metabolite: str) -> bool:
        richer = {**culture.medium, metabolite: 100 * culture.feed(metabolite)}
        return largest_rate(replace(culture, medium=richer), xi, {}) > reached * (1 + _ROUNDING)

    def excess(density: float) -> float:
        return largest_rate(culture, Fraction(density / rate), {}) - rate

    names = " and ".join(m for m, feed in culture.medium.items() if feed and helps(m))
    return (
        {names: brentq(excess, 0, float(xi) * rate, rtol=1e-4)} if names and excess(0) > 0 else {}
    )


def _optimum(region: Region, objective: LinearForm) -> dict[str, float]:
    return dict(zip(region.names, Optimiser([objective]).solve(region).tolist(), strict=True))


def beyond_the_model(
    culture: Specification, rate: float, xi: Fraction, uptakes: Mapping[str, float]
) -> str:
    """Why no cell can grow at a rate on what it was given, and the remedy; empty if one can."""
    if rate <= largest_rate(culture, xi, uptakes) * (1 + _ROUNDING):
        return ""
    if rate > (fastest := largest_rate(culture, Fraction(0), {})):
        return (
            f"a D above the model's fastest growth, {fastest:.4g} 1/h. Raise the largest uptakes "
            'or the enzyme budget, or fit them with free=["max_uptake_..."].'
        )
    return (
        "a yield above the model's largest: no beta makes so much biomass from those nutrients. "
        "Check the units and the feed; then lower the maintenance, or fit it with "
        'free=["maintenance", "growth_maintenance"].'
    )
