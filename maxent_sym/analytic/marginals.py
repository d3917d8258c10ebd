"""The exact distribution of a linear form, or of a ratio of two."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.events import Event
from ..core.linear import Constraint, LinearForm
from ..core.marginals import Marginal
from ..core.scalars import to_rational
from .brion.certified import to_floats
from .geometry.budget import Work
from .geometry.hull import Affine, find_hull
from .geometry.integer_arrays import primitive, to_fmpq
from .geometry.simplex import value_range
from .structure.integrals import Integrals, Law

# A wedge of this share of a ratio's spread is a slice, to more digits than a double has.
_THIN = Fraction(1, 2**100)


@dataclass(frozen=True)
class SliceMarginal(Marginal):
    """From a closed form. Without cones, a value is an integral over a slice or the part below."""

    law: Law
    row: Affine

    @property
    def support(self) -> tuple[float, float]:
        return float(self._range[0]), float(self._range[1])

    def pdf(self, t: ArrayLike) -> Any:
        return np.vectorize(partial(self._weight, is_slice=True), otypes=[float])(t)[()]

    def cdf(self, t: ArrayLike) -> Any:
        return np.vectorize(partial(self._weight, is_slice=False), otypes=[float])(t)[()]

    def _bulk(self) -> tuple[float, float]:
        (mean,) = to_floats(lambda: self.law.means([self.row]))
        return mean, min(mean - self.support[0], self.support[1] - mean) / 2

    @cached_property
    def _range(self) -> tuple[Fraction, Fraction]:
        normal, factor = primitive(self.row[:-1])
        least, largest, _ = value_range(self.law.integrals.hull.matrix, normal, Work())
        return least * factor + self.row[-1], largest * factor + self.row[-1]

    def _weight(self, t: float, is_slice: bool) -> float:
        if not self.support[0] <= t <= self.support[1]:
            return math.nan if math.isnan(t) else float(t > self.support[1] and not is_slice)
        level = min(max(to_rational(t, "t"), self._range[0]), self._range[1])
        is_top = level == self._range[1]
        if level in self._range:
            if not is_slice or not self._is_facet(-1 if is_top else 1):
                return float(is_top and not is_slice)
        elif len(found := to_floats(lambda: self.law.weight(self.row, level, is_slice))):
            return float(found[0])
        if curve := self.law.curve(self.row):
            return float(to_floats(lambda: [curve.ball(level, is_slice, from_below=is_top)])[0])
        return self._by_integral(level, is_slice)

    def _is_facet(self, side: int) -> bool:
        """Whether the form is least, or for a negative side largest, on a whole facet."""
        normal, _ = primitive(side * a for a in self.row[:-1])
        return any(primitive(f[:-1])[0] == normal for f in self.law.integrals.hull.facets)

    def _by_integral(self, level: Fraction, is_slice: bool) -> float:
        whole, beta = self.law.integrals, self.law.beta
        hull, work = whole.hull, Work(whole.work.limit)
        variable = hull.in_free_coordinates(self.row)
        level -= variable.constant
        rows = [
            Constraint(f.terms, -f.constant) for f in map(hull.in_free_coordinates, hull.facets)
        ]
        rows.append(Constraint(variable.terms, level if is_slice else None, level))
        part = find_hull(hull.free, rows, work)
        law = Law(Integrals(part, hull.in_free_coordinates(whole.objective), work), beta)
        # The slice has lost the last coordinate on which the variable depends.
        slope = to_fmpq(abs([*variable.terms.values()][-1])) if is_slice else 1
        return float(to_floats(lambda: [(law.log_z() - self.law.log_z()).exp() / slope])[0])


@dataclass(frozen=True)
class RatioMarginal(Marginal):
    """Where the bottom is positive, top / bottom < t is the linear event t bottom - top > 0."""

    probability: Callable[[Event], float]
    top: LinearForm
    bottom: LinearForm
    ends: tuple[Any, Any]
    bulk: tuple[float, float]

    @property
    def support(self) -> tuple[float, float]:
        return float(self.ends[0]), float(self.ends[1])

    def pdf(self, t: ArrayLike) -> Any:
        return np.vectorize(self._density, otypes=[float])(t)[()]

    def cdf(self, t: ArrayLike) -> Any:
        return np.vectorize(self._share_below, otypes=[float])(t)[()]

    def _bulk(self) -> tuple[float, float]:
        return self.bulk

    def _gap(self, level: Fraction) -> LinearForm:
        return self.bottom.affine(level) + self.top.affine(-1)

    def _share_below(self, t: float) -> float:
        if not self.support[0] < t < self.support[1]:
            return math.nan if math.isnan(t) else float(t >= self.support[1])
        return self.probability(Event.all_positive(self._gap(to_rational(t, "t"))))

    def _density(self, t: float) -> float:
        if not (math.isfinite(t) and self.support[0] <= t <= self.support[1]):
            return math.nan if math.isnan(t) else 0.0
        width = _THIN * Fraction(2) ** math.frexp(self.bulk[1])[1]
        start = min(max(to_rational(t, "t"), self.ends[0]), self.ends[1] - width)
        wedge = Event.all_positive(self._gap(start).affine(-1), self._gap(start + width))
        return self.probability(wedge) / float(width)
