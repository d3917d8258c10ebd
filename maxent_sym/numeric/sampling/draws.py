"""What the kept draws say of each variable."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from ...core.arrays import Array, Mask
from ...core.events import Event
from ...core.linear import LinearForm, weights_of
from ...core.marginals import Marginal, PointMass
from ...core.problem import Problem
from ...errors import ConvergenceError, InfeasibleError, InputError
from ..point_statistics import PointStatistics
from ..presolve.elimination import Elimination
from ..presolve.presolved import presolve
from ..presolve.restating import restated
from .empirical import Empirical, share_error
from .ladder import Estimate, Ladder
from .loops import remove_loops
from .mixing import mixing
from .rounding import Rounding

FEWEST_DRAWS = 100

# The removal of loops leaves a flux that it closes at about this share of its largest value.
_CLOSED = 1e-9
_RESOLVED = 1e-14


@dataclass(frozen=True)
class Draws(PointStatistics):
    """The variables are `origin + rows @ point`, for points by [chain, draw, coordinate].

    Draws that were projected have no `rounding`, since they have no density; `projected` names the
    fluxes that moved. A point has no `ladder`. A subpopulation has its `share` of the whole, and
    the `events` that chose it.
    """

    points: Array
    origin: Array
    rows: Array
    ess: pd.Series
    r_hat: pd.Series
    problem: Problem
    elimination: Elimination
    rounding: Rounding | None
    ladder: Ladder | None = None
    share: Estimate = Estimate(1.0, 0.0)  # noqa: RUF009
    events: tuple[Event, ...] = ()
    projected: frozenset[str] = frozenset()

    def draws(self, names: Sequence[str]) -> Array:
        """Some variables as [chain, draw, variable]."""
        places = self._places(names)
        values = self._pooled @ self.rows[places].T + self.origin[places]
        return values.reshape(*self.points.shape[:2], len(places))

    def without_loops(self) -> "Draws":
        """The draws less their internal cycles. Each flux that changes becomes a coordinate."""
        names, values = remove_loops(self.problem, self.draws)
        if not names:
            return replace(self, rounding=None)
        places, count = self._places(names), self.points.shape[2]
        origin, means = self.origin.copy(), self.values.copy()
        rows = np.pad(self.rows, ((0, 0), (0, len(names))))
        origin[places], rows[places] = 0, np.eye(rows.shape[1])[count:]
        means[places], ess, r_hat = values.mean(axis=(0, 1)), self.ess.copy(), self.r_hat.copy()
        ess.iloc[places], r_hat.iloc[places] = mixing(values)
        points = np.concatenate([self.points, values], axis=2)
        changed = {"points": points, "origin": origin, "rows": rows, "ess": ess, "r_hat": r_hat}
        return replace(
            self, values=means, rounding=None, ladder=None, projected=frozenset(names), **changed
        )

    def variances(self, names: Sequence[str]) -> Array:
        rows = self.rows[self._places(names)]
        return np.maximum(((rows @ self._covariance) * rows).sum(axis=1), 0)

    def covariance(self, forms: Sequence[LinearForm]) -> Array:
        rows = self._rows_of(forms)
        return rows @ self._covariance @ rows.T

    def mixing_of(self, forms: Sequence[LinearForm]) -> tuple[Array, Array]:
        """The effective sample size and R-hat of some forms; nan for a fixed one."""
        if not (rows := self._rows_of(forms)).any():
            return np.full(len(forms), np.nan), np.full(len(forms), np.nan)
        return mixing(self._centred @ rows.T)

    def correlation_error(self, forms: Sequence[LinearForm]) -> Array:
        """To first order, a correlation r errs as the mean of x y - r (x^2 + y^2) / 2 does."""
        values = self._centred @ self._rows_of(forms).T
        with np.errstate(invalid="ignore", divide="ignore"):
            values, errors = values / values.std(axis=(0, 1)), np.zeros((len(forms),) * 2)
            for i in range(len(forms)):
                own, others = values[..., i, None], values[..., : i + 1]
                terms = own * others - (own * others).mean(axis=(0, 1)) * (own**2 + others**2) / 2
                sizes = np.nan_to_num(mixing(terms)[0], nan=1) if own.size > 1 else 1
                errors[i, : i + 1] = errors[: i + 1, i] = terms.std(axis=(0, 1)) / np.sqrt(sizes)
        return errors

    def restated(self, form: LinearForm) -> LinearForm:
        return restated(self.elimination, form)

    def marginal(self, form: LinearForm) -> Marginal:
        values = self._values_of(form)
        return Empirical(values) if np.ptp(values) else PointMass(float(values[0, 0]))

    def ratio(self, top: LinearForm, bottom: LinearForm) -> Marginal:
        if not (below := self._values_of(bottom)).all():
            raise InputError(
                f"The denominator {bottom} is zero in some draws. Ask the subpopulation "
                f'given("{bottom} != 0").'
            )
        return Empirical(self._values_of(top) / below)

    def probability(self, event: Event) -> float:
        return float(self._hits(event).mean())

    def probability_error(self, event: Event) -> float:
        """The standard error of `probability`."""
        is_certain = not any(self.restated(form).terms for form in event.forms.values())
        return 0.0 if is_certain else share_error(self._hits(event))

    def given(self, event: Event) -> "Draws":
        """The draws that meet an event, as one chain: a chain watched only there is Markov too."""
        if (hits := self._hits(event)).all():
            return self
        if (count := int(hits.sum())) < FEWEST_DRAWS:
            if not count and not self._can_meet(event):
                raise event.unmet()
            raise ConvergenceError(
                f"Only {count} of {hits.size} draws meet the event {event.text}, and a "
                f"subpopulation needs {FEWEST_DRAWS}. Raise ess, or widen the event."
                + " EP and the exact method need no draws."
                * bool(self.rounding)
            )
        points, share = self.points[hits][None], count / hits.size
        shift = points[0].mean(axis=0) - self._pooled.mean(axis=0)
        ess, r_hat = (pd.Series(values, self.names) for values in mixing(points, self.rows))
        error = math.hypot(self.share.error / self.share.value, share_error(hits) / share)
        return replace(
            self,
            values=self.values + self.rows @ shift,
            exponent=self.exponent + (shift @ self.rounding.tilt if self.rounding else 0),
            points=points,
            ess=ess,
            r_hat=r_hat,
            share=Estimate(share * self.share.value, error * share * self.share.value),
            events=(*self.events, event),
        )

    def entropy(self) -> float:
        return self._entropy.value

    def log_z_error(self) -> float:
        """The standard error of ln Z."""
        return self._entropy.error

    @cached_property
    def _entropy(self) -> Estimate:
        """With the ladder's error alone: in ln Z, that of the mean exponent cancels."""
        if self.rounding is None:
            raise InputError(
                "Draws without loops are a projection, and have no Z and no entropy. Ask the "
                "sample that they came from."
            )
        if self.ladder is None:
            return Estimate(0.0, 0.0)
        log_z, error = self.ladder.log_z()
        log_z += self.rounding.log_volume + math.log(self.share.value)
        exponent = float(self._pooled.mean(axis=0) @ self.rounding.tilt)
        return Estimate(log_z - exponent, math.hypot(error, self.share.error / self.share.value))

    def _rows_of(self, forms: Sequence[LinearForm]) -> Array:
        names, weights = weights_of(forms)
        weights[[not self.restated(form).terms for form in forms]] = 0
        return weights @ self.rows[self._places(names)]

    def _values_of(self, form: LinearForm) -> Array:
        """By [chain, draw]."""
        if not (fixed := self.restated(form)).terms:
            return np.full(self.points.shape[:2], float(fixed.constant))
        names, (weights,) = weights_of([form])
        terms = self.draws(names) * weights
        values = terms.sum(axis=2) + float(form.constant)
        if not self.projected.isdisjoint(names):
            return values * (abs(values) > _CLOSED * abs(terms).max())
        if values.std() < _RESOLVED * abs(terms).max():
            raise ConvergenceError(
                f"{form} varies by less than floating point can resolve. Use a smaller beta, or "
                'method="exact".'
            )
        return values

    def _hits(self, event: Event) -> Mask:
        signs = np.zeros((*self.points.shape[:2], len(event.forms)), dtype=int)
        for k, form in enumerate(event.forms.values()):
            signs[..., k] = np.sign(self._values_of(form))
        pooled = signs.reshape(len(self._pooled), -1)
        patterns, inverse = np.unique(pooled, axis=0, return_inverse=True)
        holds = np.array([event.holds(pattern) for pattern in patterns.tolist()])
        return holds[inverse].reshape(signs.shape[:2])

    def _can_meet(self, event: Event) -> bool:
        """Whether a part of the region with all its dimensions meets it, and the earlier events."""
        for cells in product(*(each.cells(self.restated) for each in (*self.events, event))):
            region = self.problem.region.with_rows(*(slab.row for cell in cells for slab in cell))
            with suppress(InfeasibleError):
                part = presolve(replace(self.problem, region=region))
                if part.directions.dimension == len(self.elimination.free):
                    return True
        return False

    def _places(self, names: Sequence[str]) -> list[int]:
        return [self._columns[name] for name in names]

    @property
    def _pooled(self) -> Array:
        chains, length, count = self.points.shape
        return self.points.reshape(chains * length, count)

    @property
    def _centred(self) -> Array:
        return self.points - self._pooled.mean(axis=0)

    @cached_property
    def _covariance(self) -> Array:
        centred = self._centred.reshape(self._pooled.shape)
        return centred.T @ centred / max(len(centred) - 1, 1)
