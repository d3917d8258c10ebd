"""The curve D(xi) at one beta: its branches, folds and zeros, by root finding."""

import math
from bisect import insort
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import combinations
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from ..core.parallel import PerThread, run_all
from ..core.progress import track
from ..core.scalars import Extended, Number, to_rational
from ..core.specification import Specification, specification_of
from ..errors import ConvergenceError, InputError, TooLargeError
from .formulas import derive_culture, dilution_rates, kinks
from .state import SteadyState, states_at
from .steady.graph import Graph
from .steady.ranges import default_betas, from_scaled, xi_range
from .steady.reactor import Reactor, Section, to_beta
from .steady.roots import crossings
from .steady.sheets import MissedTurnError, Root, Sheet, find_sheets
from .steady.tilts import tilts_at

if TYPE_CHECKING:
    from .culture import Culture

_POINTS_PER_DECADE = {"formula": 300, "exact": 30, "ep": 10}
# Longer formulas take more time than the solves that they would save.
_FORMULA_WORK = 3e6
_REFINEMENTS = 3
_MOST_MISSED_TURNS = 10
_KEPT_SECTIONS = 150
_SHARP_BEND = 0.4
# The region shrinks to nothing where growth ends, so the scan stops this much short.
_SHORT = 1 - 1e-6
_THRESHOLD_SCAN = [0.0, *(10.0**power for power in range(-1, 7))]

_Found = TypeVar("_Found")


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
        branches: In rising order of xi. Gaps between them are not viable. They overlap where
            several states are self-consistent.
        folds: (xi, D) at each local extremum of D, kinks included, whether viable or not.
        turns: (xi, D) wherever the curve turns back in xi, because two such states meet.
    """

    beta: float
    branches: tuple[Branch, ...]
    folds: tuple[tuple[float, float], ...]
    turns: tuple[tuple[float, float], ...] = ()

    @property
    def medium_depth(self) -> float:
        """xi_m, the largest viable xi; 0 if no state is viable."""
        return max((branch.xi[1] for branch in self.branches), default=0.0)

    @property
    def bistable(self) -> bool:
        """Whether several viable states share one D. Without turns: whether D ever rises."""
        if self.turns:
            spans = (sorted(branch.dilution_rate) for branch in self.branches)
            return any(max(a[0], b[0]) < min(a[1], b[1]) for a, b in combinations(spans, 2))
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
        return [states_at(self.reactor.at(xi), beta)[root] for xi, root in curve.where(target)]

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
        self._surveyor, self._beta, self._range = surveyor, beta, surveyor.range
        self._known: dict[float, list[Root]] = {}
        self._kinks, rates = surveyor.formulas
        self._formula = partial(rates, float(beta)) if rates and beta < math.inf else None

    def landscape(self) -> Landscape:
        last = self._range.last if self._range.ends else math.inf
        last = next((kink for kink in self._kinks if math.isclose(kink, last, rel_tol=1e-6)), last)

        def parts(sheet: Sheet, graph: Graph) -> Iterator[tuple[str, Any]]:
            for (low, high), rates, slope in graph.viable_stretches():
                ends = low, last if high == self._samples[-1] else high
                yield "branch", Branch(ends, rates, slope < 0)
            yield from (("fold", (xi, graph.at(xi))) for xi in graph.folds)
            yield from (("turn", turn) for turn in sheet.turns.items())

        found = dict.fromkeys(self._over_sheets(parts))
        branches, folds, turns = (
            [v for k, v in found if k == kind] for kind in ("branch", "fold", "turn")
        )
        branches.sort(key=lambda branch: branch.xi)
        return Landscape(
            float(self._beta), tuple(branches), tuple(sorted(folds)), tuple(sorted(turns))
        )

    def where(self, rate: float) -> list[tuple[float, int]]:
        """Each xi at which a state has a given D, and which of the states there that is."""

        def places(sheet: Sheet, graph: Graph) -> Iterator[tuple[float, int]]:
            scan, at = list(graph.scan), graph.at
            # Where growth never ends, the scan goes on until D has fallen below the rate.
            goes_on = not self._range.ends and scan[-1] == self._samples[-1]
            while goes_on and rate <= at(scan[-1]) < at(scan[-2]) * _SHORT:
                scan.append(10 * scan[-1])
            for xi in crossings(lambda xi: at(xi) - rate, scan, graph.noise / 100):
                yield xi, sheet.root_at(xi)

        return sorted(set(self._over_sheets(places)))

    def _over_sheets(self, find: Callable[[Sheet, Graph], Iterable[_Found]]) -> list[_Found]:
        """A search that runs into a turn which the samples missed starts again with one more."""
        noise, is_exact = self._surveyor.noise, self._surveyor.is_exact
        turn_precision, fold_precision = (1e-9, 1e-10) if is_exact else (1e-5, 1e-4)
        for _ in range(_MOST_MISSED_TURNS):
            try:
                return [
                    found
                    for sheet in find_sheets(self._roots, self._samples, turn_precision)
                    for found in find(sheet, Graph(sheet.at, sheet.samples, noise, fold_precision))
                ]
            except MissedTurnError as missed:
                insort(self._samples, xi := missed.args[0])
        raise ConvergenceError(
            f"The number of self-consistent states keeps changing near xi = {xi:g}. Use `sweep`, "
            "which lists them all."
        )

    @cached_property
    def _samples(self) -> list[float]:
        first, last, _ = self._range
        low, high = min(first / 10, last / 1000), last * _SHORT
        density = _POINTS_PER_DECADE[
            "formula" if self._formula else self._surveyor.reactor.method.name
        ]
        grid = np.geomspace(low, high, math.ceil(density * math.log10(high / low)) + 1).tolist()
        samples = sorted({*grid, *(kink for kink in self._kinks if kink < high)})
        if self._formula:
            for xi, rate in zip(samples, self._formula(samples).tolist(), strict=True):
                self._known[xi] = [Root(float(self._beta), rate)]
            return [0.0, *samples]
        for _ in range(_REFINEMENTS):
            samples = sorted({*samples, *self._around_bends(samples)})
        return [0.0, *samples]

    def _around_bends(self, samples: Sequence[float]) -> Iterable[float]:
        """A narrow pair of folds or of turns shows between samples as a bend."""
        scanned = track(samples, "Scanning D(xi)")
        rates = np.array([self._roots(xi)[0].dilution_rate for xi in scanned])
        sizes = np.maximum(abs(rates[:-1]), abs(rates[1:]))
        slopes = np.diff(rates) / np.where(sizes, sizes, 1) / np.diff(np.log(samples))
        bends = np.flatnonzero(abs(np.diff(np.arcsinh(slopes))) > _SHARP_BEND)
        return [math.sqrt(samples[i] * samples[i + 1]) for i in {*bends, *(bends + 1)}]

    def _roots(self, xi: float) -> list[Root]:
        if xi not in self._known and self._formula:
            self._known[xi] = [Root(float(self._beta), float(self._formula(xi)))]
        elif xi not in self._known:
            section = self._surveyor.section(xi)
            tilts = tilts_at(section, self._beta)
            self._known[xi] = [Root(float(t), section.response(t).dilution_rate) for t in tilts]
        return self._known[xi]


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
            reached = max(reached, branch.xi[1])
        rows.append((landscape.beta, reached, math.inf, "infeasible"))
    table = pd.DataFrame(rows, columns=["beta", "xi_start", "xi_end", "region"])
    return table[table["xi_start"] < table["xi_end"]].reset_index(drop=True)
