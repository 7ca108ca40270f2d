"""Floors and ceilings by type, soft or hard: the paper's three classes of seat as heaps."""

import numpy as np

from choice_functions.holders.arrays import Ground, Ints, own, view, zeros
from choice_functions.holders.base import Heaps, IndexHolder, Stack


class TypesHolder(IndexHolder):
    """An offer sinks through its type's floor seats, ceiling seats and the school's others.

    `kind` is each contract's type, and `floors` and `ceilings` are schools x types. Under
    `hard` ceilings there are no other seats. An offer costs O(log n + types).
    """

    def __init__(
        self, ground: Ground, kind: Ints, capacity: Ints, floors: Ints, ceilings: Ints, hard: bool
    ) -> None:
        IndexHolder.__init__(self, ground)
        self.kind = view(kind)
        self.kinds: int = floors.shape[1]
        self.hard = hard
        self.capacity = own(capacity)
        self.count = zeros(len(capacity))
        self.first_seats = own(floors.ravel())
        self.second_seats = own((ceilings - floors).ravel())
        room = np.minimum(capacity, ground.demand) + 1
        self.first = Heaps(np.minimum(floors, room[:, None]).ravel())
        self.second = Heaps(np.minimum(ceilings - floors, room[:, None]).ravel())
        self.third = Heaps(room)
        self.opened = Stack()

    def offer(self, x: int) -> int:
        c, key = self.school[x], self.rank[x]
        key = key << 32 | x
        group = c * self.kinds + self.kind[x]
        if self.first.size[group] < self.first_seats[group]:
            self.first.push(group, key)
        else:
            key = self.first.swap(group, key)
            if self.second.size[group] < self.second_seats[group]:
                if self.count[c] == self.capacity[c] and self.third.size[c] == 0:
                    weakest = self.weakest(c)
                    if self.hard:
                        self.cutoff[c] = self.second.top(weakest) >> 32
                    if key > self.second.top(weakest):
                        return self.reject(key)
                self.second.push(group, key)
            elif self.hard:
                return self.reject(self.second.swap(group, key))
            elif self.count[c] == self.capacity[c]:
                return self.reject(self.third.swap(c, self.second.swap(group, key)))
            else:
                self.third.push(c, self.second.swap(group, key))
        if self.count[c] < self.capacity[c]:
            self.count[c] += 1
            return self.opened.push(c) if self.count[c] == 1 else 0
        if self.third.size[c]:
            return self.reject(self.third.pop(c))
        return self.reject(self.second.pop(self.weakest(c)))

    def weakest(self, c: int) -> int:
        """Return the group that holds the school's worst contract between floor and ceiling."""
        weakest = c * self.kinds
        for group in range(weakest + 1, weakest + self.kinds):
            if self.second.top(group) > self.second.top(weakest):
                weakest = group
        return weakest

    def fix(self) -> bool:
        if not self.hard:
            return False
        for i in range(self.opened.size):
            c = self.opened.items[i]
            for group in range(c * self.kinds, (c + 1) * self.kinds):
                self.second_seats[group] -= self.second.size[group]
                self.second.size[group] = 0
            self.capacity[c] -= self.count[c]
            self.count[c] = 0
        self.opened.size = 0
        return True
