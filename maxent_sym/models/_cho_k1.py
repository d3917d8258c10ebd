"""The paper's CHO-K1 culture.

The network is by Hefzi et al., Cell Syst 3:434, 2016, and the enzyme costs are by Shlomi et al.,
PLOS Comput Biol 7:e1002018, 2011. The tables are those of Fernandez-de-Cossio-Diaz, Leon and
Mulet, PLOS Comput Biol 13:e1005835, 2017.
"""

import math
from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from typing import Any

import pandas as pd

from ..chemostat.culture import Culture
from ..core.linear import Constraint
from ..core.region import Region
from ..core.specification import Provenance
from ..files.cache import cached_reduction
from ..files.datasets import Dataset
from ..polytope import polytope_of
from ..reading.cultures.naming import Catalogue
from ..reading.regions.matrices import read_bound
from ..reading.tables.medium import read_medium
from ..reading.tables.sheet import is_table
from ..reading.tables.units import Component
from ._cho_k1_metabolites import identity_of

TABLES = Dataset(
    folder="cho_k1",
    address="https://raw.githubusercontent.com/cossio/DFBAeq/16bd00777e96e10a6fad76e1e3b53b3483a01a8b/",
    hashes={
        "cho.mets": "a963309210fae8bf5fea89de5b3dcd47469329abe6ca872de787b83a245e793d",
        "cho.rxns": "040dfd557012b9e923b68ae531a04663d4dccb940300197b5b6df008e754dcf2",
        "cho.sto": "eea0c4acf9fc687a18646f18aa8536318133de8446a58add66060f5c33050812",
        "IMDM.txt": "56c22e6cea9c830748720f7c469122e687b2386593d176eae49e16371e6f714c",
    },
)

_AMINO_ACID_ROWS = 20
_AMINO_ACID_UPTAKE = "0.05"
_UNLIMITED = ("h2o_e", "h_e", "o2_e", "na1_e", "k_e", "ca2_e", "cl_e", "so4_e", "fe2_e", "fe3_e")
_INHIBITION = {"nh4_e": "1.05", "lac_L_e": "8"}


def cho_k1(reduced: bool = True, *, medium: Any = None) -> Culture:
    """CHO-K1 on IMDM, with an enzyme budget, inhibited by ammonia and lactate.

    The tables are read from `cho_k1/` in the folder `MAXENT_SYM_DATA`, or else downloaded once.
    The fluxes are the reactions, `u:M` for the uptake of each metabolite M, and `z`.

    Args:
        reduced: Keep only what FBA uses at some xi, as the paper does. The result is cached.
        medium: Concentrations that replace IMDM's or add to them before any reduction, as for
            `Culture.from_cobra`. Names such as "glucose" and "GLN" are known.
    """
    files = TABLES.fetch()
    metabolites, reactions, entries, imdm = (_read(path) for path in files.values())
    feed = dict(zip(imdm["id"], imdm["mM"], strict=True)) | dict.fromkeys(_UNLIMITED, math.inf)
    metabolites.loc[metabolites["id"].isin(imdm["id"][:_AMINO_ACID_ROWS]), "V"] = _AMINO_ACID_UPTAKE
    is_fed = metabolites["id"].isin(feed) & (metabolites["V"].astype(float) > 0)
    exchanged = metabolites[(metabolites["L"].astype(float) < 0) | is_fed]
    uptakes = {metabolite: f"u:{metabolite}" for metabolite in exchanged["id"]}

    identities = {metabolite: identity_of(metabolite) for metabolite in uptakes}
    known = Catalogue("exchanged metabolite", {m: i.aliases for m, i in identities.items()})
    largest = dict(zip(exchanged["id"], exchanged["V"], strict=True))
    for m, entry in known.rekeyed(
        read_medium(medium) if is_table(medium) else medium, "medium"
    ).items():
        component = Component.of(entry)
        feed[m] = component.millimolar(m, identities[m].molar_mass)
        largest[m] = largest[m] if component.max_uptake is None else component.max_uptake

    rows = _balances(metabolites, entries, uptakes)
    rows += [read_bound(r.id, r.lb, r.ub) for r in reactions.itertuples()]
    rows += [read_bound(uptakes[m.id], m.L, None) for m in exchanged.itertuples()]
    rows.append(read_bound("z", 0, None))
    culture = Culture(
        polytope_of(Region.of([*reactions["id"], *uptakes.values(), "z"], rows)),
        synthesis="z",
        uptakes=uptakes,
        medium={metabolite: c for metabolite, c in feed.items() if metabolite in uptakes},
        max_uptake=largest,
        enzyme_costs={r.id: (r.ap, r.an) for r in reactions.itertuples()},
        enzyme_budget=1,  # The tables' costs are already divided by C = 0.078.
        inhibition=_INHIBITION,
        name="cho-k1",
        _provenance=Provenance(identities),
    )
    return cached_reduction(culture) if reduced else culture


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep=r"\s+", comment="#", dtype=str, keep_default_na=False)


def _balances(
    metabolites: pd.DataFrame, entries: pd.DataFrame, uptakes: dict[str, str]
) -> list[Constraint]:
    """N r + u - y z = e, with the paper's maintenance of 1 mmol ATP/gDW/h."""
    coefficients = {text: Fraction(text) for text in entries["s"].unique()}
    terms: dict[str, dict[str, Fraction]] = defaultdict(dict)
    for entry in entries.itertuples():
        terms[entry.met][entry.rxn] = coefficients[entry.s]
    for metabolite, uptake in uptakes.items():
        terms[metabolite][uptake] = Fraction(1)
    rows = []
    for m in metabolites.itertuples():
        if demand := Fraction(m.y):
            terms[m.id]["z"] = -demand
        maintenance = Fraction((float(m.e) > 0) - (float(m.e) < 0))
        rows.append(Constraint(terms[m.id], maintenance, maintenance, f"the balance of {m.id}"))
    return rows
