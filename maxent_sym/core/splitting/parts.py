"""A reversible flux as the difference of two non-negative ones, which makes |flux| linear."""

from fractions import Fraction

from ..linear import Constraint

_ZERO, _ONE = Fraction(0), Fraction(1)


def direction_names(flux: str) -> tuple[str, str]:
    """The names of the forward and the backward part of a flux."""
    return f"{flux}+", f"{flux}-"


def link(flux: str) -> Constraint:
    """The equality between a flux and its two parts."""
    forward, backward = direction_names(flux)
    terms = {flux: -_ONE, forward: _ONE, backward: -_ONE}
    return Constraint(terms, _ZERO, _ZERO, f"the directions of {flux}")


def part_bounds(flux: str, lower: Fraction | None, upper: Fraction | None) -> list[Constraint]:
    """The bounds that cobra gives the two parts of a flux with these bounds."""
    forward, backward = direction_names(flux)

    def reach(end: Fraction | None, sign: int) -> Fraction | None:
        return None if end is None else max(sign * end, _ZERO)

    return [
        Constraint.bound(forward, reach(lower, +1) or _ZERO, reach(upper, +1)),
        Constraint.bound(backward, reach(upper, -1) or _ZERO, reach(lower, -1)),
    ]
