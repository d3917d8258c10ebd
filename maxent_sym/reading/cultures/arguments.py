"""A culture's arguments, as users give them, read into exact values."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import sympy as sp

from ...core.balances import with_exchanges
from ...core.linear import to_linear_form
from ...core.region import Region
from ...core.scalars import Scalar, show, to_limit, to_scalar
from ...core.specification import Cost, Provenance, Specification
from ...errors import InputError

_Value = TypeVar("_Value")


def read_specification(
    network: Region, given: Mapping[str, Any], provenance: Provenance
) -> Specification:
    """Check and convert the other arguments of `Culture`, by name."""
    names = dict.fromkeys(network.names)
    uptakes = _table(given["uptakes"], None, "uptake", lambda u, w: to_linear_form(u, names, w))
    return Specification(
        with_exchanges(network, {name for uptake in uptakes.values() for name in uptake.terms}),
        to_linear_form(given["synthesis"], names, "The synthesis rate"),
        uptakes,
        _table(given["medium"], uptakes, "feed concentration", _limit),
        _table(given["max_uptake"], uptakes, "largest uptake", _limit),
        _table(given["enzyme_costs"], names, "enzyme cost", to_cost, "reaction"),
        _limit(given["enzyme_budget"], "The enzyme budget"),
        _table(given["inhibition"], uptakes, "inhibition constant", _positive),
        _table(given["death"], uptakes, "death rate", _amount),
        _positive(given["bleed"], "The bleed fraction"),
        given["name"],
        provenance,
    )


def to_cost(value: object, what: str) -> Cost:
    """A forward and a backward cost, from one number or two."""
    pair = value if isinstance(value, tuple | list) else (value, value)
    if len(pair) != 2:
        raise InputError(f"{what} is {value!r}; give one number, or a (forward, backward) pair.")
    forward, backward = (_amount(cost, what) for cost in pair)
    return forward, backward


def _table(
    table: Mapping[str, Any],
    known: Collection[str] | None,
    what: str,
    convert: Callable[[Any, str], _Value],
    kind: str = "exchanged metabolite",
) -> dict[str, _Value]:
    if not hasattr(table, "items"):
        raise InputError(f"Give each {what} in a dict by name, not as {table!r}.")
    for name, _ in table.items():
        if known is not None and name not in known:
            raise InputError.unknown(kind, name, known)
    return {name: convert(value, f"The {what} of {name}") for name, value in table.items()}


def _not_negative(value: Any, what: str) -> Any:
    if value.is_negative if isinstance(value, sp.Expr) else value is not None and value < 0:
        raise InputError(f"{what} is {show(value)}; give a value of zero or more.")
    return value


def _limit(value: object, what: str) -> Scalar | None:
    return _not_negative(to_limit(value, what, float("inf")), what)


def _amount(value: object, what: str) -> Scalar:
    return _not_negative(to_scalar(value, what), what)


def _positive(value: object, what: str) -> Scalar:
    if (amount := _amount(value, what)) == 0:
        raise InputError(f"{what} is 0; give a value above zero.")
    return amount
