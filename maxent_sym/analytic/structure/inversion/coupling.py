"""The few rows without which a polytope falls into small blocks."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from ...geometry.budget import Work
from ...geometry.hull import most_cones
from ...geometry.simplex import open_direction
from ...geometry.sparsity import components
from ..frame import Frame, Interval, Row, Strip, facets_of, ratio, span, within
from .transforms import Intervals, Polytope

MOST_ROWS = 6
_MOST_CONES, _MOST_COLUMNS = 64, 12
_FEWEST_BLOCKS = 8
_BLOCKS_PER_ROW, _NODES_ACROSS = 18, 30


@dataclass(frozen=True)
class Coupling:
    """The blocks' columns are the frame's coordinates, and then one for the value of each row."""

    frame: Frame
    rows: Sequence[Row]
    box: Sequence[Interval]
    groups: Sequence[Intervals | Polytope]

    @classmethod
    def of(cls, frame: Frame, work: Work) -> "Coupling | None":
        """None if it takes too many rows."""
        frame, width = _sparsest(frame).of_unit_size(), len(frame.sides)
        cuts = sorted(frame.cuts, key=lambda cut: -len(cut.normal))
        for count in range(1, MOST_ROWS + 1):
            rest = [*frame.sides, *cuts[count:]]
            parts = [
                ([rest[i] for i in strips], columns)
                for strips, columns in components([strip.normal for strip in rest], width)
            ]
            if len(parts) >= _FEWEST_BLOCKS and all(_is_small(*part) for part in parts):
                break
        else:
            return None
        rows = cuts[:count]
        box = [*frame.box, *(within(span(normal, frame.box), *ends) for normal, *ends in rows)]
        singles = [columns[0] for _, columns in parts if len(columns) == 1]
        larger = [_polytope(*part, box, work) for part in parts if len(part[1]) > 1]
        groups: list[Intervals | Polytope] = [
            Intervals([*singles, *range(width, len(box))]),
            *larger,
        ]
        return cls(frame, [row.normal for row in rows], box, groups)

    @property
    def usual_work(self) -> float:
        """A guess at one beta's. With too few blocks, the transform falls too slowly."""
        count, blocks = len(self.rows), len(self.groups[0].columns) + len(self.groups) - 1
        if blocks < _BLOCKS_PER_ROW * count**2:
            return math.inf
        return 4 * _NODES_ACROSS**count * sum(group.cost for group in self.groups)

    def restate(self, form: Row) -> Row:
        """A form of the polytope's coordinates. One along a row becomes that row's column."""
        form = self.frame.restate(form)
        for column, row in enumerate(self.rows, len(self.frame.sides)):
            if factor := ratio(form, row):
                return {column: factor}
        return form


def _is_small(strips: Sequence[Strip], columns: Sequence[int]) -> bool:
    facets = sum(bound is not None for _, *bounds in strips for bound in bounds)
    return len(columns) <= _MOST_COLUMNS and most_cones(facets, len(columns)) <= _MOST_CONES


def _polytope(
    strips: Sequence[Strip], columns: Sequence[int], box: Sequence[Interval], work: Work
) -> Polytope:
    if open_direction(facets_of(strips, columns)[:, :-1], len(columns), work):
        strips = [*strips, *(Strip({j: fmpq(1)}, *box[j]) for j in columns)]
    return Polytope(columns, facets_of(strips, columns), work)


def _sparsest(frame: Frame) -> Frame:
    """If a long row's slack is a coordinate, the rows of some block look long in its place."""
    for _ in range(2 * MOST_ROWS):
        longest = sorted(range(len(frame.cuts)), key=lambda i: -len(frame.cuts[i].normal))
        offers = [(*_best_column(frame.cuts, i), i) for i in longest[: 2 * MOST_ROWS]]
        saved, column, cut = max(offers, default=(0, 0, 0))
        if saved <= 0:
            break
        frame = frame.exchanged(cut, column)
    return frame


def _best_column(cuts: Sequence[Strip], chosen: int) -> tuple[int, int]:
    """The most entries that a cut saves by becoming a coordinate, and the one that it replaces."""
    row = cuts[chosen].normal
    saved = dict.fromkeys(row, 0)
    for other in (cut.normal for i, cut in enumerate(cuts) if i != chosen):
        ratios = {j: ((r := a / row[j]).p, r.q) for j, a in other.items() if j in row}
        counts = Counter(ratios.values())
        for j, key in ratios.items():
            saved[j] += counts[key] - 1 - (len(row) - len(ratios))
    return max((count, j) for j, count in saved.items())
