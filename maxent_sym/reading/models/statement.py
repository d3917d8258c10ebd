"""What a model file says of the region and the objective, in terms that every format shares.

cobra's readers drop or default some of this, so each format states it here, and `impose` puts it
into the model's solver.
"""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...errors import InputError, TooLargeError, listing
from ..cultures.ports import BOUNDARY_NOTE

MOST_REACTIONS = 100_000
CUSTOMARY_BOUND = 1000.0

Interval = tuple[float, float]


class Coupling(NamedTuple):
    """A constraint beside the balances, on reactions and extra variables."""

    name: str
    terms: Mapping[str, float]
    interval: Interval


@dataclass
class Statement:
    """Everything is by id. A balance that is not listed is zero."""

    bounds: dict[str, Interval]
    objective: dict[str, float] = field(default_factory=dict)
    minimise: bool = False
    balances: dict[str, Interval] = field(default_factory=dict)
    boundary_species: list[str] = field(default_factory=list)
    variables: dict[str, Interval] = field(default_factory=dict)
    variables_in_balances: dict[str, dict[str, float]] = field(default_factory=dict)
    couplings: list[Coupling] = field(default_factory=list)

    def impose(self, model: Any) -> Any:
        """Make a `cobra.Model` that has the file's stoichiometry mean all the rest."""
        for reaction in model.reactions:
            _require_finite(
                {m.id: a for m, a in reaction.metabolites.items()}, f"the reaction {reaction.id}"
            )
            reaction.bounds = _checked(self.bounds[reaction.id], reaction.id)
        require_unique([*self.bounds, *self.variables], "reactions and extra variables")
        model.add_cons_vars(
            [model.problem.Variable(n, **_ends(ends, n)) for n, ends in self.variables.items()]
        )
        model.solver.update()
        for key, interval in self.balances.items():
            balance, ends = model.constraints[key], _ends(interval, f"the balance of {key}")
            balance.lb = None
            balance.ub, balance.lb = ends["ub"], ends["lb"]
        for key, extras in self.variables_in_balances.items():
            self._set_terms(model, model.constraints[key], extras, f"the balance of {key}")
        for name, terms, interval in self.couplings:
            what = f"the constraint {name}"
            label = _unused("_".join(name.split()), model.constraints)
            row = model.problem.Constraint(0, name=label, **_ends(interval, what))
            model.add_cons_vars(row)
            model.solver.update()
            self._set_terms(model, row, terms, what)
        model.objective = model.problem.Objective(0, direction="min" if self.minimise else "max")
        self._set_terms(model, model.objective, self.objective, "the objective")
        _open(model, self.boundary_species)
        return model

    def _set_terms(self, model: Any, target: Any, terms: Mapping[str, float], what: str) -> None:
        _require_finite(terms, what)
        coefficients = {}
        for name, value in terms.items():
            if name in self.variables:
                coefficients[model.variables[name]] = value
            elif name in self.bounds:
                reaction = model.reactions.get_by_id(name)
                coefficients |= {
                    reaction.forward_variable: value,
                    reaction.reverse_variable: -value,
                }
            else:
                raise InputError(f"{what} names {name}, which is no reaction. Correct the id.")
        target.set_linear_coefficients(coefficients)


def require_unique(ids: Iterable[str], kind: str) -> None:
    """Refuse ids that are missing or repeated; cobra would keep the first and drop the rest."""
    counts = Counter(ids)
    if "" in counts:
        raise InputError(f"one of its {kind} has no id. Give it one.")
    if repeated := [key for key, count in counts.items() if count > 1]:
        raise InputError(f"its {kind} repeat the ids {listing(repeated)}. Rename or remove them.")


def require_count(reactions: int) -> None:
    """Refuse a network past the limit."""
    if reactions > MOST_REACTIONS:
        raise TooLargeError(
            f"it has more than {MOST_REACTIONS:,} reactions. Use a smaller network."
        )


def caution(message: str, ids: Iterable[str], most: int = 5) -> None:
    """Warn of some ids, if there are any. They take the place of {} in the message."""
    if named := listing(ids, most=most):
        warnings.warn(message.format(named), stacklevel=2)


def caution_against_directions(bounds: Mapping[str, Interval], irreversible: Iterable[str]) -> None:
    """Every solver goes by the bounds, whatever the flag of reversibility says."""
    caution(
        "The file marks {} as irreversible, but gives bounds on both sides of zero. The bounds "
        "are used.",
        (key for key in irreversible if bounds[key][0] < 0 < bounds[key][1]),
    )


def _open(model: Any, species: Iterable[str]) -> None:
    """A boundary species has no balance, which is to have an exchange without bounds."""
    from cobra import Reaction

    exchanges = []
    for key in species:
        metabolite, name = model.metabolites.get_by_id(key), _unused(f"EX_{key}", model.reactions)
        metabolite.notes[BOUNDARY_NOTE] = "true"
        exchanges.append(Reaction(name, name, lower_bound=-math.inf, upper_bound=math.inf))
        exchanges[-1].annotation = {"sbo": "SBO:0000627"}
        exchanges[-1].add_metabolites({metabolite: -1})
    model.add_reactions(exchanges)


def _unused(name: str, taken: Any) -> str:
    while name in taken:
        name += "_"
    return name


def _checked(interval: Interval, what: str) -> Interval:
    lower, upper = interval
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        raise InputError(f"the bounds of {what} are {lower} and {upper}. Correct them.")
    return interval


def _ends(interval: Interval, what: str) -> dict[str, float | None]:
    ends = zip(("lb", "ub"), _checked(interval, what), strict=True)
    return {side: None if math.isinf(end) else end for side, end in ends}


def _require_finite(terms: Mapping[str, float], what: str) -> None:
    if bad := [name for name, value in terms.items() if not math.isfinite(value)]:
        raise InputError(f"in {what}, {listing(bad)} has no finite coefficient. Give one.")
