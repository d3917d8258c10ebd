"""Independent pieces of work, through joblib."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from .errors import InputError
from .progress import track

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def run_all(
    work: Callable[[_Item], _Result], items: Sequence[_Item], description: str, n_jobs: int | None
) -> Iterator[_Result]:
    """The results in order, each as soon as it is ready.

    joblib shares the cores among its workers' BLAS threads, and a `joblib.parallel_config` in
    force, such as a Dask cluster's, takes over.
    """
    if n_jobs is not None and (not isinstance(n_jobs, int) or n_jobs == 0):
        raise InputError(f"The number of jobs is {n_jobs!r}; give 1 or more, or -1 for one a core.")
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return track(map(work, items), description, len(items))
    from joblib import Parallel, delayed

    results = Parallel(n_jobs, return_as="generator")(delayed(work)(item) for item in items)
    return track(results, description, len(items))
