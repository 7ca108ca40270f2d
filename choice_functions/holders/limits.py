"""Holders for students who propose in turn, within linear limits."""

from typing import NamedTuple

import numpy as np

from choice_functions.holders.arrays import Ground, Ints, own, starts, view
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.quota import QuotaHolder


class Rows(NamedTuple):
    """Limits as a sparse matrix. Contract `x` has the entries of its column, `column[x]`."""

    column: memoryview
    start: memoryview  # by column: its first entry
    row: memoryview  # by entry, ascending within a column
    weight: memoryview  # by entry
    low: memoryview  # by row
    high: memoryview


class LimitsHolder(IndexHolder):
    """Keeps each offer that takes no total beyond a bound, and never displaces anyone."""

    def __init__(self, ground: Ground, rows: Rows, by_school: bool) -> None:
        IndexHolder.__init__(self, ground)
        self.column, self.start, self.row = rows.column, rows.start, rows.row
        self.weight, self.low, self.high = rows.weight, rows.low, rows.high
        self.total = np.zeros(len(rows.low), np.int64).data
        # Whether a school that turns one offer down turns down all later ones.
        self.closes = by_school and int(np.min(rows.weight, initial=0)) >= 0

    def offer(self, x: int) -> int:
        first, end = self.start[self.column[x]], self.start[self.column[x] + 1]
        for i in range(first, end):
            r = self.row[i]
            after = self.total[r] + self.weight[i]
            if after > self.high[r] if self.weight[i] > 0 else after < self.low[r]:
                if self.closes:
                    self.cutoff[self.school[x]] = -1
                return self.reject(x)
        for i in range(first, end):
            self.total[self.row[i]] += self.weight[i]
        return 0


class ForbiddingHolder(QuotaHolder):
    """Quotas in stages, within limits on head counts whose weights are positive.

    A school is forbidden once it has a free seat for which some limit has no room. What is held
    then becomes final, and the forbidden schools lose their free seats. Totals only rise, so each
    limit goes through its schools once, from the heaviest to the lightest.

    Students must enter one at a time, in the order of `turn`, which is by contract. Then an offer
    that finds a free seat is the last before everyone is at rest.
    """

    def __init__(self, ground: Ground, quotas: Ints, rows: Rows, turn: Ints) -> None:
        QuotaHolder.__init__(self, ground, quotas)
        self.start, self.row, self.weight = rows.start, rows.row, rows.weight
        self.room = np.array(rows.high, np.int64).data
        self.turn = view(turn)
        # The same entries by row, heaviest first, and each row's first that still has room.
        row, weight = np.asarray(rows.row), np.asarray(rows.weight)
        order = np.lexsort((-weight, row))
        self.member = view(np.arange(len(quotas)).repeat(np.diff(rows.start))[order])
        self.need = weight[order].data
        first = starts(np.bincount(row, minlength=len(rows.high)))
        self.next, self.end = own(first[: len(rows.high)]), view(first[1:])
        self.joined = 0  # how many students have entered
        self.forbidden: dict[int, list[int]] = {}  # the schools, by how many had entered
        for r in range(len(rows.high)):
            self.forbid(r)

    def offer(self, x: int) -> int:
        c = self.school[x]
        self.joined = max(self.joined, self.turn[x] + 1)
        was_free = self.heaps.size[c] < self.quota[c]
        QuotaHolder.offer(self, x)
        if was_free:
            for i in range(self.start[c], self.start[c + 1]):
                self.room[self.row[i]] -= self.weight[i]
                self.forbid(self.row[i])
        return 0

    def forbid(self, r: int) -> int:
        """End the stage if this limit has no room for a school that has a free seat."""
        while self.next[r] < self.end[r] and self.need[self.next[r]] > self.room[r]:
            c = self.member[self.next[r]]
            self.next[r] += 1
            if self.heaps.size[c] < self.quota[c]:
                self.fix()
                self.quota[c] = 0
                self.forbidden.setdefault(self.joined, []).append(c)
        return 0
