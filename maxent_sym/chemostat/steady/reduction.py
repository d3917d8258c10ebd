"""Cutting a network down to what its optima use."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ...core.linear import Constraint, LinearForm
from ...core.progress import track
from ...core.scalars import Number
from ...core.specification import Specification
from ...core.splitting.parts import direction_names
from ...errors import InputError
from .ranges import FbaScan, xi_range
from .reactor import to_xi

_PER_DECADE = 10
# The optimum is concave in 1 / xi, and a mixture of two optima is feasible between them. So a
# reduction loses at most twice the gap that is left at the middle of an interval of the scan.
_GAP = 4e-4


@dataclass(frozen=True)
class Support:
    """The reactions that may run forward and backward, and the metabolites that are exchanged."""

    forward: list[str]
    backward: list[str]
    exchanged: list[str]


def reactions_of(culture: Specification) -> list[str]:
    """The network's variables, less those of exchange and synthesis and the parts of split ones."""
    names = culture.network.names
    special = {
        name for form in (culture.synthesis, *culture.uptakes.values()) for name in form.terms
    }
    special.update(part for name in names for part in direction_names(name))
    return [name for name in names if name not in special]


def find_support(culture: Specification, xi: Iterable[Number] | None = None) -> Support:
    """What the least-cost optimum uses at some xi: among those given, or wherever cells grow."""
    reactions = reactions_of(culture)
    forms = [LinearForm({name: Fraction(1)}) for name in reactions] + [*culture.uptakes.values()]
    optimum = FbaScan(culture, forms, least_cost=True)
    largest, least, optima = np.zeros(len(forms)), np.zeros(len(forms)), {}

    def visit(point: float) -> float:
        optima[point], *values = optimum(point)
        np.maximum(largest, values, out=largest)
        np.minimum(least, values, out=least)
        return optima[point]

    def refine(low: float, high: float) -> None:
        middle = 2 / (1 / low + 1 / high)
        gap = visit(middle) - (optima[low] + optima[high]) / 2
        if gap > _GAP * optima[middle] and high / low > 1 + _GAP:
            refine(low, middle)
            refine(middle, high)

    if xi is None:
        first, last, _ = xi_range(culture)
        last *= 1 - 1e-6  # At the very edge, the solver's tolerance decides.
        grid = np.geomspace(first, last, 2 + int(_PER_DECADE * math.log10(last / first))).tolist()
        visit(0)
        visit(first)
        for low, high in track(list(pairwise(grid)), "Reducing the network"):
            visit(high)
            refine(low, high)
    else:
        for point in track(sorted(map(to_xi, xi)), "Reducing the network"):
            visit(float(point))
    forward, backward = largest > 0, least < 0
    exchanged = (forward | backward)[len(reactions) :]
    return Support(
        [name for name, is_used in zip(reactions, forward, strict=False) if is_used],
        [name for name, is_used in zip(reactions, backward, strict=False) if is_used],
        [name for name, is_used in zip(culture.uptakes, exchanged, strict=True) if is_used],
    )


def restrict(
    culture: Specification,
    forward: Iterable[str] | None,
    backward: Iterable[str] | None,
    exchanged: Iterable[str] | None,
) -> Specification:
    """Close all other directions and exchanges, and drop the variables that are left at zero."""
    ahead = _chosen(forward, culture.network.names, "reaction")
    back = _chosen(backward, culture.network.names, "reaction")
    traded = _chosen(exchanged, culture.uptakes, "exchanged metabolite")
    closed, added, zero = set(), [], Fraction(0)
    for name in reactions_of(culture):
        lower, upper = culture.network.bounds[name]
        can_rise = name in ahead and (upper is None or upper > 0)
        can_fall = name in back and (lower is None or lower < 0)
        if not can_rise and not can_fall:
            closed.update([name, *direction_names(name)])
        elif not can_rise or not can_fall:
            added.append(
                Constraint.bound(name, None if can_fall else zero, None if can_rise else zero)
            )
    shared = {name for m in traded for name in culture.uptakes[m].terms}
    shared.update(culture.synthesis.terms)
    for uptake in (form for m, form in culture.uptakes.items() if m not in traded):
        if len(uptake.terms) == 1 and not uptake.constant and shared.isdisjoint(uptake.terms):
            closed.update(uptake.terms)
        else:
            added.append(Constraint(uptake.terms, -uptake.constant, -uptake.constant))

    # A fed or toxic metabolite still has a concentration when the cells leave it alone.
    listed = {*traded, *culture.toxic, *(m for m, feed in culture.medium.items() if feed != 0)}
    costs = {name: cost for name, cost in culture.enzyme_costs.items() if name not in closed}
    return replace(
        culture,
        network=culture.network.with_rows(*added).without(closed),
        uptakes={
            m: form if m in traded else LinearForm({})
            for m, form in culture.uptakes.items()
            if m in listed
        },
        medium={m: feed for m, feed in culture.medium.items() if m in listed},
        max_uptake={m: rate for m, rate in culture.max_uptake.items() if m in listed},
        enzyme_costs=costs,
        enzyme_budget=culture.enzyme_budget if costs else None,
    )


def _chosen(given: Iterable[str] | None, known: Collection[str], kind: str) -> set[str]:
    chosen = set(known if given is None else [given] if isinstance(given, str) else given)
    if unknown := chosen.difference(known):
        raise InputError.unknown(kind, min(unknown, key=str), known)
    return chosen
