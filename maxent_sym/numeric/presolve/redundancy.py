"""Bounds that the others imply. EP would count each as evidence of its own."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ...core.arrays import Array, Indices, Mask
from ...core.linear_program import TOLERANCE, LinearProgram, Outcome
from .centre import Centre

# A bound that cuts off less than this share of its distance from the centre counts as redundant.
# Less would let the solver's noise decide, and make EP's answer jump between equal problems.
_SHALLOW = 1e-7
_MARGIN = 1e-4

_Bound = tuple[int, int]
"""A side, 0 for the lower and 1 for the upper, and a direction."""


@dataclass(frozen=True)
class Evidence:
    """What the linear programs found. Where it holds under other bounds too, it spares them.

    Attributes:
        sums: A redundant bound's outward normal, as a sum of all directions.
        corners: The sides and the directions that meet at a vertex beyond a necessary bound.
    """

    sums: dict[_Bound, Array] = field(default_factory=dict)
    corners: dict[_Bound, tuple[Indices, Indices]] = field(default_factory=dict)


def drop_redundant(
    lower: Array, upper: Array, centre: Centre, known: Evidence
) -> tuple[Array, Array, Array, Evidence]:
    """The bounds with each redundant one made infinite, at one linear program a doubtful bound.

    Also how far the region then reaches past each lower and each upper bound, which is nearly zero.
    """
    pruner = _Pruner(np.array([lower, upper]), centre, known)
    bounds, overshoot = np.array([lower, upper]), np.zeros((2, len(lower)))
    for side, place in pruner.doubtful:
        excess = pruner.drop_if_implied(side, place)
        overshoot[side, pruner.order[place]] = excess * pruner.widths[place]
    for side, infinity in enumerate((-np.inf, np.inf)):
        bounds[side, pruner.order[np.isinf(pruner.room[side])]] = infinity
    return bounds[0], bounds[1], overshoot, pruner.evidence


class _Pruner:
    """A bounded direction has a place in `order`, and is measured from the centre in its width.

    In those units every direction suits the solver's tolerances. `room` holds the bounds.
    """

    def __init__(self, bounds: Array, centre: Centre, known: Evidence) -> None:
        frame = centre.gaussian.frame
        self.order = np.concatenate([frame.axes, frame.others[centre.precisions[frame.others] > 0]])
        self._places = np.full(len(centre.point), -1)
        self._places[self.order] = np.arange(len(self.order))
        whitened = centre.gaussian.whitened(self.order)
        covariance = whitened @ whitened.T
        self.widths = widths = np.sqrt(np.diag(covariance))
        self._stated = ((bounds - centre.point) * [[-1], [1]])[:, self.order] / widths
        self._normals = frame.rows(self.order) * widths[: len(frame.axes)] / widths[:, None]
        # The polytope lies within the centre's ellipsoid, enlarged by about the number of bounds.
        self._radius = 2 * np.isfinite(self._stated).sum()
        self.room = room = np.where(self._stated > self._radius, np.inf, self._stated)
        is_seen = _seen_from_centre(covariance / np.outer(widths, widths), room)
        doubtful = np.argwhere(np.isfinite(room) & ~is_seen)
        self.doubtful = doubtful[np.argsort(-room[tuple(doubtful.T)], kind="stable")].tolist()
        rows = sparse.csr_array(self._normals[len(frame.axes) :])
        self._program = LinearProgram(rows, -room[0], room[1])
        self.evidence = Evidence(dict(known.sums), dict(known.corners))

    def drop_if_implied(self, side: int, place: int) -> float:
        """Returns how far the region reaches past the bound if it is dropped, and otherwise 0."""
        limit = self.room[side, place]
        self.room[side, place] = limit * (1 + _MARGIN)
        reach = (
            self._by_sum(side, place) or self._by_corner(side, place) or self._solve(side, place)
        )
        is_implied = reach <= limit * (1 + _SHALLOW)
        self.room[side, place] = np.inf if is_implied else limit
        return max(reach - limit, 0) if is_implied else 0

    def _by_sum(self, side: int, place: int) -> float | None:
        """A reach that the region keeps within, by weak duality, if that settles the matter."""
        if (known := self.evidence.sums.get((side, self.order[place]))) is None:
            return None
        weights, limit = (
            known[self.order] * self.widths / self.widths[place],
            self._stated[side, place],
        )
        used = np.flatnonzero(weights)
        miss = np.abs(
            weights[used] @ self._normals[used] - (2 * side - 1) * self._normals[place]
        ).sum()
        sizes, bounds = np.abs(weights[used]), ((weights[used] > 0) * 1, used)
        # Bounds that the region never touches can all go together, so those may prove each other.
        if sizes @ self._stated[bounds] + self._radius * miss < limit * (1 - _MARGIN):
            return limit
        reach = float(sizes @ self.room[bounds])
        return reach if reach + self._radius * miss <= limit * (1 + _SHALLOW / 10) else None

    def _by_corner(self, side: int, place: int) -> float | None:
        """A reach well past the bound, if the same bounds still meet at a vertex there."""
        if (known := self.evidence.corners.get((side, self.order[place]))) is None:
            return None
        sides, places = known[0], self._places[known[1]]
        levels = self.room[sides, places] * (2 * sides - 1)
        if places.min() < 0 or not np.isfinite(levels).all():
            return None
        *_, vertex, failure = lapack.dgesv(self._normals[places], levels)
        values = self._normals @ vertex * [[-1], [1]]
        is_inside = not failure and (values <= self.room + TOLERANCE).all()
        is_past = values[side, place] > self._stated[side, place] * (1 + 10 * _SHALLOW)
        return values[side, place] if is_inside and is_past else None

    def _solve(self, side: int, place: int) -> float:
        program, key = self._program, (side, self.order[place])
        program.rebound(-self.room[0], self.room[1])
        costs = (2 * side - 1) * self._normals[place]
        if program.maximise(costs, from_feasible=True) is not Outcome.OPTIMAL:
            return np.inf
        if program.value > self._stated[side, place] * (1 + _SHALLOW):
            tight = program.nonbasic
            sides = (self._normals[tight] @ program.point > 0) * 1
            self.evidence.corners[key] = sides, self.order[tight]
        else:
            prices, weights = program.prices, np.zeros(len(self._places))
            weights[self.order] = np.where(abs(prices) > TOLERANCE, prices, 0) / self.widths
            self.evidence.sums[key] = weights * self.widths[place]
        return program.value


def _seen_from_centre(correlations: Array, room: Array) -> Mask:
    """The bounds that some ray from the centre meets clearly before any other."""
    seen = np.zeros(room.size, dtype=bool)
    speeds = np.hstack([-correlations / room[0], correlations / room[1]])
    for aimed in (speeds, -speeds):
        rivals = aimed * (1 + _MARGIN) >= aimed.max(axis=1, keepdims=True)
        seen[aimed.argmax(axis=1)[rivals.sum(axis=1) == 1]] = True
    return seen.reshape(room.shape)
