"""A reversible flux as the difference of two non-negative ones, which makes |flux| linear."""

from fractions import Fraction

from ..linear import Constraint


def direction_names(flux: str) -> tuple[str, str]:
    """The names of the forward and the backward part of a flux."""
    return f"{flux}+", f"{flux}-"


def split_flux(flux: str, lower: Fraction | None, upper: Fraction | None) -> list[Constraint]:
    """The constraints that define the two parts of a flux with `lower < 0 < upper`."""
    forward, backward = direction_names(flux)
    zero, one = Fraction(0), Fraction(1)
    return [
        Constraint({flux: -one, forward: one, backward: -one}, zero, zero),
        Constraint.bound(forward, zero, upper),
        Constraint.bound(backward, zero, None if lower is None else -lower),
    ]
