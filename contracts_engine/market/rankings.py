"""One side's lists, as written, in flat arrays."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Flags, Ints, starts
from choice_functions.holders.names import numbers_of
from choice_functions.support.arguments import as_list, number_of, unknown
from choice_functions.support.wording import brief
from contracts_engine.market.entries import EntryReader
from contracts_engine.market.join import owners
from contracts_engine.support import limits


class Side(NamedTuple):
    """The words for one side of the market."""

    owner: str
    field: str
    other: str

    def place(self, name: Hashable) -> str:
        return f"{self.owner} {brief(name)}, {self.field}"


STUDENT_SIDE = Side("student", "preferences", "school")
SCHOOL_SIDE = Side("school", "priorities", "student")


@frozen(eq=False, slots=False)
class Rankings:
    """Owner `i` lists the entries `start[i]` to `start[i + 1] - 1`, best first."""

    start: Ints
    other: Ints  # the school or student that each entry names
    term: Ints | None = None  # 0 for an entry with no term; None if no entry has one
    tied: Flags | None = None  # whether an entry ties with the one before; None if none does

    @classmethod
    def from_orders(cls, other: Ints, term: Ints | None = None) -> Self:
        """Take equally long, strict lists as the rows of a matrix."""
        rows, length = other.shape
        flat_term = None if term is None else term.astype(np.int32, copy=False).ravel()
        start = np.arange(rows + 1, dtype=np.int32) * np.int32(length)
        return cls(start, other.astype(np.int32, copy=False).ravel(), flat_term)

    @classmethod
    def from_scores(cls, scores: NDArray[Any]) -> Self:
        """Rank each row, highest first. NaN and minus infinity are unacceptable."""
        scores = np.ascontiguousarray(scores)
        descending = -scores if scores.dtype.kind == "f" else ~scores
        order = descending.argsort(axis=1, kind="stable")
        ranked = np.take_along_axis(scores, order, axis=1)
        listed = ranked > -np.inf
        tied = np.zeros(scores.shape, bool)
        tied[:, 1:] = ranked[:, 1:] == ranked[:, :-1]
        ties = tied[listed]
        other = order[listed].astype(np.int32)
        return cls(starts(listed.sum(axis=1)), other, None, ties if ties.any() else None)

    @property
    def owner(self) -> Ints:
        return owners(self.start.data)

    @cached_property
    def tier(self) -> Ints:
        """Each entry's place in its list, from 0. Tied entries share a place."""
        steps = np.arange(len(self.other)) if self.tied is None else (~self.tied).cumsum()
        return (steps - steps[self.start[self.owner]]).astype(np.int32)

    def reordered(self, draw: NDArray[Any]) -> Self:
        """Put each tie in the order of `draw`, a number for each entry."""
        if self.tied is None:
            return self
        order = np.lexsort((draw, (~self.tied).cumsum()))
        return evolve(
            self, other=self.other[order], term=None if self.term is None else self.term[order]
        )

    def rows(self, ties: bool = True) -> Iterator[list[list[tuple[int, int]]]]:
        """Yield each list as its tiers, and each tier as its (other, term) pairs."""
        size = len(self.other)
        terms = [0] * size if self.term is None else self.term.tolist()
        entries = list(zip(self.other.tolist(), terms, strict=True))
        tied = self.tied.tolist() if ties and self.tied is not None else [False] * size
        for first, end in pairwise(self.start.tolist()):
            tiers: list[list[tuple[int, int]]] = []
            for i in range(first, end):
                if tied[i]:
                    tiers[-1].append(entries[i])
                else:
                    tiers.append([entries[i]])
            yield tiers

    def of_first(self, owners: int) -> "Rankings":
        """Return these lists, with all but those of the first so many owners emptied."""
        end = self.start[: owners + 1][-1]
        return Rankings(
            self.start.clip(max=end),
            self.other[:end],
            None if self.term is None else self.term[:end],
            None if self.tied is None else self.tied[:end],
        )

    def appended(self, owner: Ints, other: Ints) -> "Rankings":
        """Return these lists with each `other` at the end of its `owner`'s, with no term or tie."""
        order = owner.argsort(kind="stable")
        ends = self.start[owner[order] + 1]
        added = np.bincount(owner, minlength=len(self.start) - 1)
        return Rankings(
            starts(np.diff(self.start) + added),
            np.insert(self.other, ends, other[order]),
            None if self.term is None else np.insert(self.term, ends, 0),
            None if self.tied is None else np.insert(self.tied, ends, False),
        )

    def replaced(self, which: Sequence[int], new: "Rankings") -> "Rankings":
        """Return these lists with those of the owners `which`, ascending, taken from `new`."""
        old_start, new_start = self.start.tolist(), new.start.tolist()
        lengths = self.start[1:] - self.start[:-1]
        lengths[list(which)] = new.start[1:] - new.start[:-1]

        def splice(old: Any, fresh: Any, dtype: type) -> Any:
            if old is None and fresh is None:
                return None
            old = np.zeros(len(self.other), dtype) if old is None else old
            fresh = np.zeros(len(new.other), dtype) if fresh is None else fresh
            pieces, done = [], 0
            for k, i in enumerate(which):
                pieces += [old[done : old_start[i]], fresh[new_start[k] : new_start[k + 1]]]
                done = old_start[i + 1]
            return np.concatenate([*pieces, old[done:]])

        term, tied = splice(self.term, new.term, np.int32), splice(self.tied, new.tied, bool)
        return Rankings(
            starts(lengths),
            splice(self.other, new.other, np.int32),
            term if term is not None and term.any() else None,
            tied if tied is not None and tied.any() else None,
        )


def encode(
    lists: Mapping[Any, Any], others: dict[Hashable, int], terms: dict[Hashable, int], side: Side
) -> Rankings:
    """Turn lists of names into arrays, adding each new term to `terms`."""
    rows = [
        row if type(row) is list else as_list(row, side.place(name)) for name, row in lists.items()
    ]
    lengths = list(map(len, rows))
    total, what = sum(lengths), f"entries in the {side.field}"
    limits.within(total, limits.LIST_ENTRIES, what)
    try:
        plain = numbers_of(rows, others, total)
        return Rankings(starts(np.fromiter(lengths, np.int32, len(lengths))), plain)
    except (KeyError, TypeError):  # a tie, a term or a mistake
        pass
    parse = partial(parse_entry, others=others, side=side)
    reader, start = EntryReader(side.other, others, terms, parse), [0]
    for name, row in zip(lists, rows, strict=True):
        try:
            entries = reader.read(name, row)
        except MarketError as error:
            raise MarketError(f"{side.place(name)}, entry {reader.position}: {error}") from None
        limits.within(entries, limits.LIST_ENTRIES, what)
        start.append(entries)
    limits.within(len(terms) - 1, limits.TERMS, "terms")
    other, term, in_ties = reader.columns()
    tied = None
    if len(in_ties):
        tied = np.zeros(len(other), bool)
        tied[in_ties] = True
    return Rankings(np.array(start, np.int32), other, term if term.any() else None, tied)


def parse_entry(
    entry: Any, owner: Hashable, others: Mapping[Hashable, int], side: Side
) -> tuple[int, Hashable]:
    """Read a name, a `Contract`, or a dict with a name and a term."""
    name, term = entry, None
    if isinstance(entry, dict):
        for key in entry:
            if key not in (side.other, "term"):
                raise unknown("key", key, (side.other, "term"))
        if side.other not in entry:
            raise MarketError(f"the key {side.other!r} is missing")
        name, term = entry[side.other], entry.get("term")
    elif isinstance(entry, Contract):
        if getattr(entry, side.owner) != owner:
            raise MarketError(f"{entry} is another {side.owner}'s contract")
        name, term = getattr(entry, side.other), entry.term
    elif isinstance(entry, list):
        raise MarketError("a tie inside a tie; lists nest one level only")
    try:
        hash(term)
    except TypeError:
        raise MarketError(f"a term is a name, not {brief(term)}") from None
    return number_of(name, others, side.other, ""), term
