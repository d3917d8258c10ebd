"""Culture files: a model, its medium and the reactor's settings, in TOML."""

from os import PathLike
from pathlib import Path
from typing import Any

from ..chemostat.culture import Culture
from ..errors import InputError
from .model_file import BUNDLED, load_model
from .notation.toml import NUMBER, Schema, checked, read_toml
from .storage.cache import cached_reduction

VERSION = 1

_SCHEMA: Schema = {
    "name": str,
    "model": str,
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
        culture = Culture.from_cobra(model, located(settings.pop("medium")), **settings)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return cached_reduction(culture) if should_reduce else culture
