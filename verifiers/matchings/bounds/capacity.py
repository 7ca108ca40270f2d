"""The audit of a market whose only limits are capacities, which needs no table of them."""

from collections.abc import Iterator

from choice_functions.holders.arrays import Flags
from verifiers.matchings.bounds.bound import Bound, Seating, too_many
from verifiers.matchings.findings import Finding


class CapacityBound(Bound):
    def violations(self) -> Iterator[Finding]:
        case = self.case
        for c, capacity in case.bounds.capacities.items():
            if (count := case.head_counts[c]) > capacity:
                yield Finding(case.students_at([c]), c, too_many(c, count, capacity, "capacity"))

    def forbid(self, moves: Flags) -> None:
        moves &= self.case.has_room[self.case.wanted]

    def require(self, seating: Seating) -> None:
        for c, capacity in self.case.bounds.capacities.items():
            seating.program.require(seating.at[self.case.market.school_number[c]], high=capacity)
