"""Lists as a table gave them, whatever its layout, and their conversion to rankings."""

from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from choice_functions.holders.arrays import Ints, starts, view
from choice_functions.support.wording import plural
from contracts_engine.formats.tables.names import Place
from contracts_engine.market.join import has_repeat
from contracts_engine.market.rankings import Rankings
from contracts_engine.support import limits


@frozen(eq=False)
class Entries:
    """Entry i says that `owner[i]` lists `other[i]`, unless either is negative."""

    owner: Ints
    other: Ints
    present: Ints  # the owners whom the table names, even with an empty list
    place: Place
    key: NDArray[Any] | None = None  # lower is better and equal is a tie; None for as written
    term: Ints | None = None

    def rankings(self, owners: int, notices: list[str]) -> Rankings:
        limits.within(len(self.other), 2 * limits.LIST_ENTRIES, "cells")
        at = np.flatnonzero((self.other >= 0) & (self.owner >= 0))
        owner = self.owner[at]
        key = None if self.key is None else self.key[at]
        rising, same = owner[1:] > owner[:-1], owner[1:] == owner[:-1]
        if not (rising | (same if key is None else same & (key[1:] >= key[:-1]))).all():
            at = at[owner.argsort(kind="stable") if key is None else np.lexsort((key, owner))]
        item = self.other[at].astype(np.int64)
        if self.term is not None:
            item = item * (int(self.term.max(initial=0)) + 1) + self.term[at]
        items = int(item.max(initial=0)) + 1
        limits.within(items, 2**31 - 1, "names times terms")
        if has_repeat(starts(np.bincount(owner, minlength=owners)).data, view(item), items):
            pairs = self.owner[at] * np.int64(items) + item
            first = np.zeros(len(at), bool)
            first[np.unique(pairs, return_index=True)[1]] = True
            notices.append(
                f"{self.place(int(at[~first].min()))}: a repeated choice; kept the first of each, "
                f"and dropped {plural(int((~first).sum()), 'repeat')}."
            )
            at = at[first]
        owner = self.owner[at]
        tied = np.zeros(len(at), bool)
        if self.key is not None:
            tied[1:] = (owner[1:] == owner[:-1]) & (self.key[at[1:]] == self.key[at[:-1]])
        term = self.term[at] if self.term is not None and self.term[at].any() else None
        start = starts(np.bincount(owner, minlength=owners))
        return Rankings(start, self.other[at], term, tied if tied.any() else None)
