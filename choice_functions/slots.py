"""Slot-specific priorities (Kominers and Sönmez 2016)."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from itertools import groupby, islice
from typing import Self

from attrs import field, frozen

from choice_functions.contract import Contract, Offers
from choice_functions.holders.arrays import Ground
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.combined import CascadeHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.quota import QuotaHolder
from choice_functions.priority import Priority, equal_lists_as_one
from choice_functions.rule import Known, SchoolRule


@frozen(eq=False)
class SlotSpecific(SchoolRule):
    """Fill the `slots` in order, each with its best offer from a student not yet seated.

    With terms this can fail substitutes and the law of aggregate demand, so run it with
    the cumulative offer process, in which it never takes a rejection back. Neighbouring slots
    with equal lists are one block, which costs no more than one slot.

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
    never_recalls = True  # slots that pass on contracts, not students, have substitutes and IRC

    slots: tuple[Priority, ...] = field(converter=equal_lists_as_one)
    # Each run of equal slots, as their priority and their number.
    runs: tuple[tuple[Priority, int], ...] = field(init=False, repr=False)

    @runs.default
    def _join_equal_slots(self) -> tuple[tuple[Priority, int], ...]:
        return tuple((priority, len(list(run))) for priority, run in groupby(self.slots))

    @property
    def capacity(self) -> int:
        return len(self.slots)

    def __call__(self, offers: Offers) -> Offers:
        seated: dict[Hashable, Contract] = {}
        # Slots with one priority go down one queue, each from where the last one stopped.
        queues: dict[Priority, Iterator[Contract]] = {}
        for priority, seats in self.runs:
            if priority not in queues:
                queues[priority] = (x for x in priority.sort(offers) if x.student not in seated)
            for x in islice(queues[priority], seats):
                seated[x.student] = x
        return frozenset(seated.values())

    @property
    def shape(self) -> Hashable:
        return len(self.runs)

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder | None:
        """Each run of slots is a quota. This is exact while no student has two offers at once."""
        if numbering.repeats:
            return None
        ground_of = cache(numbering.ground)  # a priority may come back in a later run
        blocks: list[IndexHolder] = []
        for column in zip(*(rule.runs for rule in rules), strict=True):
            priorities, seats = zip(*column, strict=True)
            blocks.append(QuotaHolder(ground_of(priorities), numbering.seats(seats)))
        ground = Ground(numbering.group, numbering.rank, numbering.demand)
        return CascadeHolder(ground, blocks, [-1] * len(blocks))
