"""Independent pieces of work, through joblib."""

import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Generic, TypeVar

from ..errors import InputError
from .progress import track
from .scalars import is_whole

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_State = TypeVar("_State")

_TASKS_PER_WORKER = 4
_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"


class PerThread(threading.local, Generic[_Item, _Result]):
    """Work that is kept for reuse, but never shared: two threads in one HiGHS object crash it.

    Each thread, and each process that unpickles this, starts with nothing.
    """

    def __init__(self) -> None:
        self.kept: dict[_Item, _Result] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return PerThread, ()

    def get(self, key: _Item, make: Callable[[], _Result]) -> _Result:
        """What is kept under a key, made now if there is nothing."""
        if key not in self.kept:
            self.kept[key] = make()
        return self.kept[key]


def run_all(
    work: Callable[[_Item], _Result], items: Sequence[_Item], description: str, n_jobs: int | None
) -> Iterator[_Result]:
    """The results in order, each as soon as it is ready.

    joblib shares the cores among its workers' BLAS threads, and a `joblib.parallel_config` in
    force, such as a Dask cluster's, takes over.
    """
    _check_jobs(n_jobs)
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return track(map(work, items), description, len(items))
    return track(_in_parallel(work, items, n_jobs and int(n_jobs)), description, len(items))


def _check_jobs(n_jobs: int | None) -> None:
    if n_jobs is not None and (not is_whole(n_jobs) or n_jobs == 0):
        raise InputError(f"The number of jobs is {n_jobs!r}; give 1 or more, or -1 for one a core.")


@dataclass(frozen=True, eq=False)
class _Shared(Generic[_Item, _Result]):
    """Work that a process unpickles once, so that each of its items builds on the one before."""

    work: Callable[[_Item], _Result]

    def __call__(self, item: _Item) -> _Result:
        return self.work(item)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, self._parcel

    @cached_property
    def _parcel(self) -> tuple[bytes, bytes]:
        """With a mark of its own, so that no run starts from what an equal one left."""
        from joblib.externals.loky.backend.reduction import dumps

        return os.urandom(16), bytes(dumps(self.work))


@lru_cache(maxsize=1)
def _unpickled(_mark: bytes, content: bytes) -> Any:
    return pickle.loads(content)


def _in_parallel(
    work: Callable[[_Item], _Result], items: Sequence[_Item], n_jobs: int | None
) -> Iterator[_Result]:
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    shared = _Shared(work)
    tasks = [delayed(shared)(item) for item in items]
    if get_active_backend()[0].supports_return_generator:
        yield from Parallel(n_jobs, return_as="generator")(tasks)
        return
    size = _TASKS_PER_WORKER * effective_n_jobs(n_jobs)
    with Parallel(n_jobs) as parallel:
        for start in range(0, len(tasks), size):
            yield from parallel(tasks[start : start + size])


@dataclass(frozen=True)
class Crew(Generic[_State]):
    """Processes that each keep a copy of a state, for work that builds on the work before.

    The n-th call of every round goes to the same process. Without processes it is made here.
    """

    state: _State
    executors: Sequence[Any] = ()

    def run(
        self, work: Callable[..., _Result], calls: Sequence[tuple[Any, ...]], description: str
    ) -> list[_Result]:
        """`work(state, *arguments)` for the arguments of each call."""
        if not self.executors:
            results = (work(self.state, *arguments) for arguments in calls)
            return list(track(results, description, len(calls)))
        futures = [
            self.executors[n % len(self.executors)].submit(_on_own_state, work, arguments)
            for n, arguments in enumerate(calls)
        ]
        return list(track(map(_awaited, futures), description, len(calls)))


@contextmanager
def crew_of(state: _State, n_jobs: int | None, most: int) -> Iterator[Crew[_State]]:
    """At most so many processes on this machine, which are ended on the way out, even if busy."""
    _check_jobs(n_jobs)
    if n_jobs is None or n_jobs == 1 or most == 1:
        yield Crew(state)
        return
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    count = min(max(int(n_jobs if n_jobs > 0 else cpu_count() + 1 + n_jobs), 1), most)
    threads = str(max(cpu_count() // count, 1))
    limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
    executors = [ProcessPoolExecutor(1, env=limits) for _ in range(count if count > 1 else 0)]
    try:
        for started in [executor.submit(_take_up, state) for executor in executors]:
            started.result()
        yield Crew(state, executors)
    finally:
        for executor in executors:
            executor.shutdown(kill_workers=True)


_own_state: list[Any] = []


def _take_up(state: object) -> None:
    from joblib.externals.loky import process_executor

    # loky would take a state that grows by 300 MB for a leak, and replace the process.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize  # noqa: SLF001  (it has no setting)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    _own_state.append(state)


def _on_own_state(work: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, list[Any]]:
    with warnings.catch_warnings(record=True) as raised:
        return work(_own_state[0], *arguments), [warning.message for warning in raised]


def _awaited(future: Any) -> Any:
    result, raised = future.result()
    for warning in raised:
        warnings.warn(warning, stacklevel=1)
    return result
