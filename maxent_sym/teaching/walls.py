"""The chambers, and each wall between them from the vertex that meets a bound there."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import sympy as sp

from .content import Block, Equation, Fold, Step, Table
from .subject import Chamber, Numbered, Subject

_MOST_UNFOLDED = 6


def walls(subject: Subject) -> Iterator[Step]:
    """The step, if the region has more than one shape."""
    formulas, say, chambers = subject.formulas, subject.say, subject.chambers
    conditions = [*(chamber.condition for chamber in chambers), formulas.empty]
    stated = (r for c in conditions for r in sorted(c.atoms(sp.Rel), key=sp.default_sort_key))
    relations = {_wall_factors(relation): relation for relation in stated}
    if not relations:
        return
    found = [block for relation in relations.values() for block in _wall(subject, relation)]
    rows = [[c.number, c.condition, len(c.vertices), len(c.free)] for c in chambers]
    blocks: list[Block] = [
        say(
            "As the parameters change, some bounds move. The region keeps its shape until one of "
            "them meets a vertex, which is then cut off or set free. Such a place is a wall."
        ),
        *(found if len(relations) <= _MOST_UNFOLDED else [Fold("Each wall", found)]),
        say("The walls enclose the chambers, each with its own vertices and its own formula."),
        Table.of(["Chamber", "Holds for", "Vertices", "Dimension"], rows),
    ]
    if formulas.empty is not sp.false:
        blocks.append(say("The region is empty for <condition>.", condition=formulas.empty))
    yield Step("The walls and the chambers", blocks)


def _wall(subject: Subject, relation: sp.Rel) -> list[Block]:
    sides = relation.reversed.args if relation.lhs.is_number else relation.args
    say, wall = subject.say, sp.Eq(*sides, evaluate=False)
    wanted = _wall_factors(relation)
    beside = [
        c for c in subject.chambers if wanted in map(_wall_factors, c.condition.atoms(sp.Rel))
    ]
    meetings = (m for chamber in beside or subject.chambers for m in _meetings(chamber, wanted))
    # The plainest story is that of a vertex at rest and a bound that moves.
    best = min(meetings, key=lambda m: (m[0].is_wall, sp.count_ops(m[2])), default=None)
    if best is None:
        text = "The wall <wall> comes from the sign of a coefficient or of a determinant."
        return [say(text, wall=wall)]
    chamber, row, vertex, slack = best
    names, place = (sp.Tuple(*v) if len(v) != 1 else v[0] for v in (chamber.free, vertex))
    stated = row.relation if row else sp.Ge(slack, 0, evaluate=False)
    there = (chamber.at(side.xreplace(chamber.embedding), vertex) for side in stated.args)
    return [
        say(
            "The wall <wall> is where <point> of chamber <n> meets <bound><why>. At that point the "
            "bound reads",
            wall=wall,
            point=say("the vertex $<a> = <b>$", a=names, b=place) if vertex else "the one point",
            n=chamber.number,
            bound=f"bound ({row.number})" if row else "a facet",
            why=f": {row.meaning.text}" if row and row.meaning.text else "",
        ),
        Equation(stated.func(*there, evaluate=False)),
    ]


def _meetings(
    chamber: Chamber, wanted: frozenset[sp.Expr]
) -> Iterator[tuple[Chamber, Numbered | None, tuple[sp.Expr, ...], sp.Expr]]:
    for vertex, (row, slack) in product(chamber.vertices, chamber.bounds):
        room = slack.xreplace(dict(zip(chamber.free, vertex, strict=True)))
        if wanted and not room.is_number and wanted <= _factors(room):
            yield chamber, row, vertex, slack


def _wall_factors(relation: sp.Rel) -> frozenset[sp.Expr]:
    return _factors(relation.lhs - relation.rhs)


@lru_cache(maxsize=4096)
def _factors(gap: sp.Expr) -> frozenset[sp.Expr]:
    """Those that can make it zero."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor(gap)))
    return frozenset(
        -base if base.could_extract_minus_sign() else base
        for base, power in powers
        if not (base.is_number or base.is_nonzero or power.is_negative)
    )
