"""Independent pieces of work, through joblib."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

from ..errors import InputError
from .progress import track
from .scalars import is_whole

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_TASKS_PER_WORKER = 4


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
    if n_jobs is not None and (not is_whole(n_jobs) or n_jobs == 0):
        raise InputError(f"The number of jobs is {n_jobs!r}; give 1 or more, or -1 for one a core.")
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return track(map(work, items), description, len(items))
    return track(_in_parallel(work, items, n_jobs and int(n_jobs)), description, len(items))


def _in_parallel(
    work: Callable[[_Item], _Result], items: Sequence[_Item], n_jobs: int | None
) -> Iterator[_Result]:
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    tasks = [delayed(work)(item) for item in items]
    if get_active_backend()[0].supports_return_generator:
        yield from Parallel(n_jobs, return_as="generator")(tasks)
        return
    size = _TASKS_PER_WORKER * effective_n_jobs(n_jobs)
    with Parallel(n_jobs) as parallel:
        for start in range(0, len(tasks), size):
            yield from parallel(tasks[start : start + size])
