"""Hard caps by type."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import repeat
from math import inf
from typing import Self

import numpy as np
from attrs import field, frozen

from choice_functions.contract import Contract, Offers
from choice_functions.holders.arrays import Ground, Ints
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.bounds_by_type import bounded_types, grid
from choice_functions.holders.by_type import TypesHolder
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.quota import SplitQuotaHolder
from choice_functions.holders.rules_by_school import RulesBySchool
from choice_functions.priority import Priority, as_priority
from choice_functions.refusal import Cause, Refused
from choice_functions.rule import Known, SchoolRule
from choice_functions.support.arguments import as_capacity, as_counts


@frozen(eq=False)
class TypeCaps(SchoolRule):
    """Scan by priority, and keep each offer that breaks neither its cap nor the capacity.

    With two types this is Algorithm 1 of Oomori and Manabe, repeated until it is at rest.

    Parameters
    ----------
    priority : list
        Students or contracts, best first. Whatever is not listed is unacceptable.
    capacity : int or None
        The number of seats; `None` means no limit.
    caps : dict
        {type: the most students of that type}. A type that is absent has no cap.
    types : dict, optional
        {student: her one type}. Without it, a contract's term is its type.

    Examples
    --------
    >>> rule = TypeCaps(["ann", "bo", "cy"], 2, {"far": 1}, {"ann": "far", "bo": "far"})
    >>> sorted(x.student for x in rule({Contract(s, "c") for s in ["ann", "bo", "cy"]}))
    ['ann', 'cy']

    References
    ----------
    Abdulkadiroğlu and Sönmez 2003.
    """

    known = Known.PATH_INDEPENDENT

    priority: Priority = field(converter=as_priority)
    capacity: int | None = field(converter=as_capacity)
    caps: dict[Hashable, int] = field(converter=as_counts)
    types: Mapping[Hashable, Hashable] | None = None

    def type_of(self, x: Contract) -> Hashable:
        return x.term if self.types is None else self.types.get(x.student)

    def __call__(self, offers: Offers) -> Offers:
        chosen: list[Contract] = []
        count: Counter[Hashable] = Counter()
        for x in self.priority.sort(offers):
            kind = self.type_of(x)
            if len(chosen) != self.capacity and count[kind] < self.caps.get(kind, inf):
                chosen.append(x)
                count[kind] += 1
        return frozenset(chosen)

    @property
    def shape(self) -> Hashable:
        return id(self.types)

    def _numbered_types(self, numbering: Numbering, types: dict[Hashable, int]) -> Ints:
        """Return each contract's type as its number in `types`, or the next one for any other."""
        if self.types is None:
            return numbering.by_term([types.get(term, len(types)) for term in numbering.terms])
        n = len(numbering.students)
        which = range(n) if n <= len(numbering) else np.unique(numbering.student).tolist()
        names = (
            numbering.students if len(which) == n else map(numbering.students.__getitem__, which)
        )
        hers = map(types.get, map(self.types.get, names), repeat(len(types)))
        kind = np.zeros(n, np.int32)
        kind[slice(n) if len(which) == n else which] = np.fromiter(hers, np.int32, len(which))
        return kind.take(numbering.student)

    def like_her(self, refusal: Refused) -> list[Contract]:
        """Return the competitors that count toward her cap."""
        kind = self.type_of(refusal.contract)
        return [x for x in refusal.competitors if self.type_of(x) == kind]

    def why(self, refusal: Refused) -> Cause:
        kind, same = self.type_of(refusal.contract), self.like_her(refusal)
        # Within a stage, a cap that is reached displaces nobody of another type.
        if len(same) != self.caps.get(kind) and refusal.at_quota:
            return refusal.by_quota()
        if self.types is None:
            state = f"Its seats of type {kind} are capped at {len(same)}"
        else:
            state = f"It is at its maximum of {len(same)} for {kind}"
        return Cause(f"cap on {kind}", f"{state}.{refusal.earlier()} {refusal.cut_off(same)}")

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder:
        rows = [rule.caps for rule in rules]
        types = bounded_types(rows)
        ground = numbering.ground([rule.priority for rule in rules])
        kind, caps = rules[0]._numbered_types(numbering, types), grid(numbering, rows, types, None)
        capacities = [rule.capacity for rule in rules]
        if any(capacity is not None for capacity in capacities):
            return TypesHolder(ground, kind, numbering.seats(capacities), 0 * caps, caps, True)
        return split_by_type(ground, kind, caps)


def split_by_type(ground: Ground, kind: Ints, caps: Ints) -> IndexHolder:
    """Return the holder for schools with no capacity to share: each type has a quota apart."""
    split = ground.school * np.int32(caps.shape[1]) + kind
    demand = ground.demand.repeat(caps.shape[1])
    if caps.sum() > len(split):  # the quotas alone would set aside too much room
        demand = np.bincount(split, minlength=caps.size)
    return SplitQuotaHolder(Ground(split, ground.rank, demand), caps.ravel())


@frozen(eq=False)
class CapsBySchool(RulesBySchool):
    """`TypeCaps` on terms, with no capacity, at each school. Every term is one of `types`."""

    caps: Ints

    def __getitem__(self, school: Hashable) -> TypeCaps:
        return TypeCaps(self.priorities[school], None, self._row(self.caps, school))

    def compiled(self, numbering: Numbering) -> IndexHolder:
        ground = numbering.ground_under(self.priorities)
        return split_by_type(
            ground, self._columns(numbering), np.minimum(self.caps, len(numbering))
        )
