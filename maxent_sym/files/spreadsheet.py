"""CSV files that a spreadsheet opens without running any of their text."""

import re

import pandas as pd

# An apostrophe is guarded as well, so that removing one guard always gives the text back.
_FORMULA_START = re.compile(r"^(?=[=+\-@\t\r'])")


def to_csv(table: pd.DataFrame) -> str:
    """The table without its index, with every digit of its numbers."""
    safe = table.rename(columns=_guarded)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_guarded)
    return safe.to_csv(index=False, lineterminator="\n")


def unguarded(text: str) -> str:
    """A cell's text as it was before it was written."""
    return text.removeprefix("'")


def _guarded(value: object) -> object:
    return _FORMULA_START.sub("'", value) if isinstance(value, str) else value
