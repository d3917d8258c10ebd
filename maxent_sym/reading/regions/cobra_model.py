"""Constraints and the objective of a live cobra model, which is only read.

A model means what its solver holds. There every flux is a forward minus a reverse variable, and
users may have edited those variables and the balances, or added their own.
"""

import math
import sys
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

from ...core.balances import Balance
from ...core.linear import Constraint, LinearForm
from ...core.scalars import to_limit, to_rational
from ...core.splitting.parts import direction_names, link
from ...errors import InputError, listing
from .matrices import read_bound

# A copy of a model passes GLPK's numbers through text with 15 digits.
_COPIED = 1e-14
_EXCHANGE_TERM = "SBO:0000627"


def is_cobra_model(candidate: object) -> bool:
    """Whether this is a `cobra.Model`, without the seconds that importing cobra takes."""
    return "cobra" in sys.modules and isinstance(candidate, sys.modules["cobra"].Model)


class CobraReader:
    """Restates a model over net fluxes, and the two parts of each flux whose |flux| it needs.

    The reactions in `reopened` may get other bounds later, so their direction is not relied on.
    """

    def __init__(self, model: Any, reopened: Collection[str] = ()) -> None:
        if not is_cobra_model(model):
            raise InputError(f"Expected a cobra.Model, not {type(model).__name__}.")
        model.solver.update()
        self.minimises: bool = model.objective.direction == "min"
        self._model, self._reopened = model, reopened
        # cobra hashes the name anew each time it is asked.
        self._reverse = {r.id: r.reverse_id for r in model.reactions}
        self._flux_of = {back: flux for flux, back in self._reverse.items()}
        self._stated = {r.id: r.metabolites for r in model.reactions}
        self._exchanges = {r.id for r in model.reactions if _is_exchange(r)}
        self._split: dict[str, None] = {}
        if discrete := [v.name for v in model.variables if v.type != "continuous"]:
            raise InputError(
                f"The model has integer variables ({listing(discrete)}), so its region is not a "
                "polytope. Fix their values and make them continuous, or remove them."
            )
        variables = {variable.name: variable for variable in model.variables}
        if lost := [f for back, f in self._flux_of.items() if not {f, back} <= variables.keys()]:
            raise InputError(
                f"The solver has lost a variable of {listing(lost)}. Remove the reaction itself, "
                "or set its bounds to zero."
            )
        self._parts = {
            r.id: _part_bounds(r, variables.pop(r.id), variables.pop(self._reverse[r.id]))
            for r in model.reactions
        }
        self._extras = [read_bound(name, v.lb, v.ub) for name, v in variables.items()]
        self._names = [*self._parts, *variables]

    def bounds(self, flux: str) -> tuple[Fraction | None, Fraction | None]:
        """The least and the largest net flux that the solver's two variables allow."""
        forward, backward = self._parts[flux]

        def less(left: Any, right: Any) -> Fraction | None:
            return None if left is None or right is None else left - right if right else left

        return less(forward.lower, backward.upper), less(forward.upper, backward.lower)

    def objective(self) -> LinearForm:
        """The objective as written, whichever its direction. Read it before `system`."""
        coefficients, constant = _linear_parts(self._model.objective, "The objective")
        if not (terms := self._net_terms(coefficients, "The objective")):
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
        return LinearForm(terms, constant)

    def system(self) -> tuple[list[str], list[Constraint]]:
        """Variable names and constraints."""
        rows = [self._row(*entry) for entry in _solver_rows(self._model)]
        rows += [Constraint.bound(flux, *self.bounds(flux)) for flux in self._parts]
        rows += self._extras
        names = list(self._names)
        for flux in self._split:
            names += direction_names(flux)
            rows += [link(flux), *self._parts[flux]]
        return names, rows

    def _row(self, constraint: Any, coefficients: dict[str, float], shift: Fraction) -> Constraint:
        name, metabolites = constraint.name, self._model.metabolites
        label = f"the balance of {name}" if name in metabolites else f"the constraint {name}"
        if name in metabolites:
            metabolite = metabolites.get_by_id(name)
            for reaction in metabolite.reactions:
                flux, stated = reaction.id, self._stated[reaction.id][metabolite]
                for key, value in ((flux, stated), (self._reverse[flux], -stated)):
                    if coefficients.get(key, value) != value:
                        coefficients[key] = _as_stated(coefficients[key], value)
        ends = (
            to_limit(constraint.lb, f"The lower bound of {label}", -math.inf),
            to_limit(constraint.ub, f"The upper bound of {label}", math.inf),
        )
        lower, upper = (end if end is None or not shift else end - shift for end in ends)
        terms = self._net_terms(coefficients, label)
        if name not in metabolites:
            return Constraint(terms, lower, upper, label)
        exchanges = tuple(flux for flux in terms if flux in self._exchanges)
        return Balance(terms, lower, upper, label, metabolite=name, exchanges=exchanges)

    def _net_terms(self, coefficients: Mapping[str, float], what: str) -> dict[str, Fraction]:
        backward = {self._flux_of[n]: a for n, a in coefficients.items() if n in self._flux_of}
        forward = {n: a for n, a in coefficients.items() if n not in self._flux_of}
        terms = {}
        for name in sorted({*forward, *backward}):
            ahead, back = forward.get(name, 0.0), backward.get(name, 0.0)
            if name not in self._parts or ahead == -back or self._is_closed(name, 1):
                terms[name] = ahead
            elif self._is_closed(name, 0):
                terms[name] = -back
            else:
                self._split[name] = None
                terms.update(zip(direction_names(name), (ahead, back), strict=True))
        return {name: _rational(value, what) for name, value in terms.items() if value}

    def _is_closed(self, flux: str, direction: int) -> bool:
        part = self._parts[flux][direction]
        return part.lower == part.upper == 0 and flux not in self._reopened


def _rational(value: float, what: str) -> Fraction:
    return _finite(value) if math.isfinite(value) else to_rational(value, what)


@lru_cache(maxsize=1024)
def _finite(value: float) -> Fraction:
    """A network repeats a few numbers thousands of times."""
    return to_rational(value, "A coefficient")


def is_marked_exchange(reaction: Any) -> bool:
    """Whether its id or its SBO term says that a reaction is an exchange."""
    terms = reaction.annotation.get("sbo", "")
    return reaction.id.upper().startswith("EX_") or _EXCHANGE_TERM in terms


def _is_exchange(reaction: Any) -> bool:
    """Sinks and demands count, of one metabolite or several."""
    sides = {a > 0 for a in reaction.metabolites.values()}
    return len(sides) < 2 or is_marked_exchange(reaction)


def _part_bounds(reaction: Any, forward: Any, backward: Any) -> tuple[Constraint, Constraint]:
    def part(name: str, variable: Any, lower: float, upper: float) -> Constraint:
        return read_bound(name, _as_stated(variable.lb, lower), _as_stated(variable.ub, upper))

    (lower, upper), names = reaction.bounds, direction_names(reaction.id)
    return part(names[0], forward, lower, upper), part(names[1], backward, -upper, -lower)


def _as_stated(held: Any, stated: float) -> Any:
    """The solver's number, with the digits that the reaction has if it is the same one."""
    return stated if held and math.isclose(held, stated, rel_tol=_COPIED) else held


def _solver_rows(model: Any) -> Iterator[tuple[Any, dict[str, float], Fraction]]:
    """Each constraint, its coefficients by the solver's variables, and its constant."""
    if "glpk" not in model.problem.__name__:
        for row in model.constraints:
            if getattr(row, "indicator_variable", None) is not None:
                raise InputError(f"The constraint {row.name} has an indicator. Remove it.")
            yield row, *_linear_parts(row, f"In the model, the constraint {row.name}")
        return
    # Asking GLPK is many times faster than having optlang build expressions.
    import swiglpk as glpk

    program = model.solver.problem
    width = glpk.glp_get_num_cols(program)
    names = ["", *(glpk.glp_get_col_name(program, j) for j in range(1, width + 1))]
    columns, values = glpk.intArray(width + 1), glpk.doubleArray(width + 1)
    for i in range(1, glpk.glp_get_num_rows(program) + 1):
        count = glpk.glp_get_mat_row(program, i, columns, values)
        coefficients = {names[columns[k]]: values[k] for k in range(1, count + 1)}
        yield model.constraints[glpk.glp_get_row_name(program, i)], coefficients, Fraction(0)


def _linear_parts(statement: Any, what: str) -> tuple[dict[str, float], Fraction]:
    if not statement.is_Linear:
        raise InputError(f"{what} is quadratic or otherwise not linear. Make it linear.")
    coefficients, constant = {}, Fraction(0)
    for term, value in statement.expression.expand().as_coefficients_dict().items():
        if term.is_Symbol:
            coefficients[term.name] = float(value)
        else:
            constant += to_rational(float(term * value), what)
    return coefficients, constant
