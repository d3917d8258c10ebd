"""Sums of exponentials in floating point, each with a first-order bound on its error.

An integral is the sum over levels z_k and powers p of c_kp exp(beta z_k) / beta^p. It has no pole
at beta = 0, so with gap_k = z_k - z_lowest the poles may be taken out of every term:

    exp(beta z_lowest) sum_kp c_kp gap_k^p R_p(beta gap_k),
    R_p(u) = (e^u - sum_(n<p) u^n / n!) / u^p.

R_p is positive and of ordinary size near zero, so small beta cancels no more than large.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq_mpoly
from numpy.typing import NDArray

from ..parametric.rational_functions import Ratio
from ..symbolic.exponential_sums import ExpSum

Floats = NDArray[Any]


class Rough(NamedTuple):
    """A value, and a first-order bound on its error in units of the rounding error."""

    value: Floats
    error: Floats


def polynomial_value(given: fmpq_mpoly, atom: Callable[[str], Rough], like: Floats) -> Rough:
    """A polynomial in some atoms. Relative errors add in a product."""
    total, error = np.zeros_like(like), np.zeros_like(like)
    for powers, weight in given.terms():
        term = like.dtype.type(str(weight.p)) / like.dtype.type(str(weight.q))
        roundings: Any = 3
        for name, power in zip(given.context().names(), map(int, powers), strict=True):
            if power:
                value, its_error = atom(name)
                term = term * value**power
                roundings = roundings + 2 + power * np.where(value == 0, 0, its_error / abs(value))
        total = total + term
        error += abs(term) * roundings + abs(total)
    return Rough(total, error)


def scaled_sums(sums: Sequence[ExpSum], beta: Floats, atom: Callable[[str], Rough]) -> list[Rough]:
    """Sums with the same levels, all divided by the exponential of the top one.

    With depth_k = z_top - z_k, a term is c_kp gap_k^p x exp(-beta depth_k) x exp(-u) R_p(u) at
    u = beta gap_k, in which nothing overflows. A negative beta turns the levels over.
    """
    atom = cache(atom)

    def polynomial(given: fmpq_mpoly) -> Rough:
        return polynomial_value(given, atom, beta)

    def quotient(given: Ratio) -> Rough:
        if given.bottom.is_one():
            return polynomial(given.top)
        top, bottom = polynomial(given.top), polynomial(given.bottom)
        value = top.value / bottom.value
        return Rough(
            value, (top.error + abs(value) * bottom.error) / abs(bottom.value) + abs(value)
        )

    levels, sign = sums[0].levels, np.where(beta < 0, -1, 1)
    heights, errors = np.array([quotient(level - levels[0]) for level in levels]).swapaxes(0, 1)
    heights *= sign
    unit = np.finfo(beta.dtype).eps
    (gaps, gap_errors), (depths, depth_errors) = (
        _distances(heights, errors, choose(heights, axis=0)) for choose in (np.argmin, np.argmax)
    )
    count = max(len(part.coefficients[0]) for part in sums)
    remainders = _damped_remainders(abs(beta) * gaps, count)
    decays = np.exp(-abs(beta) * depths)
    # An error in an exponent is a relative error of the exponential, while it is small.
    exponent_errors = abs(beta) * (depth_errors + 3 * depths)
    shape_errors = np.where(unit * exponent_errors < 1e-3, exponent_errors, np.inf) + 4 * count + 8
    results = []
    for part in sums:
        total, error = np.zeros_like(beta), np.zeros_like(beta)
        for k, row in enumerate(part.coefficients):
            for p, coefficient in enumerate(row):
                if coefficient:
                    top, bottom = polynomial(coefficient.top), polynomial(coefficient.bottom)
                    scale = decays[k] * remainders[p][k] * sign**p / bottom.value
                    term = top.value * scale * gaps[k] ** p
                    total = total + term
                    relative_error = shape_errors[k] + bottom.error / abs(bottom.value)
                    error += abs(term) * relative_error + abs(total)
                    error += top.error * abs(scale) * gaps[k] ** p
                    if p:
                        largest_gap = gaps[k] + unit * gap_errors[k]
                        slope_in_gap = abs(top.value * scale) * p * largest_gap ** (p - 1)
                        error += slope_in_gap * gap_errors[k]
        results.append(Rough(total, error))
    return results


def _distances(heights: Floats, errors: Floats, origin: Floats) -> Rough:
    """Each level's distance from a chosen one, whose own distance is exactly zero."""
    each = np.arange(heights.shape[1])
    distances = abs(heights - heights[origin, each])
    spread = errors + errors[origin, each] + distances
    spread[origin, each] = 0
    return Rough(distances, spread)


def _damped_remainders(u: Floats, count: int) -> list[Floats]:
    """exp(-u) R_p(u) for p below `count`, and u >= 0.

    The highest comes from its own series where u is small, and from its definition elsewhere. The
    rest follow from R_p = u R_(p+1) + 1 / p!, which only adds positive terms.
    """
    last, decay = count - 1, np.exp(-u)
    is_small = u <= last
    small, large = u[is_small], u[~is_small]
    series = np.ones_like(small)
    for n in range(3 * last + 22, last, -1):
        series = 1 + series * small / n
    head = np.zeros_like(large)
    for n in range(last, 0, -1):
        head = 1 + head * large / n
    highest = np.empty_like(u)
    highest[is_small] = decay[is_small] * series / math.factorial(last)
    highest[~is_small] = (1 - decay[~is_small] * head) / large**last
    values = [highest]
    for p in range(last - 1, -1, -1):
        values.append(u * values[-1] + decay / math.factorial(p))
    return values[::-1]
