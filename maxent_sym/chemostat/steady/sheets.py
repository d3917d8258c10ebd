"""The steady states at one beta, cut into sheets on each of which D is a function of xi.

Where several values of beta' are self-consistent, the curve of states runs back and forth in xi.
It turns where two of them meet, and so where their number changes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple


class Root(NamedTuple):
    """A self-consistent state."""

    tilt: float
    dilution_rate: float


Roots = Callable[[float], Sequence[Root]]
"""All of them at a xi, in rising order of beta'."""


class MissedTurnError(Exception):
    """At this xi the number of states is not that of the samples around it."""


class _Stretch(NamedTuple):
    """Samples with the same number of states, and which of those belongs to a sheet."""

    samples: Sequence[float]
    count_of_roots: int
    root: int


@dataclass
class Sheet:
    """`turns` gives D at each end where the curve turns back."""

    _roots: Roots
    _precision: float
    stretches: list[_Stretch] = field(default_factory=list)
    turns: dict[float, float] = field(default_factory=dict)

    @property
    def samples(self) -> list[float]:
        """From its start to its end."""
        # A sheet that runs through another's turn would look flat between the two samples there.
        later = (
            xi
            for stretch in self.stretches[1:]
            for xi in stretch.samples[len(stretch.samples) > 1 :]
        )
        return [*self.stretches[0].samples, *later]

    def root_at(self, xi: float) -> int:
        """Which of the states at a xi is this sheet's."""
        count, margin = len(self._roots(xi)), 1 + 2 * self._precision
        for stretch in self.stretches:
            first, last = stretch.samples[0], stretch.samples[-1]
            is_near = first / margin <= xi and (
                xi <= last * margin or stretch is self.stretches[-1]
            )
            if is_near and count == stretch.count_of_roots:
                return stretch.root
        raise MissedTurnError(xi)

    def at(self, xi: float) -> float:
        """D."""
        return (
            self.turns[xi] if xi in self.turns else self._roots(xi)[self.root_at(xi)].dilution_rate
        )


def find_sheets(roots: Roots, samples: Sequence[float], precision: float) -> list[Sheet]:
    """In the order in which they start. A turn is placed to a relative `precision`."""
    sheets: list[Sheet] = []
    present: list[Sheet] = []
    for count, group in groupby(_with_turns(roots, samples, precision), lambda xi: len(roots(xi))):
        stretch = list(group)
        if not present:
            present = [Sheet(roots, precision) for _ in range(count)]
            sheets += present
        elif count > len(present):
            for place, rate in _meetings(roots(stretch[0]), count - len(present))[::-1]:
                present[place:place] = born = [
                    Sheet(roots, precision, turns={stretch[0]: rate}) for _ in range(2)
                ]
                sheets += born
        else:
            end = present[0].stretches[-1].samples[-1]
            for place, rate in _meetings(roots(end), len(present) - count):
                present.pop(place).turns[end] = present.pop(place).turns[end] = rate
        for root, sheet in enumerate(present):
            sheet.stretches.append(_Stretch(stretch, count, root))
    return sheets


def _with_turns(roots: Roots, samples: Sequence[float], precision: float) -> Iterator[float]:
    """The samples, and one just on either side of each change in the number of states."""
    low = samples[0]
    yield low
    for end in samples[1:]:
        while len(roots(low)) != len(roots(end)):
            start, high = low, end
            while high - low > precision * high:
                middle = (low + high) / 2
                low, high = (
                    (middle, high) if len(roots(middle)) == len(roots(low)) else (low, middle)
                )
            yield from [low] * (low != start)
            yield (low := high)
        if low != end:
            yield (low := end)


def _meetings(roots: Sequence[Root], count: int) -> list[tuple[int, float]]:
    """So many states in close pairs: each pair's place once those before are gone, and its D."""
    left, found = list(roots), []
    for _ in range(count // 2):
        place = min(range(len(left) - 1), key=lambda i: math.log(left[i + 1].tilt / left[i].tilt))
        found.append((place, (left.pop(place).dilution_rate + left.pop(place).dilution_rate) / 2))
    return found
