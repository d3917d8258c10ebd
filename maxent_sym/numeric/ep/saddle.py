"""Marginals by the saddle point (Daniels, Ann Math Stat 25:631, 1954, and Biometrika 43:169, 1956).

Tilt the density p by exp(s h). For any s, and at any value of h, the two marginals are related by

    p(h) = p_s(h) exp(K(s) - s h),    K(s) = ln Z(s) - ln Z(0).

EP gives K, and the mean and the variance under the tilt. At that mean p_s is near its peak, where a
truncated normal is a good guess at it, as it is not in a tail. So each solve gives one value of p.
Last comes a correction to EP's K, so a curve's mean is not EP's, and is mostly nearer the truth.
For a ratio f / g, take h = f - t g and the s that makes <h> zero: the density at t is <g> p(0).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.interpolate import CubicSpline, PchipInterpolator

from ...core.arrays import Array
from ...core.marginals import Marginal, to_points
from ...core.progress import track
from ...errors import ConvergenceError
from ..threads import blas_threads
from .propagation import Approximation, propagate
from .response import response_factor
from .truncated import TruncatedNormal

# Depths are in deviations of a normal with as rare a tail. One of 6 leaves a share of 1e-9.
_STRIDE, _DEEP_ENOUGH, _DEEPEST = 0.6, 4.5, 6.0
_TOLERANCE, _MOST_SWEEPS, _MOST_SETBACKS, _MOST_NODES = 1e-3, 150, 6, 60
# This near an end, in deviations, the density is a power of the distance.
_AT_THE_END = 1e-3
# A ratio's saddle is found once the mean of h is within this many of its deviations of zero.
_CENTRED, _MOST_NEWTON_STEPS = 0.1, 12
_POINTS_PER_NODE = 16
# Without some curvature, a marginal that is open on one side would have no mean for most slopes.
_LEAST_CURVATURE = 1e-8


@dataclass(frozen=True)
class Curve(Marginal):
    """The distribution of `origin + factor u`, where u has a tabulated density."""

    density: PchipInterpolator
    ends: Array
    origin: float
    factor: float

    @property
    def support(self) -> tuple[float, float]:
        return float(self.ends.min()), float(self.ends.max())

    def pdf(self, t: ArrayLike) -> Any:
        inside = np.clip(t := to_points(t), *self.support)
        return (self.density(self._place(inside)) * (inside == t) / abs(self.factor))[()]

    def cdf(self, t: ArrayLike) -> Any:
        below = self._integral(self._place(t := to_points(t))) / self._integral(self.density.x[-1])
        share = np.clip(below if self.factor > 0 else 1 - below, 0, 1)
        lower, upper = self.support
        return np.select([np.less_equal(t, lower), np.greater_equal(t, upper)], [0, 1], share)[()]

    def scaled(self, factor: float, offset: float) -> "Curve":
        """The distribution of `offset + factor` x the quantity."""
        ends, origin = offset + factor * self.ends, offset + factor * self.origin
        return replace(self, ends=ends, origin=origin, factor=factor * self.factor)

    @cached_property
    def _integral(self) -> Callable[[ArrayLike], Array]:
        return self.density.antiderivative()

    def _place(self, t: ArrayLike) -> Array:
        return np.clip(np.subtract(t, self.origin) / self.factor, *self.density.x[[0, -1]])

    def _bulk(self) -> tuple[float, float]:
        return self.origin, abs(self.factor)


class _Node(NamedTuple):
    """The fixed point under the further tilt `strength` x h, where h = f - `level` x g."""

    found: Approximation
    strength: float
    level: float
    gap: float
    """The mean of h."""
    bottom: float
    """The mean of g."""
    variance: float
    drag: float
    """The covariance of h and g."""
    rarity: float
    """s <h> - K(s)."""
    correction: float
    """What EP leaves out of ln Z there."""

    @property
    def value(self) -> float:
        return self.level + self.gap / self.bottom

    @property
    def width(self) -> float:
        return math.sqrt(self.variance) / self.bottom

    @property
    def depth(self) -> float:
        return math.sqrt(2 * max(self.rarity, 0))


@dataclass(frozen=True)
class Tilting:
    """A fixed point, and a quantity f / g to tilt it by. A linear form has g = 1.

    `slopes` has the coefficients of f and g on the directions, and `means` their means.
    """

    start: Approximation
    interval: tuple[Array, Array]
    tilt: Array
    slopes: Array
    means: Array

    def curve(self, ends: tuple[float, float]) -> Curve:
        """The quantity's distribution, given its least and largest value."""
        with blas_threads(len(self.start.gaussian.frame.axes)), np.errstate(all="ignore"):
            centre = self._node(self.start, 0.0, self.means[0] / self.means[1])
            below, above = (
                [node._replace(found=self.start) for node in track(walk, "Marginal")]
                for walk in (self._walk(centre, -1, *ends), self._walk(centre, 1, *ends[::-1]))
            )
        nodes = [*below[::-1], centre, *above]
        table = [(n.value, n.width, n.rarity, n.correction) for n in nodes]
        places, widths, rarities, corrections = np.array(table).T
        room = (np.array(ends)[:, None] - places) / widths
        peaks = 1 / math.sqrt(2 * math.pi) if self._is_ratio else _density_at_mean(*room)
        places, limits = ((x - centre.value) / centre.width for x in (places, np.array(ends)))
        grid, density = _filled_in(places, limits, np.log(peaks / widths) - rarities)
        density = _centred(grid, density) if not self._is_ratio else density
        gains = PchipInterpolator(places, corrections - centre.correction)
        density *= np.exp(gains(np.clip(grid, places[0], places[-1])))
        density /= PchipInterpolator(grid, density).integrate(grid[0], grid[-1])
        return Curve(PchipInterpolator(grid, density), np.array(ends), centre.value, centre.width)

    @property
    def _is_ratio(self) -> bool:
        return bool(self.slopes[1].any())

    def _walk(self, centre: _Node, side: int, ahead: float, behind: float) -> Iterator[_Node]:
        """Nodes from the centre towards one end, until what lies beyond is negligible or known."""
        node, stride, setbacks = centre, _STRIDE, 0
        for _ in range(_MOST_NODES):
            if node.depth > _DEEPEST or side * (ahead - node.value) < _AT_THE_END * centre.width:
                return
            is_weak = abs(node.strength) * math.sqrt(node.variance) < _STRIDE / 2
            per_depth = node.width if is_weak else node.depth / abs(node.strength) / node.bottom
            farthest = min(abs(ahead - node.value) / 2, abs(node.value - centre.value) + node.width)
            step = side * stride * min(per_depth, farthest * 1.5 / _STRIDE)
            # As for a gamma density, whose mean is inversely proportional to the tilt.
            bend = (1 - step / (ahead - node.value)) * (1 - step / (behind - node.value))
            pull = step * (node.bottom + node.strength * node.drag) / node.variance / bend
            new = self._saddle(node, node.strength + pull, node.value + step, setbacks // 2)
            if new and side * (new.value - node.value) > 0 and new.depth < node.depth + 3 * _STRIDE:
                if side * (ahead - new.value) <= 0:
                    return  # Bounds that were dropped as nearly redundant let it pass the end.
                node, stride, setbacks = new, min(2 * stride, _STRIDE), 0
                yield node
            elif (setbacks := setbacks + 1) > _MOST_SETBACKS:
                break
            else:
                stride /= 2
        if node.depth < _DEEP_ENOUGH:
            raise ConvergenceError(
                'EP did not converge in a tail of this marginal. Use method="sample" or "exact".'
            )

    def _saddle(self, node: _Node, strength: float, level: float, caution: int) -> _Node | None:
        for _ in range(_MOST_NEWTON_STEPS):
            tilt, last = self.tilt + strength * ([1, -level] @ self.slopes), node.found
            settings = _TOLERANCE, _MOST_SWEEPS, caution
            try:
                found = propagate(last.gaussian.frame, last.sites, self.interval, tilt, *settings)
            except np.linalg.LinAlgError:
                return None
            if not found.residual <= _TOLERANCE:
                return None
            node = self._node(found, strength, level)
            miss = node.gap / (deviation := math.sqrt(node.variance))
            if not self._is_ratio or (abs(miss) < _CENTRED and node.bottom > 0):
                return node
            strength -= miss / deviation / (1 + abs(miss) / 2)
        return None

    def _node(self, found: Approximation, strength: float, level: float) -> _Node:
        forms = np.array([[1, -level] @ self.slopes, self.slopes[1]])
        used, shift = np.flatnonzero(forms.any(axis=0)), found.means - self.start.means
        rows = (forms[:, used] @ found.gaussian.whitened(used)).T
        try:
            rows = linalg.solve_triangular(response_factor(found), rows, lower=True)
        except np.linalg.LinAlgError:
            raise ConvergenceError(
                'EP\'s linear response failed in this marginal. Use method="sample" or "exact".'
            ) from None
        (top, bottom), (variance, drag) = self.means + self.slopes @ shift, rows[:, 0] @ rows
        rarity = self.start.entropy() - found.entropy() - float(self.tilt @ shift)
        moments = top - level * bottom, bottom, variance, drag
        return _Node(found, strength, level, *moments, rarity, _left_out(found))


def _left_out(found: Approximation) -> float:
    """The leading correction to EP's ln Z (Opper, Paquet and Winther, JMLR 14:2857, 2013).

    Each pair of sites adds the product of their skewnesses times their correlation cubed, over 6.
    """
    rows, (skewness, _) = found.gaussian.whitened(found.bounded), found.tilted.shape()
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    correlations = rows @ rows.T
    np.fill_diagonal(correlations, 0)
    return float(skewness @ (correlations**2 * correlations) @ skewness) / 12


def _density_at_mean(lower: Array, upper: Array) -> Array:
    """Of truncated normals with the mean 0, and the variance 1 as nearly as their ends allow."""

    def root(rising: Callable[[Array], Array], least: float, largest: float, steps: int) -> Array:
        middle = np.full(len(lower), (least + largest) / 2)
        for k in range(2, steps + 2):
            middle = middle - np.sign(rising(middle)) * (largest - least) / 2**k
        return middle

    def centred(curvature: Array) -> TruncatedNormal:
        slope = root(lambda s: TruncatedNormal(curvature, s, lower, upper).moments()[0], -8, 8, 18)
        return TruncatedNormal(curvature, slope, lower, upper)

    curvature = root(lambda c: 1 - centred(c).moments()[1], _LEAST_CURVATURE, 1, 12)
    shape = centred(curvature)
    return np.exp(curvature * shape.moments()[1] / 2 - shape.entropy())


def _filled_in(places: Array, ends: Array, logs: Array) -> tuple[Array, Array]:
    """A fine grid and the density on it. Near an end its logarithm is linear in the distance's."""
    finite = ends[np.isfinite(ends)]

    def stretched(u: Array) -> Array:
        return np.arcsinh(u) + (np.sign(-finite) * np.log(np.abs(u[:, None] - finite))).sum(axis=1)

    steps = np.linspace(0, len(places) - 1, _POINTS_PER_NODE * (len(places) - 1) + 1)
    grid = np.interp(steps, np.arange(len(places)), places)
    knots, logs, wanted = stretched(places), logs - logs.max(), stretched(grid)
    # Between nodes that are unevenly spaced, a spline could swing far from its chords.
    chords = np.interp(wanted, knots, logs)
    density = np.exp(np.clip(CubicSpline(knots, logs)(wanted), chords - 0.5, chords + 0.5))
    for side, (last, inner) in enumerate([(0, 1), (-1, -2)]):
        if abs(ends[side] - places[last]) < _AT_THE_END:
            distances = np.abs(places[[last, inner]] - ends[side])
            power = max((logs[inner] - logs[last]) / np.log(distances[1] / distances[0]), 0)
            shares = np.geomspace(0.8, 1e-6, 60)
            near = ends[side] + (places[last] - ends[side]) * np.append(shares, 0)
            values = np.exp(logs[last]) * np.append(shares, shares[-1]) ** power
        else:
            near, values = places[[last]] + (places[last] - places[inner]) / 64, np.zeros(1)
        grid, density = np.append(grid, near), np.append(density, values)
    grid, order = np.unique(grid, return_index=True)
    return grid, density[order]


def _centred(grid: Array, density: Array) -> Array:
    """Slightly tilted, to have EP's own mean, which the guesses at the peaks do not quite give."""
    for _ in range(3):
        moments = PchipInterpolator(grid, np.array([grid, grid**2]) * density, axis=1)
        first, second = moments.integrate(grid[0], grid[-1])
        density = density * np.exp(-grid * first / second)
    return density
