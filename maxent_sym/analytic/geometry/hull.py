"""A system of constraints restated in its affine hull, with no equality and nothing redundant."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from ...core.linear import Constraint, LinearForm
from ...errors import InfeasibleError, UnboundedError
from .budget import Work
from .integer_arrays import primitive, to_fmpq, to_fraction
from .simplex import Dictionary, open_direction

Affine = tuple[Fraction, ...]
"""(coefficients..., constant)."""


class _Slack(NamedTuple):
    """A form that is zero or more where its constraint holds."""

    form: LinearForm
    source: Constraint


@dataclass(frozen=True)
class Hull:
    """The region as `facet . (t, 1) >= 0`, of full dimension in t.

    The free coordinates are the first independent variables, and free[j] = steps[j] * t[j]. The
    steps clear the denominators by column, which keeps the integers of a tableau small.
    """

    free: tuple[str, ...]
    steps: tuple[Fraction, ...]
    embedding: Mapping[str, Affine]
    facets: tuple[tuple[int, ...], ...]
    sources: tuple[Constraint, ...]

    @property
    def dimension(self) -> int:
        """The number of free coordinates."""
        return len(self.free)

    def restate(self, form: LinearForm) -> Affine:
        """A rational form of the variables, as a function of t."""
        row = [Fraction(0)] * self.dimension + [form.constant]
        for name, weight in form.terms.items():
            for j, entry in enumerate(self.embedding[name]):
                if entry:
                    row[j] += weight * entry
        return tuple(row)

    def in_free_coordinates(self, row: Sequence[Fraction | int]) -> LinearForm:
        """A function of t as a form of the free coordinates."""
        triples = zip(self.free, row, self.steps, strict=False)
        return LinearForm({name: a / step for name, a, step in triples if a}, Fraction(row[-1]))

    def is_bounded(self, work: Work) -> bool:
        """Whether the region has no ray."""
        return not open_direction([facet[:-1] for facet in self.facets], self.dimension, work)

    def require_bounded(self, work: Work, fixed: int = 0) -> None:
        """Refuse a region that is open while its first `fixed` coordinates stay as they are."""
        normals = [facet[fixed:-1] for facet in self.facets]
        if direction := open_direction(normals, self.dimension - fixed, work):
            along = np.array([row[fixed:-1] for row in self.embedding.values()]) @ direction
            raise UnboundedError.along(dict(zip(self.embedding, along, strict=True)))


def find_hull(names: Sequence[str], constraints: Sequence[Constraint], work: Work) -> Hull:
    """Reduce constraints with rational bounds. The region may be unbounded, but not empty."""
    equalities, inequalities = _slacks(constraints)
    work.spend(len(equalities) ** 2 * len(names))
    while True:
        hull, slacks = _eliminate(names, equalities, inequalities)
        # Looking for implied and for redundant constraints takes a few pivots for each.
        work.foresee(8 * len(slacks) ** 2 * hull.dimension)
        dictionary = Dictionary.of(hull.facets, hull.dimension, work)
        if conflicting := dictionary.make_feasible():
            raise _conflict(names, equalities + [slacks[i] for i in conflicting])
        tight = [s for i, s in enumerate(slacks) if not dictionary.can_pass_zero(i, +1)]
        if not tight:
            break
        equalities += tight
    kept = dictionary.drop_redundant()
    return replace(
        hull,
        facets=tuple(hull.facets[i] for i in kept),
        sources=tuple(hull.sources[i] for i in kept),
    )


def size_bounds(names: Sequence[str], constraints: Sequence[Constraint]) -> tuple[int, int]:
    """Bounds on the facets and the vertex cones, from the stated constraints (McMullen, 1970)."""
    hull, _ = _eliminate(names, *_slacks(constraints))
    facets, below, above = len(hull.facets), hull.dimension // 2, (hull.dimension + 1) // 2
    if facets <= hull.dimension or not above:
        return facets, 1
    return facets, math.comb(facets - above, below) + math.comb(facets - below - 1, above - 1)


def _slacks(constraints: Sequence[Constraint]) -> tuple[list[_Slack], list[_Slack]]:
    equalities: list[_Slack] = []
    inequalities: list[_Slack] = []
    for row in constraints:
        if row.lower is not None:
            above = _Slack(LinearForm(row.terms, -row.lower), row)
            (equalities if row.is_equality else inequalities).append(above)
        if row.upper is not None and not row.is_equality:
            inequalities.append(_Slack(LinearForm(row.terms, -row.upper).affine(-1), row))
    return equalities, inequalities


def _eliminate(
    names: Sequence[str], equalities: list[_Slack], inequalities: list[_Slack]
) -> tuple[Hull, list[_Slack]]:
    """Solve the equalities, and keep the tightest of the inequalities with one normal."""
    free, solution = _solve(names, equalities)
    restated = _fractions(_matrix(names, inequalities) * solution)
    scales = [math.lcm(*(row[j].denominator for row in restated)) for j in range(len(free))]
    tightest: dict[tuple[int, ...], tuple[Fraction, Fraction, _Slack]] = {}
    for (*normal, offset), slack in zip(restated, inequalities, strict=True):
        if any(normal):
            key, factor = primitive(a * s if a else 0 for a, s in zip(normal, scales, strict=True))
            if key not in tightest or offset / factor < tightest[key][0]:
                tightest[key] = offset / factor, factor, slack
        elif offset < 0:
            raise _conflict(names, [*equalities, slack])
    common = math.lcm(*((offset * factor).denominator for offset, factor, _ in tightest.values()))
    steps = tuple(Fraction(scale, common) for scale in scales)
    embedding = {
        name: tuple(
            a * step if a else a for a, step in zip(row, (*steps, Fraction(1)), strict=True)
        )
        for name, row in zip(names, _fractions(solution)[-2::-1], strict=True)
    }
    facets = tuple(primitive([*key, offset * common])[0] for key, (offset, *_) in tightest.items())
    slacks = [slack for *_, slack in tightest.values()]
    return Hull(free, steps, embedding, facets, tuple(s.source for s in slacks)), slacks


def _solve(names: Sequence[str], equalities: list[_Slack]) -> tuple[tuple[str, ...], fmpq_mat]:
    """The free variables, and the matrix from (free, 1) to the columns of `_matrix`."""
    count = len(names)
    solved = dict(_pivot_rows(_matrix(names, equalities)))
    if count in solved:
        raise _conflict(names, equalities)
    free = [j for j in reversed(range(count)) if j not in solved]
    solution = fmpq_mat(count + 1, len(free) + 1)
    for column, j in enumerate([*free, count]):
        solution[j, column] = 1
        for i, row in solved.items():
            solution[i, column] = -row[j]
    return tuple(names[count - 1 - j] for j in free), solution


def _conflict(names: Sequence[str], slacks: list[_Slack]) -> InfeasibleError:
    """Name those of the slacks that combine into a constant."""
    one = _Slack(LinearForm({}, Fraction(1)), Constraint({}))
    combination = _pivot_rows(_matrix(names, [*slacks, one]).transpose())
    return InfeasibleError.conflict([slacks[i].source for i, row in combination if row[-1]])


def _matrix(names: Sequence[str], slacks: list[_Slack]) -> fmpq_mat:
    """Columns hold the variables last to first, so that elimination leaves the first ones free."""
    column = {name: j for j, name in enumerate(reversed(names))}
    matrix = fmpq_mat(len(slacks), len(names) + 1)
    for i, (form, _) in enumerate(slacks):
        matrix[i, len(names)] = to_fmpq(form.constant)
        for name, value in form.terms.items():
            matrix[i, column[name]] = to_fmpq(value)
    return matrix


def _pivot_rows(matrix: fmpq_mat) -> Iterator[tuple[int, list]]:
    echelon, rank = matrix.rref()
    for row in echelon.tolist()[:rank]:
        yield next(j for j, entry in enumerate(row) if entry), row


def _fractions(matrix: fmpq_mat) -> list[list[Fraction]]:
    zero = Fraction(0)
    return [[to_fraction(entry) if entry else zero for entry in row] for row in matrix.tolist()]
