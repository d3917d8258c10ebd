"""Integrals over a tree, by passing messages (Zeng et al., ICML 2020).

Each node x has a weight w(x) = x^p exp(rate x). A polygon that joins y to x sends x the message

    m(x) = integral over the polygon of  w(y) x (the other messages to y)  dy,

and the whole integral is that of w(x) times all messages to x, at any node. Messages are kept, so
two passes give every mean. Where a polygon has a third node, the message is a convolution. Only the
pieces on the way to the root are counted beforehand: if the way back has far more, as under a row
that cuts just a corner off a box, every integral is taken at the root.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import Any

from flint import arb, ctx, fmpq

from ....core.progress import track
from ....errors import TooLargeError
from ...brion.certified import to_floats
from ...brion.rational_region import Polynomial
from ...geometry.budget import Work
from ...geometry.integer_arrays import to_fmpq
from ...geometry.sparsity import combined
from ..frame import Frame, Row, sparse
from .pieces import TERM_COST, UNIT, ZERO, Balls, Piecewise, Rationals, Series, cells
from .tree import Tree

_Powers = tuple[tuple[int, int], ...]
"""Some nodes in order, each with its power."""

_Key = tuple[int, int, _Powers]
"""A message: its link, the node that gets it, and the powers that it has taken in."""

_KEPT_MESSAGES = 1000
# Taylor polynomials lose about a bit for each unit of the tilt's range along the way.
_STEEPEST_SERIES = 1000
_FEW_RATES = 3
# A Taylor polynomial takes as long as this many exponentials.
_SERIES_COST = 24
# The way back to a node may take this many times the work of the way to the root.
_WAY_BACK = 8
# With few rates, a pass takes up to this many times its estimate.
_OVERRUN = 4


class Chain:
    """The integrals over a polytope that is a tree."""

    def __init__(self, frame: Frame, tree: Tree, objective: Row, max_work: float) -> None:
        self._frame, self._tree, self._max_work = frame, tree, max_work
        self.pieces, self._jacobian = tree.cells, frame.jacobian * tree.jacobian
        self._slopes = tree.restate(frame.restate(objective))
        self._passes: dict[tuple[Fraction, int], _Messages] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_passes": {}}

    def fits(self, beta: Fraction, work: float) -> bool:
        """Whether a pass takes about so much work at most.

        Rates multiply where branches meet, which only the pass itself shows. It is kept.
        """
        rates = _SERIES_COST if self._is_gentle(beta) else 1 + len(self._slopes) * bool(beta)
        most = min(work * _OVERRUN, self._max_work)
        if self._tree.cells * TERM_COST * rates <= work:
            with suppress(TooLargeError):
                return to_floats(lambda: [arb(self._messages(beta, False, most).cost)])[0] <= most
        return False

    def prepare(self, integrands: Iterable[Polynomial]) -> None:
        """Nothing is gained by taking integrands together."""

    def ball(self, integrand: Polynomial, beta: Fraction) -> arb:
        """The integral, at the working precision."""
        return arb(self._integral(integrand, self._messages(beta, is_exact=False)).get(ZERO, 0))

    def exact(self, integrand: Polynomial, beta: Fraction) -> dict[fmpq, fmpq]:
        """The integral as {x: q} for the sum of q exp(x)."""
        return self._integral(integrand, self._messages(beta, is_exact=True))

    def part(self, form: Row, level: fmpq, is_slice: bool, beta: Fraction) -> arb | None:
        """The integral where a form is below a level, or its derivative. None unless at hand."""
        (node, slope), *others = self._tree.restate(self._frame.restate(form)).items()
        messages, at = self._messages(beta, is_exact=False), level / slope
        if others or not messages.reach(node):
            return None
        f, algebra = messages.weight(node, ()), messages.algebra
        if is_slice:
            return arb(algebra.value(f, at)) * self._jacobian / abs(slope)
        side = algebra.monomial((f.knots[0], at) if slope > 0 else (at, f.knots[-1]), 0, ZERO)
        return arb(algebra.integral(algebra.product(f, side)).get(ZERO, 0)) * self._jacobian

    def _is_gentle(self, beta: Fraction) -> bool:
        """Whether the tilt has many rates, and Taylor polynomials can stand in for them."""
        if any(len(link.ends) > 2 for link in self._tree.links):
            return False  # A convolution takes derivatives, and only the values are bounded.
        steepness = sum(
            abs(slope) * max(end - start for start, end in pairwise(self._tree.knots[node]))
            for node, slope in self._slopes.items()
        )
        return (
            len(self._slopes) > _FEW_RATES and 0 < steepness * abs(to_fmpq(beta)) < _STEEPEST_SERIES
        )

    def _messages(self, beta: Fraction, is_exact: bool, most: float | None = None) -> "_Messages":
        beta = beta if self._slopes else Fraction(0)
        precision = 0 if is_exact or not beta else ctx.prec
        if (beta, precision) not in self._passes:
            kind = Rationals if not precision else Series if self._is_gentle(beta) else Balls
            self._passes = {key: known for key, known in self._passes.items() if key[0] == beta}
            rates = {node: slope * to_fmpq(beta) for node, slope in self._slopes.items()}
            self._passes[beta, precision] = _Messages(self._tree, rates, kind, self._max_work, most)
        return self._passes[beta, precision]

    def _integral(self, integrand: Polynomial, messages: "_Messages") -> dict[fmpq, Any]:
        expanded = combined((to_fmpq(w), self._expanded(m)) for m, w in integrand.items())
        Work(self._max_work).foresee(
            len(expanded) * self._tree.cells * TERM_COST // len(self._tree.steps)
        )
        return combined(
            (w * self._jacobian, messages.integral(powers)) for powers, w in expanded.items()
        )

    def _expanded(self, monomial: Iterable[tuple[Sequence[int], int]]) -> dict[_Powers, fmpq]:
        """A product of powers of forms, as a polynomial in the nodes."""
        terms: dict[_Powers, fmpq] = {(): UNIT}
        for row, power in monomial:
            form = self._tree.restate(self._frame.restate(sparse(row)))
            for _ in range(power):
                Work(self._max_work).foresee(len(terms) * len(form) * TERM_COST)
                terms = combined(
                    (a, {_raised(powers, node): w for powers, w in terms.items()})
                    for node, a in form.items()
                )
        return terms


def _raised(powers: _Powers, node: int) -> _Powers:
    known = dict(powers)
    return tuple(sorted((known | {node: known.get(node, 0) + 1}).items())) if node >= 0 else powers


class _Messages:
    """All that has been sent under one tilt, in one kind of number.

    `cost` is the work of the pass to the root, which is refused past `most`.
    """

    def __init__(
        self,
        tree: Tree,
        rates: Mapping[int, fmpq],
        kind: type[Rationals],
        max_work: float,
        most: float | None,
    ) -> None:
        self._tree, self._rates, self.algebra = tree, rates, kind(Work(max_work))
        self._max_work, self._root, self._is_one_way = max_work, tree.steps[-1].node, False
        self._sent: dict[_Key, Piecewise] = {}
        self._products: dict[tuple[_Key | None, ...], Piecewise | None] = {}
        # By node and link, a bit for each node that lies beyond the link.
        self._beyond: dict[int, dict[int, int]] = defaultdict(dict)
        for index, link in enumerate(tree.links):
            u, parent, *third = link.ends
            below = {node: sum(self._beyond[node].values(), 1 << node) for node in (u, *third)}
            self._beyond[parent][index] = sum(below.values())
            for node, own in below.items():
                self._beyond[node][index] = ~own
        self._send(self._root, (), most or max_work)
        whole = self.algebra.integral(self._gathered(self._root, None, ()))
        self._integrals: dict[_Powers, dict[fmpq, Any]] = {(): whole}
        self.cost = self.algebra.work.spent

    def integral(self, powers: _Powers) -> dict[fmpq, Any]:
        if powers not in self._integrals:
            node = powers[-1][0] if self.reach(powers[-1][0]) else self._root
            self._integrals[powers] = self.algebra.integral(self.weight(node, powers))
        return self._integrals[powers]

    def reach(self, node: int) -> bool:
        """Send a node its messages, unless the way back from the root proves too dear."""
        try:
            if not self._is_one_way:
                self._send(node, (), min(_WAY_BACK * self.cost, self._max_work))
        except TooLargeError:
            self._is_one_way = True
        return not self._is_one_way

    def weight(self, node: int, powers: _Powers) -> Piecewise:
        """The integral over all but one node."""
        self._send(node, powers, self._max_work)
        return self._gathered(node, None, powers)

    def _send(self, node: int, powers: _Powers, most: float) -> None:
        self.algebra.work = Work(most)
        if len(self._sent) + len(self._products) > _KEPT_MESSAGES + 16 * len(self._beyond):
            self._products.clear()
            self._sent = {key: known for key, known in self._sent.items() if not key[2]}
        # Breadth first, since a chain may be longer than Python's stack.
        wanted = [key for key in self._incoming(node, None, powers) if key not in self._sent]
        for link, target, part in wanted:
            for source in self._tree.links[link].ends.keys() - {target}:
                wanted += [k for k in self._incoming(source, link, part) if k not in self._sent]
        for key in track(wanted[::-1], "Passing messages") if wanted else ():
            self._sent[key] = self._message(*key)

    def _incoming(self, node: int, skipped: int | None, powers: _Powers) -> list[_Key]:
        return [
            (link, node, tuple(pair for pair in powers if beyond >> pair[0] & 1))
            for link, beyond in self._beyond[node].items()
            if link != skipped
        ]

    def _gathered(self, node: int, skipped: int | None, powers: _Powers) -> Piecewise:
        """A node's weight, times the messages to it from all links but one."""
        algebra, power, rate = self.algebra, dict(powers).get(node, 0), self._rates.get(node, ZERO)
        keys = (key if key[0] != skipped else None for key in self._incoming(node, None, powers))
        if not (f := self._product(tuple(keys))):
            return algebra.monomial(self._tree.windows[node], power, rate)
        return algebra.product(f, algebra.monomial(f.knots, power, rate)) if power or rate else f

    def _product(self, keys: tuple[_Key | None, ...]) -> Piecewise | None:
        """By halves, which are kept, since a hub needs the product without each of its messages."""
        if len(keys) < 2:
            return self._sent[keys[0]] if keys and keys[0] else None
        if keys not in self._products:
            f, g = self._product(keys[: len(keys) // 2]), self._product(keys[len(keys) // 2 :])
            self._products[keys] = self.algebra.product(f, g) if f and g else f or g
        return self._products[keys]

    def _message(self, index: int, target: int, powers: _Powers) -> Piecewise:
        link, window, algebra = self._tree.links[index], self._tree.windows[target], self.algebra
        sources = {n: self._gathered(n, index, powers) for n in link.ends if n != target}
        y, *others = sorted(sources, key=lambda node: -_size(sources[node]))
        walls, third, stretch = link.seen_from(y, target)
        f = algebra.scaled(sources[y], stretch)
        if not third:
            return algebra.across(f, cells(f.knots, walls, window))
        return algebra.convolution(f, sources[others[0]], third[0], walls, window)


def _size(f: Piecewise) -> int:
    return sum(p.length() for terms in f.pieces for *_, p in terms)
