"""The statistics of a point, on which the floating-point methods build theirs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.events import Event
from ..core.linear import LinearForm
from ..core.marginals import Marginal, PointMass
from ..core.result import Statistics

# Of a solver's value, beside its own size or its unit.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class PointStatistics(Statistics):
    """All weight on one point. Subclasses add a spread about it."""

    names: tuple[str, ...]
    values: Array
    exponent: float
    """beta times the mean of the objective."""
    units: Array | float = field(default=0.0, kw_only=True)
    """The scale of each variable in the linear programs."""

    def means(self, forms: Sequence[LinearForm]) -> Array:
        return np.array([form.at(self._point) for form in forms])

    def variances(self, names: Sequence[str]) -> Array:
        return np.zeros(len(names))

    def covariance(self, forms: Sequence[LinearForm]) -> Array:
        return np.zeros((len(forms), len(forms)))

    def restated(self, form: LinearForm) -> LinearForm:
        """A value that is lost in the rounding of its terms is zero."""
        sizes = np.maximum(np.abs(self.values), self.units)
        terms = (abs(float(a)) * sizes[self._columns[name]] for name, a in form.terms.items())
        value, noise = form.at(self._point), _ROUNDING * sum(terms)
        return LinearForm({}, Fraction(value if abs(value) > noise else 0))

    def marginal(self, form: LinearForm) -> Marginal:
        return PointMass(form.at(self._point))

    def ratio(self, top: LinearForm, bottom: LinearForm) -> Marginal:
        return PointMass(top.at(self._point) / bottom.at(self._point))

    def probability(self, event: Event) -> float:
        return float(bool(event.cells(self.restated)))

    def given(self, event: Event) -> Statistics:
        if not self.probability(event):
            raise event.unmet()
        return self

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
