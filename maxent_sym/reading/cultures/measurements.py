"""Measured steady states, with the weight that each value has in a fit."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.scalars import Number, to_rational
from ...core.specification import Specification
from ...errors import InputError, listing
from .columns import Column, read_columns
from .headings import Kind, Quantity
from .weights import Weights, weigh


@dataclass(frozen=True)
class Measurements(Weights):
    """A row for each state. The columns are D, X, then the rest.

    Attributes:
        feeds: By row, the concentrations that replace the culture's.
        labels: What the table calls each row; empty if it does not.
        richest: The largest finite feed, in mM.
    """

    columns: dict[str, Column]
    feeds: list[dict[str, Fraction]]
    labels: list[str]
    richest: float

    @classmethod
    def of(
        cls,
        given: Any,
        culture: Specification,
        ignore: Collection[str] = (),
        cell_mass: Number | None = None,
        rename: Mapping[str, str] | None = None,
    ) -> "Measurements":
        """Read a DataFrame, a file, or a dict for one state."""
        culture.require_numbers()
        read, labels, notes = read_columns(given, culture, ignore, cell_mass, rename or {})
        if Kind.DILUTION not in read:
            raise InputError("The measurements have no dilution_rate. Add that column.")
        if not (lines := read[Kind.DILUTION].lines):
            raise InputError("The measurements have no rows. Add a steady state.")
        for name, column in read.items():
            _check(name, column)
        fed = {c.quantity.metabolite: c.values for c in read.values() if _kind(c) is Kind.FEED}
        blank = np.full(len(lines), np.nan)
        no_density = Column(Quantity(Kind.DENSITY, Kind.DENSITY.value), blank, blank, lines)
        columns = {Kind.DILUTION.value: read[Kind.DILUTION], Kind.DENSITY.value: no_density}
        columns |= {n: c for n, c in read.items() if _kind(c) not in (Kind.FEED, Kind.CELL_MASS)}
        for name in columns:
            _compare_with_feed(name, columns, culture, fed)
        if all(np.isnan(column.values).all() for column in [*columns.values()][1:]):
            raise InputError(
                "The measurements have D alone. Add cell_density, a concentration or a rate."
            )
        feeds = [{m: to_rational(c[i], m) for m, c in fed.items()} for i in range(len(lines))]
        levels = (c or 0 for feed in feeds for c in {**culture.medium, **feed}.values())
        richest = float(max(levels, default=0))
        weights = weigh(columns, richest)
        weights = replace(weights, notes=[*notes, *weights.notes, *_repeated(columns)])
        return cls(**vars(weights), columns=columns, feeds=feeds, labels=labels, richest=richest)

    @cached_property
    def values(self) -> Array:
        """A column for each of `columns`; nan is not measured."""
        return np.column_stack([column.values for column in self.columns.values()])

    def with_exact_rates(self) -> "Measurements | None":
        """Without D's errors in the rows whose xi is fitted; None if those have none."""
        if not (is_loose := ~self.fixes_xi & ~self.is_exact).any():
            return None
        rates = self.columns[Kind.DILUTION]
        exact = replace(rates, errors=np.where(is_loose, np.nan, rates.errors))
        columns = self.columns | {Kind.DILUTION.value: exact}
        return replace(self, columns=columns, **vars(weigh(columns, self.richest)))

    def rows_named(self, rows: Iterable[int]) -> str:
        """Some rows, for a message."""
        if self.labels:
            return f"the rows labelled {listing(self.labels[i] for i in rows)}"
        return f"rows {listing(map(str, rows))}"


def _repeated(columns: Mapping[str, Column]) -> list[str]:
    # Biomass has no metabolite, and D is its rate.
    rates = {"", *(c.quantity.metabolite for c in columns.values() if c.quantity.form)}
    yields = {n: c.quantity for n, c in columns.items() if _kind(c) is Kind.YIELD}
    names = [name for name, q in yields.items() if {q.metabolite, q.substrate} <= rates]
    return [
        f"The table has {listing(names)}, and the rates that they are ratios of. If they were "
        "computed from those, they count twice: list them under ignore."
    ] * bool(names)


def _kind(column: Column) -> Kind:
    return column.quantity.kind


def _check(name: str, column: Column) -> None:
    kind, values, errors = _kind(column), column.values, column.errors
    is_blank, is_setting = np.isnan(values), kind in (Kind.FEED, Kind.CELL_MASS)
    demands = {
        "is missing; give it in every row": is_blank & (kind in (Kind.DILUTION, Kind.FEED)),
        "must be above zero": (values <= 0) & (kind in (Kind.DILUTION, Kind.DENSITY)),
        "must be finite": np.isinf(values),
        "must be zero or more": (values < 0)
        & (not column.quantity.form and kind is not Kind.YIELD),
        "needs an error that is finite, and zero or more": (errors < 0) | np.isinf(errors),
        "is taken as exact; remove its error, or list that under ignore": (errors > 0) & is_setting,
    }
    for demand, is_broken in demands.items():
        if is_broken.any():
            line = column.lines[int(is_broken.argmax())]
            raise InputError(f"In row {line} of the measurements, {name} {demand}.")


def _compare_with_feed(
    name: str, columns: Mapping[str, Column], culture: Specification, fed: Mapping[str, Array]
) -> None:
    if not (metabolite := (column := columns[name]).quantity.metabolite):
        return
    feed = fed[metabolite].min() if metabolite in fed else culture.medium.get(metabolite, 0)
    if _kind(column) is Kind.CONCENTRATION and feed is None:
        raise InputError(
            f"{metabolite} is in unlimited supply in this culture, so it has no concentration. "
            f"Give it a feed, in the medium or as feed_{metabolite}; or measure "
            f"uptake_{metabolite}; or list the column under ignore."
        )
    level = columns.get(f"{Kind.CONCENTRATION}_{metabolite}")
    if feed and level and (level.values > float(feed)).any():
        return
    # An unlimited supply with carbon may be CO2, which is a product.
    is_supplied = feed or (feed is None and culture.provenance.identity(metabolite).carbons == 0)
    if _kind(column) is Kind.YIELD and is_supplied and (column.values > 0).any():
        warnings.warn(
            f"{name} says that the cells secrete {metabolite}, which is fed. If they take it up, "
            f'give negative numbers; or write "biomass yield on {metabolite}" if that is meant.',
            stacklevel=5,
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
