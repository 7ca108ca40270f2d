"""The students, schools or terms of a market, and how cells refer to them."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from copy import copy

import numpy as np

from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief, listing
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import Memo, as_name, folded, is_address
from contracts_engine.formats.tables.lookup import most_positions

Place = Callable[[int], str]
BLANK = -1
UNKNOWN = -2
MANY = 5_000  # names, beyond which a dict of them outgrows the processor's cache
_WORDS = {"student": headings.STUDENT, "school": headings.SCHOOL, "region": headings.REGION}
_LABEL = re.compile(r"(\D*)(\d{1,9})")


def _plain(names: Collection[str]) -> bool:
    """Tell whether each of these is both a name and its own cell."""
    return all(map(str.isalnum, names)) and all(map(str.isascii, names))


class Names:
    """Names with their numbers. An `open` set takes in the names that it meets.

    A closed set also knows a name that is written with other case or spacing, if only one fits.
    In any set, e-mail addresses that differ only in case are one name, spelt as it first was.
    """

    def __init__(self, kind: str, names: Iterable[str] = (), *, open: bool = False) -> None:
        self.kind = kind
        self.open = open
        self.words = _WORDS.get(kind, frozenset())
        self.number = {name: i for i, name in enumerate(names)}
        self.marks: frozenset[str] = frozenset()  # these mean a blank, unless they are names
        self.strict = False  # `in` and `share` accept no other spelling
        self.by_number = False  # 2 stands for "Tutor 2"
        self._taken_as: dict[str, str] = {}
        self._addresses: dict[str, str] = {}  # by their folded form
        self._index: tuple[int, dict[str, str | None]] = 0, {}
        self._labels: dict[int, str] | None = None

    def copy(self) -> "Names":
        twin = copy(self)
        twin.number = dict(self.number) if self.open else self.number
        twin._addresses = dict(self._addresses)
        twin._taken_as = {}
        return twin

    def _folded_names(self) -> list[str]:
        together = folded("\0".join(self.number) if self.number else "").split("\0")
        return together if len(together) == len(self.number) else list(map(folded, self.number))

    def _by_folding(self) -> dict[str, str | None]:
        """Return the name that each folded text stands for, or `None` where several do."""
        if self._index[0] != len(self.number):
            keys = self._folded_names()
            index: dict[str, str | None] = dict(zip(keys, self.number, strict=True))
            if len(index) < len(keys):
                pairs = zip(keys, self.number, strict=True)
                index |= {key: None for key, name in pairs if index[key] != name}
            self._index = len(self.number), index
        return self._index[1]

    @property
    def labels(self) -> dict[int, str]:
        """The names by their numbers, if all are one label with a number, as "Tutor 2" is."""
        if self._labels is None:
            found = [_LABEL.fullmatch(name) for name in self.number]
            labels = {int(match[2]): match[0] for match in found if match}
            stems = {match[1] for match in found if match}
            self._labels = labels if len(labels) == len(found) and len(stems) == 1 else {}
        return self._labels

    def find(self, cell: str) -> str | None:
        """Return the known name that a cell stands for."""
        name = as_name(cell)
        if name is None or name in self.number:
            return name
        if self.open:
            return None
        key = folded(name)
        if self.by_number and key.isascii() and key.isdigit() and len(key) < 10:
            return self.labels.get(int(key))
        return self._by_folding().get(key)

    def __contains__(self, cell: str) -> bool:
        return as_name(cell) in self.number if self.strict else self.find(cell) is not None

    def is_blank(self, cell: str) -> bool:
        name = as_name(cell)
        return name is None or (name not in self.number and folded(name) in self.marks)

    def share(self, cells: Iterable[str]) -> float:
        """Return the share of the filled cells that are known names, or 1 if none is filled."""
        memo = Memo(lambda cell: None if self.is_blank(cell) else cell in self)
        known = [found for found in map(memo.__getitem__, cells) if found is not None]
        return sum(known) / len(known) if known else 1.0

    def parts(self, cell: str, separator: str) -> list[str]:
        """Part a list inside one cell, keeping whole the names that hold the separator."""
        if self.is_blank(cell) or self.find(cell) is not None:
            return [cell]
        pieces = cell.split(separator)
        parts = []
        i = 0
        while i < len(pieces):
            ends = range(min(len(pieces), i + 6), i + 1, -1)
            joined = (j for j in ends if as_name(separator.join(pieces[i:j])) in self.number)
            end = next(joined, i + 1)
            parts.append(separator.join(pieces[i:end]))
            i = end
        return parts

    def _code(self, cell: str) -> int:
        name = as_name(cell)
        if name is None:
            return BLANK
        if name in self.number:
            return self.number[name]
        if self.marks and folded(name) in self.marks:
            self._taken_as[name] = "a blank"
            return BLANK
        if self.open:
            meant = self._addresses.setdefault(folded(name), name) if is_address(name) else name
            if meant == name:
                return self.number.setdefault(name, len(self.number))
        elif (found := self.find(cell)) is None:
            return UNKNOWN
        else:
            meant = found
        self._taken_as[name] = brief(meant)
        return self.number[meant]

    def codes(self, cells: Sequence[str]) -> Ints:
        """Return each cell's number, or `BLANK`, or `UNKNOWN`."""
        memo = Memo(self._code)
        if len(self.number) > MANY and _plain(self.number):
            codes = most_positions(cells, list(self.number))
            rest = np.flatnonzero(codes < 0).tolist()
            codes[rest] = list(map(memo.__getitem__, map(cells.__getitem__, rest)))
            return codes
        return np.fromiter(map(memo.__getitem__, cells), np.int32, len(cells))

    def first_codes(self, cells: Sequence[str]) -> Ints:
        """Return `codes`, sooner where the cells are all new and different."""
        fresh = self.open and not self.number and not self.marks
        if fresh and _plain(cells) and len(set(cells)) == len(cells):
            self.number = dict(zip(cells, range(len(cells)), strict=True))
            return np.arange(len(cells), dtype=np.int32)
        return self.codes(cells)

    def encode(self, cells: Sequence[str], place: Place) -> Ints:
        """Return each cell's number, or `BLANK`; refuse an unknown name."""
        codes = self.codes(cells)
        if len(codes) and codes.min() == UNKNOWN:
            i = int(codes.argmin())
            raise unknown(self.kind, as_name(cells[i]), self.number, place(i))
        return codes

    def respellings(self, where: str) -> Iterator[str]:
        """Yield a notice of the cells that were not taken as written since the last call."""
        taken = self._taken_as
        self._taken_as = {}
        if taken:
            pairs = (f"{brief(cell)} as {meant}" for cell, meant in taken.items())
            yield f"{where}: took {listing(pairs, 6)}."

    def lookalikes(self, where: str) -> Iterator[str]:
        """Yield a notice of the names that differ only in case, spacing or width."""
        if len(self._by_folding()) < len(self.number):
            first: dict[str, str] = {}
            pairs = (
                f"{brief(first[key])} and {brief(name)}"
                for key, name in zip(self._folded_names(), self.number, strict=True)
                if first.setdefault(key, name) != name
            )
            yield f"{where}: read as different {self.kind}s: {listing(pairs)}."
