"""`maxent-sym fluxes`."""

import sys
from typing import Annotated

import typer

from ..io.storage.atomic import write_atomically
from .options import (
    Beta,
    Ess,
    MaxWork,
    MethodName,
    ModelName,
    Objective,
    Out,
    Overwrite,
    Seed,
    read_model,
    results_folder,
    settings,
)


def fluxes(
    name: ModelName,
    beta: Beta = "0",
    objective: Objective = None,
    method: MethodName = "auto",
    marginal: Annotated[
        list[str] | None,
        typer.Option(metavar="FLUX", help="Plot this flux's density. May be repeated."),
    ] = None,
    seed: Seed = 0,
    ess: Ess = None,
    max_work: MaxWork = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """The mean and standard deviation of every flux of a model, as CSV.

    With --out or --marginal, files are written too: to results/MODEL by default.
    """
    from ..io.storage.spreadsheet import to_csv
    from ..solve import maxent

    model = read_model(name, objective)
    result = maxent(
        model.source,
        model.objective,
        beta,
        method,
        **settings(seed=seed, ess=ess, max_work=max_work),
    )
    for flux in marginal or ():
        result.marginal(flux)
    text = to_csv(result.to_frame().rename_axis("variable").reset_index())
    print(
        f"{len(result.mean)} fluxes at beta = {result.beta:g} by {result.method}", file=sys.stderr
    )
    print(text, end="")
    folder = results_folder(out, name)
    if out or marginal:
        write_atomically(folder / "fluxes.csv", text, overwrite)
    if marginal:
        from ..plots.marginals import plot_marginal
        from ..plots.style import panels, save

        figure, axes = panels(len(marginal))
        for flux, ax in zip(marginal, axes, strict=True):
            plot_marginal(result, flux, ax, unit=model.unit(flux))
        save(
            figure, folder / "marginals.png", f"beta = {result.beta:g} ({result.method})", overwrite
        )
        print("Wrote", folder / "marginals.png", file=sys.stderr)
