"""Constraints from matrices and bounds."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.linear import Constraint
from ...core.scalars import Scalar, to_limit, to_scalar
from ...core.symbols import name_of
from ...errors import InputError

_Rows = list[dict[int, Scalar]]


def read_matrices(
    A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any, names: Sequence[str] | None
) -> tuple[list[str], list[Constraint]]:
    """Variable names and constraints for `A_ub x <= b_ub`, `A_eq x = b_eq` and the bounds."""
    inequalities, width_ub = _read_rows(A_ub, "A_ub")
    equalities, width_eq = _read_rows(A_eq, "A_eq")
    pairs = None if bounds is None else np.array(bounds, dtype=object)
    if pairs is not None and (pairs.ndim not in (1, 2) or pairs.shape[-1] != 2):
        raise InputError("bounds must be one (lower, upper) pair, or one pair for each variable.")
    width = _common_width(
        A_ub=width_ub,
        A_eq=width_eq,
        bounds=len(pairs) if pairs is not None and pairs.ndim == 2 else None,
        names=None if names is None else len(names),
    )
    labels = variable_names(names, width)

    constraints = []
    for i, (row, value) in enumerate(_beside(inequalities, b_ub, "ub")):
        upper = to_limit(value, f"b_ub[{i}]", math.inf)
        constraints.append(Constraint({labels[j]: a for j, a in row.items()}, None, upper))
    for i, (row, value) in enumerate(_beside(equalities, b_eq, "eq")):
        level = to_scalar(value, f"b_eq[{i}]")
        constraints.append(Constraint({labels[j]: a for j, a in row.items()}, level, level))
    if pairs is not None:
        for name, (low, high) in zip(labels, np.broadcast_to(pairs, (width, 2)), strict=True):
            constraints.append(read_bound(name, low, high))
    return labels, constraints


def read_bound(name: str, lower: object, upper: object) -> Constraint:
    """The bounds of one variable, where None or an infinity is no bound."""
    return Constraint.bound(
        name,
        to_limit(lower, f"The lower bound of {name}", -math.inf),
        to_limit(upper, f"The upper bound of {name}", math.inf),
    )


def variable_names(names: Sequence[str] | None, count: int) -> list[str]:
    """The given names as text, or x0, x1, ..."""
    if names is not None and len(names) != count:
        raise InputError(f"There are {len(names)} names for {count} variables; give one for each.")
    return [f"x{j}" for j in range(count)] if names is None else list(map(name_of, names))


def _read_rows(matrix: Any, what: str) -> tuple[_Rows, int | None]:
    if matrix is None:
        return [], None
    if hasattr(matrix, "tocsr"):
        sparse = matrix.tocsr(copy=True)
        sparse.sum_duplicates()
        shape, entries = sparse.shape, sparse.todok().items()
    else:
        dense = matrix if isinstance(matrix, np.ndarray) else np.array(matrix, dtype=object)
        if dense.shape == (0,):
            return [], None
        shape, entries = dense.shape, np.ndenumerate(dense)
    if len(shape) != 2:
        raise InputError(f"{what} must be a matrix: give a list of rows of equal length.")
    rows: _Rows = [{} for _ in range(shape[0])]
    for (i, j), entry in entries:
        if entry != 0 and (value := to_scalar(entry, f"{what}[{i}][{j}]")) != 0:
            rows[i][j] = value
    return rows, shape[1]


def _beside(rows: _Rows, vector: Any, kind: str) -> list[tuple[dict[int, Scalar], object]]:
    if not isinstance(vector, np.ndarray):
        vector = np.array([] if vector is None else vector, dtype=object)
    values = list(vector.flat)
    if len(values) != len(rows):
        raise InputError(
            f"A_{kind} has {len(rows)} rows and b_{kind} has {len(values)} entries; "
            "give one entry for each row."
        )
    if any(value is None for value in values):
        raise InputError(f"b_{kind} holds None; give a number for each row.")
    return list(zip(rows, values, strict=True))


def _common_width(**widths: int | None) -> int:
    given = {source: width for source, width in widths.items() if width is not None}
    if not given:
        raise InputError("Give A_ub, A_eq, names or a pair of bounds for each variable.")
    if len(set(given.values())) > 1:
        counts = ", ".join(f"{source} has {width}" for source, width in given.items())
        raise InputError(f"The numbers of variables differ: {counts}. Make them agree.")
    return next(iter(given.values()))
