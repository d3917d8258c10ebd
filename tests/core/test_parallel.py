import math
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
import threadpoolctl

import maxent_sym as ms
from maxent_sym.core.parallel import PerThread, _Shared, crew_of, run_all

GRID = {"xi": np.geomspace(0.5, 50, 12), "beta": [0, 100, math.inf]}


def assert_same(found, expected):
    pd.testing.assert_frame_equal(
        *(t.drop(columns="message") for t in (found, expected)), rtol=1e-7, atol=1e-9
    )


@pytest.mark.slow
def test_processes_give_the_serial_results():
    culture = ms.load_culture(Path(__file__).parents[2] / "examples" / "culture.toml")
    assert_same(ms.sweep(culture, **GRID, n_jobs=2), ms.sweep(culture, **GRID))
    assert_same(*(ms.cost_ensemble(culture, 2, 100, size=3, n_jobs=jobs) for jobs in (2, 1)))
    serial, parallel = (
        ms.phase_diagram(ms.models.toy(), [43, 430], n_jobs=jobs) for jobs in (1, 2)
    )
    assert parallel.equals(serial)


def test_workers_share_the_cores(monkeypatch):
    def threads(_):
        np.ones((2, 2)) @ np.ones((2, 2))
        return max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())

    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(variable, raising=False)
    assert max(run_all(threads, range(4), "", -1)) == 1


@pytest.mark.slow
def test_a_dask_cluster_survives_the_death_of_a_worker(run):
    distributed = pytest.importorskip("distributed")
    arguments = "sweep", "ecoli-core", "--xi", "0.5:40:60", "--beta", "0,100,inf", "--out"
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victim, journal, finished = (
            cluster.workers[0].pid,
            Path("dask", "sweep.partial"),
            threading.Event(),
        )

        def kill_midway():
            while not finished.is_set():
                if journal.exists() and 5 < journal.read_text().count("\n") < 50:
                    return os.kill(victim, 9)
                time.sleep(0.01)
            return None

        threading.Thread(target=kill_midway, daemon=True).start()
        status, *_ = run(*arguments, "dask", "--scheduler", cluster.scheduler_address)
        finished.set()
        assert (status, cluster.workers[0].pid != victim) == (0, True)
    assert joblib.effective_n_jobs(None) == 1
    assert run(*arguments, "serial")[0] == 0
    assert_same(ms.load_sweep("dask"), ms.load_sweep("serial"))


BACKENDS = """
import joblib, numpy as np, maxent_sym as ms

def rates(n_jobs=None):
    xi = np.geomspace(0.5, 40, 40)
    return ms.sweep(ms.models.ecoli_core(), xi, ["inf"], n_jobs=n_jobs).dilution_rate

def folds():
    return ms.phase_diagram(ms.models.toy(), [43, 430, "inf"], "ep").xi_end

if __name__ == "__main__":
    expected = rates(), folds()
    for backend in ("threading", "multiprocessing"):
        with joblib.parallel_config(backend=backend, n_jobs=2):
            for found, serial in zip((rates(), folds()), expected):
                assert np.allclose(found, serial, equal_nan=True), backend
    for backend in ("loky", "threading"):
        for nested in joblib.Parallel(2, backend=backend)(joblib.delayed(rates)(2) for _ in "ab"):
            assert np.allclose(nested, expected[0], equal_nan=True), backend
"""


@pytest.mark.slow
def test_every_backend_and_a_sweep_within_a_parallel_loop(tmp_path):
    """In a process of its own, since the fault that this guards against is a crash."""
    (tmp_path / "script.py").write_text(BACKENDS)
    assert subprocess.run([sys.executable, tmp_path / "script.py"], check=False).returncode == 0


def test_a_worker_unpickles_shared_work_once_a_run():
    first, second = (_Shared(PerThread().get) for _ in range(2))
    copies = [pickle.loads(pickle.dumps(work)) for work in (first, first, second)]
    assert copies[0] is copies[1] is not copies[2]


def test_a_crew_keeps_each_lane_and_is_ended_while_busy():
    def note(seen, item):
        seen.append(item)
        warnings.warn(f"Seen {item}", stacklevel=1)
        return seen

    def fail_or_hang(_, fails):
        if fails:
            raise ms.InputError("Bad")
        threading.Event().wait()

    def work(crew):
        with pytest.warns(UserWarning, match="Seen") as raised:
            assert crew.run(note, ["a", "b", "c"], "") == [["a"], ["b"], ["a", "c"]]
        assert len(raised) == 3
        crew.run(fail_or_hang, [(True,), (False,)], "")

    before = set(multiprocessing.active_children())
    with pytest.raises(ms.InputError, match="Bad"), crew_of([], 2, most=3) as crew:
        work(crew)
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_processes_give_the_serial_fit():
    culture, columns = ms.models.ecoli_core(), ["dilution_rate", "uptake_glc__D_e", "uptake_o2_e"]
    noise = np.array([[1, 1.02, 1], [1, 1, 0.97], [1, 1, 1]])
    table = ms.sweep(culture, [3, 8, 20], 600)[columns] * noise
    serial, parallel = (culture.fit(table, free="maintenance", n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(parallel.parameters, serial.parameters, rtol=1e-4)
    assert parallel.states[1].fluxes.std.to_numpy() == pytest.approx(
        serial.states[1].fluxes.std.to_numpy(), rel=1e-4
    )


def test_a_process_keeps_a_state_that_grows_large():
    def grow(state, megabytes):
        state.append(b"x" * (megabytes * 10**6))
        time.sleep(1.1)  # loky looks for leaks once a second.
        return len(state)

    with crew_of([], 2, 2) as crew:
        counts = [crew.run(grow, [(size,)], "Growing") for size in (350, 0)]
    assert counts == [[1], [2]]
