"""What every offerer does, the lines that it draws from, and the offerer of plain quotas."""

import numpy as np

from choice_functions.holders.arrays import Flags, Ints, own, view
from choice_functions.holders.base import Heaps, Stack

# Where a contract stands.
WAITING = 0
CHOSEN = 1
GONE = 2
LAST = 0x7FFFFFFFFFFFFFFF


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
    """Lines of an offerer's waiting contracts, best first. Line `k` has room for `room[k]`."""

    def __init__(self, standing: memoryview, room: Ints) -> None:
        self.standing = standing
        self.heaps = Heaps(room)  # of keys counted back from the last, so the best is on top

    def join(self, k: int, rank: int, x: int) -> None:
        """Put a contract in line `k`, unless its rank is `UNACCEPTABLE`."""
        if rank != 0x7FFFFFFF:
            self.heaps.push(k, LAST - (rank << 32 | x))

    def join_all(self, line: memoryview, rank: memoryview) -> None:
        for x in range(len(line)):
            self.join(line[x], rank[x], x)

    def head(self, k: int) -> int:
        """Return the key of the best contract that waits in line `k`, or -1 if none does."""
        while self.heaps.size[k]:
            key = LAST - self.heaps.top(k)
            if self.standing[key & 0x7FFFFFFF] == WAITING:
                return key
            self.heaps.pop(k)
        return -1


def lines_by(offerer: Offerer, line: Ints, rank: Ints, count: int) -> Lines:
    """Return `count` lines, given each contract's."""
    lines = Lines(offerer.standing, np.bincount(line, minlength=count))
    lines.join_all(view(line), view(rank))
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
