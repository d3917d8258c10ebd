"""The scales of xi and beta on which a culture does something, from its FBA optimum."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.balances import metabolite_balances
from ...core.linear import LinearForm
from ...core.specification import Specification
from ...errors import InfeasibleError, InputError
from .reactor import Reactor, to_xi

DEFAULT_SCALED_BETAS = (0, 10, 100, 1000, 10_000, 100_000, math.inf)
"""In units of 1 / lambda_m."""

_GRID_POINTS = 60
_DECADES_WITHOUT_AN_END = 4
_BISECTIONS = 34


class XiRange(NamedTuple):
    """Where the supply first limits the optimum, and the last xi at which z can be positive.

    Without maintenance growth never `ends`, and `last` is just some decades on.
    """

    first: float
    last: float
    ends: bool


@lru_cache(maxsize=1)  # A command asks twice: for its default betas, and for its labels.
def max_growth_rate(culture: Specification) -> float:
    """lambda_m: the growth rate at xi = 0 and beta = inf, in 1/h."""
    return Reactor(culture).at(0).response(math.inf).dilution_rate * float(culture.bleed)


def from_scaled(culture: Specification, scaled_betas: list[float]) -> list[float]:
    """Values of beta in hours, from values of lambda_m beta."""
    if (rate := max_growth_rate(culture)) <= 0:
        raise _no_growth(culture, ", or give beta in hours")
    return [scaled / rate for scaled in scaled_betas]


def default_betas(culture: Specification) -> list[float]:
    """From the uniform distribution to FBA."""
    return from_scaled(culture, list(DEFAULT_SCALED_BETAS))


def default_xis(culture: Specification) -> list[float]:
    """A logarithmic grid, in short decimals, from before the feed matters to where growth ends."""
    first, last, _ = xi_range(culture)
    grid = np.geomspace(min(first / 10, last / 1000), 0.99 * last, _GRID_POINTS)
    return [float(f"{xi:.3g}") for xi in grid]


class FbaScan:
    """A function from xi to z and some forms at an FBA optimum, each solve starting the next."""

    def __init__(
        self, culture: Specification, forms: list[LinearForm], *, least_cost: bool
    ) -> None:
        from ...numeric.lp.optimum import Optimiser  # scipy and HiGHS are slow to import

        culture.require_numbers()
        cost = [culture.enzyme_cost.affine(-1)] if least_cost and culture.enzyme_cost.terms else []
        self._culture, self._forms = culture, [culture.synthesis, *forms]
        self._optimiser = Optimiser([culture.synthesis, *cost])

    def __call__(self, xi: float) -> Array:
        """The values, with what is within the solver's tolerance as zero."""
        region = self._culture.problem(to_xi(xi)).region
        point = dict(zip(region.names, self._optimiser.solve(region).tolist(), strict=True))
        values = np.array([form.at(point) for form in self._forms])
        values[1:][np.abs(values[1:]) <= self._resolutions] = 0
        return values

    @cached_property
    def _resolutions(self) -> Array:
        return self._optimiser.resolutions(self._forms[1:])


def _no_growth(culture: Specification, other_remedy: str = "") -> InputError:
    from ...numeric.no_growth import why_no_growth

    problem = culture.problem(to_xi(0))
    cause = why_no_growth(problem) if metabolite_balances(problem.region.rows) else ""
    return InputError(
        "The cells cannot grow on this medium even at xi = 0. Add the nutrients that they "
        f"need{other_remedy}. {cause}".strip()
    )


def xi_range(culture: Specification) -> XiRange:
    """The range of xi in which the culture changes and grows."""
    limited = {m: float(feed) for m, feed in culture.medium.items() if feed}
    optimum = FbaScan(culture, [culture.uptakes[m] for m in limited], least_cost=False)
    best, *uptakes = optimum(0)
    if best <= 0:
        raise _no_growth(culture)
    demand = max((u / feed for u, feed in zip(uptakes, limited.values(), strict=True)), default=0)
    first = 1 / demand if demand > 0 else 1.0

    def grows(xi: float) -> bool:
        try:
            return optimum(xi)[0] > 0
        except InfeasibleError:
            return False

    low = first
    while grows(10 * low):
        low *= 10
        if low >= first * 10**_DECADES_WITHOUT_AN_END:
            return XiRange(first, low, ends=False)
    high = 10 * low
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if grows(middle) else (low, middle)
    return XiRange(first, low, ends=True)
