"""`maxent-sym fluxes`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..core.atomic import write_atomically
from ..errors import InputError
from .options import (
    Beta,
    Ess,
    Knockouts,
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
        typer.Option(metavar="FLUX", help="Plot a flux, a sum or a ratio. May be repeated."),
    ] = None,
    seed: Seed = 0,
    ess: Ess = None,
    max_work: MaxWork = None,
    out: Out = None,
    overwrite: Overwrite = False,
    means: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measured means to match, in place of a beta."),
    ] = None,
    knockout: Knockouts = None,
    draws: Annotated[
        bool,
        typer.Option("--draws", help="Sample, and write draws.csv: a row a cell, as cobra does."),
    ] = False,
    pair: Annotated[
        list[str] | None,
        typer.Option(metavar="FLUX", help="Put this flux in a pair plot. Give two to eight."),
    ] = None,
) -> None:
    """The mean and standard deviation of every flux of a model, as CSV.

    With --out, --marginal, --pair or --draws, files are written too: to results/MODEL by default.
    """
    from ..core.scalars import to_extended
    from ..distribution import Sample
    from ..files.spreadsheet import to_csv
    from ..solve import maxent

    if draws and (means or method not in ("auto", "sample")):
        raise InputError(
            "Only the sampler has draws. With --draws, leave out --means and --method."
        )
    method, model = "sample" if draws else method, read_model(name, objective, knockout)
    chosen, matched = settings(seed=seed, ess=ess, max_work=max_work), None
    if means:
        from ..inference.infer import infer

        if to_extended(beta, "beta") or objective or seed or chosen.keys() - {"seed"}:
            raise InputError(
                "--means sets its own multipliers, by the exact method or EP. Leave out --beta, "
                "--objective, --seed, --ess and --max-work."
            )
        inferred = infer(model.source, means, method=method)
        matched = inferred.residuals.assign(multiplier=inferred.multipliers).reset_index()
        print(matched.to_string(index=False), file=sys.stderr)
    result = inferred if means else maxent(model.source, model.objective, beta, method, **chosen)
    title = f"the means of {means.name}" if means else f"beta = {result.beta:g}"
    for flux in marginal or ():
        result.marginal(flux)
    if pair:
        from matplotlib.figure import Figure

        from ..plots.pairs import pairs_size, plot_pairs

        pairs = Figure(pairs_size(len(pair)), layout="constrained")
        plot_pairs(result, pair, pairs, unit=model.unit)
    text = to_csv(result.to_frame().rename_axis("variable").reset_index())
    print(f"{len(result.mean)} fluxes at {title} by {result.method}", file=sys.stderr)
    print(text, end="")
    folder = results_folder(out, name)
    if out or marginal or pair or draws:
        write_atomically(folder / "fluxes.csv", text, overwrite)
        if matched is not None:
            write_atomically(folder / "multipliers.csv", to_csv(matched), overwrite)
    if isinstance(result, Sample) and draws:
        write_atomically(folder / "draws.csv", to_csv(result.draws), overwrite)
        print("Wrote", folder / "draws.csv", file=sys.stderr)
    if pair:
        from ..plots.style import save

        save(pairs, folder / "pairs.png", f"{title} ({result.method})", overwrite)
        print("Wrote", folder / "pairs.png", file=sys.stderr)
    if marginal:
        from ..plots.marginals import plot_marginal
        from ..plots.style import panels, save

        figure, axes = panels(len(marginal))
        for flux, ax in zip(marginal, axes, strict=True):
            plot_marginal(result, flux, ax, unit=model.unit)
        save(figure, folder / "marginals.png", f"{title} ({result.method})", overwrite)
        print("Wrote", folder / "marginals.png", file=sys.stderr)
