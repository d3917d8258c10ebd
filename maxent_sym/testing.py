"""For the test suites of people who write or use samplers."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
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

_System = tuple[Any, Any]
_Shape = Callable[[int], _System]
_MOST_TURNS_IN_A_ROW = 20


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


def _simplex(size: int) -> _System:
    return np.vstack([-_eye(size), np.ones(size, int)]), [0] * size + [1]


def _cube(size: int) -> _System:
    return np.vstack([-_eye(size), _eye(size)]), [0] * size + [1] * size


def _cross_polytope(size: int) -> _System:
    return list(itertools.product((-1, 1), repeat=size)), [1] * 2**size


def _birkhoff(size: int) -> _System:
    """Doubly stochastic matrices, by their entries outside the last row and column."""
    free, ones = _eye(size - 1), np.ones(size - 1, int)
    A = np.vstack(
        [np.kron(-free, free), np.kron(free, ones), np.kron(ones, free), np.kron(-ones, ones)]
    )
    return A, [0] * (size - 1) ** 2 + [1] * (2 * size - 2) + [2 - size]


def _simplices(size: int) -> _System:
    """A product of simplices of 2, 3, 4, ... dimensions. The last has what is left."""
    factor = np.searchsorted(np.cumsum(np.arange(2, size + 2)), np.arange(size), side="right")
    sums = np.unique(factor)[:, None] == factor
    return np.vstack([-_eye(size), sums]), [0] * size + [1] * len(sums)


def _chain(size: int) -> _System:
    """The zigzag: neighbours add up to at most 1."""
    links = _eye(size)[:-1] + _eye(size)[1:]
    return np.vstack([-_eye(size), links]), [0] * size + [1] * (size - 1)


def _budget(size: int) -> _System:
    """A unit cube with costs of 1 to 9, and a budget of a quarter of their sum."""
    (A, b), costs = _cube(size), 1 + 4 * np.arange(size) % 9
    return np.vstack([A, costs]), [*b, Fraction(int(costs.sum()), 4)]


def _skinny(shape: _Shape, size: int) -> _System:
    """Shrunk along the axes by 1 to 1e-6, so that neighbours differ a thousandfold or more."""
    A, b = shape(size)
    return A * 10 ** (3 * np.arange(size) % 7), b


def _rotated(shape: _Shape, size: int) -> _System:
    """The skinny image, with each axis turned toward both of its neighbours."""
    return _turned(_skinny(shape, size), [*range(0, size - 1, 2), *range(1, size - 1, 2)])


def _tapered_simplex(size: int) -> _System:
    """With edges that fall evenly from 1 to 1e-6."""
    A, b = _simplex(size)
    return A * 10 ** np.round(np.linspace(0, 6, size)).astype(int), b


def _rotated_simplex(size: int) -> _System:
    """A turn that runs through every axis in order makes numbers of as many digits."""
    if size > _MOST_TURNS_IN_A_ROW:
        return _rotated(_simplex, size)
    return _turned(_tapered_simplex(size), range(size - 1))


def _turned(system: _System, planes: Iterable[int]) -> _System:
    """By a rational rotation in the plane of each axis j and the next."""
    A = system[0].astype(object)
    for j in planes:
        block = np.ix_(np.flatnonzero((A[:, j : j + 2] != 0).any(axis=1)), np.arange(j, j + 2))
        A[block] = A[block] @ np.array([[3, -4], [4, 3]]) * Fraction(1, 5)
    return A, system[1]


def _eye(size: int) -> Any:
    return np.eye(size, dtype=np.int64)


_FAMILIES: dict[str, tuple[_Shape, int]] = {
    "cube": (_cube, 1000),
    "simplices": (_simplices, 1000),
    "chain": (_chain, 200),
    "budget": (_budget, 1000),
}
_SHAPES: dict[str, tuple[_Shape, int]] = {
    "simplex": (_simplex, 300),
    "cross-polytope": (_cross_polytope, 6),
    "birkhoff": (_birkhoff, 5),
    "skinny": (_tapered_simplex, 300),
    "rotated": (_rotated_simplex, 300),
    **_FAMILIES,
    **{
        f"{word}-{name}": (partial(image, shape), largest)
        for word, image in (("skinny", _skinny), ("rotated", _rotated))
        for name, (shape, largest) in _FAMILIES.items()
    },
}

NAMES = tuple(_SHAPES)
