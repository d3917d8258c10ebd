"""The reactor in time, under a schedule of dilution rates."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from ..core.arrays import Array
from ..core.scalars import Number, to_extended, to_rational
from ..core.specification import Specification
from ..errors import ConvergenceError, InfeasibleError, InputError
from .steady.reactor import Reactor, to_beta

Schedule = Number | Mapping[float, Number] | Callable[[float], float]

_TOLERANCE = {"exact": 1e-7, "ep": 1e-4}
_POINTS = 201


def time_course(
    culture: Specification,
    schedule: Schedule,
    beta: Number,
    cell_density: Number,
    times: float | Iterable[float],
    concentrations: Mapping[str, Number] | None,
    method: str,
) -> pd.DataFrame:
    """Integrate the balances of cells and metabolites; see `Culture.time_course`."""
    balance = _Balance(Reactor(culture, method).smooth(), float(to_beta(beta)))
    moments = np.array(list(times), float) if np.iterable(times) else np.linspace(0, times, _POINTS)
    if len(moments) < 2 or not np.all(np.diff(moments) > 0) or not np.isfinite(moments).all():
        raise InputError(
            "Give the times as a duration above zero, or as two or more rising values."
        )
    rate_at, steps = _read_schedule(schedule, moments[0])
    state = balance.initial(cell_density, {} if concentrations is None else concentrations)
    tolerance, path = _TOLERANCE[balance.reactor.method.name], np.empty((len(moments), len(state)))
    sizes = balance.sizes(rate_at(moments[0]), state)
    # The integrator starts afresh at each step of the schedule.
    edges = [moments[0], *(t for t in steps if moments[0] < t < moments[-1]), moments[-1]]
    for start, end in pairwise(edges):

        def slopes(time: float, values: Array, last: float = np.nextafter(end, start)) -> Array:
            return balance.slopes(rate_at(min(time, last)), values)

        solved = None
        if np.isfinite(slopes(start, state)).all():
            # A schedule given as a function is looked at no less often than the results are.
            stride = np.diff(moments).max() if callable(schedule) else np.inf
            solved = solve_ivp(
                slopes,
                (start, end),
                state,
                rtol=tolerance,
                atol=tolerance * sizes,
                max_step=stride,
                dense_output=True,
            )
        if solved is None or not solved.success:
            time = start if solved is None else solved.t[-1]
            if balance.starved:
                raise InfeasibleError(
                    f"At t = {time:g} h the feed cannot maintain so many cells, and the model has "
                    "no state for them. Lower D more slowly, or start from fewer cells."
                )
            raise ConvergenceError(
                f"The integration stopped at t = {time:g} h. Smooth the schedule."
            )
        if (within := (moments >= start) & (moments <= end)).any():
            path[within] = solved.sol(moments[within]).T
        state = solved.y[:, -1]
    rates, densities = np.array([rate_at(time) for time in moments]), np.exp(path[:, 0])
    columns = {
        "time": moments,
        "dilution_rate": rates,
        "cell_density": densities,
        "xi": densities / rates,
    }
    levels = zip(balance.metabolites, np.maximum(path[:, 1:].T, 0), strict=True)
    return pd.DataFrame(columns | {f"concentration_{m}": values for m, values in levels})


class _Balance:
    """The state is ln X, which stays finite in a washout, and then the concentrations."""

    def __init__(self, reactor: Reactor, beta: float) -> None:
        self.reactor, self._culture, self._beta = reactor, reactor.culture, beta
        self.metabolites = self._culture.finite_metabolites
        self._feed = np.array([float(self._culture.feed(m)) for m in self.metabolites])
        self._forms = [
            self._culture.synthesis,
            *(self._culture.uptakes[m] for m in self.metabolites),
        ]
        self._section = lru_cache(maxsize=4)(reactor.at)
        self.starved = False

    def initial(self, cell_density: Number, concentrations: Mapping[str, Number]) -> Array:
        levels = dict(zip(self.metabolites, self._feed, strict=True))
        for name, value in concentrations.items():
            if name not in self._culture.uptakes:
                raise InputError.unknown("metabolite", name, self.metabolites)
            if name in levels:
                levels[name] = float(to_rational(value, f"The concentration of {name}"))
        density = to_rational(cell_density, "The cell density")
        if density <= 0 or min(levels.values(), default=0) < 0:
            raise InputError(
                "Start from a cell density above zero, and concentrations of zero or more."
            )
        return np.array([math.log(density), *levels.values()])

    def sizes(self, rate: float, state: Array) -> Array:
        """What counts as a large value of each entry of the state, whatever the user's units."""
        stated = np.maximum(self._feed, state[1:])
        known = [*stated[stated > 0], *map(float, self._culture.inhibition.values())]
        if not known:
            # With every feed unlimited, only the products' own rates give a scale.
            known = [np.nan_to_num(np.abs(self.slopes(rate, state)[1:])).max(initial=0) / rate or 1]
        return np.array([1, *np.where(stated > 0, stated, min(known))])

    def slopes(self, rate: float, state: Array) -> Array:
        """nan where the region is empty, which makes the integrator take a shorter step."""
        culture = self._culture
        if not np.isfinite(state).all():
            return state * np.nan
        density, levels = math.exp(min(state[0], 300)), state[1:]
        present = dict(zip(self.metabolites, np.maximum(levels, 0).tolist(), strict=True))
        factor = float(culture.inhibition_factor(present))
        # Below this, xi changes no bound that matters, and would only lengthen exact numbers.
        section = self._section(density / rate if density > 1e-30 * rate else 0)
        try:
            distribution = section.distribution(to_extended(self._beta * factor, "beta_prime"))
        except InfeasibleError:
            self.starved = True
            return state * np.nan
        synthesis, *uptakes = distribution.means(self._forms)
        growth = synthesis * factor - culture.death_rate(present) - float(culture.bleed) * rate
        return np.array(
            [growth, *(rate * (self._feed - levels) - density * np.array(uptakes))], float
        )


def _read_schedule(schedule: Any, start: float) -> tuple[Callable[[float], float], list[float]]:
    """D as a function of time, and the times at which it jumps."""
    given = (
        {} if callable(schedule) else schedule if hasattr(schedule, "items") else {start: schedule}
    )
    steps = sorted((float(to_rational(time, "A time")), rate) for time, rate in given.items())
    if not callable(schedule) and (not steps or steps[0][0] > start):
        raise InputError(f"The schedule gives no dilution rate for t = {start:g}. Add one.")

    def rate_at(time: float) -> float:
        value = (
            schedule(time) if callable(schedule) else [rate for t, rate in steps if t <= time][-1]
        )
        if (rate := float(to_rational(value, "The dilution rate"))) <= 0:
            raise InputError(f"The dilution rate at t = {time:g} is {rate:g}; keep it above zero.")
        return rate

    return rate_at, [time for time, _ in steps]
