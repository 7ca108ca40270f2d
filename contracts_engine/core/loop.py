"""The proposal loop. Every mechanism that makes offers runs this one."""

import numpy as np

from choice_functions.holders.arrays import Ints, own, view, zeros
from choice_functions.holders.base import IndexHolder, Stack
from contracts_engine.core.signals import check_signals


class Loop:
    """Students offer their contracts in order until each is held or has none left.

    Student `s` has the contracts `start[s]` to `start[s + 1] - 1`, best first. Deferred
    acceptance and the cumulative offer process differ only in the holder. The loop can be
    resumed at will: enter more students or lower a quota, then run it again.
    """

    def __init__(self, start: Ints, student: Ints) -> None:
        self.end = view(start[1:])
        self.student = view(student)
        self.first = start[: len(start) - 1]
        self.next = own(self.first)
        self.free = zeros(len(start) - 1)  # offers she may make now: 1 unheld, 0 held
        self.waiting = Stack()
        self.offers = Stack()
        self.rounds = 0
        self.log: list[tuple[list[int], list[int], list[int]]] | None = None

    def enter(self, s: int) -> int:
        self.free[s] += 1
        return self.waiting.push(s)

    def run(self, holder: IndexHolder) -> int:
        """Play rounds until nobody has an offer to make."""
        self.offers.size = 0
        self.release(holder)
        while self.propose():
            for i in range(self.offers.size):
                holder.offer(self.offers.items[i])
            holder.settle()
            self.release(holder)
            self.rounds += 1
            if self.rounds % 1024 == 0 or self.offers.size > 1024:
                check_signals()
        return 0

    def propose(self) -> int:
        """Have each student who is not held pick her next contract; count the offers."""
        self.offers.size = 0
        for i in range(self.waiting.size):
            s = self.waiting.items[i]
            if self.free[s] > 0 and self.next[s] < self.end[s]:
                self.offers.push(self.next[s])
                self.next[s] += 1
                self.free[s] -= 1
        self.waiting.size = 0
        return self.offers.size

    def release(self, holder: IndexHolder) -> int:
        """Tell the students what the schools decided."""
        rejected = holder.rejected
        if self.log is not None and (self.offers.size or rejected.size):
            self.log.append((self.offers.tolist(), rejected.tolist(), list(holder.recalled)))
        for i in range(rejected.size):
            self.enter(self.student[rejected.items[i]])
        rejected.size = 0
        while holder.recalled:
            x = holder.recalled.pop()
            self.free[self.student[x]] -= 1
        return 0

    def together(self, holder: IndexHolder, students: memoryview) -> int:
        """Enter all these students, then run."""
        for i in range(len(students)):
            self.enter(students[i])
        return self.run(holder)

    def one_by_one(self, holder: IndexHolder, students: memoryview) -> int:
        """Enter each student only once those before her are at rest."""
        for i in range(len(students)):
            self.enter(students[i])
            self.run(holder)
        return 0

    def last_offers(self) -> Ints:
        """Return each student's latest offer if she is held, and -1 if not."""
        last: Ints = np.asarray(self.next) - 1
        last[(np.asarray(self.free) > 0) | (last < self.first)] = -1
        return last
