"""Compiled passes over drawn matrices, whose rows are too short for NumPy to be quick."""

import numpy as np

from choice_functions.holders.arrays import Ints


def write_columns(bits: memoryview, mask: int) -> None:
    """Put each entry's column in the bits of `mask`."""
    for i in range(bits.shape[0]):  # type: ignore[index]
        for j in range(bits.shape[1]):  # type: ignore[index]
            bits[i, j] = bits[i, j] & ~mask | j


def read_columns(bits: memoryview, mask: int, among: memoryview | None) -> None:
    """Replace each entry by the column that it carries, or by that column of `among`."""
    for i in range(bits.shape[0]):  # type: ignore[index]
        for j in range(bits.shape[1]):  # type: ignore[index]
            column = bits[i, j] & mask
            bits[i, j] = column if among is None else among[i, column]


def own_pairs(types: memoryview, schools: int, kinds: int) -> Ints:
    """Given a row of types for each student, return her pairs as school x `kinds` + type."""
    students, each = types.shape[0], types.shape[1]  # type: ignore[index]
    result = np.empty((students, schools * each), np.int64)
    pairs = result.data
    for s in range(students):
        for c in range(schools):
            for k in range(each):
                pairs[s, c * each + k] = c * kinds + types[s, k]
    return result
