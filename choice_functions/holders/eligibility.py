"""Which of the students in a priority have which types."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from choice_functions.contract import Contract
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import UNACCEPTABLE, Flags, Ints
from choice_functions.holders.names import having
from choice_functions.holders.numbering import ArrayPriority
from choice_functions.priority import Priority
from choice_functions.support.arguments import as_mapping, numbered

Types: TypeAlias = Mapping[Any, Collection[Hashable]]
Bits: TypeAlias = NDArray[np.uint8]
WEIGHTS = 1 << np.arange(8, dtype=np.uint8)[:, None]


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
        self._flags = np.frombuffer(flags, bool).reshape(len(self._row), len(entries))

    def has(self, x: Contract, kind: Hashable) -> bool:
        """Tell whether the student of an acceptable contract has this type."""
        return bool(self._flags[self._row[kind], self.priority.place(x)])

    def at(self, places: Ints, kinds: list[Hashable]) -> Flags:
        """Return the flags at these places of the priority, as an array of kinds x places."""
        if not self._flags.size:
            return np.zeros((len(kinds), len(places)), bool)
        rows = self._flags.take([self._row[kind] for kind in kinds], axis=0)
        flags: Flags = rows.take(places, axis=1, mode="clip") & (places != UNACCEPTABLE)
        return flags


def pack(flags: Flags, bits: Bits, columns: Ints) -> None:
    """Write flags to these columns of `bits`: row `k` becomes bit `k % 8` of row `k // 8`."""
    for first in range(0, len(flags), 8):
        rows = flags[first : first + 8].view(np.uint8)
        bits[first // 8][columns] = np.bitwise_or.reduce(rows * WEIGHTS[: len(rows)])
