"""Bounds by type as the arrays that their holders take."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain

from choice_functions.errors import TooLargeError
from choice_functions.holders.arrays import Ints
from choice_functions.holders.numbering import Numbering
from choice_functions.support.arguments import numbered

Bounds = Mapping[Hashable, int]
MOST_CELLS = 100_000_000


def bounded_types(*bounds: Sequence[Bounds]) -> dict[Hashable, int]:
    """Number the types that have a bound. The number after the last stands for any other."""
    return numbered(dict.fromkeys(chain.from_iterable(chain(*bounds))))


def grid(numbering: Numbering, rows: Sequence[Bounds], types: Bounds, default: int | None) -> Ints:
    """Return bounds as an array of schools x types, with a last column for any other type."""
    if len(rows) * len(types) > MOST_CELLS:
        raise TooLargeError(f"{len(rows):,} schools times {len(types):,} types is too many bounds")
    flat: list[int | None] = []
    for row in rows:
        flat += [row.get(name, default) for name in types]
        flat.append(default)
    return numbering.seats(flat).reshape(len(rows), len(types) + 1)
