"""The terms of Brion's sum for all cones that have the same number k of flat edges.

Let s be a cone's scale, v its vertex, and a_j / s and g_j / s the rates at which z and g fall along
edge j. Under the tilted objective z + eps g, the cone's integral of a polynomial f is

    exp(beta z(v)) x exp(beta eps g(v)) s^(d - 1) / (beta^d prod_j (a_j + eps g_j)) x E[f],

where E is the mean over the cone's slacks, which are independent exponentials. Only the constant
term in eps is wanted. With eps = L eta as in `edge_series.py`, the product over the edges has a
pole of order k in eta, so that term is one coefficient of a product of two power series: the
`weights`, which depend on f only by its degree, and the moments.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Mask
from ...core.progress import track
from ..geometry.cones import Cones
from ..geometry.integer_arrays import Integers, as_vector
from .edge_series import EdgeSeries, Exponents

Factor = tuple[tuple[Any, ...], int]
"""A linear form, with a coefficient for each coordinate and right-hand side, and its power."""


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


class Weights(NamedTuple):
    """A series for each cone: numerators by cone and power of beta eta, over one denominator."""

    numerators: Integers
    denominators: Integers


class LevelSums(NamedTuple):
    """Terms summed by level, form and power of 1 / beta. Lower powers that are zero may be cut."""

    levels: Integers
    sums: Integers


class _InCones(NamedTuple):
    """A linear form in each cone, times the scale: its value at the vertex, and its slopes."""

    at_vertex: Integers
    slopes: Integers


class ConeGroup:
    """Cones with the same number of flat edges. `levels` holds the index of each one's z(v)."""

    def __init__(
        self,
        cones: Cones,
        rates: Integers,
        flat: Mask,
        tilt: Sequence[int],
        levels: Integers,
        ring: Ring,
    ) -> None:
        self.cones, self.levels, self._ring = cones, levels, ring
        self.scales = cones.scales.astype(object)
        tilt_rows = cones.restate(tilt).astype(object)
        tilts = -tilt_rows[:, : cones.dimension]
        self.edges, eps_per_eta, self._rate_product = _expanded(rates, tilts, flat, ring)
        # eps g(v) is this, times eta / s.
        self._tilt_at_vertex = eps_per_eta * ring.at_vertices(tilt_rows[:, cones.dimension :])

    def weights(self, degree: int) -> Weights:
        """All of each cone's term but the moment. The coefficient of (beta eta)^n is

        s^(d - 1 - degree) / (rate_product unit^degree) x (tilt_at_vertex / s)^n / n!.
        """
        last, scales = self.edges.pole_order(degree), self.scales
        power_of_scale = self.cones.dimension - 1 - degree - last
        top = as_vector([self._ring.one]) * scales ** max(power_of_scale, 0)
        bottom = self._rate_product * self.edges.unit**degree * scales ** max(-power_of_scale, 0)
        shared = as_vector(list(map(self._ring.gcd, top, bottom)))
        taylor = [
            self._tilt_at_vertex**n * scales ** (last - n) * math.perm(last, last - n)
            for n in range(last + 1)
        ]
        numerators = np.stack(taylor, axis=1) * (top // shared)[:, None]
        return Weights(numerators, bottom // shared * math.factorial(last))

    def terms(self, factors: Sequence[Factor], weights: Integers) -> Integers:
        """Each cone's coefficients of the powers of 1 / beta, given the numerators of its weights.

        A moment of order n goes with beta^-(d + n), and each power of eta that is taken from the
        weights brings one beta.
        """
        dimension, by_order = self.cones.dimension, self._moments_by_order(factors)
        result = np.zeros((len(self.cones), dimension + len(by_order)), dtype=object)
        for order, moments in enumerate(by_order):
            pole, highest = self.edges.pole_order(order), dimension + order
            result[:, highest - pole : highest + 1] += moments[:, : pole + 1] * weights[:, pole::-1]
        return result

    def power_terms(self, forms: Integers, degree: int, weights: Integers) -> LevelSums:
        """`terms` for one power of each of many forms. The cones must be in order of level."""
        levels, starts = np.unique(self.levels, return_index=True)
        each = (
            self.terms([(tuple(form), degree)], weights) for form in track(forms, "Summing cones")
        )
        return LevelSums(levels, np.stack([np.add.reduceat(t, starts) for t in each], axis=1))

    def _moments_by_order(self, factors: Sequence[Factor]) -> Integers:
        """By order |q|, cone and power of eta, the mean of a product of forms.

        A form is f(v) + m, where m is linear in the slacks. By the binomial theorem,

            E[prod_i f_i^p_i] = sum over q <= p of prod_i C(p_i, q_i) f_i(v)^(p_i - q_i) E[m^q].
        """
        forms = [self._in_cones(form) for form, _ in factors]
        exponents = Exponents.up_to([power for _, power in factors])
        moments = self.edges.moments([form.slopes for form in forms], exponents)
        terms = self._binomial_factors(forms, exponents)[:, :, None] * moments
        by_order = np.zeros((sum(exponents.powers) + 1, *moments.shape[1:]), dtype=object)
        np.add.at(by_order, exponents.orders, terms)
        return by_order

    def _in_cones(self, form: Sequence[Any]) -> _InCones:
        dimension, at_vertices = self.cones.dimension, self._ring.at_vertices
        rows, constant = self.cones.restate(form[:dimension]), as_vector(form[dimension:])
        at_vertex = at_vertices(rows[:, dimension:]) + self.scales * at_vertices(constant[None])
        return _InCones(at_vertex, rows[:, :dimension])

    def _binomial_factors(self, forms: Sequence[_InCones], exponents: Exponents) -> Integers:
        """By q and cone, what multiplies E[m^q] / q!, over the denominator (s unit)^degree."""
        degree = sum(exponents.powers)
        orders = np.arange(degree + 1)[:, None].astype(object)
        factors = (self.scales**orders * self.edges.unit ** (degree - orders))[exponents.orders]
        for form, p, q in zip(forms, exponents.powers, exponents.vectors.T, strict=True):
            # C(p, q) q! is p! / (p - q)!.
            by_power = [form.at_vertex ** (p - n) * math.perm(p, n) for n in range(p + 1)]
            factors = factors * np.array(by_power)[q]
        return factors


def _expanded(
    rates: Integers, tilts: Integers, flat: Mask, ring: Ring
) -> tuple[EdgeSeries, Integers, Integers]:
    """The series of the edges; and for each cone L, and the rate product P in

    prod_j (a_j + eps g_j) = P eta^k prod_j (1 - r_j eta).
    """
    poles, one = int(flat[0].sum()), as_vector([ring.one])
    tilt_ring = Ring() if ring.has_whole_edges else ring
    sloped_rates = np.where(flat, one, rates.astype(object))
    flat_tilts = np.where(flat, tilts, as_vector([tilt_ring.one]))
    rate_lcm = as_vector([ring.lcm(row) for row in sloped_rates.tolist()])
    tilt_lcm = as_vector([tilt_ring.lcm(row) for row in flat_tilts.tolist()])
    quotients = rate_lcm[:, None] // sloped_rates
    edges = EdgeSeries(
        flat,
        leading=np.where(flat, 1, quotients) * (tilt_lcm[:, None] // flat_tilts),
        # Without a pole, no series goes past its constant term.
        ratios=np.where(flat, 0, -tilts * quotients) if poles else np.zeros_like(tilts),
        unit=rate_lcm * tilt_lcm,
    )
    return edges, rate_lcm, one * np.prod(sloped_rates * flat_tilts, axis=1) * rate_lcm**poles
