"""The beta that gives a polytope a stated mean objective."""

import math

from scipy.optimize import brentq

from .core.scalars import Number, to_extended, to_rational
from .errors import InfeasibleError
from .methods.choice import Method
from .polytope import to_problem


def fit_beta(
    source: object, objective: object = None, *, mean: Number, method: str = "auto"
) -> float:
    """The beta at which the objective has a given mean. There is one, since the mean rises with it.

    The arguments are as for `maxent`. The objective's largest value gives inf, and its least -inf.
    """
    problem, target = to_problem(source, objective), to_rational(mean, "The mean")
    problem.require_numbers()
    chosen = Method(method).chosen_for(problem.region).smooth()
    family, sign = chosen.family(problem), -1 if problem.minimised else 1
    # The target goes into the form, where the exact method subtracts it before rounding.
    gap = problem.objective.affine(1, -sign * target)

    def excess(beta: float) -> float:
        return family.at(to_extended(beta, "beta")).mean(gap)

    least, largest = excess(-math.inf), excess(math.inf)
    if not least <= 0 <= largest:
        low, high = sorted(float(target) + sign * end for end in (least, largest))
        raise InfeasibleError(
            f"No beta gives the mean {float(target):g}: the objective runs from {low:.9g} to "
            f"{high:.9g} on this region. Give a mean in that range."
        )
    if not (uniform := excess(0)):
        return 0.0
    if not (largest if uniform < 0 else least):
        return math.copysign(math.inf, -uniform)
    near, far = 0.0, math.copysign(1 / (largest - least), -uniform)
    while excess(far) * uniform > 0:
        near, far = far, 4 * far
    return brentq(
        excess, near, far, xtol=1e-300, rtol=1e-15 if chosen.name == "exact" else 1e-9, maxiter=500
    )
