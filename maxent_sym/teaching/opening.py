"""The first steps: the summary, the constraints, the principle, and the free coordinates."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from ..core.linear import Meaning
from .content import Block, Equation, Fold, Sliders, Step, Table
from .figures import decimal
from .notation import Mean
from .sliders import build_sliders
from .subject import Subject

_SHORT_RESULT = 150


def summary(subject: Subject) -> Step:
    """Every symbol's meaning, and the result."""
    formulas, say, letters = subject.formulas, subject.say, subject.letters
    results = [
        Equation(letters["Z"], [formulas.integral(c.piece)], c.condition & formulas.ties(c.piece))
        for c in subject.chambers
        if formulas.converges(c.piece) and (c.number == 1 or not c.is_wall)
    ]
    is_short = sum(sp.count_ops(result.sides[0]) for result in results) <= _SHORT_RESULT
    blocks: list[Block] = [
        subject.setting.introduction(subject),
        Table.of(["Symbol", "Meaning", "Value", "Unit"], list(_glossary(subject)), prose="Meaning"),
        say(
            r"The density is $<P> = <weight> / <Z>$, with the objective $<z> = <objective>$<at>. "
            "The partition function is",
            weight=sp.exp(subject.multiplier * subject.z),
            objective=sp.together(subject.objective),
            at="" if subject.beta_is_free else say(" and $<beta> = <value>$", value=subject.beta),
        ),
        *(results if is_short else [Fold("The formulas", results)]),
        *subject.setting.result(subject),
        Sliders(partial(build_sliders, subject)),
    ]
    return Step("Summary", blocks)


def _glossary(subject: Subject) -> Iterator[list[object]]:
    def row(symbol: sp.Basic, known: Meaning, role: str) -> list[object]:
        value = decimal(subject.stated[symbol]) if symbol in subject.stated else ""
        return [symbol, known.text or role, value, known.unit]

    for symbol in subject.variables.values():
        yield row(symbol, subject.meaning(symbol), "a variable")
    for symbol, meaning in subject.setting.glossary(subject):
        yield row(symbol, meaning, "")
    for symbol in subject.parameters:
        yield row(symbol, subject.meaning(symbol), "a parameter")
    text, unit, _ = subject.meaning(subject.z)
    yield [subject.z, f"the objective{f': {text}' * bool(text)}", "", unit]
    strength = subject.meaning(subject.multiplier)
    yield row(subject.multiplier, strength, "how strongly a large objective is favoured")
    yield [subject.letters["P"], "the probability density over the region", "", ""]
    yield [
        subject.letters["Z"],
        "the partition function, which makes the total probability 1",
        "",
        "",
    ]
    if subject.own("e").name != "e":
        yield [sp.E, "Euler's number, which is set upright", "", ""]
    yield [Mean(subject.formula(r"\cdot")), "a mean under that density", "", ""]


def statement(subject: Subject) -> Step:
    """The constraints, numbered."""
    region, say, blocks = subject.region, subject.say, list[Block]()
    variables = list(region.variables)
    if region.points:
        blocks.append(say("The variables lie in the convex hull of these points."))
        blocks.append(Table.of(variables, [list(map(sp.S, point)) for point in region.points]))
    if subject.constraints:
        rows = [
            [f"({n})", r, meaning.text, meaning.unit] for n, r, _, meaning in subject.constraints
        ]
        blocks.append(say("The region holds every value of <x> that meets these.", x=variables))
        blocks.append(Table.of(["", "Constraint", "Meaning", "Unit"], rows, prose="Meaning"))
    if region.assumptions:
        blocks.append(say("We assume <relations>.", relations=list(region.assumptions)))
    return Step("The constraints", blocks)


def principle(subject: Subject) -> Step:
    """From the largest entropy to the exponential, by Lagrange's multipliers."""
    say, letters = subject.say, subject.letters

    def equation(left: str, *sides: str) -> Equation:
        return Equation(subject.formula(left), [subject.formula(side) for side in sides])

    weight = sp.exp(subject.multiplier * subject.z)
    blocks: list[Block] = [
        say(
            "The constraints say what is possible, and not what is likely. Suppose that we know "
            r"one thing more, the mean $\langle <z> \rangle$. Many densities have that mean. The "
            "entropy <S> measures how widely a density is spread; with each integral taken over "
            "the region, it is"
        ),
        equation("<S>", r"-\int <P> \ln <P>"),
        say(
            "The density of the largest entropy assumes nothing beyond what we know. To find it, "
            "take a Lagrange multiplier for each condition: <alpha> for a total of 1, and <beta> "
            "for the mean. The Lagrangian <L> is then"
        ),
        equation(
            "<L>",
            r"<S> + <alpha> \left( \int <P> - 1 \right) "
            r"+ <beta> \left( \int <P> <z> - \langle <z> \rangle \right)",
        ),
        say("At the maximum, a small change of <P> at any one point leaves <L> as it is:"),
        equation(r"-\ln <P> - 1 + <alpha> + <beta> <z>", "0"),
        say(
            r"Solve for <P>, and write <Z> for <constant>. The total of 1 fixes that constant:",
            constant=sp.exp(1 - letters["alpha"]),
        ),
        Equation(letters["P"], [weight / letters["Z"]]),
        Equation(letters["Z"], [subject.formula(r"\int <weight>", weight=weight)]),
        say(
            "The entropy is concave, so this is its one maximum. The multiplier <beta> is what a "
            r"higher mean costs in entropy: $d<S> / d\langle <z> \rangle = -<beta>$. At "
            "$<beta> = 0$ the density is uniform, and as <beta> grows it gathers where <z> is "
            "largest. The mean rises with <beta>, so either one fixes the other. What is left is "
            "to find <Z>."
        ),
    ]
    return Step("The maximum-entropy principle", blocks)


def elimination(subject: Subject) -> Iterator[Step]:
    """The other variables and the bounds in the free coordinates, if there are equalities."""
    first, say = subject.chambers[0], subject.say
    if not (dependent := [x for x in first.embedding if x not in first.free]):
        return
    blocks: list[Block] = [say("The equalities, stated or implied, give")]
    blocks += [Equation(x, [first.embedding[x]]) for x in dependent]
    bounds = [
        [f"({row.number})" if row else "", _solved(slack, first.free)]
        for row, slack in first.bounds
        if slack.has(*first.free)
    ]
    if bounds:
        left = "This leaves <free>, over which we integrate. The inequalities become"
        blocks += [say(left, free=first.free), Table.of(["", "Bound"], bounds)]
    yield Step("Eliminate the equalities", blocks)


def _solved(slack: sp.Expr, free: list[sp.Symbol]) -> sp.Rel:
    """For the last coordinate whose slope has a known sign."""
    for x in reversed(free):
        if (slope := sp.factor(slack.diff(x))).is_positive or slope.is_negative:
            end = sp.collect(sp.expand(sp.cancel(x - slack / slope)), free, sp.factor)
            return (sp.Ge if slope.is_positive else sp.Le)(x, end, evaluate=False)
    return sp.Ge(sp.collect(slack, free, sp.factor), 0, evaluate=False)
