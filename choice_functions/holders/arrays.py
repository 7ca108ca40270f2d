"""The flat arrays that holders work on.

Holders index memoryviews and plain arrays: interpreted, NumPy's scalars are slow and overflow.
"""

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
# The rank of a contract that its school's rule never keeps.
UNACCEPTABLE = 0x7FFFFFFF
_ZERO = array("i", (0,))


class Ground(NamedTuple):
    """What a holder knows in advance about the contracts."""

    school: Ints  # by contract
    rank: Ints  # by contract; lower is better, and no two at one school are equal
    demand: Ints  # by school: the most contracts that it can ever be offered


def view(values: Ints | Sequence[int]) -> memoryview:
    return np.ascontiguousarray(values, np.int32).data


def own(values: Ints | Sequence[int]) -> memoryview:
    """Return a copy that a holder may write to."""
    return np.array(values, np.int32).data


def zeros(size: int) -> "array[int]":
    return _ZERO * size


def no_keys(size: int) -> memoryview:
    return np.full(size, -1, np.int64).data


def clipped(limits: Sequence[int | None], most: int) -> Ints:
    """Return the limits as an array, with `most` for each that is missing or larger."""
    return np.array([most if q is None or q > most else q for q in limits], np.int32)


def starts(lengths: Ints | Sequence[int]) -> Ints:
    start = np.zeros(len(lengths) + 1, np.int32)
    start[1:] = np.add.accumulate(lengths)
    return start
