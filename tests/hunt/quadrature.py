"""Integrals over small polytopes by Gauss's rule. It shares no code with the product."""

import math
from functools import cache, cached_property
from itertools import combinations

import numpy as np
from scipy.spatial import Delaunay

CLOSE, FAR = 1e-9, 1e4
ORDERS = {0: (1, 1), 1: (70, 100), 2: (40, 56), 3: (14, 18)}


class InconclusiveError(Exception):
    """The quadrature has no reliable answer at this point."""


def corners(rows):
    """The vertices of a bounded rows . (x, 1) >= 0."""
    sizes = np.linalg.norm(rows[:, :-1], axis=1)
    if (rows[sizes <= CLOSE, -1] < -CLOSE).any():
        return np.zeros((0, rows.shape[1] - 1))
    rows = rows[sizes > CLOSE] / sizes[sizes > CLOSE, None]
    systems = rows[np.array([*combinations(range(len(rows)), rows.shape[1] - 1)])]
    systems = systems[abs(np.linalg.det(systems[:, :, :-1])) > CLOSE]
    points = np.linalg.solve(systems[:, :, :-1], -systems[:, :, -1:])[..., 0]
    points = points[(points @ rows[:, :-1].T + rows[:, -1] >= -CLOSE).all(axis=1)]
    same = abs(points[:, None] - points).max(axis=2, initial=0) < 100 * CLOSE
    return points[~np.tril(same, -1).any(axis=1)]


def boxed(rows, size):
    sides = np.vstack([np.eye(rows.shape[1] - 1), -np.eye(rows.shape[1] - 1)])
    return np.vstack([rows, np.column_stack([sides, np.full(len(sides), size)])])


def rank(matrix):
    return np.linalg.matrix_rank(matrix, tol=1000 * CLOSE) if matrix.size else 0


@cache
def rule(dimension, order):
    """Points and weights on the unit simplex."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    points, sizes, left = np.zeros((1, 0)), np.ones(1), np.ones(1)
    for _ in range(dimension):
        step = np.outer(left, (nodes + 1) / 2).ravel()
        points = np.column_stack([np.repeat(points, order, axis=0), step])
        sizes, left = np.outer(sizes * left, weights / 2).ravel(), np.repeat(left, order) - step
    return points, sizes


class Body:
    """rows . (x, 1) >= 0, measured in its first independent coordinates."""

    def __init__(self, rows):
        self.rows, self.points = rows, corners(boxed(rows, FAR))
        self.is_empty, spread = not len(self.points), self.points - self.points[:1]
        ranks = [rank(spread[:, :j]) for j in range(spread.shape[1] + 1)]
        self.free = [j for j in range(spread.shape[1]) if ranks[j + 1] > ranks[j]]
        self.dimension = -1 if self.is_empty else len(self.free)
        self.slopes = np.linalg.lstsq(spread[:, self.free], spread, rcond=None)[0]

    @cached_property
    def rays(self):
        found = corners(
            boxed(self.rows * (np.arange(self.rows.shape[1]) < len(self.rows.T) - 1), 1)
        )
        return found[abs(found).max(axis=1) > 0.5]

    def cut(self, *rows):
        return Body(np.vstack([self.rows, *rows]))

    def decay(self, exponent):
        """The slowest fall of a linear exponent along a ray; infinite if there is none."""
        return float(np.min(-self.rays @ exponent[:-1].real, initial=np.inf))

    def face(self, form):
        """Where a linear form is largest."""
        heights = self.points @ form[:-1]
        return self.cut([*form[:-1], -heights.max()])

    def integral(self, function, kinks=(), exponent=None):
        """Of function x exp(exponent), where the function is smooth between some planes."""
        exponent = np.zeros(self.rows.shape[1]) if exponent is None else exponent
        body = self
        if len(self.rays):
            near = self.points[abs(self.points).max(axis=1) < FAR / 2]
            if not len(near) or self.decay(exponent) < 0.05:
                raise InconclusiveError
            top = (near @ exponent[:-1]).max()
            body = self.cut([*exponent[:-1], 60 - top])
        pieces = body.pieces(kinks)
        rough, fine = (body.summed(pieces, function, exponent, n) for n in ORDERS[self.dimension])
        if not abs(rough[0] - fine[0]) <= 1e-9 * fine[1]:
            raise InconclusiveError
        return fine

    def pieces(self, kinks):
        bodies = [self]
        for kink in kinks:
            crossed = [
                np.ptp(np.sign((b.points @ kink[:-1] + kink[-1]).round(7))) == 2 for b in bodies
            ]
            bodies = [
                part
                for body, is_crossed in zip(bodies, crossed, strict=True)
                for part in ([body.cut(kink), body.cut(-kink)] if is_crossed else [body])
            ]
        return [simplex for body in bodies for simplex in body.simplices()]

    def simplices(self):
        if len(self.points) == self.dimension + 1:
            return [self.points]
        if self.dimension < 2:
            raise InconclusiveError
        found = self.points[Delaunay(self.points[:, self.free], qhull_options="QJ").simplices]
        # The joggle leaves flat simplices on the faces, which would give those a chance.
        sizes = abs(np.linalg.det((found[:, 1:] - found[:, :1])[:, :, self.free]))
        return found[sizes > 1e-13 * sizes.sum()]

    def summed(self, simplices, function, exponent, order):
        """The integral, and that of the absolute value."""
        (nodes, weights), found = rule(self.dimension, order), np.zeros(2, complex)
        for first, *others in simplices:
            edges = np.reshape(others, (self.dimension, len(first))) - first
            points = np.column_stack([first + nodes @ edges, np.ones(len(nodes))])
            with np.errstate(all="ignore"):
                values = function(points) * np.exp(points @ exponent) * weights
                found += abs(np.linalg.det(edges[:, self.free])) * np.array(
                    [values.sum(), abs(values).sum()]
                )
        if not np.isfinite(found).all():
            raise InconclusiveError
        return found[0], found[1].real

    def stretch(self):
        """The Euclidean volume of a unit cube of the free coordinates."""
        return math.sqrt(np.linalg.det(self.slopes @ self.slopes.T))
