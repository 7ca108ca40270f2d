"""Passes over all list entries in linear time, such as finding students' in the schools'.

An item is a school and a term as one number below `items`.
"""

from array import array

import numpy as np

from choice_functions.holders.arrays import Ints, view, zeros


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
) -> tuple[Ints, int] | None:
    """Return where each student's entry is in its school's list or -1, and how many are there.

    Returns `None` if a list of either side has something twice.
    """
    n, paired = len(start) - 1, 0
    end, offered = zeros(n + 1), np.empty(len(student), np.int64).data
    sort_by_student(school_start, student, school_item, end, offered)
    result = np.empty(len(item), np.int32)
    # An item is marked s + 1 once its school lists student s, and -s - 1 once she lists it.
    found, mark, seen_at, first = result.data, zeros(items), zeros(items), 0
    for s in range(n):
        for i in range(first, end[s]):
            k = offered[i] & 0x7FFFFFFF
            if mark[k] == s + 1:
                return None
            mark[k], seen_at[k] = s + 1, offered[i] >> 32
        first = end[s]
        for i in range(start[s], start[s + 1]):
            k = item[i]
            if mark[k] == -s - 1:
                return None
            found[i] = seen_at[k] if mark[k] == s + 1 else -1
            paired += mark[k] == s + 1
            mark[k] = -s - 1
    return result, paired


def ranked_entries(
    start: Ints, school: Ints, rank: Ints, schools: int
) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints | None]:
    """Keep the students' entries whose rank is not -1.

    Returns where each student's start, their students, schools and ranks, how many each school
    has, and which entries they were. If all are kept, that is `None` and nothing is copied.
    """
    first, at, place, size = start.data, view(school), view(rank), 0
    demand = np.zeros(schools, np.int64)
    count = demand.data
    for i in range(len(place)):
        if place[i] >= 0:
            count[at[i]] += 1
            size += 1
    if size == len(place):
        return start, owners(first), school, rank, demand, None
    new_start, columns = np.zeros(len(first), np.int32), np.empty((4, size), np.int32)
    new_first, kept, size = new_start.data, columns.data, 0
    for s in range(len(first) - 1):
        for i in range(first[s], first[s + 1]):
            if place[i] >= 0:
                kept[0, size], kept[1, size], kept[2, size], kept[3, size] = s, at[i], place[i], i
                size += 1
        new_first[s + 1] = size
    return new_start, columns[0], columns[1], columns[2], demand, columns[3]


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
