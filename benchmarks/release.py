"""This checkout beside the last release, and two cores beside one, all at default settings.

Every run is a new process, held to its cores, and the two sides take turns. A time is the median of
its runs, with their range. Each side has its own caches, filled beforehand unless the row says
otherwise. A row is missed if it is too slow or too large, or if the two answers differ.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from .harness import print_heading, print_row
from .workloads import Answer

RELEASE = "7dc0c37"

_CHECKOUT = Path(__file__).resolve().parents[1]
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Row(NamedTuple):
    """A workload, the ratio wanted, and how far the answers may differ, in the sizes it gives."""

    title: str
    workload: str
    target: float | None
    tolerance: float
    repeats: int = 3
    warm_up: str | None = "ijo"
    most_megabytes: float = math.inf
    cores: int = 1


_MEANS, _STATES, _FIT = 1e-2, 1e-4, 1e-2
_CHO = partial(Row, tolerance=_STATES, warm_up="one-xi")
_YEAST = "The fit of yeast-GEM to van Hoek's states"

AGAINST_THE_RELEASE = {
    "release-help": Row("`--help`", "help", None, 0, 7, "help"),
    "release-toy": Row("The toy's first answer, the whole command", "toy", None, _STATES, 5, "toy"),
    "release-first": Row("EP on E. coli core, compiling", "core", None, _MEANS, warm_up=None),
    "release-second": Row("EP on E. coli core, compiled", "core", None, _MEANS, warm_up="core"),
    "release-ijo": Row("EP's means on iJO1366", "ijo", 3, _MEANS),
    "release-later": Row("The same once EP's libraries are imported", "ijo-later", 3, _MEANS),
    "release-human": Row("EP's means on Human-GEM", "human", 2, _MEANS, 1, most_megabytes=1500),
    "release-sweep": _CHO("`sweep cho-k1`, the call", "sweep", 3),
    "release-command": _CHO("`sweep cho-k1`, the whole command", "command", 2),
    "release-full": Row("`sweep cho-k1 --full --xi 30`", "full", 3, _STATES, 1),
    "release-small-fit": Row(
        "The manual's fit, with a free maintenance", "small-fit", None, _FIT, 1
    ),
    "release-fit": Row(_YEAST, "fit", 4, _FIT, 1),
}
ON_TWO_CORES = {
    "cores-sweep": _CHO("`sweep cho-k1`, the call", "sweep", 1.7, repeats=5, cores=2),
    "cores-long-sweep": _CHO("The same at 600 values of xi", "long-sweep", 1.7, cores=2),
    "cores-fit": Row(_YEAST, "fit", 1.7, _FIT, cores=2),
}
ROWS = AGAINST_THE_RELEASE | ON_TWO_CORES
GROUPS = {"release": list(ROWS), "cores": list(ON_TWO_CORES)}


class Run(NamedTuple):
    """What `workloads.py` reports. Memory is known where one process does the work."""

    seconds: float
    megabytes: float | None
    answer: Answer
    source: str


class Side(NamedTuple):
    """A folder that holds the package, a folder for its caches, and its cores."""

    root: Path
    scratch: Path
    cores: int = 1

    def run(self, workload: str, *, compiles: bool = False) -> Run:
        kernels, output = self.scratch / "numba", self.scratch / "run.json"
        self.scratch.mkdir(exist_ok=True)
        if compiles:
            shutil.rmtree(kernels, ignore_errors=True)
        settings = dict.fromkeys(_ONE_THREAD, "1") | {
            "PYTHONPATH": str(self.root),
            "NUMBA_CACHE_DIR": str(kernels),
            "MAXENT_SYM_CACHE": str(self.scratch / "cache"),
            "MAXENT_SYM_DATA": str(Path(os.environ.get("MAXENT_SYM_DATA", "")).resolve()),
        }
        script = Path(__file__).with_name("workloads.py")
        subprocess.run(
            [sys.executable, "-P", script, workload, str(self.cores), output],
            env=os.environ | settings,
            check=True,
            preexec_fn=self._hold_to_cores if hasattr(os, "sched_setaffinity") else None,
        )
        run = Run(**json.loads(output.read_text()))
        assert Path(run.source).is_relative_to(self.root), f"{run.source} ran, not {self.root}"
        return run

    def _hold_to_cores(self) -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: self.cores])


def report(names: Sequence[str], repeats: int | None = None) -> bool:
    """Print some rows, and say whether any was missed."""
    missed = False
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        ours = Side(_CHECKOUT, folder / "ours")
        if rows := [row for key, row in AGAINST_THE_RELEASE.items() if key in names]:
            release = Side(_unpacked(folder / "release"), folder / "theirs")
            _print_heading("This checkout", f"Release {RELEASE}")
            missed |= sum(_compare(row, ours, release, repeats) for row in rows) > 0
        if rows := [row for key, row in ON_TWO_CORES.items() if key in names]:
            _print_heading("Two cores", "One core")
            for row in rows:
                missed |= _compare(row, ours._replace(cores=row.cores), ours, repeats)
    return missed


def difference(ours: Answer, theirs: Answer) -> tuple[float, str]:
    """The largest difference and its name. What only one side has, or has finite, is inf away."""

    def apart(name: str) -> float:
        if name not in ours or name not in theirs:
            return math.inf
        (value, size), (other, _) = ours[name], theirs[name]
        if value == other or (math.isnan(value) and math.isnan(other)):
            return 0.0
        gap = abs(value - other)
        return gap / size if math.isfinite(gap) and size > 0 else math.inf

    return max(((apart(name), name) for name in ours | theirs), default=(0.0, ""))


def _unpacked(folder: Path) -> Path:
    archive = folder.with_suffix(".zip")
    subprocess.run(["git", "-C", _CHECKOUT, "archive", "-o", archive, RELEASE], check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def _print_heading(*sides: str) -> None:
    print_heading("Work", *sides, "Ratio", "Target", "Largest difference")


def _compare(row: Row, first: Side, second: Side, repeats: int | None) -> bool:
    for side in (first, second) if row.warm_up else ():
        side._replace(cores=1).run(row.warm_up)
    pairs = [
        [side.run(row.workload, compiles=not row.warm_up) for side in (first, second)]
        for _ in range(repeats or row.repeats)
    ]
    ratios = [theirs.seconds / ours.seconds for ours, theirs in pairs]
    gap, where = max(difference(ours.answer, theirs.answer) for ours, theirs in pairs)
    is_large = any((ours.megabytes or 0) > row.most_megabytes for ours, _ in pairs)
    is_missed, differs = median(ratios) < (row.target or 0) or is_large, gap > row.tolerance
    memory = f", under {row.most_megabytes:g} MB" * (row.most_megabytes < math.inf)
    print_row(
        row.title,
        *map(_cost, zip(*pairs, strict=True)),
        _spread(ratios),
        f"{row.target or 'none'}{memory}{' (missed)' * is_missed}",
        f"{gap:.1g}{f' (too large: {where})' * differs}" if where else "-",
    )
    return is_missed or differs


def _cost(runs: Sequence[Run]) -> str:
    memory = max(run.megabytes or 0 for run in runs)
    return _spread([run.seconds for run in runs], " s") + f", {memory:.0f} MB" * bool(memory)


def _spread(values: Sequence[float], unit: str = "") -> str:
    ends = f" ({min(values):.3g} to {max(values):.3g}, {len(values)} runs)"
    return f"{median(values):.3g}{unit}{ends * (len(values) > 1)}"
