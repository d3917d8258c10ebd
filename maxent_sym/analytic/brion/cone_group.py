"""The terms of Brion's sum for all cones that have the same number of flat edges."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..geometry.cones import Cones
from ..geometry.integer_arrays import Integers, as_vector, compact, restated

Factor = tuple[tuple[Any, ...], int]
"""A linear form, with a coefficient for each coordinate and right-hand side, and its power."""

_CONES_AT_ONCE = 32


@dataclass(frozen=True)
class Ring:
    """Where the sum is computed: the integers by default.

    `right_sides` holds the value of each right-hand column of the tableaux. Unless it
    `has_whole_edges`, the rest of the tableaux are polynomials too.
    """

    right_sides: Sequence[Any] = (1,)
    gcd: Callable[[Any, Any], Any] = math.gcd
    one: Any = 1
    has_whole_edges: bool = True

    def lcm(self, values: Iterable[Any]) -> Any:
        """The least common multiple."""
        if self.gcd is math.gcd:
            return math.lcm(*values)
        return reduce(lambda a, b: a * (b // self.gcd(a, b)), values, self.one)

    def at_vertices(self, rows: Integers) -> Integers:
        """The value, times the cone's scale, of the right-hand part of some rows."""
        count = len(self.right_sides)
        return rows[..., :count].astype(object) @ as_vector(self.right_sides)


class ConeGroup:
    """Cones with the same number k of flat edges.

    Let s be a cone's scale, v its vertex, and a_j / s and g_j / s the rates at which z and g fall
    along edge j. Under the tilted objective z + eps g, the cone's integral is

        exp(beta z(v)) exp(beta eps g(v)) s^(d - 1) / (beta^d prod_j (a_j + eps g_j)).

    Put eps = L eta, with L the lcm of the a_j that are not zero. Then, with whole r_j,

        1 / (a_j + eps g_j) = 1 / (a_j (1 - r_j eta)),  r_j = -g_j L / a_j,  on a sloped edge,
                            = 1 / (g_j L eta)                                on a flat one.

    So the constant term in eps is the coefficient of eta^k in a product of power series.
    """

    def __init__(
        self,
        cones: Cones,
        rates: Integers,
        flat: Integers,
        tilt: Sequence[int],
        levels: Integers,
        ring: Ring,
    ) -> None:
        self.levels, self._cones, self._ring, self._flat = levels, cones, ring, flat
        self._poles = int(flat[0].sum())
        # Each 1 / rate in a moment can raise the order of the pole by one, if there is a pole.
        self._shift = min(self._poles, 1)
        self._scales = cones.scales.astype(object)
        self._one = one = as_vector([ring.one])
        tilt_rows, rates = cones.restate(tilt).astype(object), rates.astype(object)
        tilts = -tilt_rows[:, : cones.dimension]
        whole = Ring() if ring.has_whole_edges else ring
        sloped_rates = np.where(flat, one, rates)
        flat_tilts = np.where(flat, tilts, as_vector([whole.one]))
        rate_lcm = as_vector([ring.lcm(row) for row in sloped_rates.tolist()])
        tilt_lcm = as_vector([whole.lcm(row) for row in flat_tilts.tolist()])
        # prod_j (a_j + eps g_j) is this, times eta^k, times the product of the (1 - r_j eta).
        self._rate_product = (
            one * np.prod(sloped_rates * flat_tilts, axis=1) * rate_lcm**self._poles
        )
        # eps g(v) is this, times eta / s.
        self._tilt_at_vertex = rate_lcm * ring.at_vertices(tilt_rows[:, cones.dimension :])
        # 1 / (a_j + eps g_j) is leading_j / unit, times 1 / (1 - r_j eta), or 1 / eta if flat.
        quotients = rate_lcm[:, None] // sloped_rates
        self._unit = rate_lcm * tilt_lcm
        self._leading = np.where(flat, 1, quotients) * (tilt_lcm[:, None] // flat_tilts)
        self._ratios = np.where(flat, 0, -tilts * quotients) if self._poles else tilts
        self._series: dict[int, Integers] = {}

    def weights(self, degree: int) -> tuple[Integers, Integers]:
        """Numerators by n, and a denominator, for each cone's

            s^(d - 1 - degree) / (rate_product unit^degree) x (tilt_at_vertex / s)^n / n!,

        which is all of its term but the moment. The last factor goes with (beta eta)^n.
        """
        last, scales = self._length(degree) - 1, self._scales
        power_of_scale = self._cones.dimension - 1 - degree - last
        top = self._one * scales ** max(power_of_scale, 0)
        bottom = self._rate_product * self._unit**degree * scales ** max(-power_of_scale, 0)
        shared = as_vector(list(map(self._ring.gcd, top, bottom)))
        taylor = [
            self._tilt_at_vertex**n * scales ** (last - n) * math.perm(last, last - n)
            for n in range(last + 1)
        ]
        tops = np.stack(taylor, axis=1) * (top // shared)[:, None]
        return tops, bottom // shared * math.factorial(last)

    def terms(self, factors: Sequence[Factor], weights: Integers) -> Integers:
        """Each cone's coefficients of the powers of 1 / beta.

        A form is f(v) + m, where m is linear in the slacks. By the binomial theorem,

            E[prod_i f_i^p_i] = sum over q <= p of prod_i C(p_i, q_i) f_i(v)^(p_i - q_i) E[m^q],

        and a moment of order |q| goes with beta^-|q|.
        """
        dimension, powers = self._cones.dimension, tuple(power for _, power in factors)
        degree = sum(powers)
        length = self._length(degree)
        rows = [self._cones.restate(form[:dimension]) for form, _ in factors]
        at_vertex = [
            self._ring.at_vertices(row[:, dimension:])
            + self._scales * self._ring.at_vertices(as_vector(form[dimension:])[None])
            for row, (form, _) in zip(rows, factors, strict=True)
        ]
        parts = np.array(list(itertools.product(*(range(p + 1) for p in powers))), dtype=int)
        parts = parts.reshape(math.prod(p + 1 for p in powers), len(powers))
        orders, taken = parts.sum(axis=1), np.arange(degree + 1)[:, None].astype(object)
        # The series holds E[m^q] / q!, so C(p, q) becomes p! / (p - q)!.
        sizes = (self._scales**taken * self._unit ** (degree - taken))[orders]
        for value, power, own in zip(at_vertex, powers, parts.T, strict=True):
            table = [value ** (power - q) * math.perm(power, q) for q in range(power + 1)]
            sizes = sizes * np.array(table)[own]
        series = self._generating_series([row[:, :dimension] for row in rows], parts, length)
        by_order = np.zeros((degree + 1, len(self._cones), length), dtype=object)
        np.add.at(by_order, orders, sizes[:, :, None] * series)
        result = np.zeros((len(self._cones), dimension + degree + 1), dtype=object)
        for order, moments in enumerate(by_order):
            pole = self._poles + order * self._shift
            lowest = dimension + order - pole
            result[:, lowest : lowest + pole + 1] += moments[:, : pole + 1] * weights[:, pole::-1]
        return result

    def power_terms(
        self, forms: Integers, degree: int, weights: Integers, is_compiled: bool
    ) -> Iterator[tuple[Integers, Integers]]:
        """`terms` for the first or second power of many forms, with the cones in order of level.

        Each item is some levels, and their sums by level, form and power of 1 / beta. Those are
        the highest powers, and the rest are zero.
        """
        if is_compiled and self._poles:
            firsts = range(0, len(self._cones), _CONES_AT_ONCE)
            parts = (slice(first, first + _CONES_AT_ONCE) for first in firsts)
            found = [self._by_kernel(forms, degree, weights[part], part) for part in parts]
            if all(found):
                yield from filter(None, found)
                return
        levels, starts = np.unique(self.levels, return_index=True)
        each = (self.terms([(tuple(form), degree)], weights) for form in forms)
        yield levels, np.stack([np.add.reduceat(terms, starts) for terms in each], axis=1)

    def _by_kernel(
        self, forms: Integers, degree: int, weights: Integers, part: slice
    ) -> tuple[Integers, Integers] | None:
        """None if the numbers are beyond it."""
        from .power_kernel import MOST_EDGES, power_sums
        from .residues import MOST_BITS, Moduli, length_of

        dimension, length, scales = self._cones.dimension, self._length(degree), self._scales[part]
        rows = restated(forms[:, :dimension], self._cones.tableaux[part])
        slopes, at_vertex = compact(rows[..., :-1]), rows[..., -1] + scales[:, None] * forms[:, -1]
        leading, ratios = self._leading[part], self._ratios[part]
        by_order, bits = np.zeros((len(scales), degree + 1, length), dtype=object), 0
        # A sum over the edges is at most `dimension` of its largest term, and a series has few.
        slack = (2 * dimension * length).bit_length()
        per_slope, per_eta = (
            length_of(slopes) + length_of(leading) + slack,
            length_of(ratios) + slack,
        )
        for order in range(degree + 1):
            pole, rest = self._poles + order, degree - order
            size = math.comb(degree, order) * scales**order * self._unit[part] ** rest
            by_order[:, order, : pole + 1] = weights[:, pole::-1] * size[:, None]
            own = max(length_of(by_order[:, order, n]) + n * per_eta for n in range(pole + 1))
            bits = max(bits, own + order * per_slope + rest * length_of(at_vertex))
        bits += (3 * len(scales)).bit_length()
        if slopes.dtype == object or dimension > MOST_EDGES or bits > MOST_BITS:
            return None
        moduli, (levels, runs) = (
            Moduli.for_bits(bits),
            np.unique(self.levels[part], return_inverse=True),
        )
        edges = moduli.residues(leading), self._flat[part], moduli.residues(ratios)
        values, factors = moduli.residues(at_vertex), moduli.residues(by_order)
        sums = power_sums(np.ascontiguousarray(slopes), values, edges, factors, runs, moduli.primes)
        return levels, moduli.integers(sums)

    def _length(self, degree: int) -> int:
        return self._poles + degree * self._shift + 1

    def _generating_series(
        self, slopes: Sequence[Integers], parts: Integers, length: int
    ) -> Integers:
        """By q, cone and power of eta: E[m^q] / q!, times `_density`, in units of `unit` eta^shift.

        The slacks are independent exponentials, so these are the coefficients of t^q in

            prod_j 1 / (1 - sum_i t_i slope_ij / rate_j).

        Dividing by one factor is a recurrence, from the lower orders |q| to the higher.
        """
        series = np.zeros((len(parts), len(self._cones), length), dtype=object)
        series[0], orders = self._density(length), parts.sum(axis=1)
        strides = [math.prod((parts[-1, i + 1 :] + 1).tolist()) for i in range(len(slopes))]
        layers = [np.flatnonzero(orders == order) for order in range(1, orders[-1] + 1)]
        for edge in range(self._cones.dimension if slopes else 0):
            moves = np.logical_or.reduce([slope[:, edge] != 0 for slope in slopes])
            cones = np.flatnonzero(moves)
            for layer in layers if len(cones) else ():
                lower = np.zeros((len(layer), len(cones), length), dtype=object)
                for slope, stride, powers in zip(slopes, strides, parts[layer].T, strict=True):
                    known = series[np.ix_(layer[powers > 0] - stride, cones)]
                    lower[powers > 0] += slope[cones, edge, None].astype(object) * known
                own = (table[cones, edge] for table in (self._leading, self._flat, self._ratios))
                series[np.ix_(layer, cones)] += self._over_rate(lower, *own)
        return series

    def _over_rate(
        self, series: Integers, leading: Integers, flat: Integers, ratios: Integers
    ) -> Integers:
        """Some series, along the last axis, times unit eta^shift / rate for some edges."""
        result = series * leading[..., None]
        if self._shift:
            delayed = np.roll(result[..., ~flat, :], 1, axis=-1)
            delayed[..., 0] = 0
            for n in range(2, delayed.shape[-1]):
                delayed[..., n] += ratios[~flat] * delayed[..., n - 1]
            result[..., ~flat, :] = delayed
        return result

    def _density(self, length: int) -> Integers:
        """The series of the product of 1 / (1 - ratio eta) over the edges."""
        if length not in self._series:
            series = np.zeros((len(self._cones), length), dtype=object)
            series[:, 0] = 1
            for ratio, n in itertools.product(self._ratios.T, range(1, length)):
                series[:, n] += ratio * series[:, n - 1]
            self._series[length] = series
        return self._series[length]
