"""Problem files: a region and an objective as text, for `maxent-sym derive` and `check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sympy as sp

from ..core.linear import LinearForm
from ..core.region import OBJECTIVE
from ..errors import InputError, TooLargeError
from ..polytope import Polytope, to_problem
from ..reading.notation.expressions import NAME, read_comparisons, read_expression
from ..reading.notation.toml import read_toml

VERSION = 2
MOST_LINES = 2000

_SCHEMA = {
    "title": str,
    "variables": list,
    "constraints": list,
    "objective": str,
    "assume": list,
    "meanings": dict,
}


def load_problem(path: Path) -> tuple[Polytope, LinearForm | None, str | None]:
    """The region, and the objective and the title if it has them."""
    table = read_toml(path, _SCHEMA, ("variables", "constraints"), VERSION)
    try:
        names = [name.strip() for name in _lines(table, "variables")]
        if bad := [name for name in names if not NAME.fullmatch(name)]:
            raise InputError(f"{bad[0]!r} cannot name a variable. Use letters, digits and _.")
        constraints, assumptions = (
            [relation for line in _lines(table, key) for relation in read_comparisons(line)]
            for key in ("constraints", "assume")
        )
        region = Polytope(constraints, [sp.Symbol(name) for name in names], assumptions)
        objective = read_expression(table["objective"]) if "objective" in table else None
        problem = to_problem(region, objective, tilted=False)
        symbols = [*names, *map(str, {*region.parameters, *problem.objective.parameters})]
        meanings = table.get("meanings", {}).items()
        region = region.described({_described(k, symbols): v for k, v in meanings})
        return region, None if objective is None else problem.objective, table.get("title")
    except (InputError, TooLargeError) as error:
        raise type(error)(f"{path}: {error}") from None


def _described(key: str, symbols: list[str]) -> object:
    if not NAME.fullmatch(key):
        return tuple(read_comparisons(key))
    if key not in (*symbols, OBJECTIVE):
        raise InputError.unknown("symbol under meanings", key, [*symbols, OBJECTIVE])
    return key


def _lines(table: dict[str, Any], key: str) -> Iterator[str]:
    if len(table.get(key, ())) > MOST_LINES:
        raise TooLargeError(f"{key} has more than {MOST_LINES} entries. Use a model file instead.")
    for line in table.get(key, ()):
        if not isinstance(line, str):
            raise InputError(f"{key} holds {line!r}. Put each entry in quotes.")
        yield line
