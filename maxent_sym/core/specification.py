"""The data of a culture, and the polytope that they give at each xi."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from ..errors import InputError, listing
from .linear import Constraint, LinearForm, Meaning, symbols_in
from .problem import Problem
from .region import Region
from .scalars import Scalar, show
from .splitting.net_fluxes import in_net_fluxes
from .splitting.parts import direction_names, link, part_bounds

_ZERO = Fraction(0)

Cost = tuple[Scalar, Scalar]
"""Of a unit of flux forward, and backward."""


class Identity(NamedTuple):
    """A metabolite's other names, molar mass and carbon atoms, for reading measurements.

    `exchanges` has the names of its exchange reactions, each with its flux at a unit of uptake.
    """

    aliases: Sequence[str] = ()
    molar_mass: float | None = None
    exchanges: Mapping[str, Fraction] = {}
    carbons: float | None = None


@dataclass(frozen=True)
class Provenance:
    """What a culture remembers of the model and the tables that it was made from.

    `biomass_carbon` is in mmol/gDW. `lettered` makes the culture as it first was, and the same with
    letters for its named numbers, whose values are the typical ones among its meanings.
    """

    identities: Mapping[str, Identity] = field(default_factory=dict)
    median_costs: Mapping[str, Cost] = field(default_factory=dict)
    biomass_carbon: float | None = None
    lettered: "Callable[[], tuple[Specification, Specification]] | None" = None

    def identity(self, metabolite: str) -> Identity:
        """An empty one if nothing is known."""
        return self.identities.get(metabolite, Identity())


@dataclass(frozen=True, eq=False, repr=False)
class Specification:
    """What a `Culture` holds at one moment, with every number exact. None stands for no limit."""

    network: Region
    synthesis: LinearForm
    uptakes: Mapping[str, LinearForm]
    medium: Mapping[str, Scalar | None]
    max_uptake: Mapping[str, Scalar | None]
    enzyme_costs: Mapping[str, Cost]
    enzyme_budget: Scalar | None
    inhibition: Mapping[str, Scalar]
    death: Mapping[str, Scalar]
    bleed: Scalar
    name: str
    provenance: Provenance

    def __post_init__(self) -> None:
        if unlimited := [m for m in self.toxic if self.medium.get(m, _ZERO) is None]:
            raise InputError(
                f"The feed of the toxic {listing(unlimited)} is unlimited. Give a concentration."
            )
        if bool(self.enzyme_costs) != (self.enzyme_budget is not None):
            raise InputError("Enzyme costs and a finite enzyme budget go together; give both.")
        if self.network.points and self.enzyme_costs:
            raise InputError("An enzyme budget needs a network of constraints, not of vertices.")
        if isinstance(self.bleed, Fraction) and self.bleed > 1:
            raise InputError(f"The bleed fraction is {show(self.bleed)}; give one of at most 1.")

    @property
    def finite_metabolites(self) -> list[str]:
        """Those whose feed, and so whose concentration, is finite."""
        return [m for m in self.uptakes if self.medium.get(m, _ZERO) is not None]

    @property
    def toxic(self) -> list[str]:
        """The metabolites that slow or kill the cells."""
        return list(dict.fromkeys([*self.inhibition, *self.death]))

    @property
    def median_costed(self) -> list[str]:
        """The reactions whose enzyme cost is the median, because none was given."""
        medians = self.provenance.median_costs
        return [name for name, cost in self.enzyme_costs.items() if medians.get(name) == cost]

    @cached_property
    def flux_names(self) -> tuple[str, ...]:
        """The variables that users see: the network's, and not the parts that a budget adds."""
        present = set(self.unfed.names)
        return tuple(name for name in self.network.names if name in present)

    def problem(self, xi: Scalar) -> Problem:
        """The polytope with the uptake bounds min(V, c / xi), and the synthesis rate."""
        base, rows = self.unfed, []
        for metabolite, feed in self.medium.items():
            if feed and xi != 0 and self.uptakes[metabolite].terms:
                rows.append(self._uptake_limit(metabolite, feed / xi, "the supply", is_firm=True))
        return Problem(base.with_rows(*rows), self.synthesis)

    def feed(self, metabolite: str) -> Scalar:
        """c, which must be finite."""
        return self.medium.get(metabolite) or _ZERO

    def concentration(self, metabolite: str, xi: Scalar) -> LinearForm:
        """c - xi u, whose mean is the concentration. The feed must be finite."""
        return self.uptakes[metabolite].affine(-xi, self.feed(metabolite))

    def inhibition_factor(self, concentrations: Mapping[str, Any]) -> Any:
        """K(s), of numbers or of formulas."""
        factor: Any = 1
        for metabolite, constant in self.inhibition.items():
            factor = factor / (1 + concentrations[metabolite] / constant)
        return factor

    def death_rate(self, concentrations: Mapping[str, Any]) -> Any:
        """sigma(s), of numbers or of formulas."""
        return sum(rate * concentrations[metabolite] for metabolite, rate in self.death.items())

    def loss(self, xi: Scalar) -> LinearForm:
        """A form whose mean is -sigma."""
        deaths = (self.concentration(m, xi).affine(-tau) for m, tau in self.death.items())
        return sum(deaths, LinearForm({}))

    def dilution_form(self, xi: Scalar) -> LinearForm:
        """A form whose mean is D, where nothing inhibits growth."""
        return (self.synthesis + self.loss(xi)).affine(1 / self.bleed)

    def require_numbers(self) -> None:
        """Refuse symbols that have no value."""
        tables = (self.medium, self.max_uptake, self.inhibition, self.death)
        values = [*(value for table in tables for value in table.values()), self.bleed]
        symbols = {*self.unfed.parameters, *self.synthesis.parameters, *symbols_in(*values)}
        symbols.update(*(form.parameters for form in self.uptakes.values()))
        if symbols:
            raise InputError(
                f"The culture has symbols without a value: {listing(sorted(map(str, symbols)))}. "
                "Give numbers for them, or use `derive` for formulas."
            )

    @property
    def enzyme_cost(self) -> LinearForm:
        """The sum of cost x |flux|."""
        return self._enzymes[0]

    @cached_property
    def unfed(self) -> Region:
        """Every constraint that does not depend on xi."""
        cost, reversible = self._enzymes
        names = dict.fromkeys(self.network.names)
        unsplit = dict.fromkeys(r for r in reversible if direction_names(r)[0] not in names)

        def moves_to_parts(row: Constraint) -> bool:
            """EP would count a split flux's bounds twice, if its parts did not take them over."""
            is_rational = not isinstance(row.lower, sp.Expr) and not isinstance(row.upper, sp.Expr)
            return row.is_bound and min(row.terms) in unsplit and is_rational

        rows = [row for row in self.network.rows if not moves_to_parts(row)]
        for reaction in unsplit:
            names.update(dict.fromkeys(direction_names(reaction)))
            rows += [link(reaction), *part_bounds(reaction, *self.network.bounds[reaction])]
        if cost.terms:
            label = "the enzyme budget"
            rows.append(
                Constraint(cost.terms, None, self.enzyme_budget, label, meaning=Meaning(label))
            )
        for metabolite in self.uptakes:
            if self.medium.get(metabolite, _ZERO) == 0:
                rows.append(self._uptake_limit(metabolite, _ZERO, "the absence from the feed"))
            elif (largest := self.max_uptake.get(metabolite)) is not None:
                rows.append(self._uptake_limit(metabolite, largest, "the largest uptake"))
        # Whether a model's limit on |flux| is slack depends on the uptakes, so it is settled here.
        used = {name for form in (self.synthesis, *self.uptakes.values()) for name in form.terms}
        keep = {*reversible, *(n for n in names if not used.isdisjoint(direction_names(n)))}
        kept, rows = in_net_fluxes(list(names), rows, keep)
        symbols = self.network.symbols if tuple(kept) == self.network.names else ()
        region = Region.of(kept, rows, self.network.assumptions, symbols, self.network.points)
        return replace(region, meanings=self.network.meanings)

    @cached_property
    def _enzymes(self) -> tuple[LinearForm, list[str]]:
        """The enzyme cost, and the reversible reactions that it needs split."""
        terms, reversible = {}, []
        for reaction, (forward, backward) in self.enzyme_costs.items():
            lower, upper = self.network.bounds[reaction]
            if lower is not None and lower >= 0:
                terms[reaction] = forward
            elif upper is not None and upper <= 0:
                terms[reaction] = -backward
            elif forward or backward:
                terms.update(zip(direction_names(reaction), (forward, backward), strict=True))
                reversible.append(reaction)
        return LinearForm({name: cost for name, cost in terms.items() if cost}), reversible

    def _uptake_limit(
        self, metabolite: str, limit: Scalar, cause: str, *, is_firm: bool = False
    ) -> Constraint:
        uptake, label = self.uptakes[metabolite], f"{cause} of {metabolite}"
        meaning = Meaning(label, "mmol/gDW/h")
        return Constraint(uptake.terms, None, limit - uptake.constant, label, is_firm, meaning)


def specification_of(culture: object) -> Specification:
    """What a `Culture` holds now, edits to its tables included."""
    if isinstance(culture, Specification):
        return culture
    if (current := getattr(culture, "_specification", None)) is None:
        raise InputError(f"Expected a Culture, not {type(culture).__name__}.")
    return current()
