"""The numbers of a culture that a fit can free."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ...core.scalars import Scalar
from ...core.specification import Specification
from ...errors import InputError
from ...reading.cultures.measurements import Measurements
from ...reading.cultures.naming import metabolites_of
from .maintenance import Setter, find_maintenance

MAINTENANCE, GROWTH_MAINTENANCE, BUDGET = "maintenance", "growth_maintenance", "enzyme_budget"
_DEMAND, _LIMIT = -1, 1


@dataclass(frozen=True)
class Parameter:
    """A number that is not negative. `put` changes a culture in which it still is `start`.

    Attributes:
        eases: The sign of a change that lets the optimum grow faster.
        typical: Its size, if `start` is zero.
        is_inverse: Whether users know its reciprocal, as with a constant of inhibition.
    """

    name: str
    start: Fraction
    put: Setter
    eases: int = 0
    typical: float = 1.0
    is_inverse: bool = False

    @property
    def share(self) -> float:
        """Where the search starts. It goes in shares of `start`, or else of `typical`."""
        return float(bool(self.start))

    def value(self, share: float) -> float:
        """As users know it."""
        size = self._size(share)
        return size if not self.is_inverse else 1 / size if size else math.inf

    def applied(self, culture: Specification, share: float) -> Specification:
        """The culture with this parameter at a share."""
        if share == self.share:
            return culture
        return self.put(culture, Fraction(f"{self._size(share):.10g}"))

    def _size(self, share: float) -> float:
        return float(self.start or self.typical) * float(share)


def read_parameters(
    culture: Specification, free: Sequence[str], data: Measurements
) -> list[Parameter]:
    """The parameters that a user names."""
    reactions = [name for name in free if name in culture.flux_names]
    makers: dict[str, Callable[[], Parameter]] = {
        MAINTENANCE: lambda: Parameter(MAINTENANCE, *find_maintenance(culture).constant, _DEMAND),
        GROWTH_MAINTENANCE: lambda: Parameter(
            GROWTH_MAINTENANCE, *find_maintenance(culture, *reactions[:1]).with_growth(), _DEMAND
        ),
        BUDGET: lambda: _budget(culture),
    }
    found = []
    for name in map(str, free):
        if name in makers:
            found.append(makers[name]())
        elif name in reactions:
            found.append(Parameter(name, *find_maintenance(culture, name).constant, _DEMAND))
        elif match := re.fullmatch("(max_uptake|inhibition|death)_(.+)", name):
            metabolite = metabolites_of(culture).find(match[2])
            found.append(_OF_METABOLITE[match[1]](culture, metabolite, data))
        elif name != "beta":
            known = [*makers, *(f"max_uptake_{m}" for m in culture.max_uptake)]
            known += [f"{kind}_{m}" for kind in ("inhibition", "death") for m in culture.uptakes]
            raise InputError.unknown("parameter to free", name, known)
    names = [parameter.name for parameter in found]
    if MAINTENANCE in names:
        names.append(find_maintenance(culture).reaction)
    if len(set(names)) < len(names):
        raise InputError(f"free names {max(names, key=names.count)} twice. Keep one.")
    return found


def _budget(culture: Specification) -> Parameter:
    if culture.enzyme_budget is None:
        raise InputError("The culture has no enzyme budget to free. Give it costs and a budget.")
    return Parameter(
        BUDGET, culture.enzyme_budget, lambda c, v: replace(c, enzyme_budget=v), _LIMIT
    )


def _largest_uptake(culture: Specification, metabolite: str, _: Measurements) -> Parameter:
    if (start := culture.max_uptake.get(metabolite)) is None:
        raise InputError(
            f"{metabolite} has no largest uptake to start from. Give the culture a rough one."
        )
    return Parameter(
        f"max_uptake_{metabolite}",
        start,
        lambda c, value: replace(c, max_uptake={**c.max_uptake, metabolite: value}),
        _LIMIT,
    )


def _inhibition(culture: Specification, metabolite: str, data: Measurements) -> Parameter:
    """It is searched for as 1 / K, which is zero where nothing inhibits."""

    def put(changed: Specification, value: Fraction) -> Specification:
        return replace(
            changed, inhibition=_with(changed.inhibition, metabolite, value and 1 / value)
        )

    constant = culture.inhibition.get(metabolite)
    start, typical = (
        1 / constant if constant else Fraction(0),
        1 / _level(culture, metabolite, data),
    )
    return Parameter(f"inhibition_{metabolite}", start, put, typical=typical, is_inverse=True)


def _death(culture: Specification, metabolite: str, data: Measurements) -> Parameter:
    return Parameter(
        f"death_{metabolite}",
        culture.death.get(metabolite, Fraction(0)),
        lambda c, value: replace(c, death=_with(c.death, metabolite, value)),
        typical=data.values[:, 0].mean() / _level(culture, metabolite, data),
    )


def _level(culture: Specification, metabolite: str, data: Measurements) -> float:
    """A high concentration, in mM, of what is to be toxic."""
    if metabolite not in culture.finite_metabolites:
        raise InputError(
            f"{metabolite} is in unlimited supply, so it cannot be toxic. Give it a feed in the "
            "culture's medium."
        )
    return data.richest or 1.0


def _with(table: Mapping[str, Scalar], key: str, value: Fraction) -> dict[str, Scalar]:
    return {k: v for k, v in {**table, key: value}.items() if v or k != key}


_OF_METABOLITE = {"max_uptake": _largest_uptake, "inhibition": _inhibition, "death": _death}
