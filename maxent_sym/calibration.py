"""The beta that gives a polytope's objective a stated mean, or a stated spread."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise

from scipy.optimize import brentq

from .core.linear import Constraint, LinearForm
from .core.problem import Problem
from .core.scalars import Number, to_extended, to_rational
from .core.turning_points import turning_points
from .errors import InfeasibleError, InputError, listing
from .methods.choice import Method
from .polytope import to_problem

# A step of the scan moves the mean by half a deviation, or beta by a fifth if that is more.
_STEP, _LEAST_GROWTH = 0.5, 0.2
# Near an end at zero: how close to its limit the scan goes, and how close if the target is there.
_SETTLED, _AT_THE_LIMIT = 1e-3, 1e-7
# Of an end of the objective's range that floating point found, against the range.
_ROUNDING = 1e-10


def fit_beta(
    source: object,
    objective: object = None,
    *,
    mean: Number | None = None,
    cv: Number | None = None,
    method: str = "auto",
) -> float:
    """The beta at which the objective has a given mean, or a given coefficient of variation.

    Args:
        source: As for `maxent`.
        objective: As for `maxent`.
        mean: It has one beta, since the mean rises with beta. The objective's largest value gives
            inf, and its least -inf.
        cv: In place of `mean`: the objective's deviation over the size of its mean. It need not be
            monotonic, so all beta are scanned, the negative ones too.
        method: "auto", "exact" or "ep".

    Raises:
        InfeasibleError: No beta fits. The message has the range that can be reached.
        InputError: Several fit the `cv`. The message has them all, each with its mean.
    """
    if (mean is None) == (cv is None):
        raise InputError("Give either mean or cv: one number fixes beta.")
    problem = to_problem(source, objective)
    problem.require_numbers()
    chosen = Method(method).chosen_for(problem.region).smooth()
    if mean is not None:
        return _beta_of_mean(problem, chosen, to_rational(mean, "The mean"))
    if (spread := float(to_rational(cv, "cv"))) < 0:
        raise InputError(f"cv is {spread:g}; give the deviation over the size of the mean.")
    return _beta_of_spread(problem, chosen, spread)


def _beta_of_mean(problem: Problem, method: Method, target: Fraction) -> float:
    family, sign = method.family(problem), -1 if problem.minimised else 1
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
    return _root(excess, near, far, method)


def _beta_of_spread(problem: Problem, method: Method, cv: float) -> float:
    curve = _Spread(problem, method)
    if not cv:
        found = [side * math.inf for side, end in curve.ends.items() if end]
    else:
        betas = sorted({0.0, *curve.scan(-1, cv), *curve.scan(1, cv)})
        betas = sorted({*betas, *turning_points(curve.ratio, betas)})
        found = sorted({*curve.roots(betas, 1 / cv), *curve.roots(betas, -1 / cv)})
    if not found:
        # One end is not zero, so cv falls to zero there, and only too large a cv is missed.
        limits = [side * math.inf for side, end in curve.ends.items() if not end]
        widest = min([*limits, *betas], key=lambda beta: abs(curve.ratio(beta)))
        raise InfeasibleError(
            f"No beta gives a cv of {cv:g}: on this region it runs from 0 to "
            f"{1 / abs(curve.ratio(widest)):.6g}, the value at beta = {widest:.6g}. Give a "
            "cv inside that range."
        )
    if len(found) > 1:
        sign = -1 if problem.minimised else 1
        each = (f"{beta:.9g} (mean {sign * curve.moments(beta)[0]:.6g})" for beta in found)
        raise InputError(
            f"Several beta give a cv of {cv:g}: {listing(each)}. Take the one whose mean is "
            "nearest to the measured one."
        )
    return found[0]


class _Spread:
    """The objective's mean over its deviation, which unlike cv is smooth where the mean is zero."""

    def __init__(self, problem: Problem, method: Method) -> None:
        self._method, self._problem = method, _with_one_term(problem)
        self._family, self.moments = method.family(self._problem), cache(self._moments)
        limits = {side: self._family.at(side * math.inf) for side in (-1, 1)}
        ends = {side: limit.mean(problem.objective) for side, limit in limits.items()}
        self._dimension = limits[1].diagnostics["dimension"]
        self._codimensions = {
            side: self._dimension - limit.diagnostics["face_dimension"]
            for side, limit in limits.items()
        }
        if not all(self._codimensions.values()):
            raise InfeasibleError(
                f"The objective is {ends[1]:g} in every cell, so no beta gives it a spread. Choose "
                "one that varies."
            )
        noise = 0 if limits[1].method == "exact" else _ROUNDING * (ends[1] - ends[-1])
        self.ends = {side: end if abs(end) > noise else 0.0 for side, end in ends.items()}

    def ratio(self, beta: float) -> float:
        """At an end of zero, the objective tends to a gamma law, whose shape is the codimension."""
        if math.isinf(beta):
            side = 1 if beta > 0 else -1
            return -side * math.sqrt(self._codimensions[side])
        mean, std = self.moments(beta)
        return mean / std

    def scan(self, side: int, cv: float) -> Iterator[float]:
        """Steps from zero, until neither `cv` nor a new largest cv can follow."""
        beta, least_ratio, is_last = 0.0, math.inf, False
        while not is_last:
            least_ratio = min(least_ratio, abs(self.ratio(beta)))
            if self.ends[side]:
                is_last = self._least_ratio_past(beta, side) > max(1 / cv, least_ratio)
            elif self._has_settled(beta, side, cv):
                return
            beta += side * max(_STEP / self.moments(beta)[1], _LEAST_GROWTH * abs(beta))
            yield beta

    def roots(self, betas: list[float], level: float) -> Iterator[float]:
        """Where the ratio has a level, given points between which it is monotonic."""

        def excess(beta: float) -> float:
            return self.ratio(beta) - level

        for near, far in pairwise(betas):
            if excess(near) * excess(far) <= 0:
                yield _root(excess, near, far, self._method, scale=far - near)

    def _least_ratio_past(self, beta: float, side: int) -> float:
        """The density is log-concave, so its deviation is at most the mean's distance from the end
        of the range, and at most sqrt(dimension) / |beta|. Both fall from here on.
        """
        mean, end = self.moments(beta)[0], self.ends[side]
        if mean * end <= 0:
            return 0.0
        distance = abs(end - mean) + math.ulp(end)
        std = min(distance, math.sqrt(self._dimension) / abs(beta) if beta else math.inf)
        return min(abs(mean), abs(end)) / std

    def _has_settled(self, beta: float, side: int, cv: float) -> bool:
        limit, mean = self.ratio(side * math.inf), self.moments(beta)[0]
        misses = self.ratio(beta) / limit - 1, -beta * mean / limit**2 - 1
        allowed = min(_SETTLED, abs(1 / abs(cv * limit) - 1) / 2)
        return max(map(abs, misses)) < max(allowed, _AT_THE_LIMIT)

    def _moments(self, beta: float) -> tuple[float, float]:
        result, objective = self._family.at(to_extended(beta, "beta")), self._problem.objective
        variance = result.statistics.covariance([objective])[0, 0]
        if not sys.float_info.min < variance < math.inf:
            raise InputError(
                f"At beta = {beta:g} the objective's variance is beyond floating point. Scale the "
                "objective to an ordinary size, or give a larger cv."
            )
        return result.mean(objective), math.sqrt(variance)


def _with_one_term(problem: Problem) -> Problem:
    """The objective as a variable, since at a large beta the covariances of its terms cancel."""
    region, objective = problem.region, problem.objective
    if len(objective.terms) < 2:
        return problem
    name = f"{max(region.names, key=len)}'"
    link = Constraint({**objective.terms, name: Fraction(-1)}, Fraction(0), Fraction(0))
    region = replace(region.with_rows(link), names=(*region.names, name), symbols=())
    return Problem(region, LinearForm({name: Fraction(1)}, objective.constant), problem.minimised)


def _root(
    excess: Callable[[float], float], near: float, far: float, method: Method, scale: float = 0
) -> float:
    digits = 1e-15 if method.name == "exact" else 1e-9
    return brentq(excess, near, far, xtol=max(digits * scale, 1e-300), rtol=digits, maxiter=500)
