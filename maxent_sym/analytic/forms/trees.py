"""Ways to write a formula, which know their size. Only the shortest is made into sympy."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp
from flint import fmpq

# Of an operation, so that long numbers count a little.
_SIZE_OF_A_BIT = 0.02


class Node(NamedTuple):
    """A generator; the sum of some `terms`; or with `is_exp`, the exponential of that sum."""

    size: float
    generator: sp.Expr | None = None
    terms: Sequence["Product"] = ()
    is_exp: bool = False

    def written(self) -> sp.Expr:
        """As sympy."""
        if self.generator is not None:
            return self.generator
        total = sp.Add(*(term.written() for term in self.terms))
        return sp.exp(total) if self.is_exp else total


class Product(NamedTuple):
    """A number times whole powers. `size` is about its count of operations."""

    size: float
    number: fmpq
    factors: Sequence[tuple[Node, int]]

    def written(self) -> sp.Expr:
        """As sympy. A minus sign goes into a difference, if there is one to turn round."""
        number, factors = self.number, list(self.factors)
        for k, (node, power) in enumerate(factors):
            signs = [term.number > 0 for term in node.terms]
            if number < 0 and power % 2 and not node.is_exp and not all(signs):
                turned = [term._replace(number=-term.number) for term in node.terms]
                number, factors[k] = -number, (node._replace(terms=turned), power)
        powers = (node.written() ** power for node, power in factors)
        return sp.Mul(sp.Rational(int(number.p), int(number.q)), *powers)


def product(number: fmpq | int, factors: Sequence[tuple[Node, int]] = ()) -> Product:
    """A number times powers of nodes."""
    number = fmpq(number)
    top, bottom = abs(int(number.p)), int(number.q)
    size = (bottom != 1) + _SIZE_OF_A_BIT * (top.bit_length() + bottom.bit_length() - 2)
    above = int(top != 1)
    for node, power in factors:
        size += node.size + (power < 0) + (power not in (1, -1))
        above += power > 0
    return Product(size + max(above - 1, 0), number, factors)


def times(*parts: tuple[Product, int]) -> Product:
    """Powers of some products, as one."""
    number = fmpq(1)
    for part, power in parts:
        number *= part.number**power
    return product(number, [(node, n * power) for part, power in parts for node, n in part.factors])


def total(terms: Sequence[Product]) -> Product:
    """A sum. One that has only minus signs is the negative of one that has none."""
    if len(terms) == 1:
        return terms[0]
    side = -1 if all(term.number < 0 for term in terms) else 1
    terms = terms if side > 0 else [term._replace(number=-term.number) for term in terms]
    size = len(terms) - 1 + sum(term.size for term in terms)
    return product(side, [(Node(size, terms=terms), 1)])


def exponential(exponent: Product) -> Product:
    """Its exponential."""
    size = exponent.size + 1 + (exponent.number < 0)
    return product(1, [(Node(size, terms=[exponent], is_exp=True), 1)] if exponent.number else [])


def shortest(forms: Iterable[Product]) -> Product:
    """The first of the least size."""
    return min(forms, key=lambda form: form.size)
