"""Independent blocks: if the facets fall into groups that share no coordinate, Z is a product.

A form is a sum of a part f_b in each block, so by the multinomial theorem

    integral of prod_i f_i^p_i / p_i!  =  sum over q_0 + q_1 + ... = p  of
                                          prod_b  integral over b of prod_i f_ib^q_bi / q_bi!.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from ..geometry.budget import Work
from ..geometry.hull import Hull
from ..geometry.integer_arrays import Integers, to_fmpq
from ..geometry.sparsity import combined, components, supports_of
from .frame import Frame, Row, facets_of

Factors = Sequence[tuple[Row, int]]
"""A product of powers of forms."""

Exponentials = Mapping[fmpq, Any]
"""{x: q} for the sum of q exp(x)."""

_TERM_COST = 100


class Blocks:
    """The facets of each block, in coordinates u of its own, with d(free) = jacobian du."""

    def __init__(self, hull: Hull, work: Work) -> None:
        self.facets: list[Integers] = []
        self.jacobian, self._work = to_fmpq(math.prod(hull.steps)), work
        self._origins: dict[int, dict[tuple[int, int], Any]] = {-1: {(-1, -1): 1}}
        for rows, columns in components(supports_of(hull.matrix[:, :-1]), hull.dimension):
            facets = hull.matrix[np.ix_(rows, [*columns, -1])]
            if not self._add_hidden(facets, columns):
                self._origins |= {j: {(len(self.facets), k): 1} for k, j in enumerate(columns)}
                self.facets.append(facets)

    def parts(self, form: Row) -> tuple[fmpq, dict[int, dict[int, fmpq]]]:
        """The constant of a form of the hull's coordinates, and its parts by block."""
        parts: dict[int, dict[int, fmpq]] = defaultdict(dict)
        for (block, k), a in combined((a, self._origins[j]) for j, a in form.items()).items():
            parts[block][k] = a
        return parts.pop(-1, {-1: fmpq(0)})[-1], dict(parts)

    def integral(
        self, factors: Factors, over: Callable[[int, Factors], Exponentials]
    ) -> Exponentials:
        """The integral of a product, given those `over` each block. No form is a constant."""
        split, powers = [], tuple(power for _, power in factors)
        for constant, parts in (self.parts(form) for form, _ in factors):
            parts[max(parts)][-1] = constant
            split.append(parts)
        # By the powers that the blocks so far have left, and by exponent.
        sums: dict[tuple[tuple[int, ...], fmpq], Any] = {(powers, fmpq(0)): self.jacobian}
        for block in range(len(self.facets)):
            terms: list[tuple[Any, dict]] = []
            for (left, x), weight in sums.items():
                # A form's last block takes all that is left of it.
                shares = (
                    range(n if block == max(parts) else 0, n + 1) if block in parts else [0]
                    for parts, n in zip(split, left, strict=True)
                )
                for taken in itertools.product(*shares):
                    own = [(parts[block], q) for parts, q in zip(split, taken, strict=True) if q]
                    value, ways = over(block, own), math.prod(map(math.comb, left, taken))
                    self._work.foresee((len(terms) + 1) * len(value) * _TERM_COST)
                    rest = tuple(n - q for n, q in zip(left, taken, strict=True))
                    terms.append((weight * ways, {(rest, x + y): q for y, q in value.items()}))
            sums = combined(terms)
        return {x: weight for (_, x), weight in sums.items()}

    def _add_hidden(self, facets: Integers, columns: Sequence[int]) -> bool:
        """Add the blocks of a part that falls apart only in other coordinates, if it does."""
        normals = facets[:, :-1] != 0
        if normals[normals.sum(axis=1) == 1].any(axis=0).all():
            return False
        frame = Frame.of(facets, self._work)
        strips = [*frame.sides, *frame.cuts]
        place: dict[int, tuple[int, int]] = {}
        if len(parts := components([strip.normal for strip in strips], len(columns))) == 1:
            return False
        for rows, own in parts:
            place |= {j: (len(self.facets), k) for k, j in enumerate(own)}
            self.facets.append(facets_of((strips[i] for i in rows), own))
        for j, origin in zip(columns, frame.origins, strict=True):
            self._origins[j] = {place[k]: a for k, a in origin.items()}
        self.jacobian *= frame.jacobian
        return True
