"""The analytic centre: the point with the largest product of slacks. It is affine-invariant."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...errors import ConvergenceError
from ..gaussian import Frame, Gaussian

_MOST_STEPS = 300
_TO_BOUNDARY = 0.99


@dataclass(frozen=True)
class Centre:
    """Each direction's value at the centre, and the curvature of its bounds' barrier there."""

    point: Array
    precisions: Array
    frame: Frame

    @cached_property
    def gaussian(self) -> Gaussian:
        """With that curvature."""
        return Gaussian(self.frame, self.precisions)


def find_centre(
    frame: Frame, lower: Array, upper: Array, start: Array, most_steps: int = _MOST_STEPS
) -> Centre:
    """A primal-dual Newton iteration from any point of the affine hull."""
    floored, capped = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    owner = np.concatenate([floored, capped])
    sign = np.repeat([1.0, -1.0], [len(floored), len(capped)])
    level = np.concatenate([lower[floored], upper[capped]])

    def totals(values: Array) -> Array:
        return np.bincount(owner, values, len(start)).astype(float)

    point = start
    gaps = np.abs(point[owner] - level)
    slack = np.maximum(gaps, np.minimum((upper - lower)[owner] / 2, gaps.mean()))
    price = 1 / slack
    is_feasible = False
    for _ in range(most_steps):
        residual = sign * (point[owner] - level) - slack
        curvature = price / slack
        precisions = totals(curvature)
        if is_feasible and np.abs(slack * price - 1).max() < 0.3:
            return Centre(point, precisions, frame)
        gaussian = Gaussian(frame, precisions)
        frame = gaussian.frame
        move = gaussian.mean(totals(sign * (1 / slack - curvature * residual)))
        slack_move = sign * move[owner] + residual
        price_move = 1 / slack - price - curvature * slack_move
        step, price_step = _step(slack, slack_move), _step(price, price_move)
        point, slack = frame.spread((point + step * move)[frame.axes]), slack + step * slack_move
        price = price + price_step * price_move
        is_feasible = step == price_step == 1 and bool(np.all(np.abs(residual) < slack / 100))
    raise ConvergenceError(
        "No point was found well inside the region, which is thinner than floating point can "
        "resolve. Turn nearly equal bounds into equalities."
    )


def _step(values: Array, moves: Array) -> float:
    return _TO_BOUNDARY / max(_TO_BOUNDARY, float((-moves / values).max()))
