"""One measured state against the model at one xi, with the solves that this takes."""

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.scalars import Extended, to_extended, to_rational
from ...errors import InfeasibleError
from ..state import SteadyState, state_at
from ..steady.reactor import NUDGE, Section, Selection
from ..steady.slopes import slopes
from ..steady.tilts import tilts_at
from .model import Model
from .observing import observe, washed_out

_STEPS = (-0.7, 1.0)


class Row:
    """A row at one xi. Its steps are shares of the supply 1 / xi, in which rates are linear."""

    def __init__(self, model: Model, index: int, xi: float) -> None:
        self.model, self.index, self.xi, self._data = model, index, xi, model.data
        self._section = model.reactor(index).at(xi)
        self._columns = list(self._data.columns.values())
        self._is_used = ~np.isnan(self._data.errors[index])
        self._starves: bool | None = None
        self._outcomes: dict[float, Outcome] = {}
        self._seen: dict[tuple[Section, Extended], Array] = {}

    @property
    def is_free(self) -> bool:
        """Whether xi is fitted."""
        return not self._data.fixes_xi[self.index]

    @property
    def starves(self) -> bool:
        """Whether the cells cannot meet their maintenance, and so wash out."""
        return self._starves_at(math.inf) if self._starves is None else self._starves

    def _starves_at(self, beta: float) -> bool:
        """Found by the work that beta needs anyway, since an optimum needs no presolve."""
        try:
            if beta == math.inf and self.model.study.method.name != "exact":
                self._section.response(beta)
            else:
                self._section.family(Selection.FINITE)
            self._starves = False
        except InfeasibleError:
            self._starves = True
        return self._starves

    def at(self, beta: float) -> "Outcome":
        """The model's answer at this very xi."""
        if beta not in self._outcomes:
            self._outcomes[beta] = self._outcome(beta)
        return self._outcomes[beta]

    def state(self, tilt: Extended) -> SteadyState | None:
        """None for a washout."""
        return None if self.starves else state_at(self._section, tilt)

    def along_beta(self, tilt: Extended, unit: float) -> Array:
        """The residuals' derivatives in beta, whose typical size is `unit`."""
        if self.starves or tilt == math.inf:
            return np.zeros(self._is_used.sum())
        section, ahead = self._section, tilt + NUDGE * (tilt + to_rational(unit, "beta"))
        run = ahead / section.response(ahead).factor - tilt / section.response(tilt).factor
        return self._scaled(self._observe(section, ahead) - self._observe(section, tilt)) / run

    def along_parameters(self, tilt: Extended) -> Array:
        """The residuals' derivatives in the model's shares, a column for each."""
        found = np.zeros((self._is_used.sum(), len(self.model.shares)))
        for j, nearby in enumerate(() if self.starves else self._nearby):
            with suppress(InfeasibleError):  # The row is on the very edge of starvation.
                found[:, j] = self._slopes(nearby, tilt)
        return found

    def _slopes(self, nearby: Section, tilt: Extended) -> Array:
        return self._scaled(slopes(self._section, nearby, tilt, self._observe))

    @cached_property
    def _nearby(self) -> list[Section]:
        cultures = (model.reactor(self.index).culture for model in self.model.nudged)
        return [self._section.under(culture) for culture in cultures]

    def _outcome(self, beta: float) -> "Outcome":
        if self._starves or self._starves_at(beta):
            fitted = washed_out(self._section.culture, self._columns)
            return Outcome(
                self.xi, beta, Fraction(0), fitted, self._residuals(fitted), starves=True
            )

        def misfit(tilt: Extended) -> float:
            return float(np.sum(self._residuals(self._observe(self._section, tilt)) ** 2))

        tilt = min(tilts_at(self._section, to_extended(beta, "beta")), key=misfit)
        fitted, along_supply = self._observe(self._section, tilt), None
        if self.is_free:
            with suppress(InfeasibleError):
                along_supply = -self._slopes(self._section.nudged, tilt)
        return Outcome(self.xi, beta, tilt, fitted, self._residuals(fitted), along_supply)

    def _observe(self, section: Section, tilt: Extended) -> Array:
        if (section, tilt) not in self._seen:
            self._seen[section, tilt] = observe(section, tilt, self._columns)
        return self._seen[section, tilt]

    def _scaled(self, changes: Array) -> Array:
        return (changes / self._data.errors[self.index])[self._is_used]

    def _residuals(self, fitted: Array) -> Array:
        return self._scaled(fitted - self._data.values[self.index])


@dataclass(frozen=True, eq=False)
class Outcome:
    """A row at one beta. `slopes` are the residuals' along the supply; None where xi stays."""

    xi: float
    beta: float
    tilt: Extended
    fitted: Array
    residuals: Array
    slopes: Array | None = None
    starves: bool = False

    @property
    def misfit(self) -> float:
        """The sum of squares at this xi."""
        return float(self.residuals @ self.residuals)

    @property
    def step(self) -> float:
        """The step in the supply to the least misfit, as far as the slopes can be trusted."""
        return float(np.clip(self.response_to(self.residuals), *_STEPS))

    @property
    def best_xi(self) -> float:
        """Where that step leads."""
        return self.xi / (1 + self.step)

    @property
    def remaining(self) -> Array:
        """The residuals after that step."""
        return self.residuals if self.slopes is None else self.residuals + self.step * self.slopes

    def response_to(self, changes: Array) -> Array:
        """The steps in the supply that best undo some changes of the residuals."""
        if self.slopes is None or not self.slopes.any():
            return np.zeros(changes.shape[1:])
        return -(self.slopes @ changes) / (self.slopes @ self.slopes)

    def net_of_xi(self, changes: Array) -> Array:
        """What is left of each column of changes once xi has followed."""
        if self.slopes is None:
            return changes
        return changes + np.outer(self.slopes, self.response_to(changes))
