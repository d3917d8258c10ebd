"""Why a model misses the data."""

from collections import defaultdict
from fractions import Fraction
from itertools import compress

import numpy as np
import pandas as pd

from ...errors import listing
from ...reading.cultures.headings import Kind
from .model import Model
from .observing import washed_out
from .search import Point
from .start import measured_uptakes
from .yields import beyond_the_model, caps_in_words, density_caps, largest_rate

MISSED = 1e-3
_MOST_OF_IT = 0.75


def beyond_reach(model: Model) -> list[str]:
    """Rows that the optimum cannot reach, even two errors away from what was measured."""
    margin = 2 * model.data.has_errors
    data, causes = model.data, defaultdict[str, dict[int, dict[str, float]]](dict)
    for i in range(len(data.values)):
        culture = model.reactor(i).culture
        rate, density = data.values[i, :2] - margin * np.nan_to_num(data.errors[i, :2])
        xi = Fraction(density / rate) if density > 0 and rate > 0 else Fraction(0)
        uptakes = {m: u + margin * e for m, (u, e) in measured_uptakes(model, i).items()}
        if cause := beyond_the_model(culture, rate, xi, uptakes):
            caps = density_caps(culture, data.values[i, 0], density)
            causes[_withheld(model, i, rate) or cause][i] = caps
    return [
        f"In {data.rows_named(caps)} the data have {cause}{caps_in_words(list(caps.values()))}"
        for cause, caps in causes.items()
    ]


def _withheld(model: Model, row: int, rate: float) -> str:
    """What a row leaves out of the culture's own feed, if that puts its D out of reach."""
    own, fed = model.culture, model.reactor(row).culture
    absent = [
        m for m, feed in model.data.feeds[row].items() if not feed and own.medium.get(m, 0) != 0
    ]
    if absent and largest_rate(fed, Fraction(0), {}) < rate <= largest_rate(own, Fraction(0), {}):
        return (
            f"a D that the model cannot reach without {listing(absent)}, which is not fed there. "
            "If the network was reduced with plenty of it, reduce it with a trace instead."
        )
    return ""


def unmet(point: Point) -> list[str]:
    """Rows that starve, and exact rates that are missed."""
    data, notes = point.model.data, []
    if starved := [i for i, outcome in enumerate(point.outcomes) if outcome.starves]:
        notes.append(
            f"In {data.rows_named(starved)} the model's cells cannot meet their maintenance, so "
            "they count as washed out. Lower or free the maintenance, or give X an error."
        )
    rates = np.array([outcome.fitted[0] for outcome in point.outcomes])
    if (missed := data.is_exact & (abs(rates / data.values[:, 0] - 1) > MISSED)).any():
        notes.append(
            f"In {data.rows_named(np.flatnonzero(missed).tolist())} the model cannot reach the D "
            "that is taken as exact, and that dominates the fit. Give D an error."
        )
    return notes


def lacking(model: Model) -> list[str]:
    """What was measured, by more than two errors, and no state of this culture has."""
    culture, data, notes = model.culture, model.data, []
    margins, rows = 2 * data.has_errors * np.nan_to_num(data.errors), range(len(data.values))
    without_cells = [washed_out(model.reactor(i).culture, [*data.columns.values()]) for i in rows]
    is_active = np.sum(abs(data.values - without_cells) > margins, axis=0)
    metabolites = (column.quantity.metabolite for column in data.columns.values())
    if idle := [m for m in compress(metabolites, is_active) if m and not culture.uptakes[m].terms]:
        notes.append(
            f"The model's cells neither take up nor secrete {listing(dict.fromkeys(idle))}, and "
            "the measured ones do. A reduced network has only what its optimum uses."
        )
    too_fast = [
        metabolite
        for i in rows
        for metabolite, (uptake, error) in measured_uptakes(model, i).items()
        if (largest := culture.max_uptake.get(metabolite)) is not None
        and uptake - 2 * data.has_errors * error > largest * (1 + MISSED)
    ]
    if too_fast:
        notes.append(
            f"The measured uptake of {listing(dict.fromkeys(too_fast))} is above the model's "
            'largest. Raise that, or fit it with free=["max_uptake_..."].'
        )
    if Kind.GROWTH in data.columns and not culture.death:
        growth = (data.values - margins)[:, list(data.columns).index(Kind.GROWTH)]
        leaving = float(culture.bleed) * (data.values + margins)[:, 0]
        if dying := np.flatnonzero(growth > leaving * (1 + MISSED)).tolist():
            notes.append(
                f"In {data.rows_named(dying)} the cells grow faster than they are washed out, so "
                "some die, and the model's do not. Give it a death rate, or fit one with "
                'free=["death_..."].'
            )
    return notes


def poisoned(model: Model) -> list[str]:
    """Rows whose D the measured uptakes would allow, but for the toxins that were measured."""
    culture, data, factors = model.culture, model.data, {}
    margin = 2 * data.has_errors
    least = np.nan_to_num(data.values - margin * np.nan_to_num(data.errors)).clip(0)
    toxins = {
        column.quantity.metabolite: j
        for j, column in enumerate(data.columns.values())
        if column.quantity.kind is Kind.CONCENTRATION
        and column.quantity.metabolite in culture.toxic
    }
    for i, row in enumerate(least if toxins else ()):
        levels = {m: row[toxins[m]] if m in toxins else 0.0 for m in culture.toxic}
        uptakes = {m: u + margin * e for m, (u, e) in measured_uptakes(model, i).items()}
        healthy = largest_rate(model.reactor(i).culture, Fraction(0), uptakes)
        dying = culture.death_rate(levels) / culture.bleed
        left = float(healthy * culture.inhibition_factor(levels) - dying)
        if healthy >= row[0] > left * (1 + MISSED):
            factors[i] = max(left, 0) / healthy if healthy else 0
    return [
        f"In {data.rows_named(factors)} the measured {listing(toxins)} would leave the model's "
        f"cells at most {max(factors.values(), default=0):.0%} of their growth, too little for D. "
        'Weaken their effect, or fit it with free=["inhibition_..."] or ["death_..."].'
    ] * bool(factors)


def where_it_misses(residuals: pd.DataFrame) -> str:
    """The quantities that make most of the chi-square."""
    misses = residuals["residual"]
    shares = (misses**2).groupby(residuals["quantity"]).sum() / (misses**2).sum()
    shares = shares.sort_values(ascending=False)
    leaning = (misses * misses.abs()).groupby(residuals["quantity"]).sum()
    each = (
        f"{name} ({share:.0%}, fitted too {'high' if leaning[name] > 0 else 'low'})"
        for name, share in shares[shares.cumsum() - shares < _MOST_OF_IT].items()
    )
    return f"Most of the chi-square is from {listing(each)}."
