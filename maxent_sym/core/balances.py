"""What a network's constraints remember of the model that they came from."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields, replace

from .linear import Constraint
from .region import Region


@dataclass(frozen=True)
class Balance(Constraint):
    """A row that knows which of its variables exchange matter with the surroundings.

    If it is a `metabolite`'s, a positive coefficient makes that metabolite.
    """

    metabolite: str = ""
    exchanges: tuple[str, ...] = ()


def metabolite_balances(rows: Iterable[Constraint]) -> list[Balance]:
    """The rows that a model wrote for its metabolites."""
    return [row for row in rows if isinstance(row, Balance) and row.metabolite]


def exchanges_in(rows: Iterable[Constraint]) -> set[str]:
    """The variables that are known to be exchanges."""
    return {name for row in rows if isinstance(row, Balance) for name in row.exchanges}


def with_exchanges(region: Region, names: Collection[str]) -> Region:
    """The region in which these variables are known to be exchanges too."""
    if not (new := set(names) - exchanges_in(region.rows)):
        return region

    def marked(row: Constraint) -> Constraint:
        if not row.is_equality or not (own := sorted(new.intersection(row.terms))):
            return row
        if isinstance(row, Balance):
            return replace(row, exchanges=(*row.exchanges, *own))
        stated = {field.name: getattr(row, field.name) for field in fields(row)}
        return Balance(**stated, exchanges=tuple(own))

    return replace(region, rows=tuple(map(marked, region.rows)))
