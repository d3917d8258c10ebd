"""What the cells do at a given xi = X / D and tilt beta', and the work that is kept for reuse.

xi fixes the polytope, through u <= c / xi, and the cells lie on it with density exp(beta' z). Their
means then give the rest, with nothing left to solve for:

    s = c - xi <u>,        D = (<z> K(s) - sigma(s)) / bleed,        beta = beta' / K(s).

A `Reactor` is one culture under one method, and a `Section` is one xi of it. `tilts.py` goes back
from beta to beta', and `slopes.py` differentiates.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.linear import LinearForm
from ...core.parallel import PerThread
from ...core.result import Family, Result, RoughFamily
from ...core.scalars import Extended, Number, show, to_extended, to_rational
from ...core.specification import Specification
from ...errors import InputError
from ...methods.choice import Method

NUDGE = Fraction(1, 100_000)
"""The relative step of every difference quotient."""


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


class Selection(Enum):
    """Finite tilts share a presolve. An infinite one is an optimum, and needs none."""

    FINITE = auto()
    INFINITE = auto()

    @classmethod
    def of(cls, tilt: Extended | float) -> "Selection":
        """The kind of a tilt."""
        return cls.INFINITE if tilt == math.inf else cls.FINITE


@dataclass(frozen=True)
class Response:
    """What the cells do at one xi and beta_prime: <z>, K(s) and D."""

    synthesis_rate: float
    factor: float
    dilution_rate: float


class _Solved(NamedTuple):
    tilt: Extended
    distribution: Result


class Reactor:
    """A culture and the method that holds for all its states."""

    def __init__(self, culture: Specification, method: str | Method = "auto") -> None:
        culture.require_numbers()
        method = method if isinstance(method, Method) else Method(method)
        self.culture = culture
        self.method = method.chosen_for(culture.problem(Fraction(1)).region, for_good=True)
        self._latest: PerThread[Selection, Family] = PerThread()
        # Sampled means are too noisy for roots and slopes, so those come from EP.
        self.guide = Reactor(culture, "ep") if self.method.name == "sample" else None

    def smooth(self) -> "Reactor":
        """Itself, for work that needs results without noise."""
        self.method.smooth()
        return self

    def at(self, xi: Number) -> "Section":
        """The states at one xi."""
        return Section(self, to_xi(xi))

    def family(self, xi: Fraction, selection: Selection) -> Family:
        """The distributions at xi, from the work on the xi before."""
        problem = self.culture.problem(xi)
        if selection in self._latest.kept:
            family = self._latest.kept[selection].moved(problem.region)
        elif selection is Selection.INFINITE:
            family = self.method.optimum(problem, self.culture.enzyme_cost, self._tie_break())
        else:
            family = self.method.family(problem)
        self._latest.kept[selection] = family
        return family

    def _tie_break(self) -> LinearForm:
        """Uptakes with unrelated weights, which make s at beta = inf the same from any start."""
        weighted = (
            uptake.affine(Fraction(random.Random(metabolite).randrange(1000, 2000), 1000))
            for metabolite, uptake in self.culture.uptakes.items()
        )
        return sum(weighted, LinearForm({}))


class Section:
    """One xi. Its states share the polytope, and every solve along beta_prime.

    A section with an `origin` lies a nudge away from that one, and takes over its discrete
    choices, so that the difference between the two is smooth.
    """

    def __init__(self, reactor: Reactor, xi: Fraction, origin: "Section | None" = None) -> None:
        self.xi, self.culture, self.method = xi, reactor.culture, reactor.method
        self.guide = reactor.guide.at(xi) if reactor.guide else None
        self._reactor, self._origin = reactor, origin
        self._families: dict[Selection, Family] = {}
        self._responses: dict[Extended, Response] = {}
        self._estimates: dict[float, Response] = {}
        self._last: _Solved | None = None

    def family(self, selection: Selection) -> Family:
        """The distributions at every finite beta_prime, or the one at an infinite one."""
        if selection not in self._families:
            self._families[selection] = (
                self._moved_from(self._origin, selection)
                if self._origin
                else self._reactor.family(self.xi, selection)
            )
        return self._families[selection]

    def distribution(self, tilt: Extended) -> Result:
        """The distribution over every variable, the two directions of split fluxes included."""
        if self._last is None or self._last.tilt != tilt:
            self._last = _Solved(tilt, self.family(Selection.of(tilt)).at(tilt))
        return self._last.distribution

    def concentrations(self, result: Result, metabolites: Sequence[str]) -> Array:
        """Some finite concentrations under one of this section's distributions."""
        # No cell takes up more than is supplied, so only rounding can leave a negative value.
        return np.maximum(result.means([self._levels[m] for m in metabolites]), 0)

    def response(self, beta_prime: Number) -> Response:
        """<z>, K and D at a beta_prime."""
        if (tilt := to_extended(beta_prime, "beta_prime")) not in self._responses:
            self._responses[tilt] = self._response_to(self.distribution(tilt))
        return self._responses[tilt]

    @property
    def solved_tilts(self) -> list[Extended]:
        """Those whose `response` costs nothing more."""
        return list(self._responses)

    def estimate(self, beta_prime: float) -> Response:
        """The response to about two digits, for scans."""
        if beta_prime not in self._estimates:
            family, tilt = self.family(Selection.FINITE), to_rational(beta_prime, "beta_prime")
            if isinstance(family, RoughFamily) and tilt not in self._responses:
                self._estimates[beta_prime] = self._response_to(family.roughly(tilt))
            else:
                self._estimates[beta_prime] = self.response(tilt)
        return self._estimates[beta_prime]

    @cached_property
    def nudged(self) -> "Section":
        """The section at a slightly larger xi."""
        return Section(self._reactor, self.xi * (1 + NUDGE) or NUDGE, origin=self)

    def under(self, culture: Specification) -> "Section":
        """The same xi in a slightly different culture."""
        return Section(Reactor(culture, self.method), self.xi, origin=self)

    def _moved_from(self, origin: "Section", selection: Selection) -> Family:
        problem = self.culture.problem(self.xi)
        family = origin.family(selection).moved(problem.region, slightly=True)
        is_same = problem.objective.terms == origin.culture.synthesis.terms
        return family if is_same else family.tilted(problem.objective)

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
