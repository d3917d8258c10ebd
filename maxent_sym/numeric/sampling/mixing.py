"""How much a set of Markov chains knows: effective sample sizes and R-hat.

Gelman et al., Bayesian Data Analysis, 3rd edition, sections 11.4 and 11.5, with Geyer's initial
monotone sequence (Stat Sci 7:473, 1992).
"""

import numpy as np
from scipy import fft

from ...core.arrays import Array

_BLOCK_ENTRIES = 500_000


def mixing(draws: Array, forms: Array | None = None) -> tuple[Array, Array]:
    """The effective sample size and R-hat of each variable in draws[chain, draw, variable].

    With `forms`, of each row of those times the variables, which are then near zero and of size 1.
    Each chain is split in two, so that a drift counts as disagreement. A constant gives nan.
    """
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]])
    pooled = halves.reshape(-1, draws.shape[2]).T
    if forms is not None:
        sizes = np.abs(forms).max(axis=1, keepdims=True)
        pooled, forms = (
            pooled.astype(np.float32),
            (forms / np.where(sizes, sizes, 1)).astype(np.float32),
        )
    count, step = len(pooled if forms is None else forms), max(1, _BLOCK_ENTRIES // pooled.shape[1])
    blocks = (
        np.ascontiguousarray(pooled[k : k + step])
        if forms is None
        else forms[k : k + step] @ pooled
        for k in range(0, count, step)
    )
    found = [_mixing(block.reshape(len(block), -1, length)) for block in blocks]
    sizes, ratios = np.concatenate(found, axis=1, dtype=float)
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
