"""Coordinate hit-and-run under exp(tilt . w) on {w: normals @ w <= room}, for many chains at once.

Each step draws one coordinate exactly from its conditional, an exponential on a chord.
"""

import numpy as np
from scipy.linalg import blas

from ...core.arrays import Array

_FLAT = 1e-12


class Walk:
    """The chains. The origin must lie inside, and the region should be roughly round about it."""

    def __init__(
        self, normals: Array, room: Array, tilt: Array, chains: int, generator: np.random.Generator
    ) -> None:
        self._generator, self._tilt = generator, tilt.tolist()
        # In units of each bound's room, and ordered so that the bounds which a coordinate moves
        # tend to form one run of rows: a triangular rounding leaves about half of them alone.
        normals = normals / room[:, None]
        order = np.argsort((normals != 0)[:, ::-1].argmax(axis=1), kind="stable")
        self._normals = normals[order]
        counts = len(order) - (self._normals != 0)[::-1].argmax(axis=0)
        self._columns = [self._normals[:count, j, None].copy() for j, count in enumerate(counts)]
        start = generator.standard_normal((len(tilt), chains))
        self._points = start / np.maximum((self._normals @ start).max(axis=0) / 0.9, 1)

    @property
    def cost(self) -> int:
        """The slack updates in one sweep."""
        return sum(map(len, self._columns)) * self._points.shape[1]

    def advance(self, sweeps: int) -> Array:
        """Update every coordinate so many times, and return the points as [chain, coordinate]."""
        points = self._points
        # Starting from the points again keeps rounding errors from adding up.
        slacks = np.maximum(1 - self._normals @ points, np.finfo(float).tiny)
        speeds = np.empty_like(slacks)
        views = [(column, slacks[: len(column)], speeds[: len(column)]) for column in self._columns]
        for _ in range(sweeps):
            steps = self._generator.uniform(_FLAT, 1 - _FLAT, points.shape)
            for (column, slack, speed), tilt, step in zip(views, self._tilt, steps, strict=True):
                np.divide(column, slack, out=speed)
                ahead, behind = 1 / np.maximum.reduce(speed), 1 / np.minimum.reduce(speed)
                if abs(tilt) < _FLAT:
                    step *= ahead - behind
                    step += behind
                else:
                    near, far = (ahead, behind) if tilt > 0 else (behind, ahead)
                    step *= np.expm1(tilt * (far - near))
                    step[:] = near + np.log1p(step) / tilt
                blas.dger(-1.0, step, column[:, 0], a=slack.T, overwrite_a=True)
            points += steps
            np.abs(slacks, out=slacks)
        return points.T.copy()
