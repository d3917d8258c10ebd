"""Sets of small numbers as rows of words, for compiled code."""

from ...brion.residues import compiled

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
