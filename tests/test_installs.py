"""The package in other people's processes and folders."""

import numba
import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the limits are read.
from threadpoolctl import threadpool_info, threadpool_limits

from maxent_sym.core.compiling import compiler
from maxent_sym.numeric.threads import one_blas_thread


def test_a_kernel_compiles_where_no_cache_can_be_written(monkeypatch):
    def refuse(_):
        raise PermissionError

    def double(x):
        return 2 * x

    assert compiler()(double).stats.cache_path
    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    kernel = compiler()(double)
    assert (kernel(21), kernel.stats.cache_path) == (42, None)


def test_overlapping_limits_give_the_threads_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert min(threads()) == 1
        second.__exit__(None, None, None)
        assert threads() == before
        assert 2 in before
