"""The market's contracts: the entries that both sides list, numbered in flat arrays."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import NoReturn, Protocol

import numpy as np
from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints, starts, view
from choice_functions.support.arguments import numbered
from choice_functions.support.wording import brief
from choice_functions.written_out import WrittenOut
from contracts_engine.market.bare_entries import Pairing
from contracts_engine.market.join import positions, ranked_entries
from contracts_engine.market.rankings import SCHOOL_SIDE, STUDENT_SIDE, Rankings, Side
from contracts_engine.support import limits


class Lists(Protocol):
    """What pairing reads of a market."""

    @property
    def students(self) -> tuple[Hashable, ...]: ...
    @property
    def schools(self) -> tuple[Hashable, ...]: ...
    @property
    def terms(self) -> tuple[Hashable, ...]: ...
    @property
    def student_lists(self) -> Rankings: ...
    @property
    def school_lists(self) -> Rankings: ...
    @property
    def by_master_list(self) -> tuple[int, ...]: ...
    @property
    def master_rank(self) -> Ints: ...
    @property
    def types(self) -> Mapping[Hashable, tuple[Hashable, ...]]: ...
    @property
    def rules(self) -> Mapping[Hashable, object]: ...
    @property
    def student_rules(self) -> Mapping[Hashable, object]: ...


@frozen(eq=False, slots=False)
class ContractTable:
    """Contracts sorted by student, then by her preference.

    Student `s` has the contracts `start[s]` to `start[s + 1] - 1`. One list entry with no
    term may stand for several contracts; `rank // stride` is the entry's position in the
    school's list, and the remainder orders those contracts.
    """

    start: Ints
    student: Ints
    school: Ints
    rank: Ints
    demand: Ints  # by school: how many contracts it has
    term: Ints | None = None  # None if no contract has one
    entry: Ints | None = None  # the entry of the students' lists; None if numbered alike
    stride: int = 1
    dropped: tuple[int, int] = (0, 0)  # one-sided entries of students, and of schools

    def entries_of(self, contracts: Ints) -> Ints:
        """Return the entries of the students' lists that these contracts come from."""
        return contracts if self.entry is None else self.entry.take(contracts)

    def entry_of(self, contract: int) -> int:
        return contract if self.entry is None else int(self.entry[contract])

    def __len__(self) -> int:
        return len(self.school)

    @property
    def by_priority(self) -> Ints:
        """The contracts' numbers, sorted by school and then by its priority."""
        depth = int(self.rank.max(initial=0)) + 1
        keys = self.school * np.int64(depth) + self.rank
        if len(self.demand) * depth > 4 * len(self):
            return keys.argsort()
        slots = np.full(len(self.demand) * depth, -1, np.int32)
        slots[keys] = np.arange(len(self), dtype=np.int32)
        return slots[slots >= 0]

    @property
    def terms(self) -> Ints:
        return np.zeros(len(self), np.int32) if self.term is None else self.term


def pair(market: Lists) -> ContractTable:
    """Join the two sides' lists, refusing any list that has an entry twice."""
    wants, accepts = market.student_lists, market.school_lists
    m, terms = len(market.schools), len(market.terms)
    limits.within(m * terms, limits.LIST_ENTRIES, "schools times terms")
    wanted = view(_items(wants.other, wants.term, terms))
    accepted = view(_items(accepts.owner, accepts.term, terms))
    found = positions(
        wants.start.data, wanted, accepts.start.data, accepts.other.data, accepted, m * terms
    )
    if found is None:
        _refuse_repeat(market)
    if terms > 1 and (market.by_master_list or _has_bare(wants) or _has_bare(accepts)):
        return _pair_with_bare_entries(market, wanted, accepted)
    rank, paired = found
    if market.by_master_list:
        follows = np.zeros(m, bool)
        follows[list(market.by_master_list)] = True
        rank = np.where(follows[wants.other], market.master_rank[wants.owner], rank)
    start, student, school, rank, demand, entry = ranked_entries(wants.start, wants.other, rank, m)
    term = wants.term if wants.term is None or entry is None else wants.term.take(entry)
    dropped = len(wanted) - len(rank), len(accepted) - paired
    return ContractTable(start, student, school, rank, demand, term, entry, 1, dropped)


def unused_entries(market: Lists, schools: Sequence[int]) -> int:
    """Count the one-sided entries in these schools' lists, which must have no terms."""
    if not schools:
        return 0
    wants = market.student_lists
    at = np.isin(wants.other, schools)
    used = np.unique(wants.owner[at] * np.int64(len(market.schools)) + wants.other[at])
    return int(np.diff(market.school_lists.start)[list(schools)].sum()) - len(used)


def _items(school: Ints, term: Ints | None, terms: int) -> Ints:
    items = school if terms == 1 else school * np.int32(terms)
    return items if term is None else items + term


def _refuse_repeat(market: Lists) -> NoReturn:
    _check_distinct(market, market.school_lists, SCHOOL_SIDE)
    _check_distinct(market, market.student_lists, STUDENT_SIDE)
    raise AssertionError("a repeat was found and then lost")


def _check_distinct(market: Lists, lists: Rankings, side: Side) -> None:
    names = {"student": market.students, "school": market.schools}
    for owner, tiers in zip(names[side.owner], lists.rows(ties=False), strict=True):
        for (other, term), times in Counter(tier[0] for tier in tiers).most_common(1):
            if times > 1:
                which = f" with the term {brief(market.terms[term])}" if term else ""
                raise MarketError(
                    f"{side.place(owner)}: {brief(names[side.other][other])} is listed twice{which}"
                )


def _has_bare(lists: Rankings) -> bool:
    return len(lists.other) > (0 if lists.term is None else int(np.count_nonzero(lists.term)))


def _terms_by_name(terms: tuple[Hashable, ...]) -> list[int]:
    """Return each term's place in the order of their names, in which no term comes first."""
    places = [0] * len(terms)
    for place, t in enumerate(sorted(range(1, len(terms)), key=lambda t: str(terms[t])), 1):
        places[t] = place
    return places


def _types_as_terms(market: Lists) -> tuple[Ints, Ints]:
    """Return the terms that are each student's types: where hers start, and all in one row."""
    number = numbered(market.terms)
    as_terms = {
        row: [number[t] for t in row if t in number] for row in {(), *market.types.values()}
    }
    rows = [as_terms[market.types.get(s, ())] for s in market.students]
    return starts(list(map(len, rows))), np.fromiter(chain.from_iterable(rows), np.int32)


def _written_out(names: tuple[Hashable, ...], rules: Mapping[Hashable, object]) -> set[int]:
    """Return those whose rule names its contracts, so that none stands for another."""
    if not rules:
        return set()
    return {i for i, name in enumerate(names) if isinstance(rules.get(name), WrittenOut)}


def _pair_with_bare_entries(
    market: Lists, wanted: memoryview, accepted: memoryview
) -> ContractTable:
    """Pair lists in which an entry with no term stands for each term the other side names."""
    wants, accepts = market.student_lists, market.school_lists
    schools, follows = range(len(market.schools)), set(market.by_master_list)
    exact = _written_out(market.schools, market.rules)
    pairing = Pairing(
        bytes(map(follows.__contains__, schools)),
        bytes(map(exact.__contains__, schools)),
        _terms_by_name(market.terms),
        *_types_as_terms(market),
    )
    entries, student, school, term, position, within = pairing.pair(
        wants.start.data,
        wanted,
        accepts.start.data,
        accepts.other.data,
        accepted,
        view(market.master_rank),
        _written_out(market.students, market.student_rules),
    )
    stride = int(within.max(initial=0)) + 1
    limits.within(int(position.max(initial=0)) * stride, 2**30, "priority positions times terms")
    paired = int(np.count_nonzero(entries[1:] != entries[:-1])) + (len(entries) > 0)
    dropped = len(wanted) - paired, len(accepted) - pairing.used
    return ContractTable(
        starts(np.bincount(student, minlength=len(market.students))),
        student,
        school,
        position * np.int32(stride) + within,
        np.bincount(school, minlength=len(market.schools)),
        term if term.any() else None,
        entries,
        stride,
        dropped,
    )
