"""Knockouts of genes and reactions, by id or by name."""

import warnings
from collections import Counter
from collections.abc import Collection
from typing import Any

from ...errors import InputError, listing
from ..cultures.naming import Catalogue


def knock_out(model: Any, names: Collection[object]) -> list[str]:
    """Change a `cobra.Model`, and return the reactions that the knockouts close."""
    if not names:
        return []
    if others := [repr(name) for name in names if not isinstance(name, str)]:
        raise InputError(f"The knockouts {listing(others)} are not text. Put each name in quotes.")
    kinds = {"gene": model.genes, "reaction": model.reactions}
    uses = Counter(item.id for items in kinds.values() for item in items)
    targets = {
        item.id if uses[item.id] == 1 else f"{kind}:{item.id}": item
        for kind, items in kinds.items()
        for item in items
    }
    known = Catalogue(
        "gene or reaction" if model.genes else "reaction (the model has no genes)",
        {key: [item.id, item.name and str(item.name)] for key, item in targets.items()},
    )
    closed = set()
    marked = {f"{kind}:{item.id}": item for kind, items in kinds.items() for item in items}
    for target in [marked.get(str(name)) or targets[known.find(name)] for name in names]:
        target.knock_out()
        if not hasattr(target, "reactions"):
            closed.add(target.id)
        elif target.reactions:
            closed.update(reaction.id for reaction in target.reactions if not reaction.functional)
        else:
            warnings.warn(
                f"No rule names the gene {target.id}, so its knockout does nothing.", stacklevel=2
            )
    return sorted(closed)
