"""Derivatives at fixed beta, from differences at fixed beta'.

Raising a number p moves K, and with it the tilt beta' = beta K. So for any quantity q,

    dq / d ln p = (dq / d ln p at fixed beta') + (dq / d ln beta') drift / steepness,

where the drift is d ln K / d ln p at fixed beta', and the steepness is d ln beta / d ln beta'.
No root has to be found again.
"""

import math
from collections.abc import Callable

import numpy as np

from ...core.arrays import Array
from ...core.scalars import Extended
from .reactor import NUDGE, Section

Observer = Callable[[Section, Extended], Array]
"""Some quantities of a section at a tilt."""

LOG_NUDGE = math.log1p(NUDGE)


def slopes(section: Section, nearby: Section, tilt: Extended, observe: Observer) -> Array:
    """How some quantities change with ln p at fixed beta, where `nearby` has p raised by NUDGE."""
    here, factor = observe(section, tilt), section.response(tilt).factor
    at_fixed_tilt = (observe(nearby, tilt) - here) / LOG_NUDGE
    drift = math.log(nearby.response(tilt).factor / factor) / LOG_NUDGE
    if not drift or tilt in (0, math.inf):
        return at_fixed_tilt
    along_tilt = (observe(section, tilt * (1 + NUDGE)) - here) / LOG_NUDGE
    return at_fixed_tilt + along_tilt * drift / steepness(section, tilt)


def steepness(section: Section, tilt: Extended) -> float:
    """d ln beta / d ln beta_prime."""
    gain = section.response(tilt * (1 + NUDGE)).factor / section.response(tilt).factor
    return 1 - math.log(gain) / LOG_NUDGE


def rate_slope(section: Section, nearby: Section, tilt: Extended) -> float:
    """dD / d ln p at fixed beta."""

    def rate(at: Section, beta_prime: Extended) -> Array:
        return np.array([at.response(beta_prime).dilution_rate])

    return float(slopes(section, nearby, tilt, rate)[0])
