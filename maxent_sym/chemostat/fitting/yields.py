"""Measurements that no beta can explain, because even the optimum grows more slowly."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

from ...core.linear import Constraint
from ...core.specification import Specification
from ...errors import InfeasibleError

_ROUNDING = 1e-6


def largest_rate(culture: Specification, xi: Fraction, uptakes: Mapping[str, float]) -> float:
    """A bound on D at xi, with at most some uptakes. It is zero where the cells starve."""
    from ...numeric.lp.optimum import Optimiser  # scipy and HiGHS are slow to import

    limits = (
        Constraint(culture.uptakes[m].terms, None, Fraction(rate) - culture.uptakes[m].constant)
        for m, rate in uptakes.items()
    )
    region = culture.problem(xi).region.with_rows(*limits)
    with suppress(InfeasibleError):
        point = Optimiser([culture.synthesis]).solve(region).tolist()
        best = culture.synthesis.at(dict(zip(region.names, point, strict=True)))
        return max(best / float(culture.bleed), 0.0)
    return 0.0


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
