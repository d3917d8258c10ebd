"""`python -m benchmarks [NAME ...]` prints Markdown tables: by default, that of speed."""

import argparse
import sys
from functools import cache

from . import accuracy, cho_k1, cultures, exact, prediction, sampling, scaling, startup, times
from .harness import isolated, print_heading, print_row

COMPARISONS = exact.COMPARISONS | sampling.COMPARISONS | cho_k1.COMPARISONS | startup.COMPARISONS
REPORTS = {
    "accuracy": accuracy.report,
    "prediction": prediction.report,
    "marginals": accuracy.marginals,
    "hundreds": accuracy.hundreds,
    "coverage": accuracy.coverage,
    "false-alarms": accuracy.false_alarms,
    "genome-scale": accuracy.genome_scale,
    "cultures": cultures.report,
    "times": times.report,
    "families": exact.families,
    "reach": exact.reach,
    "scaling": scaling.report,
    "networks": scaling.full_against_reduced,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=", ".join([*COMPARISONS, *REPORTS])
    )
    names = parser.parse_args().names or list(COMPARISONS)
    if unknown := set(names) - {*COMPARISONS, *REPORTS}:
        parser.error(f"unknown: {', '.join(unknown)}")
    rows, missed = [COMPARISONS[name] for name in names if name in COMPARISONS], False
    measured = cache(isolated)  # Rows may share a side.
    if rows:
        print_heading("Work", "Ours", "Peer", "Peer's time", "Ratio", "Target")
    for row in rows:
        try:
            sides = [measured(row.ours, row.cores), measured(row.peer, 1)]
        except ModuleNotFoundError as error:
            print(f"{row.work}: not measured, since a peer is missing: {error}", file=sys.stderr)
            missed = True
            continue
        ours, peer = (
            f"{t.seconds:.3g} s, {memory:.0f} MB{f' ({t.note})' * bool(t.note)}"
            for t, memory in sides
        )
        ratio = sides[1][0].seconds / sides[0][0].seconds
        missed |= ratio < row.target
        print_row(
            row.work,
            ours,
            row.peer_name,
            peer,
            ratio,
            f"{row.target or 'none'}{' (missed)' * (ratio < row.target)}",
        )
    for name in names:
        if name in REPORTS:
            REPORTS[name]()
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
