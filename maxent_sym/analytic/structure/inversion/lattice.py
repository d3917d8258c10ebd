"""The nodes of the trapezoid rule for a density p at zero, and the two errors of that rule.

By Poisson's formula, the sum of phi over a lattice is the sum of p over the dual one:

    det(lattice) / (2 pi)^k  sum of phi(omega)  =  p(0) + sum of p(z) over the aliases z.

Every tilt bounds the aliases, by p(z) <= exp(K(tau) - K(0) - tau . z) max p_tau. The nodes stop at
a radius, beyond which the blocks' bounds on |phi| add up to little.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array
from ...geometry.budget import Work
from .saddle import Term

_TRIED_POINTS, _NEAR = 1_500_000, 4
_FEWEST_ACROSS, _PATCHES = 20, 30_000


class Rule(NamedTuple):
    """The nodes are `steps @ basis`, with those of the opposite sign, and each weighs `weight`."""

    basis: Array
    steps: Array
    weight: float
    aliases: float
    tail: float


def rule_for(term: Term, aliases: float, tail: float, work: Work) -> Rule:
    """For a whitened term at its saddle, with errors of about those sizes. Its work is spent."""
    if not (size := len(term.equalities)):
        return Rule(np.zeros((0, 0)), np.zeros((1, 0)), 1, 0, 0)
    per_node = sum(group.cost for group in term.groups)
    work.foresee(per_node * _FEWEST_ACROSS**size / 2)
    dual, aliases = _aliases(term, aliases, work)
    basis = 2 * math.pi * np.linalg.inv(dual).T
    ball, cell = math.pi ** (size / 2) / math.gamma(size / 2 + 1), abs(np.linalg.det(basis))
    decays = np.concatenate([g.decay * s for g, s in zip(term.groups, term.spreads, strict=True)])
    slopes, overhang = _least_slopes(decays), np.linalg.norm(basis, axis=1).sum() / 2

    def beyond(radius: float) -> float:
        count = ball * ((radius + overhang) / (2 * math.pi)) ** size
        return count * _tail(slopes * radius**2, np.trace(decays, 0, 1, 2).max() * radius**2, size)

    radius = 4.0
    while beyond(radius) > tail:
        work.foresee(per_node * ball * radius**size / cell / 2)
        radius *= 2
    for factor in 0.5 ** (0.5 ** np.arange(1, 6)):
        radius *= factor if beyond(radius * factor) <= tail else 1
    work.foresee(per_node * ball * radius**size / cell / 2)
    steps = _grid(radius * np.linalg.norm(dual, axis=1) / (2 * math.pi))
    steps = steps[len(steps) // 2 :]
    steps = steps[np.linalg.norm(steps @ basis, axis=1) <= radius * (1 + 1e-9)]
    work.spend(math.ceil(per_node * len(steps)))
    return Rule(basis, steps, cell / (2 * math.pi) ** size, aliases, beyond(radius))


def _least_slopes(decays: Array) -> Array:
    """By patch of directions w and block, a lower bound on w'Cw / w'w for the block's matrix C."""
    size = decays.shape[1]
    steps = min(64, max(2, int(_PATCHES ** (1 / size) / 2)))
    points = _grid(np.full(size, steps)) / steps
    # Every direction, or its opposite, meets these faces of a cube within `gap` of a point.
    points, gap = points[points.max(axis=1) == 1], math.sqrt(size - 1) / (2 * steps)
    squares = (points[:, :, None] * points[:, None]).reshape(len(points), -1)
    slopes = np.sqrt(np.maximum(squares @ decays.reshape(len(decays), -1).T, 0))
    slopes = np.maximum(slopes - gap * np.sqrt(np.trace(decays, 0, 1, 2)), 0)
    return (slopes / (np.linalg.norm(points, axis=1, keepdims=True) + gap)) ** 2


def _tail(squares: Array, largest: float, size: int) -> float:
    """The sum of |phi| beyond a radius, over the number of nodes within it.

    In a patch, |phi|^-2 is at least the product of 1 + square. Its logarithm is convex in that of
    the radius, so from there on |phi| falls at least as a power. The two largest factors are left
    out, since a second moment differentiates two blocks.
    """
    power = (squares / (1 + squares)).sum(axis=1).min() - 2
    height = math.exp(-np.log1p(squares).sum(axis=1).min() / 2) * (1 + largest)
    return height * power / (power - size) if power > size else math.inf


def _aliases(term: Term, allowed: float, work: Work) -> tuple[Array, float]:
    """The basis of a dense lattice at which p is small, and a bound on the sum of p over it."""
    size = len(term.equalities)
    found = [_best_tilt(term, way, allowed) for axis in _axes(term) for way in (axis, -axis)]
    tilts, heights = np.array([tau for tau, _ in found]), np.array([height for _, height in found])
    # Wherever z . wall > 1 for some wall, p(z) < allowed.
    walls = (tilts / heights[:, None]).T
    near, generator = _grid(np.full(size, _NEAR), is_hollow=True), np.random.default_rng(0)
    shape = _TRIED_POINTS // len(near) if size > 1 else 1, size, size
    skews = np.eye(size) + np.tril(generator.uniform(-0.5, 0.5, shape), -1)
    turns = np.linalg.qr(generator.normal(size=shape))[0]
    bases = skews * np.sort(generator.uniform(1, 4, shape[:2]))[:, None, :] @ turns
    bases = np.array([basis / (near @ (basis @ walls)).max(axis=1).min() for basis in bases])
    basis = bases[np.abs(np.linalg.det(bases)).argmin()]
    # The first walls make a box, which holds no point of more than `reach` steps.
    sides = (1 / np.linalg.norm(walls, axis=0))[: 2 * size].reshape(size, 2).max(axis=1)
    reach = (sides @ np.abs(np.linalg.inv(basis))).max()
    work.foresee(len(found) * math.ceil(3 * reach + 3) ** size // 8)
    listed = math.ceil(1.5 * reach)
    gauges = _grid(np.full(size, listed), is_hollow=True) @ (basis @ walls)
    stretch = max(1, 1 / gauges.max(axis=1).min())
    shells = np.arange(listed + 1, 1000 * listed)
    rest = (
        2 * size * (2.0 * shells + 1) ** (size - 1) @ np.exp(heights.min() * (1 - shells / reach))
    )
    within = np.exp((heights * (1 - stretch * gauges)).min(axis=1)).sum()
    return basis * stretch, allowed * (within + rest)


def _axes(term: Term) -> list[Array]:
    """The coordinates' own, and those of the long tails that the widest intervals give p."""
    size, columns = len(term.equalities), term.groups[0].columns
    if size == 1:
        return [np.ones(1)]
    rest, widest = (term.matrix * term.deviations)[:, columns], []
    for _ in range(size):
        widest.append(columns[best := np.linalg.norm(rest, axis=0).argmax()])
        rest = rest - np.outer(rest[:, best], rest[:, best] @ rest) / (
            rest[:, best] @ rest[:, best]
        )
    own = np.linalg.inv(term.matrix[:, widest])
    axes = [*np.eye(size), *own, [float(term.rates.get(j, 0)) for j in widest] @ own]
    return [axis / length for axis in axes if (length := np.linalg.norm(axis))]


def _best_tilt(term: Term, way: Array, allowed: float) -> tuple[Array, float]:
    """The tau along a way that shows p(z) < allowed soonest, and the tau . z at which it does."""

    def distance(length: float) -> float:
        moved = term.moved(length * way)
        return (
            max(float(moved.log_mass - term.log_mass) + moved.log_peak - math.log(allowed), 1)
            / length
        )

    length = math.sqrt(-2 * math.log(allowed))
    least = distance(length)
    for factor in (0.5, 0.8, 1 / 0.8, 0.93, 1 / 0.93):
        while length < 100 and (tried := distance(length * factor)) < least:
            length, least = length * factor, tried
    return length * way, length * least


def _grid(reaches: Array, is_hollow: bool = False) -> Array:
    """The whole points of a box about zero, in an order that is symmetric about it."""
    counts = np.floor(reaches * (1 + 1e-9)).astype(int)
    points = np.indices(2 * counts + 1, dtype=float).reshape(len(counts), -1).T - counts
    return np.delete(points, len(points) // 2, axis=0) if is_hollow else points
