"""A polytope in floating point, scaled for solvers that have absolute tolerances."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.arrays import Array
from ...core.linear import Constraint, LinearForm
from ...core.linear_program import SMALLEST_COEFFICIENT
from ...core.region import Region
from ...errors import InputError
from .scaling import find_units

_BALANCED, _DAMPING = 1e-11, 1e-4


_Sources = dict[int, dict[int, Constraint]]
"""By sign and quantity, the constraint that sets each finite bound."""


class Side(NamedTuple):
    """The lower (sign -1) or upper (sign +1) bound of one of a system's quantities."""

    quantity: int
    sign: int


@dataclass(frozen=True)
class System:
    """`lower <= (x, matrix @ x) <= upper`: the quantities are the variables, then the rows.

    A quantity's value in the user's terms is its value here times its entry in `units`.
    """

    names: tuple[str, ...]
    rows: tuple[Constraint, ...]
    matrix: sparse.csr_array
    units: Array
    lower: Array
    upper: Array
    sources: _Sources

    @classmethod
    def of(cls, region: Region) -> "System":
        """Constraints on one variable become bounds, and the rest become rows."""
        if region not in _systems:
            _systems[region] = cls._built(region)
        return _systems[region]

    @classmethod
    def _built(cls, region: Region) -> "System":
        rows = _rows(region)
        column = {name: j for j, name in enumerate(region.names)}
        matrix = sparse.csr_array(
            (
                [float(value) for row in rows for value in row.terms.values()],
                np.array([column[name] for row in rows for name in row.terms], dtype=np.int32),
                np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32),
            ),
            shape=(len(rows), len(column)),
        )
        matrix.sort_indices()  # scipy would do it later, in place, while threads share the matrix.
        lower, upper, sources = _bounds(region, rows)
        units = find_units(matrix, lower, upper)
        entries = matrix.tocoo(copy=False)
        matrix.data *= units[entries.col] / units[len(column) + entries.row]
        if (tiny := np.abs(matrix.data) <= SMALLEST_COEFFICIENT).any():
            raise InputError(
                f"The coefficients in {rows[entries.row[tiny.argmax()]]} span too many orders of "
                "magnitude for a floating-point solver. Drop the least."
            )
        return cls(region.names, rows, matrix, units, lower / units, upper / units, sources)

    def moved(self, region: Region) -> "System":
        """The system of another polytope. It keeps this one's matrix if only bounds differ."""
        rows = _rows(region)
        if region.names != self.names or [r.terms for r in rows] != [r.terms for r in self.rows]:
            return System.of(region)
        lower, upper, sources = _bounds(region, rows)
        units = self.units
        return replace(self, rows=rows, lower=lower / units, upper=upper / units, sources=sources)

    def costs(self, form: LinearForm) -> Array:
        """A form's coefficients on the scaled variables, with a largest size of one."""
        costs = np.array([float(form.terms.get(name, 0)) for name in self.names])
        costs *= self.units[: len(self.names)]
        return costs / (np.abs(costs).max() or 1)

    def quantities(self, x: Array) -> Array:
        """The variables and the rows at a point."""
        return np.concatenate([x, self.matrix @ x])

    def sizes(self, x: Array) -> Array:
        """What each quantity's rounding is relative to: its unit, and the terms that it sums."""
        return 1 + np.concatenate([np.abs(x), self._magnitudes @ np.abs(x)])

    def widened(self, share: float) -> "System":
        """The system with room for rounding in each bound, but for balances and firm ones."""
        is_soft = (np.arange(len(self.lower)) < len(self.names)) | (self.lower != self.upper)
        ends = {-1: self.lower.copy(), +1: self.upper.copy()}
        for sign, bounds in ends.items():
            soft = [q for q, row in self.sources[sign].items() if is_soft[q] and not row.is_firm]
            bounds[soft] += sign * share * (1 + np.abs(bounds[soft]))
        return replace(self, lower=ends[-1], upper=ends[+1])

    def unscaled(self, x: Array) -> Array:
        """A point in the user's terms, within the variables' bounds."""
        count = len(self.names)
        return np.clip(x, self.lower[:count], self.upper[:count]) * self.units[:count] + 0.0

    def balanced(self, point: Array) -> Array:
        """A point in the user's terms, nudged so that each equality holds relative to its size.

        Beside a cycle of 1e6, rounding alone can unbalance a metabolite whose fluxes are 1e-3.
        """
        count = len(self.names)
        x, is_equality = point / self.units[:count], self.lower[count:] == self.upper[count:]
        sizes = self._magnitudes @ np.abs(x)
        weights = np.divide(is_equality, sizes, out=np.zeros_like(sizes), where=sizes > 0)
        errors = weights * (np.where(is_equality, self.lower[count:], 0) - self.matrix @ x)
        if np.abs(errors).max(initial=0) > _BALANCED:
            room = np.minimum.reduce([np.abs(x), x - self.lower[:count], self.upper[:count] - x])
            scaled = sparse.diags_array(weights) @ self.matrix @ sparse.diags_array(room)
            normal = sparse.csc_array(
                scaled @ scaled.T + _DAMPING**2 * sparse.eye_array(len(errors))
            )
            x = x + room * (splu(normal, "MMD_AT_PLUS_A", 0).solve(errors) @ scaled)
        return self.unscaled(x)

    @cached_property
    def _magnitudes(self) -> sparse.csr_array:
        return abs(self.matrix)

    def bounded_at(self, side: Side) -> Constraint:
        """One bound of a quantity, exactly as it was stated."""
        row = self.sources[side.sign][side.quantity]
        is_flipped = len(row.terms) == 1 and next(iter(row.terms.values())) < 0
        if (side.sign > 0) != is_flipped:
            return replace(row, lower=None, label=str(row))
        return replace(row, upper=None, label=str(row))

    def held_at(self, side: Side) -> Constraint:
        """The equality that holds a quantity at one of its bounds."""
        if (row := self.sources[side.sign][side.quantity]).is_equality and row.label:
            return row
        row = self.bounded_at(side)
        level = row.upper if row.lower is None else row.lower
        return replace(row, lower=level, upper=level)


# The warnings about a model and its presolve all start from its system.
_systems: WeakKeyDictionary[Region, System] = WeakKeyDictionary()


def _rows(region: Region) -> tuple[Constraint, ...]:
    return tuple(row for row in region.rows if len(row.terms) != 1)


def _bounds(region: Region, rows: tuple[Constraint, ...]) -> tuple[Array, Array, _Sources]:
    column = {name: j for j, name in enumerate(region.names)}
    singles = ((column[next(iter(r.terms))], r) for r in region.rows if len(r.terms) == 1)
    count = len(column) + len(rows)
    lower, upper = [-np.inf] * count, [np.inf] * count
    sources: _Sources = {-1: {}, +1: {}}
    for quantity, row in chain(singles, enumerate(rows, len(column))):
        low, high = row.interval
        if low > lower[quantity]:
            lower[quantity], sources[-1][quantity] = low, row
        if high < upper[quantity]:
            upper[quantity], sources[+1][quantity] = high, row
    return np.array(lower), np.array(upper), sources
