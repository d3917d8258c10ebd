"""The usual names and the formulas of what a CHO culture is fed, and of its common products."""

import re

from ..core.specification import Identity
from ..reading.cultures.naming import stem

_ATOMIC_MASS = {"C": 12.011, "H": 1.008, "N": 14.007, "O": 15.999, "P": 30.974, "S": 32.06}
_KNOWN = {
    "ala_L_e": ("C3H7NO2", "L-alanine", "ala"),
    "arg_L_e": ("C6H14N4O2", "L-arginine"),
    "asn_L_e": ("C4H8N2O3", "L-asparagine"),
    "asp_L_e": ("C4H7NO4", "L-aspartate", "L-aspartic acid", "asp"),
    "cys_L_e": ("C3H7NO2S", "L-cysteine"),
    "Lcystin_e": ("C6H12N2O4S2", "L-cystine"),
    "gln_L_e": ("C5H10N2O3", "L-glutamine"),
    "glu_L_e": ("C5H9NO4", "L-glutamate", "L-glutamic acid"),
    "gly_e": ("C2H5NO2", "glycine"),
    "his_L_e": ("C6H9N3O2", "L-histidine"),
    "ile_L_e": ("C6H13NO2", "L-isoleucine"),
    "leu_L_e": ("C6H13NO2", "L-leucine"),
    "lys_L_e": ("C6H14N2O2", "L-lysine"),
    "met_L_e": ("C5H11NO2S", "L-methionine"),
    "phe_L_e": ("C9H11NO2", "L-phenylalanine"),
    "pro_L_e": ("C5H9NO2", "L-proline"),
    "ser_L_e": ("C3H7NO3", "L-serine", "ser"),
    "thr_L_e": ("C4H9NO3", "L-threonine"),
    "trp_L_e": ("C11H12N2O2", "L-tryptophan"),
    "tyr_L_e": ("C9H11NO3", "L-tyrosine"),
    "val_L_e": ("C5H11NO2", "L-valine"),
    "glc_D_e": ("C6H12O6", "D-glucose"),
    "gal_e": ("C6H12O6", "D-galactose"),
    "fru_e": ("C6H12O6", "D-fructose"),
    "man_e": ("C6H12O6", "D-mannose"),
    "pyr_e": ("C3H4O3", "pyruvate", "pyruvic acid"),
    "lac_L_e": ("C3H6O3", "L-lactate", "L-lactic acid", "lac"),
    "ac_e": ("C2H4O2", "acetate", "acetic acid"),
    "for_e": ("CH2O2", "formate", "formic acid"),
    "succ_e": ("C4H6O4", "succinate", "succinic acid"),
    "cit_e": ("C6H8O7", "citrate", "citric acid"),
    "mal_L_e": ("C4H6O5", "L-malate", "L-malic acid"),
    "glyc_e": ("C3H8O3", "glycerol"),
    "acald_e": ("C2H4O", "acetaldehyde"),
    "ala_B_e": ("C3H7NO2", "beta-alanine"),
    "urea_e": ("CH4N2O",),
    "nh4_e": ("NH4", "ammonium", "ammonia", "NH3"),
    "o2_e": ("O2", "oxygen"),
    "co2_e": ("CO2", "carbon dioxide"),
    "hco3_e": ("HCO3", "bicarbonate"),
    "h2o_e": ("H2O", "water"),
    "h_e": ("H", "proton"),
    "pi_e": ("HPO4", "phosphate"),
    "so4_e": ("SO4", "sulfate", "sulphate"),
    "chol_e": ("C5H14NO", "choline"),
    "inost_e": ("C6H12O6", "inositol", "myo-inositol"),
    "btn_e": ("C10H16N2O3S", "biotin"),
    "fol_e": ("C19H19N7O6", "folate", "folic acid"),
    "pnto_R_e": ("C9H17NO5", "pantothenate", "pantothenic acid"),
    "pydxn_e": ("C8H11NO3", "pyridoxine"),
    "ribflv_e": ("C17H20N4O6", "riboflavin"),
    "thm_e": ("C12H17N4OS", "thiamine", "thiamin"),
    "thym_e": ("C5H6N2O2", "thymine"),
    "cl_e": ("", "chloride"),
    "fe2_e": ("", "ferrous iron"),
    "fe3_e": ("", "ferric iron"),
}


def identity_of(metabolite: str) -> Identity:
    """Any metabolite also answers to its id without the compartment."""
    formula, *names = _KNOWN.get(metabolite, ("",))
    atoms = {atom: int(count or 1) for atom, count in re.findall(r"([A-Z])(\d*)", formula)}
    mass = sum(_ATOMIC_MASS[atom] * count for atom, count in atoms.items())
    carbons = atoms.get("C", 0) if atoms else None
    return Identity([*names, stem(metabolite)], mass or None, carbons=carbons)
