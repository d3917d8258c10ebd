"""Parameter space in cells, on each of which one computation gives one answer.

Do the computation at a point that is not yet covered, and note the signs that it relied on: its
answer holds wherever they do. The solver finds the next point, or proves that there is none.
"""

from collections.abc import Callable, Hashable
from itertools import combinations
from typing import Generic, NamedTuple, Protocol, TypeVar

from ...core.assumed import ANY, NONZERO, ZERO
from ...core.progress import track
from ..conditions.where import both, clash, joined
from .decider import Decider, LearnedError
from .signs import Factor, Point, Signs


class Keyed(Protocol):
    """Answers with the same key are the same."""

    @property
    def key(self) -> Hashable: ...


_Answer = TypeVar("_Answer", bound=Keyed)


class Part(NamedTuple, Generic[_Answer]):
    """A cell, one of its most generic points, and the answer."""

    signs: Signs
    point: Point
    answer: _Answer

    @property
    def equalities(self) -> int:
        """How many of its conditions are equalities."""
        return sum(allowed == ZERO for allowed in self.signs.values())


def cover(
    decider: Decider, given: Signs, compute: Callable[[Point], _Answer], near: Point | None = None
) -> list[Part[_Answer]]:
    """Cells that cover `given` without overlap, the generic first; or the one `near`."""
    if near:
        answer = compute(point := near.afresh())
        return [Part(decider.shortened(decider.conditions(point, given), given), point, answer)]
    while True:
        try:
            return _all_parts(decider, given, compute)
        except LearnedError:
            continue


def _all_parts(
    decider: Decider, given: Signs, compute: Callable[[Point], _Answer]
) -> list[Part[_Answer]]:
    parts: list[Part[_Answer]] = []
    walls: dict[Factor, frozenset[int]] = {}
    for _ in track(iter(int, 1), "Finding chambers"):
        covered = [part.signs for part in parts]
        off_walls = decider.find(both(given, walls), covered) if walls else None
        if not (found := off_walls or decider.find(given, covered)):
            break
        point, answer = _most_generic(decider, given, covered, found, compute)
        signs = decider.shortened(_apart(decider, given, point, covered), given)
        parts.append(Part(signs, point, answer))
        walls |= {factor: NONZERO for factor, allowed in signs.items() if allowed != ZERO}
    return sorted(_merged(parts), key=lambda part: part.equalities)


def _most_generic(
    decider: Decider,
    given: Signs,
    covered: list[Signs],
    point: Point,
    compute: Callable[[Point], _Answer],
) -> tuple[Point, _Answer]:
    """Leave every wall that can be left, so that a wall goes to a cell beside it if it can."""
    while True:
        answer = compute(point)
        for factor in [f for f, allowed in point.relied_on.items() if allowed == ZERO]:
            if other := decider.find(further := both(given, {factor: NONZERO}), covered):
                given, point = further, other
                break
        else:
            return point, answer


def _apart(decider: Decider, given: Signs, point: Point, covered: list[Signs]) -> Signs:
    """What the point relied on, less each earlier cell: one of whose conditions it breaks."""
    signs = decider.conditions(point, given)
    while rivals := [cell for cell in covered if not clash(signs, cell)]:
        if not (shared := decider.find(both(given, signs), among=rivals)):
            break
        rival = next(cell for cell in rivals if shared.holds(cell))
        broken = [f for f, allowed in rival.items() if point.sign(f.polynomial) not in allowed]
        factor = min(broken, key=lambda f: (shared.sign(f.polynomial) != 0, f not in signs, f))
        signs = both(signs, {factor: ANY - rival[factor]})
    return signs


def _merged(parts: list[Part[_Answer]]) -> list[Part[_Answer]]:
    for (i, first), (j, second) in combinations(enumerate(parts), 2):
        is_same = first.answer.key == second.answer.key
        if is_same and (union := joined(first.signs, second.signs)) is not None:
            rest = [*parts[:i], first._replace(signs=union), *parts[i + 1 : j], *parts[j + 1 :]]
            return _merged(rest)
    return parts
