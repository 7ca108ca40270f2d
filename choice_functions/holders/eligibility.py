"""Which of the students in a priority have which types."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from choice_functions.contract import Contract
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Flags, Ints, view
from choice_functions.holders.names import having
from choice_functions.holders.numbering import ArrayPriority
from choice_functions.priority import Priority
from choice_functions.support.arguments import as_mapping, numbered

Types: TypeAlias = Mapping[Any, Collection[Hashable]]
Bits: TypeAlias = NDArray[np.uint8]


class Eligibility:
    """A flag for each entry of a priority and each of `kinds`.

    It is all that a rule keeps of `types`, which may describe a whole city.
    """

    def __init__(self, priority: Priority, types: Types, kinds: Iterable[Hashable]) -> None:
        self.priority = priority
        self._row = numbered(dict.fromkeys(kinds))
        entries = (
            priority.students_listed() if isinstance(priority, ArrayPriority) else priority.entries
        )
        try:
            flags = having(entries, as_mapping(types, "types"), self._row)
        except TypeError as error:
            raise MarketError(
                f"types: expected a list of types for each student ({error})"
            ) from None
        self._flags = np.frombuffer(flags, np.uint8).reshape(len(self._row), len(entries))

    def has(self, x: Contract, kind: Hashable) -> bool:
        """Tell whether the student of an acceptable contract has this type."""
        return bool(self._flags[self._row[kind], self.priority.place(x)])

    def at(self, places: Ints, kinds: list[Hashable]) -> Flags:
        """Return the flags at these places of the priority, as an array of kinds x places."""
        found = np.zeros((len(kinds), len(places)), np.uint8)
        if self._flags.size and found.size:
            _gather(self._flags.data, [self._row[kind] for kind in kinds], view(places), found.data)
        return found.view(bool)


def _gather(flags: memoryview, rows: list[int], places: memoryview, found: memoryview) -> None:
    """Copy these rows of the flags, at each of the places that they have. Skip any other."""
    for k in range(len(rows)):
        row = rows[k]
        for i in range(len(places)):
            if 0 <= places[i] < flags.shape[1]:  # type: ignore[index]
                found[k, i] = flags[row, places[i]]


def pack(flags: Flags, bits: Bits, columns: Ints) -> None:
    """Write flags to these columns of `bits`: row `k` becomes bit `k % 8` of row `k // 8`."""
    given, packed, column = (
        np.ascontiguousarray(flags).view(np.uint8).data,
        bits.data,
        view(columns),
    )
    rows = len(flags)
    for first in range(0, rows, 8):
        for i in range(len(column)):
            byte = 0
            for k in range(first, min(first + 8, rows)):
                byte |= given[k, i] << (k - first)
            packed[first >> 3, column[i]] = byte
