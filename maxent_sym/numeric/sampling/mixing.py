"""How much a set of Markov chains knows: effective sample sizes and R-hat.

Gelman et al., Bayesian Data Analysis, 3rd edition, sections 11.4 and 11.5, with Geyer's initial
monotone sequence (Stat Sci 7:473, 1992).
"""

import numpy as np
from scipy import fft

from ...core.arrays import Array

_BLOCK_ENTRIES = 4_000_000


def mixing(draws: Array) -> tuple[Array, Array]:
    """The effective sample size and R-hat of each variable in draws[chain, draw, variable].

    Each chain is split in two, so that a drift counts as disagreement. A constant gives nan.
    """
    step = max(1, _BLOCK_ENTRIES // draws[..., 0].size)
    blocks = [_mixing(draws[..., start : start + step]) for start in range(0, draws.shape[2], step)]
    sizes, ratios = np.concatenate(blocks, axis=1)
    return sizes, ratios


def _mixing(draws: Array) -> Array:
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]]).transpose(2, 0, 1)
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
