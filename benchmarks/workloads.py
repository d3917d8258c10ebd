"""One timed run, by whichever maxent_sym is on the path: `workloads.py NAME JOBS FILE`.

`release.py` starts this as a script. It uses only what the last release offers too.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import maxent_sym as ms

Answer = dict[str, tuple[float, float]]
"""By name, a value and the size against which a difference in it counts."""

_STATE = ("xi", "beta_prime", "dilution_rate", "cell_density", "stable", "concentration_")
# Of the largest concentration. Below this a value is zero to the solvers.
_TRACE = 1e-6


class Work(NamedTuple):
    """What is timed, and how its result is read afterwards."""

    run: Callable[[], Any]
    read: Callable[[Any], Answer]


def van_hoek(**options: Any) -> Callable[[], Any]:
    """The table has no feed, and no X. With rates alone the feed only sets the scale of xi."""
    model = ms.load_model(_data("models/yeast-GEM.mat"))
    yeast = ms.Culture.from_cobra(model, {"D-glucose": "7.5 g/L"}, max_uptake={"D-glucose": 20})
    names = {"q_O2": "uptake_oxygen", "q_CO2": "secretion_carbon dioxide"}
    table = pd.read_csv(_data("cultures/vanhoek1998.csv"))
    for old, new in (names | {"q_glucose": "uptake_D-glucose", "q_": "secretion_"}).items():
        table.columns = table.columns.str.replace(old, new)  # The release has no `rename`.
    return partial(yeast.fit, table, **options)


def _data(name: str) -> Path:
    if not (path := Path(os.environ.get("MAXENT_SYM_DATA", ""), name)).exists():
        raise SystemExit(f"Set MAXENT_SYM_DATA to a folder that holds {name}.")
    return path


def _means(name: str, *, is_first: bool = True) -> Work:
    model, maxent = ms.load_model(_data(name) if "/" in name else name), ms.maxent
    if not is_first:
        maxent(ms.load_model("textbook"), method="ep")

    def run() -> Any:
        found = maxent(model, method="ep")
        return found, found.mean

    def read(result: Any) -> Answer:
        found, means = result
        sizes = found.std + _TRACE * (1 + means.abs())
        return {flux: (mean, sizes[flux]) for flux, mean in means.items()}

    return Work(run, read)


def _states(table: pd.DataFrame) -> Answer:
    """Each value against the largest of its column at its beta."""
    values = table[[column for column in table if column.startswith(_STATE)]].astype(float)
    finite = values.abs().replace(np.inf, np.nan).fillna(0)
    sizes = finite.groupby(table["beta"]).transform("max")
    sizes += _TRACE * finite.filter(like="concentration_").to_numpy().max()
    return {
        f"{column} in row {row}": (value, sizes.at[row, column])
        for column in values
        for row, value in values[column].items()
    }


def _sweep(culture: str, xi: Any = None, **options: Any) -> Work:
    return Work(partial(ms.sweep, getattr(ms.models, culture)(), xi, **options), _states)


def _command(*arguments: str) -> Work:
    command = [sys.executable, "-m", "maxent_sym", *arguments]
    run = partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)
    return Work(run, lambda _: _states(ms.load_sweep("out")) if "out" in arguments else {})


def _fitted(fit: Any) -> Answer:
    found = {"chi-square": fit.chi_square, "beta": fit.beta}
    found |= dict(zip(("least beta", "largest beta"), fit.interval, strict=True))
    values = {f"value {row.Index}": (row.fitted, row.error) for row in fit.residuals.itertuples()}
    return values | {name: (value, abs(value)) for name, value in found.items()}


def _example_fit() -> Work:
    table = Path(__file__).resolve().parents[1] / "examples" / "made_up.csv"
    return Work(partial(ms.models.ecoli_core().fit, table, free="maintenance"), _fitted)


WORKLOADS: dict[str, Callable[..., Work]] = {
    "help": partial(_command, "--help"),
    "toy": partial(_command, "sweep", "toy", "--xi", "10", "--beta", "430", "--out", "out"),
    "core": partial(_means, "textbook"),
    "ijo": partial(_means, "iJO1366"),
    "ijo-later": partial(_means, "iJO1366", is_first=False),
    "human": partial(_means, "models/Human-GEM.mat"),
    "one-xi": partial(_sweep, "cho_k1", 10),
    "sweep": partial(_sweep, "cho_k1"),
    "long-sweep": partial(_sweep, "cho_k1", np.geomspace(1, 200, 600)),
    "command": partial(_command, "sweep", "cho-k1", "--out", "out"),
    "full": partial(_command, "sweep", "cho-k1", "--full", "--xi", "30", "--out", "out"),
    "small-fit": _example_fit,
    "fit": lambda **options: Work(van_hoek(**options), _fitted),
}


def main(name: str, jobs: int, output: Path) -> None:
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        work = WORKLOADS[name](**({"n_jobs": jobs} if jobs > 1 else {}))
        start = time.perf_counter()
        result = work.run()
        seconds = time.perf_counter() - start
        is_here = jobs == 1 and not isinstance(result, subprocess.CompletedProcess)
        run = {"seconds": seconds, "megabytes": _peak_memory() if is_here else None}
        output.write_text(json.dumps(run | {"answer": work.read(result), "source": ms.__file__}))
        os.chdir(output.parent)


def _peak_memory() -> float | None:
    status = Path("/proc/self/status")
    found = status.exists() and re.search(r"VmHWM:\s*(\d+)", status.read_text())
    return int(found[1]) / 1024 if found else None


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
