"""Independent parts. If the facets fall into groups that share no coordinate, Z is a product, and
a question about one part needs of the others only that they have points.

The groups are sought in the free coordinates, and then in coordinates that are normals of facets.
Those show every group that any linear change of variables can.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import sympy as sp
from flint import fmpq_mat

from ...core.linear import Constraint, LinearForm
from ...core.problem import Problem
from ...core.region import Region
from ...core.scalars import Scalar, plain_scalar, to_scalar, to_sympy
from ...core.symbols import name_of
from ...errors import InfeasibleError
from ..conditions.where import ALWAYS, both
from ..forms.cases import Cases
from ..geometry.integer_arrays import to_fmpq, to_fraction
from ..geometry.sparsity import components
from .engines import formulas_of, usual_dimension
from .formulas import Formulas
from .linear_formulas import LinearFormulas


class Parts:
    """A problem that does not fall apart is its own one part.

    Attributes:
        names: The variables of the parts.
        jacobian: The volume, in the free coordinates, of a unit cube in those.
    """

    def __init__(self, whole: Formulas) -> None:
        self.whole, self.logic, self.jacobian = whole, whole.logic, Fraction(1)
        self._problems: list[Problem] = []
        self._embedding: dict[str, LinearForm] = {}
        self._merged: dict[frozenset[int], Formulas] = {}
        self._sheared: list[int] = []
        if isinstance(whole, LinearFormulas) and whole.near is None:
            self._split(whole)
        problems = self._problems or [whole.problem]
        self.names = {n: k for k, problem in enumerate(problems) for n in problem.region.names}

    @cached_property
    def each(self) -> list[Formulas]:
        """The formulas of each part."""
        return [self.merged({k}) for k in range(len(self._problems))] or [self.whole]

    @cached_property
    def dimensions(self) -> list[int]:
        """That of each part, away from walls."""
        self.require_points()
        return list(map(usual_dimension, self.each))

    @property
    def dimension(self) -> int:
        """That of the whole. It is less than their sum if the parts never have theirs at once."""
        together = ALWAYS
        for part, dimension in zip(self.each, self.dimensions, strict=True):
            places = (both(together, part.where(c)) for c in part.cells if c.dimension == dimension)
            if (found := next(filter(self.logic.has_witness, places), None)) is None:
                return usual_dimension(self.whole)
            together = found
        return sum(self.dimensions)

    def require_points(self) -> None:
        """Refuse a region that is always empty."""
        if not all(part.cells for part in self.each) or not self.logic.allows(self._filled):
            raise InfeasibleError.conflict(self.whole.problem.region.rows)

    @property
    def keeps_measure(self) -> bool:
        """Whether a part that collapses is then measured in the free coordinates of the whole."""
        sheared = (self.each[k] for k in self._sheared)
        return all(c.coordinates == own.problem.region.names for own in sheared for c in own.cells)

    def is_product_in(self, dimension: int) -> bool:
        """Whether an integral in a dimension is the Jacobian times those of several parts."""
        if len(self.each) == 1 or sum(self.dimensions) != dimension:
            return False
        return all(
            self.dimensions[k] == len(self.each[k].problem.region.names) for k in self._sheared
        )

    def restated(self, form: LinearForm) -> LinearForm:
        """A form of the problem's variables, in those of the parts."""
        return _substituted(form, self._embedding) if self._problems else form

    def merged(self, chosen: Collection[int]) -> Formulas:
        """The formulas of some parts together."""
        if not self._problems:
            return self.whole
        if (key := frozenset(chosen or {0})) not in self._merged:
            problems = [self._problems[k] for k in sorted(key)]
            names = (name for problem in problems for name in problem.region.names)
            rows = (row for problem in problems for row in problem.region.rows)
            region = Region.of(names, rows, self.logic.assumptions)
            objective = sum((problem.objective for problem in problems), LinearForm({}))
            self._merged[key] = formulas_of(Problem(region, objective), self.whole.beta, self.logic)
        return self._merged[key]

    def guarded(self, answer: Cases) -> Cases:
        """An answer about some parts, with nan where any part is empty."""
        if not self._problems:
            return answer
        empty = [(sp.nan, where) for part in self.each for where in part.nowhere]
        return replace(answer, pieces=[*answer.within(self._filled), *empty])

    @cached_property
    def _filled(self) -> Mapping[sp.Expr, frozenset[int]]:
        linear = (
            part for part in self.each[: len(self._problems)] if isinstance(part, LinearFormulas)
        )
        return both(*(part.where_all(part.outer_walls) for part in linear))

    def _split(self, whole: LinearFormulas) -> None:
        hull, fixed = whole.parametric.whole_hull
        free, atoms = hull.free[fixed:], {*whole.parametric.atoms}

        def form_of(row: Sequence[Fraction | int]) -> LinearForm:
            form = hull.in_free_coordinates(row)
            rest = LinearForm({n: a for n, a in form.terms.items() if n in atoms}, form.constant)
            terms = {n: a for n, a in form.terms.items() if n not in atoms}
            return LinearForm(terms, to_scalar(whole.space.expression(rest), "A bound"))

        slacks, change = list(map(form_of, hull.facets)), dict[str, LinearForm]()
        groups: list[tuple[list[str], list[LinearForm]]] = []
        for names, own in _groups(free, [slack for slack in slacks if slack.terms]):
            normals, inverse, jacobian = _facet_coordinates(names, own)
            hidden = list(_groups(normals, [_substituted(slack, inverse) for slack in own]))
            if len(hidden) > 1:
                change, self.jacobian = change | inverse, self.jacobian * jacobian
                self._sheared += range(len(groups) + 1, len(groups) + 1 + len(hidden))
            groups += hidden if len(hidden) > 1 else [(names, own)]
        if len(groups) < 2:
            return
        for name in whole.problem.region.names:
            self._embedding[name] = _substituted(form_of(hull.embedding[name]), change)
        objective = _substituted(whole.problem.objective, self._embedding)
        # The first part is a point, with the objective's constant and the rows without variables.
        point = name_of(sp.Dummy("point"))
        rows = [Constraint.bound(point, Fraction(0), Fraction(0))]
        rows += [Constraint({}, -slack.constant) for slack in slacks if not slack.terms]
        for atom in sorted(atoms.difference(hull.free)):
            gap = to_scalar(whole.space.atoms[atom] - form_of(hull.embedding[atom]).constant, atom)
            rows.append(Constraint({}, gap, gap))
        self._problems = [Problem(Region.of([point], rows), LinearForm({}, objective.constant))]
        for names, own in groups:
            region = Region.of(names, (Constraint(s.terms, -s.constant) for s in own))
            terms = {name: objective.terms[name] for name in names if name in objective.terms}
            self._problems.append(Problem(region, LinearForm(terms)))


def _groups(
    names: Sequence[str], slacks: Sequence[LinearForm]
) -> Iterator[tuple[list[str], list[LinearForm]]]:
    column = {name: j for j, name in enumerate(names)}
    for rows, columns in components(([column[n] for n in s.terms] for s in slacks), len(names)):
        yield [names[j] for j in columns], [slacks[i] for i in rows]


def _facet_coordinates(
    names: Sequence[str], slacks: Sequence[LinearForm]
) -> tuple[list[str], dict[str, LinearForm], Fraction]:
    """Names for some independent normals, the old coordinates in those, and the Jacobian."""
    normals = [[to_fmpq(slack.terms.get(name, Fraction(0))) for name in names] for slack in slacks]
    echelon, _ = fmpq_mat(normals).transpose().rref()
    basis = fmpq_mat([normals[next(j for j, a in enumerate(row) if a)] for row in echelon.tolist()])
    new = [name_of(sp.Dummy("u")) for _ in names]
    inverse = {
        name: LinearForm({u: to_fraction(a) for u, a in zip(new, row, strict=True) if a})
        for name, row in zip(names, basis.inv().tolist(), strict=True)
    }
    return new, inverse, 1 / abs(to_fraction(basis.det()))


def _substituted(form: LinearForm, values: Mapping[str, LinearForm]) -> LinearForm:
    sums: dict[str | None, list[Scalar]] = defaultdict(list, {None: [form.constant]})
    for name, weight in form.terms.items():
        value = values.get(name) or LinearForm({name: Fraction(1)})
        for other, slope in (*value.terms.items(), (None, value.constant)):
            sums[other].append(weight * slope)
    totals = {n: plain_scalar(sp.Add(*map(to_sympy, own))) for n, own in sums.items()}
    constant = totals.pop(None)
    return LinearForm({n: a for n, a in totals.items() if n is not None and a != 0}, constant)
