"""Maximum-entropy models of cell populations in continuous culture.

Fernandez-de-Cossio-Diaz and Mulet, PLOS Comput Biol 15(2) e1006823, 2019.

The names in `__all__` are the public interface. Each loads on first use, so that a script pays
only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._version import __version__ as __version__

__all__ = [
    "ConvergenceError",
    "CrossCheck",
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
    "cost_ensemble",
    "crosscheck",
    "derive",
    "fba",
    "fit_beta",
    "integrate",
    "load_culture",
    "load_model",
    "load_sweep",
    "maxent",
    "models",
    "phase_diagram",
    "plots",
    "sweep",
    "sweep_into",
    "testing",
]

_HOMES = {
    "ConvergenceError": "errors",
    "CrossCheck": "checking.verdict",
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
    "cost_ensemble": "chemostat.ensemble",
    "crosscheck": "checking.verdict",
    "derive": "analytic.solution",
    "fba": "numeric.fba",
    "fit_beta": "calibration",
    "integrate": "analytic.integration",
    "load_culture": "io.culture_file",
    "load_model": "io.model_file",
    "load_sweep": "io.results",
    "maxent": "solve",
    "models": "models",
    "phase_diagram": "chemostat.landscape",
    "plots": "plots",
    "sweep": "chemostat.sweeps",
    "sweep_into": "io.results",
    "testing": "testing",
}

if TYPE_CHECKING:
    from . import models, plots, testing
    from .analytic.integration import integrate
    from .analytic.solution import Solution, derive
    from .calibration import fit_beta
    from .checking.verdict import CrossCheck, crosscheck
    from .chemostat.culture import Culture
    from .chemostat.ensemble import cost_ensemble
    from .chemostat.landscape import phase_diagram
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
    from .io.culture_file import load_culture
    from .io.model_file import load_model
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
