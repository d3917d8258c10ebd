"""A polytope and a linear objective: what every method starts from."""

from dataclasses import dataclass

from ..errors import InputError, listing
from .linear import LinearForm
from .region import Region


@dataclass(frozen=True)
class Problem:
    """The density is exp(beta x objective), so a larger objective is always the better one.

    `minimised` says that `objective` is the negative of what a model set out to minimise.
    """

    region: Region
    objective: LinearForm
    minimised: bool = False

    @classmethod
    def untilted(cls, region: Region) -> "Problem":
        """The problem of the uniform density."""
        return cls(region, LinearForm({}))

    def require_numbers(self) -> None:
        """Refuse parameters that have no value."""
        if symbols := {*self.region.parameters, *self.objective.parameters}:
            raise InputError(
                f"These symbols have no value: {listing(sorted(map(str, symbols)))}. Give them "
                "one with `subs`, list them among the variables, or use `derive` for formulas."
            )
