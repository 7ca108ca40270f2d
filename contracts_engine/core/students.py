"""Some of a market's students, in order."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.holders.numbering import ArrayPriority
from choice_functions.support.arguments import number_of
from choice_functions.support.wording import brief
from contracts_engine.market.model import Market


class Students(Sequence[Hashable]):
    """A list of names that is kept as numbers, so that a stage need not look them up."""

    def __init__(self, market: Market, numbers: Ints) -> None:
        self.market = market
        self.numbers = numbers

    @classmethod
    def of(cls, market: Market, students: Iterable[Hashable]) -> "Students":
        if isinstance(students, Students) and students.market.students is market.students:
            return students
        if isinstance(students, str) or not isinstance(students, Iterable):
            raise MarketError(f"students: expected a list, not {brief(students)}")
        numbers = [number_of(s, market.student_number, "student", "students") for s in students]
        if isinstance(students, set | frozenset):
            numbers.sort()
        return cls(market, np.array(numbers, np.int32))

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, where: Any) -> Any:
        if isinstance(where, slice | np.ndarray):
            return Students(self.market, self.numbers[where])
        return self.market.students[self.numbers[where]]

    def __iter__(self) -> Iterator[Hashable]:
        return map(self.market.students.__getitem__, self.numbers.tolist())

    def __repr__(self) -> str:
        return brief(list(self[:7]))


class StudentOrder(ArrayPriority):
    """All contracts, with their students in a given order. Those left out come last."""

    def __init__(self, students: Students) -> None:
        self.numbering = students.market.numbering
        self.school = None
        self.students = students.numbers

    @cached_property
    def rank(self) -> Ints:  # type: ignore[override]
        place = np.full(len(self.numbering.students), len(self.students), np.int32)
        place[self.students] = np.arange(len(self.students))
        return place.take(self.numbering.student)
