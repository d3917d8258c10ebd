"""Which cycles a draw can shed, and which must stay."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Mapping
from fractions import Fraction

from ...core.balances import Balance, exchanges_in, metabolite_balances
from ...core.linear import Constraint
from ...core.problem import Problem
from ...core.region import Region
from ...core.splitting.parts import direction_names
from ...errors import listing
from ..presolve.cycles import cycle_space
from ..presolve.elimination import Elimination

_ZERO = Fraction(0)


def removable_cycles(problem: Problem) -> Elimination:
    """The span of the cycles, which change neither an exchange nor the objective."""
    region, known = problem.region, exchanges_in(problem.region.rows)
    uses = _equalities_by_variable(region)
    # No other flux can make up for a change in one that stands in a single equality.
    ends = {name: rows for name, rows in uses.items() if len(rows) <= 1}
    fixed = {*known.intersection(region.names), *ends, *problem.objective.terms}
    cycles = _cycles(region, fixed)
    if metabolite_balances(region.rows):
        pools = {
            n: rows[0] for n, rows in ends.items() if rows and n not in problem.objective.terms
        }
        _warn_of_pools(region, fixed, pools, _moving(cycles, region.names))
    elif cycles.free and not known:
        warnings.warn(
            "This polytope does not say which variables are exchanges, so those in at most one "
            f"equality are taken for them ({listing(ends, most=5) or 'none'}). Check that "
            f"{listing(_moving(cycles, region.names), most=5)} are in cycles.",
            stacklevel=5,
        )
    return cycles


def _warn_of_pools(
    region: Region, fixed: set[str], ends: Mapping[str, Constraint], removed: list[str]
) -> None:
    """Fluxes that only take from the surroundings, or only give, convert no matter: they are a
    cycle with a cost. A user's own variable may change either way."""
    own = {name for name, row in ends.items() if not isinstance(row, Balance)}
    rows = [row for row in region.rows if len(row.terms) > 1 or own.isdisjoint(row.terms)]
    moving: set[str] = set()
    for sign in (1, -1):
        one_way = [
            Constraint({name: sign * row.terms[name]}, _ZERO)
            for name, row in ends.items()
            if isinstance(row, Balance)
        ]
        cycles = _cycles(Region.of(region.names, rows + one_way), fixed - ends.keys())
        moving.update(_moving(cycles, region.names))
    if pools := [name for name in ends if name in moving]:
        names = (f"{getattr(ends[n], 'metabolite', ends[n])} ({n})" for n in pools)
        staying = listing(sorted(moving.difference(pools, removed)), most=5)
        warnings.warn(
            f"Cycles that draw on {listing(names, most=5)} stay in the draws"
            f"{staying and f', through {staying}'}. Removing them would change that supply. Bound "
            "them, or close one direction.",
            stacklevel=6,
        )


def _cycles(region: Region, fixed: Collection[str]) -> Elimination:
    """A draw sheds a cycle that runs the way its fluxes do, so only their signs bound it."""
    return cycle_space(region, sorted(fixed), lambda row, reach: len(row.terms) > 1 or reach > 0)


def _moving(cycles: Elimination, names: Collection[str]) -> list[str]:
    return [name for name in names if cycles.restate({name: Fraction(1)})]


def _equalities_by_variable(region: Region) -> dict[str, list[Constraint]]:
    """The parts of split fluxes are left out, and so are their links."""
    names = region.names
    parts = {part for name in names for part in direction_names(name)}.intersection(names)
    uses = defaultdict(list)
    for row in region.rows:
        if row.is_equality and len(row.terms) > 1 and parts.isdisjoint(row.terms):
            for name in row.terms:
                uses[name].append(row)
    return {name: uses[name] for name in names if name not in parts}
