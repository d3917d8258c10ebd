"""What stops a model whose objective cannot be positive."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..core.balances import Balance, metabolite_balances
from ..core.linear import Constraint, LinearForm
from ..core.linear_program import TOLERANCE, LinearProgram, Outcome
from ..core.problem import Problem
from ..core.region import Region
from ..errors import ConvergenceError, listing
from .lp.system import Side, System
from .presolve.elimination import eliminate

# cobra allows an imbalance of 1e-7, so one of this much for a unit of growth lets a model grow.
_SLIGHT = 1e-6
# A long step lifts a trace metabolite's gap above the solver's tolerance.
_STEP = Fraction(10**4)
_NOISE = 1e-13
_ZERO = Fraction(0)

_Remedy = dict[str, float]
"""By metabolite, what must be supplied for a unit of growth; or removed, if negative."""


def why_no_growth(problem: Problem) -> str:
    """If the objective's largest value is zero, a sentence on the cause."""
    growth = problem.objective
    if max(growth.terms.values(), default=0) <= 0:
        return ""
    system = System.of(problem.region)
    program = LinearProgram(system.matrix, system.lower, system.upper)
    if not _solves(program, system, growth) or program.value < -TOLERANCE:
        return ""
    point = _point(program, system)
    if program.value <= TOLERANCE:
        remedies = list(_remedies(problem, point))
    elif not (remedies := _overlooked(problem, point)):
        return ""
    if slight := [gaps for gaps in remedies if max(map(abs, gaps.values())) < _SLIGHT]:
        return (
            "The model grows only within a solver's tolerance: for each unit of growth, "
            f"{_described(slight)}. Correct those coefficients, or add a source or a sink."
        )
    if remedies:
        return (
            f"The model cannot grow unless, for each unit of {growth}, {_described(remedies)}. "
            "Above 0 that is a lack, and below an excess. Check the medium and the knockouts, or "
            "add a source or a sink."
        )
    sides = (Side(q, int(np.sign(p))) for q, p in enumerate(program.prices) if abs(p) > TOLERANCE)
    held = (str(system.held_at(s)) for s in sides if s.quantity in system.sources[s.sign])
    return f"The model cannot grow: {growth} is held at 0 by {listing(held, '; ', most=5)}."


def _described(remedies: list[_Remedy]) -> str:
    distinct = {frozenset(gaps): gaps for gaps in remedies}
    return "; or ".join(
        "the balance of " + listing((f"{m} is off by {gap:.2g}" for m, gap in gaps.items()), most=5)
        for names, gaps in distinct.items()
        if not any(others < names for others in distinct)
    )


def _overlooked(problem: Problem, point: dict[str, float]) -> list[_Remedy]:
    """Gaps below even our solver's tolerance, if the exact balances allow no growth."""
    region, growth, gaps = problem.region, problem.objective.without_constant(), {}
    for row in metabolite_balances(region.rows):
        parts = [float(a) * point[name] for name, a in row.terms.items()]
        size = sum(map(abs, parts))
        if row.lower == row.upper == 0 and abs(sum(parts)) > _NOISE * size > _NOISE * TOLERANCE:
            gaps[row.metabolite] = -sum(parts) / growth.at(point)
    if not gaps:
        return []
    equalities = [row for row in region.rows if row.is_equality]
    return [] if eliminate(region.names, equalities).restate(growth.terms) else [gaps]


def _remedies(problem: Problem, point: dict[str, float]) -> Iterator[_Remedy]:
    """The least gaps that let growth start from a point: in metabolites of a single reaction, in
    dead ends, in the biomass's own, and in any. Many would do, and a modeller looks for those."""
    region, growth = problem.region, problem.objective.terms
    rows, gaps = [Constraint(growth, _STEP, _STEP)], dict[str, tuple[Balance, Fraction]]()
    for row in region.rows:
        own = {}
        if isinstance(row, Balance) and row.metabolite and row.terms:
            # In units of its least coefficient, a trace metabolite's gap is as plain as any.
            size = min(abs(a) for a in row.terms.values())
            own = {f"lack in {row}": size, f"excess in {row}": -size}
            gaps |= {name: (row, a) for name, a in own.items()}
        rows.append(replace(_onward_from(point, row), terms={**row.terms, **own}))
    rows += [Constraint.bound(name, _ZERO, None) for name in gaps]
    system = System.of(Region.of([*region.names, *gaps], rows))
    dead_ends = {name for name, (row, _) in gaps.items() if _is_dead_end(row, region)}
    in_biomass = {name for name, (row, _) in gaps.items() if growth.keys() & row.terms}
    orphans = {name for name, (row, _) in gaps.items() if len(row.terms) == 1}
    for allowed in (orphans, dead_ends, in_biomass, gaps.keys()):
        upper = system.upper.copy()
        upper[[j for j, name in enumerate(gaps, len(region.names)) if name not in allowed]] = 0
        program = LinearProgram(system.matrix, system.lower, upper)
        costs = {n: -abs(gaps[n][1]) if len(allowed) == len(gaps) else -1 for n in allowed}
        if allowed and _solves(program, system, LinearForm(costs)):
            step = _point(program, system)
            least = TOLERANCE * max(step[name] for name in gaps)
            used = ((row, a * step[n]) for n, (row, a) in gaps.items() if step[n] > least)
            if remedy := {row.metabolite: amount / _STEP for row, amount in used}:
                yield remedy


def _onward_from(point: dict[str, float], row: Constraint) -> Constraint:
    """The constraint on a direction from the point."""
    parts = [float(a) * point[name] for name, a in row.terms.items()]
    near, value = TOLERANCE * sum(map(abs, parts)), sum(parts)
    lower, upper = (
        _ZERO if end is not None and (row.is_equality or sign * (end - value) <= near) else None
        for sign, end in ((-1, row.lower), (1, row.upper))
    )
    return replace(row, lower=lower, upper=upper)


def _is_dead_end(row: Balance, region: Region) -> bool:
    """Whether the metabolite has just one reaction, or can only be made, or only be used."""
    signs = {
        side * a > 0
        for name, a in row.terms.items()
        for side, end in zip((-1, 1), region.bounds[name], strict=True)
        if end is None or side * end > 0
    }
    return len(signs) < 2 or len(row.terms) == 1


def _solves(program: LinearProgram, system: System, form: LinearForm) -> bool:
    try:
        return program.maximise(system.costs(form)) is Outcome.OPTIMAL
    except ConvergenceError:  # If that matters, the method meets it too, and reports it.
        return False


def _point(program: LinearProgram, system: System) -> dict[str, float]:
    return dict(zip(system.names, system.unscaled(program.point).tolist(), strict=True))
