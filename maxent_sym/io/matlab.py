"""COBRA Toolbox structures, with the right-hand sides and constraints that cobra's reader drops."""

import io
import re
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from ..errors import InputError
from ..tables.text import MEGABYTE, require_size

_HEADER_BYTES, _COMPRESSED = 128, 15
_NEEDED = {"S", "lb", "ub", "rxns", "mets"}


def read_matlab(
    path: Path, content: bytes, megabytes: int, require_count: Callable[[int], None]
) -> Any:
    """The one model in a MAT file, as a `cobra.Model`."""
    if content.startswith(b"MATLAB 7.3"):
        raise InputError(
            "MATLAB's v7.3 format cannot be read. Save it again with save(file, 'model', '-v7'), "
            "or export it as SBML."
        )
    require_size(path, _unpacked_size(content, megabytes * MEGABYTE), megabytes)
    variables = loadmat(io.BytesIO(content), simplify_cells=True)
    found = {name: v for name, v in variables.items() if isinstance(v, dict) and set(v) >= _NEEDED}
    if len(found) != 1:
        raise InputError(
            f"it holds {len(found)} structures with S, lb, ub, rxns and mets. Save just one."
        )
    ((name, fields),) = found.items()
    require_count(np.size(fields["rxns"]))
    if np.size(fields.get("evars", ())):
        raise InputError("it has extra variables (evars). Add them to a live cobra model instead.")
    return _model(name, fields)


def _model(name: str, fields: dict[str, Any]) -> Any:
    import cobra

    def texts(key: str, count: int) -> list[str]:
        values = np.atleast_1d(fields.get(key, [""] * count))
        return [value.strip() if isinstance(value, str) else "" for value in values]

    height, width = np.size(fields["mets"]), np.size(fields["rxns"])
    model = cobra.Model(name)
    labels = (texts(key, height) for key in ("mets", "metFormulas", "metNames"))
    metabolites = [
        cobra.Metabolite(key, formula or None, title, compartment=_compartment(key))
        for key, formula, title in zip(*labels, strict=True)
    ]
    model.add_metabolites(metabolites)
    matrix, reactions = sparse.csc_array(fields["S"].reshape(height, width)), []
    bounds = (np.ravel(fields[key]).astype(float).tolist() for key in ("lb", "ub"))
    for j, (key, title, lower, upper) in enumerate(
        zip(texts("rxns", width), texts("rxnNames", width), *bounds, strict=True)
    ):
        reactions.append(cobra.Reaction(key, title, lower_bound=lower, upper_bound=upper))
        span = slice(*matrix.indptr[j : j + 2])
        entries = zip(matrix.indices[span], matrix.data[span], strict=True)
        reactions[-1].add_metabolites({metabolites[i]: float(value) for i, value in entries})
    model.add_reactions(reactions)
    model.objective = {
        r: float(c) for r, c in zip(reactions, _dense(fields.get("c", ())), strict=False) if c
    }
    if fields.get("osenseStr", "min" if fields.get("osense") == 1 else "max") == "min":
        model.objective_direction = "min"

    for metabolite, (lower, upper) in zip(
        metabolites, _sides(fields, "b", "csense", height), strict=True
    ):
        if (lower, upper) != (0, 0):
            metabolite.constraint.lb = None
            metabolite.constraint.ub, metabolite.constraint.lb = upper, lower
    if count := np.size(fields.get("d", ())):
        rows = sparse.csr_array(fields["C"].reshape(count, width))
        for i, (lower, upper) in enumerate(_sides(fields, "d", "dsense", count)):
            row = rows[[i]]
            total = sum(
                float(a) * reactions[j].flux_expression
                for j, a in zip(row.indices, row.data, strict=True)
            )
            model.add_cons_vars(
                model.problem.Constraint(total, lb=lower, ub=upper, name=f"C{i + 1}")
            )
    return model


def _sides(
    fields: dict[str, Any], levels: str, senses: str, count: int
) -> list[tuple[float | None, float | None]]:
    """The bounds of rows that are equal to (E), less than (L) or greater than (G) their levels."""
    values = _dense(fields[levels]).tolist() if np.size(fields.get(levels, ())) else [0.0] * count
    letters = "".join(np.atleast_1d(fields.get(senses, ""))).upper() or "E" * count
    return [
        (None if letter == "L" else value, None if letter == "G" else value)
        for value, letter in zip(values, letters, strict=True)
    ]


def _dense(vector: Any) -> np.ndarray:
    return np.ravel(vector.toarray() if sparse.issparse(vector) else vector).astype(float)


def _compartment(metabolite: str) -> str:
    match = re.search(r"(?:[\[(](\w+)[\])]|_([a-z]\d?))$", metabolite)
    return (match[1] or match[2]) if match else "c"


def _unpacked_size(content: bytes, limit: int) -> int:
    """The size of the file's elements once they are decompressed, counted up to the limit."""
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    position, size = _HEADER_BYTES, 0
    while position + 8 <= len(content) and size <= limit:
        kind, length = struct.unpack_from(f"{order}II", content, position)
        element, position = content[position + 8 : position + 8 + length], position + 8 + length
        size += (
            len(zlib.decompressobj().decompress(element, limit + 1))
            if kind == _COMPRESSED
            else length
        )
    return size
