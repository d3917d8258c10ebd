"""The multipliers c that minimise the convex ln Z - c . mean + |error c|^2 / 2."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.linear import LinearForm
from ..core.result import Family, Result
from ..core.scalars import to_rational
from ..errors import ConvergenceError
from ..reading.cultures.means import Mean

_MOST_STEPS = 200
_MOST_SETBACKS = 25
_FIRST_REACH = 3.0
_OVERSHOOT = 0.1


class _Point(NamedTuple):
    family: Family
    result: Result
    multipliers: Array
    gradient: Array


def match_means(
    family: Family, uniform: Result, means: Sequence[Mean], tolerance: float
) -> tuple[Result, Array]:
    """The distribution and its multipliers, by Newton's method with the covariance as Hessian.

    The exact means must be independent. `tolerance` is in standard deviations.
    """
    # The target goes into the form, where the exact method subtracts it before rounding.
    gaps = [mean.form.affine(1, -mean.value) for mean in means]
    slack = np.array([mean.error**2 for mean in means])

    def moved(start: _Point, multipliers: Array) -> _Point:
        weights = (to_rational(c, "A multiplier") for c in multipliers.tolist())
        parts = (mean.form.affine(c) for mean, c in zip(means, weights, strict=True))
        tilted = start.family.tilted(sum(parts, LinearForm({})))
        result = tilted.at(Fraction(1))
        return _Point(tilted, result, multipliers, result.means(gaps) + slack * multipliers)

    here, reach = _Point(family, uniform, np.zeros(len(means)), uniform.means(gaps)), _FIRST_REACH
    for _ in range(_MOST_STEPS):
        hessian = here.result.statistics.covariance(gaps) + np.diag(slack)
        widths = np.sqrt(np.diag(hessian))
        if np.all(np.abs(here.gradient) <= tolerance * widths):
            return here.result, here.multipliers
        scaled = hessian / np.outer(widths, widths)
        step = -np.linalg.lstsq(scaled, here.gradient / widths, rcond=1e-15)[0] / widths
        if not (fall := float(-here.gradient @ step)) > 0:
            break
        share = min(1.0, reach / math.sqrt(fall))
        # Only slopes are compared, since EP's ln Z is less accurate than its means.
        for _ in range(_MOST_SETBACKS):
            try:
                trial = moved(here, here.multipliers + share * step)
            except ConvergenceError:
                share /= 4
                continue
            if (rise := float(trial.gradient @ step)) <= _OVERSHOOT * fall:
                break
            share *= min(max(fall / (fall + rise), 0.25), 0.9)
        else:
            break
        here, reach = trial, max(_FIRST_REACH, 2 * share * math.sqrt(fall))
    worst = int(np.argmax(np.abs(here.gradient) / widths))
    raise ConvergenceError(
        f"The multipliers did not settle: {means[worst].name} is still off by "
        f"{here.gradient[worst]:.3g}. The means may be too near the edge of what the region "
        "allows. Give them errors, or larger ones."
    )
