"""The constants of an SBML model, which assignments and rules may compute from each other."""

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

import libsbml
import numpy as np

from ...errors import InputError
from .mathml import CONSTANTS, OPERATORS


class Values:
    """Evaluates formulas of known constants and known operators, and refuses the others."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._formulas = {a.getSymbol(): a.getMath() for a in model.getListOfInitialAssignments()}
        self._changing = {
            assignment.getVariable(): "an event"
            for event in model.getListOfEvents()
            for assignment in event.getListOfEventAssignments()
        }
        for rule in model.getListOfRules():
            if rule.isAssignment():
                self._formulas[rule.getVariable()] = rule.getMath()
            elif rule.isRate():
                self._changing[rule.getVariable()] = "a rate rule"
        holders = (*model.getListOfParameters(), *model.getListOfCompartments())
        self._holders = {holder.getId(): holder for holder in holders}
        self._known: dict[str, float] = {}
        self._pending: set[str] = set()

    def is_computed(self, key: str) -> bool:
        """Whether an assignment, a rule or an event sets this id."""
        return key in self._formulas or key in self._changing

    def of(self, key: str, use: str) -> float:
        """The value of an id. `use` says what it is needed for."""
        if key in self._changing:
            raise InputError(
                f"{use} depends on {key}, which {self._changing[key]} changes. Make it constant."
            )
        if key not in self._known:
            value = math.nan if key in self._pending else self._find(key, use)
            if math.isnan(value):
                raise InputError(f"{use} depends on {key}, which has no constant value. Give one.")
            self._known[key] = value
        return self._known[key]

    def evaluate(self, formula: Any, use: str) -> float:
        """The value of a MathML formula."""
        with np.errstate(all="ignore"):
            return math.nan if formula is None else self._value(formula, {}, use)

    def stoichiometry(self, reference: Any, use: str) -> float:
        """The coefficient of a reactant or a product."""
        if reference.isSetStoichiometryMath():
            return self.evaluate(reference.getStoichiometryMath().getMath(), use)
        if reference.isSetId() and self.is_computed(reference.getId()):
            return self.of(reference.getId(), use)
        return reference.getStoichiometry() / reference.getDenominator()

    def _value(self, node: Any, arguments: Mapping[str, float], use: str) -> float:
        """NaN where MathML defines none. `arguments` are those of the enclosing function."""
        kind, name = node.getType(), node.getName() or node.getOperatorName()
        children = [node.getChild(i) for i in range(node.getNumChildren())]
        if kind == libsbml.AST_REAL_E:
            return float(Decimal(repr(node.getMantissa())).scaleb(node.getExponent()))
        if node.isNumber() or kind in CONSTANTS:
            return CONSTANTS.get(kind, node.getValue())
        if kind == libsbml.AST_NAME:
            return arguments[name] if name in arguments else self.of(name, use)
        if kind in (libsbml.AST_NAME_TIME, libsbml.AST_FUNCTION_DELAY):
            raise InputError(f"{use} depends on time. Make it constant.")
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            return self._piece(children, arguments, use)
        function = self._model.getFunctionDefinition(name) if kind == libsbml.AST_FUNCTION else None
        if kind not in OPERATORS and not (function and function.getBody()):
            raise InputError(f"{use} needs {name}, which we do not evaluate. Give it as a number.")
        operands = [self._value(child, arguments, use) for child in children]
        if any(map(math.isnan, operands)):
            return math.nan
        if not function:
            with suppress(TypeError):
                return float(OPERATORS[kind](*map(np.float64, operands)))
        elif function.getNumArguments() == len(operands):
            given = {function.getArgument(i).getName(): x for i, x in enumerate(operands)}
            return self._value(function.getBody(), given, use)
        raise InputError(f"in {use}, {name} cannot take {len(operands)} operands. Correct it.")

    def _piece(self, children: list[Any], arguments: Mapping[str, float], use: str) -> float:
        """Of values and their conditions in turn, and perhaps a last value for otherwise."""
        holds = [self._value(condition, arguments, use) for condition in children[1::2]]
        chosen = [child for child, truth in zip(children[::2], holds, strict=False) if truth]
        values = {self._value(c, arguments, use) for c in chosen or children[2 * len(holds) :]}
        if len(values) > 1:
            raise InputError(
                f"in {use}, several pieces hold and their values differ. Make the conditions "
                "exclude each other."
            )
        return values.pop() if values and not any(map(math.isnan, holds)) else math.nan

    def _find(self, key: str, use: str) -> float:
        self._pending.add(key)
        if key in self._formulas:
            return self.evaluate(self._formulas[key], use)
        holder = self._holders.get(key)
        if isinstance(holder, libsbml.Compartment):
            return holder.getSize() if holder.isSetSize() else math.nan
        return holder.getValue() if holder is not None and holder.isSetValue() else math.nan
