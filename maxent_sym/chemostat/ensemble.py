"""How much the steady states owe to the enzyme costs, which are poorly known."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from ..core.parallel import run_all
from ..core.scalars import is_whole
from ..errors import InputError
from ..methods.choice import Method
from .culture import Culture
from .sweeps import Grid, Plan


def cost_ensemble(
    culture: Culture,
    xi: Grid = None,
    beta: Grid = None,
    method: str = "auto",
    *,
    size: int = 10,
    spread: float = 0.25,
    seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """`sweep` for several cultures with perturbed enzyme costs, numbered in the column `member`.

    In each of `size` members, each reaction's cost is multiplied by its own factor, drawn
    uniformly from 1 - spread to 1 + spread. The other arguments are as for `sweep`.
    """
    plan = Plan.of(culture, xi, beta, None, Method(method))
    stated = plan.reactor.culture
    if not stated.enzyme_costs:
        raise InputError("The culture has no enzyme costs to perturb. Give it costs and a budget.")
    if not is_whole(size) or size < 1 or not 0 <= spread < 1:
        raise InputError("Give a size of 1 or more, and a spread of at least 0 and below 1.")
    generator, plans = np.random.default_rng(seed), []
    for _ in range(size):
        drawn = generator.uniform(1 - spread, 1 + spread, len(stated.enzyme_costs))
        factors = [Fraction(f"{factor:.6f}") for factor in drawn]
        costs = {
            reaction: (forward * factor, backward * factor)
            for (reaction, (forward, backward)), factor in zip(
                stated.enzyme_costs.items(), factors, strict=True
            )
        }
        perturbed = replace(stated, enzyme_costs=costs)
        plans.append(Plan.of(perturbed, plan.xis, plan.betas, None, plan.reactor.method))
    tables = run_all(_table, plans, "Ensemble members", n_jobs)
    return pd.concat([table.assign(member=n) for n, table in enumerate(tables)], ignore_index=True)


def _table(plan: Plan) -> pd.DataFrame:
    return plan.table(row for rows in plan.run(plan.xis, n_jobs=1) for row in rows)
