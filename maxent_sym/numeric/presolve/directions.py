"""Quantities that are parallel within the affine hull, merged into one direction each.

A linear pathway repeats one bound many times, and EP would count every copy.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Indices
from ...core.linear import Constraint, LinearForm
from ..lp.system import Side, System
from .elimination import CONSTANT, Elimination, Row

_Key = tuple[tuple[int, float], ...]

# Rounding must not decide which of two equal coefficients leads.
_NEARLY = 0.9990234375


@dataclass(frozen=True)
class Directions:
    """The distinct directions y = matrix @ t, where t are the free variables and y begins with t.

    Quantity q is `offset[q] + factor[q] * y[index[q]]` in the user's units. The quantities are a
    system's, followed by the objective; a fixed one has the factor 0 and the last index, which is
    a direction that is always zero.
    """

    matrix: sparse.csr_array
    index: Indices
    factor: Array
    offset: Array
    elimination: Elimination
    objective: LinearForm

    @classmethod
    def of(cls, system: System, elimination: Elimination, objective: LinearForm) -> "Directions":
        """Group the variables, the rows and the objective."""

        def is_open(row: Constraint) -> bool:
            return not (row.is_equality and elimination.consistent)

        position = {column: j for j, column in enumerate(elimination.free)}
        distinct: list[_Key] = [((j, 1.0),) for j in range(len(position))]
        keys = {key: j for j, key in enumerate(distinct)}
        rows: list[Row] = [elimination.restate({name: 1}) for name in system.names]
        rows += [
            elimination.restate(row.terms) if is_open(row) else {CONSTANT: row.upper}
            for row in system.rows
        ]
        rows.append(elimination.restate(objective.terms))
        index, factor = np.full(len(rows), -1), np.zeros(len(rows))
        offset = np.array([float(row.pop(CONSTANT, 0)) for row in rows])
        offset[-1] += float(objective.constant)
        for quantity, row in enumerate(rows):
            if row:
                columns = sorted(row)
                least = max(abs(float(a)) for a in row.values()) * _NEARLY
                lead = next(row[j] for j in columns if abs(float(row[j])) >= least)
                key = tuple((position[j], float(row[j] / lead)) for j in columns)
                likeness = _blurred(key) if elimination.numbers.has_rounded else key
                index[quantity] = keys.setdefault(likeness, len(keys))
                factor[quantity] = float(lead)
                distinct += [key] * (len(keys) - len(distinct))
        index[index < 0] = len(keys)
        return cls(
            _matrix([*distinct, ()], len(position)), index, factor, offset, elimination, objective
        )

    @property
    def dimension(self) -> int:
        """The number of free variables."""
        return self.matrix.shape[1]

    def bounds(self, system: System) -> tuple[Array, Array]:
        """The tightest lower and upper bound on each direction."""
        varying, ends = self._ends(system)
        lower, upper = np.full((2, self.matrix.shape[0]), [[-np.inf], [np.inf]])
        np.maximum.at(lower, self.index[varying], ends.min(axis=0))
        np.minimum.at(upper, self.index[varying], ends.max(axis=0))
        return lower, upper

    def tightest(self, system: System) -> list[Side]:
        """The stated bounds that `bounds` come from."""
        (varying, ends), (lower, upper) = self._ends(system), self.bounds(system)
        index = self.index[varying]
        is_tightest = np.isfinite(ends) & ((ends == lower[index]) | (ends == upper[index]))
        sides = {
            (index[k], ends[side, k]): Side(int(varying[k]), 2 * int(side) - 1)
            for side, k in zip(*np.nonzero(is_tightest), strict=True)
        }
        return list(sides.values())

    def values(self, point: Array) -> Array:
        """Every quantity, given every direction along the last axis."""
        return self.offset + self.factor * point[..., self.index]

    def tilt(self, form: LinearForm) -> Array:
        """A form's coefficient on each direction. The objective has a direction to itself."""
        coefficients = np.zeros(self.matrix.shape[0])
        if form == self.objective:
            coefficients[self.index[-1]] = self.factor[-1]
            return coefficients
        columns = [self.elimination.numbers.columns[name] for name in form.terms]
        weights = np.array([*map(float, form.terms.values())]) * self.factor[columns]
        np.add.at(coefficients, self.index[columns], weights)
        return coefficients

    def _ends(self, system: System) -> tuple[Indices, Array]:
        """The quantities that vary, and their two bounds as values of their directions."""
        varying = np.flatnonzero(self.factor[:-1])
        ends = np.array([system.lower, system.upper])[:, varying] * system.units[varying]
        return varying, (ends - self.offset[varying]) / self.factor[varying]


def _blurred(key: _Key) -> _Key:
    """Directions that agree in the 12 digits to which rounded coefficients are trusted are one."""
    return tuple((column, float(f"{value:.11e}")) for column, value in key)


def _matrix(keys: Sequence[_Key], width: int) -> sparse.csr_array:
    values = np.array([value for key in keys for _, value in key], dtype=float)
    columns = np.array([column for key in keys for column, _ in key], dtype=np.int32)
    starts = np.cumsum([0, *map(len, keys)], dtype=np.int32)
    return sparse.csr_array((values, columns, starts), shape=(len(keys), width))
