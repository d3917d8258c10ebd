import pytest
import sympy as sp

import maxent_sym as ms
from maxent_sym.reading.notation.expressions import read_comparisons, read_expression

x, y, U = sp.symbols("x y U")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x + 2*y - -1", x + 2 * y + 1),
        ("0.1*x/4 - 1e-3", x / 40 - sp.Rational(1, 1000)),
        ("-U^2 * (x - y)/U**-1", -(U**3) * (x - y)),
        ("x - y - U", x - y - U),
        ("Min(1, 15/U) + abs(x)", sp.Min(1, 15 / U) + sp.Abs(x)),
        ("lambda + E + I + S", sum(sp.symbols("lambda E I S"))),
    ],
)
def test_arithmetic(text, expected):
    assert read_expression(text) == expected


def test_comparisons_chain():
    assert read_comparisons("0 \u2264 x <= U") == [sp.Le(0, x), x <= U]
    assert read_comparisons("x = y") == [sp.Eq(x, y)]


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd() <= 1",
        "x.real <= 1",
        "2x <= 1",
        "x <=",
        "x",
        "x <= 1/0",
        "x^y <= 1",
        "(x <= 1",
        "x <= 0,5",
    ],
)
def test_what_is_not_arithmetic_is_refused(text):
    with pytest.raises(ms.InputError):
        read_comparisons(text)


@pytest.mark.parametrize(
    "text",
    [
        "(" * 30 + "x" + ")" * 30,
        "x+" * 2000 + "x",
        "9^99999999",
        "((9^9)^9)^9",
        "(a+b+c+d+e)^12",
        "+".join(f"abs(x{i})" for i in range(20)),
    ],
)
def test_limits(text):
    with pytest.raises(ms.TooLargeError):
        read_expression(text)
