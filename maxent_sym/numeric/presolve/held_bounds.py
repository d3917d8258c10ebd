"""Which bounds can be left, among those that one point of a region meets.

The directions from the point form a cone, so one linear program can leave many bounds at once
(Freund, Roundy and Todd, 1985), and no right-hand side enters it. But some bounds can be left only
by 1e-15 of what others are. Once a bound is known to be left, it can be ignored, since any multiple
of that direction may be added. So such quantities are eliminated exactly, and what remains is
scaled afresh and tried again, until nothing more can be left.
"""

import numpy as np
from scipy import sparse

from ...core.arrays import Mask
from ...core.linear_program import SMALLEST_COEFFICIENT
from ..lp.diagnosis import leave_bounds
from ..lp.scaling import balancing_exponents
from ..lp.system import System
from .elimination import Numbers, Rows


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
