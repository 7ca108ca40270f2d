"""A strict priority order over contracts, and the round-robin order that joins several."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

from choice_functions.contract import Contract
from choice_functions.errors import MarketError
from choice_functions.holders.names import count_contracts, may_repeat
from choice_functions.support.arguments import as_mapping, numbered
from choice_functions.support.wording import brief


class Priority:
    """Students or contracts, best first. Whatever is not listed is unacceptable.

    A student stands for all of her contracts, ordered by the names of term and school.
    """

    is_written_out = True  # or else its entries are costly, and made only if asked for

    def __init__(self, entries: Iterable[Hashable]) -> None:
        if isinstance(entries, set | frozenset | str) or not isinstance(entries, Iterable):
            raise MarketError(f"a priority is a list, best first, not {brief(entries)}")
        self.entries = tuple(entries)
        try:
            repeats = may_repeat(self.entries) and len(set(self.entries)) < len(self.entries)
        except TypeError:
            raise MarketError(
                f"a priority lists students or contracts, with no ties, not {brief(self.entries)}"
            ) from None
        if repeats:
            repeated = Counter(self.entries).most_common(1)[0][0]
            raise MarketError(f"the priority lists {brief(repeated)} twice")

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.entries)

    def __getitem__(self, where: Any) -> Any:
        return self.entries[where]

    def index(self, entry: Hashable) -> int:
        return self.entries.index(entry)

    def __repr__(self) -> str:
        return brief(list(self.entries[:7]))

    @cached_property
    def contracts_listed(self) -> int:
        """How many of the entries are contracts, and not students."""
        return count_contracts(self.entries)

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return numbered(self.entries)

    def place(self, x: Contract) -> int | None:
        """Return where the contract or its student is listed, from 0."""
        places = self._places
        return places.get(x, places.get(x.student))

    def sort(self, offers: Iterable[Contract]) -> list[Contract]:
        """Return the acceptable offers, best first."""
        listed, places = self._places.get, {}
        for x in offers:
            if (place := listed(x)) is not None or (place := listed(x.student)) is not None:
                places[x] = place
        if len(set(places.values())) == len(places):
            return sorted(places, key=places.__getitem__)
        return sorted(places, key=lambda x: (places[x], str(x.term), str(x.school)))


class Priorities(Mapping[Hashable, Priority]):
    """Each school's priority, with the schools in a fixed order."""

    def __init__(self, lists: Mapping[Hashable, Iterable[Hashable]]) -> None:
        rows = as_mapping(lists, "priorities")
        self._by_school = dict(zip(rows, each_as_priority(rows.values()), strict=True))

    def __getitem__(self, school: Hashable) -> Priority:
        return self._by_school[school]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._by_school)

    def __len__(self) -> int:
        return len(self._by_school)

    def __repr__(self) -> str:
        return f"<priorities of {brief(list(self))}>"

    def queues(self, offers: Iterable[Contract]) -> dict[Hashable, list[Contract]]:
        """Return each school's acceptable offers, best first, with the schools in their order."""
        offered: dict[Hashable, list[Contract]] = {school: [] for school in self}
        for x in offers:
            if x.school in offered:
                offered[x.school].append(x)
        return {school: self[school].sort(xs) if xs else xs for school, xs in offered.items()}


PriorityLike: TypeAlias = Iterable[Hashable]


def as_priority(entries: PriorityLike) -> Priority:
    return entries if isinstance(entries, Priority) else Priority(entries)


def each_as_priority(lists: Iterable[PriorityLike]) -> tuple[Priority, ...]:
    """Read several priorities. A list that is given more than once is copied only once."""
    given = list(lists)
    distinct = {id(entries): entries for entries in given}
    made = {key: as_priority(entries) for key, entries in distinct.items()}
    return tuple(made[id(entries)] for entries in given)


def equal_lists_as_one(lists: Iterable[PriorityLike]) -> tuple[Priority, ...]:
    """Read several priorities, of which those with equal entries become one object.

    One that is not written out is compared with no other, as that would make its entries.
    """
    given = list(lists)
    made: dict[int, Priority] = {}  # by the identity of what was given
    # The distinct lists so far, by a few of their entries, so that few need to be compared.
    seen: dict[Hashable, list[tuple[Sequence[Hashable], Priority]]] = {}
    for key, entries in dict(zip(map(id, given), given, strict=True)).items():
        if isinstance(entries, Priority) and not entries.is_written_out:
            made[key] = entries
            continue
        read = entries if isinstance(entries, list | tuple) else as_priority(entries)
        row = read.entries if isinstance(read, Priority) else read
        try:
            alike = seen.setdefault((len(row), *row[:: 1 + len(row) // 16]), [])
        except TypeError:  # a tie, which `Priority` refuses
            alike = []
        equal = (priority for other, priority in alike if _same_entries(row, other))
        if (priority := next(equal, None)) is None:
            priority = as_priority(read)
            alike.append((row, priority))
        made[key] = priority
    return tuple(map(made.__getitem__, map(id, given)))


def _same_entries(first: Sequence[Hashable], second: Sequence[Hashable]) -> bool:
    return first == second if type(first) is type(second) else tuple(first) == tuple(second)


def as_priorities(lists: Mapping[Any, PriorityLike]) -> Priorities:
    return lists if isinstance(lists, Priorities) else Priorities(lists)


def in_turns(lines: Iterable[list[Contract]]) -> list[Contract]:
    """Take every school's first offer, then every school's second, and so on."""
    offers: list[Contract] = []
    turn: list[int] = []
    for line in lines:
        offers += line
        turn += range(len(line))
    return [offers[i] for i in sorted(range(len(offers)), key=turn.__getitem__)]
