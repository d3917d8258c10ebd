"""`Culture.fit`, from the start to the report."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.parallel import crew_of
from ...core.progress import working
from ...core.specification import Specification
from ...reading.cultures.measurements import Measurements
from ..steady.reactor import Reactor
from .bench import Bench
from .intervals import Profile, allowance, doubts
from .minima import Search, linear_reach, search
from .model import Study
from .notes import MISSED, beyond_reach, lacking, poisoned, unmet, where_it_misses
from .parameters import read_parameters
from .report import Fit, is_rejected
from .scan import PLACES
from .search import TOP, Point

if TYPE_CHECKING:
    from ..culture import Culture


def least_squares(
    culture: Specification,
    data: Measurements,
    method: str,
    free: Sequence[str],
    culture_of: Callable[[Specification], "Culture"],
    n_jobs: int | None,
) -> Fit:
    """Fit beta, the free parameters, and each row's xi where X does not fix it."""
    chosen = Reactor(culture, method).smooth().method
    tables = [data, *filter(None, [data.with_exact_rates()])]
    study = Study(culture, tables, chosen, read_parameters(culture, free, data))
    with working("Fitting"), crew_of(Bench(study), n_jobs, most=len(data.values)) as crew:
        fit = _reported(search(study, crew), culture_of)
    for note in fit.notes:
        warnings.warn(note, stacklevel=3)
    return fit


def _reported(found: Search, culture_of: Callable[[Specification], "Culture"]) -> Fit:
    (best, promised), *rest = found.minima
    data, parameters = best.model.data, best.model.parameters
    residuals = _residuals(best)
    chi_square = float((residuals["residual"] ** 2).sum())
    freedom = len(residuals) - int((~data.fixes_xi).sum()) - 1 - len(parameters)
    rise = allowance(chi_square, freedom, data.has_errors)
    others = [point for point, _ in rest if point.misfit <= best.misfit + rise]
    profile = Profile(best, others, linear_reach(data), rise)
    places = profile.places()
    low, high = (best.unit * math.sinh(place) for place in places)
    table = {"beta": [best.beta, low, high]}
    for parameter, share, ends in zip(
        parameters, best.model.shares, profile.shares(*places), strict=True
    ):
        table[parameter.name] = [parameter.value(share), *sorted(map(parameter.value, ends))]
    is_poor = data.has_errors and is_rejected(chi_square, freedom)
    notes = [*data.notes, *beyond_reach(best.model), *unmet(best)]
    notes += [*lacking(best.model), *poisoned(best.model)]
    notes += [where_it_misses(residuals)] if is_poor else []
    notes += doubts(best, list(table)) if parameters else []
    notes += _disagreement(found, rise, is_poor)
    if promised > rise / 4 and promised > MISSED * chi_square > 1e-15:
        notes.append(
            "The search ended at a kink of the misfit, so the best fit may lie a little way off. "
            "Start the culture from other values to check."
        )
    return Fit(
        best.beta,
        (low, high),
        tuple(_distinct(best, others)),
        residuals,
        chi_square,
        freedom,
        tuple(best.rows.each(Bench.state, best.outcomes)),
        pd.DataFrame.from_dict(table, "index", columns=["value", "low", "high"]),
        culture_of(best.model.culture),
        tuple(notes),
        data.has_errors,
    )


def _disagreement(found: Search, rise: float, is_poor: bool) -> list[str]:
    """That a tighter fit leads to a worse minimum is no news, if the best one is good."""
    if not found.from_tighter:
        return []
    own, tighter = (ends[0].point if ends else None for ends in (found.own, found.from_tighter))
    if own and tighter:
        gap = abs(own.misfit - tighter.misfit) if is_poor else own.misfit - tighter.misfit
        if gap <= max(MISSED * tighter.misfit, rise if rise < math.inf else 0):
            return []
    first, second = (
        f"ends at a chi-square of {end.misfit:.5g}, with beta = {end.beta:.4g} h"
        if end
        else "fails"
        for end in (own, tighter)
    )
    return [
        f"The starts disagree. From the culture's own values the search {first}; from the best fit "
        f"with less freedom it {second}. The better is reported, and there may be a better still."
    ]


def _distinct(best: Point, others: Sequence[Point]) -> list[float]:
    """The betas of minima that are not the same one found twice."""
    places = [min(best.place, TOP)]
    betas = []
    for point in others:
        if all(abs(min(point.place, TOP) - place) > PLACES[1] / 2 for place in places):
            places.append(min(point.place, TOP))
            betas.append(point.beta)
    return betas


def _residuals(point: Point) -> pd.DataFrame:
    data, fitted = point.model.data, np.array([outcome.fitted for outcome in point.outcomes])
    where = np.nonzero(~np.isnan(data.errors))
    table = {
        "row": where[0],
        **({"label": np.array(data.labels)[where[0]]} if data.labels else {}),
        "quantity": np.array(list(data.columns))[where[1]],
        "measured": data.values[where],
        "fitted": fitted[where],
        "error": data.errors[where],
        "residual": ((fitted - data.values) / data.errors)[where],
    }
    return pd.DataFrame(table)
