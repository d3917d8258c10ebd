"""`infer`: one multiplier for each measured mean."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.linear import Constraint, LinearForm
from ..core.problem import Problem
from ..core.result import Result
from ..distribution import Distribution
from ..errors import ConvergenceError, InfeasibleError, listing
from ..methods.artefacts import warn_of_artefacts
from ..methods.choice import Method
from ..polytope import to_problem
from ..reading.cultures.means import Mean, read_means
from ..reading.questions import Vocabulary
from ..reading.regions.cobra_model import is_cobra_model
from .newton import match_means
from .reach import Target, extreme_sign, is_inside, require_reachable

_TOLERANCES = {"exact": 1e-11, "ep": 1e-6}
_DEPENDENT = 1e-13
_NEARLY_MET = 1e-4
_SURPRISING = 3


@dataclass(frozen=True, eq=False, repr=False)
class Inference(Distribution):
    """The density exp(sum of multiplier x quantity) / Z, so `beta` is 1.

    Attributes:
        multipliers: By quantity. An exact mean that follows from earlier ones has 0. One at the
            end of its range has an infinite one: the distribution, with its `log_z` and
            `entropy`, is then that on the face.
        residuals: By quantity: `measured`, `fitted`, `error`, and `residual`, which is fitted
            less measured, in units of the error where there is one.
    """

    multipliers: pd.Series
    residuals: pd.DataFrame


def infer(source: object, means: Any, errors: Any = None, method: str = "auto") -> Inference:
    """The distribution of most entropy that has some measured means.

    Args:
        source: A `Polytope` or a `cobra.Model`.
        means: A dict or Series, by flux or by a linear combination such as "PFK - FBP". Or a
            DataFrame or file with the columns `name`, `mean` and optionally `error`.
        errors: Standard errors under the same keys, or one for all. A mean with one gives way by
            error^2 x multiplier, and the others are met exactly.
        method: "auto", "exact" or "ep".

    Raises:
        InfeasibleError: No distribution has the exact means. The message names those that
            conflict, and the nearest that can be reached.
        ConvergenceError: The multipliers did not settle.
    """
    problem = to_problem(source, tilted=False)
    problem.require_numbers()
    measured = read_means(means, errors, dict.fromkeys(problem.region.names))
    chosen = Method(method).chosen_for(problem.region).smooth()
    if is_cobra_model(source):
        warn_of_artefacts(problem, source)
    result, multipliers = _solve(problem, measured, chosen)
    names = pd.Index([mean.name for mean in measured], name="quantity")
    misses = result.means([mean.form.affine(1, -mean.value) for mean in measured])
    table = pd.DataFrame(
        {
            "measured": [float(mean.value) for mean in measured],
            "fitted": result.means([mean.form for mean in measured]),
            "error": [mean.error for mean in measured],
            "residual": misses / [mean.error or 1 for mean in measured],
        },
        names,
    )
    if len(far := names[(table["error"] > 0) & (table["residual"].abs() > _SURPRISING)]):
        warnings.warn(
            f"These means gave way by more than {_SURPRISING} errors: {listing(far)}. See the "
            "residuals, and check the signs and the model's bounds.",
            stacklevel=2,
        )
    series = pd.Series(multipliers, names, name="multiplier")
    fields = result.method, result.diagnostics, Vocabulary(result.names), result.statistics
    return Inference(1.0, *fields, series, table)


def _solve(problem: Problem, means: Sequence[Mean], method: Method) -> tuple[Result, Array]:
    family, region = method.family(problem), problem.region
    uniform, forms = family.at(Fraction(0)), [mean.form for mean in means]
    covariance, centres = uniform.statistics.covariance(forms), uniform.means(forms)
    spreads = _spreads(uniform, means, covariance)
    exact = {
        i: Target(mean, float(centres[i]), float(spreads[i]), _largest_term(uniform, mean))
        for i, mean in enumerate(means)
        if not mean.error
    }
    require_reachable(region, list(exact.values()))
    kept = _independent(covariance, [i for i in exact if spreads[i]])
    if kept and not is_inside(region, [exact[i] for i in kept]):
        return _on_face(problem, means, method, exact)
    used, multipliers = [i for i in range(len(means)) if i in kept or i not in exact], 0 * centres
    if not used:
        return uniform, multipliers + 0.0
    tolerance = _TOLERANCES[method.name]
    result, multipliers[used] = match_means(family, uniform, [means[i] for i in used], tolerance)
    for target in exact.values():
        if abs(result.mean(target.mean.form) - target.mean.value) > _NEARLY_MET * target.size:
            raise ConvergenceError(
                f"{target.mean.name} is too nearly a combination of the other means to be met on "
                "its own. Give it an error, or leave it out."
            )
    return result, multipliers + 0.0


def _largest_term(uniform: Result, mean: Mean) -> float:
    terms = [LinearForm({name: weight}) for name, weight in mean.form.terms.items()]
    return float(np.abs(uniform.means(terms)).max(initial=0))


def _spreads(uniform: Result, means: Sequence[Mean], covariance: Array) -> Array:
    """The deviations, with zero for a sum whose terms cancel to rounding."""
    names = list(dict.fromkeys(name for mean in means for name in mean.form.terms))
    each = dict(zip(names, uniform.statistics.variances(names), strict=True))
    terms = np.array([sum(float(a) ** 2 * each[n] for n, a in m.form.terms.items()) for m in means])
    variances = np.diag(covariance)
    return np.sqrt(np.where(variances > _DEPENDENT * terms, variances, 0))


def _independent(covariance: Array, candidates: list[int]) -> list[int]:
    """Those that the ones before them do not determine."""
    kept: list[int] = []
    for i in candidates:
        block = covariance[np.ix_([*kept, i], [*kept, i])]
        widths = np.sqrt(np.diag(block))
        if np.linalg.eigvalsh(block / np.outer(widths, widths))[0] > _DEPENDENT:
            kept.append(i)
    return kept


def _on_face(
    problem: Problem, means: Sequence[Mean], method: Method, exact: dict[int, Target]
) -> tuple[Result, Array]:
    """A mean at the end of its range, such as no secretion, holds in every cell."""
    for i, target in exact.items():
        if target.spread and (sign := extreme_sign(problem.region, target)):
            mean = target.mean
            level = mean.value - mean.form.constant
            face = problem.region.with_rows(Constraint(mean.form.terms, level, level, mean.name))
            result, multipliers = _solve(replace(problem, region=face), means, method)
            multipliers[i] = sign * math.inf
            return result, multipliers
    raise InfeasibleError(
        f"Together the means of {listing(t.mean.name for t in exact.values())} lie on the very "
        "edge of what the region allows, where no finite multipliers reach. Give them errors."
    )
