"""How many contracts a student may hold."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

from choice_functions.errors import MarketError
from choice_functions.support.arguments import whole_number
from contracts_engine.market.constraints.column import Holds, TableColumn
from contracts_engine.market.constraints.kind import ByStudent, Counts, Held, Names, Others


class StudentCapacities(ByStudent[int]):
    """A student's seats, which are 1 where this does not say."""

    field = "student_capacities"
    key = "capacity"
    ignorable = False
    # "Seats" or "places" beside a student may mean much else.
    in_table = TableColumn(
        key, Holds.COUNT, twice="has two capacities", words=(key,), beside=("student",)
    )

    def read_one(self, given: Any, owner: Hashable, names: Names) -> int:
        if type(given) is int and 0 <= given < 2**31:
            return given  # the usual case, spared the cost of naming its place
        return whole_number(given, self.place(owner))

    def matters(self, value: Mapping[Hashable, int], others: Others) -> bool:
        return any(seats != 1 for seats in value.values())

    def allows(self, value: Counts, contracts: Held, counts: Counts, others: Others) -> bool:
        loads = Counter(x.student for x in contracts)
        return all(loads[student] <= seats for student, seats in value.items())

    def check(self, value: Mapping[Hashable, int], others: Others) -> None:
        for student in others["fixed"]:
            if value.get(student, 1) != 1:
                raise MarketError(f"{self.place(student)}: a fixed student has exactly one seat")
