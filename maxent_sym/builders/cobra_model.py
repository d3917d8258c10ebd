"""Constraints and the objective of a live cobra model, which is only read.

A user's own constraints and variables exist only in the model's solver, where every flux is a
forward minus a reverse variable.
"""

import math
import sys
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..errors import InputError, listing
from ..linear import Constraint, LinearForm
from ..scalars import to_limit, to_rational
from .directions import direction_names, split_flux
from .matrices import read_bound


def is_cobra_model(candidate: object) -> bool:
    """Whether this is a `cobra.Model`, without the seconds that importing cobra takes."""
    return "cobra" in sys.modules and isinstance(candidate, sys.modules["cobra"].Model)


class CobraReader:
    """Restates a model over net fluxes. A flux is split only where a constraint needs |flux|."""

    def __init__(self, model: Any) -> None:
        if not is_cobra_model(model):
            raise InputError(f"Expected a cobra.Model, not {type(model).__name__}.")
        model.solver.update()
        self.minimises: bool = model.objective.direction == "min"
        self._model = model
        self._bounds = {r.id: read_bound(r.id, *r.bounds) for r in model.reactions}
        self._flux_of = {r.reverse_id: r.id for r in model.reactions}
        self._split: dict[str, None] = {}
        self._extras = [
            variable
            for variable in model.variables
            if variable.name not in self._bounds and variable.name not in self._flux_of
        ]
        if discrete := [v.name for v in model.variables if v.type != "continuous"]:
            raise InputError(
                f"The model has integer variables ({listing(discrete)}), so its region is not a "
                "polytope. Fix their values and make them continuous, or remove them."
            )

    def objective(self) -> LinearForm:
        """The objective as written, whichever its direction. Read it before `system`."""
        form = self._net_form(self._model.objective, "The objective")
        if not form.terms:
            likely = [
                reaction.id
                for reaction in self._model.reactions
                if any(w in f"{reaction.id} {reaction.name}".lower() for w in ("biomass", "growth"))
            ]
            hint = f"Likely biomass reactions: {listing(likely)}." if likely else ""
            raise InputError(
                f"The model has no objective. Name the reaction that stands for growth. "
                f"{hint or 'No reaction is named like a biomass reaction.'}"
            )
        return form

    def system(self) -> tuple[list[str], list[Constraint]]:
        """Variable names and constraints."""
        rows = [self._row(constraint) for constraint in self._model.constraints]
        rows += self._bounds.values()
        rows += [read_bound(extra.name, extra.lb, extra.ub) for extra in self._extras]
        names = [*self._bounds, *(extra.name for extra in self._extras)]
        for flux in self._split:
            names += direction_names(flux)
            rows += split_flux(flux, self._bounds[flux].lower, self._bounds[flux].upper)
        return names, rows

    def _row(self, constraint: Any) -> Constraint:
        name = constraint.name
        is_balance = self._model.metabolites.has_id(name)
        label = f"the balance of {name}" if is_balance else f"the constraint {name}"
        if is_balance and not self._extras:
            # The stoichiometry says the same as the solver's expression, many times faster.
            metabolite = self._model.metabolites.get_by_id(name)
            pairs = sorted((r.id, r._metabolites[metabolite]) for r in metabolite.reactions)
            form = LinearForm({flux: to_rational(a, label) for flux, a in pairs if a})
        else:
            form = self._net_form(constraint, f"In the model, {label}")
        lower = to_limit(constraint.lb, f"The lower bound of {label}", -math.inf)
        upper = to_limit(constraint.ub, f"The upper bound of {label}", math.inf)
        return Constraint(form.terms, lower, upper, label)

    def _net_form(self, statement: Any, what: str) -> LinearForm:
        if not statement.is_Linear:
            raise InputError(f"{what} is quadratic or otherwise not linear. Make it linear.")
        coefficients, constant = {}, Fraction(0)
        for term, value in statement.expression.expand().as_coefficients_dict().items():
            if term.is_Symbol:
                coefficients[term.name] = to_rational(float(value), what)
            else:
                constant += to_rational(float(term * value), what)
        return LinearForm(self._net_terms(coefficients), constant)

    def _net_terms(self, coefficients: Mapping[str, Fraction]) -> dict[str, Fraction]:
        backward = {self._flux_of[n]: a for n, a in coefficients.items() if n in self._flux_of}
        forward = {n: a for n, a in coefficients.items() if n not in self._flux_of}
        terms = {}
        for name in sorted({*forward, *backward}):
            ahead, back = forward.get(name, Fraction(0)), backward.get(name, Fraction(0))
            bound = self._bounds.get(name)
            if bound is None or ahead == -back or (bound.lower is not None and bound.lower >= 0):
                terms[name] = ahead
            elif bound.upper is not None and bound.upper <= 0:
                terms[name] = -back
            else:
                self._split[name] = None
                terms.update(zip(direction_names(name), (ahead, back), strict=True))
        return {name: value for name, value in terms.items() if value}
