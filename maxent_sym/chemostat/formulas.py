"""A small culture's steady states as formulas."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from ..analytic.geometry.budget import DEFAULT_MAX_WORK
from ..core.linear import LinearForm
from ..core.scalars import Number, to_sympy
from ..core.specification import Specification
from ..core.symbols import name_of, symbols_in
from ..errors import InputError
from ..formulas.solution import Solution, steps_of
from .steady.reactor import to_beta

if TYPE_CHECKING:
    from ..teaching.derivation import Steps

XI = sp.Symbol("xi", nonnegative=True)

_MOST_CHAMBERS = 6


@dataclass(frozen=True, eq=False, repr=False)
class CultureFormulas:
    """Sympy expressions in `xi` and `beta`, Piecewise over the chambers.

    Where K is not constant they are in `beta_prime`, and `beta` is the formula beta_prime / K.

    Attributes:
        solution: The fluxes' own formulas, with `evaluate` and `lambdify` for any mean.
    """

    solution: Solution
    _culture: Specification
    _at: float | None
    _near: Mapping[Any, Number] | None

    @property
    def xi(self) -> sp.Symbol:
        """The symbol for X / D."""
        return XI

    @property
    def beta_prime(self) -> sp.Symbol:
        """The symbol for the tilt on z. Without inhibition it is `beta` itself."""
        return self.solution.beta

    @cached_property
    def beta(self) -> sp.Expr:
        """The strength of selection."""
        return self.beta_prime / self._factor

    @cached_property
    def synthesis_rate(self) -> sp.Expr:
        """The mean of z."""
        return self._mean(self._culture.synthesis)

    @cached_property
    def concentrations(self) -> Mapping[str, sp.Expr]:
        """s, by metabolite. Those with an unlimited feed are left out."""
        culture = self._culture
        return {m: self._mean(culture.concentration(m, XI)) for m in culture.finite_metabolites}

    @cached_property
    def dilution_rate(self) -> sp.Expr:
        """D."""
        return self._per_bleed(1)

    @cached_property
    def cell_density(self) -> sp.Expr:
        """X."""
        return self._per_bleed(XI)

    @cached_property
    def steps(self) -> "Steps":
        """The derivation of the fluxes, followed by the reactor's balance."""
        from ..teaching.reactor import ReactorSetting

        culture, values = with_letters(self._culture)
        if not values:
            return steps_of(self.solution, ReactorSetting(culture, XI))
        near = None if self._near is None else {**self._near, **values}
        solution = derive_culture(culture, None, near=near).solution
        if len(solution.chambers) > _MOST_CHAMBERS:
            culture = _beside_values(culture, solution, values)
            solution = derive_culture(culture, None).solution
        shown = steps_of(solution, ReactorSetting(culture, XI))
        # What the steps evaluate to is this culture's own Z.
        steps = (
            replace(
                step,
                condition=step.condition.xreplace(values),
                summands=[summand.xreplace(values) for summand in step.summands],
            )
            for step in shown
        )
        return replace(shown, steps=tuple(steps))

    def __repr__(self) -> str:
        symbols = ", ".join(map(str, (self.beta_prime, *self.solution.parameters)))
        return f"<Formulas for the culture {self._culture.name} in {symbols}>"

    @cached_property
    def _factor(self) -> sp.Expr:
        return self._culture.inhibition_factor(
            self.concentrations if self._culture.inhibition else {}
        )

    def _per_bleed(self, scale: sp.Expr | int) -> sp.Expr:
        """The growth rate, over the bleed fraction, times a scale."""
        culture = self._culture
        weight, loss = scale / to_sympy(culture.bleed), culture.loss(XI)
        if not culture.inhibition:
            return self._mean((culture.synthesis + loss).affine(weight))
        return weight * self.synthesis_rate * self._factor + self._mean(loss.affine(weight))

    def _mean(self, form: LinearForm) -> sp.Expr:
        if self._at is None:
            return self.solution.mean(form)
        return self.solution.limit(form) if self._at else self.solution.series(form, order=0)


def derive_culture(
    culture: Specification,
    beta: Number | None,
    max_work: float = DEFAULT_MAX_WORK,
    near: Mapping[Any, Number] | None = None,
) -> CultureFormulas:
    """The formulas in beta, or at 0 or inf."""
    at = None if beta is None else float(to_beta(beta))
    if at not in (None, 0, math.inf):
        raise InputError("Formulas need a special beta only at 0 and inf. Substitute any other.")
    if at and culture.enzyme_costs:
        raise InputError(
            "With an enzyme budget, beta = inf is a least-cost optimum: use steady_state."
        )
    problem = culture.problem(XI)
    region = problem.region
    supplies = (*culture.medium.values(), *culture.max_uptake.values(), culture.enzyme_budget)
    supplies += tuple(cost for pair in culture.enzyme_costs.values() for cost in pair)
    positive = [value > 0 for value in supplies if isinstance(value, sp.Symbol)]
    assumed = [
        *region.assumptions,
        *dict.fromkeys(relation for relation in positive if relation is not sp.true),
    ]
    problem = replace(problem, region=replace(region, assumptions=tuple(assumed)))
    if near is not None:
        # These have no say in the region's shape, so they need no value, and may have one.
        tables = (culture.medium, culture.death, culture.inhibition)
        spare = symbols_in(XI, culture.bleed, *(v for table in tables for v in table.values()))
        spare -= {*problem.region.parameters, *problem.objective.parameters}
        near = {
            key: value for key, value in near.items() if name_of(key) not in map(name_of, spare)
        }
    tilt = sp.Symbol("beta_prime" if culture.inhibition else "beta", real=True)
    return CultureFormulas(Solution(problem, tilt, max_work, near), culture, at, near)


def with_letters(culture: Specification) -> tuple[Specification, dict[sp.Symbol, sp.Expr]]:
    """The culture with letters for the named numbers that no edit has touched, and their values."""
    if not culture.provenance.lettered:
        return culture, {}
    first, lettered = culture.provenance.lettered()
    stated = ((c.network.names, c.network.rows, c.network.meanings) for c in (culture, first))
    if next(stated) != next(stated):
        return culture, {}
    tables = ("synthesis", "medium", "max_uptake", "death")
    kept = {n: getattr(lettered, n) for n in tables if getattr(culture, n) == getattr(first, n)}
    shown = replace(culture, network=lettered.network, **kept)
    meanings, used = dict(lettered.network.meanings), _symbols(shown)
    for symbol in _symbols(lettered) - used:
        meanings.pop(name_of(symbol), None)
    letters = used - _symbols(culture)
    theirs = {*map(name_of, _symbols(culture))}
    ours = {n for n, m in meanings.items() if m != first.network.meanings.get(n)}
    if not theirs.isdisjoint({*ours, *map(name_of, letters)}) or not used >= _symbols(culture):
        return culture, {}
    values = {symbol: to_sympy(meanings[name_of(symbol)].typical) for symbol in letters}
    return replace(shown, network=replace(shown.network, meanings=meanings)), values


def _beside_values(
    culture: Specification, solution: Solution, values: Mapping[sp.Symbol, sp.Expr]
) -> Specification:
    """Assuming that the letters cross no wall among themselves, which leaves fewer chambers."""
    stated = sp.Tuple(*(chamber.condition for chamber in solution.chambers)).atoms(sp.Rel)
    sides = {(r.lhs, r.rhs) for r in stated if r.free_symbols <= values.keys()}
    ordered = (relation(*pair) for pair in sides for relation in (sp.Lt, sp.Gt))
    held = sorted((r for r in ordered if r.xreplace(values) is sp.true), key=sp.default_sort_key)
    network = replace(culture.network, assumptions=(*culture.network.assumptions, *held))
    return replace(culture, network=network)


def _symbols(culture: Specification) -> set[sp.Symbol]:
    tables = (culture.medium, culture.max_uptake, culture.death, culture.inhibition)
    in_tables = symbols_in(culture.bleed, *(v for table in tables for v in table.values()))
    return {*in_tables, *culture.network.parameters, *culture.synthesis.parameters}


def kinks(solution: Solution) -> list[float]:
    """The values of xi at which a culture's region changes shape."""
    relations = (r for chamber in solution.chambers for r in chamber.condition.atoms(sp.Rel))
    return sorted({float(relation.rhs) for relation in relations if relation.lhs == XI})


def dilution_rates(solution: Solution, culture: Specification) -> Callable[..., Any]:
    """D as a vectorised function of beta and xi, where K is constant."""
    form = culture.dilution_form(XI)
    rates = solution.lambdify(form)
    if XI in {*solution.parameters, *form.parameters}:
        return rates
    return lambda beta, xi: rates(beta) * np.ones_like(xi)
