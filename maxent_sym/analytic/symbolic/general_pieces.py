"""Brion's sum over a shape whose edges and objective are rational functions of the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq_mpoly

from ...core.linear import LinearForm
from ..brion.cone_group import Ring
from ..brion.cone_sum import BrionSum, generic_tilt
from ..conditions.field import Field
from ..geometry.cones import Cones
from ..geometry.integer_arrays import Integers, as_vector
from ..nonlinear.shape import Shape
from ..nonlinear.signs import Point
from ..parametric.rational_functions import Ratio
from .exponential_sums import Expansion


@dataclass(frozen=True)
class Slopes:
    """How an objective runs over a shape: `rates[cone, edge]` is its fall there, times `scale`."""

    shape: Shape
    over: Field
    cones: Cones
    rates: Integers
    levels: Sequence[Ratio]
    scale: fmpq_mpoly

    @classmethod
    def of(cls, shape: Shape, objective: LinearForm, over: Field) -> "Slopes":
        """The objective in each cone."""
        count, size = len(shape.cones), len(shape.coordinates)
        entries = [a for cone in shape.cones for row in shape.cone_rows(cone) for a in row]
        scales, unused = as_vector([cone.scale for cone in shape.cones]), np.zeros((count, size))
        cones = Cones(as_vector(entries).reshape(count, size, size + 1), scales, unused, unused)
        (*weights, constant), common = over.over_common_denominator(
            [*objective.terms.values(), objective.constant]
        )
        row = as_vector([*[0 * over.one] * size, constant * shape.denominator])
        for name, weight in zip(objective.terms, weights, strict=True):
            row += as_vector([weight * entry for entry in shape.embedding[name]])
        restated, scale = (
            cones.restate(list(row[:-1])) * as_vector([over.one]),
            common * shape.denominator,
        )
        pairs = zip(restated[:, -1], scales, strict=True)
        levels = [Ratio.of(value + row[-1] * s, scale * s) for value, s in pairs]
        return cls(shape, over, cones, -restated[:, :-1], levels, scale)


@dataclass(frozen=True)
class GeneralPiece:
    """The edges that are flat at some point, and a tilt along them; None if divergent."""

    slopes: Slopes
    flat: Integers | None = None
    tilt: Sequence[int] = ()

    @classmethod
    def at(cls, slopes: Slopes, beta: Ratio, point: Point) -> "GeneralPiece":
        """The piece that holds a point, which records what that depends on."""
        if slopes.shape.has_line:
            return cls(slopes)
        direction = beta.top * beta.bottom * slopes.scale
        falls = [
            direction * slopes.over.real_and_imaginary(slopes.rates[ray])[0]
            for ray in slopes.shape.rays
        ]
        if rising := [fall for fall in falls if point.sign(fall) <= 0]:
            point.keep_side(min(rising, key=lambda fall: (point.sign(fall), len(fall))))
            return cls(slopes)
        for fall in falls:
            point.keep_sign(fall)

        def is_flat(rate: fmpq_mpoly) -> bool:
            parts = slopes.over.real_and_imaginary(rate)
            sloped = sorted((part for part in parts if point.sign(part)), key=len)
            return not any(point.keep_zero_or_not(part) for part in sloped[:1] or parts)

        flat = np.array([*map(is_flat, slopes.rates.flat)], dtype=bool).reshape(slopes.rates.shape)
        tilt = generic_tilt(slopes.cones, flat, lambda slope: point.sign(slope) != 0)
        if any(rate != 0 for rate in slopes.rates[flat]):
            # The tilt then cancels from the sum only on this wall, and stays in its denominators.
            for slope in slopes.cones.restate(tilt)[:, :-1][flat]:
                point.keep_zero_or_not(slope)
        return cls(slopes, flat, tilt)

    @property
    def key(self) -> object:
        """Equal for pieces of one shape with the same formulas."""
        return None if self.flat is None else (self.flat.tobytes(), tuple(self.tilt))

    @cached_property
    def expansion(self) -> Expansion:
        """The sum over the cones."""
        assert self.flat is not None
        slopes, shape, one = self.slopes, self.slopes.shape, self.slopes.over.one
        levels = {level.key: level for level in slopes.levels}
        index = {key: k for k, key in enumerate(levels)}
        brion = BrionSum(
            slopes.cones,
            np.where(self.flat, as_vector([0 * one]), slopes.rates),
            [index[level.key] for level in slopes.levels],
            Ring([one], fmpq_mpoly.gcd, one, has_whole_edges=False),
            self.tilt,
        )
        weight = Ratio.of(one, shape.denominator)
        forms = {name: (tuple(row), weight) for name, row in shape.embedding.items()}
        return Expansion(
            brion,
            len(slopes.cones),
            [*levels.values()],
            slopes.scale,
            Ratio(one, one),
            forms.__getitem__,
        )
