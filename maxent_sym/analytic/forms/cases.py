"""A function of the parameters, piece by piece. It becomes a Piecewise only when it is written."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import islice
from operator import add, mul

import sympy as sp

from ...core.assumed import ZERO
from ...core.symbols import symbols_in
from ..conditions.logic import Logic
from ..conditions.where import ALWAYS, Where, both, clash, equalities
from .branches import MOST_RELATIONS, branches
from .shortening import short
from .walls import Wall

Case = tuple[sp.Expr, Where]

# In tableau entries, for a pair of pieces and for a relation that is written.
_PAIR_COST, _RELATION_COST = 20, 1000
_MOST_PIECES, _MOST_NEIGHBOURS = 200, 60


@dataclass(frozen=True)
class Cases:
    """Pieces with different values do not overlap.

    They cover every value of the parameters at which the problem is defined; or else the rest has
    the value `otherwise`, which must be nan for arithmetic.
    """

    logic: Logic
    pieces: Sequence[Case]
    otherwise: sp.Expr | None = None

    @classmethod
    def of(cls, value: sp.Expr, logic: Logic) -> "Cases":
        """One formula throughout."""
        return cls(logic, [(value, ALWAYS)])

    def map(self, change: Callable[[sp.Expr], sp.Expr]) -> "Cases":
        """A function of each value."""
        change = cache(change)
        return replace(self, pieces=[(change(value), where) for value, where in self.pieces])

    def shortened(self) -> "Cases":
        """With each value in its shortest form."""
        return self.map(lambda value: short(value, self.logic.work))

    def within(self, condition: Where) -> list[Case]:
        """The pieces, cut down to a condition."""
        cut = ((value, both(where, condition)) for value, where in self.pieces)
        return [(value, where) for value, where in cut if all(where.values())]

    def __add__(self, other: "Cases") -> "Cases":
        return _combined(self, other, add, [sp.nan])

    def __sub__(self, other: "Cases") -> "Cases":
        return self + other.map(lambda value: -value)

    def __mul__(self, other: "Cases") -> "Cases":
        return _combined(self, other, mul, [sp.nan, sp.S.Zero])

    def __truediv__(self, other: "Cases") -> "Cases":
        """By what is positive wherever it is neither zero nor nan."""

        def divide(above: sp.Expr, below: sp.Expr) -> sp.Expr:
            return sp.nan if below in (0, sp.nan) else above if above is sp.oo else above / below

        return _combined(self, other, divide, [sp.nan])

    def written(self) -> sp.Expr:
        """As sympy, without empty pieces and with equal ones joined."""
        groups: dict[sp.Expr, list[Where]] = {}
        for value, where in self._joined():
            groups.setdefault(value, []).append(where)
            self.logic.work.spend(len(where) * _RELATION_COST // (1 + len(where) // 100))
        if len(groups) == 1 and self.otherwise is None:
            return next(iter(groups))
        found = branches(groups, self.otherwise, self.logic)
        return sp.Piecewise(*found, evaluate=False) if found[1:] else found[0][0]

    def sealed(self) -> "Cases":
        """As one piece, whose value may have branches."""
        return Cases.of(self.written(), self.logic)

    def symbols(self) -> set[sp.Symbol]:
        """Those of the conditions."""
        return symbols_in([*{gap for _, where in self.pieces for gap in where}])

    def _joined(self) -> list[Case]:
        """The pieces that may occur. A wall takes the formula of a neighbour that holds on it."""
        is_affordable = sum(len(where) for _, where in self.pieces) <= 10 * MOST_RELATIONS
        pieces = [
            (value, where)
            for value, where in self.pieces
            if all(where.values()) and (not is_affordable or self.logic.allows(where))
        ]
        done: list[Case] = []
        conditioned = self.symbols() if 1 < len(pieces) <= _MOST_NEIGHBOURS else set()
        for own, where in sorted(pieces, key=lambda piece: len(equalities(piece[1]))):
            if equalities(where) and own is not sp.nan:
                wall = Wall(where, self.logic)
                beside = ((v, home) for v, home in done if conditioned and _touches(home, where))
                fitting = (
                    v for v, home in beside if v == own or wall.admits(v, home, own, conditioned)
                )
                own = found if (found := next(fitting, None)) is not None else wall.tidy(own)
            done.append((own, where))
        return done


def total(terms: Iterable[Cases], logic: Logic) -> Cases:
    """The sum."""
    return _folded(terms, sp.Add, Cases.__add__, logic)


def product(factors: Iterable[Cases], logic: Logic) -> Cases:
    """The product."""
    return _folded(factors, sp.Mul, Cases.__mul__, logic)


def _combined(
    left: Cases, right: Cases, operation: Callable[..., sp.Expr], absorbing: Sequence[sp.Expr]
) -> Cases:
    """Piece by piece; but two Piecewise stay apart if their pieces would only multiply."""
    logic, are_related = left.logic, not left.symbols().isdisjoint(right.symbols())
    logic.work.spend(len(left.pieces) * len(right.pieces) * _PAIR_COST)
    pairs = (
        (first, second, both(here, there))
        for first, here in left.pieces
        for second, there in right.pieces
        if sp.nan not in (first, second) and not clash(here, there)
    )
    possible = (pair for pair in pairs if not are_related or logic.allows(pair[2]))
    counts = [sum(value not in absorbing for value, _ in side.pieces) for side in (left, right)]
    most = _MOST_PIECES + len(left.pieces) + len(right.pieces)
    if (min(counts) > 1 and not are_related) or len(found := [*islice(possible, most + 1)]) > most:
        return _combined(left.sealed(), right.sealed(), operation, absorbing)
    pieces: list[Case] = [(operation(first, second), where) for first, second, where in found]
    pieces += [piece for piece in (*left.pieces, *right.pieces) if piece[0] is sp.nan]
    return Cases(logic, pieces, None if left.otherwise is right.otherwise is None else sp.nan)


def _folded(
    parts: Iterable[Cases], at_once: type, operation: Callable[[Cases, Cases], Cases], logic: Logic
) -> Cases:
    plain, others = sp.sift(
        parts, lambda part: [where for _, where in part.pieces] == [ALWAYS], binary=True
    )
    return reduce(operation, others, Cases.of(at_once(*(p.pieces[0][0] for p in plain)), logic))


def _touches(piece: Where, wall: Where) -> bool:
    return not clash({gap: signs | ZERO for gap, signs in piece.items()}, wall)
