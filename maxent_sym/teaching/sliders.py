"""What the sliders of a page move: the exact layer's formulas, for the page to evaluate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from ..errors import InputError, TooLargeError
from .content import Equation, Label
from .figures import label
from .notation import Mean
from .samples import Values, holds, linear_grid, logarithmic_grid
from .subject import Chamber, Subject

_MOST_MARGINALS = 4
_MOST_STOPS = 61


class Slider(NamedTuple):
    """A symbol, the values at which it can stop, and the first of them."""

    label: Label
    stops: Sequence[sp.Expr]
    start: sp.Expr


class Case(NamedTuple):
    """One formula, with the region on which it holds. Vertices list every variable."""

    chamber: int
    formula: Equation
    free: Sequence[sp.Symbol]
    vertices: Sequence[Sequence[sp.Expr]]
    is_open: bool
    slacks: Sequence[sp.Expr]
    exponent: sp.Expr


@dataclass(frozen=True)
class Explorer:
    """Formulas in the sliders' symbols. A marginal is also in `at`, and None if it is too large.

    Attributes:
        readouts: The means of the variables come first. Later ones may use earlier symbols.
        curve: The indices of a slider and of a readout to draw along it.
    """

    sliders: Sequence[Slider]
    assumptions: sp.Basic
    variables: Sequence[Label]
    cases: Sequence[Case]
    readouts: Mapping[Label, sp.Expr]
    at: sp.Symbol
    marginals: Mapping[sp.Symbol, sp.Expr | None]
    curve: tuple[int, int] | None


def build_sliders(subject: Subject) -> Explorer | None:
    """None if there is nothing to move, or nothing to show."""
    start, solution, beta = subject.start, subject.solution, subject.beta
    if start is None or start.values is None or solution.beta.is_infinite:
        return None
    sliders = [_beta_slider(start)] if subject.beta_is_free else []
    parameters = sorted(subject.parameters, key=subject.stated.__contains__)
    sliders += [_slider(subject, symbol, start.values) for symbol in parameters]
    if not sliders:
        return None

    def mean(quantity: sp.Expr) -> sp.Expr:
        general = solution.mean(quantity)
        if beta.is_nonzero or beta == 0 or all(chamber.rays for chamber in subject.chambers):
            return general
        uniform = solution.series(quantity, order=0)  # The general formula is 0/0 there.
        return sp.Piecewise((uniform, sp.Eq(beta, 0)), (general, True), evaluate=False)

    variables = [label(subject, x) for x in subject.variables.values()]
    readouts = {Label(Mean(x.symbol), x.unit): mean(x.symbol) for x in variables}
    means = {x.symbol: Mean(x.symbol) for x in variables}
    objective = Label(Mean(subject.z), subject.meaning(subject.z).unit)
    readouts[objective] = subject.objective.xreplace(means)
    for symbol, (value, unit) in subject.setting.readouts(subject).items():
        readouts[label(subject, symbol, unit)] = value
    at, curve = sp.Dummy(real=True), subject.setting.curve(subject)
    varying = sorted(
        (x for x, value in start.embedding.items() if value.has(*start.free)),
        key=lambda x: x not in start.free,
    )
    return Explorer(
        sliders,
        sp.And(*subject.region.assumptions),
        variables,
        [case for chamber in subject.chambers for case in _cases(chamber)],
        readouts,
        at,
        {x: _marginal(subject, x, at) for x in varying[:_MOST_MARGINALS]},
        curve
        and (
            [slider.label.symbol for slider in sliders].index(curve.along),
            [name.symbol for name in readouts].index(curve.readout),
        ),
    )


def _marginal(subject: Subject, variable: sp.Symbol, at: sp.Symbol) -> sp.Expr | None:
    try:
        return subject.solution.marginal(variable, at)
    except (TooLargeError, InputError):
        return None


def _cases(chamber: Chamber) -> list[Case]:
    subject, formulas = chamber.subject, chamber.subject.formulas
    return [
        Case(
            chamber.number,
            Equation(
                subject.letters["Z"],
                [formulas.integral(piece) if formulas.converges(piece) else sp.oo],
                chamber.condition & formulas.ties(piece),
            ),
            chamber.free,
            formulas.vertices(chamber.cell, subject.region.names),
            bool(chamber.rays),
            chamber.slacks,
            subject.beta * chamber.objective,
        )
        for piece in formulas.pieces(chamber.cell)
    ]


def _beta_slider(start: Chamber) -> Slider:
    subject, size = start.subject, abs(float(start.telling_beta))
    positive = logarithmic_grid(size / 30, size * 100)
    stops = [
        *(-stop for stop in positive[::-2] if subject.setting.beta_is_signed),
        sp.S.Zero,
        *positive,
    ]
    return _allowed(label(subject, subject.beta), stops, start.telling_beta)


def _slider(subject: Subject, symbol: sp.Symbol, values: Values) -> Slider:
    """Past every wall on both sides, with a stop on each."""
    here, walls = values[symbol], subject.walls_along(symbol, values)
    marks = [float(mark) for mark in (here, *walls)]
    assumed = sp.And(*(r for r in subject.region.assumptions if r.has(symbol)))
    is_positive = (
        here > 0
        and min(marks) >= 0
        and (symbol.is_nonnegative or not holds(assumed, {**values, symbol: -here}))
    )
    if is_positive:
        marks = [mark for mark in marks if mark]
        stops = logarithmic_grid(min(marks) / 10, max(marks) * 10)
    else:
        margin = max(max(marks) - min(marks), *map(abs, marks)) or 2
        stops = linear_grid(min(marks) - margin, max(marks) + margin, _MOST_STOPS)
    return _allowed(
        label(subject, symbol), [*stops, *(w for w in walls if w > 0 or not is_positive)], here
    )


def _allowed(name: Label, stops: Sequence[sp.Expr], start: sp.Expr) -> Slider:
    kept = {stop for stop in stops if sp.check_assumptions(stop, name.symbol) is not False}
    return Slider(name, sorted({*kept, start}), start)
