"""Which means a region can have, by linear programming."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..core.linear import Constraint, LinearForm
from ..core.region import Region
from ..errors import InfeasibleError, listing
from ..numeric.lp.optimum import Optimiser
from ..reading.cultures.means import Mean

_ROUNDING = 1e-9
_ONE = Fraction(1)


@dataclass(frozen=True)
class Target:
    """An exact mean, with its quantity's mean and deviation under the uniform density.

    The largest of its terms' means tells rounding from a miss where the terms cancel.
    """

    mean: Mean
    centre: float
    spread: float
    largest_term: float

    @property
    def size(self) -> float:
        """What a miss is measured against."""
        return self.spread or max(self.largest_term, abs(float(self.mean.value))) or 1.0

    def is_met_by(self, value: float) -> bool:
        """Whether a value differs from the mean by rounding alone."""
        return abs(value - self.mean.value) <= _ROUNDING * (self.size + abs(value))


def require_reachable(region: Region, targets: Sequence[Target]) -> None:
    """Refuse means that lie outside the region, naming a set in which each is to blame."""

    def conflict(some: Sequence[Target]) -> bool:
        return bool(some) and not all(map(Target.is_met_by, some, _nearest(region, some)))

    if not conflict(targets):
        return
    blamed = list(targets)
    for target in targets:
        if conflict(others := [other for other in blamed if other is not target]):
            blamed = others
    stated = listing(f"{t.mean.name} = {float(t.mean.value):.9g}" for t in blamed)
    nearest = listing(
        f"{target.mean.name} = {value:.9g}"
        for target, value in zip(targets, _nearest(region, targets), strict=True)
        if target in blamed or not target.is_met_by(value)
    )
    raise InfeasibleError(
        f"No distribution on this region has {stated}{' together' * (len(blamed) > 1)}. The "
        f"nearest that can be reached is {nearest}. Check the signs and the model's bounds, or "
        "give these means errors."
    )


def is_inside(region: Region, targets: Sequence[Target]) -> bool:
    """Whether independent means can move further from the centre, and so are off the edge."""
    rows = [Constraint.bound(" step", Fraction(-1), _ONE)]
    for target in targets:
        away = Fraction(target.centre) - target.mean.value
        rows.append(_held(target, {} if target.is_met_by(target.centre) else {" step": away}))
    wider = Region.of([*region.names, " step"], [*region.rows, *rows])
    return _best(wider, LinearForm({" step": _ONE}))[" step"] > _ROUNDING


def extreme_sign(region: Region, target: Target) -> int:
    """1 if a mean is its quantity's largest value, -1 if it is the least, and otherwise 0."""
    form, sign = target.mean.form, 1 if target.mean.value > target.centre else -1
    return sign * target.is_met_by(form.at(_best(region, form.affine(sign))))


def _nearest(region: Region, targets: Sequence[Target]) -> list[float]:
    """The values with the least sum of misses, each in units of its size."""
    rows, misses = [], dict[str, Fraction]()
    for i, target in enumerate(targets):
        size, over, under = Fraction(target.size), f" over {i}", f" under {i}"
        misses |= {over: -_ONE, under: -_ONE}
        rows += [Constraint.bound(name, Fraction(0), None) for name in (over, under)]
        rows.append(_held(target, {over: -size, under: size}))
    point = _best(Region.of([*region.names, *misses], [*region.rows, *rows]), LinearForm(misses))
    return [target.mean.form.at(point) for target in targets]


def _held(target: Target, slack: dict[str, Fraction]) -> Constraint:
    level = target.mean.value - target.mean.form.constant
    return Constraint({**target.mean.form.terms, **slack}, level, level, target.mean.name)


def _best(region: Region, objective: LinearForm) -> dict[str, float]:
    return dict(zip(region.names, Optimiser([objective]).solve(region).tolist(), strict=True))
