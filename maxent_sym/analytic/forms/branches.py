"""The branches of a Piecewise, in which the first that holds counts.

Each says only what sets it apart from the later ones, and the last says nothing.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations, groupby

import sympy as sp

from ...core.assumed import ANY, ZERO
from ..conditions.line import Line
from ..conditions.logic import Logic
from ..conditions.where import Where, equalities, joined, worded

Branch = tuple[sp.Expr, sp.Basic]
Groups = Mapping[sp.Expr, Sequence[Where]]

# Each relation takes a question to the solver.
MOST_RELATIONS = 600


# sympy's Fortran printer knows no nan, and would refuse every formula that has an empty region.
type(sp.nan)._fcode = lambda *_: "transfer(-1_8, 0d0)"  # noqa: SLF001  (how printers are extended)


def branches(groups: Groups, otherwise: sp.Expr | None, logic: Logic) -> list[Branch]:
    """From the conditions of each value. Without `otherwise`, the rest is of no account."""
    groups = {value: own for value, own in groups.items() if value != otherwise}
    if axis := logic.line([where for own in groups.values() for where in own]):
        found = list(_chain(groups, otherwise, *axis))
    else:
        found = list(_ladder(groups, otherwise, logic))
    # sympy may have decided a relation from the assumptions of its symbols.
    found = [branch for branch in found if branch[1] is not sp.false] or [(sp.nan, sp.true)]
    last = next((k for k, (_, where) in enumerate(found) if where is sp.true), len(found) - 1)
    return [*found[:last], (found[last][0], sp.true)]


def _chain(groups: Groups, otherwise: sp.Expr | None, line: Line, given: Where) -> Iterator[Branch]:
    """Along the axis, after the single points that interrupt a formula."""
    known = {n: value for value, own in groups.items() for w in own for n in line.places(given, w)}
    values = {n: known.get(n, otherwise) for n in sorted(line.places(given))}
    values = {n: value for n, value in values.items() if value is not None}
    for n in [n for n in values if n % 2 and n - 1 in values]:
        if values[n - 1] == values.get(n + 1) != values[n]:
            yield values.pop(n), sp.Eq(line.symbol, line.walls[n // 2])
    for value, run in groupby(values, values.__getitem__):
        first, *_, last = 2 * list(run)
        relation = sp.Lt if last % 2 == 0 else sp.Eq if first == last else sp.Le
        yield (
            value,
            relation(line.symbol, line.walls[last // 2])
            if last // 2 < len(line.walls)
            else sp.true,
        )


def _ladder(groups: Groups, otherwise: sp.Expr | None, logic: Logic) -> Iterator[Branch]:
    """Walls first, and the value with the longest conditions last."""
    lengths = {value: sum(map(len, own)) for value, own in groups.items()}
    is_affordable = sum(lengths.values()) <= MOST_RELATIONS
    if is_affordable:
        groups = {value: merged(list(own)) for value, own in groups.items()}
        lengths = {value: sum(map(len, own)) for value, own in groups.items()}
    depths = {value: min(len(equalities(w)) for w in own) for value, own in groups.items()}
    last = otherwise
    if last is None:
        last = max(groups, key=lambda v: (-depths[v], lengths[v], v.is_number), default=sp.nan)
    order = sorted((v for v in groups if v != last), key=lambda v: (-depths[v], lengths[v]))
    covered: list[Where] = []
    for k, value in enumerate(order):
        later = [where for v in (*order[k + 1 :], last) for where in groups.get(v, ())]
        own = groups[value]
        trespasses = partial(logic.allows, among=later)
        if otherwise is not None:
            trespasses = partial(logic.allows, outside=[*covered, *own])
        kept: list[Where] = []
        for where in sorted(own, key=lambda where: len(equalities(where))):
            if not is_affordable:
                kept.append(where)
            elif not kept or logic.allows(where, outside=[*covered, *kept]):
                kept.append(_widened(where, trespasses, to_walls=len(own) > 1))
        covered += kept
        yield value, sp.Or(*map(worded, kept))
    yield last, sp.true


def _widened(where: Where, trespasses: Callable[[Where], bool], to_walls: bool) -> Where:
    """Without each relation that can go, the longest first; or else with its wall."""
    for gap in sorted(where, key=sp.default_sort_key, reverse=True):
        if not trespasses(
            trial := {other: signs for other, signs in where.items() if other != gap}
        ):
            where = trial
    for gap, signs in where.items() if to_walls else ():
        if signs | ZERO not in (signs, ANY) and not trespasses(
            trial := {**where, gap: signs | ZERO}
        ):
            where = trial
    return where


def merged(conditions: list[Where]) -> list[Where]:
    """The same union, with those joined that differ in one relation."""
    for (i, first), (j, second) in combinations(enumerate(conditions), 2):
        if (union := joined(first, second)) is not None:
            return merged([union, *(c for k, c in enumerate(conditions) if k not in (i, j))])
    return conditions
