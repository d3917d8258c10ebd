"""Limits on absolute fluxes, restated in net fluxes so that they leave the measure alone.

With v = f - r, a term a f + b r is a v + (a + b) r, and the bounds of the two parts leave r between
max(r_min, f_min - v) and min(r_max, f_max - v). A net flux is allowed if the most favourable r
meets the limit, which makes each term the larger of two linear functions of v.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product

from ...errors import listing
from ..linear import Constraint, LinearForm
from ..scalars import Extended
from .parts import direction_names, link

_FEW_TERMS = 3

Ranges = Mapping[str, tuple[Extended, Extended]]


def in_net_fluxes(
    names: Sequence[str], rows: Sequence[Constraint], keep: Collection[str] = ()
) -> tuple[list[str], list[Constraint]]:
    """The system without the parts of its split fluxes, as far as can be, apart from some to keep.

    Warns of those that must stay.
    """
    known, labels = set(names), {row.label for row in rows}
    split = [n for n in names if f"{n}+" in known and n not in keep and link(n).label in labels]
    if not split:
        return list(names), list(rows)
    ranges, flux_of = _ranges(names, rows), {p: n for n in split for p in direction_names(n)}
    links = {link(flux).label for flux in split}
    plain, definitions, limits = [], [], []
    for row in rows:
        if flux_of.keys().isdisjoint(row.terms):
            plain.append(row)
        elif row.label in links or (len(row.terms) == 1 and not row.label):
            definitions.append(row)
        else:
            limits += [side for side in _sides(row) if _can_fail(side, ranges)]

    free = set(split) - _pushed_both_ways(limits, split)
    while limits:
        limit = limits.pop(0)
        others = [*plain, *definitions, *limits]
        plain += _restated(limit, free, flux_of, ranges, names, others)
    return _without_unused_parts(names, plain, definitions, flux_of)


def warn_of_split(fluxes: Collection[str], cause: str) -> None:
    """Say what the measure is when fluxes stay split."""
    warnings.warn(
        f"{cause} cannot be stated in net fluxes, so {listing(fluxes, most=8)} stay split. The "
        "measure is uniform in their forward and backward parts (R+ and R-), and not in net "
        "fluxes, which shifts means and deviations. Limit fewer reversible fluxes at once, or fix "
        "their directions.",
        stacklevel=2,
    )


def _ranges(names: Sequence[str], rows: Sequence[Constraint]) -> Ranges:
    ranges: dict[str, tuple[Extended, Extended]] = dict.fromkeys(names, (-math.inf, math.inf))
    for row in rows:
        if len(row.terms) == 1 and not row.label and 1 in row.terms.values():
            ((name, _),), (lower, upper) = row.terms.items(), ranges[min(row.terms)]
            ranges[name] = (
                max(lower, row.lower) if isinstance(row.lower, Fraction) else lower,
                min(upper, row.upper) if isinstance(row.upper, Fraction) else upper,
            )
    return ranges


def _sides(row: Constraint) -> Iterator[Constraint]:
    """The row as upper limits."""
    if row.upper is not None:
        yield Constraint(row.terms, None, row.upper, str(row))
    if row.lower is not None:
        yield Constraint({name: -a for name, a in row.terms.items()}, None, -row.lower, str(row))


def _can_fail(limit: Constraint, ranges: Ranges) -> bool:
    largest = sum(a * ranges[name][a > 0] for name, a in limit.terms.items())
    return not isinstance(limit.upper, Fraction) or largest > limit.upper


def _pushed_both_ways(limits: Sequence[Constraint], split: Sequence[str]) -> set[str]:
    """The fluxes for which no one r is the most favourable to every limit."""
    signs = defaultdict(set)
    for limit, flux in product(limits, split):
        if weight := sum(limit.terms.get(part, 0) for part in direction_names(flux)):
            signs[flux].add(weight > 0)
    return {flux for flux, both in signs.items() if len(both) == 2}


def _restated(
    limit: Constraint,
    free: Collection[str],
    flux_of: Mapping[str, str],
    ranges: Ranges,
    names: Sequence[str],
    others: Sequence[Constraint],
) -> list[Constraint]:
    """Constraints that do what the limit does, given the others."""
    fluxes = dict.fromkeys(flux_of[n] for n in limit.terms if flux_of.get(n) in free)
    rest = LinearForm({n: a for n, a in limit.terms.items() if flux_of.get(n) not in fluxes})
    pieces = {flux: _pieces(flux, limit.terms, ranges) for flux in fluxes}
    if sum(len(choices) > 1 for choices in pieces.values()) <= _FEW_TERMS:
        forms = [sum(choice, rest) for choice in product(*pieces.values())]
    elif not all(pieces.values()):
        forms = []
    else:
        from .orthants import Orthants

        search = Orthants(names, others, rest, pieces)
        needed = search.cutting(float(limit.upper)) if isinstance(limit.upper, Fraction) else None
        if needed is None:
            parts = {n: a for n, a in limit.terms.items() if flux_of.get(n) in search.undecided}
            needed = [search.decided + LinearForm(parts)]
        forms = needed
    assert limit.upper is not None
    return [Constraint(f.terms, None, limit.upper - f.constant, limit.label) for f in forms]


def _pieces(flux: str, terms: Mapping[str, Fraction], ranges: Ranges) -> list[LinearForm]:
    """Forms of the net flux, whose largest is the least that its two parts can add to a limit."""
    forward, backward = direction_names(flux)
    ahead, back = (terms.get(part, Fraction(0)) for part in (forward, backward))
    weight, net = ahead + back, LinearForm({flux: Fraction(1)})
    if not weight:
        return [net.affine(ahead)]
    side = int(weight < 0)
    ends = ((ahead, ranges[backward][side]), (-back, ranges[forward][side]))
    pieces = [net.affine(slope, weight * end) for slope, end in ends if isinstance(end, Fraction)]
    if len(pieces) == 2:
        # They cross where both parts are at their ends. The steeper one holds above that.
        crossing, (lower, upper) = ranges[forward][side] - ranges[backward][side], ranges[flux]
        pieces = pieces[::-1] if weight > 0 else pieces
        return pieces[1:] if crossing <= lower else pieces[:1] if crossing >= upper else pieces
    return pieces


def _without_unused_parts(
    names: Sequence[str],
    rows: list[Constraint],
    definitions: list[Constraint],
    flux_of: Mapping[str, str],
) -> tuple[list[str], list[Constraint]]:
    holding = [row for row in rows if not flux_of.keys().isdisjoint(row.terms)]
    staying = dict.fromkeys(flux_of[n] for row in holding for n in row.terms if n in flux_of)
    if staying:
        causes = listing(dict.fromkeys(map(str, holding)), most=3)
        warn_of_split(staying, f"In the model, {causes}")
    gone = {part for part, flux in flux_of.items() if flux not in staying}
    kept = [row for row in definitions if gone.isdisjoint(row.terms)]
    return [name for name in names if name not in gone], [*rows, *kept]
