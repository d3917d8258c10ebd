"""What a system's constraints imply: a conflict, or an open direction."""

import math
from itertools import compress

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Mask
from ...core.balances import exchanges_in, metabolite_balances
from ...core.linear_program import TOLERANCE, LinearProgram, Outcome
from ...core.scalars import is_rounded
from ...errors import ConvergenceError, InfeasibleError, UnboundedError, listing
from .system import Side, System

FORGIVEN = 1e-7
"""Bounds that conflict by less than this share of their size were meant to agree. It is the
tolerance of the solvers that such bounds are copied from."""

# A direction may be this long, and a step of this size is no artefact of the solver's tolerance.
_REACH, _CLEAR_STEP = 1e4, 1e-3
# On a badly scaled model, another solver's optimum may pass the true one by this share of it.
_OVERSHOT = 3e-5
_CUSTOMARY_BOUND = 1000


def feasible_point(system: System) -> tuple[System, Array]:
    """The system, widened if its bounds conflict by rounding alone, and a vertex of that."""
    program = LinearProgram(system.matrix, system.lower, system.upper)
    feasible, _ = maximise_forgiving(system, program, np.zeros(len(system.names)))
    return feasible, program.point


def maximise_forgiving(
    system: System, program: LinearProgram, costs: Array
) -> tuple[System, Outcome]:
    """Solve a program that has the system's bounds, widening them if that is all that it needs."""
    try:
        if (outcome := program.maximise(costs)) is not Outcome.INFEASIBLE:
            return system, outcome
    except ConvergenceError:  # HiGHS may not tell a region that is barely empty.
        _require_no_overshoot(system)
        raise
    error = conflict(system, program)
    if not error.is_firm:
        _require_no_overshoot(system)
    for share in (TOLERANCE, FORGIVEN / 10, FORGIVEN) if not error.is_firm else ():
        widened = system.widened(share)
        program.rebound(widened.lower, widened.upper)
        if (outcome := program.maximise(costs)) is not Outcome.INFEASIBLE:
            return widened, outcome
        error = conflict(widened, program)
    raise error


def _require_no_overshoot(system: System) -> None:
    """Refuse bounds with many digits that ask for a little more than there is, and than we forgive.

    On a badly scaled model, widening all the others could make room, but only in name.
    """
    ends, sides = {-1: system.lower.copy(), +1: system.upper.copy()}, []
    for sign, sources in system.sources.items():
        for quantity, row in sources.items():
            if not row.is_firm and (is_rounded(row.lower) or is_rounded(row.upper)):
                sides.append(Side(quantity, sign))
    if not sides:
        return
    count, (quantities, signs) = len(system.names), np.transpose(sides)
    levels = np.array([ends[sign][quantity] for quantity, sign in sides])
    for quantity, sign in sides:
        ends[sign][quantity] = sign * np.inf
    # The share is a last variable, and each such bound a last row.
    forms = sparse.vstack([sparse.eye_array(count), system.matrix], format="csr")[quantities]
    give = sparse.csr_array(-(signs * np.abs(levels))[:, None])
    lower, upper = (
        np.concatenate([np.insert(ends[sign], count, own), np.where(signs == sign, levels, far)])
        for sign, own, far in ((-1, 0, -np.inf), (+1, 1, np.inf))
    )
    matrix = sparse.block_array([[system.matrix, None], [forms, give]])
    program = LinearProgram(matrix, lower, upper)
    try:
        share = program.optimum(np.append(np.zeros(count), -1))[-1]
    except ConvergenceError:  # Other bounds are at fault.
        return
    prices = np.abs(program.prices[-len(sides) :])
    if FORGIVEN * (1 + prices.sum()) < share <= _OVERSHOT:
        binding = compress(sides, prices * np.abs(levels) > TOLERANCE)
        names = listing((str(system.bounded_at(side)) for side in binding), "; ", most=5)
        raise InfeasibleError(
            f"The region is empty, unless these give way by {share:.2g} of their bounds: {names}. "
            f"That looks like another solver's rounding, but only {FORGIVEN:g} is forgiven. Relax "
            "the bound that you copied, as with fraction=0.9999 in cobra's "
            "fix_objective_as_constraint."
        ) from None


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
    return InfeasibleError.conflict(held)


def require_no_ray(system: System) -> None:
    """Refuse a system in which some bound can be left behind for ever."""
    has_lower, has_upper = np.isfinite(system.lower), np.isfinite(system.upper)
    if not (has_lower & has_upper)[: len(system.names)].all():
        direction, leaves = leave_bounds(system.matrix, has_lower, has_upper)
        if leaves.any():
            raise unbounded(system, direction)


def leave_bounds(matrix: sparse.csr_array, at_lower: Mask, at_upper: Mask) -> tuple[Array, Mask]:
    """A direction that clearly leaves as many of the marked bounds as it can, and which those are.

    The marks are on the columns and then the rows.
    """
    height, width = matrix.shape
    one_sided = np.flatnonzero(at_lower != at_upper)
    signs = np.where(at_lower[one_sided], 1.0, -1.0)
    # Each such quantity is a step of up to one off its bound, plus a remainder on the same side.
    steps = sparse.hstack([matrix, -sparse.eye_array(height)], format="csc")[:, one_sided]
    reach = np.where(np.arange(width + height) < width, _REACH, np.inf)
    program = LinearProgram(
        sparse.hstack([steps, matrix]),
        np.concatenate([np.minimum(signs, 0), np.where(at_lower, 0, -reach)]),
        np.concatenate([np.maximum(signs, 0), np.where(at_upper, 0, reach)]),
    )
    solution = program.optimum(np.concatenate([signs, np.zeros(width)]))
    taken = np.zeros(width + height)
    taken[one_sided] = solution[: len(one_sided)]
    return solution[len(one_sided) :] + taken[:width], np.abs(taken) > _CLEAR_STEP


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
    moving = {name: step for name, step in zip(system.names, steps, strict=True) if step}
    balances = metabolite_balances(system.rows)
    reactions = {name for row in balances for name in row.terms}
    if not (fluxes := [name for name in moving if name in reactions]):
        return UnboundedError.along(moving)
    exchanges = exchanges_in(balances)
    ends = np.abs(np.array([system.lower, system.upper]) * system.units)[:, : len(direction)]
    cap = math.ceil(ends.max(where=np.isfinite(ends), initial=_CUSTOMARY_BOUND))
    return UnboundedError(
        f"The region is unbounded: {listing(sorted(fluxes, key=exchanges.__contains__), most=5)} "
        f"form cycles{'' if exchanges.isdisjoint(fluxes) else ', or paths between exchanges,'} "
        "that no bound holds back. This line bounds them all:\n"
        f"    for r in model.reactions: r.bounds = max(r.lower_bound, -{cap}), "
        f"min(r.upper_bound, {cap})"
    )
