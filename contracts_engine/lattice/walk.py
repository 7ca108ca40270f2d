"""From the student-optimal stable matching to the school-optimal one, a rotation at a time."""

from bisect import bisect_right
from collections.abc import Set
from heapq import heapify, heapreplace
from typing import NamedTuple

import numpy as np

from choice_functions.holders.arrays import Ints, starts, view
from contracts_engine.market.model import Market
from contracts_engine.market.seats import cut_offs, ends_of_wishes, school_seats
from contracts_engine.support.cycles import cycles


class Rotation(NamedTuple):
    """Each of some schools drops its worst contract, whose student takes her next one."""

    entering: list[int]
    leaving: list[int]
    after: list[int]  # rotations that must come first, by their places in the order found


def find_rotations(market: Market, top: Ints) -> list[Rotation]:
    """Return every rotation, given the contracts of the student-optimal stable matching."""
    walk = _Walk(market, top)
    for schools in cycles(len(market.schools), walk.points_to):
        walk.rotate(schools)
    return walk.found


class _Walk:
    """A stable matching on its way down the lattice. Students' lists are read once in all."""

    def __init__(self, market: Market, top: Ints) -> None:
        table = market.table
        self.student = view(table.student)
        self.school = view(table.school)
        self.rank = view(table.rank)
        self.found: list[Rotation] = []

        # Cut-offs only rise, so she can move only to contracts that are within them now.
        below = np.arange(len(table)) > ends_of_wishes(market, top)[table.student]
        within = table.rank < cut_offs(market, top, table.rank)[table.school]
        ahead = np.flatnonzero(below & within)
        start = starts(np.bincount(table.student[ahead], minlength=len(market.students)))
        self.ahead = view(ahead)
        self.next = start[:-1].tolist()  # by student: her place in `ahead`
        self.unpassed = list(self.next)  # and where she stood after her last move
        self.end = view(start[1:])

        # A heap for each full school, with its worst contract first.
        self.held: list[list[tuple[int, int]]] = [[] for _ in market.schools]
        for x in top.tolist():
            self.held[self.school[x]].append((-self.rank[x], x))
        for heap, seats in zip(self.held, school_seats(market).tolist(), strict=True):
            if len(heap) < seats:
                heap.clear()
            heapify(heap)

        # By school: the rotations that it was in, and its negated cut-off after each.
        self.history: list[list[tuple[int, int]]] = [[] for _ in market.schools]
        self.last_moved: dict[int, int] = {}  # by student: her latest rotation

    def points_to(self, c: int, stuck: Set[int]) -> int | None:
        """Return the next school that would take the student of this school's worst contract."""
        if not self.held[c]:
            return None
        s = self.student[self.held[c][0][1]]
        while self.next[s] < self.end[s]:
            x = self.ahead[self.next[s]]
            target = self.school[x]
            # She may not pass a school that would take her, even if it is in no rotation.
            if not self.held[target] or self.rank[x] < -self.held[target][0][0]:
                return None if target in stuck else target
            self.next[s] += 1
        return None

    def rotate(self, schools: list[int]) -> None:
        """Apply the rotation in which each of these schools points to the next."""
        number = len(self.found)
        leaving = [self.held[c][0][1] for c in schools]
        students = [self.student[x] for x in leaving]
        entering = [self.ahead[self.next[s]] for s in students]
        after = {self.history[c][-1][1] for c in schools if self.history[c]}
        after.update(self.last_moved[s] for s in students if s in self.last_moved)
        for s in students:
            after.update(map(self._ruled_out_by, self.ahead[self.unpassed[s] : self.next[s]]))
            self.next[s] = self.unpassed[s] = self.next[s] + 1
            self.last_moved[s] = number
        for x in entering:
            heap = self.held[self.school[x]]
            heapreplace(heap, (-self.rank[x], x))
            self.history[self.school[x]].append((heap[0][0], number))
        self.found.append(Rotation(entering, leaving, sorted(after)))

    def _ruled_out_by(self, x: int) -> int:
        """Return the rotation that first lifted a school's cut-off above this contract."""
        history = self.history[self.school[x]]
        return history[bisect_right(history, (-self.rank[x], 0))][1]
