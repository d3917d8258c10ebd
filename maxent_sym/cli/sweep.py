"""`maxent-sym sweep`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError, listing
from .options import (
    CultureName,
    Jobs,
    MethodName,
    Out,
    Overwrite,
    Scheduler,
    cluster,
    read_culture,
    read_grid,
    results_folder,
)

if TYPE_CHECKING:
    import pandas as pd

    from ..chemostat.culture import Culture

_MOST_METABOLITES = 12


def sweep(
    name: CultureName,
    xi: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VALUES", help="In gDW h/L: 1,10,100, or 0.1:500:50 in logarithmic steps."
        ),
    ] = None,
    beta: Annotated[
        list[str] | None, typer.Option(metavar="VALUES", help="In hours; inf is FBA.")
    ] = None,
    scaled_beta: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUES", help="In units of 1/lambda_m. By default 0,10,...,1e5,inf."),
    ] = None,
    method: MethodName = "auto",
    share: Annotated[
        list[str] | None,
        typer.Option(metavar="EVENT", help='Add the share of cells with "uptake_lactate < 0".'),
    ] = None,
    quantiles: Annotated[
        list[str] | None,
        typer.Option(metavar="FLUX", help="Add quantiles of a flux, a sum or a ratio, or growth."),
    ] = None,
    levels: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUES", help="Those of --quantiles; by default 0.05,0.5,0.95."),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Do not reduce cho-k1.")] = False,
    out: Out = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Steady states over xi and beta, as a table and plots.

    The same command resumes an interrupted sweep. Files go to results/CULTURE by default.
    """
    from ..chemostat.steady.ranges import from_scaled
    from ..chemostat.steady.reactor import to_beta
    from ..core.specification import specification_of
    from ..files.results import TABLE, sweep_into

    xis, betas = read_grid(xi, "--xi"), read_grid(beta, "--beta")
    scaled = [float(to_beta(v, "--scaled-beta")) for v in read_grid(scaled_beta, "--scaled-beta")]
    if levels and not quantiles:
        raise InputError("--levels are those of --quantiles. Name a flux with that, or growth.")
    asked = dict.fromkeys(quantiles or (), read_grid(levels, "--levels")) if levels else quantiles
    culture = read_culture(name, full=full)
    betas += map(str, from_scaled(specification_of(culture), scaled) if scaled else ())
    folder = results_folder(out, f"{name}-full" if full else name)
    with cluster(scheduler):
        table = sweep_into(
            folder,
            culture,
            xis or None,
            betas or None,
            method,
            shares=share,
            quantiles=asked,
            n_jobs=jobs,
            overwrite=overwrite,
        )
    rate = None if beta else culture.max_growth_rate
    print(_summary(culture, table, rate))
    print("Wrote", *map(str, (folder / TABLE, *_plot(culture, table, rate, folder, overwrite))))
    failed = table[(table["status"] != "infeasible") & (table["message"] != "")]
    if len(failed) or not (table["status"] == "ok").any():
        first = (failed if len(failed) else table).iloc[0]
        print(f"At xi = {first.xi:g}, beta = {first.beta:g}: {first.message}", file=sys.stderr)
        raise typer.Exit(1)


def _summary(culture: "Culture", table: "pd.DataFrame", rate: float | None) -> str:
    import pandas as pd

    from ..core.specification import specification_of

    counts = table["status"].value_counts()
    lines = [
        f"{culture.name}: {counts.get('ok', 0)} states ({', '.join(table['method'].unique())}), "
        f"{counts.get('infeasible', 0)} infeasible, {counts.get('failed', 0)} failed"
    ]
    if rate:
        lines.append(f"lambda_m = {rate:.6g} 1/h")
    if unlimited := [m for m, feed in culture.medium.items() if feed is None]:
        lines.append(f"In unlimited supply: {', '.join(unlimited)}")
    if guessed := specification_of(culture).median_costed:
        lines.append(f"{len(guessed)} reactions have the median enzyme cost: {listing(guessed)}")
    if several := (table["root"] == 1).sum():
        lines.append(f"{several} points have several self-consistent states: see the root column")
    if unanswered := ((table["status"] == "ok") & (table["message"] != "")).sum():
        lines.append(f"{unanswered} states lack a share or a quantile: see the message column")
    rows = []
    for beta, curve in table.groupby("beta"):
        viable = curve[curve["viable"]]
        rows.append(
            {"beta (h)": beta}
            | ({"lambda_m beta": beta * rate} if rate else {})
            | {"viable": len(viable), "stable": viable["stable"].sum()}
            | {"largest D (1/h)": viable["dilution_rate"].max()}
            | {"largest X (gDW/L)": viable["cell_density"].max()}
        )
    lines.append(
        pd.DataFrame(rows).to_string(index=False, float_format="{:.5g}".format, na_rep="-")
    )
    return "\n".join([*lines, *_limits(culture, table)])


def _limits(culture: "Culture", table: "pd.DataFrame") -> list[str]:
    from ..chemostat.steady.elasticities import limits_along
    from ..core.specification import specification_of

    stretches = limits_along(specification_of(culture), sorted(set(table["xi"])))
    lines = [
        f"  xi = {first:g}{f' to {last:g}' * (last > first)}: {limit}"
        for first, last, limit in stretches
    ]
    return ["What limits growth at beta = inf, with the sign of d ln D / d ln p:", *lines]


def _plot(
    culture: "Culture", table: "pd.DataFrame", rate: float | None, folder: Path, overwrite: bool
) -> list[Path]:
    from ..chemostat.questions import quantile_columns
    from ..core.specification import specification_of
    from ..plots.curves import STATE_PANELS, draw_curves
    from ..plots.style import save

    viable = table[table["viable"]]

    def change(metabolite: str) -> float:
        levels = viable[f"concentration_{metabolite}"]
        return levels.max() - levels.min()

    stated = specification_of(culture)
    limited = stated.finite_metabolites
    shown = list(dict.fromkeys([*stated.toxic, *sorted(limited, key=change, reverse=True)]))
    asked = [*table.filter(regex="^share_"), *quantile_columns(table.columns)]
    figures = {
        folder / "states.png": STATE_PANELS,
        folder / "concentrations.png": [
            (f"concentration_{metabolite}", "xi") for metabolite in shown[:_MOST_METABOLITES]
        ],
        folder / "cells.png": [(column, "xi") for column in asked],
    }
    for path in (paths := [path for path in figures if figures[path]]):
        save(draw_curves(table, figures[path], rate), path, culture.name, overwrite)
    return paths
