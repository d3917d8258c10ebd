"""The choice of an identity for one block. It depends on the problem and the budget alone."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from flint import arb, fmpq

from ...errors import TooLargeError
from ..brion import volume as lawrence
from ..brion.rational_region import ONE, Integrals, Polynomial
from ..geometry.budget import Work, cost
from ..geometry.hull import Hull, fewest_cones, most_cones
from ..geometry.integer_arrays import Integers, primitive, to_fmpq
from ..geometry.simplex import value_range
from .chains.messages import Chain
from .chains.pieces import TERM_COST, ZERO
from .chains.tree import Tree
from .descent import volume as descent
from .frame import Frame, Row, dense
from .inversion.coupling import Coupling
from .laws import CertifiedLaw, InvertedLaw

# So few cones are quicker than the search for a structure.
FEW_CONES = 64
# The passes over a tree that one budget must allow.
_PASSES = 4
# Past this work, a tree's last five digits are not worth the wait.
_DEAR_PASS = 3_000_000
# A piece of a tree takes as long as this many cones.
_CONES_PER_PIECE = 32
# A tilt counts as generic if it has a distinct slope for every so many facets.
_GENERIC = 2


class Block:
    """A bounded polytope that does not fall apart, with an objective that has no constant."""

    def __init__(self, facets: Integers, objective: Row, work: Work) -> None:
        self.facets, self.objective, self._work = facets, objective, work
        self.dimension = facets.shape[1] - 1
        self.most_cones = most_cones(len(facets), self.dimension)
        self._latest: tuple[Fraction, Sequence[Row], InvertedLaw] | None = None

    @cached_property
    def extremes(self) -> tuple[Fraction, Fraction]:
        """The least and the largest value of the objective."""
        if not self.objective:
            return Fraction(0), Fraction(0)
        normal, factor = primitive(dense(self.objective, self.dimension)[:-1])
        least, largest, _ = value_range(self.facets, normal, Work(self._work.limit))
        return least * factor, largest * factor

    @cached_property
    def tree(self) -> Tree | None:
        """None unless it is a tree, and cheaper so than by its cones."""
        if self.most_cones <= FEW_CONES:
            return None
        # A simplex has few cones, and under a generic tilt few of their edges are flat.
        if len(self.facets) == self.dimension + 1 < _GENERIC * len({*self.objective.values()}):
            return None
        rival = min(self.most_cones, 2**self.dimension) // _CONES_PER_PIECE + 4 * self.dimension
        return Tree.of(self._frame, min(rival, self._work.limit / _PASSES / TERM_COST))

    @cached_property
    def coupling(self) -> Coupling | None:
        """None unless a few rows tie small blocks together."""
        return Coupling.of(self._frame, self._work) if self.most_cones > FEW_CONES else None

    @property
    def usual_work(self) -> float:
        """A guess at the work of all moments, under any objective."""
        return min(
            self.most_cones * self.facets.size,
            self.tree.cells * TERM_COST * _PASSES**2 if self.tree else math.inf,
            self.coupling.usual_work if self.coupling else math.inf,
        )

    @cached_property
    def certified(self) -> Chain | Integrals:
        """The integrals to any digits."""
        if self.tree:
            return Chain(self._frame, self.tree, self.objective, self._work.limit)
        return self._by_cones()

    def law(self, beta: Fraction, forms: Sequence[Row]) -> CertifiedLaw | InvertedLaw:
        """The moments in doubles: right to the last place, or within a bound for these forms."""
        chain = self.certified if self.tree else None
        if isinstance(chain, Chain) and chain.fits(beta, _DEAR_PASS):
            return CertifiedLaw(chain, beta, self.dimension)
        try:
            return CertifiedLaw(self._by_cones(), beta, self.dimension)
        except TooLargeError as error:
            refusal = error
        try:
            if self.coupling:
                return self._inverted(beta, forms)
        except TooLargeError as error:
            refusal = error
        if isinstance(chain, Chain) and chain.fits(beta, self._work.limit):
            return CertifiedLaw(chain, beta, self.dimension)
        raise refusal

    def is_limited(self) -> bool:
        """Whether only the inversion is within reach, whose digits are limited."""
        try:
            return not self.certified
        except TooLargeError:
            if not self.coupling:
                raise
            return True

    def ball(self, integrand: Polynomial, beta: Fraction) -> arb:
        """The integral, at the working precision unless the block is limited."""
        if not self.is_limited():
            return self.certified.ball(integrand, beta)
        return self._inverted(beta, []).ball(integrand)

    @cached_property
    def volume(self) -> fmpq:
        """The exact volume."""
        if self.tree:
            return self.certified.exact(ONE, Fraction(0))[ZERO]
        if descent.suits(self.facets, self._work):
            with suppress(TooLargeError):
                return descent.volume(self.facets, self._work)
        return lawrence.volume(Hull.of(self.facets), self._work)

    @cached_property
    def _frame(self) -> Frame:
        return Frame.of(self.facets, self._work)

    def _by_cones(self) -> Integrals:
        if isinstance(self._cones, str):
            raise TooLargeError(self._cones)
        return self._cones

    @cached_property
    def _cones(self) -> Integrals | str:
        """Or why they were refused."""
        hull = Hull.of(self.facets)
        objective = hull.in_free_coordinates(dense(self.objective, self.dimension))
        try:
            self._work.foresee(fewest_cones(len(self.facets), self.dimension) * self.facets.size)
            integrals = Integrals(hull, objective, replace(self._work))
            self._work.spend(cost(integrals.cones.tableaux))
        except TooLargeError as error:
            return str(error)
        return integrals

    def _inverted(self, beta: Fraction, forms: Sequence[Row]) -> InvertedLaw:
        assert self.coupling
        if not ((latest := self._latest) and latest[:2] == (beta, forms)):
            tilt = {j: a * to_fmpq(beta) for j, a in self.objective.items() if beta}
            law = InvertedLaw(self.coupling, tilt, forms, self._work.limit)
            latest = self._latest = beta, forms, law
        return latest[2]
