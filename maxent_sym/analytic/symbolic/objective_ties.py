"""The pieces of a piecewise formula: a cell of the right-hand sides, and a case of the objective.

With symbols in the objective, the generic formula divides by zero where the objective becomes
constant along an edge. Each such tie is a piece of its own.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from ...core.linear import LinearForm
from ..brion.cone_group import Ring
from ..brion.cone_sum import BrionSum
from ..geometry.budget import Work
from ..geometry.hull import find_hull
from ..geometry.integer_arrays import as_vector, clear_denominators, primitive, to_fmpq
from ..parametric.chambers import Cell
from ..parametric.conditions import Condition, Space, is_possible
from ..parametric.rational_functions import Ratio, linear_polynomial, polynomial_ring
from .exponential_sums import Expansion, ExpSum, Integrand

Objective = Mapping[str, LinearForm]
"""For each atom, and for "" which stands for one, the rational form that it multiplies."""


def split_objective(objective: LinearForm, space: Space) -> Objective:
    """The objective by atom."""
    parts: dict[str, dict[str, Fraction]] = {"": {}}
    for variable, value in {**objective.terms, "": objective.constant}.items():
        form = space.linear(value)
        for atom, weight in {**form.terms, "": form.constant}.items():
            if weight:
                parts.setdefault(atom, {})[variable] = weight
    constants = {atom: terms.pop("", Fraction(0)) for atom, terms in parts.items()}
    return {atom: LinearForm(terms, constants[atom]) for atom, terms in parts.items()}


@dataclass(frozen=True)
class Piece:
    """`ties` are the conditions on the objective's atoms; `objective` has them substituted."""

    cell: Cell
    objective: Objective
    ties: tuple[Condition, ...] = ()

    @cached_property
    def rates(self) -> list[list[LinearForm]]:
        """For each cone and edge, how fast the objective falls, up to a positive factor."""
        atoms, normals, _ = self._objective_rows
        edges = [-self.cell.cones.restate(row[: self.cell.dimension]) for row in normals]
        table = np.stack([rows[:, : self.cell.dimension] for rows in edges], axis=-1).tolist()
        return [[_form(atoms, weights) for weights in cone] for cone in table]

    @cached_property
    def atoms(self) -> set[str]:
        """The names of the atoms that its integrals depend on."""
        return {*self.cell.hull.free[: self.cell.fixed], *self.objective} - {""}

    @cached_property
    def level_of_cone(self) -> list[int]:
        """For each cone, the index of its level in every `ExpSum` of this piece."""
        return self._expansion[1]

    def integral(
        self, integrand: Integrand, space: Space, ring: fmpq_mpoly_ctx, work: Work
    ) -> ExpSum:
        """The integral of a polynomial times exp(beta z), in a ring that has every atom needed."""
        return self._expansion[0].integral(integrand, space, ring, work)

    def _in_cone_order(self, row: Sequence[Fraction]) -> list[Fraction]:
        fixed = self.cell.fixed
        return [*row[fixed:-1], *row[:fixed], row[-1]]

    @cached_property
    def _objective_rows(self) -> tuple[list[str], list[list[int]], int]:
        """The atoms, their forms as integer rows, and the factor that made them integers."""
        rows = [self._in_cone_order(self.cell.hull.restate(f)) for f in self.objective.values()]
        _, scale = clear_denominators(entry for row in rows for entry in row)
        return list(self.objective), [[int(entry * scale) for entry in row] for row in rows], scale

    @property
    def _ring(self) -> fmpq_mpoly_ctx:
        return polynomial_ring(self.atoms)

    @cached_property
    def _expansion(self) -> tuple[Expansion, list[int]]:
        cell, cones, ring = self.cell, self.cell.cones, self._ring
        pairs = zip(cell.hull.free[: cell.fixed], cell.hull.steps, strict=False)
        sides = [linear_polynomial(LinearForm({name: 1 / step}), ring) for name, step in pairs]
        arithmetic = Ring([*sides, ring.constant(1)], _gcd, ring.constant(1))
        atoms, rows, scale = self._objective_rows
        scales, values = cones.scales.astype(object), np.zeros(len(cones), dtype=object)
        for atom, row in zip(atoms, rows, strict=True):
            at_vertices = arithmetic.at_vertices(
                cones.restate(row[: cell.dimension])[:, cell.dimension :]
            )
            at_vertices += scales * arithmetic.at_vertices(
                np.array([row[cell.dimension :]], dtype=object)
            )
            values += at_vertices * as_vector([linear_polynomial(_form([atom], [1]), ring)])
        heights = [value / (scale * s) for value, s in zip(values, scales, strict=True)]
        levels = {str(height): height for height in heights}
        index = {key: k for k, key in enumerate(levels)}
        rates = as_vector([linear_polynomial(rate, ring) for cone in self.rates for rate in cone])
        level_of = [index[str(height)] for height in heights]
        brion = BrionSum(cones, rates.reshape(len(cones), cell.dimension), level_of, arithmetic)

        def number(value: Fraction) -> Ratio:
            return Ratio.of(ring.constant(to_fmpq(value)))

        def form_of(name: str) -> tuple[tuple[int, ...], Ratio]:
            row, factor = primitive(self._in_cone_order(cell.hull.embedding[name]))
            return row, number(factor)

        jacobian = number(math.prod(cell.hull.steps[cell.fixed :], start=Fraction(1)))
        tops = [*map(Ratio.of, levels.values())]
        return Expansion(brion, len(cones), tops, ring.constant(scale), jacobian, form_of), level_of


def with_ties(
    cell: Cell,
    objective: Objective,
    space: Space,
    work: Work,
    allows: Callable[[Sequence[Condition]], bool],
    near: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> Iterator[Piece]:
    """A cell's generic piece, then one for each way to tie its edges; or the one `near`."""
    atoms = [atom for atom in objective if atom]
    if not atoms:
        yield Piece(cell, objective)
        return
    assumed, seen = space.assumed(atoms), set()
    cases: list[list[Condition]] = [[]]
    for equalities in cases:
        hull = find_hull(atoms, [equality.closure() for equality in equalities], work)
        values = {atom: hull.in_free_coordinates(hull.embedding[atom]) for atom in atoms}
        if (key := str(values)) in seen:
            continue
        seen.add(key)
        restricted = _substituted(objective, values)
        rates = (rate for cone in Piece(cell, restricted).rates for rate in cone if rate.terms)
        ties = [
            tie
            for tie in dict.fromkeys(Condition.of(rate, "==") for rate in rates)
            if is_possible([*assumed, *equalities, tie], work) and allows([tie])
        ]
        further = (
            ties if near is None else [t for t in ties if t.holds(space.values(atoms, near))][:1]
        )
        own = (*equalities, *(tie.flipped("!=") for tie in ties))
        if (near is None or not further) and allows(own):
            yield Piece(cell, restricted, own)
        cases += [[*equalities, tie] for tie in further]


def _substituted(objective: Objective, values: Mapping[str, LinearForm]) -> Objective:
    result = {"": objective[""]}
    for atom, value in values.items():
        for name, weight in {**value.terms, "": value.constant}.items():
            result[name] = result.get(name, LinearForm({})) + objective[atom].affine(weight)
    return result


def _form(atoms: Sequence[str], weights: Sequence[int]) -> LinearForm:
    terms = {atom: Fraction(weight) for atom, weight in zip(atoms, weights, strict=True) if weight}
    return LinearForm(terms, terms.pop("", Fraction(0)))


def _gcd(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    return left.gcd(right)
