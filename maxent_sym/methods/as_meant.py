"""The exact method on regions whose numbers came out of floating point.

Such numbers can empty a region or flatten it. The numeric layer finds the region that was meant.
`auto` then solves that one exactly, while `method="exact"` keeps to the stated one, and says so.
"""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from ..core.balances import metabolite_balances
from ..core.linear import LinearForm
from ..core.problem import Problem
from ..core.region import Region
from ..core.result import Family, Result
from ..core.scalars import Extended, is_rounded
from ..errors import InfeasibleError, MaxEntError, UnboundedError

if TYPE_CHECKING:
    from ..numeric.presolve.affine_hull import Hull

Maker = Callable[[Problem], Family]


class Meant(NamedTuple):
    """A region without the effects of rounding, and the diagnostics that report them."""

    region: Region
    diagnostics: Mapping[str, float]


def has_rounded_coefficients(region: Region) -> bool:
    """Whether rounding may have changed the rank of the constraints."""
    return any(is_rounded(a) for row in region.rows for a in row.terms.values())


def as_meant(region: Region, *, is_empty: bool) -> Meant | None:
    """The region that was meant; None if there is none, or if it is the stated one."""
    with suppress(MaxEntError):
        hull = _hull(region)
        if is_empty or not hull.is_as_stated:
            return Meant(Region.of(region.names, hull.constraints()), hull.diagnostics)
    return None


def _hull(region: Region) -> "Hull":
    from ..numeric.presolve.presolved import presolve  # scipy and HiGHS are slow to import

    return presolve(Problem.untilted(region)).hull


class ExactAsMeant:
    """An exact family: of the region that was meant if there is a `numeric` maker to turn to, and
    otherwise of the stated one."""

    def __init__(self, problem: Problem, exact: Maker, numeric: Maker | None) -> None:
        self._problem, self._exact, self._numeric = problem, exact, numeric
        self._is_rounded = has_rounded_coefficients(problem.region)
        self._meant = as_meant(problem.region, is_empty=False) if self._is_rounded else None
        try:
            self._family = exact(self._chosen())
        except UnboundedError:
            if metabolite_balances(problem.region.rows):
                _hull(problem.region)  # Its error speaks of a model's cycles.
            raise
        except InfeasibleError as error:
            self._meant = None if error.is_firm else as_meant(problem.region, is_empty=True)
            if not self._meant:
                raise
            if not numeric:
                raise InfeasibleError(
                    f"{error} The conflict is only rounding, within "
                    f"{self._meant.diagnostics['tolerance']:g} of the numbers' size, and "
                    'method="auto" forgives that.'
                ) from None
            self._family = exact(self._chosen())
        if self._meant and not numeric:
            warnings.warn(
                "Constraints that were probably meant to be dependent are not, by the rounding of "
                "their coefficients. The exact method takes them as stated; "
                'method="auto" does not.',
                stacklevel=4,
            )

    def at(self, beta: Extended) -> Result:
        """The distribution at beta."""
        if not (self._meant and self._numeric):
            return self._family.at(beta)
        if self._is_rounded and not isinstance(beta, Fraction):
            # In exact arithmetic, rounding would break the ties that make the optimal face.
            return self._numeric(self._problem).at(beta)
        result = self._family.at(beta)
        return replace(result, diagnostics={**result.diagnostics, **self._meant.diagnostics})

    def moved(self, region: Region, *, slightly: bool = False) -> "ExactAsMeant":
        """The family of a polytope with other bounds."""
        return ExactAsMeant(replace(self._problem, region=region), self._exact, self._numeric)

    def tilted(self, objective: LinearForm) -> "ExactAsMeant":
        """The family of another objective."""
        return ExactAsMeant(replace(self._problem, objective=objective), self._exact, self._numeric)

    def _chosen(self) -> Problem:
        if self._meant and self._numeric:
            return replace(self._problem, region=self._meant.region)
        return self._problem
