"""The round robin over a region tree, without replaying the turns.

The head counts that the tickets can cover form a polymatroid, and the turns fill it
greedily. So one more offer either fits, or displaces the latest turn among the schools
whose students overflow every region on their way to the root.
"""

from collections.abc import Sequence

import numpy as np

from choice_functions.holders.arrays import Ground, Ints, no_keys, view, zeros
from choice_functions.holders.base import Heaps, IndexHolder
from choice_functions.holders.trees import binary_tree, padded


class RoundRobinHolder(IndexHolder):
    """RSDA-RQ's holder. With `skip`, a school's turns start after that many seats."""

    def __init__(
        self,
        ground: Ground,
        capacity: Ints,
        parent: Sequence[int],
        tickets: Ints,
        skip: Ints | Sequence[int] = (),
    ) -> None:
        IndexHolder.__init__(self, ground)
        self.capacity = view(capacity)
        self.skip = padded(skip, len(capacity), 0)
        self.heaps = Heaps(np.minimum(capacity, ground.demand))
        above, left, right = binary_tree(parent)
        self.parent, self.left, self.right = view(above), view(left), view(right)
        self.root = len(parent) - 1
        self.tickets = padded(tickets, len(above), 0)
        self.load = zeros(len(above))  # students who found no ticket below this node
        self.latest = no_keys(len(above))  # turn << 32 | school, if the node overflows

    def offer(self, x: int) -> int:
        c, key = self.school[x], self.rank[x]
        key = key << 32 | x
        if self.heaps.size[c] >= self.capacity[c] or self.comes_last(c):
            key = self.heaps.swap(c, key)
            self.cutoff[c] = self.heaps.top(c) >> 32
            return self.reject(key)
        self.heaps.push(c, key)
        self.recount(c)
        if self.latest[self.root] >= 0:
            c = self.latest[self.root] & 0x7FFFFFFF
            self.reject(self.heaps.pop(c))
            self.recount(c)
        return 0

    def comes_last(self, c: int) -> bool:
        """Tell whether one more student at `c` would find no ticket and have the last turn."""
        turn = self.load[c] + 1 - self.skip[c]
        turn = turn << 32 | c
        below, r = c, c
        while r >= 0:
            if self.load[r] < self.tickets[r]:
                return False
            if r != c and self.latest[self.left[r] + self.right[r] - below] > turn:
                return False
            below, r = r, self.parent[r]
        return True

    def overflow(self, r: int) -> int:
        return max(0, self.load[r] - self.tickets[r])

    def recount(self, c: int) -> None:
        """Carry a change in a school's head count up the tree."""
        self.load[c] = self.heaps.size[c]
        turn = self.load[c] - self.skip[c]
        self.latest[c] = turn << 32 | c if self.overflow(c) else -1
        r = self.parent[c]
        while r >= 0:
            left, right = self.left[r], self.right[r]
            self.load[r] = self.overflow(left) + self.overflow(right)
            self.latest[r] = max(self.latest[left], self.latest[right]) if self.overflow(r) else -1
            r = self.parent[r]
