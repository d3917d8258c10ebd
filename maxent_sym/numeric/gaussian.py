"""A Gaussian on the affine hull that is a product of one-dimensional factors along directions.

The precisions of the factors span dozens of orders of magnitude. Taking the most tightly held
directions as the coordinates, each in units of its own factor's width, turns the precision matrix
into I + G'G with G of modest size, which Cholesky factorises safely in either of its two forms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from ..core.arrays import Array, Indices
from .split_matrix import SplitMatrix, row_squares

_LARGEST_ENTRY = 30.0
_CANCELLED = 1e-11
# The dual form takes more steps, so its matrix must be clearly the smaller one.
_DUAL_SHARE = 0.8
_NO_WEIGHT = 1e-150


@dataclass(frozen=True)
class Frame:
    """Some directions as coordinates, and the others in terms of them: y[others] = table @ y[axes].

    `log_volume` is ln of the volume, in the free variables, of a unit cube of the coordinates.
    """

    axes: Indices
    others: Indices
    table: Array
    log_volume: float = 0.0

    @classmethod
    def of(cls, directions: sparse.csr_array) -> "Frame":
        """The frame of the free variables, which are the first directions."""
        count, dimension = directions.shape
        return cls(
            np.arange(dimension), np.arange(dimension, count), directions[dimension:].toarray()
        )

    @cached_property
    def split(self) -> SplitMatrix:
        """The table, for products. Its rows are labelled by direction."""
        return SplitMatrix.of(self.others, self.table)

    def spread(self, coordinates: Array) -> Array:
        """The value of every direction at a point."""
        values = np.empty(len(self.axes) + len(self.others))
        values[self.axes], values[self.split.labels] = coordinates, self.split.times(coordinates)
        return values

    def rows(self, directions: Indices) -> Array:
        """Some directions in terms of the coordinates."""
        place = np.empty(len(self.axes) + len(self.others), dtype=np.intp)
        place[self.axes], place[self.others] = ~np.arange(len(self.axes)), range(len(self.others))
        chosen = place[directions]
        rows = np.zeros((len(chosen), len(self.axes)))
        rows[chosen >= 0] = self.table[chosen[chosen >= 0]]
        rows[np.flatnonzero(chosen < 0), ~chosen[chosen < 0]] = 1
        return rows

    def weighted(self, weights: Array) -> SplitMatrix:
        """The rows of the directions that have a weight, times it, over their axes' weights."""
        by_row, by_axis = weights[self.split.labels], weights[self.axes]
        return self.split.scaled(by_row > 0, by_row, 1 / np.maximum(by_axis, _NO_WEIGHT))

    def swapped(self, columns: Indices, weights: Array) -> "Frame":
        """The frame in which some axes have given way to the directions that hold them best."""
        draft = Frame(self.axes.copy(), self.others.copy(), self.table.copy())
        gain = sum(draft.swap(column, weights) for column in columns.tolist())
        return Frame(draft.axes, draft.others, draft.table, self.log_volume + gain)

    def swap(self, column: int, weights: Array) -> float:
        """Replace an axis, in place, by the direction that holds it most tightly.

        This is a simplex pivot on the table. It returns the change in `log_volume`, -ln |pivot|.
        """
        table = self.table
        strengths = np.abs(table[:, column]) * weights[self.others]
        row = int(strengths.argmax())
        if strengths[row] <= 2 * weights[self.axes[column]]:
            return 0.0
        pivot = table[row, column]
        pivot_column, pivot_row = table[:, column] / pivot, table[row].copy()
        block = np.ix_(np.flatnonzero(pivot_column), np.flatnonzero(pivot_row))
        change = pivot_column[block[0]] * pivot_row[block[1]]
        result = table[block] - change
        table[block] = np.where(np.abs(result) > _CANCELLED * np.abs(change), result, 0)
        table[row], table[:, column] = -pivot_row / pivot, pivot_column
        table[row, column] = 1 / pivot
        self.axes[column], self.others[row] = self.others[row], self.axes[column]
        return -float(np.log(abs(pivot)))


class Gaussian:
    """The density proportional to the product of exp(-precision y^2 / 2) over the directions.

    Let u = weight x y on the axes, with weight the root of the precision. The other directions that
    have a factor, times their weights, are G u. So u has the precision matrix I + G'G, and

        (I + G'G)^-1 = I - G' (I + GG')^-1 G,    det(I + G'G) = det(I + GG').

    L is the Cholesky factor of I + G'G; or, in the dual form, of a much smaller I + GG'.
    """

    def __init__(self, frame: Frame, precisions: Array) -> None:
        self._weights = np.sqrt(precisions)
        coupling = frame.weighted(self._weights)
        while len(weak_axes := np.flatnonzero(coupling.column_maxima() > _LARGEST_ENTRY)):
            frame = frame.swapped(weak_axes, self._weights)
            coupling = frame.weighted(self._weights)
        self.frame, self._coupling, self._held = frame, coupling, coupling.labels
        self._axis_weights = self._weights[frame.axes]
        if not (self._axis_weights > 0).all():
            raise np.linalg.LinAlgError("a coordinate has no factor")
        self._is_dual = 0 < len(self._held) < _DUAL_SHARE * len(frame.axes)
        self._factor = _cholesky(
            coupling.row_products() if self._is_dual else coupling.column_products()
        )

    def mean(self, slopes: Array) -> Array:
        """The mean of every direction once the density is multiplied by exp(slopes . y).

        With `pull` the slope of that exponent in u, the mean of u is (I + G'G)^-1 pull.
        """
        frame, coupling = self.frame, self._coupling
        pull = (
            slopes[frame.axes] + frame.split.combined(slopes[frame.split.labels])
        ) / self._axis_weights
        if self._is_dual:
            held_back = lapack.dpotrs(self._factor, coupling.times(pull), lower=1)[0]
            mean_of_u = pull - coupling.combined(held_back)
        else:
            mean_of_u = lapack.dpotrs(self._factor, pull, lower=1)[0]
        return frame.spread(mean_of_u / self._axis_weights)

    def variances(self) -> Array:
        """The variance of each direction that has a factor, and zero for the rest.

        A direction's share, its variance times its precision, is a diagonal entry of
        (I + G'G)^-1 for an axis, and of G (I + G'G)^-1 G' = I - (I + GG')^-1 for the others.
        """
        coupling, shares = self._coupling, np.zeros(len(self._weights))
        if self._is_dual:
            # 1 - sum_k (L^-1)_ki^2 would cancel for a weak factor. Its term k = i is 1 / L_ii^2,
            # and L_ii^2 - 1 = |G_i|^2 - sum over k < i of L_ik^2 has no such 1 in it.
            triangle, pivots = self._factor.copy(order="F"), self._factor.diagonal()
            np.fill_diagonal(triangle, 0)
            pivots_less_one = coupling.row_squares() - row_squares(triangle)
            np.fill_diagonal(triangle, pivots)
            inverse = lapack.dtrtri(triangle, lower=1, overwrite_c=1)[0]
            shares[self.frame.axes] = 1 - coupling.column_squares_after(inverse)
            np.fill_diagonal(inverse, 0)
            shares[self._held] = pivots_less_one / pivots**2 - row_squares(inverse.T)
        else:
            inverse = lapack.dtrtri(self._factor, lower=1)[0]
            shares[self.frame.axes] = row_squares(inverse.T)
            shares[self._held] = coupling.row_squares_before(inverse.T)
        return np.divide(shares, self._weights**2, out=shares, where=self._weights > 0)

    def whitened(self, directions: Indices) -> Array:
        """Directions in coordinates that are independent standard normals."""
        rows = self.frame.rows(directions) / self._axis_weights
        return blas.dtrsm(1, self._primal_factor, rows.T, lower=1).T

    def entropy(self) -> float:
        """In the free variables: d/2 ln(2 pi e) - ln det L - sum of ln weight + `log_volume`."""
        log_widths = -np.log(np.diag(self._factor)).sum() - np.log(self._axis_weights).sum()
        per_dimension = np.log(2 * np.pi * np.e) / 2
        return float(len(self.frame.axes) * per_dimension + log_widths + self.frame.log_volume)

    @cached_property
    def _primal_factor(self) -> Array:
        return _cholesky(self._coupling.column_products()) if self._is_dual else self._factor


def _cholesky(square: Array) -> Array:
    """The lower factor of I + square, in its place."""
    np.einsum("ii->i", square)[:] += 1
    factor, failure = lapack.dpotrf(square, lower=1, overwrite_a=1)
    if failure:
        raise np.linalg.LinAlgError("the precision matrix is not positive definite")
    return factor
