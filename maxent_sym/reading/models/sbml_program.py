"""The bounds, objective and constraints of an SBML model: from fbc 1 to 3, or from kinetic laws."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import libsbml

from ...errors import InputError
from .sbml_values import Values
from .statement import (
    CUSTOMARY_BOUND,
    Coupling,
    Interval,
    Statement,
    caution,
    caution_against_directions,
)

_LOWER, _UPPER = 0, 1
_IN_KINETIC_LAW = ("LOWER_BOUND", "UPPER_BOUND")
_SIDES_OF_OPERATION = {
    "greaterEqual": (_LOWER,),
    "greater": (_LOWER,),
    "lessEqual": (_UPPER,),
    "less": (_UPPER,),
    "equal": (_LOWER, _UPPER),
}


class Program:
    """Reads a libsbml model. `rename` turns a reaction's id in the file into cobra's."""

    def __init__(self, model: Any, values: Values, rename: Callable[[str], str]) -> None:
        self._model, self._values, self._rename = model, values, rename
        self._fbc = model.getPlugin("fbc")
        self._reactions = {r.getId(): r for r in model.getListOfReactions()}

    def statement(self) -> Statement:
        """All but the boundary species."""
        statement = Statement(self._bounds())
        self._add_objective(statement)
        for number in range(self._fbc.getNumUserDefinedConstraints() if self._fbc else 0):
            self._add_constraint(statement, self._fbc.getUserDefinedConstraint(number), number)
        return statement

    def _bounds(self) -> dict[str, Interval]:
        """A bound that is left out is infinite, unless the file has no way of stating any."""
        stated = self._stated_bounds()
        reach = math.inf if any(any(ends) for ends in stated.values()) else CUSTOMARY_BOUND
        bounds, irreversible = {}, []
        for key, (lowers, uppers) in stated.items():
            is_reversible = self._reactions[key].getReversible()
            lower = max(lowers, default=-reach if is_reversible else 0.0)
            bounds[self._rename(key)] = lower, min(uppers, default=reach)
            irreversible += [] if is_reversible else [self._rename(key)]
        caution(
            f"The file gives no bounds for {{}}, on one side or both. A missing one is {reach:g} "
            f"above, and below it is {-reach:g}, or 0 if the reaction is irreversible.",
            (self._rename(key) for key, ends in stated.items() if not all(ends)),
        )
        caution_against_directions(bounds, irreversible)
        return bounds

    def _stated_bounds(self) -> dict[str, tuple[list[float], list[float]]]:
        stated: dict[str, tuple[list[float], list[float]]] = {k: ([], []) for k in self._reactions}
        for bound in self._fbc.getListOfFluxBounds() if self._fbc else ():
            key, sides = bound.getReaction(), _SIDES_OF_OPERATION.get(bound.getOperation())
            if key not in stated or not sides or math.isnan(bound.getValue()):
                raise InputError(
                    f"a fluxBound of {key} lacks a known reaction, operation or value. Correct it."
                )
            for side in sides:
                stated[key][side].append(bound.getValue())
        overruled, parameters = dict[str, None](), set()
        for key, reaction in self._reactions.items():
            fbc = reaction.getPlugin("fbc")
            named = (fbc.getLowerFluxBound(), fbc.getUpperFluxBound()) if fbc else ("", "")
            for ends, parameter, local in zip(stated[key], named, _IN_KINETIC_LAW, strict=True):
                if parameter:
                    ends.append(self._values.of(parameter, f"a bound of {key}"))
                    parameters.add(parameter)
                if (older := _local_value(reaction, local)) is not None and older not in ends:
                    if ends:
                        overruled[self._rename(key)] = None
                    else:
                        ends.append(older)
        caution("The kinetic laws of {} have other bounds than fbc's, which are used.", overruled)
        self._require_one_scale(sorted(parameters))
        return stated

    def _require_one_scale(self, parameters: list[str]) -> None:
        """Bounds per second beside bounds per hour cannot both be taken as they stand."""
        holders = filter(None, map(self._model.getParameter, parameters))
        units = dict.fromkeys(holder.getUnits() for holder in holders)
        definitions = [d for unit in units if (d := self._model.getUnitDefinition(unit))]
        for i, first in enumerate(definitions):
            for second in definitions[:i]:
                is_alike = libsbml.UnitDefinition.areEquivalent(first, second)
                if is_alike and not math.isclose(_size(first), _size(second), rel_tol=1e-3):
                    raise InputError(
                        f"its bounds are in both {second.getId()} and {first.getId()}. Convert "
                        "them to one unit."
                    )

    def _add_objective(self, statement: Statement) -> None:
        terms: dict[str, float] = defaultdict(float)
        if objective := self._active_objective():
            if objective.getType() not in ("maximize", "minimize"):
                raise InputError("its objective has no type. Make it maximize or minimize.")
            statement.minimise = objective.getType() == "minimize"
            for term in objective.getListOfFluxObjectives():
                if _is_quadratic(term) or term.getReaction2():
                    raise InputError(
                        f"its objective is quadratic in {term.getReaction()}. Make it linear."
                    )
                terms[self._rename(term.getReaction())] += term.getCoefficient()
        else:
            for key, reaction in self._reactions.items():
                terms[self._rename(key)] = _local_value(reaction, "OBJECTIVE_COEFFICIENT") or 0
        statement.objective = {key: weight for key, weight in terms.items() if weight}

    def _active_objective(self) -> Any:
        if not self._fbc or not (count := self._fbc.getNumObjectives()):
            return None
        if not (active := self._fbc.getActiveObjectiveId()) and count == 1:
            return self._fbc.getObjective(0)
        if not (objective := self._fbc.getObjective(active)):
            raise InputError("its activeObjective names none of its objectives. Name one.")
        return objective

    def _add_constraint(self, statement: Statement, constraint: Any, number: int) -> None:
        name = constraint.getId() or f"constraint{number + 1}"
        use = f"the constraint {name}"
        lower, upper = (
            self._values.of(key, use) if key else absent
            for key, absent in (
                (constraint.getLowerBound(), -math.inf),
                (constraint.getUpperBound(), math.inf),
            )
        )
        terms: dict[str, float] = defaultdict(float)
        for component in constraint.getListOfUserDefinedConstraintComponents():
            key, weight = component.getVariable(), self._values.of(component.getCoefficient(), use)
            if _is_quadratic(component) or component.getVariable2():
                raise InputError(f"{use} is quadratic in {key}. Make it linear.")
            parameter = self._model.getParameter(key)
            if key in self._reactions:
                terms[self._rename(key)] += weight
            elif parameter and not parameter.getConstant() and not self._values.is_computed(key):
                statement.variables[key] = -math.inf, math.inf
                terms[key] += weight
            else:
                shift = weight * self._values.of(key, use)
                lower, upper = lower - shift, upper - shift
        statement.couplings.append(Coupling(name, terms, (lower, upper)))


def _local_value(reaction: Any, name: str) -> float | None:
    law = reaction.getKineticLaw()
    parameter = law and (law.getParameter(name) or law.getLocalParameter(name))
    if not parameter:
        return None
    if not parameter.isSetValue() or math.isnan(parameter.getValue()):
        raise InputError(f"the {name} of {reaction.getId()} has no value. Give one.")
    return parameter.getValue()


def _is_quadratic(term: Any) -> bool:
    return term.getVariableType() == libsbml.FBC_VARIABLE_TYPE_QUADRATIC


def _size(definition: Any) -> float:
    """A unit, in SI units."""
    return math.prod(
        (unit.getMultiplier() * 10.0 ** unit.getScale()) ** unit.getExponentAsDouble()
        for unit in libsbml.UnitDefinition.convertToSI(definition).getListOfUnits()
    )
