"""What every offerer does, the lines that it draws from, and the offerer of plain quotas."""

import numpy as np

from choice_functions.holders.arrays import Flags, Ints, own, view
from choice_functions.holders.base import Stack

# Where a contract stands.
WAITING = 0
CHOSEN = 1
GONE = 2


class Offerer:
    """A rule's choice from the contracts that are left, which at first are all of them.

    It is told of each contract that is taken away, and then to settle. By then it has pushed what
    it newly chooses on `chosen`. Its rule has substitutes, and so it never gives up a contract.
    """

    def __init__(self, contracts: int) -> None:
        self.standing = np.zeros(contracts, np.uint8).data
        self.chosen = Stack()

    def covers(self) -> Flags:
        """Flag the contracts that it has a rule for. No other may be removed."""
        return np.ones(len(self.standing), bool)

    def remove(self, x: int) -> int:
        """Take a contract away, whether or not it was chosen."""
        was_chosen = self.standing[x] == CHOSEN
        self.standing[x] = GONE
        return self.vacate(x) if was_chosen else 0

    def vacate(self, x: int) -> int:
        """Free the seat of a chosen contract."""
        raise NotImplementedError

    def settle(self) -> int:
        """Fill the seats that are free."""
        raise NotImplementedError

    def new_choices(self) -> Ints:
        """Settle, and hand over what is newly chosen."""
        self.settle()
        chosen = np.array(self.chosen.tolist(), np.int32)
        self.chosen.size = 0
        return chosen

    def choose(self, key: int) -> int:
        """Choose the contract in a key; a bare contract number will do as well."""
        self.standing[key & 0x7FFFFFFF] = CHOSEN
        return self.chosen.push(key & 0x7FFFFFFF)

    def is_chosen(self, x: int) -> bool:
        return self.standing[x] == CHOSEN


class Lines:
    """Lines of an offerer's contracts, in one array of keys: `rank << 32 | contract`.

    Line `k` has room for `room[k]`. Once all have joined, `sort` puts the best of each first.
    """

    def __init__(self, standing: memoryview, room: Ints) -> None:
        self.standing = standing
        ends = np.cumsum(room, dtype=np.int64)
        self.front, self.end = (ends - room).data, (ends - room).data
        self.keys: memoryview = np.empty(room.sum(), np.int64).data

    def join(self, k: int, rank: int, x: int) -> None:
        """Put a contract in line `k`, unless its rank is `UNACCEPTABLE`."""
        if rank != 0x7FFFFFFF:
            self.keys[self.end[k]] = rank << 32 | x
            self.end[k] += 1

    def join_all(self, line: memoryview, rank: memoryview) -> None:
        for x in range(len(line)):
            self.join(line[x], rank[x], x)

    def sort(self) -> int:
        keys = np.asarray(self.keys)
        for k in range(len(self.end)):
            for i in range(self.front[k] + 1, self.end[k]):
                if self.keys[i - 1] > self.keys[i]:
                    keys[self.front[k] : self.end[k]].sort()
                    break
        return 0

    def head(self, k: int) -> int:
        """Return the key of the best contract that waits in line `k`, or -1 if none does."""
        while self.front[k] < self.end[k]:
            key = self.keys[self.front[k]]
            if self.standing[key & 0x7FFFFFFF] == WAITING:
                return key
            self.front[k] += 1
        return -1


def lines_by(offerer: Offerer, line: Ints, rank: Ints, count: int) -> Lines:
    """Return `count` lines, given each contract's."""
    lines = Lines(offerer.standing, np.bincount(line, minlength=count))
    lines.join_all(view(line), view(rank))
    lines.sort()
    return lines


class SchoolsOfferer(Offerer):
    """An offerer whose schools choose each for itself."""

    def __init__(self, school: Ints, schools: int) -> None:
        Offerer.__init__(self, len(school))
        self.school = view(school)
        self.unsettled = Stack()  # the schools that may have a seat to fill
        for c in range(schools):
            self.unsettled.push(c)

    def settle(self) -> int:
        for i in range(self.unsettled.size):
            self.fill(self.unsettled.items[i])
        self.unsettled.size = 0
        return 0

    def fill(self, c: int) -> int:
        raise NotImplementedError


class QuotaOfferer(SchoolsOfferer):
    """Each school goes down its line for as long as it has a free seat."""

    def __init__(self, school: Ints, rank: Ints, quotas: Ints) -> None:
        SchoolsOfferer.__init__(self, school, len(quotas))
        self.free = own(quotas)
        self.lines = lines_by(self, school, rank, len(quotas))

    def vacate(self, x: int) -> int:
        return self.add_seats(self.school[x], 1)

    def add_seats(self, c: int, seats: int) -> int:
        self.free[c] += seats
        return self.unsettled.push(c) if seats > 0 else 0

    def fill(self, c: int) -> int:
        while self.free[c] > 0:
            key = self.lines.head(c)
            if key < 0:
                break
            self.free[c] -= 1
            self.choose(key)
        return 0
