"""A culture at one choice of the free parameters, under each row's feed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.specification import Specification
from ...methods.choice import Method
from ...reading.cultures.measurements import Measurements
from ..steady.reactor import NUDGE, Reactor
from .parameters import Parameter


@dataclass(frozen=True, eq=False)
class Study:
    """What all the searches of one fit share. `tables` are the data, under one or two weights."""

    stated: Specification
    tables: Sequence[Measurements]
    method: Method
    parameters: Sequence[Parameter]


class Choice(NamedTuple):
    """A table and some parameters, by their places in the study; and each one over its scale."""

    table: int
    free: tuple[int, ...]
    shares: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Model:
    """The cultures that a choice stands for."""

    study: Study
    choice: Choice
    _reactors: dict[tuple[Fraction, ...], Reactor] = field(default_factory=dict)

    @property
    def data(self) -> Measurements:
        """The table that is fitted."""
        return self.study.tables[self.choice.table]

    @property
    def parameters(self) -> list[Parameter]:
        """The free ones."""
        return [self.study.parameters[place] for place in self.choice.free]

    @property
    def shares(self) -> Array:
        """Each free parameter over its scale."""
        return np.array(self.choice.shares)

    def at(self, shares: Array) -> "Model":
        """The model at other parameters."""
        # Long decimals would be taken for the rounding of a model file.
        choice = self.choice._replace(shares=tuple(np.round(shares, 8).tolist()))
        return self if choice == self.choice else Model(self.study, choice)

    @cached_property
    def culture(self) -> Specification:
        """With the culture's own feed."""
        culture = self.study.stated
        for parameter, share in zip(self.parameters, self.shares, strict=True):
            culture = parameter.applied(culture, share)
        return culture

    @cached_property
    def nudged(self) -> list["Model"]:
        """The models with each parameter raised by NUDGE of its scale."""
        return [self.at(self.shares + float(NUDGE) * one) for one in np.eye(len(self.shares))]

    def reactor(self, row: int) -> Reactor:
        """Rows with the same feed share one."""
        feed = self.data.feeds[row]
        if (key := tuple(feed.values())) not in self._reactors:
            fed = replace(self.culture, medium={**self.culture.medium, **feed})
            self._reactors[key] = Reactor(fed, self.study.method)
        return self._reactors[key]
