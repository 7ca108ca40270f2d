"""Top trading cycles from endowments, under constraints on head counts (Suzuki et al. 2023).

A school points to its first tenant who is left. Once it has none, it points to the first student
on the master list who could move to it, from where she is, within the constraints. Each student
points to the best school that points to anyone. Under an M-convex constraint, all the cycles of a
round can then trade together.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import listing
from contracts_engine.core.run import Run
from contracts_engine.core.trace import Log
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.market.homes import numbered_homes
from contracts_engine.market.model import Market

OUTSIDE = -1  # where a student with no endowment starts


def _test_of_counts(market: Market, given: Constraint | None) -> Callable[[list[int]], bool]:
    limits = market.limits
    predicates = market.constraints.predicates + ([] if given is None else [given])
    apart = [predicate.kind for predicate in predicates if predicate.on != "counts"]
    if not limits.on_head_counts:
        apart += (x.kind for x in market.constraints.own if x.on == "limits")
    if apart:
        raise MarketError(f"ttc takes constraints on head counts, and {listing(apart)} is none")

    def allowed(counts: list[int]) -> bool:
        return limits.allows_counts(counts) and all(p.passes(tuple(counts)) for p in predicates)

    return allowed


class Trading:
    """The students who are left, at their endowments, and those who have traded."""

    def __init__(self, run: Run, given: Constraint | None, log: Log | None) -> None:
        market = self.market = run.market
        self.log = log
        self.allowed = _test_of_counts(market, given)
        self.home = numbered_homes(market, market.constraints.endowments).tolist()
        self.place = market.master_rank.tolist()
        self.school = market.table.school.tolist()
        self.wish = market.table.start[:-1].tolist()  # by student: her best contract in reach
        self.end = market.table.start[1:].tolist()
        self.counts = [0] * len(market.schools)
        self.waiting: dict[int, deque[int]] = {}  # by home, in master-list order
        for s in run.master_list.numbers.tolist():
            self.waiting.setdefault(self.home[s], deque()).append(s)
            if self.home[s] != OUTSIDE:
                self.counts[self.home[s]] += 1
        self.closed: set[int] = set()  # the schools that point to nobody, for good
        self.match = [-1] * len(market.students)
        self.held_back: list[int] = []  # those whose cycle would have broken a constraint

    def run(self) -> Ints:
        """Return each student's contract, or -1."""
        if not self.allowed(self.counts):
            raise InfeasibleError(
                f"ttc starts from the endowments, whose head counts {tuple(self.counts)} break "
                "the market's constraints"
            )
        while self.waiting:
            for cycle in list(self._cycles()):
                self._trade(cycle)
        return np.array(self.match, np.int32)

    def _cycles(self) -> Iterator[list[int]]:
        """Yield this round's cycles. Only the first student from each school is pointed to."""
        firsts = sorted((queue[0] for queue in self.waiting.values()), key=self.place.__getitem__)
        pointed = {self.home[s]: s for s in firsts}

        def points_to(c: int) -> int | None:
            if c not in pointed and c not in self.closed:
                movers = (s for s in firsts if self.allowed(self._moved([(self.home[s], c)])))
                if (mover := next(movers, None)) is None:
                    self.closed.add(c)
                else:
                    pointed[c] = mover
            return pointed.get(c)

        def follows(s: int) -> int:
            while self.wish[s] < self.end[s]:
                if (target := points_to(self.school[self.wish[s]])) is not None:
                    return target
                self._turn_down(s)
            return s  # only one who has no endowment can run out of schools

        seen: set[int] = set()
        for s in firsts:
            path = []
            while s not in seen:
                seen.add(s)
                path.append(s)
                s = follows(s)
            if s in path:
                yield path[path.index(s) :]

    def _wanted(self, s: int) -> int:
        return self.school[self.wish[s]] if self.wish[s] < self.end[s] else OUTSIDE

    def _moved(self, moves: list[tuple[int, int]]) -> list[int]:
        counts = [*self.counts, 0]  # the last is for those outside
        for source, target in moves:
            counts[source] -= 1
            counts[target] += 1
        return counts[:-1]

    def _turn_down(self, s: int) -> None:
        if self.log is not None:
            self.log.append(([self.wish[s]], [self.wish[s]], []))
        self.wish[s] += 1

    def _trade(self, cycle: list[int]) -> None:
        counts = self._moved([(self.home[s], self._wanted(s)) for s in cycle])
        if counts == self.counts or self.allowed(counts):
            self.counts = counts
        else:  # the constraint is not M-convex, so the last of them stays where she is
            last = max(cycle, key=self.place.__getitem__)
            while self._wanted(last) != self.home[last]:
                self._turn_down(last)
            self.held_back.append(last)
            cycle = [last]
        for s in cycle:
            self.match[s] = -1 if self._wanted(s) == OUTSIDE else self.wish[s]
            self.waiting[self.home[s]].popleft()
            if not self.waiting[self.home[s]]:
                del self.waiting[self.home[s]]
        if self.log is not None and (taken := [self.match[s] for s in cycle if self.match[s] >= 0]):
            self.log.append((taken, [], []))
