"""A system of constraints restated in its affine hull, with no equality and nothing redundant."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from ...core.linear import Constraint, LinearForm
from ...core.progress import track
from ...errors import InfeasibleError, UnboundedError
from .budget import Work, cost
from .integer_arrays import Integers, as_matrix, as_vector, restated, to_fmpq, to_fraction
from .simplex import Dictionary, open_direction
from .sparsity import combined, components, spread, supports_of

Affine = tuple[Fraction, ...]
"""(coefficients..., constant)."""

_ZERO, _ONE = Fraction(0), Fraction(1)
# FLINT's elimination takes so many steps in the time of one entry of a tableau.
_STEPS_PER_ENTRY = 8
_MANY_FACETS, _RAYS_AT_ONCE, _GRID = 40, 256, 2**20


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

    @classmethod
    def of(cls, facets: Integers) -> "Hull":
        """A hull of these facets, which has no other variables than its coordinates."""
        free = tuple(map(str, range(width := facets.shape[1] - 1)))
        units = {name: spread({j: _ONE}, width + 1, _ZERO) for j, name in enumerate(free)}
        return cls(free, (_ONE,) * width, units, tuple(map(tuple, facets.tolist())), ())

    @property
    def dimension(self) -> int:
        """The number of free coordinates."""
        return len(self.free)

    @cached_property
    def matrix(self) -> Integers:
        """The facets, as an array that must not be changed."""
        return as_matrix(self.facets, self.dimension + 1)

    def restate(self, form: LinearForm) -> Affine:
        """A rational form of the variables, as a function of t."""
        row = [_ZERO] * self.dimension + [form.constant]
        for name, weight in form.terms.items():
            for j, entry in enumerate(self.embedding[name]):
                if entry is not _ZERO and entry:
                    row[j] += weight * entry
        return tuple(row)

    def in_free_coordinates(self, row: Sequence[Fraction | int]) -> LinearForm:
        """A function of t as a form of the free coordinates."""
        triples = zip(self.free, row, self.steps, strict=False)
        return LinearForm({name: a / step for name, a, step in triples if a}, Fraction(row[-1]))

    def is_bounded(self, work: Work) -> bool:
        """Whether the region has no ray."""
        return not open_direction(self.matrix[:, :-1], self.dimension, work)

    def require_bounded(self, work: Work, fixed: int = 0) -> None:
        """Refuse a region that is open while its first `fixed` coordinates stay as they are."""
        if direction := open_direction(self.matrix[:, fixed:-1], self.dimension - fixed, work):
            along = np.array([row[fixed:-1] for row in self.embedding.values()]) @ direction
            raise UnboundedError.along(dict(zip(self.embedding, along, strict=True)))


_latest: list[tuple[Sequence[str], Sequence[Constraint], Hull, int]] = []


def find_hull(names: Sequence[str], constraints: Sequence[Constraint], work: Work) -> Hull:
    """Reduce constraints with rational bounds. The region may be unbounded, but not empty."""
    # One call of a user's often asks several times about the same rows.
    for known_names, known, hull, spent in _latest[:]:
        if known is constraints and known_names == names:
            work.spend(spent)
            return hull
    before, hull = work.spent, _reduced(names, constraints, work)
    if isinstance(constraints, tuple):
        _latest[:] = [*_latest[-1:], (names, constraints, hull, work.spent - before)]
    return hull


def _reduced(names: Sequence[str], constraints: Sequence[Constraint], work: Work) -> Hull:
    equalities, inequalities = _slacks(constraints)
    while True:
        hull, slacks = _eliminate(names, equalities, inequalities, work)
        parts: list[tuple[list[int], set[int], Dictionary | None]] = []
        tight = []
        for rows, columns in components(supports_of(hull.matrix[:, :-1]), hull.dimension):
            facets = hull.matrix[np.ix_(rows, [*columns, -1])]
            needed = _plainly_needed(facets)
            if len(needed) == len(rows):
                parts.append((rows, needed, None))
                continue
            dictionary = Dictionary.of(facets, len(columns), work)
            # Looking for implied and for redundant constraints takes a few pivots for each.
            work.foresee((len(rows) - len(needed)) * cost(dictionary.rows[dictionary.rows != 0]))
            if conflicting := dictionary.make_feasible():
                raise _conflict(names, equalities + [slacks[rows[i]] for i in conflicting])
            if not needed:
                tried = enumerate(track(rows, "Finding implied equalities"))
                tight += [row for i, row in tried if not dictionary.can_pass_zero(i, +1)]
            parts.append((rows, needed, dictionary))
        if not tight:
            break
        equalities += [slacks[i] for i in sorted(tight)]
    kept = sorted(
        rows[i]
        for rows, needed, rest in parts
        for i in (rest.drop_redundant(needed) if rest else needed)
    )
    if len(kept) == len(slacks):
        return hull
    return replace(
        hull,
        facets=tuple(hull.facets[i] for i in kept),
        sources=tuple(hull.sources[i] for i in kept),
    )


def size_bounds(names: Sequence[str], constraints: Sequence[Constraint]) -> tuple[int, int]:
    """Bounds on the facets and the vertex cones, from the stated constraints."""
    hull, _ = _eliminate(names, *_slacks(constraints), Work(math.inf))
    return len(hull.facets), most_cones(len(hull.facets), hull.dimension)


def most_cones(facets: int, dimension: int) -> int:
    """The most vertex cones that a polytope can have (McMullen, 1970)."""
    below, above = dimension // 2, (dimension + 1) // 2
    if facets <= dimension or not above:
        return 1
    return math.comb(facets - above, below) + math.comb(facets - below - 1, above - 1)


def fewest_cones(facets: int, dimension: int) -> int:
    """The fewest (Barnette, 1973)."""
    return (dimension - 1) * facets - (dimension + 1) * (dimension - 2)


def _plainly_needed(facets: Integers) -> set[int]:
    """Rows that a ray from a point inside meets before all others, so that they are facets.

    This spares a region with many facets its pivots, which are mostly degenerate. Floats suggest
    the point and the rays, and integers confirm them. If there is such a row, no slack is implied
    to be zero.
    """
    count, width = facets.shape
    if count < max(_MANY_FACETS, 4 * width) or facets.dtype == object:
        return set()
    units = facets / np.linalg.norm(facets[:, :-1].astype(float), axis=1, keepdims=True)
    inverse = np.linalg.pinv(units[:, :-1])
    centre = as_vector([round(Fraction(x) * _GRID) for x in -inverse @ units[:, -1]] + [_GRID])
    rooms = facets.astype(object) @ centre
    if rooms.min() <= 0:
        return set()
    rays = np.rint(inverse * (_GRID / np.abs(inverse).max(axis=0))).astype(np.int64)
    needed = set()
    for first in range(0, count, _RAYS_AT_ONCE):
        rates = restated(facets[:, :-1], rays[None, :, first : first + _RAYS_AT_ONCE])[0]
        speeds = rates.astype(float) / rooms.astype(float)[:, None]
        fastest = speeds.max(axis=0)
        is_clear = ((speeds > fastest * (1 - 1e-12)).sum(axis=0) == 1) & (fastest > 0)
        needed.update(speeds.argmax(axis=0)[is_clear].tolist())
    return needed


def _slacks(constraints: Sequence[Constraint]) -> tuple[list[_Slack], list[_Slack]]:
    equalities: list[_Slack] = []
    inequalities: list[_Slack] = []
    for row in constraints:
        if row.lower is not None:
            above = _Slack(LinearForm(row.terms, -row.lower), row)
            (equalities if row.is_equality else inequalities).append(above)
        if row.upper is not None and not row.is_equality:
            inequalities.append(
                _Slack(LinearForm({n: -a for n, a in row.terms.items()}, row.upper), row)
            )
    return equalities, inequalities


def _eliminate(
    names: Sequence[str], equalities: list[_Slack], inequalities: list[_Slack], work: Work
) -> tuple[Hull, list[_Slack]]:
    """Solve the equalities, and keep the tightest of the inequalities with one normal."""
    free, solution = _solve(names, equalities, work)
    restated = [_substituted(slack.form, solution) for slack in inequalities]
    scales = [1] * len(free)
    for j, entry in (pair for row in restated for pair in row.items() if pair[0] >= 0):
        scales[j] = math.lcm(scales[j], int(entry.q))
    tightest: dict[tuple[tuple[int, int], ...], tuple[Fraction, int, _Slack]] = {}
    for row, slack in zip(restated, inequalities, strict=True):
        offset = to_fraction(row.pop(-1, fmpq(0)))
        normal = sorted((j, int((entry * scales[j]).p)) for j, entry in row.items())
        if factor := math.gcd(*(a for _, a in normal)):
            key = tuple((j, a // factor) for j, a in normal)
            if key not in tightest or offset / factor < tightest[key][0]:
                tightest[key] = offset / factor, factor, slack
        elif offset < 0:
            raise _conflict(names, [*equalities, slack])
    common = math.lcm(*((offset * factor).denominator for offset, factor, _ in tightest.values()))
    steps, width = (*(Fraction(scale, common) for scale in scales), _ONE), len(free) + 1
    embedding = {
        name: spread(
            {j: to_fraction(a) * steps[j] for j, a in solution[name].items()}, width, _ZERO
        )
        for name in names
    }
    facets = []
    for key, (offset, *_) in tightest.items():
        top, bottom = (offset * common).as_integer_ratio()
        facets.append(spread({j: a * bottom for j, a in key} | {-1: top}, width))
    slacks = [slack for *_, slack in tightest.values()]
    return Hull(free, steps[:-1], embedding, tuple(facets), tuple(s.source for s in slacks)), slacks


def _solve(
    names: Sequence[str], equalities: list[_Slack], work: Work
) -> tuple[tuple[str, ...], dict[str, dict[int, fmpq]]]:
    """The free variables, and each variable by their indices. The constant has the index -1."""
    # The last variable comes first, so that elimination leaves the first ones free.
    order, values = names[::-1], {name: {j: fmpq(1)} for j, name in enumerate(reversed(names))}
    for form, _ in equalities:
        if len(form.terms) == 1:
            ((name, weight),) = form.terms.items()
            values[name] = {-1: to_fmpq(-form.constant / weight)}
    rows = [row for form, _ in equalities if (row := _substituted(form, values))]
    if any(set(row) == {-1} for row in rows):
        raise _conflict(names, equalities)
    for chosen, columns in components([row.keys() - {-1} for row in rows], len(names)):
        if not chosen:
            continue
        work.spend(len(chosen) ** 2 * len(columns) // _STEPS_PER_ENTRY)
        columns, matrix = [*columns, -1], fmpq_mat(len(chosen), len(columns) + 1)
        place = {j: k for k, j in enumerate(columns)}
        for i, k in enumerate(chosen):
            for j, entry in rows[k].items():
                matrix[i, place[j]] = entry
        for first, solved in _pivot_rows(matrix):
            if columns[first] < 0:
                raise _conflict(names, equalities)
            later = zip(columns[first + 1 :], solved[first + 1 :], strict=True)
            values[order[columns[first]]] = {j: -entry for j, entry in later if entry}
    free = [j for j in reversed(range(len(names))) if j in values[order[j]]]
    index = {j: k for k, j in enumerate(free)} | {-1: -1}
    solution = {name: {index[j]: a for j, a in row.items()} for name, row in values.items()}
    return tuple(order[j] for j in free), solution


def _substituted(form: LinearForm, values: Mapping[str, Mapping[int, fmpq]]) -> dict[int, fmpq]:
    terms = ((to_fmpq(weight), values[name]) for name, weight in form.terms.items())
    return combined([*terms, (to_fmpq(form.constant), {-1: 1})])


def _conflict(names: Sequence[str], slacks: list[_Slack]) -> InfeasibleError:
    """Name those of the slacks that combine into a constant."""
    one = _Slack(LinearForm({}, Fraction(1)), Constraint({}))
    combination = _pivot_rows(_matrix(names, [*slacks, one]).transpose())
    return InfeasibleError.conflict([slacks[i].source for i, row in combination if row[-1]])


def _matrix(names: Sequence[str], slacks: list[_Slack]) -> fmpq_mat:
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
