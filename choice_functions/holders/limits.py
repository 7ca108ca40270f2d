"""First come, first served, within linear limits."""

from typing import NamedTuple

import numpy as np

from choice_functions.holders.arrays import Ground
from choice_functions.holders.base import IndexHolder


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
