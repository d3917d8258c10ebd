"""The constants of an SBML model, which assignments and rules may compute from each other."""

import math
from typing import Any

import libsbml

from ...errors import InputError


class Values:
    """Evaluates with libsbml, after checking that everything in a formula is a known constant."""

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
        if formula is None:
            return math.nan
        tree = formula.deepCopy()
        libsbml.SBMLTransforms.replaceFD(tree, self._model.getListOfFunctionDefinitions())
        nodes = [tree]
        for node in nodes:
            nodes += [node.getChild(i) for i in range(node.getNumChildren())]
            if node.getType() in (libsbml.AST_NAME_TIME, libsbml.AST_FUNCTION_DELAY):
                raise InputError(f"{use} depends on time. Make it constant.")
            if node.getType() == libsbml.AST_NAME:
                node.setValue(self.of(node.getName(), use))
        return libsbml.SBMLTransforms.evaluateASTNode(tree)

    def stoichiometry(self, reference: Any, use: str) -> float:
        """The coefficient of a reactant or a product."""
        if reference.isSetStoichiometryMath():
            return self.evaluate(reference.getStoichiometryMath().getMath(), use)
        if reference.isSetId() and self.is_computed(reference.getId()):
            return self.of(reference.getId(), use)
        return reference.getStoichiometry() / reference.getDenominator()

    def _find(self, key: str, use: str) -> float:
        self._pending.add(key)
        if key in self._formulas:
            return self.evaluate(self._formulas[key], use)
        holder = self._holders.get(key)
        if isinstance(holder, libsbml.Compartment):
            return holder.getSize() if holder.isSetSize() else math.nan
        return holder.getValue() if holder is not None and holder.isSetValue() else math.nan
