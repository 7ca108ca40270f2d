"""The lists of a small market. Drawing them is compiled, as a search does so for each market."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from contracts_engine.market.rankings import Rankings
from verifiers.mechanisms.streams import Draw

T = TypeVar("T")
# The other side's number, the term's, and whether it ties with the entry before.
Entry: TypeAlias = tuple[int, int, bool]
Row: TypeAlias = Sequence[Entry]


def drawn_rows(
    options: Sequence[Row], changes: Sequence[Callable[[Draw, Row], Row]], draw: Draw
) -> list[Row]:
    """Draw a list from each row of options: put them in any order, then make each change."""
    rows: list[Row] = []
    for entries in options:
        row: Row = shuffled(draw, entries)
        for change in changes:
            row = change(draw, row)
        rows.append(tuple(row))
    return rows


def shuffled(draw: Draw, items: Sequence[T]) -> list[T]:
    left, drawn = list(items), []
    for k in range(len(left), 1, -1):
        drawn.append(left.pop(draw(k)))
    return drawn + left


def as_rankings(rows: Sequence[Row], terms: int) -> Rankings:
    """Return one side's lists as arrays, in a market with so many terms, `None` among them."""
    start, others, named, ties = [0], [], [], []
    for row in rows:
        for other, term, tied in row:
            others.append(other)
            named.append(term)
            ties.append(tied)
        start.append(len(others))
    return Rankings(
        np.array(start, np.int32),
        np.array(others, np.int32),
        np.array(named, np.int32) if terms > 1 else None,
        np.array(ties, bool) if True in ties else None,
    )
