"""The holder that the proposal loop talks to, and the stacks and heaps it is made of."""

from array import array

import numpy as np

from choice_functions.holders.arrays import Ground, Ints, view, zeros

_FIRST_ITEMS = zeros(64)
_NO_CUTOFF = array("i", [0x7FFFFFFE])


class Stack:
    """A list of integers that costs nothing to empty."""

    def __init__(self) -> None:
        self.items = _FIRST_ITEMS[:]
        self.room = 64
        self.size = 0

    def push(self, item: int) -> int:
        if self.size == self.room:
            self.grow()
        self.items[self.size] = item
        self.size += 1
        return 0

    def grow(self) -> int:
        larger = zeros(4 * self.room)
        for i in range(self.size):
            larger[i] = self.items[i]
        self.items = larger
        self.room *= 4
        return 0

    def tolist(self) -> list[int]:
        return [self.items[i] for i in range(self.size)]


class Heaps:
    """Many heaps in one array, each with its worst contract on top.

    A key is `rank << 32 | contract`. Heap `h` may never hold more than `room[h]` keys, nor
    more than `demand[h]` if that is given.
    """

    def __init__(self, room: Ints, demand: Ints | None = None) -> None:
        sizes = room.tolist()
        most = sizes if demand is None else demand.tolist()
        start, total = [0], 0
        for size, limit in zip(sizes, most, strict=True):
            total += min(size, limit)
            start.append(total)
        self.start = array("q", start)
        self.keys = np.empty(self.start[len(room)], np.int64).data
        self.size = zeros(len(room))

    def top(self, h: int) -> int:
        """Return the worst key, or -1 if the heap is empty."""
        return self.keys[self.start[h]] if self.size[h] else -1

    def push(self, h: int, key: int) -> None:
        base, i = self.start[h], self.size[h]
        self.size[h] = i + 1
        while i and self.keys[base + ((i - 1) >> 1)] < key:
            self.keys[base + i] = self.keys[base + ((i - 1) >> 1)]
            i = (i - 1) >> 1
        self.keys[base + i] = key

    def swap(self, h: int, key: int) -> int:
        """Add a key, then remove and return the worst."""
        base, size = self.start[h], self.size[h]
        if size == 0 or key > self.keys[base]:
            return key
        worst, i, child = self.keys[base], 0, 1
        while child < size:
            if child + 1 < size:
                child += self.keys[base + child + 1] > self.keys[base + child]
            if self.keys[base + child] < key:
                break
            self.keys[base + i] = self.keys[base + child]
            i, child = child, 2 * child + 1
        self.keys[base + i] = key
        return worst

    def pop(self, h: int) -> int:
        """Remove and return the worst key of a heap that is not empty."""
        self.size[h] -= 1
        return self.swap(h, self.keys[self.start[h] + self.size[h]])


class IndexHolder:
    """The school side of the proposal loop.

    It is given each offer of a round, then told to settle. By then it has pushed what it
    turns down on `rejected`, and appended any rejection that it takes back to `recalled`.
    """

    def __init__(self, ground: Ground, any_order: bool = True) -> None:
        self.school = view(ground.school)
        self.rank = view(ground.rank)
        self.any_order = any_order  # whether the order of offers can change nothing
        # By school: a rank beyond which every offer, now or later, would be rejected.
        self.cutoff = _NO_CUTOFF * (len(ground.demand) + 1)
        self.rejected = Stack()
        self.recalled: list[int] = []

    def first_hopeful(self, x: int, end: int) -> int:
        """Return the first contract from `x` on that is within its cut-off, or `end`."""
        while x < end and self.rank[x] > self.cutoff[self.school[x]]:
            x += 1
        return x

    def close(self, c: int, rank: int) -> None:
        """Set a school's cut-off, for a holder that is not compiled."""
        self.cutoff[c] = rank

    def take(self, x: int) -> int:
        """Take an offer, which reaches `offer` only if its rank is not `UNACCEPTABLE`."""
        return self.reject(x) if self.rank[x] == 0x7FFFFFFF else self.offer(x)

    def offer(self, x: int) -> int:
        raise NotImplementedError

    def settle(self) -> int:
        """Finish a round, for a holder that needs all of its offers first."""
        return 0

    def seats(self, c: int) -> int:
        """Return the quota of school `c`, or -1 if it has none that can be lowered."""
        return -1

    def lower(self, c: int, quota: int) -> int:
        """Lower a quota, rejecting whoever no longer fits."""
        raise NotImplementedError

    def fix(self) -> bool:
        """Take what is held out of the quotas for good. Return `False` if there are none."""
        return False

    def reject(self, key: int) -> int:
        """Turn down the contract in a heap key; a bare contract number will do as well."""
        return self.rejected.push(key & 0x7FFFFFFF)
