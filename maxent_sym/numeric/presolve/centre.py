"""The analytic centre: the point with the largest product of slacks. It is affine-invariant."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.progress import track
from ...errors import ConvergenceError
from ..gaussian import Frame, Gaussian

_MOST_STEPS = 300
_TO_BOUNDARY = 0.99
# A network's ranges are mostly far below its bounds, and slacks grow faster than they shrink.
_FIRST_SLACK = 1e-3
_LEAST_PRODUCT = 0.3
_MOST_CORRECTIONS = 3


@dataclass(frozen=True)
class Centre:
    """Each direction's value at the centre, and the curvature of its bounds' barrier there.

    `slacks` are its distances from the lower and the upper bounds.
    """

    point: Array
    precisions: Array
    frame: Frame
    slacks: Array

    @cached_property
    def gaussian(self) -> Gaussian:
        """With that curvature."""
        return Gaussian(self.frame, self.precisions)

    def moved(self, lower: Array, upper: Array, most_steps: int = _MOST_STEPS) -> "Centre":
        """The centre of other bounds, in few steps if they are much the same."""
        bounds = np.array([lower, upper])
        slacks = np.where(np.isinf(self.slacks), _first_slacks(bounds, self.point), self.slacks)
        return _iterate(self.frame, bounds, self.point, slacks, most_steps)


def find_centre(frame: Frame, lower: Array, upper: Array, start: Array) -> Centre:
    """From any point of the affine hull."""
    bounds = np.array([lower, upper])
    return _iterate(frame, bounds, start, _first_slacks(bounds, start), _MOST_STEPS)


def _first_slacks(bounds: Array, start: Array) -> Array:
    gaps = np.abs(bounds - start)
    typical = np.minimum((bounds[1] - bounds[0]) / 2, gaps[np.isfinite(gaps)].mean())
    return np.maximum(gaps, _FIRST_SLACK * typical)


class _Step(NamedTuple):
    """Newton's changes, and the shares of them that keep the slacks and the prices positive."""

    point: Array
    slack: Array
    price: Array
    share: float
    price_share: float


def _iterate(frame: Frame, bounds: Array, start: Array, slacks: Array, most_steps: int) -> Centre:
    """Primal-dual Newton steps, until the slacks are the point's, and their prices 1 / slack."""
    side, owner = np.nonzero(np.isfinite(bounds))
    sign, level, slack = 1.0 - 2 * side, bounds[side, owner], slacks[side, owner]

    def totals(values: Array) -> Array:
        return np.bincount(owner, values, len(start)).astype(float)

    def toward(products: Array | float) -> _Step:
        move = gaussian.mean(totals(sign * (products / slack - curvature * residual)))
        slack_move = sign * move[owner] + residual
        price_move = products / slack - price - curvature * slack_move
        shares = _share(slack, slack_move), _share(price, price_move)
        return _Step(move, slack_move, price_move, *shares)

    point, price, is_feasible = start, 1 / slack, False
    for _ in track(iter(range(most_steps)), "Finding the centre"):
        residual = sign * (point[owner] - level) - slack
        curvature = price / slack
        precisions = totals(curvature)
        if is_feasible and np.abs(slack * price - 1).max() < 0.3:
            return Centre(point, precisions, frame, np.abs(bounds - point))
        gaussian = Gaussian(frame, precisions)
        frame, step = gaussian.frame, _corrected(toward)
        point = frame.spread((point + step.share * step.point)[frame.axes])
        slack = slack + step.share * step.slack
        price = np.maximum(price + step.price_share * step.price, _LEAST_PRODUCT / slack)
        is_whole = step.share == step.price_share == 1
        is_feasible = is_whole and bool(np.all(np.abs(residual) < slack / 100))
    raise ConvergenceError(
        "No point was found well inside the region, which is thinner than floating point can "
        "resolve. Turn nearly equal bounds into equalities."
    )


def _corrected(toward: Callable[[Array | float], _Step]) -> _Step:
    """The step, lengthened by allowing for its second-order term (Mehrotra, 1992)."""
    step = toward(1.0)
    for _ in range(_MOST_CORRECTIONS):
        if step.share == step.price_share == 1:
            break
        other = toward(1 - step.share * step.price_share * step.slack * step.price)
        if not other.share + other.price_share > step.share + step.price_share:
            break
        step = other
    return step


def _share(values: Array, moves: Array) -> float:
    return _TO_BOUNDARY / max(_TO_BOUNDARY, float((-moves / values).max()))
