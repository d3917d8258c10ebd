"""Seeded polytopes and small helpers that several test files use."""

import mpmath
import numpy as np
import sympy as sp

import maxent_sym as ms


def random_system(seed, dimension=None):
    """A box cut by planes with small normals, so degenerate vertices and ties are common."""
    rng = np.random.default_rng(seed)
    size = dimension or int(rng.integers(2, 6))
    cuts = rng.integers(-2, 3, (int(rng.integers(1, 5)), size))
    A = np.vstack([np.eye(size, dtype=int), -np.eye(size, dtype=int), cuts])
    b = np.concatenate([rng.integers(1, 4, 2 * size), rng.integers(1, 5, len(cuts))])
    objective = rng.integers(-1, 3, size)
    objective[0] += not objective.any()
    return A, b, {f"x{j}": int(c) for j, c in enumerate(objective)}


def random_polytope(seed, dimension=None):
    A, b, objective = random_system(seed, dimension)
    return ms.Polytope.from_matrices(A, b), objective


PARAMETERS = sp.symbols("p q r")


def random_parametric(seed, dimension, parameters):
    """A region whose bounds move with the parameters; it may collapse or be empty."""
    rng = np.random.default_rng(seed)
    xs, symbols = sp.symbols(f"x:{dimension}"), PARAMETERS[:parameters]

    def side():
        return int(rng.integers(0, 3)) + rng.integers(-1, 2, parameters).tolist() @ np.array(
            symbols
        )

    constraints = [x >= 0 for x in xs] + [
        x <= symbols[j] + 1 if j < parameters else x <= 2 for j, x in enumerate(xs)
    ]
    constraints += [
        (rng.integers(-1, 3, dimension).tolist() @ np.array(xs)) <= side() + 1 for _ in range(2)
    ]
    objective = rng.integers(-1, 3, dimension).tolist() @ np.array(xs) + xs[0]
    return ms.Polytope(constraints, xs), sp.sympify(objective)


def value_of(formula, values, digits=40):
    """A formula at rational values, with the working precision that its cancellation needs."""
    exact = {symbol: sp.Rational(str(value)) for symbol, value in values.items()}
    if isinstance(formula, sp.Piecewise):  # sympy would work out all of a hundred branches.
        formula = next((f for f, where in formula.args if where.xreplace(exact)), sp.nan)
    return formula.xreplace(exact).evalf(digits, maxn=5000)


def agrees(value, expected, digits):
    """Whether two numbers, of which either may be decimal text, share so many digits."""
    with mpmath.workdps(digits + 20):
        value, expected = (
            mpmath.mpf(v if isinstance(v, mpmath.mpf) else str(v)) for v in (value, expected)
        )
        return abs(value - expected) <= abs(expected) * mpmath.mpf(10) ** -digits
