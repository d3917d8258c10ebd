"""Integrals over a rational polytope: it is split into blocks, and each takes its own identity."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, fmpq

from ...core.linear import LinearForm
from ...errors import TooLargeError
from ..brion import rational_region
from ..brion.curve import Curve, curve_of
from ..brion.rational_region import Polynomial, product
from ..geometry.budget import Work
from ..geometry.cones import Cones
from ..geometry.hull import Affine, Hull
from ..geometry.integer_arrays import to_fmpq, to_fraction
from ..geometry.sparsity import combined
from .block import Block
from .blocks import Blocks, Exponentials, Factors
from .frame import Row, dense, key_of, sparse
from .laws import CertifiedLaw

# With more, a region that has a structure is quicker slice by slice.
_CONES_FOR_CURVE = 256


def volume(hull: Hull, work: Work) -> fmpq:
    """Of a bounded hull, in its free coordinates."""
    whole = Integrals(hull, LinearForm({}), work)
    return math.prod((block.volume for block in whole.blocks), start=whole.split.jacobian)


def usual_work(hull: Hull, work: Work) -> float:
    """A guess at the work of all moments of a bounded hull, if it has a structure to go by."""
    blocks = Integrals(hull, LinearForm({}), work).blocks
    if len(blocks) == 1 and not (blocks[0].tree or blocks[0].coupling):
        return math.inf
    return sum(block.usual_work for block in blocks)


class Integrals:
    """Of polynomials times exp(beta z), in the free coordinates of a bounded hull."""

    def __init__(self, hull: Hull, objective: LinearForm, work: Work) -> None:
        self.hull, self.objective, self.work = hull, hull.restate(objective), work
        self.split = Blocks(hull, work)
        self.constant, slopes = self.split.parts(sparse(self.objective))
        alike: dict[tuple, Block] = {}
        self.blocks = [
            alike.setdefault(
                (facets.shape, *facets.ravel().tolist(), key_of(slopes.get(i, {}))),
                Block(facets, slopes.get(i, {}), work),
            )
            for i, facets in enumerate(self.split.facets)
        ]

    @property
    def extremes(self) -> tuple[Fraction, Fraction]:
        """The least and the largest value of z."""
        ends, constant = [block.extremes for block in self.blocks], to_fraction(self.constant)
        return constant + sum(low for low, _ in ends), constant + sum(high for _, high in ends)

    @cached_property
    def cones(self) -> Cones:
        """Those of the whole hull above the lowest level, which is what a formula would take."""
        if len(self.blocks) == 1 and isinstance(
            way := self.blocks[0].certified, rational_region.Integrals
        ):
            return way.cones
        objective = self.hull.in_free_coordinates(self.objective)
        return rational_region.Integrals(self.hull, objective, Work(self.work.limit)).cones

    def is_limited(self) -> bool:
        """Whether no precision makes `ball` narrower than some 1e-11, and `exact` refuses."""
        return any(block.is_limited() for block in self.blocks)

    def ball(self, integrand: Polynomial, beta: Fraction) -> arb:
        """The integral, at the working precision."""
        terms = self._sum(integrand, beta, lambda block, f: {fmpq(0): block.ball(f, beta)})
        return sum((q * arb(x).exp() for x, q in terms.items()), arb(0))

    def exact(self, integrand: Polynomial, beta: Fraction) -> Exponentials:
        """The integral as {x: q} for the sum of q exp(x). It is zero only if this is empty."""
        return self._sum(integrand, beta, lambda block, f: block.certified.exact(f, beta))

    @cached_property
    def variables(self) -> dict[str, tuple[fmpq, dict[int, dict[int, fmpq]]]]:
        """Each variable's constant, and its parts by block."""
        return {name: self.split.parts(sparse(row)) for name, row in self.hull.embedding.items()}

    def around(self, row: Affine) -> tuple["Integrals", Affine]:
        """Only the blocks on which a function of t depends, and that function there."""
        constant, parts = self.split.parts(sparse(row))
        if len(parts) == len(self.blocks):
            return self, row
        width, form = sum(self.blocks[i].dimension for i in parts), {-1: constant}
        objective: dict[int, fmpq] = {}
        facets, first = [], 0
        for i, part in parts.items():
            block = self.blocks[i]
            facets.append(np.zeros((len(block.facets), width + 1), dtype=block.facets.dtype))
            facets[-1][:, [*range(first, first + block.dimension), -1]] = block.facets
            form |= {first + j: a for j, a in part.items()}
            objective |= {first + j: a for j, a in block.objective.items()}
            first += block.dimension
        hull = Hull.of(np.vstack(facets))
        tilt = hull.in_free_coordinates(dense(objective, width))
        return Integrals(hull, tilt, Work(self.work.limit)), dense(form, width)

    def _sum(
        self,
        integrand: Polynomial,
        beta: Fraction,
        take: Callable[[Block, Polynomial], Exponentials],
    ) -> Exponentials:
        known: dict[tuple, Exponentials] = {}

        def over(index: int, factors: Factors) -> Exponentials:
            block = self.blocks[index]
            if (key := (block, *((key_of(f), n) for f, n in factors))) not in known:
                known[key] = take(
                    block, product((dense(f, block.dimension), n) for f, n in factors)
                )
            return known[key]

        sums = combined(
            (to_fmpq(weight), self.split.integral([(sparse(f), n) for f, n in monomial], over))
            for monomial, weight in integrand.items()
        )
        return {x + self.constant * to_fmpq(beta): q for x, q in sums.items()}


class Law:
    """ln Z, means and covariances at one beta, as balls. Each is a sum over the blocks."""

    def __init__(self, integrals: Integrals, beta: Fraction) -> None:
        self.integrals, self.beta = integrals, beta
        named: dict[Block, list[Row]] = defaultdict(list)
        for _, parts in integrals.variables.values():
            for i, part in parts.items():
                named[integrals.blocks[i]].append(part)
        self._laws = {
            block: block.law(beta, named[block]) for block in dict.fromkeys(integrals.blocks)
        }
        self._curves: dict[Affine, Curve | None] = {}

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The blocks, their work by identity, and the bound on the error if there is one."""
        laws = [self._laws[block] for block in self.integrals.blocks]
        efforts = sum((Counter(law.effort) for law in laws), Counter())
        error = sum(law.error for law in laws)
        return {
            "blocks": len(laws),
            "cones": 0,
            **efforts,
            **({"error_bound": error} if error else {}),
        }

    def log_z(self) -> arb:
        """ln Z."""
        whole, logs = self.integrals, {block: law.log_z() for block, law in self._laws.items()}
        rest = arb(whole.split.jacobian).log() + whole.constant * to_fmpq(self.beta)
        return sum((logs[block] for block in whole.blocks), rest)

    def entropy(self) -> arb:
        """The entropy."""
        own = {block: law.entropy(block.objective) for block, law in self._laws.items()}
        whole = self.integrals
        return sum((own[block] for block in whole.blocks), arb(whole.split.jacobian).log())

    def means(self, rows: Sequence[Affine]) -> list[arb]:
        """The means of some functions of t."""
        split = [self.integrals.split.parts(sparse(row)) for row in rows]
        totals = np.array([arb(constant) for constant, _ in split], dtype=object)
        for law, places, forms in self._by_block(split):
            totals[places] += law.means(forms)
        return list(totals)

    def variances(self, names: Sequence[str]) -> list[arb]:
        """The variance of each of some variables."""
        totals = np.full(len(names), arb(0))
        for law, places, forms in self._by_block([self.integrals.variables[n] for n in names]):
            totals[places] += law.variances(forms)
        return list(totals)

    def covariance(self, names: Sequence[str]) -> list[arb]:
        """Their covariance matrix, row after row."""
        totals = np.full((len(names), len(names)), arb(0))
        for law, places, forms in self._by_block([self.integrals.variables[n] for n in names]):
            totals[np.ix_(places, places)] += law.covariance(forms)
        return list(totals.flat)

    def weight(self, row: Affine, level: Fraction, is_slice: bool) -> list[arb]:
        """A function's density at a level inside its range, or its chance to be below.

        The list is empty unless an identity has it at hand.
        """
        constant, parts = self.integrals.split.parts(sparse(row))
        (block, form), *others = parts.items()
        law = self._laws[self.integrals.blocks[block]]
        found = None if others else law.weight(form, to_fmpq(level) - constant, is_slice)
        return [] if found is None else [found]

    def curve(self, row: Affine) -> Curve | None:
        """A function's distribution in closed form, if the cones are listed or few.

        The latest is kept.
        """
        if row not in self._curves:
            self._curves = {row: None}
            with suppress(TooLargeError):
                self._curves[row] = self._curve(row)
        return self._curves[row]

    def _curve(self, row: Affine) -> Curve | None:
        whole, (block, *others) = self.integrals, self.integrals.blocks
        law = self._laws[block]
        listed = law.integrals if isinstance(law, CertifiedLaw) and not others else None
        if isinstance(listed, rational_region.Integrals):
            constant, parts = whole.split.parts(sparse(row))
            return curve_of(listed, dense({**parts[0], -1: constant}, block.dimension), self.beta)
        if math.prod(own.most_cones for own in whole.blocks) > _CONES_FOR_CURVE:
            return None
        objective, work = whole.hull.in_free_coordinates(whole.objective), Work(whole.work.limit)
        return curve_of(rational_region.Integrals(whole.hull, objective, work), row, self.beta)

    def _by_block(
        self, split: Sequence[tuple[fmpq, dict[int, dict[int, fmpq]]]]
    ) -> Iterator[tuple[Any, list[int], list[Row]]]:
        found: dict[int, dict[int, Row]] = defaultdict(dict)
        for place, (_, parts) in enumerate(split):
            for i, part in parts.items():
                found[i][place] = part
        for i, own in found.items():
            yield self._laws[self.integrals.blocks[i]], list(own), list(own.values())
