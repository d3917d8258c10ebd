"""The minima of the misfit, from a fit's own start and from the best of the tighter fits.

A fit with one parameter fewer, or with D exact, is a special case of the one asked for. So the
search also starts where that one ends, and cannot end above it.
"""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.parallel import Crew
from ...errors import ConvergenceError, InfeasibleError, MaxEntError
from ...reading.cultures.measurements import Measurements
from ..steady.ranges import from_scaled
from .bench import Bench, Rows
from .model import Choice, Model, Study
from .notes import beyond_reach
from .scan import PLACES, best_dips
from .search import TOP, Point, descend
from .start import first_rows

_MOST_FOR_EVERY_SUBSET = 3
_FINE = 1e-7
_PERFECT = 1e-10
_LINEAR = 1e-3


class Minimum(NamedTuple):
    """Where a descent ends, and the gain that its slopes still promise, as they do at a kink."""

    point: Point
    promised: float


@dataclass(frozen=True)
class Search:
    """The minima below each kind of start, best first. The best has every xi settled."""

    own: list[Minimum]
    from_tighter: list[Minimum]

    @property
    def minima(self) -> list[Minimum]:
        """All of them, the best settled one first."""
        first = min((*self.own[:1], *self.from_tighter[:1]), key=_misfit)
        return [first, *(m for m in (*self.own, *self.from_tighter) if m is not first)]


class _End(NamedTuple):
    """What is kept of a tighter fit, whose solves would fill the memory."""

    misfit: float
    beta: float
    unit: float
    shares: dict[int, float]
    xis: Sequence[float]


def search(study: Study, crew: Crew[Bench]) -> Search:
    """Each tighter fit is made once, and just as it would be on its own."""
    scans: dict[Hashable, list[float]] = {}

    def fit(table: int, free: tuple[int, ...]) -> Search:
        def tighter() -> _End | None:
            held = free if len(free) <= _MOST_FOR_EVERY_SUBSET else free[-1:]
            ends = [end_of(table, tuple(p for p in free if p != one)) for one in held]
            ends += [end_of(other, free) for other in range(table + 1, len(study.tables))]
            return min(filter(None, ends), key=lambda end: end.misfit, default=None)

        model = Model(study, Choice(table, free, tuple(study.parameters[p].share for p in free)))
        try:
            own = _from_own_start(first_rows(crew, model), scans)
        except (ConvergenceError, InfeasibleError):
            if not (end := tighter()):
                raise
            return Search([], _from_tighter(crew, model, end, end.unit))
        if _misfit(own[0]) < _PERFECT or not (end := tighter()):
            return Search(own, [])
        try:
            return Search(own, _from_tighter(crew, model, end, own[0].point.unit))
        except ConvergenceError:
            if end.misfit < _misfit(own[0]):
                raise
            return Search(own, [])

    @cache
    def end_of(table: int, free: tuple[int, ...]) -> _End | None:
        with suppress(MaxEntError):  # With less freedom the cells may not grow at all.
            best = fit(table, free).minima[0].point
            shares = dict(zip(free, best.model.shares, strict=True))
            return _End(best.misfit, best.beta, best.unit, shares, best.rows.xis)
        return None

    return fit(0, tuple(range(len(study.parameters))))


def linear_reach(data: Measurements) -> float:
    """A step in the supply whose square is small beside every relative error."""
    with np.errstate(divide="ignore"):
        shares = np.abs(data.errors / data.values)
    shares[data.is_exact, 0] = np.nan
    least = np.nan_to_num(shares, nan=1).min()
    return 0.2 * math.sqrt(least) if data.has_errors else 0.01


def _from_own_start(rows: Rows, scans: dict[Hashable, list[float]]) -> list[Minimum]:
    """Searches that start from the same culture share a scan, whatever they leave free."""
    model, reach = rows.model, linear_reach(rows.model.data)
    if all(rows.each(Bench.starves)):
        raise InfeasibleError(
            " ".join(["The model's cells starve in every row.", *beyond_reach(model)])
        )
    (unit,) = from_scaled(model.reactor(0).culture, [1.0])
    pairs = zip(model.parameters, model.choice.shares, strict=True)
    start = model.choice.table, *((p.name, share) for p, share in pairs if share != p.share)
    if start not in scans:
        scans[start] = best_dips(rows, unit)
    places = [
        math.inf if place == TOP and _falls_to_the_limit(rows, unit, reach) else place
        for place in scans[start]
    ]
    return _below([Point.of(rows, place, unit, reach) for place in places])


def _falls_to_the_limit(rows: Rows, unit: float, reach: float) -> bool:
    """Whether a dip at the scan's end leads on to beta = inf, where moving xi needs no presolve.

    The scan holds every xi, so it is believed only if holding them is right at the limit too.
    """
    if rows.model.parameters:
        return False
    top, held = (Point.of(rows, place, unit, math.inf).misfit for place in (TOP, math.inf))
    return held <= top and math.isclose(
        held, Point.of(rows, math.inf, unit, reach).misfit, rel_tol=_LINEAR
    )


def _from_tighter(crew: Crew[Bench], model: Model, end: _End, unit: float) -> list[Minimum]:
    shares = dict(zip(model.choice.free, model.choice.shares, strict=True)) | end.shares
    rows = Rows(crew, model.at(np.array([*shares.values()])), end.xis)
    start = Point.of(rows, math.asinh(end.beta / unit), unit, _FINE)
    found = _below([start])
    # A descent takes each xi as linear, which at a kink can lead it uphill.
    return found if _misfit(found[0]) <= start.misfit else [Minimum(start, found[0].promised)]


def _below(starts: Sequence[Point]) -> list[Minimum]:
    """The local minima, best first. The limit is tried as well, and takes a tie."""
    reach = linear_reach(starts[0].model.data)
    found = [Minimum(*descend(start, reach)) for start in starts]
    best = min(found, key=_misfit).point
    limit = Point.of(best.rows, math.inf, best.unit, reach)
    if best.place < math.inf and (limit.misfit <= best.misfit or best.place > PLACES[-2]):
        found.insert(0, Minimum(*descend(limit, reach)))
    (best, promised), *rest = sorted(found, key=_misfit)
    return [Minimum(Point.of(best.rows, best.place, best.unit, _FINE), promised), *rest]


def _misfit(minimum: Minimum) -> float:
    return minimum.point.misfit
