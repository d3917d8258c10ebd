"""A polytope and a linear objective: what every method starts from."""

from contextlib import suppress
from dataclasses import dataclass, replace

from .builders.cobra_model import CobraReader, is_cobra_model
from .builders.directions import direction_names
from .builders.net_fluxes import in_net_fluxes, warn_of_split
from .errors import InputError, listing
from .linear import LinearForm, to_linear_form
from .polytope import Polytope


@dataclass(frozen=True)
class Problem:
    """The density is exp(beta x objective), so a larger objective is always the better one.

    `minimised` says that `objective` is the negative of what a model set out to minimise.
    """

    polytope: Polytope
    objective: LinearForm
    minimised: bool = False

    def require_numbers(self) -> None:
        """Refuse parameters that have no value."""
        if symbols := {*self.polytope.parameters, *self.objective.parameters}:
            raise InputError(
                f"These symbols have no value: {listing(sorted(map(str, symbols)))}. Give them "
                "one with `subs`, list them among the variables, or use `derive` for formulas."
            )


def to_problem(
    source: object, objective: object = None, *, tilted: bool = True, measured: bool = True
) -> Problem:
    """Read a Polytope or a cobra model, and an objective; a model's own is the default.

    Unless it is `tilted`, a problem needs no objective. Unless it is `measured`, as in FBA, it
    does not matter which fluxes are split.
    """
    if isinstance(source, Polytope):
        if objective is None and tilted:
            raise InputError(
                "A Polytope has no objective of its own: give a variable's name, a dict of "
                "coefficients by name, or a linear expression."
            )
        given = {} if objective is None else objective
        return Problem(source, to_linear_form(given, source.names, "The objective"))
    if not is_cobra_model(source):
        raise InputError(f"Expected a Polytope or a cobra.Model, not {type(source).__name__}.")
    if objective is None and not tilted:
        return _untilted(source)
    problem = read_model(CobraReader(source), objective)
    return _in_net_fluxes(problem) if measured else problem


def read_model(reader: CobraReader, objective: object) -> Problem:
    """A model's problem, with every flux split whose absolute value it uses."""
    if objective is not None:
        return to_problem(Polytope._of(*reader.system()), objective)
    own = reader.objective().affine(-1 if reader.minimises else 1)
    return Problem(Polytope._of(*reader.system()), own, reader.minimises)


def _untilted(model: object) -> Problem:
    """The model's objective is kept if it changes nothing, so that other betas share the work."""
    with suppress(InputError):
        problem = read_model(CobraReader(model), None)
        if not _split_by_objective(problem):
            return _in_net_fluxes(problem)
    return to_problem(model, {})


def _in_net_fluxes(problem: Problem) -> Problem:
    polytope = problem.polytope
    if split := _split_by_objective(problem):
        warn_of_split(split, "The objective")
    return replace(
        problem, polytope=Polytope._of(*in_net_fluxes(polytope.names, polytope._rows, split))
    )


def _split_by_objective(problem: Problem) -> list[str]:
    used = problem.objective.terms.keys()
    return [name for name in problem.polytope.names if not used.isdisjoint(direction_names(name))]
