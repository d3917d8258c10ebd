"""Culture files: a model, its medium and the reactor's settings, in TOML."""

from os import PathLike
from pathlib import Path
from typing import Any

from ..chemostat.culture import Culture
from ..errors import InputError
from ..polytope import region_of
from ..reading.cultures.ports import find_ports
from ..reading.model_file import BUNDLED, load_model
from ..reading.models.knockouts import knock_out
from ..reading.notation.toml import NUMBER, Schema, checked, read_toml
from .cache import cached_reduction

VERSION = 2

_SCHEMA: Schema = {
    "name": str,
    "model": str,
    "knockouts": list,
    "objective": (str, dict),
    "medium": (str, dict),
    "unlisted": str,
    "max_uptake": dict,
    "maintenance": dict,
    "enzymes": dict,
    "inhibition": dict,
    "death": dict,
    "bleed": NUMBER,
    "reduce": bool,
}
_ENZYMES: Schema = {"costs": (str, dict), "budget": NUMBER}


def load_culture(path: str | PathLike[str]) -> Culture:
    """The culture that a TOML file describes. Paths in it are relative to it."""
    file = Path(path)
    settings: dict[str, Any] = {"name": file.stem} | read_toml(
        file, _SCHEMA, ("model", "medium"), VERSION
    )

    def located(value: Any) -> Any:
        return file.parent / value if isinstance(value, str) else value

    if "enzymes" in settings:
        enzymes = checked(
            settings.pop("enzymes"), _ENZYMES, ("costs", "budget"), f"{file}, [enzymes]"
        )
        settings |= {"enzyme_costs": located(enzymes["costs"]), "enzyme_budget": enzymes["budget"]}
    source, should_reduce = settings.pop("model"), settings.pop("reduce", False)
    model = load_model(source if source in BUNDLED else located(source))
    try:
        closed = knock_out(model, settings.pop("knockouts", ()))
        culture = Culture.from_cobra(model, located(settings.pop("medium")), **settings)
        _require_closed(culture, model, closed)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return cached_reduction(culture) if should_reduce else culture


def _require_closed(culture: Culture, model: Any, closed: list[str]) -> None:
    """A feed and a maintenance replace a reaction's bounds, which would undo its knockout."""
    exchanges = {
        reaction.id: key
        for key, port in find_ports(model).items()
        if key in culture.uptakes
        for reaction in (*port.reactions, *port.gates)
    }
    for key in closed:
        if key in exchanges and culture.medium.get(exchanges[key], 0) != 0:
            raise InputError(
                f"{key} is knocked out, but it exchanges {exchanges[key]}, which is fed. Drop the "
                "knockout, or list that metabolite in the medium with 0."
            )
        if key not in exchanges and any(region_of(culture.network).bounds.get(key, ())):
            raise InputError(f"{key} is knocked out, but has a maintenance. Drop one of the two.")
