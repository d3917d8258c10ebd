"""What shifts between two populations."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import pandas as pd
from sympy import Basic

from .chemostat.state import SteadyState
from .core.arrays import Array
from .core.marginals import Blend, Marginal
from .core.progress import track
from .core.symbols import name_of
from .core.turning_points import turning_points
from .distribution import Distribution, Sample
from .errors import ConvergenceError, InputError, TooLargeError
from .numeric.sampling.empirical import Empirical, share_error
from .numeric.sampling.mixing import mixing

_SIDES = ("first", "second")
# In deviations from a mean: where two marginals are held against each other.
_GRID = np.array([-8, -5, -4, *np.arange(-3, 3.1, 0.5), 4, 5, 8])
# A gap in a sample is wider than so many draws on each side of it are together.
_BESIDE_A_GAP = 20
# The work that is done unasked, in curves of a small model: one that has up to so many dimensions
# for EP, or so many cones times dimensions for the exact method.
_BUDGET, _SMALL, _FEW_ENTRIES = 300, 40, 75
# Past these, for each block, an exact curve takes a quarter of a minute or more.
_MOST_EFFORT = {"cones": 5000, "pieces": 30, "nodes": 0}
# What floating point leaves of an equality: against the two values, and against the largest mean.
_SAME, _ZERO = 1e-9, 1e-13


def compare(
    first: Distribution | SteadyState,
    second: Distribution | SteadyState,
    names: Iterable[object] | None = None,
) -> pd.DataFrame:
    """How two populations differ, a row for each variable.

    Args:
        first: A distribution, or a steady state, which adds rows for `growth` and each `uptake_M`.
        second: Another, by any method.
        names: Variables or sums; by default all. An overlap takes two curves, so on a large model
            only those that shift most get one by default, with a warning. All that are named do.

    Returns:
        `first_mean`, `first_std`, `second_mean` and `second_std`; `difference`, the second mean
        less the first; `deviations`, that over the root mean square of the two deviations; and
        `overlap`, the area under both densities, from 0 to 1. `note` says why a number is missing.
        If a side was sampled, the last three have standard errors, such as `overlap_error`. They
        take two samples for independent, so give those different seeds.
    """
    asked = [names] if isinstance(names, str | Basic) else None if names is None else list(names)
    sides = [_population(first), _population(second)]
    own = [_moments(given, asked) for given in (first, second)]
    known = dict.fromkeys([*own[0].index, *own[1].index])
    quantities = {name_of(name): name for name in (known if asked is None else asked)}
    for label in (label for label in quantities if label not in known):
        sides[0].to_frame([quantities[label]])  # Neither side reads it, and this says why.
    table = pd.DataFrame(index=pd.Index(list(quantities), name="variable"))
    for side, moments in zip(_SIDES, own, strict=True):
        table[[f"{side}_mean", f"{side}_std"]] = moments.reindex(table.index).astype(float)
    table = _with_shifts(table, sides)
    notes = dict.fromkeys(quantities, "")
    for side, other in (_SIDES, _SIDES[::-1]):
        notes |= dict.fromkeys(table.index[table[f"{other}_mean"].isna()], f"only in the {side}")
    if any(isinstance(side, Sample) for side in sides):
        table = _with_errors(table, sides, quantities)
    missed = _fill_overlaps(table, sides, quantities, _BUDGET if asked is None else math.inf)
    if missed:
        warnings.warn(
            f"{len(missed)} of {len(table)} overlaps were left out. The column `note` says why.",
            stacklevel=2,
        )
    return table.assign(note=pd.Series(notes | missed, dtype=str))


def is_slow(distribution: Distribution) -> bool:
    """Whether it is exact and has costly curves. A marginal takes the work of its own block."""
    found = distribution.diagnostics
    return any(found.get(k, 0) > most * found.get("blocks", 1) for k, most in _MOST_EFFORT.items())


def _population(given: object) -> Distribution:
    if not isinstance(
        found := given.fluxes if isinstance(given, SteadyState) else given, Distribution
    ):
        raise InputError(
            f"Cannot compare a {type(given).__name__}. Give results of maxent or of steady_state."
        )
    return found


def _moments(given: Distribution | SteadyState, asked: list[object] | None) -> pd.DataFrame:
    """The mean and the deviation of each quantity that this side has."""
    population, frames = _population(given), []
    if asked is None:
        frames.append(population.to_frame())
        if isinstance(given, SteadyState):
            frames.append(population.to_frame(["growth", *"uptake_" + given.uptakes.index]))
    for name in asked or ():
        try:
            frames.append(population.to_frame([name]))
        except InputError:
            continue
    table = pd.concat(frames or [pd.DataFrame(columns=["mean", "std"])])[["mean", "std"]]
    return table[~table.index.duplicated()]


def _with_shifts(table: pd.DataFrame, sides: list[Distribution]) -> pd.DataFrame:
    """With the overlaps of what is fixed on a side: nothing, unless both have the same value."""
    difference, spread = table["second_mean"] - table["first_mean"], _spread(table)
    rounding = 0
    if any(side.method != "exact" for side in sides):
        largest = max(side.mean.abs().max() for side in sides)
        rounding = _SAME * table["first_mean"].abs() + _ZERO * largest
    is_same = (spread == 0) & (difference.abs() <= rounding)
    is_fixed = table["first_std"] * table["second_std"] == 0
    return table.assign(
        difference=difference,
        deviations=(difference / spread).mask(is_same, 0),
        overlap=is_same.astype(float).where(is_fixed),
    )


def _spread(table: Any) -> Any:
    return np.hypot(table["first_std"], table["second_std"]) / math.sqrt(2)


def _with_errors(
    table: pd.DataFrame, sides: list[Distribution], quantities: dict[str, object]
) -> pd.DataFrame:
    """To first order, each number errs as the mean of a function of the draws does."""
    squares = pd.DataFrame(0.0, table.index, ["difference_error", "deviations_error"])
    for label, row in table.dropna(subset="difference").iterrows():
        for sign, name, side in zip((-1, 1), _SIDES, sides, strict=True):
            if not (isinstance(side, Sample) and row[f"{name}_std"]):
                continue
            values = cast(Empirical, side.marginal(quantities[label])).values
            change = sign * (values - values.mean())
            scaled = change / _spread(row)
            terms = np.stack([change, scaled - row["deviations"] * scaled**2 / 4], axis=2)
            squares.loc[label] += terms.var(axis=(0, 1)) / mixing(terms)[0]
    errors = np.sqrt(squares).where(table["difference"].notna())
    return table.join(errors).assign(overlap_error=0 * table["overlap"])


def _fill_overlaps(
    table: pd.DataFrame, sides: list[Distribution], quantities: dict[str, object], budget: float
) -> dict[str, str]:
    """Fill them in, the largest shift first, and return the reason for each that is left out."""
    columns = [column for column in ("overlap", "overlap_error") if column in table]
    shifts = table["deviations"][table["overlap"].isna()].dropna().abs()
    cost, done, missed = sum(map(_curve_cost, sides)), cast(list[str], []), {}
    if budget == math.inf and len(shifts) and any(map(is_slow, sides)):
        warnings.warn(
            "Each exact overlap here takes some 60 large integrals, which may be minutes. "
            'method="ep" and "sample" are quicker.',
            stacklevel=3,
        )
    for label in track(shifts.sort_values(ascending=False, kind="stable").index, "Overlaps"):
        if cost and (twin := _twin(label, done, table, sides, quantities)):
            table.loc[label, columns] = table.loc[twin, columns]
        elif cost * (len(done) + 1) > budget:
            missed[label] = "the overlap is costly: ask for this variable by name"
        else:
            try:
                found = _overlap([s.marginal(quantities[label]) for s in sides], table.loc[label])
                table.loc[label, columns] = found[: len(columns)]
                done.append(label)
            except (ConvergenceError, TooLargeError) as error:
                missed[label], budget = f"no overlap: {error}", budget - cost
    return missed


def _curve_cost(side: Distribution) -> float:
    if isinstance(side, Sample):
        return 0
    found = side.diagnostics
    if side.method == "ep":
        return max(found["dimension"] / _SMALL, 1) ** 2
    entries = found.get("cones", 0) * found["dimension"] / max(found.get("blocks", 1), 1) ** 2
    return _BUDGET + 1 if is_slow(side) else max(entries / _FEW_ENTRIES, 1)


def _twin(
    label: str,
    done: list[str],
    table: pd.DataFrame,
    sides: list[Distribution],
    quantities: dict[str, object],
) -> str | None:
    """One of which it is the same linear function on both sides, as along a pathway."""
    row, others = table.loc[label], table.loc[done]
    widening = others["second_std"] / others["first_std"] * row["first_std"] / row["second_std"]
    for other in others.index[(widening - 1).abs() < _SAME]:
        before, after = (s.corr([quantities[label], quantities[other]]).iloc[0, 1] for s in sides)
        miss = row["deviations"] - before * others["deviations"][other]
        if before * after > 1 - _ZERO and abs(miss) < _SAME:
            return other
    return None


def _overlap(marginals: list[Marginal], row: pd.Series) -> tuple[float, float]:
    """1 less half of all that the gap between the two cdfs rises and falls; and its error."""
    first, second = marginals
    grids = [row[f"{side}_mean"] + row[f"{side}_std"] * _GRID for side in _SIDES]
    inside = [np.clip(grid, *m.support) for grid, m in zip(grids, marginals, strict=True)]
    grid = np.unique(
        np.concatenate([first.support, second.support, *inside, *map(_breaks, marginals)])
    )
    if any(isinstance(marginal, Empirical) for marginal in marginals):
        return _sampled_overlap(marginals, grid)

    def gap(t: Any) -> Any:
        return first.cdf(t) - second.cdf(t)

    gaps = dict(zip(grid, gap(grid), strict=True))
    gaps |= {t: gap(t) for t in turning_points(gap, list(gaps), list(gaps.values()))}
    return max(1 - np.abs(np.diff([gaps[t] for t in sorted(gaps)])).sum() / 2, 0), 0


def _breaks(marginal: Marginal) -> Array:
    """A subpopulation may come in parts, which its mean and deviation do not locate."""
    if isinstance(marginal, Blend):
        parts = marginal.parts
        return np.concatenate([*(np.linspace(*p.support, 5) for p in parts), *map(_breaks, parts)])
    if not isinstance(marginal, Empirical):
        return np.empty(0)
    draws, reach = np.sort(marginal.values, axis=None), _BESIDE_A_GAP
    last = np.arange(reach, len(draws) - reach - 1)
    is_gap = 2 * (draws[last + 1] - draws[last]) > draws[last + 1 + reach] - draws[last - reach]
    return np.concatenate([draws[last[is_gap]], draws[last[is_gap] + 1]])


def _sampled_overlap(marginals: list[Marginal], grid: Array) -> tuple[float, float]:
    """Counting the smaller share in each bin would take noise for a difference.

    So one half of the draws says which share is the smaller, and the other half counts it. That
    errs the other way and by less, and half the distance between the two goes into the error.
    """

    def shares(marginal: Marginal) -> Array:
        if not isinstance(marginal, Empirical):
            return np.tile(np.diff(marginal.cdf(grid)), (2, 1))
        halves = np.array_split(marginal.values.ravel(), 2)
        return np.array([np.histogram(half, grid)[0] / len(half) for half in halves])

    first, second = map(shares, marginals)
    crossed = np.where((first < second)[::-1], first, second).sum() / 2
    is_first = first.sum(axis=0) < second.sum(axis=0)
    errors = [(crossed - np.where(is_first, first, second).sum() / 2) / 2]
    for marginal in marginals:
        if isinstance(marginal, Empirical):
            errors.append(share_error(is_first[np.digitize(marginal.values, grid[1:-1])]))
    return min(crossed, 1), math.hypot(*errors)
