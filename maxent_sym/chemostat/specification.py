"""The data of a culture, and the polytope that they give at each xi."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from ..builders.directions import direction_names, split_flux
from ..errors import InputError, listing
from ..linear import Constraint, LinearForm, symbols_in, to_linear_form
from ..polytope import Polytope
from ..problem import Problem
from ..scalars import Scalar, show, to_limit, to_rational, to_scalar

_ZERO = Fraction(0)


class Identity(NamedTuple):
    """A metabolite's other names and its molar mass, for reading measurements."""

    aliases: Sequence[str] = ()
    molar_mass: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Specification:
    """What `Culture` holds, with every number made exact. None stands for no limit."""

    network: Polytope
    synthesis: Any
    uptakes: Mapping[str, Any]
    medium: Mapping[str, Any]
    _: KW_ONLY
    max_uptake: Mapping[str, Any] = field(default_factory=dict)
    enzyme_costs: Mapping[str, Any] = field(default_factory=dict)
    enzyme_budget: Any = None
    inhibition: Mapping[str, Any] = field(default_factory=dict)
    death: Mapping[str, Any] = field(default_factory=dict)
    bleed: Any = 1
    name: str = "culture"
    _identities: Mapping[str, Identity] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.network, Polytope):
            raise InputError("The network must be a Polytope; for a model, use Culture.from_cobra.")
        names = dict.fromkeys(self.network.names)
        uptakes = {
            m: to_linear_form(u, names, f"The uptake of {m}") for m, u in self.uptakes.items()
        }
        budget = _limit(self.enzyme_budget, "The enzyme budget")
        vars(self).update(
            synthesis=to_linear_form(self.synthesis, names, "The synthesis rate"),
            uptakes=uptakes,
            medium=_read(self.medium, uptakes, "feed concentration", _limit),
            max_uptake=_read(self.max_uptake, uptakes, "largest uptake", _limit),
            enzyme_costs=_read(self.enzyme_costs, names, "enzyme cost", to_cost, "reaction"),
            enzyme_budget=budget,
            inhibition=_read(self.inhibition, uptakes, "inhibition constant", _positive),
            death=_read(self.death, uptakes, "death rate", _amount),
            bleed=_positive(self.bleed, "The bleed fraction"),
        )
        self._check()

    @property
    def _finite_metabolites(self) -> list[str]:
        """Those whose feed, and so whose concentration, is finite."""
        return [m for m in self.uptakes if self.medium.get(m, _ZERO) is not None]

    @property
    def _toxic(self) -> list[str]:
        """The metabolites that slow or kill the cells."""
        return list(dict.fromkeys([*self.inhibition, *self.death]))

    def _problem(self, xi: Scalar) -> Problem:
        """The polytope with the uptake bounds min(V, c / xi), and the synthesis rate."""
        base, rows = self._unfed, []
        for metabolite, feed in self.medium.items():
            if feed and xi != 0 and self.uptakes[metabolite].terms:
                rows.append(self._uptake_limit(metabolite, feed / xi, "the supply"))
        whole = Polytope._of(base.names, [*base._rows, *rows], base._assumptions, base._symbols)
        return Problem(whole, self.synthesis)

    def _concentration(self, metabolite: str, xi: Scalar) -> LinearForm:
        """c - xi u, whose mean is the concentration. The feed must be finite."""
        return self.uptakes[metabolite].affine(-xi, self.medium.get(metabolite, _ZERO))

    def _inhibition_factor(self, concentrations: Mapping[str, Any]) -> Any:
        """K(s), of numbers or of formulas."""
        factor: Any = 1
        for metabolite, constant in self.inhibition.items():
            factor = factor / (1 + concentrations[metabolite] / constant)
        return factor

    def _death_rate(self, concentrations: Mapping[str, Any]) -> Any:
        """sigma(s), of numbers or of formulas."""
        return sum(rate * concentrations[metabolite] for metabolite, rate in self.death.items())

    def _require_numbers(self) -> None:
        tables = (self.medium, self.max_uptake, self.inhibition, self.death)
        values = [*(value for table in tables for value in table.values()), self.bleed]
        symbols = {*self._unfed.parameters, *self.synthesis.parameters, *symbols_in(*values)}
        if symbols:
            raise InputError(
                f"The culture has symbols without a value: {listing(sorted(map(str, symbols)))}. "
                "Give numbers for them, or use `derive` for formulas."
            )

    @cached_property
    def _flux_bounds(self) -> dict[str, tuple[Fraction | None, Fraction | None]]:
        """The tightest numeric bounds that the network puts on each variable by itself."""
        bounds: dict[str, list] = {name: [None, None] for name in self.network.names}
        for row in self.network._rows:
            if not _is_bound(row):
                continue
            ((name, factor),) = row.terms.items()
            ends = (row.lower, row.upper) if factor > 0 else (row.upper, row.lower)
            for side, (end, tighter) in enumerate(zip(ends, (max, min), strict=True)):
                if isinstance(end, Fraction):
                    known = bounds[name][side]
                    bounds[name][side] = (
                        end / factor if known is None else tighter(known, end / factor)
                    )
        return {name: (lower, upper) for name, (lower, upper) in bounds.items()}

    @cached_property
    def _enzymes(self) -> tuple[LinearForm, list[str]]:
        """The enzyme cost, and the reversible reactions that it needs split."""
        terms, reversible = {}, []
        for reaction, (forward, backward) in self.enzyme_costs.items():
            lower, upper = self._flux_bounds[reaction]
            if lower is not None and lower >= 0:
                terms[reaction] = forward
            elif upper is not None and upper <= 0:
                terms[reaction] = -backward
            elif forward or backward:
                terms.update(zip(direction_names(reaction), (forward, backward), strict=True))
                reversible.append(reaction)
        return LinearForm({name: cost for name, cost in terms.items() if cost}), reversible

    @cached_property
    def _unfed(self) -> Polytope:
        """Every constraint that does not depend on xi."""
        cost, reversible = self._enzymes
        names, split = dict.fromkeys(self.network.names), set(reversible)

        def moves_to_parts(row: Constraint) -> bool:
            """EP would count a split flux's bounds twice, if its parts did not take them over."""
            is_bound = _is_bound(row) and min(row.terms) in split
            is_rational = not isinstance(row.lower, sp.Expr) and not isinstance(row.upper, sp.Expr)
            return is_bound and is_rational and direction_names(min(row.terms))[0] not in names

        rows = [row for row in self.network._rows if not moves_to_parts(row)]
        for reaction in reversible:
            if direction_names(reaction)[0] not in names:
                names.update(dict.fromkeys(direction_names(reaction)))
                rows += split_flux(reaction, *self._flux_bounds[reaction])
        if cost.terms:
            rows.append(Constraint(cost.terms, None, self.enzyme_budget, "the enzyme budget"))
        for metabolite in self.uptakes:
            if self.medium.get(metabolite, _ZERO) == 0:
                rows.append(self._uptake_limit(metabolite, _ZERO, "the absence from the feed"))
            elif (largest := self.max_uptake.get(metabolite)) is not None:
                rows.append(self._uptake_limit(metabolite, largest, "the largest uptake"))
        symbols = self.network._symbols if not reversible else ()
        return Polytope._of(names, rows, self.network._assumptions, symbols)

    def _uptake_limit(self, metabolite: str, limit: Scalar, cause: str) -> Constraint:
        uptake = self.uptakes[metabolite]
        return Constraint(uptake.terms, None, limit - uptake.constant, f"{cause} of {metabolite}")

    def _check(self) -> None:
        for metabolite, uptake in self.uptakes.items():
            if not all(isinstance(a, Fraction) for a in (*uptake.terms.values(), uptake.constant)):
                raise InputError(f"The uptake of {metabolite} needs rational coefficients.")
        if unlimited := [m for m in self._toxic if self.medium.get(m, _ZERO) is None]:
            raise InputError(
                f"The feed of the toxic {listing(unlimited)} is unlimited. Give a concentration."
            )
        if bool(self.enzyme_costs) != (self.enzyme_budget is not None):
            raise InputError("Enzyme costs and a finite enzyme budget go together; give both.")
        if isinstance(self.bleed, Fraction) and self.bleed > 1:
            raise InputError(f"The bleed fraction is {show(self.bleed)}; give one of at most 1.")


def _is_bound(row: Constraint) -> bool:
    """The balance of a dead end has one term too, but does not make a reaction irreversible."""
    return len(row.terms) == 1 and not (row.is_equality and row.label)


def _read(
    table: Mapping[str, Any],
    known: Collection[str],
    what: str,
    convert: Callable[[Any, str], Any],
    kind: str = "exchanged metabolite",
) -> dict[str, Any]:
    if not hasattr(table, "items"):
        raise InputError(f"Give each {what} in a dict by name, not as {table!r}.")
    for name, _ in table.items():
        if name not in known:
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


def to_cost(value: object, what: str) -> tuple[Fraction, ...]:
    """A forward and a backward cost, from one number or two."""
    pair = value if isinstance(value, tuple | list) else (value, value)
    if len(pair) != 2:
        raise InputError(f"{what} is {value!r}; give one number, or a (forward, backward) pair.")
    return tuple(_not_negative(to_rational(cost, what), what) for cost in pair)
