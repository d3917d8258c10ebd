"""Long integers as their residues modulo many small primes, held in floats.

A product of two residues has 46 bits, so over a hundred of them add up exactly.
"""

import math
from functools import cache
from itertools import islice

import numpy as np
from flint import fmpz

from ...core.arrays import Array
from ...core.compiling import compiler
from ..geometry.integer_arrays import Integers

_PRIME_BITS, _LIMB_BITS = 23, 16
_PRIMES_PER_STEP = 16
_SPARE_BITS = 24
# Sums over more primes or limbs than this would not be exact.
MOST_BITS = 2**16

compiled = compiler(fastmath={"contract"})


class Moduli:
    """Enough primes for integers of some length, of either sign."""

    def __init__(self, count: int) -> None:
        odd = range(2**_PRIME_BITS - 1, 2, -2)
        primes = list(islice((n for n in odd if fmpz(n).is_prime()), count))
        self.primes, product = np.array(primes, dtype=float), math.prod(primes)
        self._size = product.bit_length() // _LIMB_BITS + 1
        self._powers = np.ones((self._size, count))
        for k in range(1, self._size):
            self._powers[k] = self._powers[k - 1] * 2**_LIMB_BITS % self.primes
        self._inverses = np.array([pow(product // p, -1, p) for p in primes], dtype=float)
        self._cofactors = _limbs([*(product // p for p in primes), -product], self._size)

    @staticmethod
    def for_bits(bits: int) -> "Moduli":
        """For integers of at most so many bits."""
        steps = int((bits + _SPARE_BITS) / ((_PRIME_BITS - 0.1) * _PRIMES_PER_STEP)) + 1
        return _moduli(steps * _PRIMES_PER_STEP)

    def residues(self, values: Integers) -> Array:
        """With one more axis, for the primes."""
        flat = values.ravel().tolist()
        size = length_of(values) // _LIMB_BITS + 1
        sums = _limbs(flat, size) @ self._powers[:size]
        return _reduced(sums, self.primes).reshape(*values.shape, -1)

    def integers(self, residues: Array) -> Integers:
        """The inverse, by the Chinese remainder theorem. A residue may be the sum of a hundred."""
        weights = residues.reshape(-1, len(self.primes)) * self._inverses
        weights = _reduced(weights, self.primes)
        wraps = weights @ (1 / self.primes)
        # Had an integer been too long, this would be anywhere between two whole numbers.
        assert np.abs(wraps - np.rint(wraps)).max() < 2.0 ** (1 - _SPARE_BITS)
        limbs = _carried(np.column_stack([weights, np.rint(wraps)]) @ self._cofactors)
        rows = limbs.astype("<u2").view(f"V{2 * self._size}").ravel().tolist()
        found = [int.from_bytes(row, "little", signed=True) for row in rows]
        return np.array(found, dtype=object).reshape(residues.shape[:-1])


def length_of(values: Integers) -> int:
    """The bits of the largest size."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0))).bit_length()


def _reduced(values: Array, primes: Array) -> Array:
    """In place, since the arrays are large: between about minus and plus half of each prime."""
    multiples = values * (1 / primes)
    np.rint(multiples, out=multiples)
    multiples *= primes
    values -= multiples
    return values


@cache
def _moduli(count: int) -> Moduli:
    return Moduli(count)


def _limbs(values: list[int], size: int) -> Array:
    """From the lowest on. Only the highest has a sign."""
    data = b"".join([value.to_bytes(2 * size, "little", signed=True) for value in values])
    limbs = np.frombuffer(data, "<u2").reshape(-1, size).astype(float)
    limbs[:, -1] = np.frombuffer(data, "<i2")[size - 1 :: size]
    return limbs


@compiled
def _carried(sums: Array) -> Integers:
    limbs = np.empty(sums.shape, np.uint16)
    for row in range(len(sums)):
        carry = 0
        for k in range(sums.shape[1]):
            carry += int(sums[row, k])
            limbs[row, k] = carry & (2**_LIMB_BITS - 1)
            carry >>= _LIMB_BITS
    return limbs
