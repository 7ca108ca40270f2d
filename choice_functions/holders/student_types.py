"""The one type of each student in a priority."""

from collections.abc import Hashable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from choice_functions.contract import Contract
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import zeros
from choice_functions.holders.numbering import ArrayPriority
from choice_functions.priority import Priority
from choice_functions.support.wording import brief


class StudentTypes:
    """The `distinct` types of a priority's entries, and for each entry the `number` of its own.

    It is all that a rule keeps of `types`, which may describe a whole city.
    """

    def __init__(self, priority: Priority, types: Mapping[Any, Any]) -> None:
        self.priority = priority
        entries = (
            priority.students_listed() if isinstance(priority, ArrayPriority) else priority.entries
        )
        self.number = zeros(len(entries))
        self.distinct = number_types(entries, types, memoryview(self.number))

    def of(self, x: Contract) -> Hashable:
        place = self.priority.place(x)
        if place is None:
            raise MarketError(f"{x} has no type, as the priority does not list it")
        return self.distinct[self.number[place]]

    def __repr__(self) -> str:
        students = map(student_of, islice(self.priority, 5))
        pairs = dict(zip(students, map(self.distinct.__getitem__, self.number), strict=False))
        shown = [f"{brief(student)}: {brief(kind)}" for student, kind in pairs.items()]
        return f"{{{', '.join(shown + ['...'] * (len(self.priority) > 5))}}}"


def student_of(entry: Hashable) -> Hashable:
    return entry.student if isinstance(entry, Contract) else entry


def number_types(
    entries: tuple[Hashable, ...], types: Mapping[Any, Any], number: memoryview
) -> tuple[Hashable, ...]:
    """Return the entries' distinct types, and write each entry's number among them."""
    plain, absent, rows = types if type(types) is dict else None, object(), []
    # Two plain loops, so that the first one's waits for memory overlap.
    for entry in entries:
        student = student_of(entry)
        rows.append(types.get(student, absent) if plain is None else plain.get(student, absent))
    numbers: dict[Hashable, int] = {}
    for i in range(len(rows)):
        kind = rows[i]
        if kind is absent:
            raise MarketError(
                f"types: student {brief(student_of(entries[i]))} is in the priority and has no "
                "type; give her one, such as () for a student with no traits"
            )
        if isinstance(kind, list):
            kind = tuple(kind)
        elif isinstance(kind, set):
            kind = frozenset(kind)
        try:
            known = numbers.get(kind)
        except TypeError:
            raise MarketError(
                f"types, student {brief(student_of(entries[i]))}: expected a name, or a list or "
                f"set of names, not {brief(rows[i])}"
            ) from None
        number[i] = numbers.setdefault(kind, len(numbers)) if known is None else known
    return tuple([kind.item() if isinstance(kind, np.generic) else kind for kind in numbers])
