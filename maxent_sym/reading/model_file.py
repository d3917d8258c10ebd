"""Metabolic models from SBML, JSON, YAML and MAT files."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError, MaxEntError
from .text import decode, read_bytes

MOST_MEGABYTES = 500
BUNDLED = ("textbook", "iJO1366", "salmonella")
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def load_model(path: str | PathLike[str]) -> Any:
    """A `cobra.Model` from SBML, JSON, YAML or MAT, which may be gzipped.

    The names textbook, iJO1366 and salmonella stand for the models that come with cobra.
    """
    file = Path(str(files("cobra.data") / f"{path}.xml.gz")) if path in BUNDLED else Path(path)
    content = read_bytes(file, MOST_MEGABYTES)
    if not content.strip():
        raise InputError(f"{file} is empty. Check that it was saved whole.")
    if content.startswith(_ARCHIVES):
        is_zip = content.startswith(b"PK") and not re.search(rb"xl/workbook|spreadsheet", content)
        raise InputError(
            f"{file} is a zip archive. Unpack the model from it."
            if is_zip
            else f"{file} is a workbook, which is not read as a model. Export the model as SBML or "
            "MAT, with the COBRA Toolbox or RAVEN."
        )
    is_matlab = content.startswith(b"MATLAB")
    text = "" if is_matlab else decode(content).lstrip()
    kind = "MAT" if is_matlab else {"<": "SBML", "{": "JSON"}.get(text[:1], "YAML")
    if kind == "YAML" and not re.search(r"reactions[\"']?\s*:", text):
        raise InputError(
            f"{file} is not a metabolic model in SBML, JSON, YAML or MAT. Export it as one of them."
        )
    try:
        with _quiet_cobra():
            if is_matlab:
                from .models.matlab import read_matlab

                model = read_matlab(file, content, MOST_MEGABYTES)
            else:
                model = _read_text(kind, text)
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


def _read_text(kind: str, text: str) -> Any:
    if kind == "SBML":
        from .models.sbml import read_sbml

        return read_sbml(text)
    from .models.cobra_dict import read_json, read_yaml

    return read_json(text) if kind == "JSON" else read_yaml(text)


@contextmanager
def _quiet_cobra() -> Iterator[None]:
    """cobra logs a line for each old-fashioned detail. The readers check all that matters."""
    logger = logging.getLogger("cobra")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
