"""A polytope and a linear objective: what every method starts from."""

from dataclasses import dataclass

from .builders.cobra_model import CobraReader, is_cobra_model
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


def to_problem(source: object, objective: object = None) -> Problem:
    """Read a Polytope or a cobra model, and an objective; a model's own is the default."""
    if isinstance(source, Polytope):
        if objective is None:
            raise InputError(
                "A Polytope has no objective of its own: give a variable's name, a dict of "
                "coefficients by name, or a linear expression."
            )
        return Problem(source, to_linear_form(objective, source.names, "The objective"))
    if not is_cobra_model(source):
        raise InputError(f"Expected a Polytope or a cobra.Model, not {type(source).__name__}.")
    if objective is not None:
        return to_problem(Polytope.from_cobra(source), objective)
    reader = CobraReader(source)
    own = reader.objective()
    sign = -1 if reader.minimises else 1
    return Problem(Polytope._of(*reader.system()), own.affine(sign), reader.minimises)
