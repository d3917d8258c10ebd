"""Whether a steady state is stable: by the slope of D(xi), and by the eigenvalues.

Those are of the equations of `time_course`. With the state (ln X, s), and the cells' means taken
at xi = X / D and beta' = beta K(s),

    d ln X / dt = <z> K - sigma - bleed D,        ds / dt = D (c - s) - X <u>.

At fixed D, ln X moves ln xi alone, and s moves ln K and sigma.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...core.scalars import Extended
from ...errors import InfeasibleError
from .reactor import NUDGE, Section
from .slopes import LOG_NUDGE, rate_slope

# A slope of ln D against ln xi below this is rounding.
_FLAT = 1e-8
# A secant this short is good to a few percent, so a slope this far from zero has its sign.
_SHORT, _CLEAR = Fraction(1, 100), 0.5


def is_stable(section: Section, tilt: Extended) -> bool:
    """Whether D falls as xi rises at fixed beta."""
    section = section.guide or section
    try:
        slope = _clear_slope(section, tilt) or rate_slope(section, section.nudged, tilt)
    except InfeasibleError:
        return True  # D ends here.
    return slope < -_FLAT * abs(section.response(tilt).dilution_rate)


def _clear_slope(section: Section, tilt: Extended) -> float | None:
    """dD / d ln xi as in `slopes.py`, with a secant to a tilt that the root's search has solved.

    None if there is no such tilt, or if the secant's error could change the sign.
    """
    known = section.solved_tilts if 0 < tilt < math.inf else ()
    apart = {other: abs(float(other) / float(tilt) - 1) for other in known}
    near = [other for other in apart if NUDGE <= apart[other] <= _SHORT]
    if not near:
        return None
    other = min(near, key=apart.__getitem__)
    here, there = section.response(tilt), section.response(other)
    nudged, run = section.nudged.response(tilt), math.log(other / tilt)
    steepness = 1 - math.log(there.factor / here.factor) / run
    if steepness < _CLEAR:
        return None
    drift = math.log(nudged.factor / here.factor) / LOG_NUDGE
    through_tilt = (there.dilution_rate - here.dilution_rate) / run * drift / steepness
    slope = (nudged.dilution_rate - here.dilution_rate) / LOG_NUDGE + through_tilt
    # Where D is flat along the tilt, its curvature is all of the secant.
    growth = here.synthesis_rate * here.factor / float(section.culture.bleed)
    doubt = _CLEAR * abs(through_tilt) + _SHORT * abs(drift * growth)
    return slope if abs(slope) > doubt + 2 * _FLAT * abs(here.dilution_rate) else None


def eigenvalues(section: Section, tilt: Extended) -> NDArray[np.complex128]:
    """In 1/h, the largest real part first."""
    section, culture = section.guide or section, section.culture
    metabolites = culture.finite_metabolites
    forms = [culture.synthesis, *(culture.uptakes[m] for m in metabolites)]
    response, here = section.response(tilt), section.distribution(tilt).means(forms)

    def slopes(nearby: Section, beta_prime: Extended) -> NDArray[np.float64]:
        return (nearby.distribution(beta_prime).means(forms) - here) / LOG_NUDGE

    levels = section.concentrations(section.distribution(tilt), metabolites)
    along_xi, along_tilt = slopes(section.nudged, tilt), slopes(section, tilt * (1 + NUDGE))
    inhibition = np.array([float(culture.inhibition.get(m, math.inf)) for m in metabolites])
    log_factor_slopes = -1 / (inhibition + levels)
    death_slopes = np.array([float(culture.death.get(m, 0)) for m in metabolites])
    density, with_factor = float(section.xi) * response.dilution_rate, here[0] + along_tilt[0]

    jacobian = np.empty((len(forms), len(forms)))
    jacobian[0, 0] = response.factor * along_xi[0]
    jacobian[0, 1:] = response.factor * with_factor * log_factor_slopes - death_slopes
    jacobian[1:, 0] = -density * (here[1:] + along_xi[1:])
    jacobian[1:, 1:] = -density * np.outer(along_tilt[1:], log_factor_slopes)
    jacobian[1:, 1:] -= response.dilution_rate * np.eye(len(metabolites))
    return np.sort_complex(np.linalg.eigvals(jacobian))[::-1].astype(complex)
