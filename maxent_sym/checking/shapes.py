"""Whether two sets of draws have the same marginals and the same correlations.

Each value is replaced by its rank among the reference's, from 0 to 1. The averages that are then
compared are of bounded scores, so they are close to normal even where the marginals have long
tails. Draws are [chain, draw, variable].
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from ..core.arrays import Array, Indices, Mask
from ..core.linear import Constraint
from ..numeric.sampling.mixing import mixing

_WAVES = 6
# Only so many of the likeliest pairs get an error bar, which can only lower the false alarms.
_MOST_PAIRS = 300
# A bias of one standard deviation moves the average of a score by up to about this.
_SCORE_PER_DEVIATION = 3
# A sum that cancels to below this share of its terms shows their rounding, and not its shape.
_RESOLVED_IN_SHORT, _RESOLVED_IN_FULL = 1e-4, 1e-9


def critical_value(ess: Any, false_alarms: float) -> Any:
    """Student's t allows for error bars that are estimated, and for skewed averages of few."""
    return -stdtrit(ess / 4, false_alarms / 2)


class Ranks:
    """The candidate's draws and the reference's, as ranks among the latter."""

    def __init__(self, draws: Array, reference: Array, tolerance: float) -> None:
        self._allowance, self._count = _SCORE_PER_DEVIATION * tolerance, draws.shape[2]
        self._both = np.empty(draws.shape, np.float32), np.empty(reference.shape, np.float32)
        for j in range(self._count):
            known = np.sort(reference[..., j], axis=None)
            for ranks, values in zip(self._both, (draws[..., j], reference[..., j]), strict=True):
                ends = (np.searchsorted(known, values, side) for side in ("left", "right"))
                ranks[..., j] = sum(ends) / (2 * len(known))

    def shapes(self, false_alarms: float) -> Mask:
        """Which variables have another marginal, by the first cosine waves of their ranks."""
        is_off: Mask = np.zeros(self._count, dtype=np.bool_)
        share = false_alarms / _WAVES / max(self._count, 1)
        for order in range(1, _WAVES + 1):
            own, known = (np.sqrt(np.float32(2)) * np.cos(order * np.pi * r) for r in self._both)
            gaps = own.mean(axis=(0, 1), dtype=float) - known.mean(axis=(0, 1), dtype=float)
            suspects = self._suspects(gaps, np.ones(len(gaps)), share)
            scores = own[..., suspects], known[..., suspects]
            is_off[suspects] |= self._is_off(gaps[suspects], 1.0, scores, share)
        return is_off

    def pairs(self, false_alarms: float, among: Mask) -> list[tuple[int, int]]:
        """Which pairs of some variables have another rank correlation, the worst first."""
        count = self._count
        share = false_alarms / max(count * (count - 1) / 2, 1)
        both = [np.sqrt(np.float32(12)) * (ranks - 0.5) for ranks in self._both]
        own, known = (scores.reshape(-1, count).astype(float) for scores in both)
        left, right = np.nonzero(np.triu(np.outer(among, among), 1))
        expected = _mean_products(known)[left, right]
        gaps = _mean_products(own)[left, right] - expected
        spreads = np.sqrt(_mean_products(known**2)[left, right] - expected**2)
        suspects = self._suspects(gaps, spreads, share)
        if len(suspects) > _MOST_PAIRS:
            # The noise of slow variables must not crowd out a fault among quick ones.
            sizes = np.nan_to_num(mixing(both[0])[0])
            weights = np.sqrt(np.minimum(sizes[left], sizes[right])) * np.abs(gaps) / spreads
            suspects = suspects[np.argsort(-weights[suspects])[:_MOST_PAIRS]]
        left, right = left[suspects], right[suspects]
        products = [scores[..., left] * scores[..., right] for scores in both]
        is_off = self._is_off(gaps[suspects], spreads[suspects], products, share)
        return list(zip(left[is_off].tolist(), right[is_off].tolist(), strict=True))

    def _suspects(self, gaps: Array, spreads: Array, share: float) -> Indices:
        """What would be off if all draws were independent, the worst first."""
        noise = spreads * np.sqrt(
            sum(1 / ranks[..., :1].size for ranks in self._both if ranks.size)
        )
        excess = (np.abs(gaps) - self._allowance) / spreads
        found = np.flatnonzero(np.abs(gaps) > self._allowance - ndtri(share / 2) * noise)
        return found[np.argsort(-excess[found])]

    def _is_off(self, gaps: Array, spreads: Any, scores: Sequence[Array], share: float) -> Mask:
        """The spreads are the reference's. A score that never changes counts in every draw."""
        if not len(gaps):
            return np.zeros(0, dtype=bool)
        own, known = (np.nan_to_num(mixing(s)[0], nan=s[..., 0].size) for s in scores)
        noise = spreads * np.sqrt(1 / own + 1 / known)
        critical = critical_value(np.minimum(own, known), share)
        return np.abs(gaps) > critical * noise + self._allowance


def constrained_sums(
    rows: Sequence[Constraint], names: Sequence[str], draws: Array, reference: Array
) -> tuple[list[Constraint], Array]:
    """The constraints that tie several of the variables, and their weights as [variable, row].

    Many correlations that are each too weak to see add up in such a sum.
    """
    place = {name: j for j, name in enumerate(names)}
    tying = [row for row in rows if len(row.terms.keys() & place.keys()) > 1]
    weights = np.zeros((len(names), len(tying)))
    for i, row in enumerate(tying):
        for name in row.terms.keys() & place.keys():
            weights[place[name], i] = float(row.terms[name])
    # Solvers meet an equality only to their tolerance, however many digits they give.
    is_rough = np.array([row.is_equality for row in tying], dtype=bool) | _are_short(draws)
    resolved = np.where(is_rough, _RESOLVED_IN_SHORT, _RESOLVED_IN_FULL)
    sizes = np.abs(reference).mean(axis=(0, 1)) @ np.abs(weights)
    kept = np.flatnonzero((reference @ weights).std(axis=(0, 1)) > resolved * sizes)
    return [tying[i] for i in kept], weights[:, kept]


def _are_short(draws: Array) -> bool:
    """Whether they went through single precision, or through text of up to twelve digits."""
    first = draws[0, :2].ravel().tolist()
    return all(x in (float(f"{x:.12g}"), float(np.float32(x))) for x in first)


def _mean_products(values: Array) -> Array:
    return values.T @ values / len(values)
