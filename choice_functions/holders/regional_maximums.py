"""Nested maximums: an offer that overfills a region displaces the worst contract in it."""

from collections.abc import Sequence

import numpy as np

from choice_functions.holders.arrays import Ground, Ints, no_keys, view, zeros
from choice_functions.holders.base import Heaps, IndexHolder
from choice_functions.holders.trees import binary_tree, padded


class RegionalMaximumsHolder(IndexHolder):
    """Ranks are compared across schools here. `maximum` and `parent` are by node."""

    def __init__(self, ground: Ground, maximum: Ints, parent: Sequence[int]) -> None:
        IndexHolder.__init__(self, ground)
        self.heaps = Heaps(np.minimum(maximum[: len(ground.demand)], ground.demand))
        above, left, right = binary_tree(parent)
        self.parent, self.left, self.right = view(above), view(left), view(right)
        self.maximum = padded(maximum, len(above), len(ground.school))
        self.count = zeros(len(above))
        self.worst = no_keys(len(above))

    def offer(self, x: int) -> int:
        c, key = self.school[x], self.rank[x]
        key = key << 32 | x
        full = self.smallest_full(c)
        if full >= 0:
            self.cutoff[c] = self.worst[full] >> 32
            if key > self.worst[full]:
                return self.reject(key)
            loser = self.school[self.worst[full] & 0x7FFFFFFF]
            self.reject(self.heaps.pop(loser))
            self.recount(loser, -1)
        self.heaps.push(c, key)
        self.recount(c, 1)
        return 0

    def smallest_full(self, c: int) -> int:
        """Return the first node from school `c` up that is at its maximum, or -1."""
        while c >= 0 and self.count[c] < self.maximum[c]:
            c = self.parent[c]
        return c

    def last_at(self, c: int) -> int:
        """Return the key by which a school's worst contract is compared with other schools'."""
        return self.heaps.top(c)

    def recount(self, c: int, change: int) -> None:
        self.count[c] += change
        self.worst[c] = self.last_at(c)
        r = self.parent[c]
        while r >= 0:
            self.count[r] += change
            self.worst[r] = max(self.worst[self.left[r]], self.worst[self.right[r]])
            r = self.parent[r]


class TargetsHolder(RegionalMaximumsHolder):
    """Compares schools by turns in place of ranks. Seats within a school's target come first."""

    def __init__(self, ground: Ground, maximum: Ints, parent: Sequence[int], target: Ints) -> None:
        RegionalMaximumsHolder.__init__(self, ground, maximum, parent)
        self.target = view(target)

    def turn(self, c: int, count: int) -> int:
        beyond = max(0, count - self.target[c])
        return beyond << 32 | c

    def last_at(self, c: int) -> int:
        return self.turn(c, self.count[c]) if self.count[c] else -1

    def offer(self, x: int) -> int:
        c, key = self.school[x], self.rank[x]
        key = key << 32 | x
        full = self.smallest_full(c)
        if full >= 0:
            if self.turn(c, self.count[c] + 1) >= self.worst[full]:
                key = self.heaps.swap(c, key)
                self.cutoff[c] = self.heaps.top(c) >> 32
                return self.reject(key)
            loser = self.worst[full] & 0x7FFFFFFF
            self.reject(self.heaps.pop(loser))
            self.recount(loser, -1)
        self.heaps.push(c, key)
        self.recount(c, 1)
        return 0
