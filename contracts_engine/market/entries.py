"""Reading lists that have terms or ties, which is compiled as it touches every entry."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from choice_functions.contract import Contract
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.holders.base import Stack


class EntryReader:
    """Turns one side's lists into numbers, one after another, adding each new term to `terms`.

    `key` is the word for those whom the lists name. `parse(entry, owner)` reads any entry, or
    says what is wrong with it. It is asked only about those that are not of a usual form.
    """

    def __init__(
        self,
        key: str,
        others: dict[Hashable, int],
        terms: dict[Hashable, int],
        parse: Callable[[Any, Hashable], tuple[int, Hashable]],
    ) -> None:
        self.key = key
        self.names_schools = key == "school"
        self.others = others
        self.terms = terms
        self.parse = parse
        self.other, self.term = Stack(), Stack()  # by entry
        self.tied = Stack()  # the entries that tie with the one before
        self.position = 0  # in the list that is being read, from 1; a tie counts once

    def read(self, owner: Hashable, row: Sequence[Any]) -> int:
        """Read a list, and return the number of entries so far."""
        self.position = 0
        for tier in row:
            self.position += 1
            if not isinstance(tier, list):
                self.add(tier, owner)
                continue
            if not tier:
                raise MarketError("a tie with nobody in it")
            first = self.other.size
            for entry in tier:
                if self.other.size > first:
                    self.tied.push(self.other.size)
                self.add(entry, owner)
        return self.other.size

    def add(self, entry: Any, owner: Hashable) -> int:
        try:
            if self.add_usual(entry, owner):
                return 0
        except (KeyError, TypeError):
            pass
        number, term = self.parse(entry, owner)
        self.other.push(number)
        return self.term.push(self.terms.setdefault(term, len(self.terms)))

    def add_usual(self, entry: Any, owner: Hashable) -> bool:
        """Add a name, one of the owner's contracts, or a dict with a name and a term."""
        name, term = entry, None
        if isinstance(entry, Contract):
            x = entry
            own = x.student if self.names_schools else x.school
            if own is not owner and own != owner:
                return False
            name, term = x.school if self.names_schools else x.student, x.term
        elif isinstance(entry, dict):
            if type(entry) is not dict or len(entry) != 2:
                return False
            name, term = entry[self.key], entry["term"]
        number, known = self.others[name], self.terms.get(term)
        if known is None:
            return False
        self.other.push(number)
        self.term.push(known)
        return True

    def columns(self) -> tuple[Ints, Ints, Ints]:
        """Return `other`, `term` and `tied` as arrays."""
        return _as_array(self.other), _as_array(self.term), _as_array(self.tied)


def _as_array(stack: Stack) -> Ints:
    result = np.empty(stack.size, np.int32)
    items = result.data
    for i in range(stack.size):
        items[i] = stack.items[i]
    return result
