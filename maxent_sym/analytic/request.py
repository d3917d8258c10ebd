"""One request for a formula: its budget, its lock, and the advice that goes with its errors."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import RLock

import sympy as sp

from ..core.linear import NotLinearError
from ..errors import TooLargeError, UnboundedError
from .conditions.logic import Logic
from .geometry.budget import NUMERIC_REMEDY, Work

_REMEDY = (
    "Give some symbols values, ask for one chamber with near=, raise max_work, or take numbers "
    "from `maxent`."
)

# Formulas fill their caches as they go, and threads would gain nothing in Python.
_lock = RLock()


def new_logic(assumptions: Sequence[sp.Basic], max_work: float) -> Logic:
    """What all formulas of one problem share, the budget included."""
    return Logic(assumptions, Work(max_work))


@contextmanager
def request(logic: Logic, advice: str) -> Iterator[None]:
    """The budget holds for each request, not for the life of a solution."""
    with _lock:
        logic.work.spent = 0
        try:
            yield
        except (NotLinearError, UnboundedError) as error:
            error.args = (f"{error} {advice}".strip(),)
            raise
        except TooLargeError as error:
            error.args = (str(error).replace(NUMERIC_REMEDY, _REMEDY),)
            raise
        except RecursionError:
            raise TooLargeError(
                "The expression is nested too deeply. Split it into parts."
            ) from None
