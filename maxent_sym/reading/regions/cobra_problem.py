"""The problem of a live cobra model, in net fluxes wherever that can be had."""

from contextlib import suppress
from dataclasses import replace

from ...core.linear import to_linear_form
from ...core.problem import Problem
from ...core.region import Region
from ...core.splitting.net_fluxes import in_net_fluxes, warn_of_split
from ...core.splitting.parts import direction_names
from ...errors import InputError
from .cobra_model import CobraReader


def cobra_problem(model: object, objective: object, *, tilted: bool, measured: bool) -> Problem:
    """See `to_problem`."""
    if objective is None and not tilted:
        # The model's objective is kept if it changes nothing, so that other betas share the work.
        with suppress(InputError):
            if not _split_by_objective(problem := read_model(CobraReader(model), None)):
                return _in_net_fluxes(problem)
        objective = {}
    problem = read_model(CobraReader(model), objective)
    return _in_net_fluxes(problem) if measured else problem


def read_model(reader: CobraReader, objective: object) -> Problem:
    """A model's problem, with every flux split whose absolute value it uses."""
    if objective is not None:
        region = Region.of(*reader.system())
        return Problem(region, to_linear_form(objective, region.names, "The objective"))
    own = reader.objective().affine(-1 if reader.minimises else 1)
    return Problem(Region.of(*reader.system()), own, reader.minimises)


def _in_net_fluxes(problem: Problem) -> Problem:
    region = problem.region
    if split := _split_by_objective(problem):
        warn_of_split(split, "The objective")
    return replace(problem, region=Region.of(*in_net_fluxes(region.names, region.rows, split)))


def _split_by_objective(problem: Problem) -> list[str]:
    used = problem.objective.terms.keys()
    return [name for name in problem.region.names if not used.isdisjoint(direction_names(name))]
