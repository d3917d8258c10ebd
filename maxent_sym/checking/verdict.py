"""One method, or someone's samples, against the best reference that there is."""

import math
import warnings
from dataclasses import dataclass, field, replace
from textwrap import shorten
from typing import Any

import numpy as np
import pandas as pd

from ..analytic.geometry.budget import DEFAULT_MAX_WORK
from ..core.arrays import Array
from ..core.problem import Problem
from ..core.scalars import Extended, Number, to_extended, to_rational
from ..distribution import Distribution, chains_of, distribution_of
from ..errors import ConvergenceError, InputError, TooLargeError, listing
from ..methods.artefacts import warn_of_artefacts
from ..methods.choice import DEFAULT_ESS, METHODS, Method
from ..numeric.lp.system import System
from ..numeric.sampling.mixing import mixing
from ..polytope import to_problem
from ..reading.regions.cobra_model import is_cobra_model
from .candidates import Draws, to_candidate
from .shapes import Ranks, constrained_sums, critical_value

FALSE_ALARMS = 0.01
"""The share of right samples that may fail, in all tests together."""

# Bonferroni's bound: means, deviations, shapes, pairs and sums each get as much.
_SHARE = FALSE_ALARMS / 5

FEWEST_EFFECTIVE_DRAWS = 30
_MOST_WITNESS_ERRORS = 6
_LARGEST_CHANCE_FACTOR = 15
DEFAULT_TOLERANCE = 0.25

# Solvers and text files round: a value may be off by these shares of itself and of its spread.
_OF_VALUE, _OF_SPREAD = 1e-5, 1e-6

_latest_sample: list[tuple[object, Distribution]] = []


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
            f"largest error of a mean {self.table['error'].abs().max():.3g} standard deviations",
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

    Samples are also tested for the shape of each marginal and for their correlations. Those are
    always held against our sampler's draws, whose `ess` limits how small a fault is seen.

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
    if is_cobra_model(source):
        warn_of_artefacts(problem, source)
    if isinstance(candidate, str) and (candidate in METHODS or candidate.isalpha()):
        chosen = replace(method, name=candidate).chosen_for(problem.region)
        candidate = distribution_of(chosen.family(problem).at(strength))
    given = to_candidate(candidate, problem.region.names)
    is_exact = isinstance(candidate, Distribution) and candidate.method == "exact"
    truth = _reference(
        problem, strength, method, "sample" if is_exact and reference == "auto" else reference
    )

    sample = _witness(truth, problem, strength, method) if isinstance(given, Draws) else None
    summary = (
        _summary(given, truth, sample)
        if isinstance(given, Draws)
        else given.assign(ess=np.nan, std_error=np.nan)
    )
    if tolerance is None:
        tolerance = 0 if is_exact or summary["standard_error"].notna().any() else DEFAULT_TOLERANCE
    table, failures = _compare(summary, truth, tolerance)
    violations = _violations(given, problem, truth) if isinstance(given, Draws) else 0
    if isinstance(given, Draws):
        failures += _unmixed(given, table)
        if sample:
            failures += _misshapen(given, sample, problem, table, tolerance)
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
    return sampled(problem, beta, method)


def _witness(
    truth: Distribution, problem: Problem, beta: Extended, method: Method
) -> Distribution | None:
    """Right draws, for what means and deviations do not tell."""
    if truth.method == "sample":
        return truth
    try:
        sample = sampled(problem, beta, method)
        errors = (sample.mean - truth.mean).abs() - _rounding(truth.mean, truth)
        if (errors > _MOST_WITNESS_ERRORS * truth.std / math.sqrt(method.ess)).any():
            raise ConvergenceError("Its means are not the exact ones.")
    except ConvergenceError as error:
        warnings.warn(
            f"Shapes and correlations are not tested, since our sampler failed. {error}",
            stacklevel=3,
        )
        return None
    return sample


def sampled(problem: Problem, beta: Extended, method: Method) -> Distribution:
    """The latest is kept, so that a loop over candidates samples once."""
    key = problem.region.names, problem.region.rows, problem.objective, beta, method
    for known, sample in _latest_sample[:]:
        if known == key:
            return sample
    # A seed of its own keeps the reference independent of a candidate from the same sampler.
    sampler = replace(method, name="sample", seed=method.seed + 2**32)
    sample = distribution_of(sampler.family(problem).at(beta))
    _latest_sample[:] = [(key, sample)]
    return sample


def _summary(draws: Draws, truth: Distribution, sample: Distribution | None = None) -> pd.DataFrame:
    """Moments with error bars. The mean's takes the true deviation, which is known better."""
    means, spreads = draws.chains.mean(axis=(0, 1)), draws.chains.std(axis=(0, 1), ddof=1)
    sizes, _ = mixing(draws.chains)
    squares = _squares(draws.chains)
    # Draws that miss a long tail by chance have too small a deviation, and their squares look
    # steadier and better mixed than they are.
    tails = _variation(squares)
    if sample:
        tails = np.fmax(tails, _variation(_squares(chains_of(sample, draws.names))))
    std_error = tails / np.sqrt(np.fmin(sizes, mixing(squares)[0])) / 2
    columns = {"mean": means, "std": spreads, "ess": sizes, "std_error": std_error}
    summary = pd.DataFrame(columns, draws.names)
    return summary.assign(standard_error=truth.std[draws.names] / np.sqrt(sizes))


def _squares(chains: Array) -> Array:
    return (chains - chains.mean(axis=(0, 1))) ** 2


def _variation(chains: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return (chains / chains.mean(axis=(0, 1))).std(axis=(0, 1))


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
    critical = critical_value(summary["ess"].fillna(4e6).to_numpy(), _SHARE / max(varies.sum(), 1))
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
    if is_slow.any():
        is_slow[is_slow] = ~_is_low_by_chance(draws.chains[..., is_slow], table["ess"][is_slow])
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


def _is_low_by_chance(chains: Array, ess: pd.Series) -> Any:
    """Among many variables, some have halves of chains that disagree although each half mixes."""
    length = chains.shape[1] // 2
    halves = chains[:, :length], chains[:, -length:]
    centred = np.hstack([half - half.mean(axis=1, keepdims=True) for half in halves])
    within = np.array([mixing(chain[None])[0] for chain in centred])
    each_mixes = (within >= FEWEST_EFFECTIVE_DRAWS * max(1, 2 / len(chains))).all(axis=0)
    return each_mixes & (within.sum(axis=0) <= _LARGEST_CHANCE_FACTOR * ess.to_numpy())


def _misshapen(
    draws: Draws, sample: Distribution, problem: Problem, table: pd.DataFrame, tolerance: float
) -> list[str]:
    """A wrong mean spoils a shape too, and that a correlation. Only the first fault is named."""
    varies = ((table["reference_std"] > 0) & (sample.std[table.index] > 0)).to_numpy()
    names, passed = table.index[varies], table["passed"].to_numpy()[varies]
    if not passed.any():
        return []
    own, known = draws.chains[..., varies], chains_of(sample, names)
    ranks = Ranks(own, known, tolerance)
    is_off = ranks.shapes(_SHARE) & passed
    passed &= ~is_off
    pairs = ranks.pairs(_SHARE, passed)
    rows, weights = constrained_sums(problem.region.rows, list(names), own, known)
    is_sum_off = Ranks(own @ weights, known @ weights, tolerance).shapes(_SHARE)
    is_sum_off &= ~weights[~passed].any(axis=0)
    passed[np.array(pairs, dtype=int)] = False
    table.loc[names, "passed"] = passed & ~weights[:, is_sum_off].any(axis=1)
    faults = {
        "The shape is off in {}.": list(names[is_off]),
        "The correlation is off between {}.": [f"{names[i]} and {names[j]}" for i, j in pairs],
        "The correlations are off in the sum of {}.": [
            shorten(str(rows[i]), 60) for i in np.flatnonzero(is_sum_off)
        ],
    }
    return [text.format(listing(found, most=6)) for text, found in faults.items() if found]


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
