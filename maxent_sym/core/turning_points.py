"""Where a function that was scanned on a grid has its peaks and troughs."""

from collections.abc import Callable, Iterator, Sequence

# A turn smaller than this, against the values or against 1, is taken for rounding.
_FLAT = 1e-8


def turning_points(
    function: Callable[[float], float], grid: Sequence[float], values: Sequence[float] | None = None
) -> Iterator[float]:
    """One for each point of a rising grid whose value is above or below both its neighbours'."""
    from scipy.optimize import minimize_scalar

    values = [function(t) for t in grid] if values is None else values
    for i in range(1, len(grid) - 1):
        rise, fall = values[i] - values[i - 1], values[i] - values[i + 1]
        if rise * fall < 0 or abs(rise + fall) < _FLAT * max(abs(values[i]), 1):
            continue
        start, width, sign = grid[i - 1], grid[i + 1] - grid[i - 1], -1 if rise + fall > 0 else 1
        found = minimize_scalar(
            lambda share, start, width, sign: sign * function(start + share * width),
            bounds=(0, 1),
            args=(start, width, sign),
            method="bounded",
            options={"xatol": 1e-6},
        )
        yield float(start + found.x * width)
