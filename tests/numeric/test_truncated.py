import math

import mpmath
import numpy as np
import pytest

from maxent_sym.numeric.ep.truncated import TruncatedNormal, _exp

INF = math.inf


def by_mpmath(precision, slope, lower, upper):
    """The closed forms, with enough digits to outlast their cancellation."""
    with mpmath.workdps(400):
        precision = mpmath.mpf(precision) or mpmath.mpf("1e-80")
        centre, width = slope / precision, 1 / mpmath.sqrt(precision)
        a, b = ((mpmath.mpf(end) - centre) / width for end in (lower, upper))
        mass = mpmath.ncdf(-a) - mpmath.ncdf(-b) if a > 0 else mpmath.ncdf(b) - mpmath.ncdf(a)
        first = (mpmath.npdf(a) - mpmath.npdf(b)) / mass
        second = (
            sum(s * t * mpmath.npdf(t) for s, t in ((1, a), (-1, b)) if mpmath.isfinite(t)) / mass
        )
        entropy = mpmath.log(mpmath.sqrt(2 * mpmath.pi * mpmath.e) * width * mass) + second / 2
        return (
            float(centre + width * first),
            float(width**2 * (1 + second - first**2)),
            float(entropy),
        )


@pytest.mark.parametrize(
    "case",
    [
        (1, 0, -INF, INF),
        (1, 0.3, -1, 2),
        (1, 0, 1000, 1001),
        (1, 0, 1e6, 1e6 + 1),
        (1, 0, -INF, -50),
        (1, 0, 0, 1e-6),
        (1, 0, 0, INF),
        (1, 0, -3, INF),
        (1e18, 5e9, -1, 1),
        (1e-20, 3, -1, 2),
        (0, 0, -1, 3),
        (0, -1e7, 0, 1000),
        (0, 2, -INF, 1),
    ],
)
def test_moments_meet_mpmath(case):
    mean, variance, entropy = by_mpmath(*case)
    density = TruncatedNormal(*case)
    found_mean, found_variance = density.moments()
    assert found_mean == pytest.approx(mean, rel=1e-15, abs=1e-13 * math.sqrt(variance))
    assert found_variance == pytest.approx(variance, rel=1e-12, abs=0)
    assert density.entropy() == pytest.approx(entropy, abs=1e-12)


def test_density_and_distribution_function():
    half = TruncatedNormal(1, 0, 0, INF, origin=5)
    assert half.pdf([4, 6]) == pytest.approx([0, 2 * float(mpmath.npdf(1))])
    assert half.cdf([4, 6, 99]) == pytest.approx([0, math.erf(0.5**0.5), 1])


def test_the_compiled_exponential_is_right_to_the_last_places():
    points = [0.0, *(-np.geomspace(1e-18, 700, 2000))]
    assert [_exp(x) for x in points] == pytest.approx(np.exp(points), rel=5e-16, abs=0)
