"""The minima of the misfit, from a fit's own start and from the best of the tighter fits.

A fit with one parameter fewer, or with D exact, is a special case of the one asked for. So the
search also starts where that one ends, and cannot end above it.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.progress import track
from ...core.specification import Specification
from ...errors import ConvergenceError, InfeasibleError, MaxEntError
from ...methods.choice import Method
from ...reading.cultures.measurements import Measurements
from ..steady.ranges import from_scaled
from .model import Model
from .notes import beyond_reach
from .parameters import Parameter
from .rows import Row
from .search import TOP, Point, descend
from .start import first_rows

SCAN = np.linspace(0, TOP, 25).tolist()

_MOST_STARTS = 3
_MOST_FOR_EVERY_SUBSET = 3
_FINE = 1e-7
_PERFECT = 1e-10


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
    shares: dict[Parameter, float]
    xis: list[float]


def search(
    culture: Specification, data: Measurements, method: Method, parameters: Sequence[Parameter]
) -> Search:
    """Each tighter fit is made once, and just as it would be on its own."""
    tables = [data, *filter(None, [data.with_exact_rates()])]

    def fit(table: int, free: tuple[Parameter, ...]) -> Search:
        def tighter() -> _End | None:
            held = free if len(free) <= _MOST_FOR_EVERY_SUBSET else free[-1:]
            ends = [end_of(table, tuple(p for p in free if p is not one)) for one in held]
            ends += [end_of(other, free) for other in range(table + 1, len(tables))]
            return min(filter(None, ends), key=lambda end: end.misfit, default=None)

        model = Model(culture, tables[table], method, free, np.array([p.share for p in free]))
        try:
            own = _from_own_start(model)
        except (ConvergenceError, InfeasibleError):
            if not (end := tighter()):
                raise
            return Search([], _from_tighter(model, end, end.unit))
        if _misfit(own[0]) < _PERFECT or not (end := tighter()):
            return Search(own, [])
        try:
            return Search(own, _from_tighter(model, end, own[0].point.unit))
        except ConvergenceError:
            if end.misfit < _misfit(own[0]):
                raise
            return Search(own, [])

    @cache
    def end_of(table: int, free: tuple[Parameter, ...]) -> _End | None:
        with suppress(MaxEntError):  # With less freedom the cells may not grow at all.
            best = fit(table, free).minima[0].point
            shares = dict(zip(free, best.model.shares, strict=True))
            return _End(best.misfit, best.beta, best.unit, shares, [row.xi for row in best.rows])
        return None

    return fit(0, tuple(parameters))


def linear_reach(data: Measurements) -> float:
    """A step in the supply whose square is small beside every relative error."""
    with np.errstate(divide="ignore"):
        shares = np.abs(data.errors / data.values)
    shares[data.is_exact, 0] = np.nan
    least = np.nan_to_num(shares, nan=1).min()
    return 0.2 * math.sqrt(least) if data.has_errors else 0.01


def _from_own_start(model: Model) -> list[Minimum]:
    rows, reach = first_rows(model), linear_reach(model.data)
    if all(row.starves for row in rows):
        raise InfeasibleError(
            " ".join(["The model's cells starve in every row.", *beyond_reach(rows)])
        )
    (unit,) = from_scaled(rows[0].model.reactor(0).culture, [1.0])
    scan = [Point.of(rows, place, unit, math.inf) for place in track(SCAN, "Fitting beta")]
    misfits = [math.inf, *(point.misfit for point in scan), math.inf]
    dips = [p for i, p in enumerate(scan) if misfits[i] > misfits[i + 1] <= misfits[i + 2]]
    starts = sorted(dips, key=lambda point: point.misfit)[:_MOST_STARTS]
    return _below([Point.of(rows, start.place, unit, reach) for start in starts])


def _from_tighter(model: Model, end: _End, unit: float) -> list[Minimum]:
    model = model.at(np.array([end.shares.get(p, p.share) for p in model.parameters]))
    rows = [Row(model, i, xi) for i, xi in enumerate(end.xis)]
    start = Point.of(rows, math.asinh(end.beta / unit), unit, _FINE)
    found = _below([start])
    # A descent takes each xi as linear, which at a kink can lead it uphill.
    return found if _misfit(found[0]) <= start.misfit else [Minimum(start, found[0].promised)]


def _below(starts: Sequence[Point]) -> list[Minimum]:
    """The local minima, best first. The limit is tried as well, and takes a tie."""
    reach = linear_reach(starts[0].model.data)
    found = [Minimum(*descend(start, reach)) for start in track(starts, "Refining the fit")]
    best = min(found, key=_misfit).point
    limit = Point.of(best.rows, math.inf, best.unit, reach)
    if best.place < math.inf and (limit.misfit <= best.misfit or best.place > SCAN[-2]):
        found.insert(0, Minimum(*descend(limit, reach)))
    (best, promised), *rest = sorted(found, key=_misfit)
    return [Minimum(Point.of(best.rows, best.place, best.unit, _FINE), promised), *rest]


def _misfit(minimum: Minimum) -> float:
    return minimum.point.misfit
