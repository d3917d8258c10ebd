"""Small matrices are faster on one thread."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

_SMALL = 1000


def blas_threads(dimension: int) -> AbstractContextManager[object]:
    """A context for linear algebra of this dimension. It never adds threads."""
    return one_blas_thread() if dimension < _SMALL else nullcontext()


def one_blas_thread() -> AbstractContextManager[object]:
    """A context in which linear algebra gives the same bits on any number of cores."""
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
