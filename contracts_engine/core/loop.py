"""The proposal loop. Every mechanism that makes offers runs this one.

`textbook.py` has the same algorithm on sets, and is the place to start reading.
"""

from typing import Any

import numpy as np

from choice_functions.holders.arrays import Ints, own, view, zeros
from choice_functions.holders.base import IndexHolder, Stack
from contracts_engine.core.signals import check_signals

# Where a student stands.
OUTSIDE = 0
PROPOSING = 1
FIXED = 2
BATCH = 128  # students who enter at once, where the order of offers is irrelevant


class History:
    """The offers of a cumulative process, and the rejections that stand taken back."""

    def __init__(self) -> None:
        self.offers = Stack()
        self.rounds = 0
        # By contract: the round in which it was taken back, and how many offers were made by then.
        self.held_again: dict[int, tuple[int, int]] = {}

    def add_round(self, offers: Stack, holder: IndexHolder) -> int:
        self.rounds += offers.size > 0
        for i in range(offers.size):
            self.offers.push(offers.items[i])
        if self.held_again:
            for i in range(holder.rejected.size):
                self.held_again.pop(holder.rejected.items[i], None)
        for x in holder.recalled:
            self.held_again[x] = self.rounds, self.offers.size
        return 0


class Loop:
    """Students offer their contracts in order until each is held or has none left.

    Student `s` has the contracts `start[s]` to `start[s + 1] - 1`, best first. Deferred
    acceptance and the cumulative offer process differ only in the holder. The loop can be
    resumed at will: enter more students or lower a quota, then run it again.
    """

    def __init__(self, start: Ints, student: Ints, school: Ints, schools: int) -> None:
        students = len(start) - 1
        self.start = view(start)
        self.student = view(student)
        self.school = view(school)
        self.next = own(start[:students])
        self.free = zeros(students)  # offers she may make now: 1 unheld, 0 held
        self.standing = zeros(students)
        self.count = zeros(schools)  # contracts held or fixed, by school
        self.fixed = 0  # how many students are
        self.entered = Stack()  # the students who are proposing
        # To notice a student who is named twice: the last list that named her, counted from 1.
        self.named_in = zeros(students)
        self.lists_read = 0
        self.waiting = Stack()
        self.offers = Stack()
        self.several = False
        self.proposers: dict[int, Any] = {}
        self.rounds = self.fetched = 0
        self.log: list[tuple[list[int], list[int], list[int]]] | None = None
        self.history: History | None = None  # kept while the holder may take rejections back

    def allow_several(self, seats: memoryview, proposers: dict[int, Any]) -> int:
        """Let each student make as many offers as she has seats.

        One who is among the `proposers` has a rule, which says what she offers.
        """
        self.several = True
        self.seats = seats
        self.proposers = proposers
        self.kept = bytearray(len(self.student))  # by contract: whether it is held
        return 0

    # The rounds.

    def enter(self, s: int) -> int:
        """Let a student make one more offer."""
        self.free[s] += 1
        return self.waiting.push(s)

    def run(self, holder: IndexHolder) -> int:
        """Play rounds until nobody has an offer to make."""
        self.offers.size = 0
        self.release(holder)
        while self.propose(holder):
            for i in range(self.offers.size):
                holder.take(self.offers.items[i])
            holder.settle()
            self.release(holder)
            self.rounds += 1
            if self.rounds % 1024 == 0 or self.offers.size > 1024:
                check_signals()
        return 0

    def propose(self, holder: IndexHolder) -> int:
        """Have each student who is not held pick her next contract; count the offers."""
        self.offers.size = 0
        quick = self.may_hurry(holder)
        for i in range(self.waiting.size):
            s = self.waiting.items[i]
            if self.proposers and s in self.proposers:
                for x in self.proposers[s].new_offers():
                    self.offer(x)
                continue
            x, end = self.next[s], self.start[s + 1]
            if quick:
                x = holder.first_hopeful(x, end)
            if self.free[s] > 0 and x < end:
                self.offer(x)
                self.next[s] = x + 1
                self.free[s] -= 1
        self.waiting.size = 0
        return self.offers.size

    def offer(self, x: int) -> int:
        self.count[self.school[x]] += 1
        if self.several:
            self.kept[x] = True
        return self.offers.push(x)

    def release(self, holder: IndexHolder) -> int:
        """Tell the students what the schools decided."""
        rejected = holder.rejected
        if self.log is not None and (self.offers.size or rejected.size):
            self.log.append((self.offers.tolist(), rejected.tolist(), list(holder.recalled)))
        if self.history is not None:
            self.history.add_round(self.offers, holder)
        self.read_ahead(holder)
        for i in range(rejected.size):
            x = rejected.items[i]
            self.count[self.school[x]] -= 1
            self.enter(self.student[x])
            if self.several:
                self.kept[x] = False
                if self.proposers and self.student[x] in self.proposers:
                    self.proposers[self.student[x]].lose(x)
        rejected.size = 0
        while holder.recalled:
            x = holder.recalled.pop()
            self.count[self.school[x]] += 1
            self.free[self.student[x]] -= 1
        return 0

    # Short cuts. With a `log`, or a holder for which order matters, the rounds are the
    # textbook's. Otherwise students enter in batches, whose lists stay in the processor's cache,
    # and skip the offers that are beyond a school's cut-off. Neither can change the result.

    def may_hurry(self, holder: IndexHolder) -> bool:
        return holder.any_order and self.log is None and not self.proposers

    def read_ahead(self, holder: IndexHolder) -> None:
        """Touch what the next round reads, in loops so plain that waits for memory overlap."""
        fetched, last = 0, len(self.student) - 1
        for i in range(holder.rejected.size):
            x = holder.rejected.items[i]
            later = min(x + 12, last)
            fetched ^= holder.school[x] ^ holder.rank[x] ^ holder.school[later] ^ holder.rank[later]
            fetched ^= self.student[x]
        for i in range(holder.rejected.size):
            s = self.student[holder.rejected.items[i]]
            fetched ^= self.next[s] ^ self.start[s + 1] ^ self.free[s]
        self.fetched = fetched  # or the compiler would drop the reads

    # Stages.

    def is_repeated(self, s: int) -> bool:
        """Tell whether the list that is being read has named this student before."""
        if self.named_in[s] == self.lists_read:
            return True
        self.named_in[s] = self.lists_read
        return False

    def first_barred(self, students: memoryview, restarting: bool) -> int:
        """Return the first of these students who cannot enter, or -1 if all can.

        Those who are proposing can only if they are `restarting`, after `withdraw`.
        """
        self.lists_read += 1
        for i in range(len(students)):
            s = students[i]
            if self.standing[s] == FIXED or self.is_repeated(s):
                return s
            if self.standing[s] == PROPOSING and not restarting:
                return s
        return -1

    def admit(self, holder: IndexHolder, students: memoryview, in_turn: bool) -> int:
        """Enter students from outside, together or each once those before her are at rest."""
        batch = 1 if in_turn else BATCH if self.may_hurry(holder) else len(students)
        for i in range(len(students)):
            s = students[i]
            self.standing[s] = PROPOSING
            self.entered.push(s)
            self.next[s], self.free[s] = self.start[s], 0
            for _ in range(self.seats[s] if self.several else 1):
                self.enter(s)
            if (i + 1) % batch == 0:
                self.run(holder)
        return self.run(holder)

    def held(self, s: int) -> int:
        """Return a student's contract, which is her latest offer, or -1 if she is not held."""
        return self.next[s] - 1 if self.free[s] <= 0 and self.next[s] > self.start[s] else -1

    def hold(self, s: int, x: int) -> None:
        """Move the mark in her list to this contract, as if it were her latest offer."""
        self.next[s] = x + 1

    def withdraw(self, restarting: memoryview) -> int:
        """Take back all that is held, for a new holder.

        The `restarting` students go outside. The others will offer the same contracts again.
        """
        if not self.entered.size:
            return 0
        for i in range(len(restarting)):
            if self.standing[restarting[i]] == PROPOSING:
                self.standing[restarting[i]] = OUTSIDE
        entered, self.entered = self.entered, Stack()
        for i in range(entered.size):
            s = entered.items[i]
            x = self.held(s)
            if x >= 0:
                self.count[self.school[x]] -= 1
                self.next[s], self.free[s] = x, 1
            if self.standing[s] != OUTSIDE:
                self.entered.push(s)
                if x >= 0:
                    self.waiting.push(s)
        return 0

    def snapshot(self) -> Stack:
        """Return where each proposing student stands. The loop is at rest, with one seat each."""
        saved = Stack()
        for i in range(self.entered.size):
            s = self.entered.items[i]
            saved.push(s)
            saved.push(self.next[s])
            saved.push(self.free[s])
        return saved

    def restore(self, saved: Stack) -> int:
        """Go back to a `snapshot`, from any moment before the next `fix`."""
        self.entered.size = self.waiting.size = 0
        for s in range(len(self.next)):
            if self.standing[s] != FIXED:
                self.standing[s], self.next[s], self.free[s] = OUTSIDE, self.start[s], 0
        for i in range(0, saved.size, 3):
            s = saved.items[i]
            self.entered.push(s)
            self.standing[s] = PROPOSING
            self.next[s], self.free[s] = saved.items[i + 1], saved.items[i + 2]
        for c in range(len(self.count)):
            self.count[c] = 0
        for s in range(len(self.next)):
            if self.held(s) >= 0:
                self.count[self.school[self.held(s)]] += 1
        return 0

    def fix(self) -> dict[int, int]:
        """Make the held contracts final, and count them by school. The others go outside."""
        students = np.empty(self.entered.size, np.int32).data
        for i in range(self.entered.size):
            s = students[i] = self.entered.items[i]
            self.standing[s] = FIXED if self.held(s) >= 0 else OUTSIDE
            self.fixed += self.standing[s] == FIXED
        self.entered.size = 0
        return self.count_of(students)

    def count_of(self, students: memoryview) -> dict[int, int]:
        """Count these students at each school that has any of them."""
        tally, schools = zeros(len(self.count)), []
        self.lists_read += 1
        for i in range(len(students)):
            x = self.held(students[i])
            if x >= 0 and not self.is_repeated(students[i]):
                if not tally[self.school[x]]:
                    schools.append(self.school[x])
                tally[self.school[x]] += 1
        counts = {}
        for c in schools:
            counts[c] = tally[c]
        return counts

    def head_counts(self) -> list[int]:
        counts = []
        for c in range(len(self.count)):
            counts.append(self.count[c])
        return counts

    def not_fixed(self) -> Ints:
        return np.flatnonzero(np.asarray(self.standing) != FIXED)

    def holdings(self, s: int) -> int:
        """Return how many contracts of a proposing student are held."""
        return 1 - self.free[s]

    def held_contracts(self) -> Ints:
        """Return the contracts that are held or fixed, ascending."""
        if self.several:
            return np.flatnonzero(self.kept).astype(np.int32)
        contracts = np.empty(len(self.next), np.int32)
        found, size = contracts.data, 0
        for s in range(len(self.next)):
            found[size] = self.held(s)
            size += found[size] >= 0
        return contracts[:size]
