"""The fixed points that are known along beta, and a first guess at another."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ..gaussian import Frame
from .propagation import Approximation, Sites

_KEPT = 200
_KEPT_LINEARISATIONS = 4
# No site's precision grows much faster than beta^2, unless it is too weak to matter.
_STEEPEST = 3.0


class Solved(NamedTuple):
    """A fixed point."""

    sites: Sites
    means: Array

    @property
    def pulls(self) -> Array:
        """Each site's slope at the mean. Together they balance the tilt."""
        return self.sites.slopes - self.sites.precisions * (self.means - self.sites.origin)


@dataclass
class Starts:
    """By beta, the latest last. `spread` is about the objective's deviation at beta = 0."""

    spread: float
    solved: dict[float, Solved]

    def place(self, beta: float) -> float:
        """Linear while the tilt is weak, and then logarithmic."""
        return math.asinh(beta * self.spread)

    def nearest(self, beta: float) -> list[float]:
        """The solved values, by distance."""
        goal = self.place(beta)
        return sorted(self.solved, key=lambda known: abs(self.place(known) - goal))

    def keep(self, beta: float, found: Approximation) -> None:
        """Add a fixed point. Only the latest few keep their matrices."""
        self.solved.pop(beta, None)
        self.solved[beta] = Solved(found.sites, found.means)
        known = list(self.solved)
        if len(known) > _KEPT_LINEARISATIONS:
            sites, means = self.solved[old := known[-1 - _KEPT_LINEARISATIONS]]
            self.solved[old] = Solved(replace(sites, linearisation=None), means)
        if len(known) > _KEPT:
            del self.solved[known[0]]

    def guess(self, beta: float, frame: Frame, *, is_cautious: bool) -> Sites:
        """From the two nearest fixed points, or with caution from one.

        Under a strong tilt the means near the optimum as 1 / beta, the precisions grow as a power
        of beta, and the pulls in proportion to it. So each is interpolated in that way.
        """
        near, *others = self.nearest(beta)
        first, distance = self.solved[near], self.place(beta) - self.place(near)
        usable = (b for b in others if abs(self.place(b) - self.place(near)) > abs(distance) / 3)
        if is_cautious or not distance or (far := next(usable, None)) is None:
            return first.sites
        second = self.solved[far]

        def share(scale: Callable[[float], float]) -> float:
            return (scale(beta) - scale(near)) / ((scale(far) - scale(near)) or math.inf)

        def saturating(tilt: float) -> float:
            return tilt / (1 + abs(tilt) * self.spread)

        means = first.means + share(saturating) * (second.means - first.means)
        pulls = first.pulls + share(float) * (second.pulls - first.pulls)
        if abs(self.place(far)) < 1 < min(abs(distance), abs(self.place(beta)) - 1):
            # The response to a weak tilt does not tell which bounds will bear a strong one.
            means, pulls = first.means, first.pulls
        precisions = first.sites.precisions
        ratios = np.divide(
            second.sites.precisions, precisions, out=np.ones_like(means), where=precisions > 0
        )
        limit = _STEEPEST * abs(distance)
        growth = np.clip(share(self.place) * np.log(ratios), -limit, limit)
        origin = frame.spread(means[frame.axes])
        return Sites(origin, precisions * np.exp(growth), pulls, first.sites.linearisation)
