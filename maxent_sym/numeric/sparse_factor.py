"""The Cholesky factor L of I + TT' for a sparse T, and the diagonals that its inverse gives.

Those need the inverse Z only where L has entries, and Takahashi's recurrence finds that part alone
(Erisman and Tinney, Commun ACM 18:177, 1975).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Array, Indices
from ..core.compiling import compiler

_compiled = compiler(fastmath={"contract"})

# Where each line of a compressed matrix starts, and the places of its entries.
_Lines = tuple[Indices, np.ndarray]

# Dense products do about this many operations in the time of one sparse one.
_DENSE_SPEED = 6
# A difference that is this many times smaller than its terms is found another way.
_CANCELLING = 1e3


@dataclass(frozen=True)
class Pattern:
    """The rows of T to factorise, in order, and where L has entries below its diagonal."""

    order: Indices
    columns: _Lines
    rows: _Lines

    @classmethod
    def of(cls, thin: sparse.csr_array, dense_count: int) -> "Pattern":
        """By minimum degree. Rows that would cost less beside the dense ones are left out."""
        filled = thin.astype(bool)
        links = (filled @ filled.T).toarray(order="C")
        np.fill_diagonal(links, False)
        order, spare = np.empty((2, len(links)), dtype=np.intp)
        cost = thin.shape[1] / _DENSE_SPEED
        order = order[: _eliminate(links, links.sum(axis=1), dense_count, cost, order, spare)]
        earlier, later = np.divmod(np.flatnonzero(links), len(links))
        entries = np.ones(len(earlier), dtype=bool), (later, earlier)
        lower = sparse.csr_array(entries, shape=links.shape)[order][:, order]
        return cls(order, _lines(lower.tocsc()), _lines(lower))


class SparseFactor:
    """Of a T whose rows are in the pattern's order."""

    def __init__(self, pattern: Pattern, thin: sparse.csr_array) -> None:
        self._pattern, self.thin, self._by_column = pattern, thin, thin.tocsc()
        self._values = np.empty(len(pattern.columns[1]))
        self._excess, work = np.zeros((2, thin.shape[0]))
        _factorise(
            (_lines(thin), thin.data, _lines(self._by_column), self._by_column.data),
            (pattern.columns, pattern.rows, pattern.columns[0].copy()),
            self._values,
            self._excess,
            work,
        )
        if not (self._excess > -1).all():
            raise np.linalg.LinAlgError("the precision matrix is not positive definite")
        self.pivots = np.sqrt(1 + self._excess)

    def forward(self, block: Array) -> Array:
        """L^-1 B, in its place. B is in row order."""
        _solve(self._pattern.columns, self._values, self.pivots, block, False)
        return block

    def backward(self, block: Array) -> Array:
        """L'^-1 B, in its place."""
        _solve(self._pattern.columns, self._values, self.pivots, block, True)
        return block

    def shares(self) -> tuple[Array, Array]:
        """The diagonals of I - T'ZT and of I - Z."""
        columns, by_column = self._pattern.columns, self._by_column
        inverse = np.empty_like(self._values), np.empty_like(self.pivots)
        of_rows, of_columns = np.empty_like(self.pivots), np.empty(by_column.shape[1])
        work = np.zeros((2, len(self.pivots)))
        _invert(columns, self._values, self._excess, inverse, work, of_rows)
        _forms(columns, inverse, _lines(by_column), by_column.data, work, of_columns)
        unsure = np.flatnonzero(inverse[1] @ by_column**2 > _CANCELLING * (1 - of_columns))
        if len(unsure):
            solved = self.forward(by_column[:, unsure].toarray(order="C"))
            of_columns[unsure] = (solved**2).sum(axis=0)
        return 1 - of_columns, of_rows


def _lines(matrix: sparse.csr_array | sparse.csc_array) -> _Lines:
    # An unsigned index is not tested for wrapping round.
    return matrix.indptr.astype(np.intp), matrix.indices.astype(np.uint32)


@_compiled
def _eliminate(
    links: np.ndarray, degrees: Indices, dense: int, cost: float, order: Indices, near: Indices
) -> int:
    """Fill `order` and return its length. Each row's links become its column of L."""
    size = len(degrees)
    for done in range(size):
        row = 0
        for i in range(size):
            if degrees[i] < degrees[row]:
                row = i
        degree, count = degrees[row], 0
        if degree * degree > (dense + degree) * cost:
            return done
        order[done], degrees[row] = row, size
        for i in range(size):
            if links[row, i]:
                near[count] = i
                count += 1
        for a in range(count):
            i, gained = near[a], 0
            for b in range(count):
                gained += not links[i, near[b]]
                links[i, near[b]] = True
            links[i, i] = links[i, row] = False
            degrees[i] += gained - 2
    return size


@_compiled
def _factorise(
    thin: tuple[_Lines, Array, _Lines, Array],
    pattern: tuple[_Lines, _Lines, Indices],
    values: Array,
    excess: Array,
    work: Array,
) -> None:
    """Column by column. `excess` is each squared pivot less one, found without that one."""
    (row_starts, row_places), by_row, (column_starts, column_places), by_column = thin
    (starts, below), (left_starts, left), reached = pattern
    for j in range(len(excess)):
        for p in range(row_starts[j], row_starts[j + 1]):
            column, entry = row_places[p], by_row[p]
            for q in range(column_starts[column], column_starts[column + 1]):
                if column_places[q] >= j:
                    work[column_places[q]] += entry * by_column[q]
        for p in range(left_starts[j], left_starts[j + 1]):
            k = left[p]
            entry = values[reached[k]]
            for q in range(np.uintp(reached[k]), np.uintp(starts[k + 1])):
                work[below[q]] -= entry * values[q]
            reached[k] += 1
        excess[j], pivot = work[j], np.sqrt(1 + work[j])
        for p in range(starts[j], starts[j + 1]):
            values[p], work[below[p]] = work[below[p]] / pivot, 0.0


@_compiled
def _solve(columns: _Lines, values: Array, pivots: Array, block: Array, is_backward: bool) -> None:
    starts, below = columns
    size, width = block.shape
    for step in range(size):
        j = size - 1 - step if is_backward else step
        line, scale = block[j], 1 / pivots[j]
        if is_backward:
            for p in range(starts[j], starts[j + 1]):
                other, entry = block[below[p]], values[p]
                for a in range(width):
                    line[a] -= entry * other[a]
        for a in range(width):
            line[a] *= scale
        if not is_backward:
            for p in range(starts[j], starts[j + 1]):
                other, entry = block[below[p]], values[p]
                for a in range(width):
                    other[a] -= entry * line[a]


@_compiled
def _form(
    columns: _Lines, inverse: tuple[Array, Array], places: np.ndarray, entries: Array, work: Array
) -> float:
    """x'Zx for a sparse x whose places are all linked in L. Zx is left in those of `work[1]`."""
    (starts, below), (off_diagonal, diagonal), x, product = columns, inverse, work[0], work[1]
    for p in range(len(places)):
        x[places[p]], product[places[p]] = entries[p], diagonal[places[p]] * entries[p]
    for p in range(len(places)):
        k, entry, total = places[p], entries[p], 0.0
        for q in range(np.uintp(starts[k]), np.uintp(starts[k + 1])):
            total += off_diagonal[q] * x[below[q]]
            product[below[q]] += off_diagonal[q] * entry
        product[k] += total
    total = 0.0
    for p in range(len(places)):
        total += entries[p] * product[places[p]]
        x[places[p]] = 0.0
    return total


@_compiled
def _invert(
    columns: _Lines,
    values: Array,
    excess: Array,
    inverse: tuple[Array, Array],
    work: Array,
    shares: Array,
) -> None:
    """Takahashi's recurrence. 1 - Z_jj is summed apart, since it would cancel for a weak row."""
    starts, below = columns
    for j in range(len(excess) - 1, -1, -1):
        first, last, square = starts[j], starts[j + 1], 1 + excess[j]
        form = _form(columns, inverse, below[first:last], values[first:last], work)
        inverse[1][j], shares[j] = (1 + form) / square, (excess[j] - form) / square
        for p in range(first, last):
            inverse[0][p] = -work[1, below[p]] / np.sqrt(square)


@_compiled
def _forms(
    columns: _Lines,
    inverse: tuple[Array, Array],
    lines: _Lines,
    entries: Array,
    work: Array,
    forms: Array,
) -> None:
    starts, places = lines
    for j in range(len(forms)):
        first, last = starts[j], starts[j + 1]
        forms[j] = _form(columns, inverse, places[first:last], entries[first:last], work)
