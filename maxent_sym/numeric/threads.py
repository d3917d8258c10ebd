"""Small matrices are faster on one thread."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

_SMALL = 1000


def blas_threads(dimension: int) -> AbstractContextManager[object]:
    """A context for linear algebra of this dimension. It never adds threads."""
    return _controller().limit(limits=1, user_api="blas") if dimension < _SMALL else nullcontext()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
