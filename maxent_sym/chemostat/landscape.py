"""The curve D(xi) at one beta: its branches, folds and zeros, by root finding."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..core.parallel import PerThread, run_all
from ..core.progress import track
from ..core.scalars import Extended, Number, to_rational
from ..core.specification import Specification, specification_of
from ..errors import ConvergenceError, InputError, TooLargeError
from .formulas import derive_culture, dilution_rates, kinks
from .state import SteadyState
from .steady.ranges import default_betas, from_scaled, xi_range
from .steady.reactor import Reactor, Section, to_beta
from .steady.roots import crossings, turning_points

if TYPE_CHECKING:
    from .culture import Culture

_POINTS_PER_DECADE = {"formula": 300, "exact": 30, "ep": 10}
# Longer formulas take more time than the solves that they would save.
_FORMULA_WORK = 3e6
_REFINEMENTS = 3
_KEPT_SECTIONS = 150
_SHARP_BEND = 0.4
# The region shrinks to nothing where growth ends, so the scan stops this much short.
_SHORT = 1 - 1e-6
_THRESHOLD_SCAN = [0.0, *(10.0**power for power in range(-1, 7))]


@dataclass(frozen=True)
class Branch:
    """A stretch of viable states over which D only falls, only rises, or stays as it is.

    Attributes:
        xi: Where it starts and ends, in gDW h/L. Without maintenance the end may be inf.
        dilution_rate: D at those two places, in 1/h.
        stable: Whether D falls.
    """

    xi: tuple[float, float]
    dilution_rate: tuple[float, float]
    stable: bool


@dataclass(frozen=True)
class Landscape:
    """The viable states at one beta.

    Attributes:
        branches: In rising order of xi. Gaps between them are not viable.
        folds: (xi, D) at each local extremum of D, kinks included, whether viable or not.
    """

    beta: float
    branches: tuple[Branch, ...]
    folds: tuple[tuple[float, float], ...]

    @property
    def medium_depth(self) -> float:
        """xi_m, the largest viable xi; 0 if no state is viable."""
        return self.branches[-1].xi[1] if self.branches else 0.0

    @property
    def bistable(self) -> bool:
        """Whether D rises anywhere that is viable, so that several states share one D."""
        return any(branch.dilution_rate[0] < branch.dilution_rate[1] for branch in self.branches)


class Surveyor:
    """The landscapes of one culture, which share their solves at each xi."""

    def __init__(self, culture: Specification, method: str = "auto") -> None:
        self.reactor = Reactor(culture, method).smooth()
        self.is_exact = self.reactor.method.name == "exact"
        self.noise = 1e-11 if self.is_exact else 1e-7
        self.range = xi_range(culture)
        self._kept: PerThread[str, Any] = PerThread()

    def landscape(self, beta: Number) -> Landscape:
        """The branches and folds at a beta."""
        return _Curve(self, to_beta(beta)).landscape()

    def at_dilution_rate(self, dilution_rate: Number, beta: Number) -> list[SteadyState]:
        """Every viable state with a given D, in rising order of xi."""
        target = float(to_rational(dilution_rate, "The dilution rate"))
        curve = _Curve(self, to_beta(beta))
        if target <= 0:
            raise InputError(f"The dilution rate is {target:g}; give one above zero.")
        found = crossings(
            lambda xi: curve.at(xi) - target, curve.scan_to_below(target), self.noise / 100
        )
        return [self.reactor.at(xi).states(beta)[0] for xi in dict.fromkeys(found)]

    def bistability_threshold(self) -> float:
        """The least beta with a bistable landscape: 0 if every one is, and inf if no finite one."""
        betas = from_scaled(self.reactor.culture, _THRESHOLD_SCAN)
        high = next((beta for beta in betas if self.landscape(beta).bistable), math.inf)
        if high in (0, math.inf):
            return high
        low = betas[betas.index(high) - 1]
        while high - low > (1e-9 if self.is_exact else 1e-2) * high:
            middle = (low + high) / 2
            low, high = (low, middle) if self.landscape(middle).bistable else (middle, high)
        return high

    def section(self, xi: float) -> Section:
        """The states at one xi, kept for other values of beta."""
        return self._kept.get("sections", lambda: lru_cache(_KEPT_SECTIONS)(self.reactor.at))(xi)

    @property
    def formulas(self) -> tuple[list[float], Callable[..., Any] | None]:
        """What an exact culture's formulas tell: its kinks, and D(beta, xi) if K is constant."""
        return self._kept.get("formulas", self._derive)

    def _derive(self) -> tuple[list[float], Callable[..., Any] | None]:
        culture = self.reactor.culture
        if self.is_exact:
            with suppress(TooLargeError):
                formulas = derive_culture(culture, None, _FORMULA_WORK)
                return kinks(formulas.solution), None if culture.inhibition else dilution_rates(
                    formulas.solution, culture
                )
        return [], None


class _Curve:
    def __init__(self, surveyor: Surveyor, beta: Extended) -> None:
        self._surveyor, self._beta, self.noise = surveyor, beta, surveyor.noise
        self._known: dict[float, float] = {}
        self._kinks, rates = surveyor.formulas
        self._formula = partial(rates, float(beta)) if rates and beta < math.inf else None

    def at(self, xi: float) -> float:
        """D."""
        if xi not in self._known:
            self._known[xi] = float(self._formula(xi)) if self._formula else self._solve(xi)
        return self._known[xi]

    def landscape(self) -> Landscape:
        scan, folds = self._scan, self._folds
        zeros = crossings(self.at, scan, self.noise / 100)
        # A flat stretch is a branch too, though its end is no fold.
        slopes = [self._slope(*pair) for pair in pairwise(scan)]
        bends = [
            xi for xi, pair in zip(scan[1:], pairwise(slopes), strict=False) if pair.count(0) == 1
        ]
        ends = sorted({scan[0], *folds, *zeros, *map(self._end_of_flat, bends), scan[-1]})
        rates = {xi: 0.0 if xi in zeros else self.at(xi) for xi in ends}
        last = self._surveyor.range.last if self._surveyor.range.ends else math.inf
        last = next((kink for kink in self._kinks if math.isclose(kink, last, rel_tol=1e-6)), last)
        branches = []
        for low, high in pairwise(ends):
            if rates[low] + rates[high] > 0:
                slope = self._slope(low, high)
                ends_at = rates[low], rates[high] if slope else rates[low]
                branches.append(
                    Branch((low, last if high == scan[-1] else high), ends_at, slope < 0)
                )
        return Landscape(
            float(self._beta), tuple(branches), tuple((xi, self.at(xi)) for xi in folds)
        )

    def scan_to_below(self, rate: float) -> list[float]:
        """The scan; where growth never ends, carried on until D has fallen below a rate."""
        scan = list(self._scan)
        while (
            not self._surveyor.range.ends and rate <= self.at(scan[-1]) < self.at(scan[-2]) * _SHORT
        ):
            scan.append(10 * scan[-1])
        return scan

    @cached_property
    def _scan(self) -> list[float]:
        """Points between any two of which D is monotonic."""
        return sorted({*self._samples, *self._folds})

    @cached_property
    def _folds(self) -> list[float]:
        precision = 1e-10 if self._surveyor.is_exact else 1e-4
        return turning_points(self.at, self._samples, self.noise, precision)

    @cached_property
    def _samples(self) -> list[float]:
        first, last, _ = self._surveyor.range
        low, high = min(first / 10, last / 1000), last * _SHORT
        density = _POINTS_PER_DECADE[
            "formula" if self._formula else self._surveyor.reactor.method.name
        ]
        grid = np.geomspace(low, high, math.ceil(density * math.log10(high / low)) + 1).tolist()
        samples = sorted({*grid, *(kink for kink in self._kinks if kink < high)})
        if self._formula:
            self._known.update(zip(samples, self._formula(samples).tolist(), strict=True))
            return [0.0, *samples]
        for _ in range(_REFINEMENTS):
            samples = sorted({*samples, *self._around_bends(samples)})
        return [0.0, *samples]

    def _around_bends(self, samples: Sequence[float]) -> Iterable[float]:
        """A narrow pair of folds shows between samples as a bend."""
        rates = np.array([self.at(xi) for xi in track(samples, "Scanning D(xi)")])
        sizes = np.maximum(abs(rates[:-1]), abs(rates[1:]))
        slopes = np.diff(rates) / np.where(sizes, sizes, 1) / np.diff(np.log(samples))
        bends = np.flatnonzero(abs(np.diff(np.arcsinh(slopes))) > _SHARP_BEND)
        return [math.sqrt(samples[i] * samples[i + 1]) for i in {*bends, *(bends + 1)}]

    def _slope(self, low: float, high: float) -> int:
        change = self.at(high) - self.at(low)
        return int(np.sign(change)) if abs(change) > self.noise * abs(self.at(low)) else 0

    def _end_of_flat(self, xi: float) -> float:
        """Where a flat stretch ends, given the last sample on it."""
        place = self._scan.index(xi)
        before, after = self._scan[place - 1], self._scan[place + 1]
        flat, sloped = xi, after if self._slope(before, xi) == 0 else before
        while abs(sloped - flat) > 1e-7 * flat:
            middle = (flat + sloped) / 2
            flat, sloped = (middle, sloped) if self._slope(xi, middle) == 0 else (flat, middle)
        return flat

    def _solve(self, xi: float) -> float:
        section = self._surveyor.section(xi)
        tilt, *others = section.tilts(self._beta)
        if others:
            raise ConvergenceError(
                f"Several states are self-consistent at xi = {xi:g}, so D is not a function of xi. "
                "Use `sweep`, which lists them all."
            )
        return section.response(tilt).dilution_rate


def phase_diagram(
    culture: "Culture",
    beta: Iterable[Number] | None = None,
    method: str = "auto",
    *,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """The stable, unstable and infeasible regions of the (beta, xi) plane.

    Each row is one stretch at one beta: `beta`, `xi_start`, `xi_end` and `region`. As in the paper,
    "infeasible" is wherever no state is viable. The arguments are as for `sweep`.
    """
    stated = specification_of(culture)
    betas = [to_beta(value) for value in (default_betas(stated) if beta is None else beta)]
    rows = []
    for landscape in run_all(Surveyor(stated, method).landscape, betas, "Landscapes", n_jobs):
        reached = 0.0
        for branch in landscape.branches:
            rows.append((landscape.beta, reached, branch.xi[0], "infeasible"))
            rows.append((landscape.beta, *branch.xi, "stable" if branch.stable else "unstable"))
            reached = branch.xi[1]
        rows.append((landscape.beta, reached, math.inf, "infeasible"))
    table = pd.DataFrame(rows, columns=["beta", "xi_start", "xi_end", "region"])
    return table[table["xi_start"] < table["xi_end"]].reset_index(drop=True)
