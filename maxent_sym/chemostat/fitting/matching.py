"""The states that have one measured D and X."""

import math

from ...core.scalars import Number, to_rational
from ...core.specification import Specification
from ...errors import InfeasibleError, InputError
from ..state import SteadyState, state_at
from ..steady.ranges import from_scaled
from ..steady.reactor import Reactor
from ..steady.roots import crossings, lattice, turning_points
from .yields import beyond_the_model, caps_in_words, density_caps

STRONGEST = {"exact": 1e10, "ep": 1e7}
"""Values of lambda_m beta past which the means have stopped moving, to the method's accuracy."""


def matching_states(
    culture: Specification, dilution_rate: Number, cell_density: Number, method: str
) -> list[SteadyState]:
    """Every state with a given D and X, in rising order of beta_prime."""
    rate, density = to_rational(dilution_rate, "D"), to_rational(cell_density, "X")
    if rate <= 0 or density < 0:
        raise InputError("Give a dilution rate above zero, and a cell density of zero or more.")
    reactor = Reactor(culture, method).smooth()
    section, is_exact = reactor.at(density / rate), reactor.method.name == "exact"
    noise = 1e-13 if is_exact else 1e-7

    def reached(tilt: float) -> float:
        return section.response(tilt).dilution_rate

    (top,) = from_scaled(culture, [STRONGEST[reactor.method.name]])
    scan = [0.0, *lattice(top, lambda tilt: section.response(tilt).synthesis_rate)]
    scan = sorted([*scan, *turning_points(reached, scan, noise)])
    matches = [
        tilt for tilt in (*scan, math.inf) if math.isclose(reached(tilt), rate, rel_tol=noise)
    ]
    apart = [tilt for tilt in scan if tilt not in matches]
    roots = crossings(lambda tilt: reached(tilt) - float(rate), apart, noise / 100)
    # A match at the scan's end or at a turning point is no crossing.
    touching = [tilt for tilt in matches if tilt in (0, math.inf) or not roots]
    if tilts := sorted({*roots, *touching[:1], *touching[-1:]}):
        return [state_at(section, tilt) for tilt in tilts]
    rates = [reached(tilt) for tilt in scan]
    cause = beyond_the_model(culture, float(rate), section.xi, {})
    cause += caps_in_words([density_caps(culture, float(rate), float(density))]) if cause else ""
    raise InfeasibleError(
        f"No beta gives D = {float(rate):g} at xi = {float(section.xi):g}. There the model "
        f"reaches D from {min(rates):.6g} to {max(rates):.6g} at finite beta, and "
        f"{reached(math.inf):.6g} at beta = inf. "
        + (f"It has {cause}" if cause else "Check the units, the medium and the model's limits.")
    )
