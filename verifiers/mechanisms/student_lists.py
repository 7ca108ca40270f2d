"""The lists that a student could report: what she may write on them, and in which orders."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, permutations
from math import perm
from random import Random
from typing import TypeAlias

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.holders.arrays import Ints, starts
from choice_functions.written_out import WrittenOut
from contracts_engine import Market
from contracts_engine.market.choices import Choice
from verifiers.matchings.true_lists import TrueList
from verifiers.mechanisms.reruns import COUNTLESS

StudentList: TypeAlias = tuple[Contract | list[Contract], ...]  # a list inside it is a tie


def foreign_types(market: Market, student: Hashable) -> set[Hashable]:
    """Return the types of seat that are not for this student."""
    named = {*market.all_types, *market.constraints.types_in("soft_floors")}
    return named - {*market.types.get(student, ())}


@frozen(eq=False, slots=False)
class Entries:
    """What a student may write: her true entries, and the contracts that schools would accept.

    A school that lists her with no term accepts her on any. The flags add to that, or narrow it.
    """

    market: Market
    choice: Choice | None = None  # rules that are written out name terms too
    omitted: bool = False  # also a school that does not list her, with no term
    unaccepted: bool = False  # also any school on any term, or on none
    own_types: bool = False  # her types count among the terms
    typed: bool = False  # only seats of her own types, each named

    def of(self, student: TrueList) -> list[Contract]:
        market, name = self.market, student.name
        listed = self._listing(market.student_number[name])
        hers = student.types if self.own_types else ()
        entries = list(student.truth)
        for school, term in listed:
            entries.append(Contract(name, school, term))
            if term is None and not isinstance(market.rules.get(school), WrittenOut):
                entries += (Contract(name, school, t) for t in (*self._terms[school], *hers))
        if self.omitted:
            known = {school for school, _ in listed}
            entries += (Contract(name, c) for c in market.schools if c not in known)
        if self.unaccepted:
            for school, terms in self._terms.items():
                entries += (Contract(name, school, t) for t in (None, *terms, *hers))
        return list(dict.fromkeys(self._on_her_seats(student, entries) if self.typed else entries))

    def _on_her_seats(self, student: TrueList, entries: list[Contract]) -> list[Contract]:
        foreign = foreign_types(self.market, student.name)
        return [
            Contract(x.student, x.school, t)
            for x in entries
            for t in (student.types if x.term is None and student.types else [x.term])
            if t not in foreign
        ]

    @cached_property
    def _by_student(self) -> tuple[Ints, Ints, Ints]:
        """The schools' entries in the order of their students: where each starts, school, term."""
        lists = self.market.school_lists
        order = lists.other.argsort(kind="stable")
        terms = np.zeros(len(order), np.int32) if lists.term is None else lists.term[order]
        counts = np.bincount(lists.other, minlength=len(self.market.students))
        return starts(counts), lists.owner[order], terms

    def _listing(self, s: int) -> list[tuple[Hashable, Hashable]]:
        """Return the (school, term) of each entry that the schools have for a student."""
        market = self.market
        start, schools, terms = self._by_student
        hers = slice(start[s], start[s + 1])
        written = zip(schools[hers].tolist(), terms[hers].tolist(), strict=True)
        numbers = chain(written, ((c, 0) for c in market.by_master_list))
        return [(market.schools[c], market.terms[t]) for c, t in numbers]

    @cached_property
    def _terms(self) -> dict[Hashable, list[Hashable]]:
        """By school: the terms that the market names, and those that a rule given for it does."""
        terms = {}
        for school in self.market.schools:
            rule = self.choice.get(school) if isinstance(self.choice, Mapping) else self.choice
            named = [x.term for x in rule.contracts] if isinstance(rule, WrittenOut) else []
            terms[school] = [
                t for t in dict.fromkeys([*self.market.terms, *named]) if t is not None
            ]
        return terms

    @cached_property
    def _has_terms(self) -> bool:
        return any(self._terms.values())

    @cached_property
    def _leaves_out_schools(self) -> bool:
        """Whether some school does not list some student, and so is not among her entries."""
        market = self.market
        n, lists = len(market.students), market.school_lists
        pairs = len(lists.other)
        if lists.term is not None:
            pairs = len(np.unique(lists.owner * np.int64(n) + lists.other))
        some_omit = pairs < n * (len(market.schools) - len(market.by_master_list))
        return some_omit and not (self.omitted or self.unaccepted)

    def __str__(self) -> str:
        if self.typed and self.market.types:
            terms = ", each for a type of seat that she has"
        elif self.own_types and self.market.types:
            terms = ", with her types among the terms"
        elif self._has_terms:
            terms = ""
        elif self._leaves_out_schools:
            return "the schools that she lists or that would accept her"
        else:
            return "the schools"
        if self.unaccepted:
            return f"the schools, on any term or none{terms}"
        omitted = " or whose school does not list her" if self.omitted else ""
        return f"the contracts that she lists or that a school would accept{omitted}{terms}"

    @property
    def left_out(self) -> list[str]:
        aside = ["listing a school that does not list her"] if self._leaves_out_schools else []
        if self._has_terms and not self.unaccepted:
            aside.append("other entries, such as a term on which the school would not accept her")
        if self.market.types and not (self.own_types or self.typed):
            aside.append("naming a type of hers as a term, unless a list does")
        if self._has_terms:
            aside.append("terms that the market does not name")
        return aside


class Lists:
    """The lists that one student can make of some entries."""

    def __init__(self, student: TrueList, entries: Sequence[Contract], complete: bool) -> None:
        self.student = student
        self.entries = entries
        # Where lists must be complete, a list names each school, on any of its terms.
        self._required = len({x.school for x in entries}) if complete else 0
        self._lengths = range(self._required, len(entries) + 1)

    def count(self, ties: bool) -> int:
        """Return the number of lists, or a little more where they must be complete."""
        k = len(self.entries)
        if k > 20:
            return COUNTLESS
        return sum(perm(k, n) * 2 ** (n - 1 if ties and n else 0) for n in self._lengths)

    def _is_whole(self, row: Sequence[Contract | list[Contract]]) -> bool:
        return not self._required or len({x.school for x in entries_in(row)}) == self._required

    def every(self, ties: bool) -> Iterator[StudentList]:
        """Yield every strict list and then, if `ties`, every other."""
        yield from self._strict()
        if ties:
            yield from filter(has_tie, chain.from_iterable(map(_in_tiers, self._strict())))

    def _strict(self) -> Iterator[tuple[Contract, ...]]:
        rows = chain.from_iterable(permutations(self.entries, k) for k in self._lengths)
        return filter(self._is_whole, rows)

    def random(self, random: Random, tie: bool) -> StudentList:
        """Shuffle the entries or promote one, and perhaps cut the list short or tie a part."""
        row = list(self.entries)
        if random.random() < 0.5:
            random.shuffle(row)
        elif row:
            row.insert(0, row.pop(random.randrange(min(len(row), len(self.student.truth) + 1))))
        if random.random() < 0.5 and self._is_whole(cut := row[: random.choice(self._lengths)]):
            row = cut
        if tie and len(row) > 1:
            first = random.choice([0, random.randrange(len(row) - 1)])
            end = random.randint(first + 2, len(row))
            return (*row[:first], row[first:end], *row[end:])
        return tuple(row)


def has_tie(row: StudentList) -> bool:
    return any(isinstance(entry, list) for entry in row)


def entries_in(row: Sequence[Contract | list[Contract]]) -> set[Contract]:
    return {x for entry in row for x in (entry if isinstance(entry, list) else [entry])}


def _in_tiers(row: tuple[Contract, ...]) -> Iterator[StudentList]:
    """Yield every way to tie neighbours. Their order stays, as ties may be broken as written."""
    if not row:
        yield ()
    for size in range(1, len(row) + 1):
        top = row[0] if size == 1 else list(row[:size])
        yield from ((top, *rest) for rest in _in_tiers(row[size:]))
