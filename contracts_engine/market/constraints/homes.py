"""What fixed seats and endowments share: each gives some students a school of their own."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeAlias

from choice_functions.errors import InfeasibleError
from choice_functions.support.arguments import number_of
from choice_functions.support.wording import brief, listing
from contracts_engine.market.constraints.kind import ByStudent, Names, Note, Others, Tally

Homes: TypeAlias = Mapping[Hashable, Hashable]


class HomeOfStudent(ByStudent[Hashable]):
    """A kind whose value for a student is a school, where she takes up a seat."""

    def read_one(self, given: Hashable, owner: Hashable, names: Names) -> Hashable:
        number_of(given, names.schools, "school", self.place(owner))
        return given

    def too_many(self, count: int) -> str:
        """Return the words that follow a school's capacity, if so many are to sit there."""
        raise NotImplementedError

    def check(self, value: Homes, others: Others) -> None:
        """Refuse more students at a school than it has seats. Fixed students always count."""
        for school, count in Counter({**others["fixed"], **value}.values()).items():
            if count > (capacity := others["capacities"].get(school, count)):
                who = listing(student for student, home in value.items() if home == school)
                raise InfeasibleError(
                    f"school {brief(school)} has a capacity of {capacity}"
                    f"{self.too_many(count)}: {who}"
                )

    def notes(self, value: Homes, school: Hashable, tally: Tally) -> Iterable[Note]:
        count = sum(home == school for home in value.values())
        return [Note(count)] if count else []
