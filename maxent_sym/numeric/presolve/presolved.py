"""From a polytope to a region of full dimension with one interval for each distinct direction."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from ...core.arrays import Array, Mask
from ...core.problem import Problem
from ...core.progress import working
from ...core.region import Region
from ...errors import ConvergenceError, TooLargeError
from ..gaussian import Frame
from ..lp.diagnosis import require_no_ray, unbounded
from ..lp.system import System
from ..threads import blas_threads
from .affine_hull import Hull, candidate_hulls
from .centre import Centre, find_centre
from .directions import Directions
from .redundancy import Sums, drop_redundant

MOST_ENTRIES = 400_000_000
"""Of the dense matrices that EP works with, each of which then takes 3 GB."""

MOST_DIRECTIONS_TO_PRUNE = 2000
"""Past this, the search for redundant bounds would take longer than EP itself."""

_NOTICEABLE = 0.01
_STEPS_TO_MOVE = 60
# A region that has shrunk more than this in one move may have lost a dimension.
_COLLAPSING = 1e-3
_FAITHFUL = 1e-12


@dataclass(frozen=True)
class Presolved:
    """`lower <= y <= upper` over the directions y. A region that is one point has no centre.

    `overshoot` says how far it reaches past the lower and upper bounds that were dropped.
    `stated_centre` is the centre before any was, and `sums` are the reasons for them.
    """

    hull: Hull
    lower: Array
    upper: Array
    centre: Centre | None
    overshoot: Array
    stated_centre: Centre | None = None
    sums: Sums = field(default_factory=dict)

    @property
    def system(self) -> System:
        """The constraints as they were stated."""
        return self.hull.system

    @property
    def directions(self) -> Directions:
        """The distinct directions within the hull."""
        return self.hull.directions

    @cached_property
    def stated_bounds(self) -> Array:
        """The lower and upper bounds before any was dropped."""
        return np.array(self.directions.bounds(self.system))

    def tightened_near(self, point: Array) -> "Presolved | None":
        """The region with those dropped bounds restored that matter there, if any.

        One that only touched the region may cut it once it is `shifted`.
        """
        distances = (self.stated_bounds - point) * [[-1], [1]]
        matters = (self.overshoot > 0) & (self.overshoot > _NOTICEABLE * distances)
        matters |= np.isinf([self.lower, self.upper]) & (distances < 0)
        if not self.centre or not matters.any():
            return None
        lower, upper = np.where(matters, self.stated_bounds, [self.lower, self.upper])
        centre = self.centre.moved(lower, upper)
        return replace(
            self, lower=lower, upper=upper, centre=centre, overshoot=self.overshoot * ~matters
        )

    def shifted(self, region: Region) -> "Presolved | None":
        """The region under slightly different bounds, if it can keep its shape and its pruning."""
        if not (hull := self.hull.moved(region)):
            return None
        lower, upper = self.directions.bounds(hull.system)
        lower[np.isinf(self.lower)], upper[np.isinf(self.upper)] = -np.inf, np.inf
        if self.centre and not np.all((lower < self.centre.point) & (self.centre.point < upper)):
            return None
        return replace(self, hull=hull, lower=lower, upper=upper)

    def moved(self, region: Region) -> "Presolved | None":
        """The region under other bounds, pruned anew, if it clearly keeps its affine hull."""
        if not (before := self.stated_centre) or not (hull := self.hull.moved(region)):
            return None
        lower, upper = bounds = np.array(self.directions.bounds(hull.system))
        finite = np.isfinite(bounds)
        if (finite != np.isfinite(before.slacks)).any() or (lower >= upper).any():
            return None
        with blas_threads(self.directions.dimension), np.errstate(all="ignore"):
            try:
                if not _is_faithful(before, self.directions):
                    before = replace(before, frame=Frame.of(self.directions.matrix))
                centre = before.moved(lower, upper, _STEPS_TO_MOVE)
                if (centre.slacks / before.slacks)[finite].min() > _COLLAPSING:
                    return _pruned(hull, lower, upper, centre, self.sums)
            except (ConvergenceError, np.linalg.LinAlgError):
                pass
        return None


@working("Presolving")
def presolve(problem: Problem, previous: Presolved | None = None) -> Presolved:
    """Find the affine hull, merge parallel bounds and drop redundant ones.

    A `previous` region of the same objective lends all that still holds.
    """
    if previous and (moved := previous.moved(problem.region)):
        return moved
    system = System.of(problem.region)
    for hull in candidate_hulls(system, problem.objective, previous.hull if previous else None):
        require_no_ray(system)
        with suppress(ConvergenceError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            presolved = _within(hull)
            if hull.is_guessed:
                warnings.warn(
                    "The region is thinner than floating point can resolve, or empty by as little, "
                    'and is taken as flat. If it is meant to be thin, use method="exact".',
                    stacklevel=2,
                )
            return presolved
    raise ConvergenceError(
        "The region is thinner than floating point can resolve. Turn nearly equal bounds into "
        "equalities, or relax them."
    )


def _within(hull: Hull) -> Presolved:
    system, directions = hull.system, hull.directions
    lower, upper = directions.bounds(system)
    if not directions.dimension:
        return Presolved(hull, lower, upper, None, np.zeros((2, len(lower))))
    if directions.dimension * len(lower) > MOST_ENTRIES:
        raise TooLargeError(
            f"The region has {directions.dimension:,} dimensions and {len(lower):,} distinct "
            f"directions, whose product is past the limit of {MOST_ENTRIES:,}. Reduce the network."
        )
    _require_no_line(system, directions, np.isfinite(lower) | np.isfinite(upper))
    frame = Frame.of(directions.matrix)
    start = frame.spread(system.unscaled(hull.vertex)[directions.elimination.free])
    with blas_threads(directions.dimension):
        return _pruned(hull, lower, upper, find_centre(frame, lower, upper, start), {})


def _pruned(hull: Hull, lower: Array, upper: Array, centre: Centre, sums: Sums) -> Presolved:
    if len(lower) > MOST_DIRECTIONS_TO_PRUNE:
        return Presolved(hull, lower, upper, centre, np.zeros((2, len(lower))), centre)
    lower, upper, overshoot, sums = drop_redundant(lower, upper, centre, sums)
    return Presolved(hull, lower, upper, centre.moved(lower, upper), overshoot, centre, sums)


def _is_faithful(centre: Centre, directions: Directions) -> bool:
    """Whether its frame, which gathers the rounding of every swap, still spans the directions."""
    axes = centre.frame.axes
    values = centre.frame.spread(np.cos(axes) / np.sqrt(centre.precisions[axes]))
    free = values[: directions.dimension]
    errors = np.abs(directions.matrix @ free - values)
    return bool(np.all(errors <= _FAITHFUL * (abs(directions.matrix) @ np.abs(free))))


def _require_no_line(system: System, directions: Directions, is_bounded: Mask) -> None:
    loose = np.flatnonzero(~is_bounded[: directions.dimension])
    if not len(loose):
        return
    units = system.units[directions.elimination.free][loose]
    normals = directions.matrix[np.flatnonzero(is_bounded)][:, loose].toarray() * units
    normals = normals[normals.any(axis=1)]
    normals /= np.abs(normals).max(axis=1, keepdims=True, initial=0)
    lines = null_space(np.linalg.qr(normals, mode="r")) if len(normals) else np.eye(len(loose))
    if lines.size:
        along = directions.matrix[:, loose] @ (lines[:, 0] * units)
        steps = (directions.factor * along[directions.index])[: len(system.names)]
        raise unbounded(system, steps / system.units[: len(steps)])
