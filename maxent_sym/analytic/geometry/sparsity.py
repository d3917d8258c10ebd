"""Rows that have few entries, and the groups of them that share no column."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from .integer_arrays import Integers


def components(supports: Iterable[Collection[int]], width: int) -> list[tuple[list[int], ...]]:
    """The rows and the columns of each connected part, by first column. No row may be empty."""
    leaders, firsts = list(range(width)), []

    def leader(column: int) -> int:
        while leaders[column] != column:
            leaders[column] = leaders[leaders[column]]
            column = leaders[column]
        return column

    for support in supports:
        firsts.append(first := leader(next(iter(support))))
        for column in support:
            leaders[leader(column)] = first
    parts: dict[int, tuple[list[int], ...]] = {}
    for column in range(width):
        parts.setdefault(leader(column), ([], []))[1].append(column)
    for row, first in enumerate(firsts):
        parts[leader(first)][0].append(row)
    return list(parts.values())


def supports_of(matrix: Integers) -> list[list[int]]:
    """The columns in which each row is not zero."""
    return [np.flatnonzero(row).tolist() for row in matrix]


def spread(entries: Mapping[int, Any], width: int, zero: Any = 0) -> tuple[Any, ...]:
    """A row with its zeros written out."""
    row = [zero] * width
    for column, entry in entries.items():
        row[column] = entry
    return tuple(row)


def combined(terms: Iterable[tuple[Any, Mapping[Any, Any]]]) -> dict[Any, Any]:
    """The sum of weight x row over some pairs, without its zeros."""
    sums: dict[Any, Any] = {}
    for weight, row in terms:
        for column, entry in row.items():
            sums[column] = sums[column] + weight * entry if column in sums else weight * entry
    return {column: entry for column, entry in sums.items() if entry}
