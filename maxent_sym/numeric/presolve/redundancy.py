"""Bounds that the others imply. EP would count each as evidence of its own."""

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Mask
from ...core.linear_program import LinearProgram, Outcome
from ..gaussian import Gaussian
from .centre import Centre

# A bound that cuts off less than this share of its distance from the centre counts as redundant.
# Less would let the solver's noise decide, and make EP's answer jump between equal problems.
_SHALLOW = 1e-7
_MARGIN = 1e-4


def drop_redundant(lower: Array, upper: Array, centre: Centre) -> tuple[Array, Array, Array]:
    """The bounds with each redundant one made infinite, at one linear program a doubtful bound.

    Also how far the region then reaches past each lower and each upper bound, which is nearly zero.
    """
    gaussian = Gaussian(centre.frame, centre.precisions)
    frame = gaussian.frame
    bounded = frame.others[centre.precisions[frame.others] > 0]
    order = np.concatenate([frame.axes, bounded])
    whitened = gaussian.whitened(order)
    covariance = whitened @ whitened.T
    # In units of its width about the centre, every direction suits the solver's tolerances.
    widths = np.sqrt(np.diag(covariance))
    room = np.array([centre.point - lower, upper - centre.point])[:, order] / widths
    normals = frame.rows(order) * widths[: len(frame.axes)] / widths[:, None]
    # The polytope lies within the centre's ellipsoid, enlarged by about the number of bounds.
    room[room > 2 * np.isfinite(room).sum()] = np.inf
    doubtful = np.isfinite(room) & ~_seen_from_centre(covariance / np.outer(widths, widths), room)

    program = LinearProgram(sparse.csr_array(normals[len(frame.axes) :]), -room[0], room[1])
    overshoot = np.zeros((2, len(lower)))
    sides, places = np.nonzero(doubtful)
    for k in np.argsort(-room[sides, places], kind="stable"):
        side, place = int(sides[k]), int(places[k])
        limit, sign = room[side, place], 2 * side - 1
        room[side, place] = limit * (1 + _MARGIN)
        program.bound(place, -room[0, place], room[1, place])
        outcome = program.maximise(sign * normals[place], from_feasible=True)
        is_implied = outcome is Outcome.OPTIMAL and program.value <= limit * (1 + _SHALLOW)
        if is_implied:
            overshoot[side, order[place]] = max(program.value - limit, 0) * widths[place]
        room[side, place] = np.inf if is_implied else limit
        program.bound(place, -room[0, place], room[1, place])
    lower, upper = lower.copy(), upper.copy()
    lower[order[np.isinf(room[0])]], upper[order[np.isinf(room[1])]] = -np.inf, np.inf
    return lower, upper, overshoot


def _seen_from_centre(correlations: Array, room: Array) -> Mask:
    """The bounds that some ray from the centre meets clearly before any other."""
    seen = np.zeros(room.size, dtype=bool)
    speeds = np.hstack([-correlations / room[0], correlations / room[1]])
    for aimed in (speeds, -speeds):
        second, first = np.partition(aimed, -2, axis=1)[:, -2:].T
        seen[aimed.argmax(axis=1)[second * (1 + _MARGIN) < first]] = True
    return seen.reshape(room.shape)
