"""The pieces of a piecewise formula: a cell of the right-hand sides, and a case of the objective.

With symbols in the objective, the generic formula divides by zero where the objective becomes
constant along an edge. Each such tie is a piece of its own.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from ...core.linear import LinearForm
from ...core.scalars import Scalar
from ..brion.cone_sum import BrionSum, Ring, as_vector
from ..geometry.budget import Work
from ..geometry.hull import find_hull
from ..geometry.integer_arrays import clear_denominators, primitive, to_fmpq
from ..parametric.chambers import Cell
from ..parametric.conditions import Condition, Space, is_possible
from .exponential_sums import ExpSum
from .rational_functions import Ratio, linear_polynomial, polynomial_ring

Integrand = Mapping[tuple[tuple[str, int], ...], Scalar]
"""A polynomial: the coefficient of each product of powers of variables."""

Objective = Mapping[str, LinearForm]
"""For each atom, and for "" which stands for one, the rational form that it multiplies."""

UNIT: Integrand = {(): Fraction(1)}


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

    def integral(self, integrand: Integrand, space: Space, ring: fmpq_mpoly_ctx) -> ExpSum:
        """The integral of a polynomial times exp(beta z), in a ring that has every atom needed."""
        brion, _, levels = self._expansion
        cell, own_ring, scale = self.cell, self._ring, self._objective_rows[2]
        count = cell.dimension + max((sum(n for _, n in m) for m in integrand), default=0) + 1
        totals = [[Ratio.of(ring.constant(0))] * count for _ in levels]
        for monomial, coefficient in integrand.items():
            weight, factors = math.prod(cell.hull.steps[cell.fixed :], start=Fraction(1)), []
            for name, power in monomial:
                row, factor = primitive(self._in_cone_order(cell.hull.embedding[name]))
                weight *= factor**power
                factors.append((row, power))
            outer = Ratio.of(linear_polynomial(space.linear(coefficient), ring) * to_fmpq(weight))
            table = brion.integral(factors)
            for row_of_totals, tops, bottom in zip(totals, *table, strict=True):
                for p, top in enumerate(tops):
                    if top != 0:
                        term = Ratio.of(own_ring.constant(scale**p) * top, bottom)
                        row_of_totals[p] += term.within(ring) * outer
        return ExpSum([level.project_to_context(ring) for level in levels], totals)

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
    def _expansion(self) -> tuple[BrionSum, list[int], list[fmpq_mpoly]]:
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
        return brion, level_of, list(levels.values())

    def __getstate__(self) -> dict[str, object]:
        """FLINT's polynomials cannot be pickled, and are computed again."""
        return {"cell": self.cell, "objective": self.objective, "ties": self.ties}


def with_ties(cell: Cell, objective: Objective, space: Space, work: Work) -> Iterator[Piece]:
    """The generic piece of a cell, then one for each way in which edges can be tied."""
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
            if space.worded([tie]) is not sp.false
            and is_possible([*assumed, *equalities, tie], work)
        ]
        yield Piece(cell, restricted, (*equalities, *(tie.flipped("!=") for tie in ties)))
        cases += [[*equalities, tie] for tie in ties]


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
