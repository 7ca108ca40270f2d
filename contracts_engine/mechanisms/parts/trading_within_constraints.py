"""Top trading cycles from endowments, under constraints on head counts (Suzuki et al. 2023).

A school points to its first tenant who is left. Once it has none, it points to the first student
on the master list who could move to it, from where she is, within the constraints. Each student
points to the best school that points to anyone. Under an M-convex constraint, all the cycles of a
round can then trade together.
"""

from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

import numpy as np

from choice_functions.errors import InfeasibleError
from choice_functions.holders.arrays import Ints, view
from contracts_engine.core.run import Run
from contracts_engine.core.trace import Log
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.market.homes import numbered_homes
from contracts_engine.mechanisms.parts.moving_counts import OUTSIDE, Change, MovingCounts, change_of


class Trading:
    """The students who are left, at their endowments, and those who have traded.

    Only the first student from each school is pointed to, so a round is among those `firsts`.
    """

    def __init__(self, run: Run, given: Constraint | None, log: Log | None) -> None:
        market = run.market
        self.log = log
        homes = numbered_homes(market, market.constraints.endowments)
        counts = np.bincount(homes[homes != OUTSIDE], minlength=len(market.schools))
        self.counts = MovingCounts(market, given, counts.tolist())
        self.home: list[int] = homes.tolist()
        self.place: list[int] = market.master_rank.tolist()
        self.school = view(market.table.school)
        self.wish = market.table.start[:-1].tolist()  # by student: her best contract in reach
        self.end = market.table.start[1:].tolist()
        self.waiting: dict[int, deque[int]] = {}  # by home, in master-list order
        for s in run.master_list.numbers.tolist():
            self.waiting.setdefault(self.home[s], deque()).append(s)
        self.firsts = [queue[0] for queue in self.waiting.values()]  # in master-list order
        self.new = list(self.firsts)  # those who were not first in the round before
        self.wanting: dict[int, set[int]] = defaultdict(
            set
        )  # by school: the firsts who point to it
        self.vacated: set[int] = set()  # the open schools with no tenant left, if any are wanted
        self.mover: dict[int, int] = {}  # by such a school: to whom it points in this round
        self.closed: set[int] = set()  # the schools that point to nobody, for good
        self.match = [-1] * len(market.students)
        self.held_back: list[int] = []  # those whose cycle would have broken a constraint

    def run(self) -> Ints:
        """Return each student's contract, or -1."""
        if not self.counts.are_allowed():
            raise InfeasibleError(
                f"ttc starts from the endowments, whose head counts {tuple(self.counts.counts)} "
                "break the market's constraints"
            )
        while self.waiting:
            for cycle in self._round():
                self._trade(cycle)
        return np.array(self.match, np.int32)

    def _round(self) -> list[list[int]]:
        """Return this round's cycles, in the order in which the master list leads to them.

        A new cycle has a new pointer, so it is enough to start from those. That finds the cycles
        in another order, which will do if there is no trace and no two share a constraint.
        """
        self.mover, new, self.new = {}, self.new, []
        if self.log is None and not self.counts.predicates:
            cycles = list(self._cycles([*new, *self._at_vacated_schools()]))
            rows = [row for x in cycles for row in self.counts.touched_by(self._change(x))]
            if len(rows) == len(set(rows)):
                return cycles
        return list(self._cycles(self.firsts))

    def _at_vacated_schools(self) -> Iterator[int]:
        """Yield to whom each wanted school with no tenant points, or else who must point anew."""
        self.vacated = {c for c in self.vacated if self.wanting[c]}
        for c in self.vacated:
            mover = self._points_to(c)
            yield from self.wanting[c] if mover is None else [mover]

    def _cycles(self, starts: Iterable[int]) -> Iterator[list[int]]:
        seen: set[int] = set()
        for s in starts:
            path = []
            while s not in seen:
                seen.add(s)
                path.append(s)
                s = self._follows(s)
            if s in path:
                yield path[path.index(s) :]

    def _follows(self, s: int) -> int:
        """Return to whom the best school that is open to this student points."""
        while (c := self._wanted(s)) != OUTSIDE:
            if (target := self._points_to(c)) is not None:
                self.wanting[c].add(s)
                if c not in self.waiting:
                    self.vacated.add(c)
                return target
            self._turn_down(s)
        return s  # only one who has no endowment can run out of schools

    def _points_to(self, c: int) -> int | None:
        if c in self.waiting:
            return self.waiting[c][0]
        if c not in self.mover and c not in self.closed:
            firsts = self.firsts
            if (homes := self.counts.must_come_from(c)) is not None and len(homes) < len(firsts):
                inside = (self.waiting[home][0] for home in homes if home in self.waiting)
                firsts = sorted(inside, key=self.place.__getitem__)
            movers = (s for s in firsts if self.counts.allow(change_of([(self.home[s], c)])))
            if (mover := next(movers, None)) is None:
                self.closed.add(c)
            else:
                self.mover[c] = mover
        return self.mover.get(c)

    def _wanted(self, s: int) -> int:
        return self.school[self.wish[s]] if self.wish[s] < self.end[s] else OUTSIDE

    def _change(self, cycle: list[int]) -> Change:
        return change_of((self.home[s], self._wanted(s)) for s in cycle)

    def _turn_down(self, s: int) -> None:
        if self.log is not None:
            self.log.append(([self.wish[s]], [self.wish[s]], []))
        self.wanting[self._wanted(s)].discard(s)
        self.wish[s] += 1

    def _trade(self, cycle: list[int]) -> None:
        change = self._change(cycle)
        if not change or self.counts.allow(change):
            self.counts.apply(change)
        else:  # the constraint is not M-convex, so the last of them stays where she is
            last = max(cycle, key=self.place.__getitem__)
            while self._wanted(last) != self.home[last]:
                self._turn_down(last)
            self.held_back.append(last)
            cycle = [last]
        for s in cycle:
            self.match[s] = -1 if self._wanted(s) == OUTSIDE else self.wish[s]
            self._leave(s)
        if self.log is not None and (taken := [self.match[s] for s in cycle if self.match[s] >= 0]):
            self.log.append((taken, [], []))

    def _leave(self, s: int) -> None:
        """Take out a student who has traded, and let the next from her school be first."""
        home, place = self.home[s], self.place.__getitem__
        self.wanting[self._wanted(s)].discard(s)
        del self.firsts[bisect_left(self.firsts, place(s), key=place)]
        queue = self.waiting[home]
        queue.popleft()
        if queue:
            insort(self.firsts, queue[0], key=place)
            self.new.append(queue[0])
        else:
            del self.waiting[home]
            self.vacated.add(home)
