"""The statistics of a point, on which the floating-point methods build theirs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.linear import LinearForm
from ..core.result import Marginal, PointMass


@dataclass(frozen=True)
class PointStatistics:
    """All weight on one point. Subclasses add a spread about it."""

    names: tuple[str, ...]
    values: Array
    exponent: float
    """beta times the mean of the objective."""

    def means(self, forms: Sequence[LinearForm]) -> Array:
        return np.array([form.at(self._point) for form in forms])

    def variances(self, names: Sequence[str]) -> Array:
        return np.zeros(len(names))

    def covariance(self, names: Sequence[str]) -> Array:
        return np.zeros((len(names), len(names)))

    def marginal(self, name: str) -> Marginal:
        return PointMass(float(self.values[self._columns[name]]))

    def log_z(self) -> float:
        return self.entropy() + self.exponent

    def entropy(self) -> float:
        return 0.0

    @cached_property
    def _point(self) -> dict[str, float]:
        return dict(zip(self.names, self.values.tolist(), strict=True))

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}
