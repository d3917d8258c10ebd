"""`maxent`: choose a method, and solve."""

import warnings
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from .analytic.exact import ExactFamily, exact_size, remembered_family
from .analytic.work import DEFAULT_MAX_WORK
from .builders.cobra_model import is_cobra_model
from .distribution import Distribution, Family
from .errors import InputError, listing
from .linear import LinearForm
from .polytope import Polytope
from .problem import Problem, to_problem
from .scalars import Extended, Number, to_extended

METHODS = ("auto", "exact", "ep", "sample")

AUTO_MOST_VARIABLES = 200
AUTO_MOST_FACETS = 300
AUTO_MOST_CONES = 50_000
DEFAULT_ESS = 4000

# The sampler's work is counted in slack updates, which are far cheaper than tableau entries.
_UPDATES_PER_ENTRY = 3000
_LARGEST_ESS = 1e7


def maxent(
    source: object,
    objective: object = None,
    beta: Number = 0,
    method: str = "auto",
    *,
    max_work: float = DEFAULT_MAX_WORK,
    ess: float = DEFAULT_ESS,
    seed: int = 0,
) -> Distribution:
    """The distribution with density exp(beta x objective) / Z over a polytope.

    Args:
        source: A `Polytope` or a `cobra.Model`.
        objective: A variable's name, `{name: coefficient}` or a linear expression. By default a
            cobra model's own, negated if the model minimises it.
        beta: Any real number. At `math.inf` the density is uniform on the optimal face.
        method: "exact", "ep" (expectation propagation), "sample" (hit-and-run), or "auto", which
            is exact up to 200 variables, 300 bounds and 50,000 possible vertex cones, else EP.
        max_work: The exact method's budget, in entries of simplex tableaux. It limits the
            sampler too, to 3,000 updates of a slack for each entry.
        ess: The effective sample size that the sampler must reach in every variable.
        seed: The sampler's seed.

    Raises:
        InfeasibleError, UnboundedError: The region is empty, or open.
        ConvergenceError: EP did not converge, or the chains did not mix.
        TooLargeError: The exact method would pass `max_work`.
    """
    problem, strength = to_problem(source, objective), to_extended(beta, "beta")
    problem.require_numbers()
    family = Method(method, max_work, ess, seed).chosen_for(problem.polytope).family(problem)
    if is_cobra_model(source):
        warn_of_cycles(problem.polytope, source)
    return family.at(strength)


def warn_of_cycles(polytope: Polytope, model: Any) -> None:
    """Name the fluxes of a cobra model whose distribution is set by its default bounds."""
    from .numeric.cycles import default_bounded_cycles

    boundary = {reaction.id for reaction in model.boundary}.intersection(polytope.names)
    if cycles := default_bounded_cycles(polytope, sorted(boundary)):
        warnings.warn(
            f"{listing(cycles, most=100)} form internal cycles that only default bounds of 1000 "
            "or more hold back, so their fluxes are an artefact of those bounds. Bound them, or "
            "give the culture an enzyme budget.",
            stacklevel=3,
        )


@dataclass(frozen=True)
class Method:
    """A method and its settings."""

    name: str = "auto"
    max_work: float = DEFAULT_MAX_WORK
    ess: float = DEFAULT_ESS
    seed: int = 0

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

    def chosen_for(self, polytope: Polytope) -> "Method":
        """Settle "auto", from the shape of the problem alone."""
        if self.name != "auto":
            return self
        if len(polytope.names) > AUTO_MOST_VARIABLES:
            return replace(self, name="ep")
        facets, cones = exact_size(polytope)
        is_small = facets <= AUTO_MOST_FACETS and cones <= AUTO_MOST_CONES
        return replace(self, name="exact" if is_small else "ep")

    def family(self, problem: Problem) -> Family:
        """The problem's distributions at every beta."""
        if self.name == "exact":
            return remembered_family(problem, self.max_work)
        # Exact work does not pay for importing scipy and HiGHS.
        from .numeric.ep import EpFamily

        if self.name == "ep":
            return EpFamily(problem)
        from .numeric.sampling import SampleFamily, Settings

        budget = self.max_work * _UPDATES_PER_ENTRY
        return SampleFamily(EpFamily(problem), Settings(self.ess, self.seed, budget))

    def optimum(self, problem: Problem, cost: LinearForm, tie_break: LinearForm) -> Family:
        """The best objective at the least cost, for an infinite beta.

        Where that leaves a tie, the exact method spreads over it and the others break it.
        """
        if self.name == "exact":
            return _LeastCost(problem, cost, self.max_work)
        from .numeric.optimum import Optimiser, OptimumFamily

        later = [form.affine(-1) for form in (cost, tie_break) if form.terms]
        return OptimumFamily(problem.polytope, Optimiser([problem.objective, *later]))


@dataclass(frozen=True)
class _LeastCost:
    problem: Problem
    cost: LinearForm
    max_work: float

    def at(self, beta: Extended) -> Distribution:
        return ExactFamily(self.problem, self.max_work).limit(float(beta), self.cost)

    def moved(self, polytope: Polytope, *, slightly: bool = False) -> "_LeastCost":
        return replace(self, problem=replace(self.problem, polytope=polytope))
