"""The greedy rules under limits, or under a user's predicate with as few calls as possible."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heappop, heappush

import numpy as np

from choice_functions.contract import Contract, Offers
from choice_functions.errors import ChoiceError
from choice_functions.holders.arrays import Ground, Ints, view
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.support.calling import CountPredicate, SetPredicate, allows, describe

CONTRACT = 2**31 - 1  # the part of a key that is the contract, or the school


class ByCounts:
    """The head counts of what a scan has kept.

    Under a `hereditary` predicate, a school that is out of reach stays so while the counts grow.
    """

    def __init__(self, ground: Ground, feasible: CountPredicate, hereditary: bool) -> None:
        self.school = view(ground.school)
        self.feasible = feasible
        self.hereditary = hereditary
        self.counts = [0] * len(ground.demand)
        self.closed: set[int] = set()

    def add(self, x: int) -> bool:
        """Keep a contract if that is feasible, and tell whether it was."""
        c = self.school[x]
        if c in self.closed:
            return False
        self.counts[c] += 1
        if allows(self.feasible, tuple(self.counts)):
            return True
        self.counts[c] -= 1
        if self.hereditary:
            self.closed.add(c)
        return False

    def remove(self, xs: list[int]) -> None:
        self.closed.clear()
        for x in xs:
            self.counts[self.school[x]] -= 1


class BySets:
    """The set of contracts that a scan has kept."""

    def __init__(self, numbering: Numbering, feasible: SetPredicate) -> None:
        self.numbering = numbering
        self.feasible = feasible
        self.kept: Offers = frozenset()

    def add(self, x: int) -> bool:
        larger = self.kept.union(self.numbering.named([x]))
        if fits := allows(self.feasible, larger):
            self.kept = larger
        return fits

    def remove(self, xs: list[int]) -> None:
        self.kept = self.kept.difference(self.numbering.named(xs))


class RescanHolder(IndexHolder):
    """Scans again from the best new offer on. That is the definition, whatever the predicate."""

    def __init__(self, ground: Ground, tally: ByCounts | BySets) -> None:
        super().__init__(ground, False)
        self.ranks = view(ground.rank)
        self.tally = tally
        self.held: list[int] = []  # keys, best first
        self.new: list[int] = []

    def offer(self, x: int) -> int:
        self.new.append(self.ranks[x] << 32 | x)
        return 0

    def settle(self) -> int:
        if not self.new:
            return 0
        unmoved = bisect_left(self.held, min(self.new))
        if later := self.held[unmoved:]:
            del self.held[unmoved:]
            self.tally.remove([key & CONTRACT for key in later])
        for key in sorted(later + self.new):
            if self.tally.add(key & CONTRACT):
                self.held.append(key)
            else:
                self.rejected.push(key & CONTRACT)
        self.new = []
        return 0


class LimitsScanHolder(IndexHolder):
    """The greedy rule within upper limits whose weights are positive, with no scan of all offers.

    Each limit holds its contracts in a heap, and sets its worst aside until the rest fit. The best
    that any limit has set aside is the first that a scan would reject. Once that is gone, other
    limits may have room to take some back, and so on until nothing is set aside.

    Contract `x` has the (limit, weight) pairs `entries[column[x]]`.
    """

    def __init__(
        self,
        ground: Ground,
        column: Ints,
        entries: Sequence[Sequence[tuple[int, int]]],
        high: Sequence[int],
    ) -> None:
        super().__init__(ground, False)
        self.ranks = view(ground.rank)
        self.column = view(column)
        self.entries = entries
        self.room = list(high)
        # By limit, as (negated key, weight). A rejected one leaves a heap when it comes to the top.
        self.heaps: list[list[tuple[int, int]]] = [[] for _ in high]
        self.aside: list[list[tuple[int, int]]] = [[] for _ in high]  # the best last
        self.gone = bytearray(len(column))  # by contract
        self.overfull: dict[int, None] = {}

    def offer(self, x: int) -> int:
        negated = -(self.ranks[x] << 32 | x)
        for r, weight in self.entries[self.column[x]]:
            heappush(self.heaps[r], (negated, weight))
            self.room[r] -= weight
            if self.room[r] < 0:
                self.overfull[r] = None
        return 0

    def settle(self) -> int:
        firsts: list[int] = []  # a heap with the key of each limit's best that is set aside
        for r in self.overfull:
            while self.room[r] < 0:
                negated, weight = worst = heappop(self.heaps[r])
                if not self.gone[-negated & CONTRACT]:
                    self.aside[r].append(worst)
                    self.room[r] += weight
            heappush(firsts, -self.aside[r][-1][0])
        self.overfull = {}
        while firsts:
            key = heappop(firsts)
            entries = self.entries[self.column[key & CONTRACT]]
            if any(self._is_first_aside(key, r) for r, _ in entries):
                self.gone[key & CONTRACT] = True
                self.rejected.push(key & CONTRACT)
                for later in self._without(key, entries):
                    heappush(firsts, later)
        return 0

    def _is_first_aside(self, key: int, r: int) -> bool:
        return bool(self.aside[r]) and self.aside[r][-1][0] == -key

    def _without(self, key: int, entries: Iterable[tuple[int, int]]) -> Iterator[int]:
        """Take a contract out of its limits, and yield the best that each then has aside."""
        for r, weight in entries:
            aside = self.aside[r]
            if self._is_first_aside(key, r):
                aside.pop()
            else:
                self.room[r] += weight
            while aside and aside[-1][1] <= self.room[r]:
                self.room[r] -= aside[-1][1]
                heappush(self.heaps[r], aside.pop())
            if aside:
                yield -aside[-1][0]


def _displaced(later: int, fits_without: Callable[[int], bool]) -> int:
    """Find what a new offer displaces in a matroid, among the `later` that come after it.

    One offer too many makes exactly one circuit, and the greedy rule drops the last member of
    that. `fits_without(k)` tells whether dropping the last `k` would do, which it does as soon
    as one of them is in the circuit. Returns that least `k`, or 0 if there is none.
    """
    if later == 0 or not fits_without(later):
        return 0
    return 1 + bisect_left(range(1, later), True, key=fits_without)


def check_exchange(feasible: Callable[..., bool], point: tuple[int, ...] | Offers) -> None:
    if not allows(feasible, point):
        raise ChoiceError(
            f"matroid=True was given, and an exchange led to {describe(point)}, which is "
            "infeasible; check_constraint shows why the predicate is not a matroid"
        )


class SetExchangeHolder(IndexHolder):
    """The greedy rule on a matroid of contracts: an offer costs O(log n) calls."""

    def __init__(self, ground: Ground, numbering: Numbering, feasible: SetPredicate) -> None:
        super().__init__(ground)
        self.ranks = view(ground.rank)
        self.numbering = numbering
        self.feasible = feasible
        self.keys: list[int] = []  # of the held contracts, best first
        self.contracts: list[Contract] = []

    def offer(self, x: int) -> int:
        key, held = self.ranks[x] << 32 | x, self.contracts
        at = bisect_right(self.keys, key)
        self.keys.insert(at, key)
        held.insert(at, *self.numbering.named([x]))
        if allows(self.feasible, frozenset(held)):
            return 0
        k = _displaced(len(held) - at - 1, lambda k: allows(self.feasible, frozenset(held[:-k])))
        del held[-k if k else at]
        if k > 1:
            check_exchange(self.feasible, frozenset(held))
        return self.rejected.push(self.keys.pop(-k if k else at) & CONTRACT)


class CountExchangeHolder(IndexHolder):
    """The greedy rule on a matroid of head counts: an offer costs O(log m) calls.

    Only a school's last contract can be displaced. With `by_turns`, the schools' last contracts
    are compared by how many come before them, and otherwise by their ranks.
    """

    def __init__(self, ground: Ground, feasible: CountPredicate, by_turns: bool) -> None:
        super().__init__(ground)
        self.schools, self.ranks = view(ground.school), view(ground.rank)
        self.demand = ground.demand.tolist()
        self.feasible = feasible
        self.by_turns = by_turns
        self.counts = np.zeros(len(self.demand), np.int64)
        self.heaps: list[list[int]] = [[] for _ in self.demand]  # keys, negated
        self.lasts: list[int] = []  # the `last` of each school that holds something, ascending
        self.blocked = [False] * len(self.demand)  # whether one more there is known not to fit
        self.alone: dict[int, int] = {}  # by school: the most that it may hold on its own

    def last(self, c: int) -> int:
        """Return the key by which a school's last contract is compared with other schools'."""
        return len(self.heaps[c]) << 32 | c if self.by_turns else -self.heaps[c][0]

    def _change(self, c: int, key: int | None = None) -> int:
        """Add a key at school `c`, or else remove its last. Return the contract."""
        heap = self.heaps[c]
        if heap:
            del self.lasts[bisect_left(self.lasts, self.last(c))]
        if key is None:
            key = -heappop(heap)
        else:
            heappush(heap, -key)
        if heap:
            insort(self.lasts, self.last(c))
        self.counts[c] = len(heap)
        return key & CONTRACT

    def offer(self, x: int) -> int:
        c = self.schools[x]
        self._change(c, self.ranks[x] << 32 | x)
        if not self.blocked[c] and allows(self.feasible, tuple(self.counts.tolist())):
            return 0
        self.blocked[c] = True  # in a matroid, what is spanned stays spanned
        loser = c if len(self.heaps[c]) > self._most_alone(c) else self._loser(c)
        rejected = self._change(loser)
        if loser == c:
            self.close(c, self.ranks[rejected])
        else:
            self.blocked[loser] = True
            check_exchange(self.feasible, tuple(self.counts.tolist()))
        return self.rejected.push(rejected)

    def _most_alone(self, c: int) -> int:
        def too_many(count: int) -> bool:
            counts = [0] * len(self.demand)
            counts[c] = count
            return not allows(self.feasible, tuple(counts))

        if c not in self.alone:
            self.alone[c] = bisect_left(range(1, self.demand[c] + 1), True, key=too_many)
        return self.alone[c]

    def _loser(self, c: int) -> int:
        """Return the school that gives up its last contract, now that `c` has one too many."""
        keys = self.lasts[bisect_right(self.lasts, self.last(c)) :]
        later = [key & CONTRACT for key in reversed(keys)]
        schools = np.array(later if self.by_turns else [self.schools[x] for x in later], np.intp)

        def fits_without(k: int) -> bool:
            counts = self.counts.copy()
            counts[schools[:k]] -= 1
            return allows(self.feasible, tuple(counts.tolist()))

        k = _displaced(len(schools), fits_without)
        return int(schools[k - 1]) if k else c
