"""Sampling, in the coordinates that EP makes round."""

from typing import Any

from ..._moved import names_of


def __getattr__(name: str) -> Any:
    if name != "Sample":  # The first release documented it here.
        raise AttributeError(name)
    return names_of("distribution")(name)
