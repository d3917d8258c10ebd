from . import models as models, plots as plots, testing as testing
from ._version import __version__ as __version__
from .calibration import fit_beta as fit_beta
from .checking.verdict import CrossCheck as CrossCheck, crosscheck as crosscheck
from .chemostat.culture import Culture as Culture
from .chemostat.ensemble import cost_ensemble as cost_ensemble
from .chemostat.landscape import phase_diagram as phase_diagram
from .chemostat.state import SteadyState as SteadyState
from .chemostat.sweeps import sweep as sweep
from .comparison import compare as compare
from .distribution import Distribution as Distribution
from .errors import (
    ConvergenceError as ConvergenceError,
    InfeasibleError as InfeasibleError,
    InputError as InputError,
    MaxEntError as MaxEntError,
    TooLargeError as TooLargeError,
    UnboundedError as UnboundedError,
)
from .files.culture_file import load_culture as load_culture
from .files.results import load_sweep as load_sweep, sweep_into as sweep_into
from .formulas.abbreviation import abbreviate as abbreviate
from .formulas.integration import (
    integrate as integrate,
    probability as probability,
    volume as volume,
)
from .formulas.solution import Solution as Solution, derive as derive
from .inference.infer import infer as infer
from .optimum import Optimum as Optimum, fba as fba
from .polytope import Polytope as Polytope
from .reading.model_file import load_model as load_model
from .solve import maxent as maxent
