"""Rules' choices from every subset of a few contracts, as arrays of bitmasks."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.holders.arrays import Flags, Ints
from verifiers.choice.tables import members


class Subsets:
    """The tables of one rule or several, end to end: `chosen[k]` is a choice from `offered[k]`."""

    def __init__(self, contracts: Sequence[Contract], tables: Sequence[Ints]) -> None:
        self.contracts = contracts
        self.rules = len(tables)
        self.offered = np.tile(np.arange(2 ** len(contracts), dtype=np.int32), self.rules)
        self.chosen = tables[0] if self.rules == 1 else np.concatenate(tables)

    @staticmethod
    def halves(values: Ints | Flags, i: int) -> tuple[Ints, Ints]:
        """Split values by subset into those without contract `i`, and those with it added."""
        pairs: Ints = values.reshape(-1, 2, 1 << i)  # type: ignore[assignment]
        return pairs[:, 0], pairs[:, 1]

    @cached_property
    def by_student(self) -> dict[Hashable, int]:
        masks: dict[Hashable, int] = {}
        for i, x in enumerate(self.contracts):
            masks[x.student] = masks.get(x.student, 0) | 1 << i
        return masks

    @cached_property
    def size(self) -> Ints:
        return np.bitwise_count(self.chosen).view(np.int8)

    @cached_property
    def sole(self) -> Ints:
        """By subset: its contracts whose student has no other in it."""
        sole = self.offered.copy()
        for mask in self.by_student.values():
            if mask.bit_count() > 1:
                sole[np.bitwise_count(self.offered & mask) > 1] &= ~mask
        return sole

    @cached_property
    def reachable(self) -> Flags:
        """By subset: can it be built by adding contracts of students who are not held?"""
        reached: Flags = self.offered == 0
        sizes = np.bitwise_count(self.offered)
        for size in range(len(self.contracts)):
            sets = np.flatnonzero(reached & (sizes == size))
            held = self.chosen[sets]
            for i, x in enumerate(self.contracts):
                reached[sets[held & self.by_student[x.student] == 0] | 1 << i] = True
        return reached

    def keeps_two(self) -> list[Offers | None]:
        """For each rule, the smallest offers from which it keeps two contracts of one student."""
        found: list[Offers | None] = [None] * self.rules
        if len(self.by_student) < len(self.contracts):
            twice = (self.sole[self.chosen] != self.chosen).reshape(self.rules, -1)
            for rule in np.flatnonzero(twice.any(axis=1)):
                sets = np.flatnonzero(twice[rule])
                found[rule] = members(self.contracts, int(sets[np.bitwise_count(sets).argmin()]))
        return found
