"""The 95% profile-likelihood region: exact in beta, and linear in the other parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from ...core.arrays import Array
from .search import TOP, Point, bounded_step

_CONFIDENCE = 0.95
_SLICES = 7
_ALIKE = 0.99
_FAR = 1e6
_GUESSED_TO = 0.1
_MOST_DOUBLINGS = 64


def allowance(misfit: float, freedom: int, has_errors: bool) -> float:
    """How far the misfit may rise. Without errors, its least value sets their scale."""
    if has_errors:
        return float(stats.chi2.ppf(_CONFIDENCE, 1))
    return (
        misfit / freedom * float(stats.f.ppf(_CONFIDENCE, 1, freedom)) if freedom > 0 else math.inf
    )


class Profile:
    """The least misfit at each beta, around the best point."""

    def __init__(self, best: Point, others: Sequence[Point], reach: float, rise: float) -> None:
        self._best, self._reach, self._rise = best, reach, rise
        self._points = {point.place: point for point in (*others, best)}
        self._ceiling = best.misfit + rise

    def places(self) -> tuple[float, float]:
        """The least and the largest place of beta in the region."""
        if self._rise == math.inf:
            return 0.0, math.inf
        inside = [place for place in self._points if self._excess(place) <= 0] or [self._best.place]
        return self._end(min(inside), -1), self._end(max(inside), 1)

    def shares(self, low: float, high: float) -> Array:
        """The ends of each parameter, over slices of the region between two places."""
        count = len(self._best.model.shares)
        if not count or self._rise == math.inf:
            return np.tile([0.0, math.inf], (count, 1))
        # The means near their limits as 1 / beta, so slices are even in that as well.
        low, high = min(low, TOP), min(high, TOP)
        even = np.linspace(low, high, _SLICES)
        inverse = -np.log(np.linspace(math.exp(-low), math.exp(-high), _SLICES))
        for place in (*even, *inverse[1:-1]) if high - low > 1 else even:
            self._point(float(place))
        slices = [self._points[place] for place in self._points if self._excess(place) <= 0]
        ends = [
            [[self._reach_of(point, j, sign) for sign in (-1, 1)] for j in range(count)]
            for point in slices or [self._best]
        ]
        return np.column_stack([np.min(ends, axis=0)[:, 0], np.max(ends, axis=0)[:, 1]])

    def _point(self, place: float) -> Point:
        if place not in self._points:
            own = filter(self._can_lead, self._points.values())
            nearest = min(own, key=lambda point: abs(min(point.place, TOP) - place))
            self._points[place] = Point.of(nearest.rows, place, nearest.unit, self._reach)
        return self._points[place]

    def _can_lead(self, point: Point) -> bool:
        """Far outside the region a row can stray to another xi with the same D, and stay there."""
        return point.model is self._best.model and self._excess_at(point) <= math.sqrt(self._rise)

    def _least(self, point: Point, held: int | None = None, at: float = 0) -> tuple[float, Array]:
        """The least misfit over the parameters, one perhaps held at a share; and the shares."""
        shares, residuals = point.model.shares, point.residuals
        if not len(shares):
            return point.misfit, shares
        slopes, lower, upper = point.along_parameters, -shares, np.full(len(shares), math.inf)
        if held is not None:
            residuals, upper[held] = residuals + slopes[:, held] * (at - shares[held]), lower[held]
        step = bounded_step(slopes, residuals, lower, upper)
        return float(np.sum((residuals + slopes @ step) ** 2)), shares + step

    def _excess(self, place: float) -> float:
        return self._excess_at(self._point(place))

    def _excess_at(self, point: Point) -> float:
        """The root of the rise is nearly linear in the place, so few steps find its crossing."""
        rise = max(self._least(point)[0] - self._best.misfit, 0)
        return math.sqrt(rise) - math.sqrt(self._rise)

    def _end(self, inside: float, sign: int) -> float:
        """The place at which the region ends, going one way from a place inside it."""
        if inside == math.inf and sign > 0:
            return inside
        start, edge = min(inside, TOP), TOP if sign > 0 else 0.0
        if (origin := self._guess(self._points[inside], edge)) is not None:
            stride = _GUESSED_TO * min(abs(origin - start), 1)
        else:
            origin, stride = start, self._width(self._point(start))
        is_outside = self._excess(origin) > 0
        if bracket := _bracket(self._excess, origin, stride, start if is_outside else edge):
            span = max(abs(place - start) for place in bracket)
            return float(brentq(self._excess, *bracket, xtol=2e-3 * min(span, 1)))
        return inside if is_outside else math.inf if sign > 0 else 0.0

    def _width(self, point: Point) -> float:
        """A little more than the region's half-width, by the slopes at a point; at most one."""
        slopes = point.jacobian
        alone = slopes[:, 0] - slopes[:, 1:] @ np.linalg.lstsq(slopes[:, 1:], slopes[:, 0])[0]
        width = 1.2 * math.sqrt(self._rise) / (float(np.linalg.norm(alone)) or 1e-300)
        return min(max(width, 1e-9), 1.0)

    def _guess(self, inside: Point, edge: float) -> float | None:
        """The end with every xi held and linearised, so that xi is moved only once, to there."""
        if inside.model is not self._best.model or inside.model.data.fixes_xi.all():
            return None

        @cache
        def held(place: float) -> Point:
            return Point.of(inside.rows, place, inside.unit, math.inf)

        def excess(place: float) -> float:
            return self._excess_at(held(place))

        if excess(start := min(inside.place, TOP)) > 0:
            return None
        if not (bracket := _bracket(excess, start, stride := self._width(held(start)), edge)):
            return None
        steps = (outcome.step for place in bracket for outcome in held(place).outcomes)
        if max(map(abs, steps)) <= self._reach:
            return None  # No xi has to move.
        guess = float(brentq(excess, *bracket, xtol=_GUESSED_TO * stride))
        xis = [outcome.best_xi for outcome in held(guess).outcomes]
        point = Point.of(replace(inside.rows, xis=xis), guess, inside.unit, self._reach)
        if guess == start or not self._can_lead(point):
            return None
        self._points[guess] = point
        return guess

    def _reach_of(self, point: Point, j: int, sign: int) -> float:
        centre, end = self._least(point)[1][j], 0.0 if sign < 0 else _FAR

        def excess(share: float) -> float:
            return self._least(point, j, share)[0] - self._ceiling

        if excess(end) <= 0:
            return 0.0 if sign < 0 else math.inf
        return centre if excess(centre) >= 0 else float(brentq(excess, centre, end, maxiter=300))


def _bracket(
    excess: Callable[[float], float], origin: float, stride: float, limit: float
) -> tuple[float, float] | None:
    """The first of some doubling strides towards a limit that leaves the region, or enters it."""
    strides = math.copysign(stride, limit - origin) * (2.0 ** np.arange(_MOST_DOUBLINGS) - 1)
    ladder = np.clip(origin + strides, min(origin, limit), max(origin, limit))
    for near, far in pairwise(dict.fromkeys(ladder.tolist())):
        if (excess(near) > 0) != (excess(far) > 0):
            return near, far
    return None


def doubts(point: Point, names: Sequence[str]) -> list[str]:
    """What the data do not feel, and the pairs that they cannot tell apart."""
    slopes = point.jacobian
    sizes = np.linalg.norm(slopes, axis=0)
    felt = [j for j, size in enumerate(sizes) if size > 1e-6 * sizes.max()]
    notes = [
        f"The data do not determine {name}: near the fit it changes nothing. Measure a state that "
        "it limits, or start it nearer to where it does."
        for j, name in enumerate(names)
        if j and j not in felt
    ]
    units = slopes[:, felt] / sizes[felt]
    covariance = np.linalg.inv(units.T @ units + 1e-12 * np.eye(len(felt)))
    for a, b in combinations(range(len(felt)), 2):
        correlation = covariance[a, b] / math.sqrt(covariance[a, a] * covariance[b, b])
        if abs(correlation) > _ALIKE:
            notes.append(
                f"The data cannot tell {names[felt[a]]} from {names[felt[b]]} (correlation "
                f"{correlation:.3f}). Fix one, or measure other rates or other dilution rates."
            )
    return notes
