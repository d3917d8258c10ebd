"""The search for the chambers of one joint hull of atoms and variables.

For the region A t <= b(atoms), a basis B has the vertex A_B^-1 b_B(atoms), and is feasible while
every other slack b_i - A_i A_B^-1 b_B is at least zero. Those slacks are linear in the atoms. A
chamber is where they all keep their sign, over all bases that are feasible at one generic point.

The chambers tile a convex set, so all are reached from the first by stepping across walls.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import mul

from ..geometry.budget import Work
from ..geometry.cones import Cones, find_cones
from ..geometry.hull import Hull
from ..geometry.integer_arrays import clear_denominators, primitive
from ..geometry.simplex import Dictionary, find_point

Wall = tuple[int, ...]
"""(slopes in the atoms..., constant): a function that is zero or more inside."""

Point = Sequence[Fraction]
"""Values of the atoms, in the hull's coordinates."""

# In tableau entries: the search around one chamber, and one edge's share of a formula.
_CHAMBER_COST, _EDGE_COST = 20_000, 500


@dataclass(frozen=True)
class Chamber:
    """The vertex cones at a generic point, and the walls within which they stay the same."""

    cones: Cones
    walls: Sequence[Wall]
    point: Point

    def holds(self, point: Point) -> bool:
        """Whether a point is inside, or on a wall."""
        return all(height(wall, point) >= 0 for wall in self.walls)

    def holds_step(self, start: Point, towards: Point) -> bool:
        """Whether it holds a point, and a short enough step from there towards another."""
        touched = (wall for wall in self.walls if height(wall, start) == 0)
        return self.holds(start) and all(height(wall, towards) >= 0 for wall in touched)


class ChamberSearch:
    """The first `fixed` coordinates of the hull are atoms, and the rest are the polytope's own."""

    def __init__(self, hull: Hull, fixed: int, work: Work) -> None:
        self._hull, self._fixed, self._work = hull, fixed, work
        self._dimension = hull.dimension - fixed
        self._polytope_facets = [f for f in hull.facets if any(f[fixed:-1])]
        self._outer_walls = [(*f[:fixed], f[-1]) for f in hull.facets if not any(f[fixed:-1])]
        self._random = random.Random(0)

    def chambers(self) -> Iterator[Chamber]:
        """Every chamber, breadth first."""
        found = [self.chamber_of(None)]
        for chamber in found:
            yield chamber
            for wall in chamber.walls:
                door, far_side = self._door(chamber, wall), _opposite(wall)
                if any(far_side in known.walls and known.holds(door) for known in found):
                    continue
                if (beyond := self._inner_point(far_side)) is not None:
                    found.append(self._chamber_entered(door, beyond))

    def chamber_of(self, point: Point | None) -> Chamber:
        """A chamber that holds a point, perhaps on a wall. Without a point, any chamber."""
        inside = self._inner_point()
        assert inside is not None
        return self._chamber_entered(inside if point is None else point, inside)

    def _door(self, chamber: Chamber, wall: Wall) -> Point:
        """A point on one wall, and strictly inside all the others."""
        others = [other for other in chamber.walls if other != wall]
        rows, is_strict = [wall, _opposite(wall), *others], [False, False] + [True] * len(others)
        door = find_point(rows, is_strict, self._fixed, self._work)
        assert door is not None
        return door

    def _inner_point(self, *walls: Wall) -> Point | None:
        """Atoms within some walls, at which the polytope has its full dimension."""
        padded = [(*wall[:-1], *[0] * self._dimension, wall[-1]) for wall in walls]
        rows = [*self._hull.facets, *padded]
        point = find_point(rows, [True] * len(rows), self._hull.dimension, self._work)
        return None if point is None else point[: self._fixed]

    def _chamber_entered(self, door: Point, towards: Point) -> Chamber:
        """The chamber that one enters from a point in the direction of another.

        The step shrinks until the chamber that it lands in holds the door. Its random part, of
        second order, keeps it off other walls.
        """
        step = Fraction(1, 4)
        while True:
            point = [
                a + step * (b - a + step * Fraction(self._random.randint(-999, 999), 9973))
                for a, b in zip(door, towards, strict=True)
            ]
            if (chamber := self._chamber_around(point)) and chamber.holds_step(door, towards):
                return chamber
            # The window of a constant is very narrow.
            step *= max(step, Fraction(1, 2**16))

    def _chamber_around(self, point: Point) -> Chamber | None:
        """None if the point is outside, or on a wall."""
        self._work.spend(_CHAMBER_COST)
        if (cones := self._cones_at(point)) is None:
            return None
        self._work.spend(len(cones) * self._dimension * _EDGE_COST)
        candidates = self._possible_walls(cones)
        if not all(height(wall, point) > 0 for wall in candidates):
            return None
        return Chamber(cones, self._without_redundant(candidates), point)

    def _cones_at(self, point: Point) -> Cones | None:
        """Their right-hand columns are the atoms, one, and the value at the point."""
        fixed, (weights, _) = self._fixed, clear_denominators([*point, 1])
        rows = []
        for facet in self._polytope_facets:
            # The simplex method goes by the last column, and carries the others along.
            normal, right_side = facet[fixed:-1], [*facet[:fixed], facet[-1]]
            rows.append([*normal, *right_side, sum(map(mul, right_side, weights))])
        width = self._dimension + fixed + 2
        dictionary = Dictionary.of(rows, self._dimension, self._work, width=width)
        conflict = dictionary.make_feasible()
        return None if conflict else find_cones(dictionary)

    def _possible_walls(self, cones: Cones) -> list[Wall]:
        """The outer walls, and each slack at each vertex that depends on the atoms."""
        by_cone = cones.tableaux[:, self._dimension :, self._dimension : -1]
        slacks = set(map(tuple, by_cone.reshape(-1, self._fixed + 1).tolist()))
        return sorted({primitive(f)[0] for f in (*slacks, *self._outer_walls) if any(f[:-1])})

    def _without_redundant(self, walls: Sequence[Wall]) -> list[Wall]:
        dictionary = Dictionary.of(walls, self._fixed, self._work)
        dictionary.make_feasible()
        return [walls[i] for i in dictionary.drop_redundant()]


def height(wall: Wall, point: Point) -> Fraction:
    """The wall's function at a point."""
    return sum(map(mul, wall, point), Fraction(wall[-1]))


def _opposite(wall: Wall) -> Wall:
    return tuple(-entry for entry in wall)
