"""The Laplace transform of one block, and its first two derivatives.

Under a real tilt, a block is a log-concave density with mean c. With y - c for its variable,
`at(t)` gives phi = E[exp(i t y)], and the mean and covariance under the complex weight exp(i t y).
If s is the deviation of t y, then

    |phi|^2 <= 1 / (1 + decay s^2).

On an interval, decay = 1, since 1/sin(b)^2 - 1/b^2 >= 1/3 >= 1/a^2 - 1/sinh(a)^2. On a polytope,
decay = 1/12: t y has a single mode, of height at most 1/s, so it is a mixture of uniform densities,
and Jensen's inequality gives |phi| <= sin(min(s/2, pi/2)) / (s/2).
"""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb, fmpq

from ....core.arrays import Array, Indices
from ...brion.certified import refined
from ...geometry.budget import Work
from ...geometry.cones import find_cones
from ...geometry.integer_arrays import Integers
from ...geometry.simplex import Dictionary
from ..frame import Interval

ROUNDING = 24 * 2.0**-53
"""A bound on the error of phi, with one more product. In units of the deviation, the mean's is at
most 3 / |phi| times that, and the covariance's 20 / |phi| times."""

# Of sinh(h) / h, and of its derivative over h, in h^2. They serve up to |h| = 1.
_SINHC = [1 / math.factorial(2 * n + 1) for n in range(10)]
_SINHC_SLOPE = [(2 * n + 2) / math.factorial(2 * n + 3) for n in range(9)]
_BITS, _TINY = 64, arb(2) ** -1080


class Tilted(NamedTuple):
    """Some blocks under a real tilt. Their covariance has its entries at `pairs`."""

    log_z: Callable[[], fmpq]
    centre: Sequence[fmpq]
    covariance: Array
    at: Callable[[Array], tuple[Any, Any, Any]]


def exactly(value: float) -> fmpq:
    """A double as a rational."""
    return fmpq(*float(value).as_integer_ratio())


def logarithm(compute: Callable[[], arb]) -> fmpq:
    """Of a ball, to far more places than a double has."""
    return _middle(refined(lambda: [compute().log()], _BITS, lambda ball: ball.rad() < 2.0**-80)[0])


@dataclass(frozen=True)
class Intervals:
    """Blocks of one column each, taken together."""

    columns: Sequence[int]
    decay = 1.0

    @property
    def owners(self) -> Indices:
        """Each column's block."""
        return np.arange(len(self.columns))

    @property
    def pairs(self) -> tuple[Indices, Indices]:
        """Where the covariance has entries."""
        return self.owners, self.owners

    @property
    def cost(self) -> float:
        """The work of one node."""
        return len(self.columns) / 2

    def tilted(self, rates: Sequence[fmpq], box: Sequence[Interval]) -> Tilted:
        """Each is measured from its likelier end, which keeps its digits under a steep tilt."""
        ends = [pair if rate <= 0 else pair[::-1] for rate, pair in zip(rates, box, strict=True)]
        starts, steps = [start for start, _ in ends], [end - start for start, end in ends]
        falls = [-rate * step for rate, step in zip(rates, steps, strict=True)]
        a, lengths = np.array(list(map(float, falls))), np.array(list(map(float, steps)))
        mass, mean, variance = (value.real for value in _unit_interval(a + 0j, np.zeros(len(a))))

        def whole_mass() -> arb:
            masses = (-(-arb(fall)).expm1() / fall if fall else 1 for fall in falls)
            return math.prod(masses, start=arb(1)) * math.prod(map(arb, map(abs, steps)))

        def at(t: Array) -> tuple[Any, Any, Any]:
            phi, first, second = _unit_interval(a - 1j * (t * lengths), mean)
            return phi / mass, (first - mean) * lengths, second * lengths**2

        centre = [x + step * exactly(m) for x, step, m in zip(starts, steps, mean, strict=True)]
        return Tilted(
            lambda: sum(map(mul, rates, starts)) + logarithm(whole_mass),
            centre,
            variance * lengths**2,
            at,
        )


def _unit_interval(z: Any, centre: Array) -> tuple[Any, Any, Any]:
    """The mass, mean and variance of exp(-z y) on [0, 1]. The phase is taken about a centre."""
    mass, mean, variance = np.empty((3, *z.shape), dtype=complex)
    is_near, centre = z.real**2 + z.imag**2 <= 4, np.broadcast_to(centre, z.shape)
    half = z[is_near] / 2
    sinhc, slope = (_series(terms, half * half) for terms in (_SINHC, _SINHC_SLOPE))
    mass[is_near] = sinhc * np.exp(-half.real + 1j * half.imag * (2 * centre[is_near] - 1))
    ratio = slope / sinhc
    mean[is_near], variance[is_near] = (
        (1 - half * ratio) / 2,
        (1 - (half * ratio) ** 2 - 2 * ratio) / 4,
    )
    far = z[~is_near]
    inverse, end = 1 / far, np.exp(-far)
    mass[~is_near] = (1 - end) * inverse * np.exp(1j * far.imag * centre[~is_near])
    odds = end / (1 - end)
    mean[~is_near], variance[~is_near] = inverse - odds, inverse * inverse - odds * (1 + odds)
    return mass, mean, variance


def _series(terms: Sequence[float], x: Any) -> Any:
    total = np.full_like(x, terms[-1])
    for term in terms[-2::-1]:
        total *= x
        total += term
    return total


class Polytope:
    """One small block, by its vertex cones in ball arithmetic.

    A cone with vertex v and edges e adds exp(theta . v) / (det prod -theta . e). Moving the tilt by
    far less than a double can show keeps it off the poles.
    """

    decay = 1 / 12

    def __init__(self, columns: Sequence[int], facets: Integers, work: Work) -> None:
        start, size = Dictionary.of(facets, len(columns), work), len(columns)
        start.make_feasible()
        cones = find_cones(start)
        self.columns, self._scales = columns, cones.scales.astype(object)
        rows = np.frompyfunc(fmpq, 2, 1)(cones.tableaux[:, :size], self._scales[:, None, None])
        self._edges, self._vertices = rows[:, :, :-1], rows[:, :, -1]
        self.owners, self.pairs = np.zeros(size, dtype=int), np.divmod(np.arange(size**2), size)
        self.cost = 3 * len(cones) * (size**3 + 4 * size**2 + 10)

    def tilted(self, rates: Sequence[fmpq], box: Sequence[Interval]) -> Tilted:
        """The block under a real tilt."""
        generator = random.Random(0)
        nudges = [fmpq(generator.getrandbits(30), 2**100) / (b - a) for a, b in box]
        tilt = np.array(rates, dtype=object) + nudges
        heights = self._vertices @ tilt
        peak = self._vertices[np.argmax(heights)]

        def balls(t: Array, origin: Any) -> tuple[Any, Any, Any]:
            to_balls = np.frompyfunc(arb, 1, 1)
            edges, vertices = to_balls(self._edges), to_balls(self._vertices - origin)
            theta = np.frompyfunc(acb, 2, 1)(to_balls(tilt), t)
            lengths = -1 / np.einsum("ni,cij->ncj", theta, edges)
            weights = np.exp(theta @ vertices.T) * lengths.prod(axis=2) / self._scales
            steps = edges * lengths[:, :, None, :]
            means, mass = vertices + steps.sum(axis=3), weights.sum(axis=1)
            squares = steps @ steps.swapaxes(2, 3) + means[..., None] * means[..., None, :]
            shares = (weights / mass[:, None])[:, None]
            mean, square = shares @ means, shares @ squares.reshape(*weights.shape, -1)
            covariance = square[:, 0] - (mean.swapaxes(1, 2) * mean).reshape(len(t), -1)
            return mass[:, None], mean[:, 0], covariance

        def values(t: Array, origin: Any, finish: Callable[[Any], Any]) -> list[Any]:
            def compute() -> list[Any]:
                mass, *moments = balls(t, origin)
                return list(np.hstack([finish(mass), *moments]).flat)

            found = np.array(refined(compute, _BITS, _is_sharp), dtype=object)
            return np.split(found.reshape(len(t), -1), [1, 1 + len(peak)], axis=1)

        real = values(np.zeros((1, len(peak))), peak, np.log)
        (log_mass,), mean, covariance = ([_middle(x.real) for x in part[0]] for part in real)
        centre, log_z = peak + mean, log_mass + max(heights)

        def at(t: Array) -> tuple[Any, Any, Any]:
            found = values(t, centre, lambda mass: mass * arb(centre @ tilt - log_z).exp())
            phi, first, second = (part.astype(complex) for part in found)
            return phi, first, second

        return Tilted(lambda: log_z, list(centre), np.array(list(map(float, covariance))), at)


def _is_sharp(ball: Any) -> bool:
    return ball.rel_accuracy_bits() >= _BITS + 16 or ball.abs_upper() < _TINY


def _middle(ball: arb) -> fmpq:
    mantissa, exponent = ball.mid().man_exp()
    return fmpq(0) if ball.abs_upper() < _TINY else mantissa * fmpq(2) ** int(exponent)
