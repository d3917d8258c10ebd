"""The compiled inner loop of the billiard: from one wall to the next.

Only the walls' own coordinates are followed. A direction has a position y, a rate r and a constant
acceleration g, and a bounce off wall k adds -2 r_k times row k of the Gram matrix to all rates. So
a bounce is one pass over the directions. That pass also flags the few that could reach either of
their bounds within a short horizon, and only those get their times of impact solved.

A spring of stiffness k may pull toward the origin. Time is then counted as u = 2 tan(t sqrt(k) / 2)
/ sqrt(k), in which the swing is rational and an impact is still the root of a quadratic.
"""

import math
from typing import Any

import numpy as np

from ...core.compiling import compiler

_compiled = compiler(fastmath={"contract"})

FLAGS_PER_WORD = 8


@_compiled
def _advance(
    y: np.ndarray,
    r: np.ndarray,
    g: np.ndarray,
    overlaps: np.ndarray,
    floors: np.ndarray,
    ceilings: np.ndarray,
    flags: np.ndarray,
    scalars: np.ndarray,
) -> None:
    """Move by a step, add a kick, and flag what then heads past a floor or a ceiling."""
    step, half_step, kick, horizon = scalars[0], scalars[1], scalars[2], scalars[3]
    for i in range(len(y)):
        position = y[i] + (r[i] + g[i] * half_step) * step
        rate = r[i] + g[i] * step + kick * overlaps[i]
        ahead = position + rate * horizon
        y[i], r[i], flags[i] = position, rate, (ahead > ceilings[i]) | (ahead < floors[i])


@_compiled
def _swing(
    y: np.ndarray,
    r: np.ndarray,
    g: np.ndarray,
    overlaps: np.ndarray,
    floors: np.ndarray,
    ceilings: np.ndarray,
    flags: np.ndarray,
    scalars: np.ndarray,
) -> None:
    """`_advance` on a spring. The origin is inside, so `sag` bounds the spring's pull to a wall."""
    half_step, kick, horizon = scalars[1], scalars[2], scalars[3]
    stiffness, sine, cosine, sag = scalars[4], scalars[5], scalars[6], scalars[7]
    for i in range(len(y)):
        acceleration = g[i] - stiffness * y[i]
        position = y[i] + (r[i] + acceleration * half_step) * sine
        rate = r[i] * cosine + acceleration * sine + kick * overlaps[i]
        ahead = position + rate * horizon
        pulled = ahead - sag * position
        y[i], r[i] = position, rate
        flags[i] = (max(ahead, pulled) > ceilings[i]) | (min(ahead, pulled) < floors[i])


@_compiled
def _time_to_close(gap: float, rate: float, acceleration: float) -> float:
    """The first t with rate t + acceleration t^2 / 2 = gap, in the form that does not cancel."""
    gap = max(gap, 0.0)
    square = rate * rate + 2 * acceleration * gap
    if square < 0 or (rate <= 0 and acceleration <= 0):
        return math.inf
    if rate > 0:
        return 2 * gap / (rate + math.sqrt(square))
    return (math.sqrt(square) - rate) / acceleration


@_compiled
def _sine_and_cosine(time: float, quarter_stiffness: float) -> tuple[float, float]:
    """The shares of a rate that a swing turns into displacement, and that it keeps."""
    if not quarter_stiffness:
        return time, 1.0
    share = 1 / (1 + quarter_stiffness * time * time)
    return time * share, 2 * share - 1


@_compiled
def fly(
    positions: np.ndarray,
    rates: np.ndarray,
    durations: np.ndarray,
    gram: np.ndarray,
    walls: np.ndarray,
    stiffness: float,
    horizon: float,
    most_bounces: int,
    pushes: np.ndarray,
    hits: np.ndarray,
) -> np.ndarray:
    """Fly each chain through its flights, and return its bounces: -1 if they passed the limit.

    Args:
        positions: [chain, direction], which is overwritten.
        rates: [chain, flight, direction] at the start of each flight, which is overwritten.
        durations: [chain, flight].
        gram: The products of the unit normals.
        walls: The lower bounds, the upper bounds and the accelerations.
        stiffness: The spring's. With one, a chain has a single flight.
        pushes: Gets, by chain, the whole displacement along each normal that its bounces caused.
        hits: Gets the number of bounces off each direction.
    """
    lower, upper, gravity = walls[0], walls[1], walls[2]
    # A parabola stays within this of its tangent, on the side to which it bends.
    bend = gravity * (horizon * horizon / 2)
    floors = (lower - np.minimum(bend, 0)).astype(gram.dtype)
    ceilings = (upper - np.maximum(bend, 0)).astype(gram.dtype)
    words = np.zeros((len(lower) + FLAGS_PER_WORD - 1) // FLAGS_PER_WORD, np.uint64)
    flags, scalars = words.view(np.uint8), np.zeros(8, gram.dtype)
    quarter = stiffness / 4
    scalars[4], scalars[7] = stiffness, quarter * horizon * horizon
    bounces = np.zeros(len(positions), np.int64)
    for chain in range(len(positions)):
        y = positions[chain]
        for flight in range(durations.shape[1]):
            r, left, step, kick, wall = rates[chain, flight], durations[chain, flight], 0.0, 0.0, 0
            while bounces[chain] <= most_bounces:
                scalars[0], scalars[1], scalars[2], scalars[3] = step, step / 2, kick, horizon
                if stiffness:
                    scalars[5], scalars[6] = _sine_and_cosine(step, quarter)
                    _swing(y, r, gravity, gram[wall], floors, ceilings, flags, scalars)
                else:
                    _advance(y, r, gravity, gram[wall], floors, ceilings, flags, scalars)
                if left <= 0:
                    break
                step, kick, first = min(horizon, left), 0.0, -1
                for word in range(len(words)):
                    bits = words[word]
                    while bits:
                        lowest = bits & (~bits + np.uint64(1))
                        bits ^= lowest
                        # The one set byte, times 0x0001020304050607, has its place in the top byte.
                        place = (lowest * np.uint64(0x0001020304050607)) >> np.uint64(56)
                        i: Any = word * FLAGS_PER_WORD + np.int64(place)
                        rate, acceleration = float(r[i]), gravity[i] - stiffness * y[i]
                        above, below = float(upper[i]) - y[i], y[i] - float(lower[i])
                        time = min(
                            _time_to_close(above, rate, acceleration - 2 * quarter * above),
                            _time_to_close(below, -rate, -acceleration - 2 * quarter * below),
                        )
                        if time < step:
                            step, first = time, i
                left = (left - step) / (1 + quarter * left * step)
                if first >= 0:
                    sine, cosine = _sine_and_cosine(step, quarter)
                    acceleration = gravity[first] - stiffness * y[first]
                    wall, kick = first, -2 * (r[first] * cosine + acceleration * sine)
                    pushes[chain, wall] += kick * _sine_and_cosine(left, quarter)[0]
                    hits[wall] += 1
                    bounces[chain] += 1
    return np.where(bounces > most_bounces, -1, bounces)


@_compiled
def thin_product(few: np.ndarray, matrix: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """few @ matrix in one pass over the matrix. For a few rows, BLAS spends most time copying.

    `few` has an even number of rows. Row i of the matrix is zero outside `range(*spans[i])`.
    """
    result = np.zeros((len(few), matrix.shape[1]), matrix.dtype)
    whole = len(matrix) - len(matrix) % 4
    for i in range(0, whole, 4):
        start = min(spans[i, 0], spans[i + 1, 0], spans[i + 2, 0], spans[i + 3, 0])
        end = max(spans[i, 1], spans[i + 1, 1], spans[i + 2, 1], spans[i + 3, 1])
        for row in range(0, len(few), 2):
            k = row + 1
            a, b, c, d = few[row, i], few[row, i + 1], few[row, i + 2], few[row, i + 3]
            e, f, g, h = few[k, i], few[k, i + 1], few[k, i + 2], few[k, i + 3]
            for j in range(start, end):
                w, x, y, z = matrix[i, j], matrix[i + 1, j], matrix[i + 2, j], matrix[i + 3, j]
                result[row, j] = result[row, j] + a * w + b * x + c * y + d * z
                result[k, j] = result[k, j] + e * w + f * x + g * y + h * z
    for i in range(whole, len(matrix)):
        for row in range(len(few)):
            for j in range(matrix.shape[1]):
                result[row, j] += few[row, i] * matrix[i, j]
    return result
