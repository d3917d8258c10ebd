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
    "Culture",
    "Distribution",
    "InfeasibleError",
    "InputError",
    "MaxEntError",
    "Optimum",
    "Polytope",
    "Solution",
    "SteadyState",
    "TooLargeError",
    "UnboundedError",
    "derive",
    "fba",
    "integrate",
    "load_sweep",
    "maxent",
    "models",
    "plots",
    "sweep",
    "sweep_into",
]

_HOMES = {
    "ConvergenceError": "errors",
    "Culture": "chemostat.culture",
    "Distribution": "distribution",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "MaxEntError": "errors",
    "Optimum": "numeric.fba",
    "Polytope": "polytope",
    "Solution": "analytic.solution",
    "SteadyState": "chemostat.state",
    "TooLargeError": "errors",
    "UnboundedError": "errors",
    "derive": "analytic.solution",
    "fba": "numeric.fba",
    "integrate": "analytic.integration",
    "load_sweep": "io.results",
    "maxent": "solve",
    "models": "models",
    "plots": "plots",
    "sweep": "chemostat.sweeps",
    "sweep_into": "io.results",
}

if TYPE_CHECKING:
    from . import models, plots
    from .analytic.integration import integrate
    from .analytic.solution import Solution, derive
    from .chemostat.culture import Culture
    from .chemostat.state import SteadyState
    from .chemostat.sweeps import sweep
    from .distribution import Distribution
    from .errors import (
        ConvergenceError,
        InfeasibleError,
        InputError,
        MaxEntError,
        TooLargeError,
        UnboundedError,
    )
    from .io.results import load_sweep, sweep_into
    from .numeric.fba import Optimum, fba
    from .polytope import Polytope
    from .solve import maxent
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f".{_HOMES[name]}", __name__)
        return module if _HOMES[name] == name else getattr(module, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
