"""One method, or someone's samples, against the best reference that there is."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..analytic.geometry.budget import DEFAULT_MAX_WORK
from ..core.arrays import Array
from ..core.problem import Problem
from ..core.scalars import Extended, Number, to_extended, to_rational
from ..distribution import Distribution, distribution_of
from ..errors import InputError, TooLargeError, listing
from ..methods.choice import DEFAULT_ESS, METHODS, Method
from ..numeric.lp.system import System
from ..numeric.sampling.mixing import mixing
from ..polytope import to_problem
from .candidates import Draws, to_candidate

FALSE_ALARMS = 0.01
"""The share of right samples that the tests of means and deviations may fail, all together."""

FEWEST_EFFECTIVE_DRAWS = 30
DEFAULT_TOLERANCE = 0.25

# Solvers and text files round: a value may be off by these shares of itself and of its spread.
_OF_VALUE, _OF_SPREAD = 1e-5, 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """The verdict on a candidate.

    Attributes:
        table: A row for each variable: the candidate's `mean`, the `reference_mean` and
            `reference_std`, the `error` in those deviations, its `z_score`, the `std_ratio` and its
            `std_z_score`, the candidate's `ess`, and whether the variable `passed`.
        reference: The distribution that the candidate was held against.
        violations: How many samples break a constraint.
        failures: Each reason for failing, in words.
    """

    table: pd.DataFrame
    reference: Distribution
    violations: int
    failures: tuple[str, ...]
    _problem: Problem = field(repr=False)
    _candidate: Draws | Distribution | None = field(repr=False)

    @property
    def passed(self) -> bool:
        """Whether the candidate agrees with the reference."""
        return not self.failures

    @property
    def reference_method(self) -> str:
        """The reference's method: exact or sample."""
        return self.reference.method

    def worst(self, count: int = 5) -> pd.DataFrame:
        """The rows of the variables that disagree most."""
        size = np.hypot(self.table["error"], (self.table["std_ratio"] - 1).fillna(0))
        order = np.lexsort([-size.fillna(0), self.table["passed"]])
        return self.table.iloc[order[:count]]

    def __repr__(self) -> str:
        verdict = "PASSED" if self.passed else "FAILED"
        lines = [
            f"{verdict} against the {self.reference_method} reference "
            f"at beta = {self.reference.beta:g}: {len(self.table)} variables, "
            f"largest error {self.table['error'].abs().max():.3g} standard deviations",
            *(f"- {failure}" for failure in self.failures),
            self.worst().to_string(float_format="{:.4g}".format),
        ]
        return "\n".join(lines)


def evidence_of(check: CrossCheck) -> tuple[Problem, Draws | Distribution | None]:
    """What was checked, for plots."""
    return check._problem, check._candidate  # noqa: SLF001  (the one way behind the face)


def crosscheck(
    source: object,
    objective: object = None,
    beta: Number = 0,
    candidate: Any = "ep",
    *,
    reference: str = "auto",
    tolerance: float | None = None,
    max_work: float = DEFAULT_MAX_WORK,
    ess: float = DEFAULT_ESS,
    seed: int = 0,
) -> CrossCheck:
    """Compare a candidate with the exact distribution, or with our sampler where that is too large.

    Args:
        source, objective, beta, max_work, ess, seed: As for `maxent`.
        candidate: "ep", "sample" or "exact". Or samples, in the order drawn: a DataFrame or file
            with a column for each variable and perhaps `chain`, or an array [chain, draw,
            variable]. Or means: a Series, or a table with `mean` and perhaps `std` and
            `standard_error`.
        reference: "exact", "sample", or "auto" for the first that fits and is not the candidate.
        tolerance: The bias to allow, in standard deviations. By default none for a candidate with
            error bars, and 0.25 for an approximation without them.
    """
    strength = to_extended(beta, "beta")
    problem = to_problem(source, objective, tilted=strength != 0)
    problem.require_numbers()
    if reference not in ("auto", "exact", "sample"):
        raise InputError.unknown("reference", reference, ("auto", "exact", "sample"))
    if tolerance is not None and to_rational(tolerance, "The tolerance") < 0:
        raise InputError(f"The tolerance is {tolerance}; give zero or more.")
    method = Method("exact", max_work, ess, seed)
    if isinstance(candidate, str) and (candidate in METHODS or candidate.isalpha()):
        chosen = replace(method, name=candidate).chosen_for(problem.region)
        candidate = distribution_of(chosen.family(problem).at(strength))
    given = to_candidate(candidate, problem.region.names)
    is_exact = isinstance(candidate, Distribution) and candidate.method == "exact"
    truth = _reference(
        problem, strength, method, "sample" if is_exact and reference == "auto" else reference
    )

    summary = (
        _summary(given, truth)
        if isinstance(given, Draws)
        else given.assign(ess=np.nan, std_error=np.nan)
    )
    if tolerance is None:
        tolerance = 0 if is_exact or summary["standard_error"].notna().any() else DEFAULT_TOLERANCE
    table, failures = _compare(summary, truth, tolerance)
    violations = _violations(given, problem, truth) if isinstance(given, Draws) else 0
    if isinstance(given, Draws):
        failures += _unmixed(given, table)
    if violations:
        failures.append(f"{violations} samples break a constraint.")
    shown = next((c for c in (given, candidate) if isinstance(c, Draws | Distribution)), None)
    return CrossCheck(table, truth, violations, tuple(failures), problem, shown)


def _reference(problem: Problem, beta: Extended, method: Method, name: str) -> Distribution:
    if name != "sample":
        try:
            return distribution_of(method.family(problem).at(beta))
        except TooLargeError:
            if name == "exact":
                raise
    # A seed of its own keeps the reference independent of a candidate from the same sampler.
    sampler = replace(method, name="sample", seed=method.seed + 2**32)
    return distribution_of(sampler.family(problem).at(beta))


def _summary(draws: Draws, truth: Distribution) -> pd.DataFrame:
    """Moments with error bars. The mean's takes the true deviation, which is known better."""
    means, spreads = draws.chains.mean(axis=(0, 1)), draws.chains.std(axis=(0, 1), ddof=1)
    sizes, _ = mixing(draws.chains)
    columns = {"mean": means, "std": spreads, "ess": sizes, "std_error": _std_error(draws.chains)}
    summary = pd.DataFrame(columns, draws.names)
    return summary.assign(standard_error=truth.std[draws.names] / np.sqrt(sizes))


def _std_error(chains: Array) -> Array:
    """The relative standard error of each standard deviation."""
    squares = (chains - chains.mean(axis=(0, 1))) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        return (
            squares.std(axis=(0, 1)) / squares.mean(axis=(0, 1)) / np.sqrt(mixing(squares)[0]) / 2
        )


def _compare(
    summary: pd.DataFrame, truth: Distribution, tolerance: float
) -> tuple[pd.DataFrame, list[str]]:
    names = list(summary.index)
    mean, std = truth.mean[names], truth.std[names]
    own_error = own_std_error = 0 * std
    if truth.method == "sample":
        own = _summary(to_candidate(truth, tuple(truth.mean.index)), truth).loc[names].fillna(0)
        own_error, own_std_error = own["standard_error"], own["std_error"]
    varies, rounding = std > 0, _rounding(mean, truth)[names]
    gap, ratio = summary["mean"] - mean, (summary["std"] / std).where(varies)
    noise = np.hypot(summary["standard_error"].fillna(0), own_error)
    std_noise = np.hypot(summary["std_error"].fillna(0), own_std_error)
    # Bonferroni's bound over two tests a variable. Student's t allows for error bars that are
    # themselves estimated, and for skewed averages of few draws.
    freedom = (summary["ess"] / 4).fillna(1e6)
    critical = -stdtrit(freedom.to_numpy(), FALSE_ALARMS / 4 / max(varies.sum(), 1))
    with np.errstate(divide="ignore"):
        stretch = np.log(ratio)
    is_off = gap.abs() > critical * noise + tolerance * std + rounding
    # A deviation without an error bar of its own is held to the tolerance alone.
    allowance = 2 * np.where(summary["std_error"].isna(), tolerance or DEFAULT_TOLERANCE, tolerance)
    is_misshapen = stretch.abs() > critical * std_noise + allowance
    table = pd.DataFrame(
        {
            "mean": summary["mean"],
            "reference_mean": mean,
            "reference_std": std,
            "error": (gap / std).where(varies),
            "z_score": (gap / noise).where(varies & (noise > 0)),
            "std_ratio": ratio,
            "std_z_score": (stretch / std_noise).where(std_noise > 0),
            "ess": summary["ess"].where(varies),
            "passed": ~(is_off | is_misshapen),
        }
    ).rename_axis("variable")
    faults = {"mean": is_off, "standard deviation": is_misshapen}
    return table, [
        f"The {what} is off in {listing(table.index[fault], most=6)}."
        for what, fault in faults.items()
        if fault.any()
    ]


def _unmixed(draws: Draws, table: pd.DataFrame) -> list[str]:
    """Chains that barely move have error bars too wide to fail, and must not pass by that."""
    varies = (table["reference_std"] > 0).to_numpy()
    is_stuck = (np.ptp(draws.chains, axis=1) == 0).any(axis=0) & varies
    is_slow = (table["ess"] < FEWEST_EFFECTIVE_DRAWS).to_numpy() & ~is_stuck
    table["passed"] &= ~(is_stuck | is_slow)
    faults = {
        "A chain never moves in {}.": is_stuck,
        "The chains are stuck, or too short to judge, in {}.": is_slow,
    }
    return [
        text.format(listing(table.index[fault], most=6))
        for text, fault in faults.items()
        if fault.any()
    ]


def _rounding(values: Any, truth: Distribution) -> Any:
    typical = truth.std[truth.std > 0].median() if truth.std.any() else 1.0
    spreads = truth.std.where(truth.std > 0, typical)
    return _OF_VALUE * abs(values) * (truth.std == 0) + _OF_SPREAD * spreads


def _violations(draws: Draws, problem: Problem, truth: Distribution) -> int:
    """Constraints on variables that the samples leave out cannot be checked."""
    system = System.of(problem.region)
    units = system.units[: len(system.names)]
    columns = pd.Index(system.names).get_indexer(draws.names)
    points = np.full((len(units), len(draws.every)), np.nan)
    points[columns] = draws.every.T
    margins = _OF_VALUE * abs(points) + _rounding(0, truth).to_numpy()[:, None]
    values, margins = system.quantities(points / units[:, None]), margins / units[:, None]
    margins = np.concatenate([margins, abs(system.matrix) @ margins])
    excess = np.maximum(system.lower[:, None] - values, values - system.upper[:, None])
    return int((excess > margins).any(axis=0).sum())
