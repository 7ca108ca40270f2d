"""Offerers made of other offerers: side by side, or one after another."""

from collections.abc import Callable, Sequence

import numpy as np

from choice_functions.holders.arrays import Flags, Ints, view
from choice_functions.holders.base import IndexHolder, Stack
from choice_functions.holders.combined import MixedHolder
from choice_functions.offerers.base import Offerer


class MixedOfferer(Offerer):
    """Passes each removal to the part that has the contract.

    `numbers[k]` are the numbers that the contracts of part `k` have in the whole. They need not
    be all of them.
    """

    def __init__(self, contracts: int, parts: list[Offerer], numbers: Sequence[Ints]) -> None:
        Offerer.__init__(self, contracts)
        self.parts = parts
        part_of, local = np.full((2, contracts), -1, np.int32)
        self.touched = Stack()
        for k, own in enumerate(numbers):
            part_of[own], local[own] = k, np.arange(len(own))
            self.touched.push(k)
        self.part_of, self.local = view(part_of), view(local)
        self.numbers = view(np.concatenate(numbers))
        self.start = view(np.cumsum([0, *map(len, numbers)]))

    def covers(self) -> Flags:
        return np.asarray(self.part_of) >= 0

    def remove(self, x: int) -> int:
        part = self.parts[self.part_of[x]]
        part.remove(self.local[x])
        return self.touched.push(self.part_of[x])

    def settle(self) -> int:
        for i in range(self.touched.size):
            k = self.touched.items[i]
            part = self.parts[k]
            part.settle()
            for j in range(part.chosen.size):
                self.chosen.push(self.numbers[self.start[k] + part.chosen.items[j]])
            part.chosen.size = 0
        self.touched.size = 0
        return 0


def mixed_offerer(
    holder: MixedHolder, offerer_of: Callable[[IndexHolder], Offerer | None]
) -> Offerer | None:
    """Return the offerer for those of a holder's parts that have one."""
    parts, numbers = [], []
    for part in holder.parts:
        if (offerer := offerer_of(part.holder)) is not None:
            parts.append(offerer)
            numbers.append(np.asarray(part.numbers))
    return MixedOfferer(len(holder.school), parts, numbers) if parts else None


class CascadeOfferer(Offerer):
    """Takes from each block what the blocks before it choose.

    `receiver[k]` is the `QuotaOfferer` that gets the unused seats of block `k`, or -1. A receiver
    starts with all the seats of those that give to it, and goes without those that they use.
    """

    def __init__(self, school: Ints, blocks: list[Offerer], receiver: Ints) -> None:
        Offerer.__init__(self, len(school))
        self.school = view(school)
        self.blocks = blocks
        self.receiver = view(receiver)

    def remove(self, x: int) -> int:
        self.remove_from(0, x)
        return Offerer.remove(self, x)

    def vacate(self, x: int) -> int:
        return 0  # its block has freed the seat

    def remove_from(self, first: int, x: int) -> int:
        """Take a contract from the blocks from `first` on."""
        for k in range(first, len(self.blocks)):
            block = self.blocks[k]
            if self.receiver[k] >= 0 and block.is_chosen(x):
                self.pass_on(k, self.school[x], 1)
            block.remove(x)
        return 0

    def pass_on(self, k: int, c: int, seats: int) -> int:
        """Give seats to each block that the unused seats of block `k` may reach."""
        while self.receiver[k] >= 0:
            k = self.receiver[k]
            receiver = self.blocks[k]
            receiver.add_seats(c, seats)  # type: ignore[attr-defined]
        return 0

    def settle(self) -> int:
        for k in range(len(self.blocks)):
            block = self.blocks[k]
            block.settle()
            for i in range(block.chosen.size):
                x = block.chosen.items[i]
                self.pass_on(k, self.school[x], -1)
                self.remove_from(k + 1, x)
                if not self.is_chosen(x):  # or else it has only moved up from a later block
                    self.choose(x)
            block.chosen.size = 0
        return 0
