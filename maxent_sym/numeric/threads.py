"""Small matrices are faster on one thread."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

_SMALL = 1000

# The limit is the whole process's: the first to enter sets it, and the last to leave lifts it.
_lock, _limit, _holders = Lock(), ExitStack(), 0


def blas_threads(dimension: int) -> AbstractContextManager[object]:
    """A context for linear algebra of this dimension. It never adds threads."""
    return one_blas_thread() if dimension < _SMALL else nullcontext()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context in which linear algebra gives the same bits on any number of cores."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
