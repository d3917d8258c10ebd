"""Sparse Gaussian elimination of the equalities.

It is done in rational arithmetic, so that the rank, the fixed variables and the parallel bounds
depend on no tolerance.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import fmpq, fmpq_mat

from ..linear import Constraint
from ..scalars import Scalar

CONSTANT = -1
Row = dict[int, fmpq]
"""Coefficients by column, with the constant term under `CONSTANT`. None of them is zero."""

# Right-hand sides that were computed in floating point agree only to about this share.
_ROUNDING = 1e-12
_FEW_ROWS = 10


@dataclass(frozen=True)
class Elimination:
    """Each dependent variable as a function of the free ones."""

    columns: Mapping[str, int]
    solved: Mapping[int, Row]

    @property
    def free(self) -> list[int]:
        """The columns that are left, chosen for sparsity."""
        return [j for j in range(len(self.columns)) if j not in self.solved]

    def restate(self, terms: Mapping[str, Scalar]) -> Row:
        """A sum of variables in terms of the free ones."""
        return _substituted(_row(terms, self.columns), self.solved)

    @cached_property
    def log_jacobian(self) -> float:
        """ln of the volume, in the first independent variables, of a unit cube of the free ones."""
        rows = _Rows({**row, j: fmpq(-1)} for j, row in self.solved.items())
        total = 0.0
        for column in reversed(range(len(self.columns))):
            if holders := rows.holders[column]:
                index = min(holders, key=lambda i: len(rows.rows[i]))
                pivot = abs(rows.rows[index][column])
                total += math.log(int(pivot.p)) - math.log(int(pivot.q))
                rows.eliminate(index, column)
        return total


def eliminate(names: Sequence[str], equalities: Sequence[Constraint]) -> Elimination | None:
    """Solve the equalities; None if they contradict each other by more than rounding."""
    columns = {name: j for j, name in enumerate(names)}
    rows = _Rows(_row(row.terms, columns, -(row.lower or Fraction(0))) for row in equalities)
    if (dense := _solve_dense(list(rows.rows.values()), len(names))) is not None:
        return Elimination(columns, dense)
    queue = [(len(row), i) for i, row in rows.rows.items()]
    heapq.heapify(queue)
    pivots: list[tuple[int, Row]] = []
    while queue:
        length, index = heapq.heappop(queue)
        row = rows.rows.get(index)
        if row is None or len(row) != length:
            continue
        if candidates := [j for j in row if j != CONSTANT]:
            # The shortest row and its rarest column cause the least fill (Markowitz, 1957).
            column = min(candidates, key=lambda j: len(rows.holders[j]))
            for changed in rows.eliminate(index, column):
                heapq.heappush(queue, (len(rows.rows[changed]), changed))
            pivots.append((column, row))
        elif abs(float(row.get(CONSTANT, 0))) > _ROUNDING * rows.sizes[index]:
            return None
    solved: dict[int, Row] = {}
    for column, row in reversed(pivots):
        factor = -1 / row.pop(column)
        solved[column] = _substituted({j: a * factor for j, a in row.items()}, solved)
    return Elimination(columns, solved)


def _solve_dense(rows: list[Row], width: int) -> dict[int, Row] | None:
    """FLINT's modular elimination, for dense rows, where ours would swell. None if not for it."""
    if len(rows) < _FEW_ROWS or 4 * sum(map(len, rows)) < len(rows) * width:
        return None
    order = [*reversed(range(width)), CONSTANT]
    echelon, rank = fmpq_mat([[row.get(j, 0) for j in order] for row in rows]).rref()
    solved = {}
    for entries in echelon.tolist()[:rank]:
        (column, _), *others = ((j, a) for j, a in zip(order, entries, strict=True) if a)
        solved[column] = {j: -a for j, a in others}
    return None if CONSTANT in solved else solved


class _Rows:
    """The rows still to be used, which of them hold each column, and how large their terms got."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows = dict(enumerate(rows))
        self.sizes = [abs(float(row.get(CONSTANT, 0))) for row in self.rows.values()]
        self.holders: dict[int, set[int]] = defaultdict(set)
        for i, row in self.rows.items():
            for j in row:
                self.holders[j].add(i)

    def eliminate(self, index: int, column: int) -> list[int]:
        """Use up one row to clear a column from the others, and return those."""
        pivot = self.rows.pop(index)
        for j in pivot:
            self.holders[j].discard(index)
        changed = list(self.holders[column])
        for i in changed:
            row = self.rows[i]
            factor = -row[column] / pivot[column]
            _add(row, factor, pivot)
            if self.sizes[index]:
                self.sizes[i] += abs(float(factor)) * self.sizes[index]
            for j in pivot:
                (self.holders[j].add if j in row else self.holders[j].discard)(i)
        return changed


def _row(terms: Mapping[str, Scalar], columns: Mapping[str, int], constant: Scalar = 0) -> Row:
    pairs = [*((columns[name], value) for name, value in terms.items()), (CONSTANT, constant)]
    exact = ((j, a if isinstance(a, Fraction) else float(a)) for j, a in pairs if a)
    return {j: fmpq(*value.as_integer_ratio()) for j, value in exact}


def _substituted(row: Row, solved: Mapping[int, Row]) -> Row:
    result = {j: a for j, a in row.items() if j not in solved}
    for j, factor in row.items():
        if j in solved:
            _add(result, factor, solved[j])
    return result


def _add(row: Row, factor: fmpq, other: Row) -> None:
    for j, entry in other.items():
        if value := (row[j] + factor * entry if j in row else factor * entry):
            row[j] = value
        else:
            del row[j]
