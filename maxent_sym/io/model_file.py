"""Metabolic models from SBML, JSON, YAML and MAT files.

Gene rules are left out before cobra sees them: we never need them, and reading them takes time that
is exponential in their nesting.
"""

import json
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError, MaxEntError, TooLargeError, listing
from ..tables.text import decode, read_bytes

MOST_MEGABYTES = 500
MOST_REACTIONS = 100_000
BUNDLED = ("textbook", "iJO1366", "salmonella")

_GENE_RULES = re.compile(
    r"<((?:\w+:)?geneProductAssociation)\b[^>]*(?<!/)>.*?</\1>|GENE[ _](?:ASSOCIATION|LIST):[^<]*",
    re.DOTALL,
)


def load_model(path: str | PathLike[str]) -> Any:
    """A `cobra.Model` from SBML, JSON, YAML or MAT, which may be gzipped. It has no gene rules.

    The names textbook, iJO1366 and salmonella stand for the models that come with cobra.
    """
    file = Path(str(files("cobra.data") / f"{path}.xml.gz")) if path in BUNDLED else Path(path)
    content = read_bytes(file, MOST_MEGABYTES)
    if not content.strip():
        raise InputError(f"{file} is empty. Check that it was saved whole.")
    is_matlab = content.startswith(b"MATLAB")
    text = "" if is_matlab else decode(content).lstrip()
    kind = "MAT" if is_matlab else {"<": "SBML", "{": "JSON"}.get(text[:1], "YAML")
    try:
        with _quiet_cobra():
            if is_matlab:
                from .matlab import read_matlab

                model = read_matlab(file, content, MOST_MEGABYTES, _require_size)
            else:
                model = {"SBML": _read_sbml, "JSON": _read_json, "YAML": _read_yaml}[kind](text)
    except MaxEntError as error:
        raise type(error)(f"{file}: {error}") from None
    except Exception as error:  # The readers have no common error for a damaged file.
        cause = str(error.__cause__ or error).strip().splitlines()[:1]
        raise InputError(
            f"{file} is not a metabolic model in {kind} ({type(error).__name__}: "
            f"{''.join(cause)[:200]}). "
            "Give SBML, or JSON, YAML or MAT as cobra writes them."
        ) from None
    if not model.reactions:
        raise InputError(f"{file} has no reactions. Check that it is a metabolic model.")
    return model


def _read_sbml(text: str) -> Any:
    import libsbml
    from cobra.io import read_sbml_model

    if "<!ENTITY" in text or "<sbml" not in text:
        raise InputError("this XML is not plain SBML. Export the model as SBML, without entities.")
    _require_size(text.count("<reaction "))
    text = '<?xml version="1.0" encoding="UTF-8"?>\n' + re.sub(
        r"^<\?xml.*?\?>", "", _GENE_RULES.sub("", text)
    )
    model = read_sbml_model(text)
    if "listOfFluxBounds" in text or text.count("lowerFluxBound") >= text.count("<reaction "):
        return model
    # Without a bound, cobra lets even a reaction that is marked irreversible run backward.
    document, unbounded = libsbml.readSBMLFromString(text), list[str]()
    stated = list(document.getModel().getListOfReactions())
    # cobra puts the exchanges that it adds for boundary species first.
    for written, reaction in zip(stated[::-1], list(model.reactions)[::-1], strict=False):
        law, fbc = written.getKineticLaw(), written.getPlugin("fbc")
        if not ((law and law.getParameter("LOWER_BOUND")) or (fbc and fbc.isSetLowerFluxBound())):
            unbounded.insert(0, reaction.id)
            reaction.lower_bound = reaction.lower_bound if written.getReversible() else 0
    if unbounded:
        warnings.warn(
            f"The file gives no bounds for {listing(unbounded, most=5)}. They get 0 to 1000, or "
            "-1000 to 1000 if reversible.",
            stacklevel=3,
        )
    return model


def _read_json(text: str) -> Any:
    return _from_dict(json.loads(text))


def _read_yaml(text: str) -> Any:
    from ruamel.yaml import YAML

    return _from_dict(YAML(typ="safe").load(text))


def _from_dict(content: Any) -> Any:
    from cobra.io import model_from_dict

    content = dict(content)
    _require_size(len(content["reactions"]))
    reactions = [{**dict(reaction), "gene_reaction_rule": ""} for reaction in content["reactions"]]
    return model_from_dict({**content, "reactions": reactions, "genes": []})


def _require_size(reactions: int) -> None:
    if reactions > MOST_REACTIONS:
        raise TooLargeError(
            f"it has more than {MOST_REACTIONS:,} reactions. Use a smaller network."
        )


@contextmanager
def _quiet_cobra() -> Iterator[None]:
    """cobra logs a line for each old-fashioned detail of a file."""
    logger = logging.getLogger("cobra")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
