"""A culture at one choice of the free parameters, under each row's feed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.specification import Specification
from ...methods.choice import Method
from ...reading.cultures.measurements import Measurements
from ..steady.reactor import NUDGE, Reactor
from .parameters import Parameter


@dataclass(frozen=True, eq=False)
class Model:
    """`shares` are the parameters, each over its scale."""

    stated: Specification
    data: Measurements
    method: Method
    parameters: Sequence[Parameter]
    shares: Array
    _reactors: dict[tuple[Fraction, ...], Reactor] = field(default_factory=dict)

    def at(self, shares: Array) -> "Model":
        """The model at other parameters."""
        # Long decimals would be taken for the rounding of a model file.
        shares = np.round(shares, 8)
        if np.array_equal(shares, self.shares):
            return self
        return replace(self, shares=shares, _reactors={})

    @cached_property
    def culture(self) -> Specification:
        """With the culture's own feed."""
        culture = self.stated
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
            self._reactors[key] = Reactor(fed, self.method)
        return self._reactors[key]
