"""From beta to the tilts that are consistent with it: the roots of beta' = beta K(s(beta'))."""

import math

from ...core.scalars import Extended, to_rational
from .reactor import Section
from .slopes import steepness


def tilts_at(section: Section, beta: Extended) -> list[Extended]:
    """The self-consistent values of beta_prime, in rising order."""
    culture = section.culture
    if not culture.inhibition or beta in (0, math.inf):
        return [beta]
    if not section.xi:  # Without cells the vessel holds the feed, whatever the tilt.
        feed = {m: culture.feed(m) for m in culture.toxic}
        return [to_rational(beta * culture.inhibition_factor(feed), "beta_prime")]
    if guide := section.guide:
        return [_corrected(section, guide, tilt, beta) for tilt in tilts_at(guide, beta)]
    return [to_rational(root, "beta_prime") for root in _roots(section, float(beta))]


def _roots(section: Section, beta: float) -> list[float]:
    from .roots import consistent_tilts  # scipy.optimize is slow to import

    return consistent_tilts(
        beta,
        lambda tilt: section.response(tilt).factor,
        lambda tilt: section.estimate(tilt).factor,
        lambda tilt: section.estimate(tilt).synthesis_rate,
        tolerance=1e-15 if section.method.name == "exact" else 1e-9,
    )


def _corrected(sampled: Section, guide: Section, tilt: Extended, beta: Extended) -> Extended:
    """One Newton step from the guide's root, which leaves a mismatch as small as the noise."""
    mismatch = beta * sampled.response(tilt).factor / tilt
    return to_rational(tilt * mismatch ** (1 / steepness(guide, tilt)), "beta_prime")
