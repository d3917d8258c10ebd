"""The folds, zeros and monotonic stretches of one function D(xi), by root finding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from .roots import Function, crossings, turning_points


@dataclass(frozen=True)
class Graph:
    """`samples` show every fold. Relative changes of D below `noise` count as none."""

    at: Function
    samples: Sequence[float]
    noise: float
    fold_precision: float

    @cached_property
    def folds(self) -> list[float]:
        """The xi of each local extremum."""
        return turning_points(self.at, self.samples, self.noise, self.fold_precision)

    @cached_property
    def scan(self) -> list[float]:
        """Points between any two of which D is monotonic."""
        return sorted({*self.samples, *self.folds})

    def viable_stretches(self) -> Iterator[tuple[tuple[float, float], tuple[float, float], int]]:
        """The ends of each, D there, and the sign of its slope."""
        scan, zeros = self.scan, crossings(self.at, self.scan, self.noise / 100)
        # A flat stretch is a branch too, though its end is no fold.
        slopes = [self._slope(*pair) for pair in pairwise(scan)]
        bends = [
            xi for xi, pair in zip(scan[1:], pairwise(slopes), strict=False) if pair.count(0) == 1
        ]
        ends = sorted({scan[0], *self.folds, *zeros, *map(self._end_of_flat, bends), scan[-1]})
        rates = {xi: 0.0 if xi in zeros else self.at(xi) for xi in ends}
        for low, high in pairwise(ends):
            if rates[low] + rates[high] > 0:
                slope = self._slope(low, high)
                yield (low, high), (rates[low], rates[high] if slope else rates[low]), slope

    def _slope(self, low: float, high: float) -> int:
        change = self.at(high) - self.at(low)
        return int(np.sign(change)) if abs(change) > self.noise * abs(self.at(low)) else 0

    def _end_of_flat(self, xi: float) -> float:
        """Where a flat stretch ends, given the last sample on it."""
        place = self.scan.index(xi)
        before, after = self.scan[place - 1], self.scan[place + 1]
        flat, sloped = xi, after if self._slope(before, xi) == 0 else before
        while abs(sloped - flat) > 1e-7 * flat:
            middle = (flat + sloped) / 2
            flat, sloped = (middle, sloped) if self._slope(xi, middle) == 0 else (flat, middle)
        return flat
