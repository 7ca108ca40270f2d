"""Reserves with a precedence order."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Self

import numpy as np
from attrs import field, frozen

from choice_functions.contract import Contract, Offers
from choice_functions.holders.arrays import UNACCEPTABLE, Ground
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.combined import CascadeHolder
from choice_functions.holders.eligibility import Eligibility, Types, pack
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.quota import QuotaHolder
from choice_functions.priority import Priority, PriorityLike, as_priority
from choice_functions.rule import Known, SchoolRule
from choice_functions.support.arguments import LARGEST_COUNT, whole_number
from choice_functions.support.wording import brief

BEHIND = np.int32(2**30)  # added to a rank, it puts a student behind all who are eligible


def _as_seats(seats: int, kind: Hashable) -> int:
    plain = type(seats) is int and 0 <= seats <= LARGEST_COUNT  # wording the place is slow
    return seats if plain else whole_number(seats, f"seats for {brief(kind)}")


@frozen(eq=False, init=False)
class Reserves(SchoolRule):
    """Fill blocks of seats in the order of `precedence`, a list of (type, seats).

    A block goes to the best remaining students who have its type, and to the best others if
    too few apply. The rule has substitutes, the law of aggregate demand and IRC.

    Parameters
    ----------
    priority : list
        Students or contracts, best first. Whatever is not listed is unacceptable.
    precedence : list of (type, int)
        The blocks, in the order in which they are filled. The type `None` is open to all.
    types : dict
        {student: her types}.

    Examples
    --------
    >>> rule = Reserves(["ann", "bo", "cy"], [("local", 1), (None, 1)], {"cy": ["local"]})
    >>> sorted(x.student for x in rule({Contract(s, "c") for s in ["ann", "bo", "cy"]}))
    ['ann', 'cy']

    References
    ----------
    Hafalir, Yenmez and Yildirim 2013; Dur, Kominers, Pathak and Sönmez 2018.
    """

    known = Known.PATH_INDEPENDENT

    priority: Priority
    precedence: tuple[tuple[Hashable, int], ...]
    eligibility: Eligibility = field(repr=False)

    def __init__(
        self, priority: PriorityLike, precedence: Iterable[tuple[Hashable, int]], types: Types
    ) -> None:
        order = as_priority(priority)
        blocks = tuple((kind, _as_seats(seats, kind)) for kind, seats in precedence)
        kinds = [kind for kind, _ in blocks if kind is not None]
        self.__attrs_init__(order, blocks, Eligibility(order, types, kinds))

    @property
    def capacity(self) -> int:
        return sum(seats for _, seats in self.precedence)

    def __call__(self, offers: Offers) -> Offers:
        waiting = self.priority.sort(offers)
        chosen: set[Contract] = set()
        for kind, seats in self.precedence:
            favoured = [x for x in waiting if kind is None or self.eligibility.has(x, kind)]
            chosen.update(list(dict.fromkeys(favoured + waiting))[:seats])
            waiting = [x for x in waiting if x not in chosen]
        return frozenset(chosen)

    @property
    def shape(self) -> Hashable:
        return tuple(kind is None for kind, _ in self.precedence)

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder:
        """Each block is a quota, under a priority that puts the eligible students first."""
        ground = numbering.ground([rule.priority for rule in rules])
        reserved = [k for k, (kind, _) in enumerate(rules[0].precedence) if kind is not None]
        behind = np.empty((-(-len(reserved) // 8), len(numbering)), np.uint8)
        for group, rule in enumerate(rules):
            places = numbering.places(group, rule.priority, ground)
            kinds = [rule.precedence[k][0] for k in reserved]
            pack(~rule.eligibility.at(places, kinds), behind, numbering.members(group))
        behind *= ground.rank != UNACCEPTABLE
        blocks: list[IndexHolder] = []
        for k in range(len(rules[0].precedence)):
            rank = ground.rank
            if k in reserved:
                row, bit = divmod(reserved.index(k), 8)
                rank = rank + (behind[row] >> bit & 1) * BEHIND
            seats = numbering.seats([rule.precedence[k][1] for rule in rules])
            blocks.append(QuotaHolder(Ground(ground.school, rank, ground.demand), seats))
        return CascadeHolder(ground, blocks, [-1] * len(blocks))
