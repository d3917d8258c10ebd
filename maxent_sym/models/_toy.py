"""The paper's simple model of fermentation and respiration."""

from inspect import signature

import sympy as sp

from ..chemostat.culture import Culture
from ..core.scalars import Number, to_scalar, to_sympy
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
    stated = {"R": R, "e": e, "y": y, "n_f": n_f, "n_r": n_r}
    values = {name: to_sympy(to_scalar(value, name)) for name, value in stated.items()}
    limit, maintenance, demand, fermented, respired = values.values()
    if demand.is_nonpositive:
        raise InputError(f"y is {y}; give a biomass demand above zero.")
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
    for name, value in (stated | {"V_g": V_g, "c_g": c_g, "tau": tau}).items():
        if isinstance(value, sp.Symbol):
            meanings[value] = (*_PARAMETERS[name], signature(toy).parameters[name].default)
    return Culture(
        Polytope(constraints, fluxes, assume=positive).described(meanings),
        synthesis=(v_atp - maintenance) / demand,
        uptakes={"glucose": v_g, "lactate": v_l},
        medium={"glucose": c_g},
        max_uptake={"glucose": V_g},
        death={"lactate": tau},
        name="toy",
    )
