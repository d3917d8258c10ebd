"""`maxent-sym compare`."""

import sys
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
    settings,
)

OwnKnockouts = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="As --knockout, on that side alone.")
]


def compare(
    name: ModelName,
    second: Annotated[
        str | None, typer.Argument(metavar="[SECOND]", help="Another; by default the same model.")
    ] = None,
    knockout: Knockouts = None,
    first_knockout: OwnKnockouts = None,
    second_knockout: OwnKnockouts = None,
    beta: Beta = "0",
    objective: Objective = None,
    method: MethodName = "auto",
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="FLUX", help="Compare just this flux or sum. May be repeated."),
    ] = None,
    seed: Seed = 0,
    ess: Ess = None,
    max_work: MaxWork = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """What shifts between two models or two sets of knockouts, as CSV.

    A difference is the second less the first. --knockout applies to both. --out gets compare.csv.
    """
    from ..comparison import compare as compared
    from ..files.spreadsheet import to_csv
    from ..solve import maxent

    if second is None and set(first_knockout or ()) == set(second_knockout or ()):
        raise InputError("The two sides are the same. Name a second model, or a --second-knockout.")
    models = [
        read_model(model, objective, [*(knockout or ()), *(own or ())])
        for model, own in ((name, first_knockout), (second or name, second_knockout))
    ]
    chosen = settings(ess=ess, max_work=max_work)
    # The error bars take the two samples for independent.
    before, after = (
        maxent(model.source, model.objective, beta, method, seed=seed + offset, **chosen)
        for offset, model in enumerate(models)
    )
    table = compared(before, after, only or None)
    print(
        f"{len(table)} fluxes at beta = {before.beta:g} by {before.method} and {after.method}",
        file=sys.stderr,
    )
    print(text := to_csv(table.reset_index()), end="")
    if out:
        write_atomically(out / "compare.csv", text, overwrite)
