"""What a derivation is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from .iterated import work_out

Point: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Text:
    """A paragraph. Its strings are our own, with $math$; whatever a user wrote is a sympy part."""

    parts: tuple[str | sp.Basic, ...]

    @classmethod
    def of(cls, *parts: str | sp.Basic) -> "Text":
        """A paragraph of these parts."""
        return cls(parts)


@dataclass(frozen=True)
class Equation:
    """`left = sides[0] = sides[1] ...`, which holds where `condition` does.

    With a `correction`, it is an expansion: the left is roughly the last side plus that term.
    """

    left: sp.Basic
    sides: Sequence[sp.Basic] = ()
    condition: sp.Basic = sp.true
    correction: sp.Expr | None = None


@dataclass(frozen=True)
class Table:
    """Expressions under a heading of expressions."""

    heading: Sequence[sp.Basic]
    rows: Sequence[Sequence[sp.Basic]]


@dataclass(frozen=True)
class Picture:
    """A polygon in the unit square, in bands with a shade from 0 to 1, and its axes' ranges."""

    outline: Sequence[Point]
    bands: Sequence[tuple[Sequence[Point], float]]
    axes: Sequence[sp.Symbol]
    ranges: Sequence[tuple[float, float]]


Block: TypeAlias = Text | Equation | Table | Picture


@dataclass(frozen=True)
class Step:
    """One step of a derivation.

    Attributes:
        title: What it does.
        blocks: What it shows.
        condition: The chamber that it is about, if any.
        summands: For a step that integrates, the parts of Z: unevaluated iterated integrals in up
            to three dimensions, and the terms of the vertex cones beyond.
    """

    title: str
    blocks: Sequence[Block]
    condition: sp.Basic = sp.true
    summands: Sequence[sp.Expr] = ()

    def evaluate(self) -> sp.Expr:
        """The sum of the summands, with the integrals carried out."""
        return sp.Add(
            *(work_out(s)[-1] if isinstance(s, sp.Integral) else s for s in self.summands)
        )
