"""Passes over all list entries in linear time, such as finding students' in the schools'.

An item is a school and a term as one number below `items`.
"""

from array import array

import numpy as np

from choice_functions.holders.arrays import Ints, zeros


def owners(start: memoryview) -> Ints:
    """Return the owner of each entry, given where each owner's list starts."""
    result = np.empty(start[len(start) - 1], np.int32)
    owner = result.data
    for s in range(len(start) - 1):
        for i in range(start[s], start[s + 1]):
            owner[i] = s
    return result


def has_repeat(start: memoryview, item: memoryview, items: int) -> bool:
    """Tell whether any list has an item twice."""
    seen_in = zeros(items)
    for owner in range(len(start) - 1):
        for i in range(start[owner], start[owner + 1]):
            if seen_in[item[i]] == owner + 1:
                return True
            seen_in[item[i]] = owner + 1
    return False


def sort_by_student(
    school_start: memoryview,
    student: memoryview,
    school_item: memoryview,
    end: "array[int]",
    offered: memoryview,
) -> None:
    """Write the schools' entries into `offered`, by student, each as position << 32 | item.

    `end` comes with a zero for each student and one more, and gets where each one's entries end.
    """
    for i in range(len(student)):
        end[student[i] + 1] += 1
    for s in range(len(end) - 1):
        end[s + 1] += end[s]
    for c in range(len(school_start) - 1):
        for i in range(school_start[c], school_start[c + 1]):
            position = i - school_start[c]
            offered[end[student[i]]] = position << 32 | school_item[i]
            end[student[i]] += 1


def positions(
    start: memoryview,
    item: memoryview,
    school_start: memoryview,
    student: memoryview,
    school_item: memoryview,
    items: int,
) -> Ints | None:
    """Return where each student's entry is in its school's list, or -1 if it is not there.

    Returns `None` if a school lists something twice.
    """
    n = len(start) - 1
    end, offered = zeros(n + 1), np.empty(len(student), np.int64).data
    sort_by_student(school_start, student, school_item, end, offered)
    result = np.empty(len(item), np.int32)
    found, seen_by, seen_at, first = result.data, zeros(items), zeros(items), 0
    for s in range(n):
        for i in range(first, end[s]):
            k = offered[i] & 0x7FFFFFFF
            if seen_by[k] == s + 1:
                return None
            seen_by[k], seen_at[k] = s + 1, offered[i] >> 32
        first = end[s]
        for i in range(start[s], start[s + 1]):
            found[i] = seen_at[item[i]] if seen_by[item[i]] == s + 1 else -1
    return result


def by_place_then_rank(start: memoryview, rank: memoryview) -> Ints:
    """Rank contracts by their place in their student's list, and only then by `rank`."""
    deepest = int(np.max(rank, initial=0)) + 1
    longest = int(np.diff(start).max(initial=0))
    if deepest * longest >= 2**31 - 1:
        place = np.arange(len(rank)) - np.asarray(start).take(owners(start))
        return np.lexsort((np.asarray(rank), place)).argsort()
    result = np.empty(len(rank), np.int32)
    combined, depth = result.data, deepest
    for s in range(len(start) - 1):
        for x in range(start[s], start[s + 1]):
            combined[x] = (x - start[s]) * depth + rank[x]
    return result
