"""Warnings of results that come from how a cobra model is written, and not from the cell."""

import warnings
from typing import Any

from ..core.problem import Problem
from ..errors import listing


def warn_of_artefacts(problem: Problem, model: Any) -> None:
    """Name what a cobra model owes to its default bounds, or to its solver's tolerance."""
    from ..numeric.lp.imbalance import slight_imbalance
    from ..numeric.presolve.cycles import default_bounded_cycles

    region = problem.region
    if region.parameters or problem.objective.parameters:
        return
    if imbalance := slight_imbalance(problem):
        warnings.warn(imbalance, stacklevel=3)
    boundary = {reaction.id for reaction in model.boundary}.intersection(region.names)
    if cycles := default_bounded_cycles(region, sorted(boundary)):
        warnings.warn(
            f"{listing(cycles, most=100)} form internal cycles that only default bounds of 1000 "
            "or more hold back, so their fluxes are an artefact of those bounds. Bound them, "
            "give the culture an enzyme budget, or take a sample's without_loops().",
            stacklevel=3,
        )
