"""`maxent`: choose a method, and solve."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

from .analytic.exact import ExactFamily, exact_size, remembered_family
from .analytic.work import DEFAULT_MAX_WORK
from .builders.cobra_model import is_cobra_model
from .distribution import Distribution, Family
from .errors import InfeasibleError, InputError, listing
from .linear import LinearForm
from .polytope import Polytope
from .problem import Problem, to_problem
from .rounding import ExactAsMeant, as_meant, has_rounded_coefficients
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
    strength = to_extended(beta, "beta")
    problem = to_problem(source, objective, tilted=strength != 0)
    problem.require_numbers()
    chosen = Method(method, max_work, ess, seed).chosen_for(problem.polytope)
    if is_cobra_model(source):
        warn_of_artefacts(problem, source)
    return chosen.family(problem).at(strength)


def warn_of_artefacts(problem: Problem, model: Any) -> None:
    """Name what a cobra model owes to its default bounds, or to its solver's tolerance."""
    from .numeric.cycles import default_bounded_cycles
    from .numeric.imbalance import slight_imbalance

    polytope = problem.polytope
    if polytope.parameters or problem.objective.parameters:
        return
    if imbalance := slight_imbalance(problem):
        warnings.warn(imbalance, stacklevel=3)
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
    forgives_rounding: bool = False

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
        return replace(self, name="exact" if _is_small(polytope) else "ep", forgives_rounding=True)

    def family(self, problem: Problem) -> Family:
        """The problem's distributions at every beta."""
        if self.name == "exact":
            make = partial(remembered_family, max_work=self.max_work)
            rough = replace(self, name="ep").family
            return ExactAsMeant(problem, make, rough if self.forgives_rounding else None)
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
            make = partial(_LeastCost.of, cost=cost, max_work=self.max_work)
            rough = partial(replace(self, name="ep").optimum, cost=cost, tie_break=tie_break)
            return ExactAsMeant(problem, make, rough if self.forgives_rounding else None)
        from .numeric.optimum import Optimiser, OptimumFamily

        later = [form.affine(-1) for form in (cost, tie_break) if form.terms]
        return OptimumFamily(problem.polytope, Optimiser([problem.objective, *later]))


def _is_small(polytope: Polytope) -> bool:
    """Whether the exact method suits the region that was meant."""

    def fits(region: Polytope) -> bool:
        facets, cones = exact_size(region)
        return facets <= AUTO_MOST_FACETS and cones <= AUTO_MOST_CONES

    is_empty = False
    try:
        if not (is_small := fits(polytope)) or not has_rounded_coefficients(polytope):
            return is_small
    except InfeasibleError as error:
        if error.is_firm:
            return True
        is_empty = True
    meant = as_meant(polytope, is_empty=is_empty)
    return meant is None or fits(meant.polytope)


@dataclass(frozen=True)
class _LeastCost:
    family: ExactFamily
    cost: LinearForm

    @classmethod
    def of(cls, problem: Problem, cost: LinearForm, max_work: float) -> "_LeastCost":
        return cls(ExactFamily(problem, max_work), cost)

    def at(self, beta: Extended) -> Distribution:
        return self.family.limit(float(beta), self.cost)

    def moved(self, polytope: Polytope, *, slightly: bool = False) -> "_LeastCost":
        return replace(self, family=self.family.moved(polytope))
