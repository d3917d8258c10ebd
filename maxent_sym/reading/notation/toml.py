"""Versioned TOML files, whose keys and types are checked."""

import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..text import decode, read_bytes

NUMBER = (int, Decimal, str)

Schema = Mapping[str, type | tuple[type, ...]]

_MOST_MEGABYTES = 10
_TYPE_NAMES = {
    str: "text",
    int: "a number",
    Decimal: "a number",
    list: "a list",
    dict: "a table",
    bool: "true or false",
}


def read_toml(
    path: Path, schema: Schema, required: tuple[str, ...], version: int
) -> dict[str, Any]:
    """The file's top-level table, less its version. Floats keep their decimal digits.

    Each version so far only added keys, so one schema reads all up to the latest.
    """
    text = "\n".join(decode(read_bytes(path, _MOST_MEGABYTES)).splitlines())
    try:
        table = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    if "version" not in table:
        raise InputError(f"{path} has no version. Begin it with the line: version = {version}")
    if (found := table.pop("version")) not in range(1, version + 1) or isinstance(found, bool):
        older = " and earlier" * (version > 1)
        raise InputError(
            f"{path} has version {found!r}, and this release reads version {version}{older}. "
            "Correct it, or upgrade maxent_sym."
        )
    return checked(table, schema, required, str(path))


def checked(
    table: dict[str, Any], schema: Schema, required: tuple[str, ...], place: str
) -> dict[str, Any]:
    """The table, if it has every required key, no other than the schema's, and the right types."""
    for key, value in table.items():
        if key not in schema:
            raise InputError(f"{place}: {InputError.unknown('key', key, schema)}")
        kinds = schema[key]
        kinds = kinds if isinstance(kinds, tuple) else (kinds,)
        if type(value) not in kinds:
            wanted = " or ".join(dict.fromkeys(_TYPE_NAMES[kind] for kind in kinds))
            raise InputError(f"{place}: {key} is {value!r}; make it {wanted}.")
    for key in required:
        if key not in table:
            raise InputError(f"{place}: the key {key} is missing. Add it.")
    return table
