"""The least misfit: a scan over beta, then damped Gauss-Newton steps in beta and the parameters.

Each row's xi is fitted within every evaluation, and so projected out of the derivatives. Beta is
searched for as its `place`, asinh(lambda_m beta), which is linear near zero and then logarithmic.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat

import numpy as np
from scipy.optimize import lsq_linear

from ...core.arrays import Array
from ...core.progress import track
from ...errors import ConvergenceError, InputError
from .bench import Bench, Rows
from .matching import STRONGEST
from .model import Model
from .rows import Outcome

TOP = math.asinh(STRONGEST["ep"])

_MOST_STEPS = 80
_MOST_SETBACKS = 6
_SETTLED = 1e-5
_LONGEST = 2.0, 0.5
"""A step in beta's place, and one in a parameter as a share of its size."""


@dataclass(frozen=True, eq=False)
class Point:
    """Every row at one beta and one choice of the parameters. `unit` is 1 / lambda_m."""

    rows: Rows
    place: float
    unit: float
    outcomes: Sequence[Outcome]

    @classmethod
    def of(cls, rows: Rows, place: float, unit: float, reach: float) -> "Point":
        """Each row's xi is moved to within `reach` of its best, and is linearised from there."""
        outcomes = rows.each(Bench.settled, repeat(unit * math.sinh(place)), repeat(reach))
        return cls(replace(rows, xis=[outcome.xi for outcome in outcomes]), place, unit, outcomes)

    @property
    def beta(self) -> float:
        """In h."""
        return self.outcomes[0].beta

    @property
    def model(self) -> Model:
        """With its parameters."""
        return self.rows.model

    @cached_property
    def residuals(self) -> Array:
        """Of all rows, each at its best xi."""
        return np.concatenate([outcome.remaining for outcome in self.outcomes])

    @property
    def misfit(self) -> float:
        """The sum of their squares."""
        return float(self.residuals @ self.residuals)

    @cached_property
    def along_parameters(self) -> Array:
        """The residuals' derivatives in the model's shares."""
        pairs = zip(self.outcomes, self._parameter_slopes, strict=True)
        return np.vstack([outcome.net_of_xi(slopes) for outcome, slopes in pairs])

    @cached_property
    def jacobian(self) -> Array:
        """Their derivatives in beta's place, and then in the shares."""
        pairs = zip(self.outcomes, self._slopes, strict=True)
        return np.vstack([outcome.net_of_xi(slopes) for outcome, slopes in pairs])

    def moved(self, step: Array, reach: float) -> "Point":
        """The point after a step, with each xi starting where the derivatives put it."""
        model, xis = self.model.at(np.maximum(self.model.shares + step[1:], 0)), []
        for outcome, slopes in zip(self.outcomes, self._slopes, strict=True):
            shift = outcome.step + float(outcome.response_to(slopes @ step))
            stays = model is self.model and abs(shift) <= reach
            xis.append(outcome.xi if stays else outcome.xi / (1 + min(max(shift, -0.5), 1)))
        rows = replace(self.rows, model=model, xis=xis)
        if model is not self.model or xis != self.rows.xis:
            rows = rows.fed()
        return Point.of(rows, max(self.place + step[0], 0), self.unit, reach)

    @cached_property
    def _parameter_slopes(self) -> list[Array]:
        return self.rows.each(Bench.along_parameters, self.outcomes)

    @cached_property
    def _slopes(self) -> list[Array]:
        stretch = self.unit * math.cosh(self.place) if self.place < math.inf else 0.0
        along_beta = self.rows.each(Bench.along_beta, self.outcomes, repeat(self.unit))
        pairs = zip(along_beta, self._parameter_slopes, strict=True)
        return [np.column_stack([stretch * in_beta, in_shares]) for in_beta, in_shares in pairs]


def bounded_step(slopes: Array, residuals: Array, lower: Array, upper: Array) -> Array:
    """The step within bounds that leaves the least residuals. What has no effect stays."""
    step, sizes = np.zeros(len(lower)), np.linalg.norm(slopes, axis=0)
    if (moves := (sizes > 1e-9 * sizes.max(initial=0)) & (lower < upper)).any():
        sizes = sizes[moves]
        bounds = lower[moves] * sizes, upper[moves] * sizes
        step[moves] = lsq_linear(slopes[:, moves] / sizes, -residuals, bounds, "bvls").x / sizes
    return step


def descend(point: Point, reach: float) -> tuple[Point, float]:
    """The local minimum below a point, and what its slopes still promise, as they do at a kink."""
    trust = 1.0
    for _ in track(iter(range(_MOST_STEPS)), "Descending"):
        shares = point.model.shares
        longest = np.array([_LONGEST[0], *(_LONGEST[1] * np.maximum(shares, 0.5))])
        lower, upper = -np.array([point.place, *shares]), np.full(len(longest), math.inf)
        upper[0] = max(TOP - point.place, 0)
        promised = 0.0
        for _ in range(_MOST_SETBACKS):
            box = np.maximum(lower, -trust * longest), np.minimum(upper, trust * longest)
            step = bounded_step(point.jacobian, point.residuals, *box)
            gain = point.misfit - float(np.sum((point.residuals + point.jacobian @ step) ** 2))
            promised = max(promised, gain)
            if gain <= _SETTLED * point.misfit or np.abs(step).max() < 1e-8:
                return point, promised
            trust = float(np.abs(step / longest).max())
            # A trial may be a culture that is none, or one that the method cannot solve.
            with suppress(ConvergenceError, InputError):
                if (won := point.misfit - (trial := point.moved(step, reach)).misfit) > 0:
                    break
            trust /= 4
        else:
            return point, promised
        point, trust = trial, min(1.0, trust * (4 if won > gain / 2 else 0.5))
    raise ConvergenceError(
        "The fit did not settle. Free fewer parameters, or start the culture nearer to the data."
    )
