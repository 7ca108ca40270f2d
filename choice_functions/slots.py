"""Slot-specific priorities (Kominers and Sönmez 2016)."""

from collections.abc import Hashable, Sequence
from itertools import groupby
from typing import Self

from attrs import field, frozen

from choice_functions.blocks import Blocks
from choice_functions.contract import Contract, Offers
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.priority import Priority, each_as_priority
from choice_functions.quota import Quota
from choice_functions.rule import Known, SchoolRule


@frozen(eq=False)
class SlotSpecific(SchoolRule):
    """Fill the `slots` in order, each with its best offer from a student not yet seated.

    With terms this can fail substitutes and the law of aggregate demand, so run it with
    the cumulative offer process.

    Parameters
    ----------
    slots : list of lists
        Each seat's own priority: students or contracts, best first.

    Examples
    --------
    >>> rule = SlotSpecific([["ann", "bo"], ["ann", "cy", "bo"]])
    >>> sorted(x.student for x in rule({Contract(s, "c") for s in ["ann", "bo", "cy"]}))
    ['ann', 'cy']

    References
    ----------
    Kominers and Sönmez 2016.
    """

    known = Known.IRC | Known.ONE_BY_ONE

    slots: tuple[Priority, ...] = field(converter=each_as_priority)

    @property
    def capacity(self) -> int:
        return len(self.slots)

    def __call__(self, offers: Offers) -> Offers:
        seated: dict[Hashable, Contract] = {}
        for slot in self.slots:
            for x in slot.sort(x for x in offers if x.student not in seated)[:1]:
                seated[x.student] = x
        return frozenset(seated.values())

    def _as_blocks(self) -> Blocks:
        """Join neighbouring slots that have one priority. This is exact if nobody offers twice."""
        runs = [list(run) for _, run in groupby(self.slots, key=lambda slot: slot.entries)]
        return Blocks([Quota(run[0], len(run)) for run in runs])

    @property
    def shape(self) -> Hashable:
        return len(self._as_blocks().blocks)

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder | None:
        return Blocks.together([rule._as_blocks() for rule in rules], numbering)
