"""The unit of a flux, a sum or a ratio, for an axis."""

import re
from collections.abc import Collection

import sympy as sp

from ..core.symbols import name_of
from ..reading.notation.expressions import read_expression

FLUX_UNIT, RATE_UNIT = "mmol/gDW/h", "1/h"

# A model does not state its units. By convention a biomass reaction's flux is a growth rate.
_GROWTH = re.compile("biomass|growth", re.IGNORECASE)
_RATIOS = {
    (FLUX_UNIT, FLUX_UNIT): "mmol/mmol",
    (RATE_UNIT, FLUX_UNIT): "gDW/mmol",
    (FLUX_UNIT, RATE_UNIT): "mmol/gDW",
    (RATE_UNIT, RATE_UNIT): "dimensionless",
}
_MIXED = "mixed units"


def unit_of(quantity: object, known: Collection[str]) -> str:
    """Where the `known` names are fluxes in mmol/gDW/h, or growth rates."""
    if isinstance(quantity, str):
        quantity = sp.Symbol(quantity) if quantity in known else read_expression(quantity, known)
    if not isinstance(quantity, sp.Expr):
        return FLUX_UNIT
    top, bottom = (_of_sum(part) for part in sp.fraction(sp.together(quantity)))
    if not bottom:
        return top or "dimensionless"
    return _RATIOS.get((top, bottom), _MIXED) if top else f"per {bottom}"


def _of_sum(part: sp.Expr) -> str:
    units = {RATE_UNIT if _GROWTH.search(name_of(s)) else FLUX_UNIT for s in part.free_symbols}
    return _MIXED if len(units) > 1 else "".join(units)
