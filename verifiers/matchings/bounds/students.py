"""The audit of students' capacities."""

from collections import Counter
from collections.abc import Iterator

from choice_functions.holders.arrays import Flags
from choice_functions.support.wording import plural
from verifiers.matchings.bounds.bound import Bound, Seating
from verifiers.matchings.findings import Finding
from verifiers.verdicts import Undecided


class StudentCapacityBound(Bound):
    """A student with no capacity has one seat. A rule takes the place of her capacity."""

    def violations(self) -> Iterator[Finding]:
        case = self.case
        market = case.market
        loads = Counter(x.student for x in case.strangers)
        loads.update(dict(zip(market.students, case.loads.tolist(), strict=True)))
        for student, load in loads.items():
            seats = case.bounds.student_capacities.get(student, 1)
            if load > seats and student not in market.student_rules:
                held = plural(load, "contract")
                reason = f"{student} holds {held}, above her capacity of {seats}."
                yield Finding((student,), None, reason)

    def forbid(self, moves: Flags) -> None:
        """A student with no free seat gives up a contract when she moves."""

    def require(self, seating: Seating) -> None:
        if self.case.market.several_seats:
            raise Undecided("the integer program gives each student one seat")
