"""Sets of small numbers as rows of words, for compiled code."""

from ...brion.residues import compiled
from ...geometry.integer_arrays import Integers

# The sign bit stays clear.
WORD = 63


@compiled
def size_of(word: int) -> int:
    """The number of bits that are set."""
    word -= (word >> 1) & 0x5555555555555555
    word = (word & 0x3333333333333333) + ((word >> 2) & 0x3333333333333333)
    return (((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101) >> 56


@compiled
def lowest(word: int) -> int:
    """The place of the first one."""
    return size_of((word & -word) - 1)


@compiled
def copy(target: Integers, source: Integers) -> None:
    """An assignment to a slice would take seconds to compile."""
    for i, value in enumerate(source):
        target[i] = value


@compiled
def slot_of(slots: Integers, keys: Integers, key: Integers) -> int:
    """Where a set is in a hash table, or would be. A slot holds its row in `keys`, or zero."""
    mixed = 0
    for word in key:
        mixed = (mixed ^ word ^ word >> 32) * 0x2545F4914F6CDD1D
        mixed ^= mixed >> 29
    slot = mixed % len(slots)
    while slots[slot]:
        differences = 0
        for w in range(len(key)):
            differences |= keys[slots[slot], w] ^ key[w]
        if not differences:
            break
        slot = (slot + 1) % len(slots)
    return slot
