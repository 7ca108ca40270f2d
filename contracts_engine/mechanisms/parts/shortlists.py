"""Cutting lists with ties down to the contracts that a strongly or super-stable matching may have.

This is not the proposal loop: a student applies to her whole best tie at once, and a school may
be left with more applications than seats.
"""

from heapq import heappop, heappush

from choice_functions.holders.arrays import UNACCEPTABLE, view
from contracts_engine.market.model import Market
from contracts_engine.market.seats import school_seats
from contracts_engine.market.tiers import school_tiers, student_tiers


class Shortlists:
    """Each student's applications to her best remaining tie, and what schools have struck out.

    A school's *tail* is the lowest tier of its applications. It is *crowded* if it has more
    applications than seats, and then those above its tail always fit.
    """

    def __init__(self, market: Market) -> None:
        table = market.table
        self.student = view(table.student)
        self.school = view(table.school)
        self.her_tier = view(student_tiers(market))
        self.its_tier = view(school_tiers(market))
        self.seats: list[int] = school_seats(market).tolist()
        self.next: list[int] = table.start[:-1].tolist()
        self.end: list[int] = table.start[1:].tolist()
        self.standing = [0] * len(market.students)  # her applications that are not struck out
        self.waiting = list(reversed(range(len(market.students))))
        # By school: its applications by tier, a heap of those tiers negated, and their number.
        self.tiers: list[dict[int, list[int]]] = [{} for _ in market.schools]
        self.lowest: list[list[int]] = [[] for _ in market.schools]
        self.count = [0] * len(market.schools)
        self.limit = [UNACCEPTABLE if seats else -1 for seats in self.seats]  # the last tier left
        self.crowded: set[int] = set()

    def apply(self) -> None:
        """Let each student with no application left apply to her next tie, until all are done."""
        while self.waiting:
            s = self.waiting.pop()
            x = self.next[s]
            tie: list[int] = []
            while x < self.end[s] and (not tie or self.her_tier[x] == self.her_tier[tie[0]]):
                if self.its_tier[x] <= self.limit[self.school[x]]:
                    tie.append(x)
                x += 1
            self.next[s] = x
            self.standing[s] = len(tie)
            for x in tie:
                self._receive(x)

    def _receive(self, x: int) -> None:
        c, tier = self.school[x], self.its_tier[x]
        if tier not in self.tiers[c]:
            self.tiers[c][tier] = []
            heappush(self.lowest[c], -tier)
        self.tiers[c][tier].append(x)
        self.count[c] += 1
        if self.count[c] > self.seats[c]:
            self.crowded.add(c)
            if self.count[c] - len(self.tail(c)) >= self.seats[c]:
                self.strike_tail(c)
        if self.count[c] >= self.seats[c]:
            self.limit[c] = -self.lowest[c][0]

    def tail(self, c: int) -> list[int]:
        return self.tiers[c][-self.lowest[c][0]]

    def strike_tail(self, c: int) -> None:
        """Strike out a crowded school's tail, and all that it ranks as low or lower."""
        tier = -heappop(self.lowest[c])
        self.limit[c] = min(self.limit[c], tier - 1)
        self.crowded.discard(c)
        for x in self.tiers[c].pop(tier):
            self.count[c] -= 1
            self.standing[self.student[x]] -= 1
            if not self.standing[self.student[x]]:
                self.waiting.append(self.student[x])

    def sure(self) -> dict[int, int]:
        """Return {student: an application that is not in the tail of a crowded school}."""
        return {
            self.student[x]: x
            for c, tiers in enumerate(self.tiers)
            for tier in tiers.values()
            if c not in self.crowded or tier is not self.tail(c)
            for x in tier
        }


def super_candidate(market: Market) -> list[int]:
    """Return a matching that is super-stable if any is, and then the best such for students."""
    lists = Shortlists(market)
    lists.apply()
    while lists.crowded:
        for c in sorted(lists.crowded):
            lists.strike_tail(c)
        lists.apply()
    return list(lists.sure().values())


def strong_candidate(market: Market) -> list[int]:
    """Return a matching that is strongly stable if any is, and then a best such for students."""
    lists = Shortlists(market)
    while True:
        lists.apply()
        tails = _Tails(lists)
        if not tails.overdemanded:
            return [*lists.sure().values(), *(x for held in tails.held.values() for x in held)]
        for c in sorted(tails.overdemanded):
            lists.strike_tail(c)


class _Tails:
    """A maximum matching of the students who have applied only to tails, to the seats left there.

    The schools that a student left over can reach, by moving others on, are `overdemanded`.
    """

    def __init__(self, lists: Shortlists) -> None:
        self.lists = lists
        self.held: dict[int, set[int]] = {c: set() for c in sorted(lists.crowded)}
        self.room = {c: lists.seats[c] - lists.count[c] + len(lists.tail(c)) for c in self.held}
        self.overdemanded: set[int] = set()
        self.options: dict[int, list[int]] = {}
        for c in self.held:
            for x in lists.tail(c):
                self.options.setdefault(lists.student[x], []).append(x)
        for s, options in self.options.items():
            if len(options) == lists.standing[s]:
                self._seat(s)

    def _seat(self, s: int) -> None:
        """Seat one more student along a shortest augmenting path, if there is one."""
        student, school = self.lists.student, self.lists.school
        # By school: the contract that would enter it, and the one that its student would leave.
        reached: dict[int, tuple[int, int | None]] = {}
        movers: list[tuple[int, int | None]] = [(s, None)]
        for mover, own in movers:
            for x in self.options[mover]:
                c = school[x]
                if c in reached or c in self.overdemanded:
                    continue
                reached[c] = x, own
                if len(self.held[c]) < self.room[c]:
                    self._shift(c, reached)
                    return
                movers += [(student[y], y) for y in self.held[c]]
        self.overdemanded.update(reached)

    def _shift(self, c: int, reached: dict[int, tuple[int, int | None]]) -> None:
        while True:
            entering, leaving = reached[c]
            self.held[c].add(entering)
            if leaving is None:
                return
            c = self.lists.school[leaving]
            self.held[c].remove(leaving)
