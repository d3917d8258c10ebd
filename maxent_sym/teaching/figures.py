"""A chamber's polygon with its cuts, and curves."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise

import numpy as np
import sympy as sp
from scipy.spatial import ConvexHull

from ..core.arrays import Array
from .content import Axis, Block, Figure, Label, Line, Point
from .iterated import Limits
from .samples import linear_grid
from .subject import Chamber, Subject

_BANDS = 24
_MOST_TICKS = 6


def region_figure(
    chamber: Chamber, parts: Sequence[Limits], names: Sequence[sp.Symbol]
) -> list[Block]:
    """A caption, and the parts in the two outer coordinates; shaded, if there is no third."""
    subject, values, axes = chamber.subject, chamber.values or {}, chamber.free[:2]
    polygons = np.array([_polygon(limits, chamber.generic_values) for limits in parts])
    low, high = polygons.min(axis=(0, 1)), polygons.max(axis=(0, 1))
    polygons = (polygons - low) / (high - low)
    hull = ConvexHull(polygons.reshape(-1, 2))
    outline = hull.points[hull.vertices]
    shape = [subject.objective, *subject.region.scalars]
    shown = {s: value for s, value in values.items() if any(part.has(s) for part in shape)}
    bands, caption = [], "Here it is<at>, seen along <inner>."
    if len(chamber.free) == 2:
        beta = chamber.telling_beta if subject.beta_is_free else subject.beta.xreplace(values)
        slope = [float(beta * chamber.objective.diff(x).xreplace(values)) for x in axes]
        bands, caption = (
            _bands(outline, slope * (high - low)),
            "Here it is<at>, darker where the density is higher.",
        )
        shown[subject.multiplier] = beta
    sides = {tuple(sorted(side)) for p in polygons.round(9) for side in pairwise(_closed(p))}
    lines = [Line(side, "cut") for side in sorted(sides) if _is_inside(np.mean(side, axis=0), hull)]
    x, y = (linear_axis(label(subject, axes[k]), low[k], high[k]) for k in (0, 1))
    labels = [(_centre(p), name) for p, name in zip(polygons, names, strict=True) if len(parts) > 1]
    at = subject.say(" at <values>", values=settings(shown)) if shown else ""
    return [
        subject.say(
            caption + " Dashes mark the cuts." * bool(lines), at=at, inner=chamber.free[-1]
        ),
        Figure(
            "The region and its parts",
            (x, y),
            [*lines, Line(_closed(outline), "edge")],
            bands,
            labels,
        ),
    ]


def curve_figure(
    description: str, along: Label, grid: Array, shown: Label, curves: Mapping[Label, Array]
) -> Figure:
    """Up to three curves over a logarithmic grid. Each breaks off where it is nan."""
    every = np.concatenate([[0], *curves.values()])
    low, high = np.nanmin(every), np.nanmax(every)
    high = high + (high - low) / 30 or 1
    places = np.log(grid / grid[0]) / math.log(grid[-1] / grid[0])
    lines = [Line([(0, zero), (1, zero)], "zero")] if (zero := -low / (high - low)) else []
    for number, (name, values) in enumerate(curves.items()):
        points = zip(places.tolist(), ((values - low) / (high - low)).tolist(), strict=True)
        runs = [list(run) for gap, run in groupby(points, lambda p: math.isnan(p[1])) if not gap]
        lines += [
            Line(run, f"curve{number}", None if k else name) for k, run in enumerate(runs or [[]])
        ]
    powers = range(math.ceil(math.log10(grid[0])), math.floor(math.log10(grid[-1])) + 1)
    ticks = [(float(np.interp(p, np.log10(grid), places)), f"{10.0**p:g}") for p in powers]
    return Figure(description, (Axis(along, ticks), linear_axis(shown, low, high)), lines)


def linear_axis(name: Label, low: float, high: float) -> Axis:
    """With round ticks."""
    ticks = map(float, linear_grid(low, high, _MOST_TICKS))
    return Axis(name, [((tick - low) / (high - low), f"{tick:.12g}") for tick in ticks])


def label(subject: Subject, symbol: sp.Symbol, unit: str = "") -> Label:
    """A symbol with its unit."""
    return Label(symbol, unit or subject.meaning(symbol).unit)


def settings(values: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Basic]:
    """Each symbol with its value, as a decimal if that is short."""
    return [sp.Eq(symbol, decimal(value), evaluate=False) for symbol, value in values.items()]


def decimal(value: sp.Expr) -> sp.Expr:
    """A number as a decimal, if that is short and exact."""
    text = f"{float(value):.6g}"
    return sp.Float(text) if not value.is_Integer and sp.Rational(text) == value else value


def _polygon(limits: Limits, values: Mapping[sp.Symbol, sp.Expr]) -> list[Point]:
    *_, (_, bottom, top), (x, left, right) = sp.Tuple(*limits).xreplace(values)
    corners = ((left, bottom), (right, bottom), (right, top), (left, top))
    return [(float(end), float(side.xreplace({x: end}))) for end, side in corners]


def _is_inside(point: Array, hull: ConvexHull) -> bool:
    return bool((hull.equations @ [*point, 1]).max() < -1e-6)


def _closed(points: Array) -> list[Point]:
    return [(x, y) for x, y in [*points.tolist(), points[0].tolist()]]


def _centre(polygon: Array) -> Point:
    x, y = np.unique(polygon.round(9), axis=0).mean(axis=0).tolist()
    return x, y


def _bands(corners: Array, slope: Array) -> list[tuple[list[Point], float]]:
    """Each band is painted over the last, so it needs a lower edge only."""
    levels, step = np.linspace(
        (corners @ slope).min(), top := (corners @ slope).max(), _BANDS, False, retstep=True
    )
    return [(_above(corners, slope, level), math.exp(level + step - top)) for level in levels]


def _above(corners: Array, slope: Array, level: float) -> list[Point]:
    kept = []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        here, there = start @ slope - level, end @ slope - level
        if here >= 0:
            kept.append(start)
        if here * there < 0:
            kept.append(start + (end - start) * here / (here - there))
    return [(float(x), float(y)) for x, y in kept]
