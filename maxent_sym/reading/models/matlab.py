"""The structures of the COBRA Toolbox, RAVEN and GECKO.

The Toolbox's program is `[S E; C D] (v, w) csense/dsense (b, d)`, with fluxes v and extra
variables w. Its older releases stack S and C in one matrix A.
"""

import ast
import io
import math
import re
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import cobra
import numpy as np
from scipy import sparse
from scipy.io import loadmat

from ...errors import InputError, listing
from ..text import MEGABYTE, require_size
from .gene_rules import Token, add_rules, tokens_of
from .statement import (
    CUSTOMARY_BOUND,
    Coupling,
    Interval,
    Statement,
    caution,
    caution_against_directions,
    require_count,
    require_unique,
)

_HEADER_BYTES, _COMPRESSED = 128, 15
_NEEDED = {"S", "lb", "ub", "rxns", "mets"}
_MINIMISES = {"max": False, "min": True}
# The fields of matTFA, whose program has other variables than the reactions.
_OTHER_PROGRAM = ("var_lb", "var_ub", "rhs", "constraintType")


def read_matlab(path: Path, content: bytes, megabytes: int) -> Any:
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
    ((name, content_by_field),) = found.items()
    fields = _Fields(content_by_field)
    require_count(fields.size("rxns"))
    _require_linear(fields)
    reactions, metabolites = fields.texts("rxns"), fields.texts("mets")
    require_unique(reactions, "reactions")
    require_unique(metabolites, "metabolites")
    statement = _statement(fields, reactions, metabolites)
    network = _network(name, fields, reactions, metabolites)
    return statement.impose(add_rules(network, _rules(fields, reactions)))


class _Fields:
    """A structure's fields, checked against the sizes that they must have. Empty means absent."""

    def __init__(self, content: dict[str, Any]) -> None:
        self._content = content

    def size(self, key: str) -> int:
        value = self._content.get(key, ())
        if isinstance(value, str):  # The reader has squeezed a cell of one name.
            return int(bool(value))
        return len(value) if isinstance(value, list) else math.prod(np.shape(value))

    def __contains__(self, key: str) -> bool:
        return self.size(key) > 0

    def texts(self, key: str) -> list[str]:
        values = np.atleast_1d(self._content[key]) if key in self else ()
        return [value.strip() if isinstance(value, str) else "" for value in values]

    def labels(self, key: str, count: int) -> list[str]:
        """Descriptions, which change no result, and so may be missing."""
        return self.texts(key) if len(self.texts(key)) == count else [""] * count

    def numbers(self, key: str) -> np.ndarray:
        value: Any = self._content[key] if key in self else ()
        return np.asarray(value.toarray() if sparse.issparse(value) else value, dtype=float)

    def vector(self, key: str, count: int, default: float | None = 0.0) -> list[float]:
        if key not in self and default is not None:
            if default and count:
                warnings.warn(f"The file has no {key}, so it is {default:g}.", stacklevel=2)
            return [default] * count
        self._require_length(key, self.size(key), count)
        return self.numbers(key).ravel().tolist()

    def matrix(self, key: str, height: int, width: int) -> sparse.csr_array:
        if key not in self:
            return sparse.csr_array((height, width))
        value = self._content[key]
        # The reader has squeezed a dense matrix of one row or one column.
        is_squeezed = np.ndim(value) < 2 and 1 in (height, width)
        if self.size(key) != height * width or not (is_squeezed or value.shape[0] == height):
            raise InputError(
                f"its {key} has the shape {np.shape(value)}, where {height} x {width} belongs. "
                "Correct the structure."
            )
        table = value if sparse.issparse(value) else self.numbers(key).reshape(height, width)
        return sparse.csr_array(table, dtype=float)

    def sides(self, levels: str, senses: str, count: int) -> list[Interval]:
        """The bounds of rows that equal (E), stay below (L) or stay above (G) their levels."""
        if self.size(levels) == 2 * count > 0 and self.numbers(levels).shape[-1] == 2:
            # RAVEN gives a lower and an upper level.
            return [(low, high) for low, high in self.numbers(levels).reshape(count, 2).tolist()]
        letters = "".join(self.texts(senses)).upper() or "E" * count
        self._require_length(senses, len(letters), count)
        if unknown := sorted(set(letters) - set("ELG")):
            raise InputError(f"its {senses} holds {listing(unknown)}. Use E, L or G.")
        return [
            (-math.inf if letter == "L" else level, math.inf if letter == "G" else level)
            for level, letter in zip(self.vector(levels, count), letters, strict=True)
        ]

    @staticmethod
    def _require_length(key: str, length: int, count: int) -> None:
        if length != count:
            raise InputError(
                f"its {key} has {length} entries, where {count} belong. Correct the structure."
            )


def _require_linear(fields: _Fields) -> None:
    if fields.numbers("F").any():
        raise InputError("its objective is quadratic (F). Remove that field.")
    for key in ("vartype", "vartypes", "varType"):
        if set("".join(fields.texts(key)).upper()) - {"C"}:
            raise InputError(f"it has integer variables ({key}). Fix them, and remove that field.")
    if others := [key for key in (*_OTHER_PROGRAM, "int_vars") if key in fields]:
        raise InputError(
            f"its fields {listing(others)} state another program than S does. Remove them, or "
            "restate them as C, d, D and E."
        )


def _network(name: str, fields: _Fields, reaction_ids: list[str], metabolite_ids: list[str]) -> Any:
    height, width = len(metabolite_ids), len(reaction_ids)
    model = cobra.Model(name)
    metabolites = [
        cobra.Metabolite(key, formula or None, title, compartment=compartment)
        for key, formula, title, compartment in zip(
            metabolite_ids,
            fields.labels("metFormulas", height),
            fields.labels("metNames", height),
            _compartments(fields, metabolite_ids),
            strict=True,
        )
    ]
    model.add_metabolites(metabolites)
    columns = _rows(_stoichiometry(fields, height, width)[:height].T.tocsr(), metabolites)
    reactions = list(map(cobra.Reaction, reaction_ids, fields.labels("rxnNames", width)))
    for reaction, column, term in zip(
        reactions, columns, fields.labels("rxnSBOTerms", width), strict=True
    ):
        reaction.add_metabolites(column)
        reaction.annotation = {"sbo": term} if term else {}
    model.add_reactions(reactions)
    genes = fields.texts("genes")
    titles = (fields.labels(key, len(genes)) for key in ("geneNames", "geneShortNames"))
    named = {key: first or second for key, first, second in zip(genes, *titles, strict=True) if key}
    model.genes += [cobra.Gene(key, title) for key, title in named.items()]
    return model


def _rules(fields: _Fields, reactions: list[str]) -> dict[str, list[Token]]:
    """`grRules`, as in cobra; or else `rules`, in which x(i) is the i-th of `genes`."""
    genes = {f"x{i}": key for i, key in enumerate(fields.texts("genes"), 1) if key}

    def numbered(text: str) -> list[Token]:
        tokens = tokens_of(re.sub(r"x\(\s*(\d+)\s*\)", r"x\1", text))
        return [
            t if isinstance(t, str) else ast.Name(genes[t.id]) if t.id in genes else t.id
            for t in tokens
        ]

    def words(tokens: list[Token]) -> set[str]:
        return {getattr(token, "id", str(token)) for token in tokens} - {"(", ")"}

    found: list[dict[str, list[Token]]] = []
    for key in ("grRules", "rules"):
        if any(texts := fields.texts(key)) and len(texts) == len(reactions):
            rules = (numbered(text) if key == "rules" else tokens_of(text) for text in texts)
            found.append(dict(zip(reactions, rules, strict=True)))
        elif any(texts):
            warnings.warn(
                f"The file's {key} has {len(texts)} entries for {len(reactions)} reactions, so "
                "those gene rules cannot be kept.",
                stacklevel=2,
            )
    caution(
        "The file's rules contradict its grRules for {}. The grRules are used.",
        (r for r in reactions if len(found) > 1 and words(found[0][r]) != words(found[1][r])),
    )
    return found[0] if found else {}


def _stoichiometry(fields: _Fields, height: int, width: int) -> sparse.csr_array:
    """S; or A, which is S with coupling constraints under it, and is what the Toolbox solves."""
    balances = fields.matrix("S", height, width)
    if "A" not in fields:
        return balances
    stacked = fields.matrix("A", max(fields.size("A") // width, height), width)
    if differing := sorted(set((stacked[:height] != balances).nonzero()[0])):
        names = fields.texts("mets")
        raise InputError(
            f"its A contradicts its S in the balance of {listing(names[i] for i in differing)}. "
            "Remove A if it is left over, or else make S its first rows."
        )
    return stacked


def _statement(fields: _Fields, reactions: list[str], metabolites: list[str]) -> Statement:
    height, width = len(metabolites), len(reactions)
    bounds = zip(fields.vector("lb", width, None), fields.vector("ub", width, None), strict=True)
    statement = Statement(dict(zip(reactions, bounds, strict=True)), minimise=_minimises(fields))
    if fields.size("rev") == width:
        flags = zip(reactions, fields.vector("rev", width), strict=True)
        caution_against_directions(statement.bounds, (key for key, flag in flags if not flag))

    count = max(fields.size("evars"), fields.size("evarlb"), fields.size("E") // max(height, 1))
    extras = fields.texts("evars") or [f"Variable{j + 1}" for j in range(count)]
    require_unique(extras, "extra variables")
    lower = fields.vector("evarlb", count, -CUSTOMARY_BOUND)
    upper = fields.vector("evarub", count, CUSTOMARY_BOUND)
    statement.variables = dict(zip(extras, zip(lower, upper, strict=True), strict=True))
    in_balances = zip(metabolites, _rows(fields.matrix("E", height, count), extras), strict=True)
    statement.variables_in_balances = {key: terms for key, terms in in_balances if terms}
    weights = [*fields.vector("c", width), *fields.vector("evarc", count)]
    statement.objective = {n: c for n, c in zip([*reactions, *extras], weights, strict=True) if c}

    stacked = _stoichiometry(fields, height, width)
    sides = fields.sides("dxdt" if "dxdt" in fields else "b", "csense", stacked.shape[0])
    statement.balances = {m: s for m, s in zip(metabolites, sides, strict=False) if s != (0, 0)}
    is_open = zip(metabolites, fields.vector("unconstrained", height), strict=True)
    statement.boundary_species = [key for key, flag in is_open if flag]
    below = zip(_rows(stacked[height:], reactions), sides[height:], strict=True)
    statement.couplings = [
        *(Coupling(f"A{i}", *row) for i, row in enumerate(below, height + 1)),
        *_couplings(fields, reactions, extras),
    ]
    return statement


def _couplings(fields: _Fields, reactions: list[str], extras: list[str]) -> list[Coupling]:
    count = fields.size("C") // len(reactions) or fields.size("d")
    if count and "C" not in fields and "D" not in fields:
        raise InputError("it has d, but neither C nor D. Add the matrix, or remove d.")
    if absent := [key for key in ("d", "dsense") if count and key not in fields]:
        warnings.warn(
            f"The file has no {listing(absent)}. By default d is 0, and dsense is E (equal).",
            stacklevel=2,
        )
    blocks = [fields.matrix("C", count, len(reactions)), fields.matrix("D", count, len(extras))]
    rows = _rows(sparse.hstack(blocks, format="csr"), [*reactions, *extras])
    names = [name or f"C{i}" for i, name in enumerate(fields.labels("ctrs", count), 1)]
    return list(map(Coupling, names, rows, fields.sides("d", "dsense", count)))


def _minimises(fields: _Fields) -> bool:
    """`osenseStr` counts before the older `osense`, as in the Toolbox."""
    (number,) = fields.vector("osense", 1)
    word = "".join(fields.texts("osenseStr")).lower()
    if ("osenseStr" in fields and word not in _MINIMISES) or number not in (-1, 0, 1):
        raise InputError(
            "its objective has no known direction. Make osenseStr max or min, and osense -1 or 1."
        )
    if word and number and _MINIMISES[word] != (number > 0):
        warnings.warn(f"The file's osense contradicts its osenseStr; {word} is used.", stacklevel=2)
    return _MINIMISES[word] if word else number > 0


def _rows(matrix: sparse.csr_array, keys: list[Any]) -> list[dict[Any, float]]:
    starts, columns, values = (a.tolist() for a in (matrix.indptr, matrix.indices, matrix.data))
    return [
        {keys[columns[k]]: values[k] for k in range(starts[i], starts[i + 1]) if values[k]}
        for i in range(matrix.shape[0])
    ]


def _compartments(fields: _Fields, metabolites: list[str]) -> list[str]:
    """RAVEN numbers them, and the Toolbox puts them at the end of each id."""
    names = dict(enumerate(fields.texts("comps"), 1))
    if names and fields.size("metComps") == len(metabolites) and not any(fields.texts("metComps")):
        return [names.get(int(place), "c") for place in fields.numbers("metComps").ravel()]
    matches = (re.search(r"(?:[\[(](\w+)[\])]|_([a-z]\d?))$", key) for key in metabolites)
    return [(match[1] or match[2]) if match else "c" for match in matches]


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
