"""From measured steady states to beta."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import minimize_scalar

from ..core.arrays import Array
from ..core.progress import track
from ..core.scalars import Extended, Number, to_extended, to_rational
from ..core.specification import Specification
from ..errors import ConvergenceError, InfeasibleError, InputError
from ..io.cultures.measurements import Measurements
from .state import SteadyState
from .steady.ranges import from_scaled
from .steady.reactor import Reactor, Section
from .steady.roots import crossings, lattice, turning_points

# Values of lambda_m beta past which the means have stopped moving, to the method's accuracy.
_STRONGEST = {"exact": 1e10, "ep": 1e7}
_CONFIDENCE = 0.95
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The beta that fits some measured steady states best, by weighted least squares.

    Attributes:
        beta: In h.
        interval: The least and largest beta in the 95% profile-likelihood region.
        alternatives: Other local minima in that region, which then has gaps.
        residuals: A row for each measured value: `measured`, `fitted`, `error`, and `residual`,
            which is fitted less measured, in units of the error.
        chi_square: The sum of the squared residuals.
        degrees_of_freedom: The measured values less the fitted ones.
        states: The fitted state of each row.
    """

    beta: float
    interval: tuple[float, float]
    alternatives: tuple[float, ...]
    residuals: pd.DataFrame
    chi_square: float
    degrees_of_freedom: int
    states: tuple[SteadyState, ...]

    def __repr__(self) -> str:
        others = "".join(f"\nbeta = {beta:.6g} h fits too" for beta in self.alternatives)
        return (
            f"beta = {self.beta:.6g} h, "
            f"95% interval {self.interval[0]:.6g} to {self.interval[1]:.6g}; "
            f"chi-square {self.chi_square:.4g} on {self.degrees_of_freedom} degrees of freedom"
            f"{others}\n{self.residuals.to_string(index=False)}"
        )


def matching_states(
    culture: Specification, dilution_rate: Number, cell_density: Number, method: str
) -> list[SteadyState]:
    """Every state with a given D and X, in rising order of beta_prime."""
    rate, density = to_rational(dilution_rate, "D"), to_rational(cell_density, "X")
    if rate <= 0 or density < 0:
        raise InputError("Give a dilution rate above zero, and a cell density of zero or more.")
    reactor = Reactor(culture, method).smooth()
    section, is_exact = reactor.at(density / rate), reactor.method.name == "exact"
    noise = 1e-13 if is_exact else 1e-7

    def reached(tilt: float) -> float:
        return section.response(tilt).dilution_rate

    (top,) = from_scaled(culture, [_STRONGEST[reactor.method.name]])
    scan = [0.0, *lattice(top, lambda tilt: section.response(tilt).synthesis_rate)]
    scan = sorted([*scan, *turning_points(reached, scan, noise)])
    matches = [
        tilt for tilt in (*scan, math.inf) if math.isclose(reached(tilt), rate, rel_tol=noise)
    ]
    apart = [tilt for tilt in scan if tilt not in matches]
    roots = crossings(lambda tilt: reached(tilt) - float(rate), apart, noise / 100)
    # A match at the scan's end or at a turning point is no crossing.
    touching = [tilt for tilt in matches if tilt in (0, math.inf) or not roots]
    if tilts := sorted({*roots, *touching[:1], *touching[-1:]}):
        return [section.state(tilt) for tilt in tilts]
    rates = [reached(tilt) for tilt in scan]
    raise InfeasibleError(
        f"No beta gives D = {float(rate):g} at xi = {float(section.xi):g}. There the model "
        f"reaches D from {min(rates):.6g} to {max(rates):.6g} at finite beta, and "
        f"{reached(math.inf):.6g} at beta = inf. "
        "Check the units, the medium and the model's limits."
    )


def least_squares(culture: Specification, measurements: Any, method: str) -> Fit:
    """Fit beta, and each row's xi where its X has an error."""
    data, reactor = Measurements.of(measurements, culture), Reactor(culture, method).smooth()
    (unit,) = from_scaled(culture, [1.0])
    # The search runs over asinh(lambda_m beta), which is linear near zero and then logarithmic.
    scan = np.linspace(0, math.asinh(_STRONGEST["ep"]), 35).tolist()
    rows = [_Row(reactor, data, i, x / d) for i, (d, x, *_) in enumerate(data.values)]

    def strength(place: float) -> float:
        return unit * math.sinh(place)

    for _ in range(_MOST_ROUNDS):
        misfit = cache(
            lambda place, rows=rows: sum(row.profiled(strength(place))[0] for row in rows)
        )
        minima = sorted(_minima(misfit, scan), key=misfit)
        best = strength(minima[0])
        moved = [row.improved(best) for row in rows]
        if moved == rows:
            break
        rows = moved
    else:
        raise ConvergenceError(
            "The fit did not settle on a xi for every row. Check the errors of D and X, or leave "
            "out cell_density_error, which fixes xi at X / D."
        )

    fitted = np.array([row.observed(best) for row in rows])
    residuals = (fitted - data.values) / data.errors
    chi_square, is_used = float(np.nansum(residuals**2)), ~np.isnan(residuals)
    freedom = int(is_used.sum() - is_used[:, 1].sum()) - 1
    if data.has_errors:
        allowance = stats.chi2.ppf(_CONFIDENCE, 1)
    else:
        allowance = (
            chi_square / freedom * stats.f.ppf(_CONFIDENCE, 1, freedom) if freedom else math.inf
        )
    ceiling = misfit(minima[0]) + allowance
    inside = [place for place in (0.0, scan[-1], *minima) if misfit(place) <= ceiling]
    if allowance < math.inf:
        finite = sorted({*scan, *minima} - {math.inf})
        inside += crossings(lambda place: misfit(place) - ceiling, finite, 1e-6)
    upper = math.inf if max(inside) >= scan[-1] else strength(max(inside))
    where = np.nonzero(is_used)
    table = {
        "row": where[0],
        "quantity": np.array(data.columns)[where[1]],
        "measured": data.values[where],
        "fitted": fitted[where],
        "error": data.errors[where],
        "residual": residuals[where],
    }
    return Fit(
        best,
        (strength(min(inside)), upper),
        tuple(strength(place) for place in minima[1:] if misfit(place) <= ceiling),
        pd.DataFrame(table),
        chi_square,
        freedom,
        tuple(row.state(best) for row in rows),
    )


def _minima(misfit: Any, scan: Sequence[float]) -> list[float]:
    """The local minima. One at the far end stands for all larger beta, so inf is tried there."""
    values = [math.inf, *(misfit(place) for place in track(scan, "Fitting beta")), math.inf]
    found = []
    for i, place in enumerate(scan):
        if values[i] > values[i + 1] <= values[i + 2]:
            bounds = scan[max(i - 1, 0)], scan[min(i + 1, len(scan) - 1)]
            refined = float(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9}).x)
            found.append(min(place, refined, key=misfit))
    if misfit(math.inf) <= min(map(misfit, found)):
        found = [math.inf, *(place for place in found if place < scan[-2])]
    return found


class _Row:
    """One measured state, with the model linearised in ln xi about a present estimate."""

    def __init__(self, reactor: Reactor, data: Measurements, index: int, xi: float) -> None:
        self._reactor, self._data, self._index = reactor, data, index
        self._section, self._errors = reactor.at(xi), data.errors[index]

    def observed(self, beta: float) -> Array:
        """D, X and the concentrations."""
        return self._observe(self._section, self._tilt(beta))

    def state(self, beta: float) -> SteadyState:
        """The state that `observed` describes."""
        return self._section.state(self._tilt(beta))

    def profiled(self, beta: float) -> tuple[float, float]:
        """The least misfit over xi, and the step in ln xi that reaches it."""
        residuals, step = self._residuals(self.observed(beta)), 0.0
        if not np.isnan(self._errors[1]):
            slopes = np.nan_to_num(
                self._section.slopes(self._tilt(beta), self._observe) / self._errors
            )
            # The linear model is trusted only within the error of the measured xi.
            reach = 3 * np.hypot(*(self._errors / self._data.values[self._index])[:2])
            step = float(np.clip(-(slopes @ residuals) / (slopes @ slopes or 1), -reach, reach))
            residuals = residuals + step * slopes
        return float(residuals @ residuals), step

    def improved(self, beta: float) -> "_Row":
        """The row at a better xi; itself if there is none."""
        _, step = self.profiled(beta)
        while abs(step) > 1e-6:
            row = _Row(
                self._reactor, self._data, self._index, float(self._section.xi) * math.exp(step)
            )
            try:
                if row._misfit(row.observed(beta)) < self._misfit(self.observed(beta)) - 1e-6:
                    return row
            except InfeasibleError:
                pass
            step /= 4
        return self

    def _tilt(self, beta: float) -> Extended:
        tilts = self._section.tilts(to_extended(beta, "beta"))
        return min(tilts, key=lambda tilt: self._misfit(self._observe(self._section, tilt)))

    def _observe(self, section: Section, tilt: Extended) -> Array:
        rate = section.response(tilt).dilution_rate
        return np.array(
            [rate, float(section.xi) * rate, *section.concentrations(tilt, self._data.metabolites)]
        )

    def _residuals(self, observed: Array) -> Array:
        return np.nan_to_num((observed - self._data.values[self._index]) / self._errors)

    def _misfit(self, observed: Array) -> float:
        return float((self._residuals(observed) ** 2).sum())
