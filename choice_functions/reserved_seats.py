"""The greedy rule on the transversal matroid of a school's reserved seats."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np
from attrs import frozen

from choice_functions.contract import Offers
from choice_functions.holders.base import IndexHolder
from choice_functions.holders.eligibility import Eligibility, pack
from choice_functions.holders.numbering import Numbering
from choice_functions.holders.transversal import TransversalHolder
from choice_functions.rule import Known, SchoolRule


@frozen(eq=False)
class ReservedSeats(SchoolRule):
    """Scan by priority, and keep each offer if all those kept can then have a reserved seat."""

    known = Known.PATH_INDEPENDENT

    reserves: dict[Hashable, int]
    eligibility: Eligibility

    @property
    def capacity(self) -> int:
        return sum(self.reserves.values())

    def __call__(self, offers: Offers) -> Offers:
        # For each reserve, how many of its students have each combination of types.
        seated: dict[Hashable, Counter[frozenset[Hashable]]] = {k: Counter() for k in self.reserves}

        def seat(types: frozenset[Hashable], untried: list[Hashable]) -> bool:
            """Give her a seat that is free, or whose student can move to another."""
            hers = [kind for kind in untried if kind in types]
            untried[:] = [kind for kind in untried if kind not in types]
            for kind in hers:
                row = seated[kind]
                if row.total() == self.reserves[kind]:
                    if (mover := next((y for y in +row if seat(y, untried)), None)) is None:
                        continue
                    row[mover] -= 1
                row[types] += 1
                return True
            return False

        kept, reachable = [], list(self.reserves)
        for x in self.eligibility.priority.sort(offers):
            types = frozenset(kind for kind in reachable if self.eligibility.has(x, kind))
            if seat(types, untried := list(reachable)):
                kept.append(x)
            else:  # the reserves that were tried in vain stay full
                reachable = untried
        return frozenset(kept)

    @classmethod
    def together(cls, rules: Sequence[Self], numbering: Numbering) -> IndexHolder:
        ground = numbering.ground([rule.eligibility.priority for rule in rules])
        width = max(len(rule.reserves) for rule in rules)
        fits = np.zeros((-(-width // 8), len(numbering)), np.uint8)
        seats = np.zeros((len(rules), width), np.int32)
        for group, rule in enumerate(rules):
            places = numbering.places(group, rule.eligibility.priority, ground)
            flags = rule.eligibility.at(places, list(rule.reserves))
            pack(flags, fits, numbering.members(group))
            # Seats beyond the number who are eligible would only take up memory.
            given = numbering.seats(list(rule.reserves.values()))
            seats[group, : len(given)] = np.minimum(given, np.count_nonzero(flags, axis=1))
        return TransversalHolder(ground, fits.T, seats)
