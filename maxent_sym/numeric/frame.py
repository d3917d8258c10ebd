"""Some directions as coordinates, and the exchange of one for another."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..core.arrays import Array, Indices, Mask
from ..core.compiling import compiler
from .sparse_factor import Pattern
from .split_matrix import SplitMatrix

# Stated coefficients are trusted to 12 digits, so a difference in the last of those must stay.
_CANCELLED = 1e-13
# The dual form takes more steps, so its matrix must be clearly the smaller one.
_DUAL_SHARE = 0.8
# Past this many thin rows for each axis, their factor is not tried.
_MOST_THIN = 2


@dataclass(frozen=True)
class Layout:
    """The rows of a frame that have a factor, arranged for `Gaussian`.

    Only the dual form has thin rows, which are in their pattern's order. The rest are transposed.
    """

    is_dual: bool
    thin_labels: Indices
    thin: sparse.csr_array | None
    pattern: Pattern | None
    dense_labels: Indices
    dense: Array

    @classmethod
    def of(cls, table: SplitMatrix, is_held: Mask) -> "Layout":
        """Of some rows of a table."""
        places, dimension = np.flatnonzero(is_held), table.dense.shape[1]
        above, most_dense = places[places < table.thin_count], _DUAL_SHARE * dimension
        if table.thin is not None and 0 < len(above) < _MOST_THIN * dimension:
            pattern = Pattern.of(table.thin[above], len(places) - len(above))
            above = above[pattern.order]
            below = np.setdiff1d(places, above)
            if len(above) and len(below) < most_dense:
                thin, dense = table.thin[above], table.rows(below).T.copy()
                return cls(True, table.labels[above], thin, pattern, table.labels[below], dense)
        is_dual, dense = len(places) < most_dense, table.rows(places).T.copy()
        return cls(is_dual, places[:0], None, None, table.labels[places], dense)


@dataclass(frozen=True)
class Frame:
    """Some directions as coordinates, and the others in terms of them: y[others] = table @ y[axes].

    `log_volume` is ln of the volume, in the free variables, of a unit cube of the coordinates.
    """

    axes: Indices
    table: SplitMatrix
    log_volume: float = 0.0
    _latest: list[tuple[bytes, Layout]] = field(default_factory=list, repr=False, compare=False)

    @classmethod
    def of(cls, directions: sparse.csr_array) -> "Frame":
        """The frame of the free variables, which are the first directions."""
        count, dimension = directions.shape
        table = SplitMatrix.of(np.arange(dimension, count), directions[dimension:])
        return cls(np.arange(dimension), table)

    @property
    def others(self) -> Indices:
        """The directions that are not axes."""
        return self.table.labels

    def spread(self, coordinates: Array) -> Array:
        """The value of every direction at a point."""
        values = np.empty(len(self.axes) + len(self.others))
        values[self.axes], values[self.others] = coordinates, self.table.times(coordinates)
        return values

    def rows(self, directions: Indices) -> Array:
        """Some directions in terms of the coordinates."""
        place = np.empty(len(self.axes) + len(self.others), dtype=np.intp)
        place[self.axes] = ~np.arange(len(self.axes))
        place[self.others] = np.arange(len(self.others))
        chosen = place[directions]
        rows = np.zeros((len(chosen), len(self.axes)))
        rows[chosen >= 0] = self.table.rows(chosen[chosen >= 0])
        rows[np.flatnonzero(chosen < 0), ~chosen[chosen < 0]] = 1
        return rows

    def layout(self, weights: Array) -> Layout:
        """Of the directions that have a weight. The latest is kept."""
        is_held = weights[self.others] > 0
        for key, layout in self._latest:
            if key == is_held.tobytes():
                return layout
        layout = Layout.of(self.table, is_held)
        self._latest[:] = [(is_held.tobytes(), layout)]
        return layout

    def swapped(self, columns: Indices, weights: Array) -> "Frame":
        """The frame in which some axes have given way to the directions that hold them best."""
        axes, table, log_volume = self.axes.copy(), self.table.opened(columns), self.log_volume
        others = table.labels[table.thin_count :]
        for column in columns.tolist():
            log_volume -= math.log(abs(_swap(table.dense, axes, others, column, weights)))
        return Frame(axes, table.closed(), log_volume)


@compiler()
def _swap(table: Array, axes: Indices, others: Indices, column: int, weights: Array) -> float:
    """Replace an axis, in place, by the direction that holds it most tightly.

    This is a simplex pivot on the table. It returns the pivot, or one if the axis stays.
    """
    row, strongest = -1, 2 * weights[axes[column]]
    for i in range(len(others)):
        strength = abs(table[i, column]) * weights[others[i]]
        if strength > strongest:
            row, strongest = i, strength
    if row < 0:
        return 1.0
    pivot, pivot_row = table[row, column], table[row]
    for i in range(len(others)):
        line, ratio = table[i], table[i, column] / pivot
        if ratio != 0 and i != row:
            for j in range(len(axes)):
                change = ratio * pivot_row[j]
                result = line[j] - change
                line[j] = result if abs(result) > _CANCELLED * abs(change) else 0.0
            line[column] = ratio
    for j in range(len(axes)):
        pivot_row[j] /= -pivot
    pivot_row[column] = 1 / pivot
    axes[column], others[row] = others[row], axes[column]
    return pivot
