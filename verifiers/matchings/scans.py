"""The passes over contracts that audits spend their time in, which are therefore compiled."""

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints, zeros


def survey(
    start: memoryview, school: memoryview, match: memoryview, m: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Return head counts, each student's school (m if none), and two tables by column.

    The first table has each held contract and its school. The second has each contract that
    a student lists above her own, its school, and her number, contract and school.
    """
    n, placed, wishes = len(start) - 1, 0, 0
    for s in range(n):
        if len(match) != n or not (match[s] == -1 or start[s] <= match[s] < start[s + 1]):
            raise MarketError("the matching gives a student another's contract")
        placed += match[s] >= 0
        wishes += (match[s] if match[s] >= 0 else start[s + 1]) - start[s]
    results = (
        np.zeros(m, np.int32),
        np.empty(n, np.int32),
        np.empty((2, placed), np.int32),
        np.empty((5, wishes), np.int32),
    )
    counts, school_of, held, desired = (
        results[0].data,
        results[1].data,
        results[2].data,
        results[3].data,
    )
    placed = wishes = 0
    for s in range(n):
        own = match[s]
        at = school_of[s] = school[own] if own >= 0 else m
        if own >= 0:
            held[0, placed], held[1, placed] = own, at
            counts[at] += 1
            placed += 1
        for x in range(start[s], own if own >= 0 else start[s + 1]):
            desired[0, wishes], desired[1, wishes] = x, school[x]
            desired[2, wishes], desired[3, wishes], desired[4, wishes] = s, own, at
            wishes += 1
    return results


def outranked(
    desired: memoryview,
    desired_group: memoryview,
    present: memoryview,
    held: memoryview,
    held_group: memoryview,
    rank: memoryview,
    groups: int,
) -> Ints:
    """For each desired contract, return another student's lower one in its group, or -1."""
    # Contracts are stored plus one, so that 0 is none. She may herself hold the worst.
    worst, second = zeros(groups), zeros(groups)
    for i in range(len(held)):
        x, group = held[i], held_group[i]
        if not worst[group] or rank[x] > rank[worst[group] - 1]:
            second[group], worst[group] = worst[group], x + 1
        elif not second[group] or rank[x] > rank[second[group] - 1]:
            second[group] = x + 1
    result = np.empty(len(desired), np.int32)
    rival = result.data
    for i in range(len(desired)):
        group = desired_group[i]
        x = second[group] if worst[group] - 1 == present[i] else worst[group]
        # A product, as the processor cannot guess who is outranked.
        rival[i] = x * (rank[desired[i]] < rank[max(x - 1, 0)]) - 1
    return result


def seat_groups(
    held: memoryview, desired: memoryview, school: memoryview, term: memoryview, m: int, terms: int
) -> tuple[Ints, Ints, Ints]:
    """Number each (school, term). Return each held and desired contract's, and each one's count."""
    results = (
        np.empty(len(held), np.int32),
        np.empty(len(desired), np.int32),
        np.zeros(m * terms, np.int64),
    )
    of_held, of_desired, seated = results[0].data, results[1].data, results[2].data
    for i in range(len(held)):
        of_held[i] = school[held[i]] * terms + term[held[i]]
        seated[of_held[i]] += 1
    for i in range(len(desired)):
        of_desired[i] = school[desired[i]] * terms + term[desired[i]]
    return results


def forbid_moves(
    moves: memoryview,
    desired: memoryview,
    present: memoryview,
    column: memoryview,
    start: memoryview,
    row: memoryview,
    weight: memoryview,
    low: memoryview,
    high: memoryview,
    total: memoryview,
) -> None:
    """Clear each move from a `present` contract, or -1, to a `desired` one that breaks a limit.

    The other arguments are a market's `Rows`, and their totals. Both contracts have their
    entries in order of rows, so one pass merges them.
    """
    for k in range(len(moves)):
        if not moves[k]:
            continue
        i, i_end = start[column[desired[k]]], start[column[desired[k]] + 1]
        j = j_end = 0
        if present[k] >= 0:
            j, j_end = start[column[present[k]]], start[column[present[k]] + 1]
        while i < i_end or j < j_end:
            r = row[i] if j == j_end or (i < i_end and row[i] < row[j]) else row[j]
            change = 0
            if i < i_end and row[i] == r:
                change += weight[i]
                i += 1
            if j < j_end and row[j] == r:
                change -= weight[j]
                j += 1
            after = total[r] + change
            if (change > 0 and after > high[r]) or (change < 0 and after < low[r]):
                moves[k] = 0
                break
