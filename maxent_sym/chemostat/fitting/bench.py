"""Each row's best xi, and the work that is kept from one evaluation of the misfit to the next.

A new xi costs a presolve or a walk over the cones, and a new beta at an old xi very little. So a
row is linearised at a xi that is merely within reach of its best, and by choice at one where it has
been. The search holds plain values only, and the solves stay on a `Bench`, which may be in
another process. What a row finds there does not depend on the other rows.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from ...core.arrays import Array
from ...core.parallel import Crew
from ...errors import ConvergenceError
from ..state import SteadyState
from ..steady.reactor import Selection
from .model import Choice, Model, Study
from .rows import Outcome, Row

_Result = TypeVar("_Result")

_MOST_MOVES = 30
_SETBACKS = (1, 0.3, 0.03)
_RETREATS = np.geomspace(0.01, 100, 14)[:-1].tolist()
_KEPT_A_ROW = 6


class Spot(NamedTuple):
    """One row of one model, at one xi."""

    choice: Choice
    row: int
    xi: float


class Bench:
    """The latest few rows of each measured state, for finite beta and for infinite."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._models: WeakValueDictionary[Choice, Model] = WeakValueDictionary()
        self._kept: dict[tuple[int, Selection], list[Row]] = defaultdict(list)

    def __reduce__(self) -> tuple[type, tuple[Study]]:
        return Bench, (self._study,)

    def starves(self, spot: Spot) -> bool:
        """Whether the cells wash out."""
        return self._row(spot, math.inf).starves

    def fed(self, spot: Spot) -> float:
        """Its xi; or, if the cells starve and xi is fitted, a smaller one where they do not."""
        row = self._row(spot, math.inf)
        if not row.is_free or not row.starves:
            return spot.xi
        for step in _RETREATS:
            if not (row := Row(row.model, row.index, row.xi / (1 + step))).starves:
                return self._keep(row, math.inf).xi
        return spot.xi

    def settled(self, spot: Spot, beta: float, reach: float) -> Outcome:
        """The answer at a xi within `reach` of the best one, by Gauss-Newton steps.

        With an infinite reach it is linearised at the nearest xi where the row has been, if any.
        """
        row = self._row(spot, beta, within=reach / 2)
        for _ in range(_MOST_MOVES):
            if abs(row.at(beta).step) <= reach:
                return self._keep(row, beta).at(beta)
            if not (better := self._improved(row, beta, reach)):
                break
            row = better
        # At a kink the slope promises what no step delivers.
        return replace(self._keep(row, beta).at(beta), slopes=None)

    def along_parameters(self, spot: Spot, outcome: Outcome) -> Array:
        """The residuals' derivatives in the model's shares."""
        return self._row(spot, outcome.beta).along_parameters(outcome.tilt)

    def along_beta(self, spot: Spot, outcome: Outcome, unit: float) -> Array:
        """Their derivatives in beta."""
        return self._row(spot, outcome.beta).along_beta(outcome.tilt, unit)

    def state(self, spot: Spot, outcome: Outcome) -> SteadyState | None:
        """None for a washout."""
        return self._row(spot, outcome.beta).state(outcome.tilt)

    def _improved(self, row: Row, beta: float, reach: float) -> Row | None:
        here = row.at(beta)
        for share in _SETBACKS:
            spot = Spot(row.model.choice, row.index, row.xi / (1 + share * here.step))
            trial = self._near(spot, beta, within=share * reach / 2)
            with suppress(ConvergenceError):
                if not trial.at(beta).starves and trial.at(beta).misfit < here.misfit:
                    return trial
        return None

    def _row(self, spot: Spot, beta: float, within: float = 0) -> Row:
        return self._keep(self._near(spot, beta, within), beta)

    def _near(self, spot: Spot, beta: float, within: float) -> Row:
        """The nearest kept row whose xi is within a share of the spot's, or else a new one."""

        def distance(row: Row) -> float:
            return abs(row.xi / spot.xi - 1)

        alike = (row for row in self._shelf(spot.row, beta) if row.model.choice == spot.choice)
        if (nearest := min(alike, key=distance, default=None)) and distance(nearest) <= within:
            return nearest
        model = self._models.setdefault(spot.choice, Model(self._study, spot.choice))
        return Row(model, spot.row, spot.xi)

    def _keep(self, row: Row, beta: float) -> Row:
        shelf = self._shelf(row.index, beta)
        shelf[:] = [*(other for other in shelf if other is not row), row][-_KEPT_A_ROW:]
        return row

    def _shelf(self, index: int, beta: float) -> list[Row]:
        """An optimum is cheap, and must not crowd out a presolve. Cones serve every beta."""
        is_exact = self._study.method.name == "exact"
        return self._kept[index, Selection.FINITE if is_exact else Selection.of(beta)]


@dataclass(frozen=True, eq=False)
class Rows:
    """Every row of a model, each at its xi."""

    crew: Crew[Bench]
    model: Model
    xis: Sequence[float]

    def each(self, work: Callable[..., _Result], *columns: Iterable[Any]) -> list[_Result]:
        """A method of `Bench` on every row, with one more argument from each column."""
        spots = (Spot(self.model.choice, row, xi) for row, xi in enumerate(self.xis))
        return self.crew.run(work, list(zip(spots, *columns, strict=False)), "Measured states")

    def fed(self) -> "Rows":
        """With each fitted xi lowered until the cells do not starve, where that helps."""
        return replace(self, xis=self.each(Bench.fed))
