"""`Culture.fit`, from the start to the report."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.progress import track
from ...core.specification import Specification
from ...errors import InfeasibleError, listing
from ...io.cultures.measurements import Measurements
from ..steady.ranges import from_scaled
from ..steady.reactor import Reactor
from .intervals import Profile, allowance, doubts
from .model import Model
from .parameters import read_parameters
from .report import Fit
from .rows import Row
from .search import TOP, Point, descend
from .start import first_rows, measured_uptakes
from .yields import beyond_the_model

if TYPE_CHECKING:
    from ..culture import Culture

_SCAN = np.linspace(0, TOP, 25).tolist()
_MOST_STARTS = 3
_FINE = 1e-7
_MISSED = 1e-3


def least_squares(
    culture: Specification,
    data: Measurements,
    method: str,
    free: Sequence[str],
    culture_of: Callable[[Specification], "Culture"],
) -> Fit:
    """Fit beta, the free parameters, and each row's xi where X does not fix it."""
    chosen = Reactor(culture, method).smooth().method
    parameters = read_parameters(culture, free)
    shares = np.array([float(parameter.start / parameter.scale) for parameter in parameters])
    rows = first_rows(Model(culture, data, chosen, parameters, shares))
    if all(row.starves for row in rows):
        raise InfeasibleError(" ".join(["The model's cells starve in every row.", *_beyond(rows)]))
    (unit,) = from_scaled(rows[0].model.reactor(0).culture, [1.0])
    reach = _linear_reach(data)
    (found, promised), *rest = _minima(rows, unit, reach)
    best = Point.of(found.rows, found.place, unit, _FINE)
    residuals = _residuals(best)
    chi_square = float((residuals["residual"] ** 2).sum())
    freedom = len(residuals) - sum(row.is_free for row in rows) - 1 - len(parameters)
    rise = allowance(chi_square, freedom, data.has_errors)
    others = [point for point, _ in rest if point.misfit <= best.misfit + rise]
    profile = Profile(best, others, reach, rise)
    places = profile.places()
    low, high = (unit * math.sinh(place) for place in places)
    table = {"beta": [best.beta, low, high]}
    for parameter, value, ends in zip(
        parameters, best.model.values, profile.shares(*places), strict=True
    ):
        table[parameter.name] = [float(value), *(float(parameter.scale) * ends)]
    notes = [*data.notes, *_beyond(best.rows), *_unmet(best)]
    notes += doubts(best, list(table)) if parameters else []
    if promised > rise / 4 and promised > _MISSED * chi_square > 1e-15:
        notes.append(
            "The search ended at a kink of the misfit, so the best fit may lie a little way off. "
            "Start the culture from other values to check."
        )
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return Fit(
        best.beta,
        (low, high),
        tuple(_distinct(best, others)),
        residuals,
        chi_square,
        freedom,
        tuple(outcome.row.state(outcome.tilt) for outcome in best.outcomes),
        pd.DataFrame.from_dict(table, "index", columns=["value", "low", "high"]),
        culture_of(best.model.culture),
        tuple(notes),
        data.has_errors,
    )


def _linear_reach(data: Measurements) -> float:
    """A step in the supply whose square is small beside every relative error."""
    with np.errstate(divide="ignore"):
        shares = np.abs(data.errors / data.values)
    shares[data.is_exact, 0] = np.nan
    least = np.nan_to_num(shares, nan=1).min()
    return 0.2 * math.sqrt(least) if data.has_errors else 0.01


def _minima(rows: list[Row], unit: float, reach: float) -> list[tuple[Point, float]]:
    """The local minima, best first. The limit is tried as well, and takes a tie."""
    scan = [Point.of(rows, place, unit, math.inf) for place in track(_SCAN, "Fitting beta")]
    misfits = [math.inf, *(point.misfit for point in scan), math.inf]
    dips = [p for i, p in enumerate(scan) if misfits[i] > misfits[i + 1] <= misfits[i + 2]]
    starts = sorted(dips, key=lambda point: point.misfit)[:_MOST_STARTS]
    found = [
        descend(Point.of(rows, start.place, unit, reach), reach)
        for start in track(starts, "Refining the fit")
    ]
    best = min((point for point, _ in found), key=lambda point: point.misfit)
    limit = Point.of(best.rows, math.inf, unit, reach)
    if limit.misfit <= best.misfit or best.place > _SCAN[-2]:
        found.insert(0, descend(limit, reach))
    return sorted(found, key=lambda pair: pair[0].misfit)


def _distinct(best: Point, others: Sequence[Point]) -> list[float]:
    """The betas of minima that are not the same one found twice."""
    places = [min(best.place, TOP)]
    betas = []
    for point in others:
        if all(abs(min(point.place, TOP) - place) > _SCAN[1] / 2 for place in places):
            places.append(min(point.place, TOP))
            betas.append(point.beta)
    return betas


def _residuals(point: Point) -> pd.DataFrame:
    data, fitted = point.model.data, np.array([outcome.fitted for outcome in point.outcomes])
    where = np.nonzero(~np.isnan(data.errors))
    table = {
        "row": where[0],
        "quantity": np.array(list(data.columns))[where[1]],
        "measured": data.values[where],
        "fitted": fitted[where],
        "error": data.errors[where],
        "residual": ((fitted - data.values) / data.errors)[where],
    }
    return pd.DataFrame(table)


def _beyond(rows: Sequence[Row]) -> list[str]:
    """Rows that the optimum cannot reach, even two errors away from what was measured."""
    causes = defaultdict(list)
    for row in rows:
        model, margin = row.model, 2 * row.model.data.has_errors
        values, errors = model.data.values[row.index], model.data.errors[row.index]
        rate, density = values[:2] - margin * np.nan_to_num(errors[:2])
        xi = Fraction(density / rate) if density > 0 and rate > 0 else Fraction(0)
        uptakes = {m: u + margin * e for m, (u, e) in measured_uptakes(model, row.index).items()}
        if cause := beyond_the_model(model.reactor(row.index).culture, rate, xi, uptakes):
            causes[cause].append(str(row.index))
    return [f"In rows {listing(named)} the data have {cause}" for cause, named in causes.items()]


def _unmet(point: Point) -> list[str]:
    data, notes = point.model.data, []
    if starved := [str(row.index) for row in point.rows if row.starves]:
        notes.append(
            f"In rows {listing(starved)} the model's cells cannot meet their maintenance, so they "
            "count as washed out. Lower or free the maintenance, or give X an error."
        )
    rates = np.array([outcome.fitted[0] for outcome in point.outcomes])
    if (missed := data.is_exact & (abs(rates / data.values[:, 0] - 1) > _MISSED)).any():
        notes.append(
            f"In rows {listing(map(str, np.flatnonzero(missed)))} the model cannot reach the D "
            "that is taken as exact, and that dominates the fit. Give D an error."
        )
    return notes
