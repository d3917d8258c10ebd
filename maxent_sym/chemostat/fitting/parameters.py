"""The numbers of a culture that a fit can free."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ...core.specification import Identity, Specification
from ...errors import InputError
from ...io.cultures.naming import Catalogue
from .maintenance import Setter, find_maintenance

MAINTENANCE, GROWTH_MAINTENANCE, BUDGET = "maintenance", "growth_maintenance", "enzyme_budget"


@dataclass(frozen=True)
class Parameter:
    """A number that is not negative. `put` changes a culture in which it still is `start`."""

    name: str
    start: Fraction
    put: Setter
    is_demand: bool = False

    @property
    def scale(self) -> Fraction:
        """The unit in which it is searched for."""
        return self.start or Fraction(1)


def read_parameters(culture: Specification, free: Sequence[str]) -> list[Parameter]:
    """The parameters that a user names."""
    reactions = [name for name in free if name in culture.flux_names]
    makers: dict[str, Callable[[], Parameter]] = {
        MAINTENANCE: lambda: Parameter(MAINTENANCE, *find_maintenance(culture).constant, True),
        GROWTH_MAINTENANCE: lambda: Parameter(
            GROWTH_MAINTENANCE, *find_maintenance(culture, *reactions[:1]).with_growth(), True
        ),
        BUDGET: lambda: _budget(culture),
    }
    found = []
    for name in map(str, free):
        if name in makers:
            found.append(makers[name]())
        elif name in reactions:
            found.append(Parameter(name, *find_maintenance(culture, name).constant, True))
        elif match := re.fullmatch("max_uptake_(.+)", name):
            found.append(_largest_uptake(culture, match[1]))
        elif name != "beta":
            known = [*makers, *(f"max_uptake_{m}" for m in culture.max_uptake)]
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
    return Parameter(BUDGET, culture.enzyme_budget, lambda c, v: replace(c, enzyme_budget=v))


def _largest_uptake(culture: Specification, name: str) -> Parameter:
    aliases = {m: culture.provenance.identities.get(m, Identity()).aliases for m in culture.uptakes}
    metabolite = Catalogue("metabolite", aliases).find(name)
    if (start := culture.max_uptake.get(metabolite)) is None:
        raise InputError(
            f"{metabolite} has no largest uptake to start from. Give the culture a rough one."
        )
    return Parameter(
        f"max_uptake_{metabolite}",
        start,
        lambda c, value: replace(c, max_uptake={**c.max_uptake, metabolite: value}),
    )
