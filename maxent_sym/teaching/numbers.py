"""The last step of the algebra: the parameters that have values give up their letters."""

from collections.abc import Iterator

import sympy as sp

from ..analytic.conditions.logic import Logic
from ..analytic.conditions.where import Where, both, worded
from ..core.scalars import to_scalar
from ..errors import InputError
from .content import Block, Equation, Step
from .figures import settings
from .subject import Subject


def _why_unusable(subject: Subject) -> str:
    """The formulas hold only where the assumptions do, and the problem is defined."""
    values, region = subject.stated, subject.region
    for symbol, value in values.items():
        if sp.check_assumptions(value, symbol) is False:
            return f"{symbol} = {value} breaks the symbol's own assumptions."
    try:
        region.subs({s: value for s, value in values.items() if s in region.parameters})
        to_scalar(subject.objective.xreplace(values), "The objective")
    except InputError as error:
        return str(error)
    return ""


def with_numbers(subject: Subject) -> Iterator[Step]:
    """The step, if any parameter has a value."""
    formulas, say, values = subject.formulas, subject.say, subject.stated
    if not values:
        return
    if doubt := _why_unusable(subject):
        yield Step("Put the numbers in", [say("The values cannot be put in: <why>", why=doubt)])
        return
    logic = Logic([r.xreplace(values) for r in subject.region.assumptions], formulas.work)

    def at_values(where: Where) -> Where:
        return both(*(logic.where(gap.xreplace(values), signs) for gap, signs in where.items()))

    blocks: list[Block] = [say("Now put in <values>.", values=settings(values))]
    unused = []
    for chamber in subject.chambers:
        own = formulas.where(chamber.cell)
        cases = [
            (p, at_values(both(own, formulas.within(p)))) for p in formulas.pieces(chamber.cell)
        ]
        if not (cases := [(piece, where) for piece, where in cases if logic.allows(where)]):
            unused.append(chamber.number)
        elif len(subject.chambers) > 1:
            blocks.append(say("Chamber <n> gives", n=chamber.number))
        for piece, where in cases:
            z = formulas.integral(piece) if formulas.converges(piece) else sp.oo
            sides = dict.fromkeys([z, z.xreplace(values)])
            blocks.append(Equation(subject.letters["Z"], [*sides], worded(logic.shortest(where))))
    if unused:
        text = "Chambers <n> do" if unused[1:] else "Chamber <n> does"
        blocks.append(say(f"{text} not occur at these values.", n=unused))
    yield Step("Put the numbers in", blocks)
