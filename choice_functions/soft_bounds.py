"""The choice functions of DA-OT and DA-OT* (Kurata et al. 2017, Definitions 5 and 10)."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from math import inf
from typing import Self

import numpy as np
from attrs import field, frozen

from choice_functions.contract import Contract, Offers
from choice_functions.holders.arrays import Ints
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.bounds_by_type import bounded_types, grid
from choice_functions.holders.by_type import TypesHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.rules_by_school import RulesBySchool
from choice_functions.priority import Priority, as_priority
from choice_functions.refusal import Cause, Refused
from choice_functions.rule import Known, SchoolRule
from choice_functions.support.arguments import as_capacity, as_counts, check_bounds


@frozen(eq=False)
class SoftBounds(SchoolRule):
    """Soft floors and ceilings on types of seat. A contract's term is its type of seat.

    Scan the offers three times in priority order, within capacity. Take an offer first
    if its type is below its floor, then if it is below its ceiling, then regardless.
    Without ceilings this is DA-OT's rule. It may keep two contracts of one student;
    dropping the second would break substitutes, and deferred acceptance never offers two.

    Parameters
    ----------
    priority : list
        Students or contracts, best first. Whatever is not listed is unacceptable.
    capacity : int or None
        The number of seats; `None` means no limit.
    floors, ceilings : dict, optional
        {type: seats}.

    Examples
    --------
    >>> rule = SoftBounds(["ann", "bo"], 1, {"local": 1})
    >>> rule({Contract("ann", "c", "open"), Contract("bo", "c", "local")})
    frozenset({Contract(student='bo', school='c', term='local')})

    References
    ----------
    Kurata, Hamada, Iwasaki and Yokoo 2017, Definitions 5 and 10.
    """

    known = Known.PATH_INDEPENDENT

    priority: Priority = field(converter=as_priority)
    capacity: int | None = field(converter=as_capacity)
    floors: dict[Hashable, int] = field(factory=dict, converter=as_counts)
    ceilings: dict[Hashable, int] = field(factory=dict, converter=as_counts)

    def __attrs_post_init__(self) -> None:
        check_bounds(self.floors, self.ceilings, self.capacity, "floors")

    def __call__(self, offers: Offers) -> Offers:
        ranked = self.priority.sort(offers)
        chosen: set[Contract] = set()
        count: Counter[Hashable] = Counter()
        for bounds, default in ((self.floors, 0), (self.ceilings, inf), ({}, inf)):
            for x in ranked:
                has_room = len(chosen) != self.capacity
                if has_room and x not in chosen and count[x.term] < bounds.get(x.term, default):
                    chosen.add(x)
                    count[x.term] += 1
        return frozenset(chosen)

    def why(self, refusal: Refused) -> Cause:
        if not (lower := refusal.outranked):
            return refusal.by_quota()
        term, floors = refusal.contract.term, self.floors
        count = Counter(x.term for x in refusal.competitors)
        terms = dict.fromkeys(x.term for x in lower)
        reserves = [f"{t} (floor {floors[t]})" for t in terms if count[t] <= floors.get(t, 0)]
        causes = [f"its reserve for {', '.join(reserves)} comes first"] if reserves else []
        if len(reserves) < len(terms):
            causes.append(f"{term} has reached its ceiling of {self.ceilings[term]}")
        both = " and ".join(causes)
        return Cause(both, f"It is full. She outranks {refusal.who(lower)}, but {both}.")

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder:
        floors, ceilings = [rule.floors for rule in rules], [rule.ceilings for rule in rules]
        types = bounded_types(floors, ceilings)
        return TypesHolder(
            numbering.ground([rule.priority for rule in rules]),
            numbering.by_term([types.get(term, len(types)) for term in numbering.terms]),
            numbering.seats([rule.capacity for rule in rules]),
            grid(numbering, floors, types, 0),
            grid(numbering, ceilings, types, None),
            hard=False,
        )


@frozen(eq=False)
class SoftBoundsBySchool(RulesBySchool):
    """`SoftBounds` at each school. The arrays have a last column for any other term."""

    capacities: Mapping[Hashable, int]
    floors: Ints
    ceilings: Ints

    def __getitem__(self, school: Hashable) -> SoftBounds:
        floors, ceilings = self._row(self.floors, school), self._row(self.ceilings, school)
        return SoftBounds(self.priorities[school], self.capacities.get(school), floors, ceilings)

    def compiled(self, numbering: Numbering) -> IndexHolder:
        return TypesHolder(
            numbering.ground_under(self.priorities),
            self._columns(numbering),
            numbering.seats(list(map(self.capacities.get, self))),
            np.minimum(self.floors, len(numbering)),
            np.minimum(self.ceilings, len(numbering)),
            hard=False,
        )
