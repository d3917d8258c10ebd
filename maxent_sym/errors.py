"""The errors of the package, and the messages that both layers share."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Self


class MaxEntError(Exception):
    """The base of every error that this package raises on purpose."""


class InputError(MaxEntError, ValueError):
    """The input is malformed, or asks for something out of scope."""

    @classmethod
    def unknown(cls, kind: str, name: object, known: Iterable[str]) -> Self:
        """The error for a name that is not among the known ones, with the likely candidates."""
        choices = list(known)
        by_folded = {choice.casefold(): choice for choice in choices}
        close = [by_folded[match] for match in get_close_matches(str(name).casefold(), by_folded)]
        if close:
            return cls(f"Unknown {kind} {name!r}. Did you mean {listing(close)}?")
        return cls(f"Unknown {kind} {name!r}. Choose from: {listing(choices) or 'none'}.")


class InfeasibleError(MaxEntError):
    """No point satisfies the constraints."""

    is_firm = False

    @classmethod
    def conflict(cls, constraints: Sequence[object]) -> Self:
        """The error for constraints that cannot hold together. It is firm if one of them is."""
        named = listing(dict.fromkeys(map(str, constraints)), "; ")
        error = cls(
            f"The region is empty: these constraints conflict: {named}. "
            "Relax or remove one of them."
        )
        error.is_firm = any(getattr(row, "is_firm", False) for row in constraints)
        return error


class UnboundedError(MaxEntError):
    """The region extends without end."""

    @classmethod
    def along(cls, direction: Mapping[str, float]) -> Self:
        """The error for a direction, by variable name, in which nothing bounds the region."""
        try:
            largest = max(abs(float(v)) for v in direction.values())
            steps = [f"{name} {float(v) / largest:+.4g}" for name, v in direction.items() if v]
        except TypeError:  # It depends on parameters.
            steps = [f"{name} {v}" for name, v in direction.items() if v]
        return cls(
            f"The region is unbounded: it is open in the direction ({listing(steps, most=8)}). "
            "Add a bound on one of these variables."
        )


class ConvergenceError(MaxEntError):
    """A numerical method stopped short of the accuracy asked of it."""


class TooLargeError(MaxEntError):
    """The input or the work exceeds a stated limit."""


def listing(items: Iterable[str], separator: str = ", ", most: int = 20) -> str:
    """Join items for a message, counting those past the first `most`."""
    every = list(items)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return separator.join(every[:most]) + rest
