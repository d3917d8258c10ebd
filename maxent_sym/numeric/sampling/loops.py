"""Each draw less its internal cycles: CycleFreeFlux (Desouki et al., Bioinformatics 31:2159, 2015).

The sum of absolute fluxes is minimised at unchanged exchanges and growth, while no flux grows or
turns round. Only the reactions of cycles can change, and they fall into small independent blocks,
each of which is a tiny linear program for each draw. A call to a library would cost more than that.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Array, Indices
from ...core.compiling import compiler
from ...core.problem import Problem
from ...errors import ConvergenceError
from ..lp.system import System
from .removable import removable_cycles

_TINY, _CANCELLED = 1e-9, 1e-12
_PIVOTS_PER_ROW = 50

_compiled = compiler()


def remove_loops(
    problem: Problem, draws: Callable[[Sequence[str]], Array]
) -> tuple[list[str], Array]:
    """The fluxes that cycles can change, and their new values by [chain, draw, flux]."""
    region, system = problem.region, System.of(problem.region)
    cycles = removable_cycles(problem)
    changes = {name: row for name in region.names if (row := cycles.restate({name: Fraction(1)}))}
    names, axes = list(changes), {column: k for k, column in enumerate(cycles.free)}
    if not names:
        return [], np.zeros(0)
    basis = np.zeros((len(names), len(axes)))
    for line, change in zip(basis, changes.values(), strict=True):
        line[[axes[column] for column in change]] = [*map(float, change.values())]
    # The other constraints on those fluxes must hold too.
    limits = [row for row in system.rows if not row.is_equality and changes.keys() & row.terms]
    involved = list(dict.fromkeys([*names, *(name for row in limits for name in row.terms)]))
    weights = np.array([[float(row.terms.get(name, 0)) for name in involved] for row in limits])
    weights = np.vstack([np.eye(len(names), len(involved)), weights.reshape(-1, len(involved))])
    shape = (values := draws(involved)).shape[:2]
    levels = values.reshape(-1, len(involved)) @ weights.T
    places = [region.names.index(name) for name in names]
    own = np.array([system.lower, system.upper])[:, places] * system.units[places]
    ends = np.hstack([own, np.reshape([row.interval for row in limits], (-1, 2)).T])
    lower, upper = np.minimum(ends[0] - levels, 0), np.maximum(ends[1] - levels, 0)
    fluxes, costs = levels[:, : len(names)], np.zeros_like(levels)
    lower[:, : len(names)] = np.maximum(lower[:, : len(names)], np.minimum(-fluxes, 0))
    upper[:, : len(names)] = np.minimum(upper[:, : len(names)], np.maximum(-fluxes, 0))
    costs[:, : len(names)] = np.sign(fluxes)

    matrix = weights[:, : len(names)] @ basis
    links = sparse.csr_array(matrix != 0, dtype=int)
    count, block_of = connected_components(links.T @ links, directed=False)
    for block in range(count):
        rows = np.flatnonzero(matrix[:, block_of == block].any(axis=1))
        table = matrix[np.ix_(rows, block_of == block)]
        units = np.abs(table).max(axis=1)
        given = (
            a[:, rows] * s for a, s in ((costs, units), (lower, 1 / units), (upper, 1 / units))
        )
        own_rows = np.searchsorted(
            rows, [names.index(region.names[j]) for j, k in axes.items() if block_of[k] == block]
        )
        moves = _minimise(table / units[:, None], own_rows, *map(np.ascontiguousarray, given))
        if np.isnan(moves).any():
            raise ConvergenceError("The cycles of a draw could not be removed. Bound them instead.")
        moved = levels[:, rows] + moves * units
        levels[:, rows] = np.where(np.abs(moved) > _CANCELLED * np.abs(levels[:, rows]), moved, 0)
    return names, levels[:, : len(names)].reshape(*shape, len(names))


@_compiled
def _minimise(table: Array, axes: Indices, costs: Array, lower: Array, upper: Array) -> Array:
    """For each draw, the q = table @ t within bounds that has the least cost, starting from zero.

    The simplex method with bounds, by Bland's rule. `axes` are the rows that are t itself.
    """
    result = np.full((len(costs), len(table)), np.nan)
    for draw in range(len(costs)):
        q, tableau, nonbasic = np.zeros(len(table)), table.copy(), axes.copy()
        for _ in range(_PIVOTS_PER_ROW * len(table)):
            column, sign = _entering(tableau, nonbasic, q, costs[draw], lower[draw], upper[draw])
            if column < 0:
                result[draw] = q
                break
            nonbasic[column] = _move(tableau[:, column] * sign, q, lower[draw], upper[draw])
            _pivot(tableau, nonbasic[column], column)
    return result


@_compiled
def _entering(
    tableau: Array, nonbasic: Indices, q: Array, costs: Array, lower: Array, upper: Array
) -> tuple[int, float]:
    """The column of the first variable whose move lowers the cost, and its direction; or -1."""
    for column in np.argsort(nonbasic):
        slope, own = 0.0, nonbasic[column]
        for row in range(len(q)):
            slope += costs[row] * tableau[row, column]
        if slope > _TINY and q[own] > lower[own]:
            return column, -1.0
        if slope < -_TINY and q[own] < upper[own]:
            return column, 1.0
    return -1, 0.0


@_compiled
def _move(rates: Array, q: Array, lower: Array, upper: Array) -> int:
    """Move q at some rates until a row reaches its bound, and return that row."""
    step, blocking, end = np.inf, -1, 0.0
    for row in range(len(q)):
        if abs(rates[row]) > _TINY:
            bound = upper[row] if rates[row] > 0 else lower[row]
            room = max((bound - q[row]) / rates[row], 0.0)
            if room < step:
                step, blocking, end = room, row, bound
    q += step * rates
    q[blocking] = end
    return blocking


@_compiled
def _pivot(tableau: Array, row: int, column: int) -> None:
    pivot_row = tableau[row].copy()
    for i in range(len(tableau)):
        share = tableau[i, column] / pivot_row[column]
        if share:
            for j in range(len(pivot_row)):
                tableau[i, j] -= share * pivot_row[j]
            tableau[i, column] = share
