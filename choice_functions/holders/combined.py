"""Holders made of other holders: side by side for different schools, or one after another."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from choice_functions.holders.agents import AgentsHolder
from choice_functions.holders.arrays import Ground, view, zeros
from choice_functions.holders.base import Heaps, IndexHolder, Stack
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.scan import ScanHolder


class Part:
    """A holder for some schools, and the numbers that its contracts have in the whole."""

    def __init__(self, holder: IndexHolder, numbering: Numbering) -> None:
        assert numbering.numbers is not None
        self.holder = holder
        self.numbers = view(numbering.numbers)
        self.schools: Any = numbering.owners
        self.touched = False  # whether it is to settle in this round


class MixedHolder(IndexHolder):
    """Passes each offer to the part that has its school."""

    def __init__(self, whole: Numbering, parts: list[Part]) -> None:
        IndexHolder.__init__(self, Ground(whole.school, whole.rank, whole.demand))
        self.parts = parts
        self.part_of = zeros(len(whole.demand))  # by school
        self.group_of = zeros(len(whole.demand))  # by school: its number within its part
        self.local = np.empty(len(whole), np.int32).data  # by contract: likewise
        # The parts that are to settle in this round, counted from the last, so the first is on top.
        self.due = Heaps(np.array([len(parts)]))
        # Called rules count the rounds, to say in which one a call went wrong.
        self.called: list[int] = []
        self.index_parts()

    def index_parts(self) -> int:
        for k, part in enumerate(self.parts):
            self.any_order = self.any_order and part.holder.any_order
            if isinstance(part.holder, AgentsHolder | ScanHolder):
                self.called.append(k)
            for group, c in enumerate(part.schools):
                self.part_of[c] = k
                self.group_of[c] = group
            for i in range(len(part.numbers)):
                self.local[part.numbers[i]] = i
        return 0

    def first_hopeful(self, x: int, end: int) -> int:
        while x < end:
            part = self.parts[self.part_of[self.school[x]]]
            i = self.local[x]
            if part.holder.first_hopeful(i, i + 1) == i:
                break
            x += 1
        return x

    def offer(self, x: int) -> int:
        return self.touch(self.part_of[self.school[x]]).holder.take(self.local[x])

    def touch(self, k: int) -> Part:
        """Return a part, which will then settle in this round."""
        part = self.parts[k]
        if not part.touched:
            part.touched = True
            self.due.push(0, len(self.parts) - 1 - k)
        return part

    def settle(self) -> int:
        """Settle the parts that had offers, in their order, at no cost for the others."""
        for k in self.called:
            self.touch(k)
        while self.due.size[0]:
            part = self.parts[len(self.parts) - 1 - self.due.pop(0)]
            part.touched = False
            part.holder.settle()
            self.collect(part)
        return 0

    def collect(self, part: Part) -> int:
        holder = part.holder
        for i in range(holder.rejected.size):
            self.rejected.push(part.numbers[holder.rejected.items[i]])
        holder.rejected.size = 0
        if holder.recalled:
            for i in holder.recalled:
                self.recalled.append(part.numbers[i])
            holder.recalled.clear()
        return 0

    def seats(self, c: int) -> int:
        part = self.parts[self.part_of[c]]
        return part.holder.seats(self.group_of[c])

    def lower(self, c: int, quota: int) -> int:
        part = self.parts[self.part_of[c]]
        part.holder.lower(self.group_of[c], quota)
        return self.collect(part)

    def fix(self) -> bool:
        lasts = True
        for part in self.parts:
            lasts = part.holder.fix() and lasts
        return lasts


class CascadeHolder(IndexHolder):
    """Offers each block what the block before it rejects.

    `receiver[k]` is the block that gets the unused seats of block `k`, or -1. A receiver starts
    with all the seats of those that give to it, and its quota falls as they use theirs.
    """

    def __init__(self, ground: Ground, blocks: list[IndexHolder], receiver: Sequence[int]) -> None:
        IndexHolder.__init__(self, ground)
        self.blocks = blocks
        self.receiver = view(receiver)
        self.owed = zeros(len(blocks))  # seats that a receiver must give back
        self.passed = Stack()

    def first_hopeful(self, x: int, end: int) -> int:
        for k in range(len(self.blocks)):
            block = self.blocks[k]
            end = block.first_hopeful(x, end)
        return end

    def offer(self, x: int) -> int:
        c, passed = self.school[x], self.passed
        passed.size = 0
        passed.push(x)
        for k in range(len(self.blocks)):
            if passed.size or self.owed[k]:
                self.fill(k, c)
        for i in range(passed.size):
            self.reject(passed.items[i])
        return 0

    def fill(self, k: int, c: int) -> int:
        """Offer block `k` what was passed to it, and leave there what it passes on."""
        block, passed = self.blocks[k], self.passed
        if self.owed[k]:
            block.lower(c, block.seats(c) - self.owed[k])
        for i in range(passed.size):
            block.take(passed.items[i])
        if self.receiver[k] >= 0:
            self.owed[self.receiver[k]] += self.owed[k] + passed.size - block.rejected.size
        self.owed[k] = passed.size = 0
        for i in range(block.rejected.size):
            passed.push(block.rejected.items[i])
        block.rejected.size = 0
        return 0
