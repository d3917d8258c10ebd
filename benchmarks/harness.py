"""Running one side of a comparison in a process of its own."""

import multiprocessing
import os
import re
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

_Result = TypeVar("_Result")


class Timing(NamedTuple):
    """Seconds for one unit of the work, and what else the reader must know."""

    seconds: float
    note: str = ""


class Comparison(NamedTuple):
    """Our side and the peer's, how many times faster ours should be, and the cores that it has."""

    work: str
    ours: Callable[[], Timing]
    peer_name: str
    peer: Callable[[], Timing]
    target: float
    cores: int = 1


_peaks: list[float] = []
_program_peaks: dict[str, float] = {}


def timed(work: Callable[[], _Result], repeats: int = 1) -> tuple[float, _Result]:
    """The least time of some runs, and the last result. The peak memory so far is noted."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    _peaks.append(_peak_memory("self"))
    return min(times), result


def program_output(command: Sequence[object], **options: Any) -> str:
    """Run another program. On its first run its peak memory is watched, to stand for the work."""
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL, **options
        )
        if (key := str(command)) not in _program_peaks:
            _program_peaks[key] = 0.0
            while process.poll() is None:
                _program_peaks[key] = max(_program_peaks[key], _peak_memory(process.pid))
                time.sleep(0.002)
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, key)
        output.seek(0)
        return output.read()


def isolated(work: Callable[[], Any], cores: int = 1) -> tuple[Any, float]:
    """The result and the peak memory in MB, from a new process on so many cores."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    os.environ.update(NUMBA_NUM_THREADS=str(cores))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, work, cores).result()


def print_row(*cells: object) -> None:
    """One row of a Markdown table."""
    print(
        "|",
        " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def print_heading(*cells: str) -> None:
    """The heading of a Markdown table."""
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def _with_peak_memory(work: Callable[[], Any], cores: int) -> tuple[Any, float]:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("ignore", FutureWarning)
    result = work()
    return result, max(_program_peaks.values(), default=_peaks[-1])


def _peak_memory(process: int | str) -> float:
    """In MB, as Linux reports it; 0 elsewhere."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text()):
            return int(found[1]) / 1024
    return 0.0
