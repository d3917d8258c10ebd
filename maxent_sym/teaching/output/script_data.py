"""Formulas as data for a page's script: a list of operations, each on some before it.

No name of the user's enters the script, and nothing in it is evaluated as code.
"""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from ...analytic.symbolic.at_tie import AtTie
from ..sliders import Explorer
from .drawing import svg_label

_CONSTANT_DIGITS = 700
_OPERATIONS = {
    sp.Add: "add",
    sp.Mul: "multiply",
    sp.exp: "exp",
    sp.Abs: "abs",
    sp.And: "and",
    sp.Or: "or",
    sp.Not: "not",
}


class NoEvaluationError(Exception):
    """A formula holds a function that the script lacks."""


class _Program:
    def __init__(self, inputs: Iterable[sp.Basic]) -> None:
        self.places = {symbol: i for i, symbol in enumerate(inputs)}
        self.operations: list[list[Any]] = [["input", i] for i in self.places.values()]

    def place(self, expression: Any) -> int:
        if (expression := sp.S(expression)) not in self.places:
            self.operations.append(self._operation(expression))
            self.places[expression] = len(self.operations) - 1
        return self.places[expression]

    def _operation(self, node: sp.Basic) -> list[Any]:
        if node in (sp.true, sp.false):
            return ["and" if node else "or"]
        if isinstance(node, AtTie | sp.DiracDelta) or node in (sp.nan, sp.oo, -sp.oo, sp.zoo):
            return ["undefined"]
        if isinstance(node, sp.Piecewise):
            return ["cases", *(self.place(part) for case in node.args for part in case)]
        if isinstance(node, sp.Rel):
            return [node.rel_op, *map(self.place, node.args)]
        if node.is_Pow and node.exp.is_Rational:
            return ["power", self.place(node.base), node.exp.p, node.exp.q]
        if node.func in _OPERATIONS:
            return [_OPERATIONS[node.func], *map(self.place, node.args)]
        if node is sp.E:
            return ["exp", self.place(1)]
        if node.is_number and node.is_real:
            return ["number", _exact(node)]
        raise NoEvaluationError(node)


def script_data(explorer: Explorer) -> dict[str, Any]:
    """The inputs are the sliders, and then the argument of the marginals."""
    program = _Program([*(slider.label.symbol for slider in explorer.sliders), explorer.at])
    place, variables = program.place, [name.symbol for name in explorer.variables]
    for name, formula in explorer.readouts.items():
        program.places[name.symbol] = place(formula)

    def row(linear: sp.Expr, free: Any) -> list[int]:
        constant = linear.xreplace(dict.fromkeys(free, sp.S.Zero))
        return [*(place(linear.diff(x)) for x in free), place(constant)]

    cases = [
        {
            "when": place(case.formula.condition),
            "free": [variables.index(x) for x in case.free],
            "vertices": [list(map(place, vertex)) for vertex in case.vertices],
            "isOpen": case.is_open,
            "slacks": [row(slack, case.free) for slack in case.slacks],
            "exponent": row(case.exponent, case.free),
        }
        for case in explorer.cases
    ]
    curve, readouts = None, list(explorer.readouts)
    if explorer.curve:
        slider, readout = explorer.curve
        labels = explorer.sliders[slider].label, readouts[readout]
        curve = {"slider": slider, "readout": readout, "labels": list(map(svg_label, labels))}
    return {
        "stops": [list(map(_exact, slider.stops)) for slider in explorer.sliders],
        "assumptions": place(explorer.assumptions),
        "labels": list(map(svg_label, explorer.variables)),
        "cases": cases,
        "readouts": [place(name.symbol) for name in readouts],
        "marginals": [
            [variables.index(x), None if density is None else place(density)]
            for x, density in explorer.marginals.items()
        ],
        "curve": curve,
        "operations": program.operations,
    }


def _exact(number: sp.Expr) -> str:
    rational = number if number.is_Rational else sp.Rational(number.evalf(_CONSTANT_DIGITS))
    return f"{rational.p}/{rational.q}"
