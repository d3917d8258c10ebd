"""The paper's simple model of fermentation and respiration."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from inspect import signature

import sympy as sp

from ..chemostat.culture import Culture
from ..core.scalars import Number, to_limit, to_scalar, to_sympy
from ..core.specification import Provenance, Specification, specification_of
from ..errors import InputError
from ..polytope import Polytope

_RATE = "mmol/gDW/h"
_FLUXES = {
    "v_atp": "the production of ATP",
    "v_g": "the uptake of glucose",
    "v_o": "the respiration of pyruvate",
    "v_l": "the uptake of lactate, negative when it is secreted",
}
_PARAMETERS = {
    "R": ("the limit on respiration", _RATE),
    "e": ("the ATP demand of maintenance", _RATE),
    "y": ("the ATP demand of biomass", "mmol/gDW"),
    "V_g": ("the largest uptake of glucose", _RATE),
    "c_g": ("glucose in the feed", "mM"),
    "tau": ("the death rate per unit of lactate", "1/h/mM"),
    "n_f": ("the ATP yield of fermenting one glucose", ""),
    "n_r": ("the ATP yield of respiring one pyruvate", ""),
}


def toy(
    growth_floor: bool = False,
    *,
    R: Number = 0.45,
    e: Number = 1,
    y: Number = 348,
    V_g: Number = 0.5,
    c_g: Number = 15,
    tau: Number = 0.0022,
    n_f: Number = 2,
    n_r: Number = 18,
) -> Culture:
    """Glucose is fermented to toxic lactate, or respired up to a limit.

    Any parameter may be a sympy symbol, for `Culture.derive`.

    Args:
        growth_floor: Add z >= 0. As printed in the paper, z may be negative.
        R: The limit on respiration, in mmol/gDW/h.
        e: The ATP demand of maintenance, in mmol/gDW/h.
        y: The ATP demand of biomass, in mmol/gDW.
        V_g: The largest glucose uptake, in mmol/gDW/h.
        c_g: Glucose in the feed, in mM.
        tau: The death rate per unit of lactate, in 1/h/mM.
        n_f: The ATP yield of fermenting one glucose.
        n_r: The ATP yield of respiring one pyruvate.
    """
    stated = {"R": R, "e": e, "y": y, "V_g": V_g, "c_g": c_g, "tau": tau, "n_f": n_f, "n_r": n_r}
    return _culture(growth_floor, stated, {})


def _with_letters(
    growth_floor: bool, stated: Mapping[str, Number]
) -> tuple[Specification, Specification]:
    """The yields of ATP count molecules, and stay numbers."""
    given = {name: stated[name] for name in _PARAMETERS if name not in ("n_f", "n_r")}
    numbers = {n: to_limit(v, n, math.inf) for n, v in given.items()}
    values = {n: v for n, v in numbers.items() if isinstance(v, Fraction) and v > 0}
    letters = {name: sp.Symbol(name, positive=True) for name in values}
    cultures = (
        _culture(growth_floor, stated, {}),
        _culture(growth_floor, {**stated, **letters}, values),
    )
    return specification_of(cultures[0]), specification_of(cultures[1])


def _culture(
    growth_floor: bool, stated: Mapping[str, Number], typical: Mapping[str, Fraction]
) -> Culture:
    names = ("R", "e", "y", "n_f", "n_r")
    values = {name: to_sympy(to_scalar(stated[name], name)) for name in names}
    limit, maintenance, demand, fermented, respired = values.values()
    if demand.is_nonpositive:
        raise InputError(f"y is {stated['y']}; give a biomass demand above zero.")
    if negative := [name for name in ("n_f", "n_r") if values[name].is_negative]:
        raise InputError(f"{negative[0]} is negative; give an ATP yield of zero or more.")
    positive = [value > 0 for value in (limit, demand, fermented, respired) if value.free_symbols]
    v_atp, v_g, v_o, v_l = fluxes = sp.symbols(list(_FLUXES))
    constraints = {
        sp.Eq(2 * v_g + v_l - v_o, 0): "the balance of pyruvate",
        sp.Eq(fermented * v_g + respired * v_o, v_atp): "the balance of ATP",
        v_o >= 0: "respiration runs one way",
        v_o <= limit: "the limit on respiration",
        **({v_atp >= maintenance: "no cell shrinks"} if growth_floor else {}),
    }
    meanings: dict[object, tuple] = {key: (text, _RATE) for key, text in constraints.items()}
    meanings |= {name: (text, _RATE) for name, text in _FLUXES.items()}
    for name, value in stated.items():
        if isinstance(value, sp.Symbol):
            meanings[value] = (
                *_PARAMETERS[name],
                typical.get(name, signature(toy).parameters[name].default),
            )
    return Culture(
        Polytope(constraints, fluxes, assume=positive).described(meanings),
        synthesis=(v_atp - maintenance) / demand,
        uptakes={"glucose": v_g, "lactate": v_l},
        medium={"glucose": stated["c_g"]},
        max_uptake={"glucose": stated["V_g"]},
        death={"lactate": stated["tau"]},
        name="toy",
        _provenance=Provenance(lettered=partial(_with_letters, growth_floor, stated)),
    )
