"""Where a culture keeps its maintenance, and how to change it.

It is the least flux of a reaction, as in cobra models; a constant demand in the balances, as in
the paper's CHO-K1; or a constant in the synthesis rate, as in the toy model.
"""

import re
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from ...core.linear import Constraint, LinearForm
from ...core.specification import Specification
from ...errors import InputError, listing

Setter = Callable[[Specification, Fraction], Specification]
Handle = tuple[Fraction, Setter]
"""A number's present value, and what sets another."""

Drain = Mapping[str, Fraction]
"""By the label of a balance, its coefficient in the hydrolysis of one ATP."""

_USUAL_ID = re.compile(r"(?i)(R_)?(ATPM|NGAM)")


@dataclass(frozen=True)
class Maintenance:
    """The part that is constant, and the part that grows with z, which is found on demand."""

    constant: Handle
    with_growth: Callable[[], Handle]
    reaction: str = ""


def find_maintenance(culture: Specification, reaction: str = "") -> Maintenance:
    """That of a named reaction, or else the only one that the culture has."""
    if reaction:
        return _of_reaction(culture, reaction)
    if culture.synthesis.constant and len(culture.synthesis.terms) == 1:
        return _in_synthesis(culture)
    exchanges = {
        name for form in (culture.synthesis, *culture.uptakes.values()) for name in form.terms
    }
    internal = {n: ends[0] for n, ends in culture.network.bounds.items() if n not in exchanges}
    forced = [name for name, lower in internal.items() if lower and lower > 0]
    usual = [name for name in internal if _USUAL_ID.fullmatch(name)]
    demands = {row.label: row.lower for row in _balances(culture) if row.lower}
    if demands and not forced:
        return _in_balances(culture, demands)
    if not demands and len(candidates := usual or forced) == 1:
        return _of_reaction(culture, candidates[0])
    raise InputError(
        "It is not clear which reaction is the maintenance; those with a least flux are: "
        f'{listing(forced) or "none"}. In `free`, put its id in place of "maintenance".'
    )


def _of_reaction(culture: Specification, reaction: str) -> Maintenance:
    lower, upper = culture.network.bounds[reaction]
    if lower is None or lower < 0:
        raise InputError(f"{reaction} can run backward, so it is no maintenance. Bound it at 0.")

    def put(changed: Specification, value: Fraction) -> Specification:
        top = None if upper is None else value if upper == lower else max(upper, value)
        return _with_bound(changed, reaction, value, top)

    drain = {row.label: row.terms[reaction] for row in _balances(culture) if reaction in row.terms}
    return Maintenance((lower, put), lambda: _in_biomass(culture, drain, reaction), reaction)


def _in_balances(culture: Specification, demands: Drain) -> Maintenance:
    size = max(map(abs, demands.values()))
    drain = {label: -demand / size for label, demand in demands.items()}

    def put(changed: Specification, value: Fraction) -> Specification:
        rows = [
            replace(row, lower=-drain[row.label] * value, upper=-drain[row.label] * value)
            if row.label in drain
            else row
            for row in changed.network.rows
        ]
        return _with_rows(changed, rows)

    return Maintenance((size, put), lambda: _in_biomass(culture, drain, ""))


def _in_synthesis(culture: Specification) -> Maintenance:
    """z = (v - e) / y, perhaps with the floor v >= e."""
    ((flux, slope),) = culture.synthesis.terms.items()
    start = -culture.synthesis.constant / slope
    has_floor = culture.network.bounds.get(flux, (None,))[0] == start

    def put(changed: Specification, value: Fraction) -> Specification:
        terms = changed.synthesis.terms
        if has_floor:
            changed = _with_bound(changed, flux, value, culture.network.bounds[flux][1])
        return replace(changed, synthesis=LinearForm(terms, -value * terms[flux]))

    def put_demand(changed: Specification, value: Fraction) -> Specification:
        if not value:
            raise InputError("A growth_maintenance of 0 would make growth infinite.")
        factor = 1 / (value * changed.synthesis.terms[flux])
        return replace(changed, synthesis=changed.synthesis.affine(factor))

    return Maintenance((start, put), lambda: (1 / slope, put_demand))


def _in_biomass(culture: Specification, drain: Drain, own: str) -> Handle:
    """The hydrolysis within the biomass reaction: z's own, or else the one that has most."""
    rows = [row for row in _balances(culture) if row.label in drain]
    shares = {
        name: [row.terms.get(name, 0) / drain[row.label] for row in rows]
        for name in dict.fromkeys(name for row in rows for name in row.terms if name != own)
    }
    # Biomass also takes ATP and water as parts, and the median leaves those out.
    amounts = {n: statistics.median(each) for n, each in shares.items() if min(each) > 0}
    direct = [n for n in culture.synthesis.terms if any(shares.get(n, ()))]
    if not direct and not amounts:
        raise InputError(
            "No biomass reaction spends what the maintenance spends, so there is no "
            "growth_maintenance to free. Leave it out, or add that cost to the model."
        )
    biomass = direct[0] if direct else max(amounts, key=amounts.__getitem__)
    start = max(statistics.median(shares[biomass]), Fraction(0))

    def put(changed: Specification, value: Fraction) -> Specification:
        def shifted(row: Constraint) -> Constraint:
            extra = LinearForm({biomass: (value - start) * drain[row.label]})
            return replace(row, terms=(LinearForm(row.terms) + extra).terms)

        rows = [shifted(row) if row.label in drain else row for row in changed.network.rows]
        return _with_rows(changed, rows)

    return start, put


def _balances(culture: Specification) -> list[Constraint]:
    rows = culture.network.rows
    return [row for row in rows if row.is_equality and row.label.startswith("the balance of")]


def _with_bound(
    culture: Specification, flux: str, lower: Fraction, upper: Fraction | None
) -> Specification:
    """In place of the bounds that the flux has."""
    rows = [row for row in culture.network.rows if not (row.is_bound and flux in row.terms)]
    return _with_rows(culture, [*rows, Constraint.bound(flux, lower, upper)])


def _with_rows(culture: Specification, rows: list[Constraint]) -> Specification:
    return replace(culture, network=replace(culture.network, rows=tuple(rows)))
