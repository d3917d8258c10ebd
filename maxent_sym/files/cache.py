"""The user's cache, and the reductions kept in it under a hash of their inputs."""

import hashlib
import json
import os
import warnings
from pathlib import Path

from .._version import __version__
from ..chemostat.culture import Culture
from ..chemostat.steady.reduction import find_support
from ..core.atomic import write_atomically
from ..core.specification import Specification, specification_of


def cache_folder() -> Path:
    """`MAXENT_SYM_CACHE`, or else the system's usual place."""
    if chosen := os.environ.get("MAXENT_SYM_CACHE"):
        return Path(chosen).expanduser()
    import pooch

    return Path(pooch.os_cache("maxent_sym"))


def fingerprint(culture: Specification) -> str:
    """A hash of everything that a culture's results depend on."""
    rows = [(sorted(row.terms.items()), row.lower, row.upper) for row in culture.network.rows]
    tables = (
        culture.medium,
        culture.max_uptake,
        culture.enzyme_costs,
        culture.inhibition,
        culture.death,
    )
    content = (
        culture.network.names,
        rows,
        [(name, str(form)) for name, form in [("", culture.synthesis), *culture.uptakes.items()]],
        [sorted(table.items()) for table in tables],
        culture.enzyme_budget,
        culture.bleed,
    )
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()


def cached_reduction(culture: Culture) -> Culture:
    """`culture.reduce()`, computed once. An entry that is damaged is computed again."""
    stated = specification_of(culture)
    path = cache_folder() / "reductions" / f"{fingerprint(stated)[:32]}-{__version__}.json"
    try:
        support = json.loads(path.read_text(encoding="utf-8"))
        return culture.restrict(support["forward"], support["backward"], support["exchanged"])
    except (OSError, ValueError, KeyError, TypeError):
        support = vars(find_support(stated))
    try:
        write_atomically(path, json.dumps(support))
    except OSError as error:
        warnings.warn(
            f"The reduction could not be cached ({error}). "
            "Set MAXENT_SYM_CACHE to a writable folder.",
            stacklevel=2,
        )
    return culture.restrict(**support)
