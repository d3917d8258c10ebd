"""Warnings of results that come from how a cobra model is written, and not from the cell."""

import warnings
from typing import Any

from ..core.problem import Problem
from ..core.progress import working
from ..errors import listing


def warn_of_artefacts(problem: Problem, model: Any) -> None:
    """Name what a cobra model owes to its default bounds, and what stops its growth."""
    from ..numeric.no_growth import why_no_growth
    from ..numeric.presolve.cycles import default_bounded_cycles

    region = problem.region
    if region.parameters or problem.objective.parameters:
        return
    boundary = {reaction.id for reaction in model.boundary}.intersection(region.names)
    with working("Checking the model"):
        obstacle, cycles = why_no_growth(problem), default_bounded_cycles(region, sorted(boundary))
    if obstacle:
        warnings.warn(obstacle, stacklevel=3)
    if cycles:
        warnings.warn(
            f"{listing(cycles, most=100)} form internal cycles that only default bounds of 1000 "
            "or more hold back, so their fluxes are an artefact of those bounds. Bound them, "
            "give the culture an enzyme budget, or take a sample's without_loops().",
            stacklevel=3,
        )
