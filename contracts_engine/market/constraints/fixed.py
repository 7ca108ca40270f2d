"""Students who are placed in advance."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

from choice_functions.errors import InfeasibleError
from choice_functions.support.arguments import number_of
from choice_functions.support.wording import brief, listing, plural
from contracts_engine.market.constraints.column import Holds, TableColumn
from contracts_engine.market.constraints.kind import ByStudent, Carrier, Names, Note, Others, Tally
from contracts_engine.market.constraints.limit import Amount, Limit, Subject

Homes = Mapping[Hashable, Hashable]


class FixedSeat(Limit):
    """The limit that one student has a contract with one school."""

    def breach(self, total: Amount, school_of: Callable[[Hashable], Hashable]) -> str:
        student = self.subject.name
        where = "is unmatched" if (actual := school_of(student)) is None else f"is at {actual}"
        return f"{student} is fixed at {self.school}, and {where}."

    def at_least(self, applicants: int, proviso: str = "") -> str:
        return f"{self.title(brief)} is fixed at {brief(self.school)}"


class Fixed(ByStudent[Hashable]):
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

    def read_one(self, given: Any, owner: Hashable, names: Names) -> Hashable:
        number_of(given, names.schools, "school", self.place(owner))
        school: Hashable = given
        return school

    def limits(self, value: Homes, others: Others, market: Carrier) -> Iterator[Limit]:
        for student, school in value.items():
            subject = Subject("student", student)
            yield FixedSeat({school: 1}, per_student={student: 1}, low=1, subject=subject)

    def check(self, value: Homes, others: Others) -> None:
        for school, count in Counter(value.values()).items():
            if count > (capacity := others["capacities"].get(school, count)):
                who = listing(student for student, home in value.items() if home == school)
                raise InfeasibleError(
                    f"school {brief(school)} has a capacity of {capacity} and "
                    f"{plural(count, 'fixed student')}: {who}"
                )

    def notes(self, value: Homes, school: Hashable, tally: Tally) -> Iterable[Note]:
        count = sum(home == school for home in value.values())
        return [Note(count)] if count else []
