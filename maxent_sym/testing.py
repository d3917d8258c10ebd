"""For the test suites of people who write or use samplers."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .checking.verdict import CrossCheck, crosscheck
from .core.arrays import Array
from .core.scalars import Number, is_whole
from .distribution import Distribution
from .errors import InputError
from .polytope import Polytope
from .solve import maxent

__all__ = ["NAMES", "Case", "assert_matches", "case"]


def assert_matches(
    candidate: Any, source: object, objective: object = None, beta: Number = 0, **settings: Any
) -> CrossCheck:
    """Raise AssertionError, with the reasons, unless `crosscheck` passes the candidate.

    The source may also be a `Case`.
    """
    __tracebackhide__ = True
    if isinstance(source, Case):
        objective = source.objective if objective is None else objective
        source = source.polytope
    result = crosscheck(source, objective, beta, candidate, **settings)
    if not result.passed:
        raise AssertionError(str(result))
    return result


@dataclass(frozen=True, eq=False)
class Case:
    """A test polytope `A x <= b` of full dimension, whose objective is its first variable."""

    name: str
    A: Array
    b: Array
    polytope: Polytope
    objective: str = "x0"

    def exact(self, beta: Number = 0) -> Distribution:
        """The right answer."""
        return maxent(self.polytope, self.objective, beta, "exact")


def case(name: str, size: int = 3) -> Case:
    """One of `NAMES`, in `size` dimensions; for birkhoff, of size x size matrices."""
    if name not in _SHAPES:
        raise InputError.unknown("test polytope", name, NAMES)
    if not is_whole(size) or not 2 <= size <= _SHAPES[name][1]:
        raise InputError(f"The size of {name} is {size!r}; give one from 2 to {_SHAPES[name][1]}.")
    A, b = _SHAPES[name][0](size)
    return Case(name, np.array(A, float), np.array(b, float), Polytope.from_matrices(A, b))


def _simplex(size: int) -> tuple[Any, Any]:
    return np.vstack([-np.eye(size), np.ones(size)]), [0] * size + [1]


def _cube(size: int) -> tuple[Any, Any]:
    return np.vstack([-np.eye(size), np.eye(size)]), [0] * size + [1] * size


def _cross_polytope(size: int) -> tuple[Any, Any]:
    return list(itertools.product((-1, 1), repeat=size)), [1] * 2**size


def _birkhoff(size: int) -> tuple[Any, Any]:
    """Doubly stochastic matrices, by their entries outside the last row and column."""
    free, ones = np.eye(size - 1), np.ones(size - 1)
    A = np.vstack(
        [-np.kron(free, free), np.kron(free, ones), np.kron(ones, free), -np.kron(ones, ones)]
    )
    return A, [0] * (size - 1) ** 2 + [1] * (2 * size - 2) + [2 - size]


def _skinny(size: int) -> tuple[Any, Any]:
    """A simplex with edges from 1 down to 1e-6."""
    A, b = _simplex(size)
    return A * 10.0 ** np.round(np.linspace(0, 6, size)), b


def _rotated(size: int) -> tuple[Any, Any]:
    """The skinny simplex, turned off every axis by rational rotations."""
    A, b = _skinny(size)
    turned = A.astype(int).astype(object)
    for j in range(size - 1):
        turned[:, j : j + 2] = turned[:, j : j + 2] @ np.array([[3, -4], [4, 3]]) * Fraction(1, 5)
    return turned, b


_SHAPES: dict[str, tuple[Callable[[int], tuple[Any, Any]], int]] = {
    "simplex": (_simplex, 50),
    "cube": (_cube, 12),
    "cross-polytope": (_cross_polytope, 6),
    "birkhoff": (_birkhoff, 4),
    "skinny": (_skinny, 20),
    "rotated": (_rotated, 20),
}

NAMES = tuple(_SHAPES)
