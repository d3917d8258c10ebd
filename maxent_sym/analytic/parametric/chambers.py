"""The cells of a polytope whose right-hand sides depend on parameters.

The right-hand sides are linear in some atoms, such as U or 1 / xi. Within a cell the polytope keeps
its vertex cones, so one formula holds there. Every value of the atoms that leaves the polytope a
point lies in exactly one cell:

- The cells of full dimension are the chambers of `chamber_search.py`. A wall belongs to the chamber
  on the side of a fixed reference point, so that they do not overlap.
- Where the polytope collapses to a lower dimension, at the edge of the parameters that leave it
  non-empty, that boundary is cut from its chamber and the search starts again within it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from operator import mul
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...core.linear import Constraint, LinearForm
from ...core.progress import track
from ...errors import InfeasibleError
from ..geometry.budget import Work
from ..geometry.cones import Cones
from ..geometry.hull import Affine, Hull, find_hull
from ..geometry.integer_arrays import primitive
from .chamber_search import Chamber, ChamberSearch, Point, Wall, height
from .conditions import Condition, Space, is_possible


class JointHull(NamedTuple):
    """The hull of the atoms and the variables together. Its first `fixed` coordinates are atoms."""

    hull: Hull
    fixed: int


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
    point: Point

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
        self._near_atoms = None if near is None else space.values(self.atoms, near)

    def hull(self, given: Sequence[Condition]) -> JointHull:
        """The joint hull, within the closure of some conditions."""
        rows = [*self._rows, *(c.closure() for c in given if c.relation != "!=")]
        hull = find_hull([*self.atoms, *self.names], rows, self.work)
        return JointHull(hull, sum(name in self.atoms for name in hull.free))

    @cached_property
    def whole_hull(self) -> JointHull:
        """`hull` under the assumptions. Refuses a region that is always empty, or is so `near`."""
        if self._near_atoms:
            fixed_atoms = (Constraint.bound(name, v, v) for name, v in self._near_atoms.items())
            labelled = [replace(row, label="the values in near=") for row in fixed_atoms]
            find_hull([*self.atoms, *self.names], [*self._rows, *labelled], self.work)
        hull, fixed = self.hull(self.assumed)
        if not is_possible([*self._equalities(hull), *self.assumed], self.work):
            raise InfeasibleError.conflict(
                ["the assumptions", *dict.fromkeys(map(str, self.stated))]
            )
        return JointHull(hull, fixed)

    def cells(self, given: Sequence[Condition]) -> list[Cell]:
        """Cells that cover, without overlap, the given parameters at which there is a point."""
        cells = []
        for chamber in self.chambers(given):
            whole, collapsed = self.split(chamber, _slacks_at_centre(chamber))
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
                if self._near_atoms is None:
                    rest += self.cells(edge)
                elif edge[-1].holds(self._near_atoms):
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
        search = ChamberSearch(hull, fixed, self.work)

        def as_cell(chamber: Chamber, reference: Point) -> Cell:
            own = (
                Condition.of(_of_atoms(hull, wall), _ownership(wall, reference))
                for wall in chamber.walls
            )
            return Cell((*shared, *own), hull, fixed, chamber.cones, chamber.point)

        if self._near_atoms is not None:
            steps = zip(hull.free[:fixed], hull.steps, strict=False)
            only = search.chamber_of([self._near_atoms[name] / step for name, step in steps])
            # As its own reference, it keeps all its walls.
            return [as_cell(only, only.point)]
        found = list(track(search.chambers(), "Finding chambers"))
        return [as_cell(chamber, found[0].point) for chamber in found]

    def _equalities(self, hull: Hull) -> Iterator[Condition]:
        """What the hull demands of the atoms that are not free."""
        for name in self.atoms:
            if name not in hull.free:
                form = hull.in_free_coordinates(hull.embedding[name])
                yield Condition.of(
                    LinearForm({**form.terms, name: Fraction(-1)}, form.constant), "=="
                )


def _with_atoms(row: Constraint, space: Space) -> Iterator[Constraint]:
    """A row's bounds as constraints with rational bounds, in which the atoms are variables."""
    for bound, is_lower in ((row.lower, True), (row.upper, False)):
        if bound is not None and (is_lower or not row.is_equality):
            form = space.linear(bound)
            terms = {**row.terms, **form.affine(-1).terms}
            lower = form.constant if is_lower else None
            upper = form.constant if row.is_equality or not is_lower else None
            yield Constraint(terms, lower, upper, str(row))


def _of_atoms(hull: Hull, row: Sequence[Fraction | int]) -> LinearForm:
    """A function of the hull's first coordinates, as a form of the atoms that they stand for."""
    padded = [*row[:-1], *[0] * (hull.dimension + 1 - len(row)), row[-1]]
    return hull.in_free_coordinates(padded)


def _ownership(wall: Wall, reference: Point) -> str:
    """A reference point that lies on the wall is moved off it, one coordinate after another."""
    side = height(wall, reference) or next(filter(None, wall))
    return ">=" if side > 0 else ">"


def _slacks_at_centre(cell: Cell) -> list[Affine]:
    """The polytope loses a dimension exactly where its centre reaches one of its facets."""
    centre = np.mean(np.array(cell.vertices, dtype=object), axis=0) if cell.dimension else []
    facets = [facet for facet in cell.hull.facets if any(facet[cell.fixed : -1])]
    return [cell.at(facet, list(centre)) for facet in facets]
