"""Maximum-entropy models of cell populations in continuous culture.

Fernandez-de-Cossio-Diaz and Mulet, PLOS Comput Biol 15(2) e1006823, 2019.

The names in `__all__` are the public interface. Each loads on first use, so that a script pays
only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "Distribution",
    "InfeasibleError",
    "InputError",
    "MaxEntError",
    "Polytope",
    "TooLargeError",
    "UnboundedError",
]

_HOMES = {
    "ConvergenceError": "errors",
    "Distribution": "distribution",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "MaxEntError": "errors",
    "Polytope": "polytope",
    "TooLargeError": "errors",
    "UnboundedError": "errors",
}

if TYPE_CHECKING:
    from .distribution import Distribution
    from .errors import (
        ConvergenceError,
        InfeasibleError,
        InputError,
        MaxEntError,
        TooLargeError,
        UnboundedError,
    )
    from .polytope import Polytope
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f".{_HOMES[name]}", __name__)
        return module if _HOMES[name] == name else getattr(module, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
