"""`maxent`: choose a method, and solve."""

from .analytic.geometry.budget import DEFAULT_MAX_WORK
from .core.scalars import Number, to_extended
from .distribution import Distribution, distribution_of
from .methods.artefacts import warn_of_artefacts
from .methods.choice import DEFAULT_ESS, Method
from .polytope import to_problem
from .reading.regions.cobra_model import is_cobra_model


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
        method: "exact", "ep" (expectation propagation), "sample" (a billiard), or "auto", which
            is exact up to 200 variables, 300 bounds and 50,000 possible vertex cones, or on a
            larger region of blocks, chains or a few budgets, and else EP. With budgets the exact
            method's digits are limited, and `diagnostics["error_bound"]` says how.
        max_work: The exact method's budget, in entries of simplex tableaux. It limits the
            sampler too, to 30,000 updates of a wall for each entry.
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
    chosen = Method(method, max_work, ess, seed).chosen_for(problem.region)
    if is_cobra_model(source):
        warn_of_artefacts(problem, source)
    return distribution_of(chosen.family(problem).at(strength))
