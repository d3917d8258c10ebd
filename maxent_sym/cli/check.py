"""`maxent-sym check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..core.atomic import write_atomically
from .options import (
    Beta,
    Ess,
    Knockouts,
    MaxWork,
    ModelName,
    Objective,
    Out,
    Overwrite,
    Seed,
    read_model,
    settings,
)

_PLOTTED = 6


def check(
    name: ModelName,
    candidate: Annotated[
        str,
        typer.Option(
            metavar="FILE|METHOD", help="A table of samples or of means; or ep, sample or exact."
        ),
    ] = "ep",
    beta: Beta = "0",
    objective: Objective = None,
    reference: Annotated[str, typer.Option(help="auto, exact or sample.")] = "auto",
    tolerance: Annotated[
        float | None, typer.Option(help="The bias to allow, in standard deviations.")
    ] = None,
    seed: Seed = 0,
    ess: Ess = None,
    max_work: MaxWork = None,
    out: Out = None,
    overwrite: Overwrite = False,
    knockout: Knockouts = None,
) -> None:
    """Hold samples, means or one of our methods against the best reference.

    The exit status is 0 if the candidate passes, and 1 if not. --out gets a table and a plot.
    """
    from ..checking.verdict import crosscheck
    from ..files.spreadsheet import to_csv

    model = read_model(name, objective, knockout)
    given = Path(candidate) if Path(candidate).is_file() else candidate
    options = settings(
        reference=reference, tolerance=tolerance, seed=seed, ess=ess, max_work=max_work
    )
    result = crosscheck(model.source, model.objective, beta, given, **options)
    print(result)
    if out:
        from ..plots.marginals import plot_crosscheck
        from ..plots.style import panels, save

        write_atomically(out / "check.csv", to_csv(result.table.reset_index()), overwrite)
        # The fluxes of one pathway have the same error, and one plot serves them all.
        ranked = result.worst(len(result.table))
        worst = ranked.index[~ranked["error"].abs().round(6).duplicated()][:_PLOTTED]
        figure, axes = panels(len(worst))
        for flux, ax in zip(worst, axes, strict=True):
            plot_crosscheck(result, flux, ax, unit=model.unit)
        save(figure, out / "check.png", "The variables that disagree most", overwrite)
        print("Wrote", out / "check.csv", out / "check.png", file=sys.stderr)
    raise typer.Exit(0 if result.passed else 1)
