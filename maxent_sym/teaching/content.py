"""What a derivation is made of."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from .iterated import work_out
from .notation import Named, latex

Point: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Text:
    """A paragraph of plain words, which every format escapes, and of mathematics."""

    parts: tuple[str | sp.Basic, ...]

    @classmethod
    def of(cls, template: str, /, **values: Any) -> "Text":
        """From words of our own with $math$, in which <name> stands for one of the values.

        A value is an expression, words, a Text, or a list of those to enumerate.
        """
        parts: list[str | sp.Basic] = []
        for i, run in enumerate(template.split("$")):
            if i % 2:
                parts.append(formula(run, **values))
                continue
            for j, piece in enumerate(re.split(r"<(\w+)>", run)):
                parts += _parts(values[piece]) if j % 2 else [piece]
        return cls(tuple(part for part in parts if part != ""))


def formula(template: str, /, **values: Any) -> Named:
    """LaTeX of our own, in which <name> stands for an expression."""
    return Named(re.sub(r"<(\w+)>", lambda found: f"{{{latex(values[found[1]])}}}", template))


def _parts(value: Any) -> Iterator[str | sp.Basic]:
    if isinstance(value, list):
        for i, item in enumerate(value):
            yield "" if not i else ", " if i < len(value) - 1 else " and "
            yield from _parts(item)
    elif isinstance(value, Text):
        yield from value.parts
    else:
        yield value if isinstance(value, sp.Basic) else str(value)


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
    """Rows under a heading. The column with the index `prose` holds sentences, which may wrap."""

    heading: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    prose: int | None = None

    @classmethod
    def of(
        cls, heading: Sequence[Any], rows: Sequence[Sequence[Any]], prose: str | None = None
    ) -> "Table":
        """Of words and expressions, without the columns that are empty."""
        filled = [j for j in range(len(heading)) if any(row[j] != "" for row in rows)]
        top, *body = ([Text.of("<a>", a=row[j]) for j in filled] for row in (heading, *rows))
        return cls(top, body, next((k for k, j in enumerate(filled) if heading[j] == prose), None))


class Label(NamedTuple):
    """A symbol with its bare unit, and in a legend the value that it has."""

    symbol: sp.Basic
    unit: str = ""
    value: float | None = None

    @property
    def words(self) -> str:
        """What is written after the symbol."""
        if self.value is not None:
            return f" = {self.value:g} {self.unit}".rstrip()
        return f" ({self.unit})" if self.unit else ""


class Line(NamedTuple):
    """A path in one of the drawing's styles. With a `label` it stands in the legend."""

    points: Sequence[Point]
    style: str
    label: Label | None = None


class Axis(NamedTuple):
    """A label, and the place and text of each tick."""

    label: Label
    ticks: Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Figure:
    """A drawing in the unit square: bands with a shade from 0 to 1, lines, and names."""

    description: str
    axes: tuple[Axis, Axis]
    lines: Sequence[Line]
    bands: Sequence[tuple[Sequence[Point], float]] = ()
    names: Sequence[tuple[Point, sp.Symbol]] = ()


@dataclass(frozen=True)
class Fold:
    """Long algebra, which a page hides until it is asked for."""

    summary: str
    blocks: "Sequence[Block]"


@dataclass(frozen=True)
class Sliders:
    """The part of a page that moves. Other formats leave it out, and never pay for it."""

    build: Callable[[], Any]


Block: TypeAlias = Text | Equation | Table | Figure | Fold | Sliders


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
