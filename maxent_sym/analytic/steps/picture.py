"""A chamber's polygon and its density, at sample values of the parameters."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice, pairwise, product

import numpy as np
import sympy as sp

from .content import Picture, Point

_BANDS = 16
_CONTRAST = 3
_SIMPLEST_FIRST = "1 2 1/2 3 10 50 100 1/4 5 1/10 3/2 20 500 1000 0 -1 -2 -1/2"
_MOST_TRIES = 3000


def sample_values(
    symbols: Sequence[sp.Symbol], condition: sp.Basic
) -> dict[sp.Symbol, sp.Expr] | None:
    """Simple numbers that meet a condition, and lie off its walls."""
    strict = condition.replace(sp.Ge, sp.Gt).replace(sp.Le, sp.Lt)
    ends = sorted({r.rhs for r in condition.atoms(sp.Rel) if r.rhs.is_number})
    middles = [(a + b) / 2 for a, b in pairwise([*ends, 2 * max(ends, default=0) + 1])]
    choices = [*map(sp.Rational, _SIMPLEST_FIRST.split()), *middles]
    # Widen the choice of all symbols together, so that none is stuck at its first value.
    candidates = (
        values
        for width in range(1, len(choices) + 1)
        for values in product(choices[:width], repeat=len(symbols))
        if not values or choices[width - 1] in values
    )
    for values in islice(candidates, _MOST_TRIES):
        point = dict(zip(symbols, values, strict=True))
        if all(sp.check_assumptions(v, s) is not False for s, v in point.items()):
            try:
                if strict.xreplace(point) == sp.true:
                    return point
            except TypeError:  # sympy refuses to compare after a division by zero
                continue
    return None


def draw(
    axes: Sequence[sp.Symbol],
    vertices: Sequence[Sequence[sp.Expr]],
    objective: sp.Expr,
    values: Mapping[sp.Symbol, sp.Expr],
) -> tuple[Picture, float]:
    """The picture, and the beta at which it shows the density."""
    corners = np.array([[float(c.xreplace(values)) for c in vertex] for vertex in vertices])
    low, high = corners.min(axis=0), corners.max(axis=0)
    slope = np.array([float(objective.diff(axis).xreplace(values)) for axis in axes]) * (high - low)
    corners = (corners - low) / (high - low)
    offsets = corners - corners.mean(axis=0)
    corners = corners[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]
    bottom, top = (corners @ slope).min(), (corners @ slope).max()
    beta = float(f"{_CONTRAST / (top - bottom):.1g}") if top > bottom else 1.0
    # Each band is painted over the last, so it needs a lower edge only.
    bands = [
        (
            _above(corners, slope, level),
            math.exp(beta * (level + (top - bottom) / _BANDS / 2 - top)),
        )
        for level in np.linspace(bottom, top, _BANDS, endpoint=False)
    ]
    ranges = list(zip(low.tolist(), high.tolist(), strict=True))
    return Picture([(x, y) for x, y in corners.tolist()], bands, axes, ranges), beta


def _above(corners: np.ndarray, slope: np.ndarray, level: float) -> list[Point]:
    kept = []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        here, there = start @ slope - level, end @ slope - level
        if here >= 0:
            kept.append(start)
        if here * there < 0:
            kept.append(start + (end - start) * here / (here - there))
    return [(float(x), float(y)) for x, y in kept]
