"""CHO-K1's figures and claims."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..chemostat.culture import Culture
from ..chemostat.ensemble import cost_ensemble
from ..chemostat.steady.ranges import default_xis, from_scaled
from ..chemostat.sweeps import sweep
from ..core.specification import specification_of
from ..plots.curves import STATE_PANELS
from .report import Claim, Report, by_beta, crossing

_METABOLITES = {
    "glucose": "glc_D_e",
    "glutamine": "gln_L_e",
    "lactate": "lac_L_e",
    "ammonia": "nh4_e",
    "formate": "for_e",
    "histidine": "his_L_e",
    "valine": "val_L_e",
    "glutamate": "glu_L_e",
    "serine": "ser_L_e",
    "glycine": "gly_e",
}
_SCALED_BETAS = [0, 100, 1000, 10_000, math.inf]
_MIDDLE_XI, _LARGE_XI = 10.0, 100.0


def cho_k1_results(report: Report, culture: Culture, members: int, seed: int) -> list[Claim]:
    """Write the figures, and return the verdicts."""
    rate, betas = culture.max_growth_rate, from_scaled(specification_of(culture), _SCALED_BETAS)
    # The supply starts to limit growth between xi = 3 and 8, and the curves turn sharply there.
    closer = [*np.arange(3, 8, 0.25).tolist(), _MIDDLE_XI, _LARGE_XI]
    grid = default_xis(specification_of(culture))
    table = sweep(culture, sorted({*grid, *closer}), betas, n_jobs=report.n_jobs)
    coarse = sorted({*grid[1::3], *closer[::2], *closer[-2:]})
    ensemble = cost_ensemble(culture, coarse, betas, size=members, seed=seed, n_jobs=report.n_jobs)
    table, ensemble = map(_named, (table, ensemble))
    concentrations = [(f"concentration_{name}", "xi") for name in _METABOLITES]
    for name, title, data in (
        ("cho_k1", "CHO-K1", table),
        ("cho_k1_perturbed", "CHO-K1, costs perturbed by up to 25%", ensemble),
    ):
        report.curves(
            f"{name}_concentrations", f"{title}: concentrations", data, concentrations, rate
        )
        report.curves(f"{name}_states", f"{title}: steady states", data, STATE_PANELS, rate)

    claims = list(_claims(table, rate))
    verdicts = [
        [claim.holds for claim in _claims(member, rate)] for _, member in ensemble.groupby("member")
    ]
    changes = np.sum(np.array(verdicts) != [claim.holds for claim in claims], axis=0)
    changed = [f"'{c.claim}' changes in {n}" for c, n in zip(claims, changes, strict=True) if n]
    found = "; ".join(changed) or "No verdict changes"
    test = f"Each verdict above is the same in all {members} members"
    return [
        *claims,
        Claim("CHO-K1", "All this survives the perturbed costs", test, not changed, found),
    ]


def _named(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        f"concentration_{key}": f"concentration_{name}" for name, key in _METABOLITES.items()
    }
    return table.rename(columns=columns)


def _claims(table: pd.DataFrame, rate: float) -> Iterator[Claim]:
    for name in ("formate", "ammonia", "histidine", "valine"):
        levels, is_product = by_beta(table, f"concentration_{name}"), name in ("formate", "ammonia")
        mixed, uniform = levels.drop(columns=math.inf), levels[math.inf]
        gains = (mixed.loc[_LARGE_XI] - uniform[_LARGE_XI]) * (1 if is_product else -1)
        yield Claim(
            "CHO-K1",
            f"Heterogeneity {'makes' if is_product else 'depletes'} "
            f"{name}{' accumulate' * is_product}",
            f"At xi = {_LARGE_XI:g}, every finite beta has over 10% "
            f"{'more' if is_product else 'less'} than inf",
            bool((gains > 0.1 * uniform[_LARGE_XI]).all()),
            "; ".join(
                f"at xi = {xi:g}, {mixed.loc[xi].min():.3g} to {mixed.loc[xi].max():.3g} mM "
                f"against {uniform[xi]:.3g}"
                for xi in (_LARGE_XI, _MIDDLE_XI)
            ),
        )
    for name in ("glucose", "glutamine"):
        levels = by_beta(table, f"concentration_{name}")
        spread, among_finite = (
            (part.max(axis=1) - part.min(axis=1)).max() / levels.max(axis=None)
            for part in (levels, levels.drop(columns=math.inf))
        )
        yield Claim(
            "CHO-K1",
            f"{name.capitalize()} hardly depends on beta",
            "At every xi its range over beta is under 10% of its largest value",
            bool(spread < 0.1),
            f"The range reaches {spread:.0%}, and {among_finite:.0%} among finite beta",
        )
    yield crossing("CHO-K1", table, rate)
    unstable = table[table["viable"] & ~table["stable"]]
    for beta, claim, wanted in (
        (math.inf, "Several states share a D", True),
        (0, "They do not at low beta", False),
    ):
        states = unstable[unstable["beta"] == beta]
        yield Claim(
            "CHO-K1",
            claim,
            f"{'Some' if wanted else 'No'} viable state is unstable at beta = {beta:g}",
            bool(len(states)) == wanted,
            f"Unstable at xi = {', '.join(f'{xi:g}' for xi in states['xi'])}, where D is at most "
            f"{states['dilution_rate'].max():.2g} 1/h"
            if len(states)
            else "All are stable",
        )
