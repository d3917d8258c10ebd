"""The shortest of three forms: collected by exponential, factored, or in partial fractions."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from operator import mul

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ..parametric.rational_functions import Ratio
from .algebra import Algebra, Quotient, Term, Terms, TooLongError
from .lattice import Lattice
from .trees import Node, Product, exponential, product, shortest, times, total

# In tableau entries.
_MONOMIAL_COST = 40
_MOST_TO_FACTOR, _HIGHEST_TO_FACTOR, _MOST_TO_SPLIT = 3000, 60, 24
# Clearing a larger common denominator would make every term longer.
_LARGEST_CLEARED, _LONGEST_CLEARED = 10_000, 12

_Write = Callable[[fmpq_mpoly], Product]


class Writer:
    """Writes the quotients of one algebra."""

    def __init__(self, algebra: Algebra) -> None:
        self._algebra, field = algebra, algebra.field
        generators = (field.generators.get(name, sp.S.One) for name in field.ring.names())
        self._generators = [Node(0 if g.is_Atom else 2, g) for g in generators]
        self._polynomials: dict[str, Product] = {}
        self._exponentials: dict[str, Product] = {}

    def written(self, quotient: Quotient) -> sp.Expr:
        """Wherever the quotient divides by nothing that is zero, neither does this."""
        top, bottom = self._algebra.reduced(quotient)
        if not top:
            return sp.S.Zero
        floor, own = (self._simplest(side) for side in (bottom, top))
        top, bottom = _shifted(top, floor), _shifted(bottom, floor)
        offset = own - floor if all(x for x, _ in top) else self._algebra.zero
        front, rest = self._exponential(offset), _shifted(top, offset)
        below = self._collected(bottom)
        forms = [times((self._collected(top), 1), (below, -1))]
        if offset:
            forms.append(times((front, 1), (self._collected(rest), 1), (below, -1)))
        with suppress(TooLongError):
            lattice = Lattice(self._algebra, rest, bottom)
            forms += [times((front, 1), (form, 1)) for form in self._cancelled(lattice)]
        return shortest(forms).written()

    def _simplest(self, terms: Terms) -> Ratio:
        """Measured from this exponent, one term of a sum has no exponential."""
        return min((x for x, _ in terms), key=lambda x: (x.size, x.height))

    def _collected(self, terms: Terms) -> Product:
        """With what the terms share set in front; or with their common denominator too."""
        weights = [weight for _, weight in terms]
        top = reduce(fmpq_mpoly.gcd, (weight.top for weight in weights), 0 * weights[0].top)
        shared = common = weights[0].bottom
        for weight in weights:
            shared = shared.gcd(weight.bottom)
            if len(common) <= _LONGEST_CLEARED:
                common *= weight.bottom / common.gcd(weight.bottom)
        bottoms = (
            [shared] if common == shared or len(common) > _LONGEST_CLEARED else [common, shared]
        )
        return shortest(self._in_front(terms, Ratio(top, bottom)) for bottom in bottoms)

    def _in_front(self, terms: Terms, shared: Ratio) -> Product:
        weights = [self._ratio(weight / shared) for _, weight in terms]
        number = _content([weight.number for weight in weights])
        parts = [
            product(weight.number / number, [*weight.factors, *self._exponential(x).factors])
            for weight, (x, _) in zip(weights, terms, strict=True)
        ]
        return times((product(number), 1), (self._ratio(shared), 1), (total(parts), 1))

    def _cancelled(self, lattice: Lattice) -> Iterator[Product]:
        def collected(polynomial: fmpq_mpoly) -> Product:
            pairs = lattice.by_exponential(polynomial)
            return total(
                [times((self._polynomial(w), 1), (self._exponential(x), 1)) for x, w in pairs]
            )

        def fraction(ratio: Ratio) -> Product:
            top, bottom = (_factored(side, collected) for side in (ratio.top, ratio.bottom))
            return times((top, 1), (bottom, -1))

        yield fraction(lattice.whole)
        if len(parts := _fractions(lattice.whole)) > 1:
            yield total(list(map(fraction, parts)))

    def _exponential(self, exponent: Ratio) -> Product:
        if (key := exponent.key) not in self._exponentials:
            self._exponentials[key] = exponential(self._ratio(exponent))
        return self._exponentials[key]

    def _ratio(self, ratio: Ratio) -> Product:
        top, bottom = ratio.top, ratio.bottom
        if bottom.is_one():
            return self._polynomial(top)
        return times((self._polynomial(top), 1), (self._polynomial(bottom), -1))

    def _polynomial(self, polynomial: fmpq_mpoly) -> Product:
        if polynomial.is_constant():
            return product(polynomial.leading_coefficient())
        if (key := str(polynomial)) not in self._polynomials:
            self._algebra.work.spend(len(polynomial) * _MONOMIAL_COST)
            self._polynomials[key] = _factored(polynomial, self._expanded)
        return self._polynomials[key]

    def _expanded(self, polynomial: fmpq_mpoly) -> Product:
        return total(
            [
                product(
                    weight,
                    [(g, int(n)) for g, n in zip(self._generators, powers, strict=True) if n],
                )
                for powers, weight in polynomial.terms()
            ]
        )


def _factored(polynomial: fmpq_mpoly, plain: _Write) -> Product:
    """Factors stay together where that is shorter, as in x^3 - 1."""
    if len(polynomial) == 1:
        return plain(polynomial)
    monomial = polynomial.term_content() * _content(polynomial.coeffs())
    rest = polynomial / monomial
    whole = plain(rest) if monomial.is_one() else times((plain(monomial), 1), (plain(rest), 1))
    if len(rest) > _MOST_TO_FACTOR or not 1 < rest.total_degree() <= _HIGHEST_TO_FACTOR:
        return whole
    number, factors = rest.factor()
    if len(factors) == factors[0][1] == 1:
        return whole
    kin: dict[tuple, list[fmpq_mpoly]] = {}
    for factor, power in factors:
        kin.setdefault((int(power), *(n > 0 for n in factor.degrees())), []).append(factor)
    parts = [(plain(monomial * number), 1)]
    for (power, *_), group in kin.items():
        apart = times(*((plain(factor), 1) for factor in group))
        parts.append(
            (shortest([apart, plain(reduce(mul, group))] if group[1:] else [apart]), power)
        )
    return shortest([times(*parts), whole])


def _fractions(whole: Ratio) -> list[Ratio]:
    """Partial fractions, as far as dividing by a factor of the bottom leaves fewer terms on top."""
    if not 1 < len(whole.top) <= _MOST_TO_SPLIT or whole.bottom.is_constant():
        return [whole]
    divisors = [whole.bottom, *(factor**power for factor, power in whole.bottom.factor()[1])]
    rests = (rest for d in divisors if (rest := whole.top % d) != 0 and rest != whole.top)
    splits = ([Ratio.of(top, whole.bottom) for top in (whole.top - rest, rest)] for rest in rests)
    best = min([[whole], *splits], key=lambda parts: sum(len(part.top) for part in parts))
    return [part for own in best for part in _fractions(own)] if best[1:] else best


def _content(numbers: Sequence[fmpq]) -> fmpq:
    common = math.lcm(*(int(number.q) for number in numbers))
    if common > _LARGEST_CLEARED:
        common = math.gcd(*(int(number.q) for number in numbers))
    return fmpq(math.gcd(*(int(number.p) for number in numbers)), common)


def _shifted(terms: Terms, origin: Ratio) -> Terms:
    return [Term(x - origin, weight) for x, weight in terms] if origin else terms
