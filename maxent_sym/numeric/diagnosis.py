"""What a system's constraints imply: a conflict, an open direction, or more equalities."""

import numpy as np
from scipy import sparse

from ..distribution import Array, Mask
from ..errors import InfeasibleError, UnboundedError
from .lp import TOLERANCE, LinearProgram, Outcome
from .system import Side, System


def feasible_point(system: System) -> Array:
    """A vertex, if the system has any point."""
    program = LinearProgram(system.matrix, system.lower, system.upper)
    if program.maximise(np.zeros(len(system.names))) is not Outcome.OPTIMAL:
        raise conflict(system, program)
    return program.point


def conflict(system: System, program: LinearProgram) -> InfeasibleError:
    """Name the bounds whose weighted sum is absurd (Farkas's lemma), after a failed solve."""
    if len(crossed := np.flatnonzero(system.lower > system.upper)):
        sides = [Side(int(crossed[0]), sign) for sign in (-1, +1)]
    else:
        weights = program.certificate()
        used = np.flatnonzero(np.abs(weights) > TOLERANCE * np.abs(weights).max())
        sides = [Side(quantity, int(np.sign(weights[quantity]))) for quantity in used.tolist()]
    held = [system.held_at(side) for side in sides if side.quantity in system.sources[side.sign]]
    # A network has thousands of balances and signs, and they are seldom at fault.
    held.sort(key=lambda row: not row.lower)
    return InfeasibleError.conflict(dict.fromkeys(map(str, held)))


def require_no_ray(system: System) -> None:
    """Refuse a system in which some bound can be left behind for ever."""
    has_lower, has_upper = np.isfinite(system.lower), np.isfinite(system.upper)
    if not (has_lower & has_upper)[: len(system.names)].all():
        direction, leaves = _leave_bounds(system, has_lower, has_upper)
        if leaves.any():
            raise unbounded(system, direction)


def require_maximum(system: System, costs: Array) -> None:
    """Refuse an objective that grows without end, and name the direction."""
    reach = np.where(np.arange(len(system.lower)) < len(system.names), 1, np.inf)
    lower = np.where(np.isfinite(system.lower), 0, -reach)
    upper = np.where(np.isfinite(system.upper), 0, reach)
    direction = LinearProgram(system.matrix, lower, upper).optimum(costs)
    if costs @ direction > TOLERANCE:
        raise unbounded(system, direction)


def unbounded(system: System, direction: Array) -> UnboundedError:
    """The error for an open direction of the scaled variables."""
    visible = np.where(np.abs(direction) > TOLERANCE * np.abs(direction).max(), direction, 0)
    steps = visible * system.units[: len(direction)]
    return UnboundedError.along(dict(zip(system.names, steps, strict=True)))


def implied_equalities(system: System, point: Array, tolerance: float) -> list[Side]:
    """The bounds that every point meets: those that `point` meets and no direction leaves."""
    values = system.quantities(point)
    margin = tolerance * (1 + np.concatenate([np.abs(point), abs(system.matrix) @ np.abs(point)]))
    below, above = values - system.lower, system.upper - values
    is_fixed = system.lower >= system.upper
    at_lower = is_fixed | ((below <= margin) & (below <= above))
    at_upper = is_fixed | ((above <= margin) & (above < below))
    _, leaves = _leave_bounds(system, at_lower, at_upper)
    held = np.flatnonzero((at_lower | at_upper) & ~leaves).tolist()
    return [Side(quantity, -1 if at_lower[quantity] else +1) for quantity in held]


def _leave_bounds(system: System, at_lower: Mask, at_upper: Mask) -> tuple[Array, Mask]:
    """A direction that leaves as many of the marked bounds as can be left, and which those are.

    The directions form a cone, so one linear program can leave them all by a whole unit at once
    (Freund, Roundy and Todd, 1985). No right-hand side enters it, however small or large.
    """
    height, width = system.matrix.shape
    one_sided = np.flatnonzero(at_lower != at_upper)
    signs = np.where(at_lower[one_sided], 1.0, -1.0)
    # Each such quantity is a unit step off its bound plus a remainder that stays on its side.
    steps = sparse.hstack([system.matrix, -sparse.eye_array(height)], format="csc")[:, one_sided]
    lower, upper = np.where(at_lower, 0, -np.inf), np.where(at_upper, 0, np.inf)
    program = LinearProgram(
        sparse.hstack([steps, system.matrix]),
        np.concatenate([np.minimum(signs, 0), lower]),
        np.concatenate([np.maximum(signs, 0), upper]),
    )
    solution = program.optimum(np.concatenate([signs, np.zeros(width)]))
    taken = np.zeros(width + height)
    taken[one_sided] = solution[: len(one_sided)]
    return solution[len(one_sided) :] + taken[:width], np.abs(taken) > 0.5
