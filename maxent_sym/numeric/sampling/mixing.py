"""How much a set of Markov chains knows: effective sample sizes and R-hat.

Gelman et al., Bayesian Data Analysis, 3rd edition, sections 11.4 and 11.5, with Geyer's initial
monotone sequence (Stat Sci 7:473, 1992).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from ...core.arrays import Array

_BLOCK_ENTRIES = 500_000
_ROWS_PER_PRODUCT = 64


def mixing(draws: Array, forms: Array | None = None, mapped: Callable = map) -> tuple[Array, Array]:
    """The effective sample size and R-hat of each variable in draws[chain, draw, variable].

    With `forms`, of each row of those times the variables, which are then near zero and of size 1.
    Each chain is split in two, so that a drift counts as disagreement. A constant gives nan.
    `mapped` may spread the blocks of variables over threads.
    """
    length, kind = draws.shape[1] // 2, float if forms is None else np.float32
    halves = np.concatenate([draws[:, :length], draws[:, -length:]], dtype=kind)
    pooled = halves.reshape(-1, draws.shape[2]).T
    if forms is not None:
        sizes = np.abs(forms).max(axis=1, keepdims=True)
        forms = (forms / np.where(sizes, sizes, 1)).astype(kind)
    count, step = len(pooled if forms is None else forms), max(1, _BLOCK_ENTRIES // pooled.shape[1])
    # A product is efficient for more variables at a time than stay in the cache for the rest.
    stride = step * math.ceil(_ROWS_PER_PRODUCT / step)

    def of_block(first: int) -> Array:
        part = slice(first, first + stride)
        rows = np.ascontiguousarray(pooled[part]) if forms is None else forms[part] @ pooled
        rows = rows.reshape(len(rows), -1, length)
        return np.hstack([_mixing(rows[k : k + step]) for k in range(0, len(rows), step)])

    sizes, ratios = np.concatenate(
        [*mapped(of_block, range(0, count, stride))], axis=1, dtype=float
    )
    return sizes, ratios


def _mixing(halves: Array) -> Array:
    """Of [variable, half of a chain, draw]."""
    length = halves.shape[2]
    halves = halves - halves[:, :1, :1]
    means = halves.mean(axis=2)
    padded = fft.next_fast_len(2 * length, real=True)
    spectra = fft.rfft(halves - means[..., None], padded)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=1)
    covariances = fft.irfft(power, padded)[:, :length] / length
    within = covariances[:, :1] * length / (length - 1)
    total = covariances[:, :1] + means.var(axis=1, ddof=1)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        correlations = 1 - (within - covariances) / total
        ratios = np.sqrt(total / within)[:, 0]
    pairs = correlations[:, : length - 1 : 2] + correlations[:, 1::2]
    times = 2 * np.maximum(np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1) - 1
    return np.array([halves[0].size / np.maximum(times, 1), ratios])
