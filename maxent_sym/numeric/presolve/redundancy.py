"""Bounds that the others imply. EP would count each as evidence of its own.

A bound is necessary if some point breaks it alone, and redundant if it is a sum of others. Rays
from the centre find most such points. A simplex search finds the rest, and the sums. Each of those
is checked against the stated normals, and what fails the check is left to HiGHS.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Indices, Mask
from ...core.linear_program import LinearProgram, Outcome
from ...core.progress import track
from .centre import Centre
from .tableau import Tableau

# A bound that cuts off less than this share of its distance from the centre counts as redundant.
# Less would let the solver's noise decide, and make EP's answer jump between equal problems.
_SHALLOW = 1e-7
_MARGIN = 1e-4
_ROUNDING = 1e-12

_OUTWARD = np.array([[-1.0], [1.0]])


class Sum(NamedTuple):
    """A bound's outward normal as a sum of other directions, which holds under any bounds."""

    directions: Indices
    weights: Array


Sums = dict[tuple[int, int], Sum]
"""By a redundant bound's side, 0 for the lower and 1 for the upper, and its direction."""


def drop_redundant(
    lower: Array, upper: Array, centre: Centre, known: Sums
) -> tuple[Array, Array, Array, Sums]:
    """The bounds with each redundant one made infinite. The `known` sums are tried first.

    Also how far the region then reaches past each lower and each upper bound, which is nearly zero.
    """
    pruner = _Pruner(np.array([lower, upper]), centre, known)
    bounds, overshoot = np.array([lower, upper]), np.zeros((2, len(lower)))
    for side, place in track(pruner.doubtful, "Pruning bounds"):
        excess = pruner.drop_if_implied(side, place)
        overshoot[side, pruner.order[place]] = excess * pruner.widths[place]
    for side, infinity in enumerate((-np.inf, np.inf)):
        bounds[side, pruner.order[np.isinf(pruner.room[side])]] = infinity
    return bounds[0], bounds[1], overshoot, pruner.sums


class _Pruner:
    """A bounded direction has a place in `order`, and is measured from the centre in its width.

    In those units every direction suits the solver's tolerances. `room` holds the bounds.
    """

    def __init__(self, bounds: Array, centre: Centre, known: Sums) -> None:
        frame = centre.gaussian.frame
        self.order = np.concatenate([frame.axes, frame.others[centre.precisions[frame.others] > 0]])
        self._places = np.full(len(centre.point), -1)
        self._places[self.order] = np.arange(len(self.order))
        whitened = centre.gaussian.whitened(self.order)
        covariance = whitened @ whitened.T
        self.widths = widths = np.sqrt(np.diag(covariance))
        self._stated = stated = ((bounds - centre.point) * _OUTWARD)[:, self.order] / widths
        self._normals = frame.rows(self.order) * widths[: len(frame.axes)] / widths[:, None]
        self._rows = sparse.csr_array(self._normals)
        self._columns = self._rows.T
        # The polytope lies within the centre's ellipsoid, enlarged by about the number of bounds.
        radius = 2 * np.isfinite(stated).sum()
        self._extents = np.minimum(stated.max(axis=0), radius)[: len(frame.axes)]
        self.room = room = np.ascontiguousarray(np.where(stated > radius, np.inf, stated))
        is_seen = _seen_from_centre(covariance, room * widths)
        doubtful = np.argwhere(np.isfinite(room) & ~is_seen)
        self.doubtful = doubtful[np.argsort(-room[tuple(doubtful.T)], kind="stable")].tolist()
        self._tableau, self.sums = Tableau(self._normals), dict(known)

    def drop_if_implied(self, side: int, place: int) -> float:
        """Returns how far the region reaches past the bound if it is dropped, and otherwise 0."""
        limit = self.room[side, place]
        self.room[side, place] = limit * (1 + _MARGIN)
        reach = (
            self._by_sum(side, place, _ROUNDING)
            or self._search(side, place, _ROUNDING)
            # A failed search has left a fresh table, which can tell an overshoot from rounding.
            or self._search(side, place, _SHALLOW)
            or self._solve(side, place)
        )
        is_implied = reach <= limit * (1 + _SHALLOW)
        self.room[side, place] = np.inf if is_implied else limit
        return max(reach - limit, 0) if is_implied else 0

    def _search(self, side: int, place: int, overshoot: float) -> float | None:
        """A reach that settles the matter, if the tableau finds one that stands the check."""
        tableau, sign, limit = self._tableau, 2 * side - 1, self._stated[side, place]
        slopes = tableau.climb(self.room, place, sign, limit, goal=limit * (1 + _MARGIN / 2))
        if sign * tableau.values[place] > limit * (1 + _MARGIN / 2):
            reach = self._by_point(side, place)
        else:
            used = tableau.axes[slopes != 0]
            weights = slopes[slopes != 0] / self.widths[used] * self.widths[place]
            self.sums[side, self.order[place]] = Sum(self.order[used], weights)
            reach = self._by_sum(side, place, overshoot) or self._by_point(side, place)
        if not reach:
            tableau.restart()
        return reach

    def _by_sum(self, side: int, place: int, overshoot: float) -> float | None:
        """A reach that the terms' bounds allow, if it passes the bound by at most such a share."""
        if (known := self.sums.get((side, self.order[place]))) is None:
            return None
        used, limit = self._places[known.directions], self._stated[side, place]
        weights = known.weights * self.widths[used] / self.widths[place]
        miss = self._columns @ np.bincount(used, weights, len(self.order))
        miss -= (2 * side - 1) * self._normals[place]
        error = np.abs(miss) @ self._extents
        sizes, bounds = np.abs(weights), ((weights > 0) * 1, used)
        # Bounds that the region never touches can all go together, so those may prove each other.
        if sizes @ self._stated[bounds] + error < limit * (1 - _MARGIN):
            return limit
        reach = sizes @ self.room[bounds]
        is_proved = reach <= limit * (1 + overshoot) and reach + error <= limit * (1 + _SHALLOW)
        return reach if is_proved else None

    def _by_point(self, side: int, place: int) -> float | None:
        """The tableau's point, drawn back inside the other bounds, if it is still past this one."""
        values = self._rows @ self._tableau.values[: self._rows.shape[1]] * _OUTWARD
        reach = values[side, place] / max((values / self.room).max(), 1)
        return reach if reach > self._stated[side, place] * (1 + _SHALLOW) else None

    def _solve(self, side: int, place: int) -> float:
        self._program.rebound(-self.room[0], self.room[1])
        outcome = self._program.maximise((2 * side - 1) * self._normals[place], from_feasible=True)
        return self._program.value if outcome is Outcome.OPTIMAL else np.inf

    @cached_property
    def _program(self) -> LinearProgram:
        return LinearProgram(self._rows[self._rows.shape[1] :], -self.room[0], self.room[1])


def _seen_from_centre(covariance: Array, room: Array) -> Mask:
    """The bounds that a ray along some row of the covariance meets clearly before any other."""
    seen, rays = np.zeros(room.shape, dtype=bool), np.arange(len(covariance))
    for sign in (1, -1):
        speeds = covariance * (sign / room[1])
        np.maximum(speeds, covariance * (-sign / room[0]), out=speeds)
        first = speeds.argmax(axis=1)
        fastest, speeds[rays, first] = speeds[rays, first], 0
        is_clear = fastest > speeds.max(axis=1) * (1 + _MARGIN)
        seen[(sign * covariance[rays, first] > 0)[is_clear] * 1, first[is_clear]] = True
    return seen
