"""Exponentials as generators: a quotient of sums becomes one of polynomials, to cancel and factor.

The generators are the exponentials of the simplest independent exponents, divided until every
other exponent is a whole combination of them.
"""

import math
from collections.abc import Sequence
from functools import cache, reduce
from operator import mul

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from ..parametric.rational_functions import Ratio
from .algebra import Algebra, Terms, TooLongError

_HIGHEST_DEGREE, _MOST_EXPONENTIALS, _MOST_TERMS = 40, 300, 3000


class Lattice:
    """`whole` is the quotient of two sums. Its first generators are exp(basis[k])."""

    def __init__(self, algebra: Algebra, top: Terms, bottom: Terms) -> None:
        terms, self._algebra = [*top, *bottom], algebra
        if len(terms) > _MOST_EXPONENTIALS:
            raise TooLongError
        self.basis, powers = _whole_combinations([term.exponent for term in terms])
        names = (*(f"exp{k}" for k in range(len(self.basis))), *algebra.field.ring.names())
        ring = fmpq_mpoly_ctx.get(names, "lex")
        numerators, _ = _over_common_denominator([term.weight for term in terms])
        monomials = [
            reduce(mul, map(pow, ring.gens(), own), numerator.project_to_context(ring))
            for own, numerator in zip(powers, numerators, strict=True)
        ]
        self.whole = Ratio.of(sum(monomials[: len(top)]), sum(monomials[len(top) :]))
        self._exponent = cache(self._new_exponent)

    def by_exponential(self, polynomial: fmpq_mpoly) -> list[tuple[Ratio, fmpq_mpoly]]:
        """Each exponent of a polynomial, with its weight."""
        size, groups = len(self.basis), dict[tuple[int, ...], dict[tuple[int, ...], fmpq]]()
        for powers, weight in polynomial.terms():
            groups.setdefault(powers[:size], {})[powers[size:]] = weight
        return [
            (self._exponent(powers), self._algebra.field.ring.from_dict(weights))
            for powers, weights in groups.items()
        ]

    def _new_exponent(self, powers: Sequence[int]) -> Ratio:
        steps = (Ratio(x.top * n, x.bottom) for x, n in zip(self.basis, powers, strict=True) if n)
        return sum(steps, self._algebra.zero)


def _whole_combinations(exponents: Sequence[Ratio]) -> tuple[list[Ratio], list[list[int]]]:
    """A basis, and each exponent in it. One shift makes all the weights zero or more."""
    simplest_first = sorted(exponents, key=lambda x: (x.size, x.height))
    tops = [top.to_dict() for top in _over_common_denominator(simplest_first)[0]]
    monomials = dict.fromkeys(monomial for top in tops for monomial in top)
    if not monomials:
        return [], [[] for _ in exponents]
    echelon, rank = fmpq_mat([[top.get(m, 0) for top in tops] for m in monomials]).rref()
    basis, powers = [], dict[str, list[int]]()
    for row in echelon.tolist()[:rank]:
        first = simplest_first[next(j for j, entry in enumerate(row) if entry)]
        parts, lowest = math.lcm(*(int(entry.q) for entry in row)), min(row)
        if (max(row) - lowest) * parts > _HIGHEST_DEGREE:
            raise TooLongError
        basis.append(Ratio(first.top / parts, first.bottom))
        own = {x.key: int((a - lowest) * parts) for x, a in zip(simplest_first, row, strict=True)}
        powers = {key: [*powers.get(key, ()), n] for key, n in own.items()}
    return basis, [powers[x.key] for x in exponents]


def _over_common_denominator(ratios: Sequence[Ratio]) -> tuple[list[fmpq_mpoly], fmpq_mpoly]:
    common = ratios[0].bottom
    for ratio in ratios:
        common *= ratio.bottom / common.gcd(ratio.bottom)
        if len(common) * len(ratios) > _MOST_TERMS:
            raise TooLongError
    tops = [ratio.top * (common / ratio.bottom) for ratio in ratios]
    if sum(map(len, tops)) > _MOST_TERMS or max(t.total_degree() for t in tops) > _HIGHEST_DEGREE:
        raise TooLongError
    return tops, common
