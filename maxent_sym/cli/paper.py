"""`maxent-sym paper`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from .options import Jobs, Out, Overwrite, Scheduler, Seed, cluster


def paper(
    out: Out = None,
    members: Annotated[int, typer.Option(min=1, help="Runs with perturbed enzyme costs.")] = 6,
    seed: Seed = 0,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Every results figure of the paper, each with its table, and a test of each claim.

    Files go to results/paper by default. CHO-K1 takes some minutes.
    """
    import pandas as pd

    from ..core.atomic import write_atomically
    from ..models import cho_k1
    from ..paper.cho_k1 import cho_k1_results
    from ..paper.report import Report
    from ..paper.toy import toy_results

    report = Report(out or Path("results", "paper"), jobs, overwrite)
    if not overwrite and (report.folder / "claims.csv").exists():
        raise InputError(
            f"{report.folder} holds earlier results. Choose another --out, or add --overwrite."
        )
    with cluster(scheduler):
        claims = toy_results(report)
        try:
            culture = cho_k1()
        except InputError as error:
            print(f"The figures and claims of CHO-K1 are missing. {error}", file=sys.stderr)
        else:
            claims += cho_k1_results(report, culture, members, seed)
    report.table("claims", pd.DataFrame(claims))
    rows = [("Model", "Claim", "Test", "Holds", "Found"), ("---",) * 5]
    rows += [(c.model, c.claim, c.test, "yes" if c.holds else "**no**", c.found) for c in claims]
    write_atomically(
        report.folder / "claims.md", "".join(f"| {' | '.join(row)} |\n" for row in rows), overwrite
    )
    for claim in claims:
        print(
            f"{'holds' if claim.holds else 'FAILS'}  {claim.model}: {claim.claim}. {claim.found}."
        )
    print("Wrote", report.folder)
