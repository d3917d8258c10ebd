"""The chambers of a polytope whose right-hand sides depend on parameters.

For the region A t <= b(atoms), a basis B has the vertex A_B^-1 b_B(atoms), and is feasible while
every other slack b_i - A_i A_B^-1 b_B is at least zero. Those slacks are linear in the atoms. A
chamber is where they all keep their sign, over all bases that are feasible at one generic point.

The chambers are found by stepping across their walls. A wall belongs to the chamber on the side of
a fixed reference point, so that they do not overlap. Where the polytope collapses to a lower
dimension, at the edge of the parameters that leave it non-empty, the search starts again.
"""

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from operator import mul

import numpy as np
import sympy as sp

from ...core.linear import Constraint, LinearForm
from ...core.progress import track
from ...errors import InfeasibleError
from ..geometry.budget import Work
from ..geometry.cones import Cones, find_cones
from ..geometry.hull import Affine, Hull, find_hull
from ..geometry.integer_arrays import clear_denominators, primitive
from ..geometry.simplex import Dictionary, find_point
from .conditions import Condition, Space, is_possible

_Wall = tuple[int, ...]
_Point = Sequence[Fraction]

# In tableau entries: the search around one chamber, and one edge's share of a formula.
_CHAMBER_COST, _EDGE_COST = 20_000, 500


@dataclass(frozen=True)
class Cell:
    """A chamber, or a part of the boundary on which the polytope has lost dimensions.

    The first `fixed` coordinates of the hull are atoms, and `point` is a generic value of them.
    The right-hand columns of the cones are those coordinates, one, and the value at `point`.
    """

    conditions: tuple[Condition, ...]
    hull: Hull
    fixed: int
    cones: Cones
    point: _Point

    @property
    def dimension(self) -> int:
        """The dimension of the polytope in this cell."""
        return self.hull.dimension - self.fixed

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The free variables."""
        return self.hull.free[self.fixed :]

    @cached_property
    def vertices(self) -> list[tuple[Affine, ...]]:
        """Each vertex's coordinates t, as functions of the fixed ones."""
        rows = self.cones.tableaux[:, : self.dimension, self.dimension : -1].tolist()
        vertices = (
            tuple(tuple(Fraction(entry, scale) for entry in row) for row in vertex)
            for vertex, scale in zip(rows, self.cones.scales.tolist(), strict=True)
        )
        return list(dict.fromkeys(vertices))

    def at(self, row: Sequence[Fraction | int], vertex: Sequence[Affine]) -> Affine:
        """A function of all coordinates, at a vertex."""
        own = [*row[: self.fixed], row[-1]]
        slopes = row[self.fixed : -1]
        return tuple(
            sum(map(mul, slopes, (t[j] for t in vertex)), Fraction(a)) for j, a in enumerate(own)
        )

    def condition(self, row: Sequence[Fraction | int], relation: str) -> Condition:
        """A function of the fixed coordinates, compared with zero."""
        return Condition.of(_of_atoms(self.hull, row), relation)

    def form(self, row: Sequence[Fraction | int]) -> LinearForm:
        """A function of the fixed coordinates, as a form of the atoms."""
        return _of_atoms(self.hull, row)


class Parametric:
    """A system of constraints in which the atoms of the right-hand sides are variables too.

    With values that it is `near`, it has only the one cell that holds them.
    """

    def __init__(
        self,
        names: Sequence[str],
        rows: Sequence[Constraint],
        space: Space,
        work: Work,
        near: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        self.names, self.stated, self.space, self.work = names, rows, space, work
        self._rows = [joint for row in rows for joint in _with_atoms(row, space)]
        self.atoms = sorted({name for row in self._rows for name in row.terms}.difference(names))
        self.assumed = space.assumed(self.atoms)
        self.near = near
        self._wanted = None if near is None else space.values(self.atoms, near)

    def hull(self, given: Sequence[Condition]) -> tuple[Hull, int]:
        """The joint hull of atoms and variables, and how many of its coordinates are atoms."""
        rows = [*self._rows, *(c.closure() for c in given if c.relation != "!=")]
        hull = find_hull([*self.atoms, *self.names], rows, self.work)
        return hull, sum(name in self.atoms for name in hull.free)

    @cached_property
    def whole_hull(self) -> tuple[Hull, int]:
        """`hull` under the assumptions. Refuses a region that is always empty, or is so `near`."""
        if self._wanted:
            fixed_atoms = (Constraint.bound(name, v, v) for name, v in self._wanted.items())
            labelled = [replace(row, label="the values in near=") for row in fixed_atoms]
            find_hull([*self.atoms, *self.names], [*self._rows, *labelled], self.work)
        hull, fixed = self.hull(self.assumed)
        if not is_possible([*self._equalities(hull), *self.assumed], self.work):
            raise InfeasibleError.conflict(
                ["the assumptions", *dict.fromkeys(map(str, self.stated))]
            )
        return hull, fixed

    def cells(self, given: Sequence[Condition]) -> list[Cell]:
        """Cells that cover, without overlap, the given parameters at which there is a point."""
        cells = []
        for chamber in self.chambers(given):
            # The region loses a dimension exactly where its centre reaches one of its facets.
            centre = (
                np.mean(np.array(chamber.vertices, dtype=object), axis=0)
                if chamber.dimension
                else []
            )
            facets = [f for f in chamber.hull.facets if any(f[chamber.fixed : -1])]
            slacks_at_centre = [chamber.at(facet, list(centre)) for facet in facets]
            whole, collapsed = self.split(chamber, slacks_at_centre)
            cells += [whole, *collapsed] if whole else collapsed
        return cells

    def split(
        self, cell: Cell, forms: Sequence[Sequence[Fraction | int]]
    ) -> tuple[Cell | None, list[Cell]]:
        """The part of a cell where some non-negative forms are all positive, and the rest.

        Of the two, only that which holds the values `near` is given.
        """
        conditions, rest = list(cell.conditions), []
        for form in dict.fromkeys(primitive(form)[0] for form in forms if any(form[:-1])):
            if is_possible(edge := [*conditions, cell.condition(form, "==")], self.work):
                if self._wanted is None:
                    rest += self.cells(edge)
                elif edge[-1].holds(self._wanted):
                    return None, self.cells(edge)
                conditions.append(cell.condition(form, ">"))
        return replace(cell, conditions=tuple(conditions)), rest

    def chambers(self, given: Sequence[Condition]) -> list[Cell]:
        """Like `cells`, but a boundary on which the polytope collapses stays with its chamber."""
        try:
            hull, fixed = self.hull(given)
        except InfeasibleError:
            return []
        shared = [*self._equalities(hull), *(c for c in given if c.relation in (">", "!="))]
        if not is_possible(shared, self.work):
            return []
        if self._wanted is not None:
            door = [
                self._wanted[n] / step
                for n, step in zip(hull.free[:fixed], hull.steps, strict=False)
            ]
            cones, walls, point = _Walk(hull, fixed, self.work).chamber_of(door)
            closed = (Condition.of(_of_atoms(hull, wall), ">=") for wall in walls)
            return [Cell((*shared, *closed), hull, fixed, cones, point)]
        found = list(track(_Walk(hull, fixed, self.work).chambers(), "Finding chambers"))
        cells = []
        for cones, walls, point in found:
            own = [Condition.of(_of_atoms(hull, w), _ownership(w, found[0][2])) for w in walls]
            cells.append(Cell((*shared, *own), hull, fixed, cones, point))
        return cells

    def _equalities(self, hull: Hull) -> Iterator[Condition]:
        for name in self.atoms:
            if name not in hull.free:
                form = hull.in_free_coordinates(hull.embedding[name])
                yield Condition.of(
                    LinearForm({**form.terms, name: Fraction(-1)}, form.constant), "=="
                )


class _Walk:
    """The search for the chambers of one joint hull."""

    def __init__(self, hull: Hull, fixed: int, work: Work) -> None:
        self._hull, self._fixed, self._work = hull, fixed, work
        self._dimension = hull.dimension - fixed
        self._moving = [f for f in hull.facets if any(f[fixed:-1])]
        self._domain = [(*f[:fixed], f[-1]) for f in hull.facets if not any(f[fixed:-1])]
        self._random = random.Random(0)

    def chambers(self) -> Iterator[tuple[Cones, list[_Wall], _Point]]:
        """Each chamber's cones, its walls, and a generic point in it."""
        inside = self._inside()
        assert inside is not None
        found = [self._chamber_beside(inside, inside)]
        for chamber in found:
            yield chamber
            _, walls, _ = chamber
            for wall in walls:
                opposite = tuple(-entry for entry in wall)
                others = [other for other in walls if other != wall]
                rows, strict = [wall, opposite, *others], [False, False] + [True] * len(others)
                # A point on this wall, and strictly inside all the others.
                door = find_point(rows, strict, self._fixed, self._work)
                assert door is not None
                if any(opposite in known and _holds(known, door) for _, known, _ in found):
                    continue
                if (beyond := self._inside(opposite)) is not None:
                    found.append(self._chamber_beside(door, beyond))

    def chamber_of(self, point: _Point) -> tuple[Cones, list[_Wall], _Point]:
        """A chamber that holds a point, perhaps on a wall."""
        inside = self._inside()
        assert inside is not None
        return self._chamber_beside(point, inside)

    def _inside(self, *walls: _Wall) -> _Point | None:
        """Atoms within some walls, at which the polytope has its full dimension."""
        padded = [(*wall[:-1], *[0] * self._dimension, wall[-1]) for wall in walls]
        rows = [*self._hull.facets, *padded]
        point = find_point(rows, [True] * len(rows), self._hull.dimension, self._work)
        return None if point is None else point[: self._fixed]

    def _chamber_beside(self, door: _Point, towards: _Point) -> tuple[Cones, list[_Wall], _Point]:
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
            if (chamber := self._chamber_at(point)) and _holds(chamber[1], door):
                walls = chamber[1]
                if all(_value(w, towards) >= 0 for w in walls if _value(w, door) == 0):
                    return chamber
            # The window of a constant is very narrow.
            step *= max(step, Fraction(1, 2**16))

    def _chamber_at(self, point: _Point) -> tuple[Cones, list[_Wall], _Point] | None:
        """None if the point is outside, or on a wall."""
        fixed, dimension = self._fixed, self._dimension
        self._work.spend(_CHAMBER_COST)
        weights, _ = clear_denominators([*point, 1])
        rows = []
        for facet in self._moving:
            # The simplex method goes by the last column, and carries the others along.
            normal, right_side = facet[fixed:-1], [*facet[:fixed], facet[-1]]
            rows.append([*normal, *right_side, sum(map(mul, right_side, weights))])
        dictionary = Dictionary.of(rows, dimension, self._work, width=dimension + fixed + 2)
        if dictionary.make_feasible():
            return None
        cones = find_cones(dictionary)
        self._work.spend(len(cones) * dimension * _EDGE_COST)
        slacks = {
            *map(tuple, cones.tableaux[:, dimension:, dimension:-1].reshape(-1, fixed + 1).tolist())
        }
        forms = sorted({primitive(form)[0] for form in (*slacks, *self._domain) if any(form[:-1])})
        if not all(_value(form, point) > 0 for form in forms):
            return None
        dictionary = Dictionary.of(forms, fixed, self._work)
        dictionary.make_feasible()
        walls = [forms[i] for i in dictionary.drop_redundant()]
        return cones, walls, point


def _with_atoms(row: Constraint, space: Space) -> Iterator[Constraint]:
    for bound, is_lower in ((row.lower, True), (row.upper, False)):
        if bound is not None and (is_lower or not row.is_equality):
            form = space.linear(bound)
            terms = {**row.terms, **form.affine(-1).terms}
            lower = form.constant if is_lower else None
            upper = form.constant if row.is_equality or not is_lower else None
            yield Constraint(terms, lower, upper, str(row))


def _of_atoms(hull: Hull, row: Sequence[Fraction | int]) -> LinearForm:
    padded = [*row[:-1], *[0] * (hull.dimension + 1 - len(row)), row[-1]]
    return hull.in_free_coordinates(padded)


def _value(wall: _Wall, point: _Point) -> Fraction:
    return sum(map(mul, wall, point), Fraction(wall[-1]))


def _ownership(wall: _Wall, reference: _Point) -> str:
    """A reference point that lies on the wall is moved off it, one coordinate after another."""
    side = _value(wall, reference) or next(filter(None, wall))
    return ">=" if side > 0 else ">"


def _holds(walls: Sequence[_Wall], point: _Point) -> bool:
    return all(_value(wall, point) >= 0 for wall in walls)
