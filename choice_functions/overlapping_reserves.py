"""Reserves for overlapping types, in which a student fills at most one."""

from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from typing import Any, Self

from attrs import field, frozen

from choice_functions.blocks import Blocks
from choice_functions.contract import Offers
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.eligibility import Eligibility, Types
from choice_functions.holders.numbering import Numbering
from choice_functions.priority import Priority, PriorityLike, as_priority
from choice_functions.quota import Quota
from choice_functions.reserved_seats import ReservedSeats
from choice_functions.rule import Known, SchoolRule
from choice_functions.support.arguments import as_counts, check_bounds, whole_number


@frozen(eq=False, init=False)
class OverlappingReserves(SchoolRule):
    """Fill as many reserved seats as can be filled, and then the other seats by priority.

    A student with several types fills only one reserved seat. Which one is left open, so that
    no order of precedence is needed: going down the priority, a student is kept whenever that
    lets one more reserved seat be filled. The seats that remain, reserved or not, go to the best
    of the others. This "meritorious horizontal" rule has substitutes, the law of aggregate
    demand and IRC. Of a student's several offers, only the best counts.

    Parameters
    ----------
    priority : list
        Students or contracts, best first. Whatever is not listed is unacceptable.
    capacity : int
        The number of seats, the reserved ones included.
    reserves : dict
        {type: seats}.
    types : dict
        {student: her types}.

    Examples
    --------
    Bo takes the rural seat, so that cy can take the local one.

    >>> from choice_functions import Contract
    >>> types = {"bo": ["local", "rural"], "cy": ["local"]}
    >>> rule = OverlappingReserves(["ann", "bo", "cy"], 2, {"local": 1, "rural": 1}, types)
    >>> sorted(x.student for x in rule({Contract(s, "c") for s in ["ann", "bo", "cy"]}))
    ['bo', 'cy']

    References
    ----------
    Sönmez and Yenmez 2022.
    """

    known = Known.PATH_INDEPENDENT

    priority: Priority
    capacity: int
    blocks: Blocks = field(repr=False)

    def __init__(
        self, priority: PriorityLike, capacity: int, reserves: Mapping[Hashable, int], types: Types
    ) -> None:
        order, seats = as_priority(priority), as_counts(reserves)
        capacity = whole_number(capacity, "capacity")
        check_bounds(seats, {}, capacity, "reserves")
        reserved = ReservedSeats(seats, Eligibility(order, types, seats))
        self._arrange(order, capacity, reserved)

    def _arrange(self, order: Priority, capacity: int, reserved: Any) -> None:
        by_merit = Quota(order, capacity - reserved.capacity)
        self.__attrs_init__(order, capacity, Blocks([reserved, by_merit], transfers={0: 1}))

    def with_capacity(self, capacity: int) -> Self:
        """Return this rule with the same reserves among so many seats."""
        rule = copy(self)
        rule._arrange(self.priority, capacity, self.blocks.blocks[0])
        return rule

    @property
    def as_blocks(self) -> Blocks:
        """The same rule while no student has two offers. More seats would go to the last block."""
        return self.blocks

    def __call__(self, offers: Offers) -> Offers:
        best = {x.student: x for x in reversed(self.priority.sort(offers))}
        return self.blocks(frozenset(best.values()))

    @property
    def shape(self) -> Hashable:
        return self.blocks.shape

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder | None:
        return Blocks.together([rule.blocks for rule in rules], numbering)
