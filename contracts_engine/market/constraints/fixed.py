"""Students who are placed in advance."""

from collections.abc import Callable, Hashable, Iterator

from choice_functions.support.wording import brief, plural
from contracts_engine.market.constraints.column import Holds, TableColumn
from contracts_engine.market.constraints.homes import HomeOfStudent, Homes
from contracts_engine.market.constraints.kind import Carrier, Others
from contracts_engine.market.constraints.limit import Amount, Limit, Subject


class FixedSeat(Limit):
    """The limit that one student has a contract with one school."""

    def breach(self, total: Amount, school_of: Callable[[Hashable], Hashable]) -> str:
        student = self.subject.name
        where = "is unmatched" if (actual := school_of(student)) is None else f"is at {actual}"
        return f"{student} is fixed at {self.school}, and {where}."

    def at_least(self, applicants: int, proviso: str = "") -> str:
        return f"{self.title(brief)} is fixed at {brief(self.school)}"


class Fixed(HomeOfStudent):
    """The school at which a student takes a seat, whatever the lists say."""

    field = key = "fixed"
    declared = ("fixed students",)
    heading = "Fixed"
    in_table = TableColumn(
        key,
        Holds.SCHOOL,
        said="places fixed in advance",
        twice="is fixed twice",
        words=(key,),
        beside=("school",),
    )

    def limits(self, value: Homes, others: Others, market: Carrier) -> Iterator[Limit]:
        for student, school in value.items():
            subject = Subject("student", student)
            yield FixedSeat({school: 1}, per_student={student: 1}, low=1, subject=subject)

    def too_many(self, count: int) -> str:
        return f" and {plural(count, 'fixed student')}"
