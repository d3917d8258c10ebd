"""A matrix with thin rows, which are kept sparse, above dense ones.

In a metabolic network's frame, seven rows in eight are a short pathway of a few entries, and the
rest hang on nearly everything. Only those need dense products.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..core.arrays import Array, Indices

_SMALL = 40_000
# A sparse product is about this many times slower for each entry.
_SPARSE_COST = 12


@dataclass(frozen=True)
class SplitMatrix:
    """`labels` name the rows, the thin ones first. A small matrix has none of those."""

    labels: Indices
    thin: sparse.csr_array | None
    dense: Array

    @classmethod
    def of(cls, labels: Indices, matrix: sparse.csr_array) -> "SplitMatrix":
        """A sparse matrix, with a label for each row."""
        if len(labels) * matrix.shape[1] < _SMALL:
            return cls(labels, None, matrix.toarray())
        is_thin = _SPARSE_COST * np.diff(matrix.indptr) < matrix.shape[1]
        labels = np.concatenate([labels[is_thin], labels[~is_thin]])
        return cls(labels, matrix[is_thin], matrix[~is_thin].toarray())

    @property
    def thin_count(self) -> int:
        """The number of thin rows."""
        return len(self.labels) - len(self.dense)

    def rows(self, places: Indices) -> Array:
        """A dense copy of some rows."""
        if self.thin is None:
            return self.dense[places]
        rows, is_thin = np.empty((len(places), self.dense.shape[1])), places < self.thin_count
        rows[is_thin] = self.thin[places[is_thin]].toarray()
        rows[~is_thin] = self.dense[places[~is_thin] - self.thin_count]
        return rows

    def opened(self, columns: Indices) -> "SplitMatrix":
        """A copy in which no thin row has an entry in these columns."""
        if self.thin is None:
            return SplitMatrix(self.labels.copy(), None, self.dense.copy())
        is_moved = np.diff(self.thin[:, columns].indptr) > 0
        above, below = np.split(self.labels, [self.thin_count])
        labels = np.concatenate([above[~is_moved], above[is_moved], below])
        dense = np.concatenate([self.thin[is_moved].toarray(), self.dense])
        return SplitMatrix(labels, self.thin[~is_moved], dense)

    def closed(self) -> "SplitMatrix":
        """With every row that has few entries among the thin ones."""
        if self.thin is None:
            return self
        is_thin = _SPARSE_COST * np.count_nonzero(self.dense, axis=1) < self.dense.shape[1]
        above, below = np.split(self.labels, [self.thin_count])
        labels = np.concatenate([above, below[is_thin], below[~is_thin]])
        thin = sparse.vstack([self.thin, sparse.csr_array(self.dense[is_thin])], format="csr")
        return SplitMatrix(labels, thin, self.dense[~is_thin])

    def times(self, vector: Array) -> Array:
        """A v."""
        below = self.dense @ vector
        return below if self.thin is None else np.concatenate([self.thin @ vector, below])

    def combined(self, weights: Array) -> Array:
        """A' w."""
        if self.thin is None:
            return weights @ self.dense
        return weights[self.thin_count :] @ self.dense + weights[: self.thin_count] @ self.thin


def row_squares(matrix: Array) -> Array:
    """The squared length of each row."""
    return np.einsum("ij,ij->i", matrix, matrix)
