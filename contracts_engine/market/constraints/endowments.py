"""The seats that students start with."""

from choice_functions.errors import MarketError
from choice_functions.support.wording import plural
from contracts_engine.market.constraints.column import Holds, TableColumn
from contracts_engine.market.constraints.homes import HomeOfStudent, Homes
from contracts_engine.market.constraints.kind import Carrier, Others


class Endowments(HomeOfStudent):
    """The school whose seat a student starts with. She is one of its tenants."""

    field = "endowments"
    key = "endowment"
    heading = "Tenants"
    in_table = TableColumn(key, Holds.SCHOOL, twice="has two endowments")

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
        super().check(value, others)

    def too_many(self, count: int) -> str:
        return f", and endowments and fixed students take {plural(count, 'seat')}"
