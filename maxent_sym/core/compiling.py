"""numba's compiler, with a cache wherever one can be written. Importing this imports numba."""

from collections.abc import Callable
from typing import Any

import numba


def compiler(**options: object) -> Callable[[Callable[..., Any]], Any]:
    """A decorator for kernels that release the GIL and divide as numpy does."""
    options |= {"nogil": True, "error_model": "numpy"}

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the package's folder nor the home can be written.
            return numba.njit(**options)(function)

    return compiled
