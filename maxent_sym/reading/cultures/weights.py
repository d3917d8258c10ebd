"""The error by which each measured value is weighed, where the table gives none or zero."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Mask
from ...errors import listing
from .columns import Column
from .headings import Kind

# An exact D is held by an error this much smaller than any other in its row.
_EXACT = 1e-3


@dataclass(frozen=True)
class Weights:
    """How each row counts in a fit.

    Attributes:
        errors: The stated error or what stands in for it; nan where a value is not fitted.
        fixes_xi: By row, whether xi is X / D. Otherwise it is fitted.
        is_exact: By row, whether D is.
        notes: What was assumed.
    """

    errors: Array
    has_errors: bool
    fixes_xi: Mask
    is_exact: Mask
    notes: list[str]


def weigh(columns: Mapping[str, Column], richest: float) -> Weights:
    """The columns are D, X, then the rest. `richest` is the largest finite feed, in mM."""
    values = np.column_stack([column.values for column in columns.values()])
    stated = np.column_stack([column.errors for column in columns.values()])
    stated[np.isnan(values)] = np.nan
    sizes, is_stated = _sizes(values, columns, richest), stated > 0
    is_only_x_open = np.isnan(stated[:, 1]) & (stated[:, 0] == 0)
    fixes_xi = ~np.isnan(values[:, 1]) & ~is_stated[:, 1] & ~is_only_x_open
    is_exact = (stated[:, 0] == 0) | (~is_stated[:, 0] & ~fixes_xi)
    is_assumed = ~np.isnan(values) & ~is_stated
    is_assumed[:, 0] &= ~is_exact
    is_assumed[:, 1] &= ~fixes_xi
    # D's errors count only if there are no others, so that giving it one tightens nothing else.
    shares = (stated / sizes)[:, 1:][is_stated[:, 1:]].tolist() or (stated / sizes)[is_stated]
    share = float(np.median(shares)) if len(shares) else 1.0
    is_zero = is_assumed & ((values == 0) | (stated == 0))
    loosest = np.nan_to_num(stated).max(axis=0)
    assumed = np.maximum(share * sizes, np.where(is_zero, loosest, 0))
    errors = np.where(is_stated, stated, np.where(is_assumed, assumed, np.nan))
    tightest = np.nan_to_num(errors / sizes, nan=share).min(axis=1, initial=0.1)
    errors[is_exact, 0] = (_EXACT * tightest * values[:, 0])[is_exact]

    notes, names, has_errors = [], np.array(list(columns)), bool(is_stated.any())
    if has_errors and (is_plain := (is_assumed & ~is_zero).any(axis=0)).any():
        notes.append(
            f"Values of {listing(names[is_plain])} have no error, so they are given {share:.2g} "
            "of their size, the median of the stated errors."
        )
    if (is_said := is_zero & (has_errors | (stated == 0))).any():
        each = (
            f"{name} {errors[where, j].max():.2g}"
            for j, (name, where) in enumerate(zip(names, is_said.T, strict=True))
            if where.any()
        )
        notes.append(
            "A value or an error of 0 is taken as too small to detect, and not as exact. Such "
            f"values get these errors, in the units of the table of residuals: {listing(each)}."
        )
    return Weights(errors, has_errors, fixes_xi, is_exact, notes)


def _sizes(values: Array, columns: Mapping[str, Column], richest: float) -> Array:
    """Each value's own. A zero borrows the largest in its column.

    A column of zeros borrows the largest among its like, or what the richest feed could supply.
    """
    sizes = np.abs(np.nan_to_num(values))
    supply = richest * values[:, 0]
    supplied = {
        Kind.CONCENTRATION: richest,
        "per litre": supply.max(),
        "per gram": np.nan_to_num(supply / values[:, 1]).max(),
        Kind.YIELD: 1.0,
    }
    likes = np.array(
        [
            "per litre" if c.is_per_litre else "per gram" if c.quantity.form else c.quantity.kind
            for c in columns.values()
        ]
    )
    borrowed = [
        sizes[:, j].max() or max(sizes[:, likes == like].max(), supplied.get(like, 0)) or 1.0
        for j, like in enumerate(likes)
    ]
    return np.where(sizes > 0, sizes, borrowed)
