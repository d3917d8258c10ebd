"""Regions from points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from ...core.region import Region
from ...core.scalars import to_scalar
from ...errors import InputError
from .matrices import variable_names


def read_vertices(points: Any, names: Sequence[str] | None) -> Region:
    """The smallest polytope that holds the points."""
    if isinstance(points, sp.MatrixBase):
        points = points.tolist()
    rows = points.vertices if isinstance(points, sp.Polygon) else points
    if not isinstance(rows, np.ndarray):
        rows = np.array([tuple(r) if np.iterable(r) else r for r in rows], dtype=object)
    if rows.ndim != 2 or not rows.size:
        raise InputError("Give at least one point, and the same number of coordinates for each.")
    exact = (
        tuple(to_scalar(x, f"A coordinate of point {i}") for x in row) for i, row in enumerate(rows)
    )
    return Region.of(variable_names(names, rows.shape[1]), (), points=exact).checked()
