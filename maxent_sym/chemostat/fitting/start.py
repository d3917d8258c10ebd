"""Where a fit starts: each row's xi, and parameters under which the cells can grow."""

from fractions import Fraction
from functools import cache

import numpy as np

from ...core.parallel import Crew
from ...reading.cultures.headings import Kind
from ..steady.ranges import xi_range
from .bench import Bench, Rows
from .model import Model
from .yields import largest_rate

_MOST_EASINGS = 8
_EASING = 0.7
_ROOM = 1.02


def first_rows(crew: Crew[Bench], model: Model) -> Rows:
    """Free demands fall and free limits rise while that brings more of the rates within reach."""
    xis, rates = _first_xis(model), model.data.values[:, 0]
    easing = np.array([_EASING**-p.eases for p in model.parameters])

    def shortfall(trial: Model) -> float:
        reached = [
            largest_rate(trial.reactor(i).culture, Fraction(xi), {}) for i, xi in enumerate(xis)
        ]
        return float(np.maximum(_ROOM - reached / rates, 0).sum())

    least = shortfall(model) if model.parameters else 0.0
    for _ in range(_MOST_EASINGS if least else 0):
        eased = model.at(model.shares * easing)
        if (short := shortfall(eased)) >= least * 0.9:
            break
        model, least = eased, short
    return Rows(crew, model, xis).fed()


def measured_uptakes(model: Model, row: int) -> dict[str, tuple[float, float]]:
    """By metabolite with a finite feed, the uptake that a row states, and its error."""
    culture, data, found = model.reactor(row).culture, model.data, {}
    for j, column in enumerate(data.columns.values()):
        metabolite, form = column.quantity.metabolite, column.quantity.form
        if form and form.terms and culture.medium.get(metabolite) and not column.is_per_litre:
            flux, factor = next(iter(form.terms.items()))
            sign = float(culture.uptakes[metabolite].terms[flux] / factor)
            if (uptake := sign * data.values[row, j]) > 0:
                found[metabolite] = float(uptake), float(abs(sign) * data.errors[row, j])
    return found


def _first_xis(model: Model) -> list[float]:
    @cache
    def limiting_density(row: int) -> float:
        """X at the xi where the supply begins to limit the optimum."""
        culture = model.reactor(row).culture
        return xi_range(culture).first * largest_rate(culture, Fraction(0), {})

    def without_density(row: int, rate: float) -> float:
        data, culture = model.data, model.reactor(row).culture
        left = {
            column.quantity.metabolite: value
            for column, value in zip(data.columns.values(), data.values[row], strict=True)
            if column.quantity.kind is Kind.CONCENTRATION and value >= 0
        }
        balances = [
            (float(culture.feed(m)) - left.get(m, 0)) / uptake
            for m, (uptake, _) in measured_uptakes(model, row).items()
        ]
        fallback = data.feeds.index(data.feeds[row])
        return (
            min((xi for xi in balances if xi > 0), default=0) or limiting_density(fallback) / rate
        )

    return [
        float(density / rate if density > 0 else without_density(i, rate))
        for i, (rate, density) in enumerate(model.data.values[:, :2])
    ]
