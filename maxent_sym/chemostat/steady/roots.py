"""Every root of a function of beta', from a scan that looks closer where roots can hide.

Means change on the scale of ln beta', so scans lie on one logarithmic lattice, and all questions
about one xi share its solves.
"""

import math
from collections.abc import Callable, Sequence
from itertools import chain, count, pairwise

from scipy.optimize import brentq, minimize_scalar

Function = Callable[[float], float]

_PER_DECADE = 3
_MOST_HALVINGS = 4
_TOO_CLOSE_TO_CALL = 0.1
_ROUGH_PRECISION = 1e-2
# beta' (<z> - <z> at 0) bounds the divergence from the uniform distribution.
_NEARLY_UNIFORM = 0.01


def lattice(top: float, synthesis: Function) -> list[float]:
    """Tilts from where the distribution is nearly uniform to just past `top`, given <z>."""
    points = []
    for power in count(math.floor(_PER_DECADE * math.log10(top)) + 1, -1):
        points.append(tilt := 10 ** (power / _PER_DECADE))
        if tilt * (synthesis(tilt) - synthesis(0.0)) < _NEARLY_UNIFORM:
            break
    return points[::-1]


def consistent_tilts(
    beta: float, factor: Function, rough_factor: Function, synthesis: Function, tolerance: float
) -> list[float]:
    """The roots of beta' = beta K, ascending, given K and estimates of K and <z>.

    K is at most one. The estimates make the scan, which all values of beta share.
    """
    scan = lattice(beta, synthesis)
    for _ in range(_MOST_HALVINGS):
        # Where beta' / K folds, ln K changes faster than ln beta'.
        steep = [
            math.sqrt(low * high)
            for low, high in pairwise(scan)
            if abs(math.log(rough_factor(high) / rough_factor(low))) > math.log(high / low) / 2
        ]
        scan = sorted(scan + steep)

    def rough_beta(tilt: float) -> float:
        return tilt / rough_factor(tilt)

    estimates = {tilt: rough_beta(tilt) - beta for tilt in (0.0, *scan)}

    def is_far(tilt: float) -> bool:
        return abs(estimates.get(tilt, 0)) > _TOO_CLOSE_TO_CALL * beta

    def turns(*three: float) -> list[float]:
        """A fold that stays far from this beta needs only the estimates."""
        if all(map(is_far, three)):
            rough = turning_points(rough_beta, three, precision=_ROUGH_PRECISION)
            estimates.update({tilt: rough_beta(tilt) - beta for tilt in rough})
            if all(map(is_far, rough)):
                return rough
        return turning_points(excess, three)

    def excess(tilt: float) -> float:
        if is_far(tilt):
            return estimates[tilt]
        gap = tilt / factor(tilt) - beta
        # Brent's method stops at a zero, and need not close its bracket with one more solve.
        return gap if abs(gap) > tolerance * beta / 10 else 0.0

    places = sorted([0.0, *scan, *chain.from_iterable(map(turns, scan, scan[1:], scan[2:]))])
    return list(dict.fromkeys(crossings(excess, places, tolerance)))


def turning_points(
    function: Function, scan: Sequence[float], noise: float = 0, precision: float = 1e-6
) -> list[float]:
    """The local extrema that a scan brackets. Two close roots can lie on either side of one."""
    turns = []
    for low, middle, high in zip(scan, scan[1:], scan[2:], strict=False):
        for sign in (-1, 1):
            least, *beside = (sign * function(point) for point in (middle, low, high))
            if least < min(beside) - noise * abs(least):
                found = minimize_scalar(
                    lambda point, s=sign: s * function(point),
                    bounds=(low, high),
                    options={"xatol": precision * middle},
                )
                turns.append(float(found.x) if found.fun < least else middle)
    return turns


def crossings(function: Function, scan: Sequence[float], tolerance: float) -> list[float]:
    """A root between each two neighbours of a scan at which the sign differs."""
    return [
        brentq(function, low, high, xtol=1e-300, rtol=tolerance, maxiter=500)
        for low, high in pairwise(scan)
        if (function(low) < 0) != (function(high) < 0)
    ]
