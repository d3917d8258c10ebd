"""What the kept draws say of each variable."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ...core.arrays import Array
from ...core.problem import Problem
from ...core.result import Marginal
from ...errors import InputError
from ..point_statistics import PointStatistics
from .ladder import Estimate, Ladder
from .loops import remove_loops
from .mixing import mixing
from .rounding import Rounding


@dataclass(frozen=True)
class Draws(PointStatistics):
    """The variables are `origin + rows @ point`, for points by [chain, draw, coordinate].

    Draws that were projected have no `rounding`, since they have no density. A point has no
    `ladder`.
    """

    points: Array
    origin: Array
    rows: Array
    ess: pd.Series
    r_hat: pd.Series
    problem: Problem
    rounding: Rounding | None
    ladder: Ladder | None = None

    def draws(self, names: Sequence[str]) -> Array:
        """Some variables as [chain, draw, variable]."""
        places = self._places(names)
        values = self._pooled @ self.rows[places].T + self.origin[places]
        return values.reshape(*self.points.shape[:2], len(places))

    def without_loops(self) -> "Draws":
        """The draws less their internal cycles. Each flux that changes becomes a coordinate."""
        names, values = remove_loops(self.problem, self.draws)
        if not names:
            return replace(self, rounding=None)
        places, count = self._places(names), self.points.shape[2]
        origin, means = self.origin.copy(), self.values.copy()
        rows = np.pad(self.rows, ((0, 0), (0, len(names))))
        origin[places], rows[places] = 0, np.eye(rows.shape[1])[count:]
        means[places], ess, r_hat = values.mean(axis=(0, 1)), self.ess.copy(), self.r_hat.copy()
        ess.iloc[places], r_hat.iloc[places] = mixing(values)
        points = np.concatenate([self.points, values], axis=2)
        return Draws(
            self.names, means, self.exponent, points, origin, rows, ess, r_hat, self.problem, None
        )

    def variances(self, names: Sequence[str]) -> Array:
        rows = self.rows[self._places(names)]
        return np.maximum(((rows @ self._covariance) * rows).sum(axis=1), 0)

    def covariance(self, names: Sequence[str]) -> Array:
        rows = self.rows[self._places(names)]
        return rows @ self._covariance @ rows.T

    def marginal(self, name: str) -> Marginal:
        if not np.ptp(values := self.draws([name])):
            return super().marginal(name)
        counts, edges = np.histogram(values, bins=50)
        histogram = stats.rv_histogram((counts, edges), density=False)
        return _Histogram(histogram.pdf, histogram.cdf, (float(edges[0]), float(edges[-1])))

    def entropy(self) -> float:
        return self._entropy.value

    def log_z_error(self) -> float:
        """The standard error of ln Z."""
        return self._entropy.error

    @cached_property
    def _entropy(self) -> Estimate:
        """With the ladder's error alone: in ln Z, that of the mean exponent cancels."""
        if self.rounding is None:
            raise InputError(
                "Draws without loops are a projection, and have no Z and no entropy. Ask the "
                "sample that they came from."
            )
        if self.ladder is None:
            return Estimate(0.0, 0.0)
        log_z, error = self.ladder.log_z()
        exponent = float(self._pooled.mean(axis=0) @ self.rounding.tilt)
        return Estimate(log_z + self.rounding.log_volume - exponent, error)

    def _places(self, names: Sequence[str]) -> list[int]:
        return [self._columns[name] for name in names]

    @property
    def _pooled(self) -> Array:
        chains, length, count = self.points.shape
        return self.points.reshape(chains * length, count)

    @cached_property
    def _covariance(self) -> Array:
        centred = self._pooled - self._pooled.mean(axis=0)
        return centred.T @ centred / max(len(centred) - 1, 1)


@dataclass(frozen=True)
class _Histogram:
    pdf: Any
    cdf: Any
    support: tuple[float, float]
