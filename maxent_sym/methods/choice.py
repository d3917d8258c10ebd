"""A method with its settings, and how `auto` is settled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral

from ..analytic.exact import ExactFamily, exact_size, has_cheap_structure, remembered_family
from ..analytic.geometry.budget import DEFAULT_MAX_WORK
from ..core.linear import LinearForm
from ..core.problem import Problem
from ..core.region import Region
from ..core.result import Family, Result
from ..core.scalars import Extended, to_extended
from ..errors import InfeasibleError, InputError, TooLargeError
from .as_meant import ExactAsMeant, Maker, as_meant, has_rounded_coefficients

METHODS = ("auto", "exact", "ep", "sample")

AUTO_MOST_VARIABLES = 200
AUTO_MOST_FACETS = 300
AUTO_MOST_CONES = 50_000
AUTO_MOST_STRUCTURED = 3000
AUTO_STRUCTURED_WORK = 30_000_000
DEFAULT_ESS = 4000

# The sampler's work is counted in updates of a rate, which are far cheaper than tableau entries.
_UPDATES_PER_ENTRY = 30_000
_LARGEST_ESS = 1e7


@dataclass(frozen=True)
class Method:
    """A method and its settings."""

    name: str = "auto"
    max_work: float = DEFAULT_MAX_WORK
    ess: float = DEFAULT_ESS
    seed: int = 0
    forgives_rounding: bool = False
    may_give_way: bool = False

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError.unknown("method", self.name, METHODS)
        for name, value in {"max_work": self.max_work, "ess": self.ess}.items():
            if to_extended(value, name) <= 0 or (name == "ess" and value > _LARGEST_ESS):
                raise InputError(
                    f"{name} is {value}; give one above zero, and an ess of at most 1e7."
                )
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The seed is {self.seed!r}; give a whole number, zero or more.")

    def smooth(self) -> "Method":
        """Itself, for work such as root finding that noise would mislead."""
        if self.name == "sample":
            raise InputError('Sampled means are too noisy for this. Use method="exact" or "ep".')
        return self

    def chosen_for(self, region: Region, *, for_good: bool = False) -> "Method":
        """Settle "auto", from the shape of the problem alone.

        A choice `for_good` must hold under other bounds too, which a structure need not.
        """
        if self.name != "auto":
            return self
        if len(region.names) <= AUTO_MOST_VARIABLES and _holds(_is_small, region):
            return replace(self, name="exact", forgives_rounding=True)
        if (
            not for_good
            and len(region.names) <= AUTO_MOST_STRUCTURED
            and _holds(_is_structured, region)
        ):
            return replace(self, name="exact", forgives_rounding=True, may_give_way=True)
        return replace(self, name="ep", forgives_rounding=True)

    def family(self, problem: Problem) -> Family:
        """The problem's distributions at every beta."""
        if self.name == "exact":
            make = partial(remembered_family, max_work=self.max_work)
            rough = replace(self, name="ep").family
            return self._exactly(problem, make, rough)
        # Exact work does not pay for importing scipy and HiGHS.
        from ..numeric.ep.family import EpFamily

        if self.name == "ep":
            return EpFamily(problem)
        from ..numeric.sampling.family import SampleFamily, Settings

        budget = self.max_work * _UPDATES_PER_ENTRY
        return SampleFamily.of(problem, Settings(self.ess, self.seed, budget))

    def optimum(self, problem: Problem, cost: LinearForm, tie_break: LinearForm) -> Family:
        """The best objective at the least cost, for an infinite beta.

        Where that leaves a tie, the exact method spreads over it and the others break it.
        """
        if self.name == "exact":
            make = partial(_LeastCost.of, cost=cost, max_work=self.max_work)
            rough = partial(replace(self, name="ep").optimum, cost=cost, tie_break=tie_break)
            return self._exactly(problem, make, rough)
        from ..numeric.lp.optimum import Optimiser, OptimumFamily

        later = [form.affine(-1) for form in (cost, tie_break) if form.terms]
        return OptimumFamily(problem.region, Optimiser([problem.objective, *later]))

    def _exactly(self, problem: Problem, make: Maker, rough: Maker) -> Family:
        exact = partial(ExactAsMeant, exact=make, numeric=rough if self.forgives_rounding else None)
        return _ExactOrElse(problem, exact, rough) if self.may_give_way else exact(problem)


def _is_small(region: Region) -> bool:
    facets, cones = exact_size(region)
    return facets <= AUTO_MOST_FACETS and cones <= AUTO_MOST_CONES


def _is_structured(region: Region) -> bool:
    return has_cheap_structure(region, AUTO_STRUCTURED_WORK)


def _holds(fits: Callable[[Region], bool], region: Region) -> bool:
    """Whether the exact method suits the region that was meant."""
    is_empty = False
    try:
        if not (is_small := fits(region)) or not has_rounded_coefficients(region):
            return is_small
    except InfeasibleError as error:
        if error.is_firm:
            return True
        is_empty = True
    meant = as_meant(region, is_empty=is_empty)
    return meant is None or fits(meant.region)


@dataclass(frozen=True)
class _ExactOrElse:
    """Other bounds or a steep tilt can spoil a structure, and `auto` must still answer."""

    problem: Problem
    exact: Maker
    rough: Maker

    def at(self, beta: Extended) -> Result:
        try:
            return self._exact_family.at(beta)
        except TooLargeError:
            return self._rough_family.at(beta)

    def moved(self, region: Region, *, slightly: bool = False) -> "_ExactOrElse":
        return replace(self, problem=replace(self.problem, region=region))

    def tilted(self, objective: LinearForm) -> "_ExactOrElse":
        return replace(self, problem=replace(self.problem, objective=objective))

    @cached_property
    def _exact_family(self) -> Family:
        return self.exact(self.problem)

    @cached_property
    def _rough_family(self) -> Family:
        return self.rough(self.problem)


@dataclass(frozen=True)
class _LeastCost:
    family: ExactFamily
    cost: LinearForm

    @classmethod
    def of(cls, problem: Problem, cost: LinearForm, max_work: float) -> "_LeastCost":
        return cls(ExactFamily(problem, max_work), cost)

    def at(self, beta: Extended) -> Result:
        return self.family.limit(float(beta), self.cost)

    def moved(self, region: Region, *, slightly: bool = False) -> "_LeastCost":
        return replace(self, family=self.family.moved(region))

    def tilted(self, objective: LinearForm) -> "_LeastCost":
        return replace(self, family=self.family.tilted(objective))
