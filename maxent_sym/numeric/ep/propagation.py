"""The fixed point of expectation propagation.

Braunstein, Muntoni and Pagnani, Nat Commun 8:14915, 2017. Each interval is replaced by a Gaussian
site, chosen so that the direction has the moments that it would have under the true interval.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from ...core.arrays import Array, Indices
from ...core.progress import track
from ..gaussian import Frame, Gaussian
from ..presolve.centre import Centre
from .newton import Linearisation
from .truncated import TruncatedNormal

_STEP = 0.7
_HISTORY = 8
# Extrapolation helps only once the iteration is nearly linear.
_ACCELERATE_BELOW = 0.5
# A site never gets less than this share of its direction's precision, so any can be an axis.
_LEAST_SHARE = 1e-12
# Past this many sites, a step of Newton's costs more than the sweeps that it saves.
_MOST_FOR_NEWTON = 500
_MOST_SETBACKS = 3
# Newton's matrix is kept if its last step cut the residual to this share, or for a start so near.
_STILL_GOOD, _NEAR = 0.01, 0.1
# Newton's last step is cheap, and makes differences between nearby solutions good derivatives.
_POLISH = 1e-2
# A residual that grows this much past its first value and `_LARGE`, and then again, has run away.
# Each further sweep would swap hundreds of the frame's axes, at the cost of a whole solve.
_RUNAWAY, _LARGE = 10, 100


@dataclass(frozen=True)
class Sites:
    """The factors exp(-precision u^2 / 2 + slope u), where u is measured from `origin`."""

    origin: Array
    precisions: Array
    slopes: Array
    linearisation: Linearisation | None = None

    @classmethod
    def about(cls, centre: Centre) -> "Sites":
        """A first guess: the Dikin ellipsoid."""
        return cls(centre.point, centre.precisions, np.zeros_like(centre.point))


@dataclass(frozen=True)
class Approximation:
    """The Gaussian of some sites, and how far it is from the fixed point.

    `residual` is the largest mismatch of a mean, in standard deviations, or of a variance,
    relative to itself. `tilted` holds the sites' marginals, measured from the sites' origin.
    """

    sites: Sites
    gaussian: Gaussian
    means: Array
    bounded: Indices
    tilted: TruncatedNormal
    residual: float
    sweeps: int

    def entropy(self) -> float:
        """The Gaussian's entropy, corrected by the true shape of each site's marginal."""
        _, variances = self.tilted.moments()
        corrections = self.tilted.entropy() - np.log(2 * np.pi * np.e * variances) / 2
        return self.gaussian.entropy() + float(corrections.sum())


def propagate(
    frame: Frame,
    sites: Sites,
    interval: tuple[Array, Array],
    tilt: Array,
    tolerance: float,
    most_sweeps: int,
    caution: int = 0,
) -> Approximation:
    """Update all sites at once until the residual is within tolerance, or it runs away.

    The sweeps may run out first. Near the fixed point a small problem takes Newton's steps, until
    some have failed. Each degree of `caution` damps the updates more, and any rules out Newton's.
    """
    step = _STEP ** (1 + caution / 2)
    bounded = np.flatnonzero(sites.precisions)
    lower, upper = (ends[bounded] for ends in interval)
    origin, precisions, slopes = sites.origin, sites.precisions.copy(), sites.slopes.copy()
    mixer, linearisation, previous = _Anderson(step), sites.linearisation, np.inf
    setbacks = 0 if len(bounded) <= _MOST_FOR_NEWTON and not caution else _MOST_SETBACKS
    for sweep in track(count(1), "Sweeps of EP"):
        gaussian = Gaussian(frame, precisions)
        frame = gaussian.frame
        offsets, variance = gaussian.mean(slopes + tilt), gaussian.variances()[bounded]
        width = np.sqrt(variance)
        if np.abs(offsets[bounded] / width).max() > 3:
            # Measured from nearby, a width keeps its digits however small it is beside the mean.
            moved = frame.spread((origin + offsets)[frame.axes])
            slopes -= precisions * (moved - origin)
            origin, offsets, mixer = moved, gaussian.mean(slopes + tilt), _Anderson(step)
        mean = offsets[bounded]
        cavity = np.maximum(1 / variance - precisions[bounded], 0)
        pull = mean / variance - slopes[bounded]
        tilted = TruncatedNormal(cavity, pull, lower - origin[bounded], upper - origin[bounded])
        wanted_mean, wanted_variance = tilted.moments()
        errors = np.array([(wanted_mean - mean) / width, wanted_variance / variance - 1])
        residual = float(np.abs(errors).max())
        if sweep == 1:
            ceiling, has_overshot = max(residual, _LARGE) * _RUNAWAY ** (1 + caution), False
        elif residual > ceiling:
            if has_overshot:
                break
            ceiling, has_overshot = residual, True
        setbacks += residual > previous
        is_newton = setbacks < _MOST_SETBACKS and residual < min(_ACCELERATE_BELOW, previous)
        is_polished = not is_newton or previous <= tolerance or tolerance > _POLISH**2
        if not residual > tolerance * (1 if is_polished else _POLISH) or sweep >= most_sweeps:
            break
        present = np.array([precisions[bounded], slopes[bounded]])
        wanted = np.array([1 / wanted_variance - cavity, wanted_mean / wanted_variance - pull])
        # So divided, the errors give a site on its own its exact update, however large.
        errors /= 1 + errors[1]
        if is_newton:
            if linearisation is None or _is_stale(residual, previous, tolerance):
                directions = gaussian.whitened(bounded) / width[:, None]
                linearisation = Linearisation.of(directions, *tilted.shape())
            shift, narrowing = linearisation.step(*errors)
            least = np.minimum(present[0], wanted[0]) / 4
            change = np.maximum(present[0] + narrowing / variance, least) - present[0]
            updated = present + np.array([change, shift / width + change * mean])
        else:
            if residual < _ACCELERATE_BELOW and not caution:
                moves = _moved_by_others(gaussian, bounded, width, errors[0])
                change = np.maximum(-tilted.shape()[0] * moves / variance, -0.75 * wanted[0])
                wanted += np.array([change, change * mean])
            updated = mixer.next(present, wanted, np.array([variance, width]), residual)
        previous = residual if is_newton else np.inf
        precisions[bounded] = np.maximum(updated[0], _LEAST_SHARE / variance)
        slopes[bounded] = updated[1]
    found = Sites(origin, precisions, slopes, linearisation)
    return Approximation(found, gaussian, origin + offsets, bounded, tilted, residual, sweep)


def _moved_by_others(gaussian: Gaussian, bounded: Indices, width: Array, shifts: Array) -> Array:
    """A e in Newton's equations. It needs no matrix, and saves a quarter of the plain sweeps."""
    push = np.zeros(len(gaussian.frame.axes) + len(gaussian.frame.others))
    push[bounded] = shifts / width
    return gaussian.mean(push)[bounded] / width - shifts


def _is_stale(residual: float, previous: float, tolerance: float) -> bool:
    """Whether a new matrix, which costs more than a sweep, would pay."""
    if previous == np.inf:
        return residual > _NEAR
    rate, goal = residual / previous, tolerance * (_POLISH if tolerance <= _POLISH**2 else 0.3)
    return rate > _STILL_GOOD and residual > tolerance and residual * rate > goal


class _Anderson:
    """Damped iteration, extrapolated from the last few steps (Anderson, J ACM 12:547, 1965)."""

    def __init__(self, step: float) -> None:
        self._step = step
        self._changes: list[Array] = []
        self._damped: list[Array] = []

    def next(self, present: Array, wanted: Array, scales: Array, residual: float) -> Array:
        damped = present + self._step * (wanted - present)
        if residual > _ACCELERATE_BELOW:
            self._changes, self._damped = [], []
            return damped
        self._changes = [*self._changes[-_HISTORY:], (wanted - present).ravel()]
        self._damped = [*self._damped[-_HISTORY:], damped.ravel()]
        if len(self._changes) == 1:
            return damped
        changes = np.array(self._changes) * scales.ravel()
        weights = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=1e-8)[0]
        mixed = damped - (weights @ np.diff(self._damped, axis=0)).reshape(damped.shape)
        # A site keeps the plain step where extrapolation would take most of its precision.
        return np.where(mixed[0] < damped[0] / 4, damped, mixed)
