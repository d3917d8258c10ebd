"""`maxent-sym fit`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from ..core.atomic import write_atomically
from ..errors import InfeasibleError, InputError
from .options import CultureName, Jobs, Out, Overwrite, read_culture


def fit(
    name: CultureName,
    dilution_rate: Annotated[
        str | None, typer.Option(metavar="D", help="Measured, in 1/h.")
    ] = None,
    cell_density: Annotated[
        str | None, typer.Option(metavar="X", help="Measured, in gDW/L.")
    ] = None,
    concentration: Annotated[
        list[str] | None, typer.Option(metavar="NAME=mM", help="Measured too. May be repeated.")
    ] = None,
    measurements: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of steady states, in place of those."),
    ] = None,
    method: Annotated[str, typer.Option(help="auto, exact or ep.")] = "auto",
    out: Out = None,
    overwrite: Overwrite = False,
    free: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Fit this too: maintenance, growth_maintenance, enzyme_budget, max_uptake_NAME, "
            "inhibition_NAME or death_NAME.",
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Leave it out. May be repeated.")
    ] = None,
    cell_mass: Annotated[
        str | None,
        typer.Option(metavar="PG", help="A cell's dry mass; or their volume's, as in '0.25 g/mL'."),
    ] = None,
    rename: Annotated[
        list[str] | None,
        typer.Option(metavar="OLD=NEW", help="A heading, as in 'q_*=uptake_*'. May be repeated."),
    ] = None,
    jobs: Jobs = None,
) -> None:
    """The beta that explains measured steady states.

    For D and X alone, every state that has them; with more, a least-squares fit.
    """
    import pandas as pd

    from ..chemostat.state import SUMMARY
    from ..files.spreadsheet import to_csv

    single = (dilution_rate, cell_density)
    if any((*single, concentration)) if measurements else not all(single):
        raise InputError("Give --dilution-rate and --cell-density, or else --measurements.")
    levels = _pairs(concentration, "--concentration as NAME=VALUE")
    headings = _pairs(rename, "--rename as OLD=NEW")
    if (ignore or cell_mass or rename) and not measurements:
        raise InputError(
            "--ignore, --rename and --cell-mass describe a table. Give --measurements too."
        )
    culture, tables, result = read_culture(name), {}, None
    try:
        if measurements or levels or free:
            row = {"dilution_rate": dilution_rate, "cell_density": cell_density, **levels}
            with warnings.catch_warnings(record=True) as raised:
                result = culture.fit(
                    measurements or row,
                    method,
                    free=free or (),
                    ignore=ignore or (),
                    cell_mass=cell_mass,
                    rename=headings,
                    n_jobs=jobs,
                )
            for warning in raised:
                if str(warning.message) not in result.notes:  # Those are printed with the fit.
                    warnings.warn(warning.message, stacklevel=1)
            print(result)
            states, tables["residuals"] = list(result.states), result.residuals
            tables["parameters"] = result.parameters.rename_axis("parameter").reset_index()
        else:
            states = [*culture.fit_beta(dilution_rate, cell_density, method)]
    except InfeasibleError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    tables["states"] = pd.DataFrame(
        [{column: getattr(s, column) for column in SUMMARY} if s else {} for s in states]
    )
    print(tables["states"].to_string(index=False))
    for title, table in tables.items() if out else ():
        write_atomically(Path(out or "", f"fit_{title}.csv"), to_csv(table), overwrite)
    if out and result:
        from ..plots.fits import plot_fit
        from ..plots.style import panels, save

        figure, (ax,) = panels(1)
        plot_fit(result, ax)
        save(figure, out / "fit.png", culture.name, overwrite)


def _pairs(entries: list[str] | None, usage: str) -> dict[str, str]:
    pairs = dict(entry.rpartition("=")[::2] for entry in entries or ())
    if "" in pairs or len(pairs) < len(entries or ()):
        raise InputError(f"Write each {usage}, and give each name once.")
    return pairs
