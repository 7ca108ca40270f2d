"""The seats that students start with."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping

from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.support.arguments import number_of
from choice_functions.support.wording import brief, listing, plural
from contracts_engine.market.constraints.column import Holds, TableColumn
from contracts_engine.market.constraints.kind import ByStudent, Carrier, Names, Note, Others, Tally

Homes = Mapping[Hashable, Hashable]


class Endowments(ByStudent[Hashable]):
    """The school whose seat a student starts with. She is one of its tenants."""

    field = "endowments"
    key = "endowment"
    heading = "Tenants"
    in_table = TableColumn(key, Holds.SCHOOL, twice="has two endowments")

    def read_one(self, given: Hashable, owner: Hashable, names: Names) -> Hashable:
        number_of(given, names.schools, "school", self.place(owner))
        return given

    def limits(self, value: Homes, others: Others, market: Carrier) -> tuple[()]:
        """A matching that takes a tenant's seat is feasible, if not individually rational."""
        return ()

    def check(self, value: Homes, others: Others) -> None:
        partners = {student for couple in others["couples"] for student in couple.students}
        for student, school in value.items():
            if student in partners or others["student_capacities"].get(student, 1) != 1:
                raise MarketError(
                    f"{self.place(student)}: endowments go with no couples or student capacities"
                )
            if others["fixed"].get(student, school) != school:
                raise MarketError(f"{self.place(student)}: she is fixed at another school")
        for school, count in Counter({**others["fixed"], **value}.values()).items():
            if count > (capacity := others["capacities"].get(school, count)):
                who = listing(student for student, home in value.items() if home == school)
                raise InfeasibleError(
                    f"school {brief(school)} has a capacity of {capacity}, and endowments and "
                    f"fixed students take {plural(count, 'seat')}: {who}"
                )

    def notes(self, value: Homes, school: Hashable, tally: Tally) -> Iterable[Note]:
        count = sum(home == school for home in value.values())
        return [Note(count)] if count else []
