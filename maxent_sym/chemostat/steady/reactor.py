"""From xi and beta to steady states."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...core.linear import LinearForm
from ...core.parallel import PerThread
from ...core.result import Family, Result, RoughFamily
from ...core.scalars import Extended, Number, show, to_extended, to_rational
from ...core.specification import Specification
from ...distribution import distribution_of
from ...errors import InfeasibleError, InputError
from ...methods.choice import Method
from ..state import Origin, SteadyState

NUDGE = Fraction(1, 100_000)
# A slope of ln D against ln xi below this is rounding.
_FLAT = 1e-8


def to_xi(value: Number) -> Fraction:
    """Read a value of xi."""
    if (xi := to_rational(value, "xi")) < 0:
        raise InputError(f"xi is {show(xi)}, but it is X / D; give a value of zero or more.")
    return xi


def to_beta(value: Number, what: str = "beta") -> Extended:
    """Read a culture's beta or beta_prime."""
    if (beta := to_extended(value, what)) < 0:
        raise InputError(f"{what} is {float(beta):g}; in a culture it is zero or more, or inf.")
    return beta


@dataclass(frozen=True)
class Response:
    """What the cells do at one xi and beta_prime: <z>, K(s) and D."""

    synthesis_rate: float
    factor: float
    dilution_rate: float


class Reactor:
    """A culture and the method that holds for all its states."""

    def __init__(self, culture: Specification, method: str | Method = "auto") -> None:
        culture.require_numbers()
        method = method if isinstance(method, Method) else Method(method)
        self.culture = culture
        self.method = method.chosen_for(culture.problem(Fraction(1)).region, for_good=True)
        # Each xi starts from the work on the one before: for finite beta, and for infinite.
        self._latest: PerThread[bool, Family] = PerThread()
        # Sampled means are too noisy for roots and slopes, so those come from EP.
        self.guide = Reactor(culture, "ep") if self.method.name == "sample" else None

    def smooth(self) -> "Reactor":
        """Itself, for work that needs results without noise."""
        self.method.smooth()
        return self

    def at(self, xi: Number) -> "Section":
        """The states at one xi."""
        return Section(self, to_xi(xi))

    def family(self, xi: Fraction, is_limit: bool) -> Family:
        """The distributions at xi, from the work on the xi before."""
        problem = self.culture.problem(xi)
        if is_limit in self._latest.kept:
            family = self._latest.kept[is_limit].moved(problem.region)
        elif is_limit:
            family = self.method.optimum(problem, self.culture.enzyme_cost, self._tie_break())
        else:
            family = self.method.family(problem)
        self._latest.kept[is_limit] = family
        return family

    def _tie_break(self) -> LinearForm:
        """Uptakes with unrelated weights, which make s at beta = inf the same from any start."""
        weighted = (
            uptake.affine(Fraction(random.Random(metabolite).randrange(1000, 2000), 1000))
            for metabolite, uptake in self.culture.uptakes.items()
        )
        return sum(weighted, LinearForm({}))


class Section:
    """One xi. Its states share the polytope, and every solve along beta_prime."""

    def __init__(self, reactor: Reactor, xi: Fraction, origin: "Section | None" = None) -> None:
        self.xi, self._reactor, self.culture, self._origin = xi, reactor, reactor.culture, origin
        self._guide = reactor.guide.at(xi) if reactor.guide else None
        self._families: dict[bool, Family] = {}
        self._responses: dict[Extended, Response] = {}
        self._estimates: dict[float, Response] = {}
        self._last: tuple[Extended, Result] | None = None

    def states(self, beta: Number) -> list[SteadyState]:
        """Every self-consistent state at a beta, in rising order of beta_prime."""
        strength = to_beta(beta)
        tilts = self.tilts(strength)
        return [
            replace(
                self.state(tilt),
                beta=float(strength),
                other_beta_primes=tuple(float(other) for other in tilts if other != tilt),
            )
            for tilt in tilts
        ]

    def tilts(self, beta: Extended) -> list[Extended]:
        """The self-consistent values of beta_prime."""
        if not self.culture.inhibition or beta in (0, math.inf) or not self.xi:
            factor = self.culture.inhibition_factor(self._feed) if not self.xi else 1
            return [beta if beta == math.inf else to_rational(beta * factor, "beta_prime")]
        if self._guide:
            return [self._corrected(tilt, beta) for tilt in self._guide.tilts(beta)]
        from .roots import consistent_tilts  # scipy.optimize is slow to import

        roots = consistent_tilts(
            float(beta),
            lambda tilt: self.response(tilt).factor,
            lambda tilt: self.estimate(tilt).factor,
            lambda tilt: self.estimate(tilt).synthesis_rate,
            tolerance=1e-15 if self._reactor.method.name == "exact" else 1e-9,
        )
        return [to_rational(root, "beta_prime") for root in roots]

    def state(self, beta_prime: Number) -> SteadyState:
        """The state at a beta_prime."""
        tilt, culture = to_beta(beta_prime, "beta_prime"), self.culture
        response, fluxes = self.response(tilt), self.distribution(tilt)
        limited = culture.finite_metabolites
        concentrations = pd.Series(self.concentrations(fluxes, limited), limited, dtype=float)
        concentrations = concentrations.reindex(culture.uptakes, fill_value=math.inf)
        uptakes = fluxes.means(list(culture.uptakes.values()))
        return SteadyState(
            xi=float(self.xi),
            beta=float(tilt) / response.factor,
            beta_prime=float(tilt),
            dilution_rate=response.dilution_rate,
            cell_density=float(self.xi) * response.dilution_rate + 0.0,
            synthesis_rate=response.synthesis_rate,
            concentrations=concentrations.rename("concentration"),
            uptakes=pd.Series(uptakes, list(culture.uptakes), dtype=float, name="uptake"),
            fluxes=distribution_of(replace(fluxes, names=culture.flux_names)),
            stable=self.is_stable(tilt),
            _origin=Origin(culture, self._reactor.method, self.xi, tilt),
        )

    def distribution(self, beta_prime: Extended) -> Result:
        """The distribution over every variable, the two directions of split fluxes included."""
        if self._last is None or self._last[0] != beta_prime:
            self._last = beta_prime, self.family(beta_prime == math.inf).at(beta_prime)
        return self._last[1]

    def response(self, beta_prime: Number) -> Response:
        """<z>, K and D at a beta_prime."""
        if (tilt := to_extended(beta_prime, "beta_prime")) not in self._responses:
            self._responses[tilt] = self._response_to(self.distribution(tilt))
        return self._responses[tilt]

    def estimate(self, beta_prime: float) -> Response:
        """The response to about two digits, for scans."""
        if beta_prime not in self._estimates:
            family, tilt = self.family(is_limit=False), to_rational(beta_prime, "beta_prime")
            if isinstance(family, RoughFamily) and tilt not in self._responses:
                self._estimates[beta_prime] = self._response_to(family.roughly(tilt))
            else:
                self._estimates[beta_prime] = self.response(tilt)
        return self._estimates[beta_prime]

    def concentrations(self, result: Result, metabolites: Sequence[str]) -> Array:
        """Some finite concentrations under one of this section's distributions."""
        # No cell takes up more than is supplied, so only rounding can leave a negative value.
        return np.maximum(result.means([self._levels[m] for m in metabolites]), 0)

    def _response_to(self, result: Result) -> Response:
        culture, synthesis = self.culture, result.mean(self.culture.synthesis)
        levels = self.concentrations(result, culture.toxic).tolist()
        toxins = dict(zip(culture.toxic, levels, strict=True))
        factor = float(culture.inhibition_factor(toxins))
        growth = synthesis * factor - culture.death_rate(toxins)
        return Response(synthesis, factor, float(growth / culture.bleed))

    @cached_property
    def _levels(self) -> dict[str, LinearForm]:
        return {m: self.culture.concentration(m, self.xi) for m in self.culture.finite_metabolites}

    def slopes(
        self,
        tilt: Extended,
        observe: Callable[["Section", Extended], Array],
        nearby: "Section | None" = None,
    ) -> Array:
        """How some quantities change with ln xi at fixed beta, by implicit differentiation.

        Given the section `under` a culture with a number raised by NUDGE of its size, they are
        the changes with the logarithm of that number.
        """
        nearby = nearby or self.nudged
        here, factor = observe(self, tilt), self.response(tilt).factor
        change = observe(nearby, tilt) - here
        drift = math.log(nearby.response(tilt).factor / factor)
        if drift and 0 < tilt < math.inf:
            along = observe(self, tilt * (1 + NUDGE)) - here
            change += along * drift / (self.steepness(tilt) * math.log1p(NUDGE))
        return change / math.log1p(NUDGE)

    def under(self, culture: Specification) -> "Section":
        """The same xi in a slightly different culture, for difference quotients."""
        return Section(Reactor(culture, self._reactor.method), self.xi, origin=self)

    def steepness(self, tilt: Extended) -> float:
        """d ln beta / d ln beta_prime."""
        gain = self.response(tilt * (1 + NUDGE)).factor / self.response(tilt).factor
        return 1 - math.log(gain) / math.log1p(NUDGE)

    def _corrected(self, tilt: Extended, beta: Extended) -> Extended:
        """One Newton step from the guide's root, which leaves a mismatch as small as the noise."""
        assert self._guide is not None
        mismatch = beta * self.response(tilt).factor / tilt
        return to_rational(tilt * mismatch ** (1 / self._guide.steepness(tilt)), "beta_prime")

    def is_stable(self, tilt: Extended) -> bool:
        """Whether D falls as xi rises at fixed beta."""
        if self._guide:
            return self._guide.is_stable(tilt)
        try:
            (slope,) = self.slopes(tilt, lambda at, t: np.array([at.response(t).dilution_rate]))
        except InfeasibleError:
            return True  # D ends here.
        return bool(slope < -_FLAT * abs(self.response(tilt).dilution_rate))

    @cached_property
    def nudged(self) -> "Section":
        """The section at a slightly larger xi."""
        return Section(self._reactor, self.xi * (1 + NUDGE) or NUDGE, origin=self)

    @property
    def _feed(self) -> dict[str, Fraction]:
        return {m: self.culture.feed(m) for m in self.culture.toxic}

    def family(self, is_limit: bool) -> Family:
        """The distributions at every finite beta_prime, or the one at an infinite one."""
        if is_limit not in self._families:
            if self._origin is None:
                self._families[is_limit] = self._reactor.family(self.xi, is_limit)
            else:
                problem, origin = self.culture.problem(self.xi), self._origin
                family = origin.family(is_limit).moved(problem.region, slightly=True)
                is_same = problem.objective.terms == origin.culture.synthesis.terms
                self._families[is_limit] = family if is_same else family.tilted(problem.objective)
        return self._families[is_limit]
