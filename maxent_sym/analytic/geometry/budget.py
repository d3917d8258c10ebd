"""A limit on exact work that depends on the problem alone, never on the clock."""

from dataclasses import dataclass

from ...errors import TooLargeError
from .integer_arrays import Integers

DEFAULT_MAX_WORK = 100_000_000
NUMERIC_REMEDY = 'Use method="ep", or raise max_work.'

# An entry that outgrows 64 bits takes about this many times the time and the memory.
_LONG_INTEGER_COST = 8


@dataclass
class Work:
    """Counts the entries of the simplex tableaux that a computation makes or is bound to make."""

    limit: float = DEFAULT_MAX_WORK
    spent: int = 0

    def spend(self, entries: int) -> None:
        """Count work that is about to be done."""
        self.foresee(entries)
        self.spent += entries

    def foresee(self, entries: float) -> None:
        """Refuse now if work that lies ahead would pass the limit."""
        if self.spent + entries > self.limit:
            raise TooLargeError(
                f"The exact method needs more than its budget of {self.limit:,.0f} tableau "
                f"entries for this region. {NUMERIC_REMEDY}"
            )


def cost(tableaux: Integers) -> int:
    """The work of making these tableaux."""
    return tableaux.size * (_LONG_INTEGER_COST if tableaux.dtype == object else 1)
