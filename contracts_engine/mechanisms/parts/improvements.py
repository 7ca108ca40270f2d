"""Cycles of students who move up their lists, starting from a stable matching."""

from collections.abc import Set

import numpy as np

from choice_functions.holders.arrays import UNACCEPTABLE, Flags, Ints, starts, view
from contracts_engine.market.model import Market
from contracts_engine.market.seats import ends_of_wishes, preferred_to
from contracts_engine.mechanisms.parts.plain import Trade
from contracts_engine.support.cycles import cycles


def improvements(market: Market, held: Ints, tiers: Ints, waives: Flags) -> list[Trade]:
    """Trade along cycles until none is left, and return the trades in order.

    Each school has a queue of the students who want it, by priority, and points to the school
    of the first. In a cycle of schools, each takes that student. One who is unmatched, or whose
    school leads to no cycle, can never move, and is passed over. Unless she `waives` her priority,
    only those in her own tier may pass her. No queue is read twice, so the time is that of sorting.
    """
    queues = _Queues(market, held, tiers, waives)
    return [queues.trade(cycle) for cycle in cycles(len(market.schools), queues.points_to)]


class _Queues:
    """Who wants each school, and how far it has read in that queue."""

    def __init__(self, market: Market, held: Ints, tiers: Ints, waives: Flags) -> None:
        table = market.table
        wanted = preferred_to(market, held)
        schools = table.school[wanted]
        queue = wanted[(schools.astype(np.int64) << 32 | table.rank[wanted]).argsort()]
        start = starts(np.bincount(schools, minlength=len(market.schools)))
        self.next = start[:-1].tolist()  # by school: its place in the queues, laid end to end
        self.end = start[1:].tolist()
        # By place in the queues.
        self.contract = view(queue)
        self.student = view(table.student[queue])
        self.tier = view(tiers[queue])
        # By student: her contract and her school, or the end of her list and -1.
        self.own = ends_of_wishes(market, held).data
        home = np.full(len(market.students), -1, np.int32)
        home[table.student[held]] = table.school[held]
        self.home = home.data
        self.waives = waives.data
        # By school: the tier of a student who wants it and may not be passed.
        self.limit = [UNACCEPTABLE] * len(market.schools)

    def points_to(self, c: int, stuck: Set[int]) -> int | None:
        for i in range(self.next[c], self.end[c]):
            if self.tier[i] > self.limit[c]:
                break
            s = self.student[i]
            if self.contract[i] < self.own[s]:
                if (home := self.home[s]) >= 0 and home not in stuck:
                    self.next[c] = i
                    return home
                if not self.waives[s]:
                    self.limit[c] = self.tier[i]
        return None

    def trade(self, schools: list[int]) -> Trade:
        """Give each of these schools the student to whom it points."""
        entering, leaving = [], []
        for c in schools:
            s, x = self.student[self.next[c]], self.contract[self.next[c]]
            entering.append(x)
            leaving.append(self.own[s])
            self.own[s], self.home[s] = x, c
        return entering, leaving
