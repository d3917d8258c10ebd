"""Jobs that have no peer."""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import maxent_sym as ms

from .harness import Timing, isolated, print_heading, print_row, program_output, timed
from .problems import data_file


def report() -> None:
    print_heading("Job", "Seconds", "Peak MB", "")
    for name, job in _JOBS.items():
        timing, memory = isolated(job)
        print_row(name, timing.seconds, round(memory), timing.note)


def _command(*arguments: object) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "maxent_sym", *arguments]
        return Timing(timed(lambda: program_output(command, cwd=folder))[0], "the whole command")


def _sweep() -> Timing:
    ms.models.cho_k1()  # The reduction is cached.
    return _command("sweep", "cho-k1")


def _check() -> Timing:
    draws = ms.maxent(ms.load_model("iJO1366"), method="sample", ess=400, seed=5).draws
    with tempfile.TemporaryDirectory() as folder:
        draws.to_csv(path := Path(folder, "draws.csv"))
        return _command("check", "iJO1366", "--candidate", os.fspath(path))


def _ecoli_core() -> Timing:
    model, maxent = ms.load_model("textbook"), ms.maxent
    return Timing(timed(lambda: maxent(model, beta=100, method="exact").to_frame())[0])


def _human_gem() -> Timing:
    model, maxent = ms.load_model(data_file("models/Human-GEM.mat")), ms.maxent
    seconds, result = timed(lambda: maxent(model, method="ep"))
    return Timing(seconds, f"{result.diagnostics['dimension']:,} dimensions")


def _loops() -> Timing:
    model = ms.load_model("iJO1366")
    ms.maxent(ms.load_model("textbook"), method="sample", ess=100).without_loops()
    sampling, sample = timed(lambda: ms.maxent(model, method="sample"))
    return Timing(timed(sample.without_loops)[0], f"the sampling took {sampling:.0f} s")


def _fit() -> Timing:
    culture = ms.models.ecoli_core()
    exact = ms.sweep(culture, np.geomspace(2.5, 25, 10), 500)[["dilution_rate", "cell_density"]]
    noisy = exact * np.random.default_rng(0).normal(1, 0.03, exact.shape)
    plain, _ = timed(lambda: culture.fit(noisy))
    seconds, _ = timed(lambda: culture.fit(noisy.join((0.03 * exact).add_suffix("_error"))))
    return Timing(seconds, f"{plain:.1f} s without errors")


_JOBS = {
    "Exact means and deviations of E. coli core": _ecoli_core,
    "`sweep cho-k1`": _sweep,
    "`sweep cho-k1 --full --xi 30`": partial(_command, "sweep", "cho-k1", "--full", "--xi", 30),
    "EP's means on Human-GEM": _human_gem,
    "`check iJO1366 --candidate FILE`": _check,
    "`without_loops` on iJO1366": _loops,
    "A fit of E. coli core to ten rows with errors": _fit,
}
