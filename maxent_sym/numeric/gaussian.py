"""A Gaussian on the affine hull that is a product of one-dimensional factors along directions.

The precisions of the factors span dozens of orders of magnitude. Taking the most tightly held
directions as the coordinates, each in units of its own factor's width, turns the precision matrix
into I + G'G with G of modest size, which Cholesky factorises safely in either of its two forms.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from ..core.arrays import Array, Indices
from ..core.compiling import compiler
from .frame import Frame, Layout
from .sparse_factor import SparseFactor
from .split_matrix import row_squares

__all__ = ["Frame", "Gaussian"]

_LARGEST_ENTRY = 30.0
_NO_WEIGHT = 1e-150


class Gaussian:
    """The density proportional to the product of exp(-precision y^2 / 2) over the directions.

    Let u = weight x y on the axes, with weight the root of the precision. The other directions that
    have a factor, times their weights, are G u. So u has the precision matrix I + G'G, and

        (I + G'G)^-1 = I - G' (I + GG')^-1 G,    det(I + G'G) = det(I + GG').

    The primal form factorises I + G'G, and the dual form a much smaller or sparser I + GG'.
    """

    def __init__(self, frame: Frame, precisions: Array) -> None:
        self._weights = weights = np.sqrt(precisions)
        if not weights.max() < np.inf:
            raise np.linalg.LinAlgError("a precision is negative or not finite")
        while True:
            layout, self._axis_weights = frame.layout(weights), weights[frame.axes]
            thin, dense, weak_axes = _coupling(layout, weights, self._axis_weights)
            if not len(weak_axes):
                break
            frame = frame.swapped(weak_axes, weights)
        if not self._axis_weights.all():
            raise np.linalg.LinAlgError("a coordinate has no factor")
        self.frame, self._layout = frame, layout
        factor = SparseFactor(layout.pattern, thin) if layout.pattern else None
        self._form = _Dual(factor, dense) if layout.is_dual else _Primal(dense)

    def mean(self, slopes: Array) -> Array:
        """The mean of every direction once the density is multiplied by exp(slopes . y).

        With `pull` the slope of that exponent in u, the mean of u is (I + G'G)^-1 pull.
        """
        frame, weights = self.frame, self._axis_weights
        pull = (slopes[frame.axes] + frame.table.combined(slopes[frame.others])) / weights
        return frame.spread(self._form.solve(pull) / weights)

    def variances(self) -> Array:
        """The variance of each direction that has a factor, and zero for the rest.

        A direction's share, its variance times its precision, is a diagonal entry of
        (I + G'G)^-1 for an axis, and of G (I + G'G)^-1 G' = I - (I + GG')^-1 for the others.
        """
        layout, variances = self._layout, np.zeros(len(self._weights))
        held = np.concatenate([self.frame.axes, layout.thin_labels, layout.dense_labels])
        variances[held] = self._form.shares() / self._weights[held] ** 2
        return variances

    def whitened(self, directions: Indices) -> Array:
        """Directions in coordinates that are independent standard normals."""
        rows = self.frame.rows(directions)
        rows /= self._axis_weights
        return blas.dtrsm(1, self._form.primal_factor, rows.T, lower=1, overwrite_b=1).T

    def entropy(self) -> float:
        """In the free variables: d/2 ln(2 pi e) - ln det L - sum of ln weight + `log_volume`."""
        log_widths = -np.log(self._form.pivots()).sum() - np.log(self._axis_weights).sum()
        per_dimension = np.log(2 * np.pi * np.e) / 2
        return float(len(self.frame.axes) * per_dimension + log_widths + self.frame.log_volume)


class _Primal:
    """LL' = I + G'G, given G'."""

    def __init__(self, dense: Array) -> None:
        self._dense = dense
        self.primal_factor = _cholesky(blas.dsyrk(1, dense.T, trans=1, lower=1))

    def pivots(self) -> Array:
        return self.primal_factor.diagonal()

    def solve(self, pull: Array) -> Array:
        return lapack.dpotrs(self.primal_factor, pull, lower=1)[0]

    def shares(self) -> Array:
        inverse = lapack.dtrtri(self.primal_factor, lower=1)[0]
        after = blas.dtrmm(1, inverse, self._dense.T, side=1, lower=1, trans_a=1)
        return np.concatenate([row_squares(inverse.T), row_squares(after)])


class _Dual:
    """The factor [[K, 0], [C', L]] of I + GG', where G has the thin rows T above the dense rows D.

    Given D', and the sparse K with KK' = I + TT' if there is a T:

        C = K^-1 T D',    LL' = I + DD' - C'C.
    """

    def __init__(self, above: SparseFactor | None, dense: Array) -> None:
        self._above, self._dense = above, dense
        square = dense.T @ dense
        if above:
            self._cross = above.forward(above.thin @ dense)
            square -= self._cross.T @ self._cross
        self._diagonal = square.diagonal().copy()
        self._factor = _cholesky(square.T)

    def pivots(self) -> Array:
        return np.append(self._factor.diagonal(), self._above.pivots if self._above else [])

    def solve(self, pull: Array) -> Array:
        if not (above := self._above):
            return pull - self._dense @ self._solve_below(pull @ self._dense)
        upper = above.forward(above.thin @ pull[:, None])
        lower = self._solve_below(pull @ self._dense - upper[:, 0] @ self._cross)
        upper = above.backward(upper - self._cross @ lower[:, None])
        return pull - self._dense @ lower - upper[:, 0] @ above.thin

    def shares(self) -> Array:
        """The thin rows' own, less what the dense rows take.

        The last rows of the factor's inverse are L^-1 [-Y', I], with Y = K'^-1 C.
        """
        above, dense = self._above, self._dense
        of_axes, of_thin = above.shares() if above else (np.ones(len(dense)), np.empty(0))
        if not dense.size:
            return np.concatenate([of_axes, of_thin])
        # 1 - sum_k (L^-1)_ki^2 would cancel for a weak factor. Its term k = i is 1 / L_ii^2,
        # and L_ii^2 - 1 = (DD' - C'C)_ii - sum over k < i of L_ik^2 has no such 1 in it.
        inverse, pivots = lapack.dtrtri(self._factor, lower=1)[0], self._factor.diagonal()
        pivots_less_one = self._diagonal - row_squares(np.tril(self._factor, -1))

        def taken(rows: Array) -> Array:
            return row_squares(blas.dtrmm(1, inverse, rows.T, lower=1, overwrite_b=1).T)

        if above:
            followed = above.backward(self._cross.copy())
            left = above.thin.T @ followed
            of_axes -= taken(np.subtract(dense, left, out=left))
            of_thin -= taken(followed)
        else:
            of_axes -= taken(dense.copy())
        np.fill_diagonal(inverse, 0)
        of_dense = pivots_less_one / pivots**2 - row_squares(inverse.T)
        return np.concatenate([of_axes, of_thin, of_dense])

    @cached_property
    def primal_factor(self) -> Array:
        square = (self._dense @ self._dense.T).T
        if self._above:
            among = (self._above.thin.T @ self._above.thin).tocoo()
            square[among.row, among.col] += among.data
        return _cholesky(square)

    def _solve_below(self, vector: Array) -> Array:
        return lapack.dpotrs(self._factor, vector, lower=1)[0] if len(vector) else vector


def _coupling(
    layout: Layout, weights: Array, axis_weights: Array
) -> tuple[sparse.csr_array | None, Array, Indices]:
    """G's thin rows, its dense ones transposed, and the columns in which it is too large."""
    widths, dense = 1 / np.maximum(axis_weights, _NO_WEIGHT), np.empty_like(layout.dense)
    is_weak = np.empty(len(widths), dtype=bool)
    _scale(layout.dense, widths, weights[layout.dense_labels], dense, is_weak)
    if (thin := layout.thin) is not None:
        by_row = np.repeat(weights[layout.thin_labels], np.diff(thin.indptr))
        entries = thin.data * by_row * widths[thin.indices]
        is_weak[thin.indices[np.abs(entries) > _LARGEST_ENTRY]] = True
        thin = sparse.csr_array((entries, thin.indices, thin.indptr), shape=thin.shape)
    return thin, dense, is_weak.nonzero()[0]


@compiler()
def _scale(
    matrix: Array, by_row: Array, by_column: Array, scaled: Array, is_large: np.ndarray
) -> None:
    for i in range(len(by_row)):
        factor, large = by_row[i], 0
        for j in range(len(by_column)):
            scaled[i, j] = entry = matrix[i, j] * by_column[j] * factor
            large += abs(entry) > _LARGEST_ENTRY
        is_large[i] = large > 0


def _cholesky(square: Array) -> Array:
    """The lower factor of I + square, in its place. The square is in column order."""
    square.T.reshape(-1)[:: len(square) + 1] += 1
    factor, failure = lapack.dpotrf(square, lower=1, overwrite_a=1) if len(square) else (square, 0)
    if failure:
        raise np.linalg.LinAlgError("the precision matrix is not positive definite")
    return factor
