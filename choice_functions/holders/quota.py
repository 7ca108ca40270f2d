"""Standard quotas: a heap a school."""

from choice_functions.holders.arrays import Ground, Ints, own
from choice_functions.holders.base import Heaps, IndexHolder, Stack


class QuotaHolder(IndexHolder):
    """Each school holds its best offers up to its quota. Quotas may fall between rounds."""

    def __init__(self, ground: Ground, quotas: Ints) -> None:
        IndexHolder.__init__(self, ground)
        self.quota = own(quotas)
        self.heaps = Heaps(quotas, ground.demand)
        self.opened = Stack()

    def offer(self, x: int) -> int:
        c, key = self.school[x], self.rank[x]
        key = key << 32 | x
        if self.heaps.size[c] >= self.quota[c]:
            key = self.heaps.swap(c, key)
            self.cutoff[c] = self.heaps.top(c) >> 32
            return self.reject(key)
        if self.heaps.size[c] == 0:
            self.opened.push(c)
        self.heaps.push(c, key)
        return 0

    def seats(self, c: int) -> int:
        return self.quota[c]

    def lower(self, c: int, quota: int) -> int:
        self.quota[c] = max(0, min(quota, self.quota[c]))
        while self.heaps.size[c] > self.quota[c]:
            self.reject(self.heaps.pop(c))
        return 0

    def fix(self) -> bool:
        for i in range(self.opened.size):
            c = self.opened.items[i]
            self.quota[c] -= self.heaps.size[c]
            self.heaps.size[c] = 0
        self.opened.size = 0
        return True


class SplitQuotaHolder(QuotaHolder):
    """Quotas on parts of schools, such as types of seat. No school has a quota of its own."""

    def seats(self, c: int) -> int:
        return -1
