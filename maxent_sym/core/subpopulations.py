"""Events and subpopulations for a method that can solve each convex part of a region again."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import NamedTuple, Self

import numpy as np

from .arrays import Array
from .events import Cell, Event
from .linear import LinearForm
from .marginals import Blend, Marginal
from .result import Statistics

# Below this, shares are too rough or too near underflow to weigh the parts against each other.
_RARE = 1e-6


class Divisible(Statistics, ABC):
    """A density on one convex region."""

    @abstractmethod
    def share(self, cell: Cell) -> float:
        """The probability of a convex part."""

    @abstractmethod
    def part(self, cell: Cell) -> "Divisible | None":
        """The density on a convex part; None if that is empty or flat."""

    @abstractmethod
    def log_z_over(self, other: Self) -> float:
        """ln Z less that of another part of the same region, though both may be huge."""

    @abstractmethod
    def ends(self, form: LinearForm) -> tuple[float, float]:
        """The least and the largest value of a form that varies."""

    @abstractmethod
    def positive_ratio(self, top: LinearForm, bottom: LinearForm) -> Marginal:
        """The distribution of a ratio whose bottom is nowhere negative."""

    def probability(self, event: Event) -> float:
        return min(math.fsum(map(self.share, event.cells(self.restated))), 1.0)

    def given(self, event: Event) -> Statistics:
        return Union(np.ones(1), [self]).given(event)

    def pieces(self, event: Event) -> Iterator["_Piece"]:
        """The cells of an event that hold a part of the population."""
        for cell in event.cells(self.restated):
            if part := self.part(cell) if cell else self:
                yield _Piece(part, partial(self.share, cell))

    def ratio(self, top: LinearForm, bottom: LinearForm) -> Marginal:
        lower, upper = self.ends(bottom)
        signed = [(top, bottom), (top.affine(-1), bottom.affine(-1))]
        if lower >= 0 or upper <= 0:
            return self.positive_ratio(*signed[int(upper <= 0)])
        sides = [(p, pair) for pair in signed for p in self.pieces(Event.all_positive(pair[1]))]
        weights = _weights([piece for piece, _ in sides])
        return Blend(weights, [piece.part.positive_ratio(*pair) for piece, pair in sides])


class _Piece(NamedTuple):
    """A convex subpopulation. Its share is only worked out if it has others to be weighed with."""

    part: Divisible
    share: Callable[[], float]
    weight_of_whole: float = 1.0


def _weights(pieces: Sequence[_Piece]) -> Array:
    if len(pieces) == 1:
        return np.ones(1)
    shares = np.array([piece.weight_of_whole * piece.share() for piece in pieces])
    if shares.min() < _RARE:
        parts = [piece.part for piece in pieces]
        largest = reduce(lambda best, part: part if part.log_z_over(best) > 0 else best, parts)
        sizes = np.exp([0 if part is largest else part.log_z_over(largest) for part in parts])
        common = shares >= _RARE
        scale = shares[common].sum() / sizes[common].sum() if common.any() else 1
        shares = np.where(common, shares, scale * sizes)
    return shares / shares.sum()


@dataclass(frozen=True)
class Union(Statistics):
    """A density on several convex parts that do not overlap. The weights sum to one."""

    weights: Array
    parts: Sequence[Divisible]

    def restated(self, form: LinearForm) -> LinearForm:
        return self.parts[0].restated(form)

    def means(self, forms: Sequence[LinearForm]) -> Array:
        return self._mixed([part.means(forms) for part in self.parts])

    def variable_means(self, names: Sequence[str]) -> Array:
        return self._mixed([part.variable_means(names) for part in self.parts])

    def variances(self, names: Sequence[str]) -> Array:
        shifts = self._shifts([LinearForm.of(name) for name in names])
        return self.weights @ ([part.variances(names) for part in self.parts] + shifts**2)

    def covariance(self, forms: Sequence[LinearForm]) -> Array:
        shifts, within = self._shifts(forms), [part.covariance(forms) for part in self.parts]
        return np.tensordot(self.weights, within, 1) + shifts.T * self.weights @ shifts

    def marginal(self, form: LinearForm) -> Marginal:
        return Blend(self.weights, [part.marginal(form) for part in self.parts])

    def ratio(self, top: LinearForm, bottom: LinearForm) -> Marginal:
        return Blend(self.weights, [part.ratio(top, bottom) for part in self.parts])

    def probability(self, event: Event) -> float:
        return min(float(self.weights @ [part.probability(event) for part in self.parts]), 1.0)

    def given(self, event: Event) -> Statistics:
        pairs = zip(self.weights, self.parts, strict=True)
        pieces = [p._replace(weight_of_whole=w) for w, whole in pairs for p in whole.pieces(event)]
        if not pieces:
            raise event.unmet()
        parts = [piece.part for piece in pieces]
        return Union(_weights(pieces), parts) if len(parts) > 1 else parts[0]

    def log_z(self) -> float:
        return float(np.logaddexp.reduce([part.log_z() for part in self.parts]))

    def entropy(self) -> float:
        pairs = zip(self.weights, self.parts, strict=True)
        return math.fsum(w * (part.entropy() - math.log(w)) for w, part in pairs if w)

    def _mixed(self, means: Sequence[Array]) -> Array:
        """What all parts share stays as it is, to the last place."""
        return means[0] + self.weights @ (means - means[0])

    def _shifts(self, forms: Sequence[LinearForm]) -> Array:
        return np.array([part.means(forms) for part in self.parts]) - self.means(forms)
