"""Where descents start: the dips of the misfit along beta, with every xi held and linearised.

The scan is coarse at first. It is refined around every dip, however high, and wherever the misfit
may come near its least, which it does not over the long stretch where selection is too weak.
"""

import math
from itertools import pairwise

import numpy as np

from ...core.progress import working
from .bench import Rows
from .search import TOP, Point

PLACES = np.linspace(0, TOP, 25).tolist()

_COARSE_STRIDE = 4
_HOPELESS = 100
_MOST_STARTS = 3


def best_dips(rows: Rows, unit: float) -> list[float]:
    """The places of the lowest few local minima among `PLACES`."""
    scan: dict[int, Point] = {}
    wanted = list(range(0, len(PLACES), _COARSE_STRIDE))
    with working("Scanning beta") as task:
        while wanted:
            for stop in wanted:
                scan[stop] = Point.of(rows, PLACES[stop], unit, math.inf)
                task.done += 1
            wanted = _gaps(scan)
    return [PLACES[stop] for stop in _dips(scan)[:_MOST_STARTS]]


def _dips(scan: dict[int, Point]) -> list[int]:
    """The stops that are lower than their neighbours, the lowest first."""
    stops = sorted(scan)
    misfits = [math.inf, *(scan[stop].misfit for stop in stops), math.inf]
    dips = [stop for i, stop in enumerate(stops) if misfits[i] > misfits[i + 1] <= misfits[i + 2]]
    return sorted(dips, key=lambda stop: scan[stop].misfit)


def _gaps(scan: dict[int, Point]) -> list[int]:
    """The middle of each stretch that is worth a closer look."""
    dips = _dips(scan)
    best = scan[dips[0]]
    ceiling = _HOPELESS * (best.misfit + best.model.data.has_errors)
    return [
        (low + high) // 2
        for low, high in pairwise(sorted(scan))
        if high - low > 1
        and (low in dips or high in dips or _least_between(scan[low], scan[high]) <= ceiling)
    ]


def _least_between(weaker: Point, stronger: Point) -> float:
    """The least misfit, if each residual stays between its two values."""
    nearest = np.clip(0, *np.sort([weaker.residuals, stronger.residuals], axis=0))
    return float(nearest @ nearest)
