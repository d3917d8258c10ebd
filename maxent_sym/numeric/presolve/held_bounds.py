"""Which bounds can be left, among those that one point of a region meets.

The directions from the point form a cone, so one linear program can leave many bounds at once
(Freund, Roundy and Todd, 1985), and no right-hand side enters it. But some bounds can be left only
by 1e-15 of what others are. Once a bound is known to be left, it can be ignored, since any multiple
of that direction may be added. So such quantities are eliminated exactly, and what remains is
scaled afresh and tried again, until nothing more can be left.
"""

from itertools import compress

import numpy as np
from flint import fmpq
from scipy import sparse

from ...core.arrays import Mask
from ...core.linear_program import SMALLEST_COEFFICIENT
from ..lp.diagnosis import leave_bounds
from ..lp.scaling import balancing_exponents
from ..lp.system import System
from .elimination import Numbers, Rows


def held_bounds(system: System, at_lower: Mask, at_upper: Mask) -> Mask:
    """Of the quantities that are marked as at a bound, those that no direction moves."""
    is_blocked = _blocked(system.matrix, at_lower, at_upper)
    at_lower, at_upper = at_lower | is_blocked, at_upper | is_blocked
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


def _blocked(matrix: sparse.csr_array, at_lower: Mask, at_upper: Mask) -> Mask:
    """The marked quantities that signs alone hold: each term of a zero sum must be offset."""
    sums = sparse.hstack([matrix, -sparse.eye_array(matrix.shape[0])], format="coo")
    row, quantity, is_positive = sums.row, sums.col, sums.data > 0
    cannot_fall, cannot_rise = at_lower.copy(), at_upper.copy()
    while len(row):
        adds = ~np.where(is_positive, cannot_rise[quantity], cannot_fall[quantity])
        takes = ~np.where(is_positive, cannot_fall[quantity], cannot_rise[quantity])
        in_vain = adds & (np.bincount(row, takes)[row] == takes)
        for_nothing = takes & (np.bincount(row, adds)[row] == adds)
        if not (in_vain | for_nothing).any():
            break
        cannot_rise[quantity[np.where(is_positive, in_vain, for_nothing)]] = True
        cannot_fall[quantity[np.where(is_positive, for_nothing, in_vain)]] = True
        row, quantity, is_positive = (a[adds | takes] for a in (row, quantity, is_positive))
    return cannot_fall & cannot_rise & (at_lower | at_upper)


def _balances(system: System, is_fixed: Mask) -> Rows:
    """The exact relations between the changes of the quantities that are not fixed."""
    numbers, moving = Numbers(system.names), set(compress(system.names, ~is_fixed))
    relations = (
        numbers.row({name: a for name, a in row.terms.items() if name in moving})
        | ({} if is_fixed[own] else {own: fmpq(-1)})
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
