"""Measured steady states, with the weight that each value has in a fit."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ...core.arrays import Array, Mask
from ...core.scalars import Number, to_rational
from ...core.specification import Specification
from ...errors import InputError, listing
from .columns import Column, read_columns
from .headings import Kind, Quantity

# An exact D is held by an error this much smaller than any other in its row.
_EXACT = 1e-3


@dataclass(frozen=True)
class Measurements:
    """A row for each state. The columns are D, X, then the rest; nan is not measured.

    Attributes:
        errors: The stated error or what stands in for it; nan where a value is not fitted.
        fixes_xi: By row, whether xi is X / D. Otherwise it is fitted.
        is_exact: By row, whether D is.
        feeds: By row, the concentrations that replace the culture's.
        notes: What was assumed.
    """

    columns: dict[str, Column]
    values: Array
    errors: Array
    has_errors: bool
    fixes_xi: Mask
    is_exact: Mask
    feeds: list[dict[str, Fraction]]
    notes: list[str]

    @classmethod
    def of(
        cls,
        given: Any,
        culture: Specification,
        ignore: Collection[str] = (),
        cell_mass: Number | None = None,
    ) -> "Measurements":
        """Read a DataFrame, a file, or a dict for one state."""
        read, labels = read_columns(given, culture, ignore, cell_mass)
        if Kind.DILUTION not in read:
            raise InputError("The measurements have no dilution_rate. Add that column.")
        if not labels:
            raise InputError("The measurements have no rows. Add a steady state.")
        for name, column in read.items():
            _check(name, column, labels)
        fed = {c.quantity.metabolite: c.values for c in read.values() if _kind(c) is Kind.FEED}
        blank = np.full(len(labels), np.nan)
        no_density = Column(Quantity(Kind.DENSITY, Kind.DENSITY.value), blank, blank)
        columns = {Kind.DILUTION.value: read[Kind.DILUTION], Kind.DENSITY.value: no_density}
        columns |= {n: c for n, c in read.items() if _kind(c) not in (Kind.FEED, Kind.CELL_MASS)}
        for name, column in columns.items():
            _compare_with_feed(name, column, culture, fed)
        values = np.column_stack([column.values for column in columns.values()])
        stated = np.column_stack([column.errors for column in columns.values()])
        if np.isnan(values[:, 1:]).all():
            raise InputError(
                "The measurements have D alone. Add cell_density, a concentration or a rate."
            )
        feeds = [{m: to_rational(c[i], m) for m, c in fed.items()} for i in range(len(labels))]
        return cls._weighed(columns, values, np.where(np.isnan(values), np.nan, stated), feeds)

    @classmethod
    def _weighed(
        cls,
        columns: dict[str, Column],
        values: Array,
        stated: Array,
        feeds: list[dict[str, Fraction]],
    ) -> "Measurements":
        sizes, is_stated = _sizes(values, columns), stated > 0
        is_only_x_open = np.isnan(stated[:, 1]) & (stated[:, 0] == 0)
        fixes_xi = ~np.isnan(values[:, 1]) & ~is_stated[:, 1] & ~is_only_x_open
        is_exact = (stated[:, 0] == 0) | (~is_stated[:, 0] & ~fixes_xi)
        is_assumed = ~np.isnan(values) & ~is_stated
        is_assumed[:, 0] &= ~is_exact
        is_assumed[:, 1] &= ~fixes_xi
        share = float(np.median((stated / sizes)[is_stated])) if is_stated.any() else 1.0
        errors = np.where(is_stated, stated, np.where(is_assumed, share * sizes, np.nan))
        tightest = np.nan_to_num(errors / sizes, nan=share).min(axis=1, initial=0.1)
        errors[is_exact, 0] = (_EXACT * tightest * values[:, 0])[is_exact]
        notes, names = [], np.array(list(columns))
        if is_stated.any() and is_assumed.any():
            notes.append(
                f"Values of {listing(names[is_assumed.any(axis=0)])} have no error above zero, so "
                f"they are given {share:.2g} of their size, the median of the stated errors."
            )
        elif (zero := (stated[:, 2:] == 0).any(axis=0)).any():
            notes.append(f"The errors of 0 in {listing(names[2:][zero])} count as not given.")
        return cls(columns, values, errors, bool(is_stated.any()), fixes_xi, is_exact, feeds, notes)


def _kind(column: Column) -> Kind:
    return column.quantity.kind


def _sizes(values: Array, columns: Mapping[str, Column]) -> Array:
    """Each value's own. A zero borrows the largest in its column, or else among its like."""
    sizes = np.abs(np.nan_to_num(values))
    likes = np.array(
        [str(c.is_per_litre if c.quantity.form else _kind(c)) for c in columns.values()]
    )
    borrowed = [
        sizes[:, j].max() or sizes[:, likes == like].max() or 1.0 for j, like in enumerate(likes)
    ]
    return np.where(sizes > 0, sizes, borrowed)


def _check(name: str, column: Column, labels: list[Any]) -> None:
    kind, values, errors = _kind(column), column.values, column.errors
    is_blank, is_setting = np.isnan(values), kind in (Kind.FEED, Kind.CELL_MASS)
    demands = {
        "is missing; give it in every row": is_blank & (kind in (Kind.DILUTION, Kind.FEED)),
        "must be above zero": (values <= 0) & (kind in (Kind.DILUTION, Kind.DENSITY)),
        "must be finite": np.isinf(values),
        "must be zero or more": (values < 0) & (column.quantity.form is None),
        "needs an error that is finite, and zero or more": (errors < 0) | np.isinf(errors),
        "is taken as exact; list its error under ignore": (errors > 0) & is_setting,
    }
    for demand, is_broken in demands.items():
        if is_broken.any():
            raise InputError(
                f"In row {labels[int(is_broken.argmax())]} of the measurements, {name} {demand}."
            )


def _compare_with_feed(
    name: str, column: Column, culture: Specification, fed: Mapping[str, Array]
) -> None:
    if not (metabolite := column.quantity.metabolite):
        return
    feed = fed[metabolite].min() if metabolite in fed else culture.medium.get(metabolite, 0)
    if _kind(column) is Kind.CONCENTRATION and feed is None:
        raise InputError(
            f"{metabolite} is in unlimited supply in this culture, so it has no concentration. "
            f"Give it a feed, in the medium or as feed_{metabolite}; or measure "
            f"uptake_{metabolite}; or list the column under ignore."
        )
    if (form := column.quantity.form) and feed:
        inward = culture.uptakes[metabolite].terms
        sign = next((float(a / inward[flux]) for flux, a in form.terms.items()), 0.0)
        if (sign * column.values < 0).any() and not (sign * column.values > 0).any():
            warnings.warn(
                f"By its sign, {name} says that the cells secrete {metabolite}, which is fed. If "
                f"they take it up, give positive numbers under uptake_{metabolite}.",
                stacklevel=5,
            )
