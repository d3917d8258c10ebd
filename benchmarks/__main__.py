"""`python -m benchmarks [NAME ...]` prints Markdown tables: by default, that of speed."""

import argparse
import sys
from functools import cache

from . import (
    accuracy,
    cho_k1,
    cultures,
    exact,
    prediction,
    release,
    sampling,
    scaling,
    startup,
    times,
)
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
    known = [*COMPARISONS, *REPORTS, *release.GROUPS, *release.ROWS]
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--repeats", type=int, help="the runs of each side, in release and cores")
    arguments = parser.parse_args()
    asked = arguments.names or list(COMPARISONS)
    names = [name for group in asked for name in release.GROUPS.get(group, [group])]
    if unknown := set(names) - set(known):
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
    missed |= release.report(names, arguments.repeats)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
