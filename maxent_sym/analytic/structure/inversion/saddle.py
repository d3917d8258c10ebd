"""The integral of exp(rates . y) delta(E y) over some blocks, and its saddle point.

Adding tau . E to the rates changes nothing, so the integral is exp(K(tau)) p_tau(0), where K sums
the blocks' ln Z and p_tau is the density of E y. At the least K, the mean of E y is zero.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import arb, fmpq, fmpq_mat

from ....core.arrays import Array, Indices
from ....errors import TooLargeError
from ...geometry.sparsity import combined
from ..frame import Interval, Row, span
from .transforms import Intervals, Polytope, Tilted, exactly, logarithm

_MOST_STEPS = 300


@dataclass(frozen=True)
class Term:
    """Such an integral, times a weight, and the forms whose moments are wanted.

    The first group is the intervals. A column is `split` at most once.
    """

    groups: Sequence[Intervals | Polytope]
    box: Sequence[Interval]
    equalities: Sequence[Row]
    rates: Row
    forms: Sequence[Row]
    weight: fmpq
    split: frozenset[int] = frozenset()

    @cached_property
    def tilted(self) -> list[Tilted]:
        """Each group under the rates."""
        return [
            group.tilted(
                [self.rates.get(j, fmpq(0)) for j in group.columns],
                [self.box[j] for j in group.columns],
            )
            for group in self.groups
        ]

    @cached_property
    def log_mass(self) -> fmpq:
        """K, and the logarithm of the weight's size."""
        return sum(own.log_z() for own in self.tilted) + logarithm(lambda: arb(abs(self.weight)))

    @cached_property
    def centre(self) -> dict[int, fmpq]:
        """The mean of each column."""
        pairs = zip(self.groups, self.tilted, strict=True)
        return {
            j: c for group, own in pairs for j, c in zip(group.columns, own.centre, strict=True)
        }

    @cached_property
    def matrix(self) -> Array:
        """E in floats."""
        matrix = np.zeros((len(self.equalities), len(self.box)))
        for own, row in zip(matrix, self.equalities, strict=True):
            own[list(row)] = list(map(float, row.values()))
        return matrix

    @cached_property
    def pairs(self) -> Indices:
        """The two columns of each entry of the blocks' covariances."""
        return np.hstack([np.array(group.columns)[np.array(group.pairs)] for group in self.groups])

    @cached_property
    def deviations(self) -> Array:
        """That of each column."""
        is_own, values = (
            self.pairs[0] == self.pairs[1],
            np.hstack([t.covariance for t in self.tilted]),
        )
        return np.sqrt(np.bincount(self.pairs[0, is_own], values[is_own], len(self.box)))

    @cached_property
    def spreads(self) -> list[Array]:
        """By group and block, its share of the covariance of E y."""
        found = []
        for group, own in zip(self.groups, self.tilted, strict=True):
            left, right = (self.matrix[:, group.columns].T[side] for side in group.pairs)
            shares = own.covariance[:, None, None] * left[:, :, None] * right[:, None, :]
            found.append(shares if isinstance(group, Intervals) else shares.sum(0, keepdims=True))
        return found

    @cached_property
    def log_peak(self) -> float:
        """A bound on ln p, from k intervals alone, whose densities are at most 1 / deviation.

        By the Cauchy-Binet formula, some k of them have at least the mean determinant.
        """
        columns = self.groups[0].columns
        sizes = np.linalg.svd((self.matrix * self.deviations)[:, columns], compute_uv=False)
        return math.log(math.comb(len(columns), len(sizes))) / 2 - np.log(sizes).sum()

    def at_centre(self, rows: Sequence[Row]) -> list[fmpq]:
        """The value of some forms there."""
        return [sum((a * self.centre[j] for j, a in row.items()), fmpq(0)) for row in rows]

    def moved(self, tau: Array) -> "Term":
        """The same integral, under other rates."""
        steps = zip(map(exactly, tau), self.equalities, strict=True)
        return replace(self, rates=combined([(1, self.rates), *steps]))

    @cached_property
    def hessian(self) -> Array:
        """That of K, which is the covariance of E y."""
        return np.concatenate(self.spreads).sum(axis=0)

    def whitened(self, within: float) -> "Term":
        """The same integral, with a Hessian that is within a factor of the identity."""
        values, vectors = np.linalg.eigh(self.hessian)
        if np.all((values > 1 / within) & (values < within)):
            return self
        # A direction that rounding hides shows the next time.
        values = np.maximum(values, 1e-14 * values.max())
        mixing = [[exactly(a) for a in row] for row in (vectors / np.sqrt(values)).T]
        rows = [combined(zip(row, self.equalities, strict=True)) for row in mixing]
        found = replace(self, equalities=rows, weight=self.weight * abs(fmpq_mat(mixing).det()))
        vars(found)["tilted"] = self.tilted
        return found.whitened(within)

    def at_saddle(self) -> "Term":
        """Under a steep tilt K is all corners, so the tilt is raised by stages."""
        steepest = max(
            (abs(a) * (self.box[j][1] - self.box[j][0]) for j, a in self.rates.items()), default=0
        )
        stages = int(steepest).bit_length() // 2
        term = replace(self, rates=combined([(fmpq(1, 4**stages), self.rates)]))
        for _ in range(stages):
            *_, term = term.towards_saddle(1)
            term = replace(term, rates=combined([(4, term.rates)]))
        *_, term = term.towards_saddle()
        return term

    def towards_saddle(self, close_enough: float = 0.05) -> Iterator["Term"]:
        """Damped Newton steps, which converge since K is self-concordant."""
        term = self
        for _ in range(_MOST_STEPS):
            if not 1e-100 < term.deviations.min() <= term.deviations.max() < 1e100:
                break
            yield (term := term.whitened(1e4))
            slope = np.array(list(map(float, term.at_centre(term.equalities))))
            step = np.linalg.solve(term.hessian, slope)
            if (size := math.sqrt(step @ slope)) < close_enough:
                yield term.whitened(1.1)
                return
            term = term.moved(-step / (1 + size))
        raise TooLargeError('No saddle point was found at this beta. Use method="ep".')

    def by_complement(self, column: int) -> list["Term"]:
        """An interval is the whole line, less what lies beyond each end.

        On the whole line, the column takes up one equality. It stays, but in no row.
        """
        pivot, *others = sorted(self.equalities, key=lambda row: -abs(row.get(column, 0)))
        solved = {j: -a / pivot[column] for j, a in pivot.items() if j != column}
        (least, most), (lower, upper) = span(solved, self.box), self.box[column]

        def without(row: Row) -> Row:
            if column not in row:
                return row
            return combined([(1, row), (-row[column] / pivot[column], pivot)])

        marked = replace(self, split=self.split | {column})
        whole = replace(
            marked,
            equalities=list(map(without, others)),
            rates=without(self.rates),
            forms=list(map(without, self.forms)),
            weight=self.weight / abs(pivot[column]) / (upper - lower),
        )
        return [whole] + [
            replace(
                marked, box=[*self.box[:column], ends, *self.box[column + 1 :]], weight=-self.weight
            )
            for ends in ((least, lower), (upper, most))
            if ends[0] < ends[1]
        ]
