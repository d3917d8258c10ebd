"""Every root of beta' = beta K(beta').

ln K changes on the scale of ln beta', so the scan is on a logarithmic lattice. The lattice does
not depend on beta, so that all values of beta at one xi share its solves.
"""

import math
from collections.abc import Callable
from itertools import count, pairwise

from scipy.optimize import brentq, minimize_scalar

_PER_DECADE = 3
_MOST_HALVINGS = 4
# beta' (<z> - <z> at 0) bounds the divergence from the uniform distribution.
_NEARLY_UNIFORM = 0.01


def consistent_tilts(
    beta: float,
    factor: Callable[[float], float],
    synthesis: Callable[[float], float],
    tolerance: float,
) -> list[float]:
    """The values of beta', ascending, given K and <z> as functions of it. K is at most one."""

    def excess(tilt: float) -> float:
        return tilt / factor(tilt) - beta

    lattice = []
    for power in count(math.floor(_PER_DECADE * math.log10(beta)) + 1, -1):
        lattice.append(tilt := 10 ** (power / _PER_DECADE))
        if tilt * (synthesis(tilt) - synthesis(0.0)) < _NEARLY_UNIFORM:
            break
    scan = _with_turning_points(_refined(lattice[::-1], factor), excess)
    return [
        brentq(excess, low, high, xtol=1e-300, rtol=tolerance)
        for low, high in pairwise([0.0, *scan])
        if (excess(low) < 0) != (excess(high) < 0)
    ]


def _refined(scan: list[float], factor: Callable[[float], float]) -> list[float]:
    """Look closer where ln K changes nearly as fast as ln beta', as it must for a fold."""
    for _ in range(_MOST_HALVINGS):
        steep = [
            math.sqrt(low * high)
            for low, high in pairwise(scan)
            if abs(math.log(factor(high) / factor(low))) > math.log(high / low) / 2
        ]
        scan = sorted(scan + steep)
    return scan


def _with_turning_points(scan: list[float], excess: Callable[[float], float]) -> list[float]:
    """Two close roots can hide between lattice points, on either side of a turning point."""
    turns = []
    for low, middle, high in zip(scan, scan[1:], scan[2:], strict=False):
        sign = math.copysign(1, excess(middle))
        if sign * excess(middle) < min(sign * excess(low), sign * excess(high)):
            nearest = minimize_scalar(lambda t, s=sign: s * excess(t), bounds=(low, high))
            turns.append(float(nearest.x))
    return sorted(scan + turns)
