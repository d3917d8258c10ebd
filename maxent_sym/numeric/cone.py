"""Which bounds can be left, among those that one point of a region meets.

The directions from the point form a cone, so one linear program can leave many bounds at once
(Freund, Roundy and Todd, 1985), and no right-hand side enters it. But some bounds can be left only
by 1e-15 of what others are. Once a bound is known to be left, it can be ignored, since any multiple
of that direction may be added. So such quantities are eliminated exactly, and what remains is
scaled afresh and tried again, until nothing more can be left.
"""

import numpy as np
from scipy import sparse

from ..arrays import Array, Mask
from ..lp import SMALLEST_COEFFICIENT, LinearProgram
from .elimination import Numbers, Rows
from .scaling import balancing_exponents
from .system import System

# A direction may be this long, and a step of this size is no artefact of the solver's tolerance.
_REACH, _CLEAR_STEP = 1e4, 1e-3


def held_bounds(system: System, at_lower: Mask, at_upper: Mask) -> Mask:
    """Of the quantities that are marked as at a bound, those that no direction moves."""
    _, leaves = leave_bounds(system.matrix, at_lower, at_upper)
    is_fixed, doubtful = at_lower & at_upper, (at_lower != at_upper) & ~leaves
    if not doubtful.any():
        return is_fixed
    rows, ignored = _balances(system, is_fixed), ~is_fixed & ~doubtful
    while ignored.any() or leaves.any():
        rows.project_out(np.flatnonzero(ignored).tolist())
        columns = np.flatnonzero(doubtful)
        matrix = _rescaled(rows, columns.tolist())
        zeros = np.ones(matrix.shape[0], dtype=bool)
        marks = (np.concatenate([ends[columns], zeros]) for ends in (at_lower, at_upper))
        leaves = leave_bounds(matrix, *marks)[1][: len(columns)] if len(columns) else doubtful
        ignored = np.zeros_like(doubtful)
        ignored[columns[leaves[: len(columns)]]] = True
        doubtful &= ~ignored
    return is_fixed | doubtful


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


def _balances(system: System, is_fixed: Mask) -> Rows:
    """The exact relations between the changes of the quantities that are not fixed."""
    numbers, fixed = Numbers(system.names), is_fixed.tolist()
    minus_one = numbers.row({system.names[0]: -1})[0]
    relations = (
        {j: a for j, a in (numbers.row(row.terms) | {own: minus_one}).items() if not fixed[j]}
        for own, row in enumerate(system.rows, len(system.names))
    )
    return Rows(relations, numbers)


def _rescaled(rows: Rows, columns: list[int]) -> sparse.csr_array:
    place, filled = {j: k for k, j in enumerate(columns)}, [r for r in rows.rows.values() if r]
    entries = sparse.coo_array(
        (
            np.array([float(a) for row in filled for a in row.values()]),
            (
                np.repeat(np.arange(len(filled)), [len(row) for row in filled]),
                np.array([place[j] for row in filled for j in row], dtype=int),
            ),
        ),
        shape=(len(filled), len(columns)),
    )
    units = np.exp2(np.round(balancing_exponents(entries)))
    scaled = entries.data * units[entries.col] / units[len(columns) + entries.row]
    entries.data = np.sign(scaled) * np.maximum(np.abs(scaled), 2 * SMALLEST_COEFFICIENT)
    return entries.tocsr()
