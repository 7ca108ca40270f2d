"""Looking up a million cells among many names, where a dict would wait on memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from choice_functions.holders.arrays import Ints

MOST_WORDS = 4
ODD = np.uint64(0x9E3779B97F4A7C15)


def _words(texts: Sequence[str], count: int) -> NDArray[Any]:
    """Return the first bytes of ASCII texts, as `count` rows of 64-bit words."""
    return np.array(texts, f"S{8 * count}").view(np.uint64).reshape(-1, count).T


def _slots(words: NDArray[Any], bits: int) -> NDArray[Any]:
    mixed = np.zeros(words.shape[1], np.uint64)
    for row in words:
        mixed ^= row
        mixed ^= mixed >> np.uint64(32)
        mixed *= ODD
    return (mixed >> np.uint64(64 - bits)).view(np.int64)


def most_positions(cells: Sequence[str], names: Sequence[str]) -> Ints:
    """Return each cell's position among ASCII names, or -1 if the caller must look it up.

    Names that lose their slot in the hash table to another are missed.
    """
    count = max(map(len, names)) // 8 + 1  # room to spare, so that a cut cell matches no name
    missed = np.full(len(cells), -1, np.int32)
    if count > MOST_WORDS or "\0" in "".join(cells):  # NumPy pads with NUL
        return missed
    try:
        wanted, known = _words(cells, count), _words(names, count)
    except UnicodeEncodeError:
        return missed
    bits = len(names).bit_length() + 3
    table = np.zeros(2**bits, np.int32)
    table[_slots(known, bits)] = np.arange(len(names), dtype=np.int32)
    found = table.take(_slots(wanted, bits))
    return np.where((known.take(found, axis=1) == wanted).all(axis=0), found, missed)
