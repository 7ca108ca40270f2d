"""Bounds on the number of students at one school."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import brief, plural
from contracts_engine.market.constraints.column import Holds, TableColumn
from contracts_engine.market.constraints.kind import (
    BySchool,
    Carrier,
    Counts,
    Names,
    Note,
    Others,
    Tally,
)
from contracts_engine.market.constraints.limit import Limit, Subject


class _HeadCount(BySchool[int]):
    def read_one(self, given: Any, owner: Hashable, names: Names) -> int | None:
        if type(given) is int and 0 <= given < 2**31:
            return given  # the usual case, spared the cost of naming its place
        return whole_number(given, self.place(owner))

    def notes(
        self, value: Mapping[Hashable, int], school: Hashable, tally: Tally
    ) -> Iterable[Note]:
        return [Note(value[school])] if school in value else []


class Capacities(_HeadCount):
    """The most students that a school may hold."""

    field = "capacities"
    key = "capacity"
    heading = "Capacity"
    in_table = TableColumn(key, Holds.COUNT, always=True, words=(key,))

    def limits(self, value: Counts, others: Others, market: Carrier) -> Iterator[Limit]:
        for school, seats in value.items():
            yield Limit({school: 1}, high=seats, subject=Subject("school", school, "capacity"))


class Minimums(_HeadCount):
    """The fewest students that a school may hold."""

    field = "minimums"
    key = "minimum"
    heading = "Minimum"
    column = 0
    in_table = TableColumn(key, Holds.COUNT, always=True, words=(key,))

    def read_one(self, given: Any, owner: Hashable, names: Names) -> int | None:
        return super().read_one(given, owner, names) or None

    def limits(self, value: Counts, others: Others, market: Carrier) -> Iterator[Limit]:
        for school, minimum in value.items():
            closing = school if school in others["may_close"] else None
            subject = Subject("school", school)
            yield Limit({school: 1}, low=minimum, unless_closed=closing, subject=subject)

    def check(self, value: Mapping[Hashable, int], others: Others) -> None:
        for school, minimum in value.items():
            capacity = others["capacities"].get(school, minimum)
            if minimum > capacity:
                raise InfeasibleError(
                    f"school {brief(school)} has a minimum of {minimum} and a capacity of "
                    f"{capacity}: it lacks {plural(minimum - capacity, 'seat')}"
                )


class MayClose(BySchool[bool]):
    """A school that may hold nobody, whatever its minimums, those by type included.

    Constraints across schools, such as a region's minimum or a ratio, still count it.
    """

    field = key = "may_close"
    declared = ("schools that may close",)
    heading = "May close"
    in_table = TableColumn(
        key, Holds.YES, said="whether it may close", words=("close",), beside=("may", "can")
    )

    def read_one(self, given: Any, owner: Hashable, names: Names) -> bool | None:
        if not isinstance(given, bool | np.bool_):
            raise MarketError(f"{self.place(owner)}: expected true or false, not {brief(given)}")
        return True if given else None

    def limits(self, value: Mapping[Hashable, bool], others: Others, market: Carrier) -> tuple[()]:
        """Closing demands nothing. The limits of the minimums allow for it."""
        return ()

    def matters(self, value: Mapping[Hashable, bool], others: Others) -> bool:
        by_type = others["type_minimums"]
        return any(c in others["minimums"] or any(by_type.get(c, {}).values()) for c in value)

    def notes(
        self, value: Mapping[Hashable, bool], school: Hashable, tally: Tally
    ) -> Iterable[Note]:
        return [Note("open" if tally.head_counts[school] else "closed")] if school in value else []
