"""What can be put up for a cross-check: samples, or a table of means."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..distribution import Distribution
from ..errors import InputError, listing
from ..reading.tables.columns import REMARKS, plain_words
from ..reading.tables.sheet import is_table, read_sheet

_BOOKKEEPING = ("", "unnamed0", "index", "draw", "sample", "iteration", *REMARKS)
_FEWEST_DRAWS = 8


@dataclass(frozen=True)
class Draws:
    """Samples as [chain, draw, variable]. `every` also has those cut to make the chains equal."""

    names: list[str]
    chains: Array
    every: Array


def to_candidate(given: Any, names: tuple[str, ...]) -> Draws | pd.DataFrame:
    """Samples; or a table by variable, of `mean` and perhaps `std` and `standard_error`."""
    if isinstance(given, Distribution):
        given = given.draws if hasattr(given, "draws") else given.to_frame()
    elif isinstance(given, np.ndarray):
        given = _labelled(given, names)
    elif isinstance(given, pd.Series | dict):
        given = pd.Series(given, name="mean").to_frame()
    elif not is_table(given):
        raise InputError(
            "Give a method's name, samples as a DataFrame, an array or a file, or a table of means."
        )
    elif not isinstance(given, pd.DataFrame):
        given = _read(given, names)
    table = given.rename(columns=str)
    if "mean" in table and "mean" not in names:
        if pd.api.types.is_integer_dtype(table.index):
            table = table.set_index(table.columns[0])
        summary = table.rename(index=str).reindex(columns=["mean", "std", "standard_error"])
        _require_known(list(summary.index), names)
        _finite(summary[["mean"]])
        return summary.astype(float)
    return _draws(table, names)


def _draws(table: pd.DataFrame, names: tuple[str, ...]) -> Draws:
    if "chain" in table.index.names:
        table = table.reset_index("chain")
    extra = {column: plain_words(column) for column in table.columns if column not in names}
    labels = next(
        (table[column].to_numpy() for column in extra if extra[column] == "chain"),
        np.zeros(len(table)),
    )
    table = table.drop(
        columns=[column for column in extra if extra[column] in ("chain", *_BOOKKEEPING)]
    )
    _require_known(list(table.columns), names)
    values, codes = _finite(table), pd.factorize(labels, use_na_sentinel=False)[0]
    length = min(np.bincount(codes), default=0)
    if length < _FEWEST_DRAWS:
        raise InputError(f"A chain has {length} draws. Give each at least {_FEWEST_DRAWS}.")
    chains = np.array([values[codes == code][-length:] for code in range(codes.max() + 1)])
    return Draws(list(table.columns), chains, values)


def _labelled(array: np.ndarray, names: tuple[str, ...]) -> pd.DataFrame:
    if array.ndim not in (2, 3) or array.shape[-1] != len(names):
        raise InputError(
            f"The samples have the shape {array.shape}. Give [draw, variable] or [chain, draw, "
            f"variable], with {len(names)} variables."
        )
    chains = pd.Index(np.arange(array[..., 0].size) // array.shape[-2], name="chain")
    return pd.DataFrame(array.reshape(-1, len(names)), chains, names)


def _read(path: Any, names: tuple[str, ...]) -> pd.DataFrame:
    by_case = {name.casefold(): name for name in ("mean", "std", "standard_error", "chain", *names)}

    def spelled(text: str) -> str:
        text = text.removeprefix("'")
        return text if text in names else by_case.get(text.casefold(), text)

    sheet = read_sheet(
        path,
        lambda header: any(spelled(cell) in ("mean", *names) for cell in header),
        "the variables' names, or the word mean",
    )
    header = [spelled(cell) for cell in sheet.names]
    if "mean" in header and "mean" not in names:
        table = sheet.to_frame([0]).set_axis(header, axis=1)
        return table.set_index(header[0]).rename(index=lambda name: spelled(str(name)))
    return sheet.to_frame(j for j, name in enumerate(header) if name not in names).set_axis(
        header, axis=1
    )


def _require_known(given: list[str], names: tuple[str, ...]) -> None:
    if not given:
        raise InputError(f"The candidate has none of the variables {listing(names)}. Add some.")
    known = set(names)
    for name in given:
        if name not in known:
            raise InputError.unknown("variable", name, names)
    if len(set(given)) < len(given):
        raise InputError(f"The candidate has {max(given, key=given.count)} twice. Keep one.")


def _finite(table: pd.DataFrame) -> Array:
    values = table.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    for row, column in zip(*np.nonzero(~np.isfinite(values)), strict=True):
        raise InputError(
            f"Row {table.index[row]} of the candidate has no finite {table.columns[column]}. Give "
            "one."
        )
    return values
