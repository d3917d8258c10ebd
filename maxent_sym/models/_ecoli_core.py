"""The core model of E. coli (Orth, Fleming and Palsson, EcoSal Plus 4(1), 2010) on glucose."""

import math
import warnings

from ..chemostat.culture import Culture
from ..core.scalars import Number
from ..reading.model_file import load_model

_UNLIMITED = ("co2_e", "h_e", "h2o_e", "nh4_e", "o2_e", "pi_e")


def ecoli_core(*, glucose: Number = 20) -> Culture:
    """cobra's bundled `textbook` model, aerobic, on a minimal medium with `glucose` mM.

    The model's own settings hold: a glucose uptake of at most 10 mmol/gDW/h, and a maintenance of
    at least 8.39 mmol ATP/gDW/h. There is no enzyme budget, and no product is toxic.
    FRD7 and SUCDi form a cycle, so their two fluxes are an artefact of the bound of 1000.
    """
    model = load_model("textbook")
    medium = {"glc__D_e": glucose} | dict.fromkeys(_UNLIMITED, math.inf)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FRD7, SUCDi form internal cycles")
        return Culture.from_cobra(model, medium, name="ecoli-core")
