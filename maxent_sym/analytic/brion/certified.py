"""Certified digits: evaluate in ball arithmetic, and raise the precision until they are there."""

import math
from collections.abc import Callable, Sequence

import mpmath
import numpy as np
from flint import arb, ctx, fmpq

from ...core.arrays import Array
from ...core.constants import precision_lock
from ...errors import ConvergenceError, TooLargeError

_FLOAT_BITS = 62
_UNDERFLOW = arb(2) ** -1080
_MOST_BITS = 2**22


def to_floats(compute: Callable[[], Sequence[arb]]) -> Array:
    """The nearest doubles. A ball that lies below the smallest double is zero."""
    balls = refined(
        compute,
        _FLOAT_BITS,
        lambda ball: ball.rel_accuracy_bits() >= _FLOAT_BITS or ball.abs_upper() < _UNDERFLOW,
    )
    return np.array([0.0 if ball.contains(0) else float(ball) for ball in balls])


def to_mpf(compute: Callable[[], arb], digits: int, is_limited: bool = False) -> mpmath.mpf:
    """A value with at least so many correct digits. A true zero must come as an exact ball.

    If the ball `is_limited`, more precision does not narrow it.
    """
    bits = math.ceil((digits + 3) * math.log2(10))
    (ball,) = refined(
        lambda: [compute()],
        bits + 64 * is_limited,
        lambda b: is_limited or b.rel_accuracy_bits() >= bits,
    )
    if (known := int(ball.rel_accuracy_bits() * math.log10(2))) < digits:
        raise TooLargeError(
            f"This region is only within reach of a method whose digits are limited: here it "
            f"proves {max(known, 0)}, not {digits}. Ask for fewer digits, or raise max_work."
        )
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mpf((int(mantissa), int(exponent)), prec=bits)


def remainders(gap: fmpq, beta: fmpq, count: int) -> list[arb]:
    """beta^-p (exp(beta gap) less its first p Taylor terms) for p below `count`, at any beta."""
    width, rate = arb(gap), arb(beta)
    taylor = [arb(1)]
    for p in range(1, count):
        taylor.append(taylor[-1] * width / p)
    if abs(beta * gap) > 1:
        values = [arb(beta * gap).exp()]
        for term in taylor[:-1]:
            values.append((values[-1] - term) / rate)
        return values
    values = [taylor[-1] * arb(beta * gap).hypgeom_1f1(1, count)]
    for term in reversed(taylor[:-1]):
        values.append(values[-1] * rate + term)
    return values[::-1]


def refined(
    compute: Callable[[], Sequence[arb]], bits: int, is_enough: Callable[[arb], bool]
) -> Sequence[arb]:
    """Some balls, at the first precision at which each is good enough."""
    # Powers of two let results that are cached by precision be found again.
    precision = 1 << (2 * bits + 8).bit_length()
    while precision <= max(_MOST_BITS, 16 * bits):
        with precision_lock, ctx.workprec(precision):
            balls = compute()
            if all(ball.is_finite() and is_enough(ball) for ball in balls):
                return balls
        precision *= 2
    raise ConvergenceError(
        f"The terms still cancel at {precision // 2} bits. Try a beta of more ordinary size."
    )
