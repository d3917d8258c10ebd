"""A matrix with thin rows, which are kept sparse, above dense ones.

In a metabolic network's frame, three rows in four are a short pathway of a few entries, and the
rest hang on nearly everything. Only those need dense products.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from ..core.arrays import Array, Indices, Mask

_SMALL = 200_000
# A sparse product is about this many times slower for each entry.
_SPARSE_COST = 25
_COLUMNS_AT_ONCE = 64


@dataclass(frozen=True)
class SplitMatrix:
    """`labels` name the rows, the thin ones first. A small matrix has none of those."""

    labels: Indices
    thin: sparse.csr_array | None
    dense: Array

    @classmethod
    def of(cls, labels: Indices, matrix: Array) -> "SplitMatrix":
        """A dense matrix, with a label for each row."""
        if matrix.size < _SMALL:
            return cls(labels, None, matrix)
        is_filled = matrix != 0
        counts = is_filled.sum(axis=1)
        is_thin = _SPARSE_COST * counts < matrix.shape[1]
        rows, columns = np.divmod(np.flatnonzero(is_filled[is_thin]), matrix.shape[1])
        parts = (
            matrix[np.flatnonzero(is_thin)[rows], columns],
            columns,
            np.cumsum([0, *counts[is_thin]]),
        )
        thin = sparse.csr_array(parts, shape=(is_thin.sum(), matrix.shape[1]))
        return cls(np.concatenate([labels[is_thin], labels[~is_thin]]), thin, matrix[~is_thin])

    @property
    def _thin_count(self) -> int:
        return len(self.labels) - len(self.dense)

    def scaled(self, kept: Mask, by_row: Array, by_column: Array) -> "SplitMatrix":
        """Some rows, with a factor for each of all the rows, and for each column."""
        count, thin = self._thin_count, self.thin
        dense = self.dense[kept[count:]]
        dense *= by_row[count:][kept[count:], None]
        dense *= by_column
        if thin is not None:
            thin = thin[kept[:count]]
            thin.data *= np.repeat(by_row[:count][kept[:count]], np.diff(thin.indptr))
            thin.data *= by_column[thin.indices]
        return SplitMatrix(self.labels[kept], thin, dense)

    def times(self, vector: Array) -> Array:
        """A v."""
        below = self.dense @ vector
        return below if self.thin is None else np.concatenate([self.thin @ vector, below])

    def combined(self, weights: Array) -> Array:
        """A' w."""
        count = self._thin_count
        total = weights[count:] @ self.dense
        return total if self.thin is None else total + weights[:count] @ self.thin

    def column_maxima(self) -> Array:
        """The largest size in each column."""
        largest = np.maximum(self.dense.max(axis=0, initial=0), -self.dense.min(axis=0, initial=0))
        if self.thin is not None:
            np.maximum.at(largest, self.thin.indices, np.abs(self.thin.data))
        return largest

    def row_squares(self) -> Array:
        """The diagonal of A A'."""
        below = row_squares(self.dense)
        return below if self.thin is None else np.concatenate([(self.thin**2).sum(axis=1), below])

    def row_products(self) -> Array:
        """The lower triangle of A A', in column order."""
        below, count = (self.dense @ self.dense.T).T, self._thin_count
        if self.thin is None:
            return below
        products = np.zeros((len(self.labels),) * 2, order="F")
        among = (self.thin @ self.thin.T).tocoo()
        products[among.row, among.col], products[count:, count:] = among.data, below
        products[count:, :count] = (self.thin @ np.ascontiguousarray(self.dense.T)).T
        return products

    def column_products(self) -> Array:
        """A' A, in column order."""
        products = (self.dense.T @ self.dense).T
        if self.thin is not None:
            among = (self.thin.T @ self.thin).tocoo()
            products[among.row, among.col] += among.data
        return products

    def column_squares_after(self, lower: Array) -> Array:
        """The squared length of each column of L A, for a lower triangular L in column order."""
        count = self._thin_count
        below = self.dense.T
        if len(self.dense):
            below = blas.dtrmm(1, lower[count:, count:], below, side=1, lower=1, trans_a=1)
        if self.thin is None:
            return row_squares(below)
        columns, totals = sparse.csr_array(self.thin.T), np.zeros(len(below))
        # Narrow strips stay in the cache.
        for first in (
            *range(0, count, _COLUMNS_AT_ONCE),
            *range(count, len(lower), _COLUMNS_AT_ONCE),
        ):
            last = min(first + _COLUMNS_AT_ONCE, count if first < count else len(lower))
            strip = columns @ np.ascontiguousarray(lower[first:last, :count].T)
            if first >= count:
                strip += below[:, first - count : last - count]
            totals += row_squares(strip)
        return totals

    def row_squares_before(self, matrix: Array) -> Array:
        """The squared length of each row of A M."""
        below = row_squares(self.dense @ matrix)
        if self.thin is None:
            return below
        return np.concatenate([row_squares(self.thin @ np.ascontiguousarray(matrix)), below])


def row_squares(matrix: Array) -> Array:
    """The squared length of each row."""
    return np.einsum("ij,ij->i", matrix, matrix)
