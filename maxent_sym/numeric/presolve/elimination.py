"""Sparse Gaussian elimination of the equalities.

It is done in rational arithmetic, so that the rank, the fixed variables and the parallel bounds
depend on no tolerance, unless the coefficients themselves were rounded.
"""

import heapq
import math
import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from ...core.linear import Constraint
from ...core.scalars import Scalar, is_rounded
from .rounded_numbers import TRUSTED, Rounded, exact_value

CONSTANT = -1
Row = dict[int, Any]
"""Coefficients by column, with the constant term under `CONSTANT`. None of them is zero."""

_FEW_ROWS = 10


class Numbers:
    """Makes rows, and notes whether one of their entries cancelled only to within rounding."""

    def __init__(self, names: Sequence[str]) -> None:
        self.columns = {name: j for j, name in enumerate(names)}
        self.has_rounded = self.dropped_noise = False
        self._generator = random.Random(0)
        self._exact: dict[tuple[int, int], fmpq] = {}

    def row(self, terms: Mapping[str, Scalar], constant: Scalar | int = 0) -> Row:
        """A sum of variables and a constant."""
        row = {self.columns[name]: self._coefficient(value) for name, value in terms.items()}
        return row | ({CONSTANT: _to_fmpq(constant)} if constant else {})

    def add(self, row: Row, factor: Any, other: Row) -> None:
        """Add a multiple of another row, in place."""
        for j, entry in other.items():
            if value := (row[j] + factor * entry if j in row else factor * entry):
                row[j] = value
            else:
                row.pop(j, None)
                self.dropped_noise |= self.has_rounded and bool(exact_value(value))

    def substituted(self, row: Row, solved: Mapping[int, Row]) -> Row:
        """The row without the solved columns."""
        result = {j: a for j, a in row.items() if j not in solved}
        for j, factor in row.items():
            if j in solved:
                self.add(result, factor, solved[j])
        return result

    def _coefficient(self, value: Scalar) -> Any:
        if isinstance(value, (Fraction, int)):
            # A network repeats a few numbers thousands of times.
            if (ratio := value.as_integer_ratio()) not in self._exact and not is_rounded(value):
                self._exact[ratio] = fmpq(*ratio)
            if ratio in self._exact:
                return self._exact[ratio]
        self.has_rounded = True
        return Rounded.shaken(
            value if isinstance(value, Fraction) else Fraction(float(value)), self._generator
        )


@dataclass(frozen=True)
class Elimination:
    """Each dependent variable as a function of the free ones.

    Equalities that contradict the others are left out, and then it is not `consistent`.
    """

    numbers: Numbers
    solved: Mapping[int, Row]
    consistent: bool = True

    @property
    def free(self) -> list[int]:
        """The columns that are left, chosen for sparsity."""
        return [j for j in range(len(self.numbers.columns)) if j not in self.solved]

    def restate(self, terms: Mapping[str, Scalar]) -> Row:
        """A sum of variables in terms of the free ones."""
        return self.numbers.substituted(self.numbers.row(terms), self.solved)

    @cached_property
    def log_jacobian(self) -> float:
        """ln of the volume, in the first independent variables, of a unit cube of the free ones."""
        rows = Rows(({**row, j: fmpq(-1)} for j, row in self.solved.items()), self.numbers)
        total = 0.0
        for column in reversed(range(len(self.numbers.columns))):
            if index := rows.shortest_with(column):
                pivot = abs(rows.rows[index[0]][column])
                total += math.log(int(pivot.p)) - math.log(int(pivot.q))
                rows.eliminate(index[0], column)
        return total


def eliminate(
    names: Sequence[str], equalities: Sequence[Constraint], doubtful: int = 0
) -> Elimination:
    """Solve the equalities. The last `doubtful` ones give way to all before them, in order."""
    numbers = Numbers(names)
    rows = Rows((numbers.row(row.terms, -(row.lower or 0)) for row in equalities), numbers)
    if (dense := _solve_dense(list(rows.rows.values()), len(names))) is not None:
        return Elimination(numbers, dense)

    # Only numbers that were rounded may disagree: a gap between exact ones is a thin region's.
    levels = (row.lower for row in equalities if row.lower)
    is_exact = all(isinstance(level, Fraction) and not is_rounded(level) for level in levels)
    forgiven = 0 if is_exact and not numbers.has_rounded else TRUSTED

    def place(index: int) -> tuple[int, int, int]:
        return max(index - len(equalities) + doubtful, -1), len(rows.rows[index]), index

    queue, consistent = sorted(map(place, rows.rows)), True
    pivots: list[tuple[int, Row]] = []
    while queue:
        _, length, index = heapq.heappop(queue)
        row = rows.rows.get(index)
        if row is None or len(row) != length:
            continue
        if candidates := [j for j in row if j != CONSTANT]:
            # The shortest row and its rarest column cause the least fill (Markowitz, 1957).
            column = min(candidates, key=lambda j: len(rows.holders[j]))
            for changed in rows.eliminate(index, column):
                heapq.heappush(queue, place(changed))
            pivots.append((column, row))
        elif abs(float(row.get(CONSTANT, 0))) > forgiven * rows.sizes[index]:
            consistent = False
    solved: dict[int, Row] = {}
    for column, row in reversed(pivots):
        factor = -1 / row.pop(column)
        solved[column] = numbers.substituted({j: a * factor for j, a in row.items()}, solved)
    return Elimination(numbers, solved, consistent)


def _solve_dense(rows: list[Row], width: int) -> dict[int, Row] | None:
    """FLINT's modular elimination, for dense rows, where ours would swell. None if not for it."""
    if len(rows) < _FEW_ROWS or 4 * sum(map(len, rows)) < len(rows) * width:
        return None
    order = [*reversed(range(width)), CONSTANT]
    matrix = [[exact_value(row.get(j, 0)) for j in order] for row in rows]
    echelon, rank = fmpq_mat(matrix).rref()
    if any(isinstance(a, Rounded) for row in rows for a in row.values()) and (
        _rank_of_floats([row[:-1] for row in matrix]) < rank
    ):
        return None
    solved = {}
    for entries in echelon.tolist()[:rank]:
        (column, _), *others = ((j, a) for j, a in zip(order, entries, strict=True) if a)
        solved[column] = {j: -a for j, a in others}
    return None if CONSTANT in solved else solved


def _rank_of_floats(matrix: list[list[Any]]) -> int:
    return int(np.linalg.matrix_rank(np.array(matrix, dtype=float), rtol=TRUSTED))


class Rows:
    """The rows still to be used, which of them hold each column, and how large their terms got."""

    def __init__(self, rows: Iterable[Row], numbers: Numbers) -> None:
        self.rows, self._numbers = dict(enumerate(rows)), numbers
        self.sizes = [abs(float(row.get(CONSTANT, 0))) for row in self.rows.values()]
        self.holders: dict[int, set[int]] = defaultdict(set)
        for i, row in self.rows.items():
            for j in row:
                self.holders[j].add(i)

    def shortest_with(self, column: int) -> list[int]:
        """The shortest row that holds a column, in a list that is empty if none does."""
        return heapq.nsmallest(1, self.holders[column], key=lambda i: len(self.rows[i]))

    def eliminate(self, index: int, column: int) -> list[int]:
        """Use up one row to clear a column from the others, and return those."""
        pivot = self.rows.pop(index)
        for j in pivot:
            self.holders[j].discard(index)
        changed, rest = (
            list(self.holders.pop(column)),
            {j: a for j, a in pivot.items() if j != column},
        )
        for i in changed:
            row = self.rows[i]
            factor = -row.pop(column) / pivot[column]
            self._numbers.add(row, factor, rest)
            if self.sizes[index]:
                self.sizes[i] += abs(float(factor)) * self.sizes[index]
            for j in rest:
                (self.holders[j].add if j in row else self.holders[j].discard)(i)
        return changed

    def project_out(self, columns: Collection[int]) -> None:
        """Leave what the rows say of the other columns, whatever values these take."""
        queue = sorted((len(self.holders[j]), j) for j in columns)
        while queue:
            count, column = heapq.heappop(queue)
            if len(self.holders[column]) > count:
                heapq.heappush(queue, (len(self.holders[column]), column))
            elif index := self.shortest_with(column):
                self.eliminate(index[0], column)


def _to_fmpq(value: Scalar | int) -> fmpq:
    return fmpq(*(value if isinstance(value, Fraction | int) else float(value)).as_integer_ratio())
