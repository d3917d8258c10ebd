"""Models that grow only because a solver's tolerance lets a metabolite be slightly unbalanced."""

from dataclasses import replace
from fractions import Fraction

from ...core.linear import Constraint, LinearForm
from ...core.linear_program import TOLERANCE, LinearProgram, Outcome
from ...core.problem import Problem
from ...core.region import Region
from ...errors import listing
from .system import System

# cobra allows an imbalance of 1e-7, so one of this much for a unit of growth lets a model grow.
_SLIGHT = Fraction(1, 10**6)


def slight_imbalance(problem: Problem) -> str:
    """If the objective can be positive only with some balances slightly off, a sentence on them."""
    region, growth = problem.region, problem.objective
    if max(growth.terms.values(), default=0) <= 0:
        return ""
    outcome, value, _ = _maximise(region, growth)
    if outcome is Outcome.UNBOUNDED or (outcome is Outcome.OPTIMAL and abs(value) > TOLERANCE):
        return ""
    # A unit of each gap lets its balance be off by `_SLIGHT`, and costs a unit of growth.
    rows, balance_of = [], dict[str, str]()
    for row in region.rows:
        if row.is_equality and row.label.startswith("the balance of"):
            gaps = {f"excess in {row}": _SLIGHT, f"lack in {row}": -_SLIGHT}
            balance_of |= dict.fromkeys(gaps, row.label)
            row = replace(row, terms={**row.terms, **gaps})
        rows.append(row)
    rows += [Constraint.bound(gap, Fraction(0), None) for gap in balance_of]
    profit = growth + LinearForm(dict.fromkeys(balance_of, Fraction(-1)))
    outcome, _, point = _maximise(Region.of([*region.names, *balance_of], rows), profit)
    if outcome is not Outcome.OPTIMAL or profit.at(point) <= 0:
        return ""
    shares = {gap: point[gap] / growth.at(point) for gap in balance_of}
    culprits = listing(
        (
            f"{balance_of[g]} is off by {s * _SLIGHT:.2g}"
            for g, s in shares.items()
            if s > TOLERANCE
        ),
        most=5,
    )
    return culprits and (
        f"The model grows only within a solver's tolerance: for each unit of growth, {culprits}. "
        "Correct those coefficients, or add a source or a sink."
    )


def _maximise(region: Region, form: LinearForm) -> tuple[Outcome, float, dict[str, float]]:
    """The outcome, the optimum in the solver's units, and where it is in the user's."""
    system = System.of(region)
    program = LinearProgram(system.matrix, system.lower, system.upper)
    if (outcome := program.maximise(system.costs(form))) is not Outcome.OPTIMAL:
        return outcome, 0.0, {}
    point = dict(zip(system.names, system.unscaled(program.point).tolist(), strict=True))
    return outcome, program.value, point
