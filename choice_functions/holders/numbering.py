"""Contracts as the numbers 0, 1, ..., and priorities as arrays over those numbers.

This is how a rule reaches its compiled holder. A market's own priorities are already arrays,
so a rule that is built on them costs nothing to translate.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import define, evolve, field

from choice_functions.contract import Contract
from choice_functions.holders.arrays import UNACCEPTABLE, Ground, Ints, clipped, starts, view
from choice_functions.holders.names import (
    are_named,
    by_group,
    codes_of,
    contracts_of,
    hash_rows,
    place_contracts,
    places_of_students,
)
from choice_functions.priority import Priorities, Priority
from choice_functions.support.arguments import numbered

NOBODY = Priority(())
LARGEST_RANK = 2**30  # so that a holder can put some contracts behind all the others
MANY_OFFERS = 64  # from which on arrays sort them faster than a dict does
LARGEST_QUOTA = 1_000_000  # or the number of contracts; lowering in turn takes a step for each seat


@define(eq=False, slots=False)
class Numbering:
    """The contracts that some rules may be offered, in groups: one for each rule.

    The groups are at first the schools. `part` and `pooled` make other groups.
    """

    students: tuple[Hashable, ...]
    schools: tuple[Hashable, ...]
    terms: tuple[Hashable, ...]
    # By contract.
    student: Ints
    school: Ints
    term: Ints | None  # None if no contract has one
    rank: Ints  # the order in which each school lists its contracts
    group: Ints
    # By group.
    demand: Ints  # how many contracts it has
    owners: Sequence[int | None]  # its school, or None if it spans them all
    # Where `rank` is a place in a written list of students: (start by school, students).
    written: tuple[Ints, Ints] | None = None
    singly: bool = True  # whether a rule never chooses among two contracts of one student
    # For a part or a pool: the numbering that it was made from, and a part's numbers there.
    source: "Numbering | None" = None
    numbers: Ints | None = None
    # By school: its contracts in the order of `rank`, if a market has handed out such a tuple.
    ranked: dict[int | None, tuple[Contract, ...]] = field(factory=dict)

    @classmethod
    def of(cls, contracts: Iterable[Contract]) -> "Numbering":
        """Number any contracts, which may be offered in any way."""
        given = list(dict.fromkeys(contracts))
        students = numbered(dict.fromkeys(x.student for x in given))
        schools = numbered(dict.fromkeys(x.school for x in given))
        terms = numbered(dict.fromkeys([None, *(x.term for x in given)]))
        school = np.array([schools[x.school] for x in given], np.int32)
        return cls(
            tuple(students),
            tuple(schools),
            tuple(terms),
            student=np.array([students[x.student] for x in given], np.int32),
            school=school,
            term=np.array([terms[x.term] for x in given], np.int32) if len(terms) > 1 else None,
            rank=np.arange(len(given), dtype=np.int32),
            group=school,
            demand=np.bincount(school, minlength=len(schools)),
            owners=range(len(schools)),
            singly=False,
        )

    def __len__(self) -> int:
        return len(self.school)

    def __getstate__(self) -> dict[str, object]:
        """Leave out the hashes of names, which differ from one process to another."""
        return {k: v for k, v in vars(self).items() if k not in ("_hashed", "_student_codes")}

    def named(self, numbers: Ints | Sequence[int]) -> list[Contract]:
        """Return the contracts with these numbers."""
        at = np.asarray(numbers, np.intp)
        columns = self.student.take(at).data, self.school.take(at).data, self._terms_of(at).data
        return contracts_of(*columns, self.students, self.schools, self.terms)

    @property
    def whole(self) -> "Numbering":
        return self if self.source is None else self.source

    def part(self, schools: Sequence[int]) -> "Numbering":
        """Return the contracts of these schools, in ascending order, as a numbering of its own."""
        group = np.full(len(self.schools), -1, np.int32)
        group[list(schools)] = np.arange(len(schools))
        if 8 * len(schools) < len(self.schools):
            numbers = np.sort(np.concatenate([self.members(c) for c in schools]))
        else:
            numbers = np.flatnonzero((group >= 0).take(self.school))
        school = self.school.take(numbers)
        return evolve(
            self,
            student=self.student.take(numbers),
            school=school,
            term=None if self.term is None else self.term.take(numbers),
            rank=self.rank.take(numbers),
            group=group.take(school),
            demand=self.demand.take(schools),
            owners=schools,
            source=self,
            numbers=numbers,
        )

    def pooled(self) -> "Numbering":
        """Return these contracts as one group, for a rule that does not tell schools apart."""
        group, demand = np.zeros(len(self), np.int32), np.array([len(self)])
        owner = self.owners[0] if len(self.owners) == 1 else None
        return evolve(self, group=group, demand=demand, owners=[owner], source=self.whole)

    @cached_property
    def _by_group(self) -> tuple[Ints, list[int]]:
        start = starts(self.demand)
        return by_group(view(self.group), start.data), start.tolist()

    def members(self, group: int) -> Ints:
        """Return the numbers of a group's contracts, ascending."""
        order, start = self._by_group
        return order[start[group] : start[group + 1]]

    @cached_property
    def repeats(self) -> bool:
        """Whether two contracts of one student can be on offer to one group's rule at once."""
        if self.singly or self._one_contract_each:
            return False
        return len(np.unique(self.group * np.int64(len(self.students)) + self.student)) < len(self)

    def by_term(self, values: Sequence[int]) -> Ints:
        """Return each contract's value, given a value for each term."""
        if self.term is None:
            return np.full(len(self), values[0], np.int32)
        return np.array(values, np.int32).take(self.term)

    def seats(self, limits: Sequence[int | None]) -> Ints:
        """Return limits as an array, in which the number of contracts stands for any more."""
        return clipped(limits, len(self))

    def quotas(self, limits: Sequence[int | None]) -> Ints:
        """Return limits that a mechanism may lower, and whose spare seats so count.

        No limit is the number of contracts in the whole market.
        """
        contracts = len(self.whole)
        given = [contracts if limit is None else limit for limit in limits]
        return clipped(given, max(contracts, LARGEST_QUOTA))

    def ground(self, priorities: Sequence[Priority]) -> Ground:
        """Rank each group's contracts by its priority."""
        known = [self._known(c, p) for c, p in zip(self.owners, priorities, strict=True)]
        if known and known[0] is not None and all(ranks is known[0] for ranks in known):
            return Ground(self.group, self._here(known[0]), self.demand)
        rank = np.empty(len(self), np.int32)
        for group, (priority, ranks) in enumerate(zip(priorities, known, strict=True)):
            xs = self.members(group)
            if ranks is None:
                rank[xs] = self._ranked(group, priority)
            else:
                rank[xs] = ranks.take(xs if self.numbers is None else self.numbers.take(xs))
        return Ground(self.group, rank, self.demand)

    def ranks_across(self, order: Priority) -> Ints:
        """Rank all the contracts by one order, whatever their schools."""
        return self.pooled().ground([order]).rank

    def places(self, group: int, priority: Priority, ground: Ground) -> Ints:
        """Return where a priority lists each of the group's `members`, or `UNACCEPTABLE`.

        `ground` has the ranks that this priority gave them, which are often the same thing.
        """
        xs = self.members(group)
        if self._lists_by_rank(self.owners[group], priority):
            return ground.rank.take(xs).argsort(kind="stable").argsort()
        if self._one_contract_each and not isinstance(priority, ArrayPriority):
            return ground.rank.take(xs)
        return self._looked_up(group, priority)

    def _lists_by_rank(self, school: int | None, priority: Priority) -> bool:
        """Tell whether a priority is known to be a school's contracts in the order of an array."""
        if isinstance(priority, ArrayPriority):
            return priority.school is not None and self._known(school, priority) is not None
        return priority.entries is self.ranked.get(school)

    @property
    def _one_contract_each(self) -> bool:
        """Whether a student surely has at most one contract in each group."""
        return self.term is None and None not in self.owners[:1]

    @property
    def group_names(self) -> Sequence[Hashable]:
        """The schools that the groups are, in a numbering that is not pooled."""
        return self.schools if self.numbers is None else [self.schools[c or 0] for c in self.owners]

    def ground_under(self, priorities: Priorities) -> Ground:
        """Rank each school's contracts by its priority, or as unacceptable if it has none."""
        if isinstance(priorities, ArrayPriorities) and priorities.numbering.student is self.student:
            return Ground(self.group, priorities.rank, self.demand)
        return self.ground([priorities.get(school, NOBODY) for school in self.group_names])

    def joint_ground(self, priorities: Priorities) -> Ground:
        """The same, with the schools numbered in the order of `priorities`."""
        return self.regrouped(self.ground_under(priorities).rank, tuple(priorities))

    def regrouped(self, rank: Ints, schools: Sequence[Hashable]) -> Ground:
        """Number the schools as a rule does. Contracts with any other are unacceptable."""
        if self.numbers is None and tuple(schools) == self.schools:
            return Ground(self.school, rank, self.whole.demand)
        number = numbered(schools)
        school = np.array([number.get(c, -1) for c in self.schools], np.int32).take(self.school)
        rank = np.where(school < 0, UNACCEPTABLE, rank)
        school = np.maximum(school, 0)
        return Ground(school, rank, np.bincount(school, minlength=len(schools))[: len(schools)])

    def _here(self, ranks: Ints) -> Ints:
        if ranks is self.whole.rank:
            return self.rank
        return ranks if self.numbers is None else ranks.take(self.numbers)

    def _known(self, school: int | None, priority: Priority) -> Ints | None:
        """Return ranks of the whole numbering that stand for this priority, if there are some."""
        whole = self.whole
        if isinstance(priority, ArrayPriority):
            ours = priority.numbering.student is whole.student
            return priority.rank if ours and priority.school in (None, school) else None
        if self._lists_by_rank(school, priority):
            return whole.rank
        if whole.written is None or school is None:
            return None
        start, students = whole.written
        listed = students[start[school] : start[school + 1]]
        same = len(listed) and are_named(priority.entries, listed.data, whole.students)
        return whole.rank if same else None

    @cached_property
    def _student_codes(self) -> memoryview:
        return codes_of(self.students).data

    @cached_property
    def _hashed(self) -> Ints:
        """The contracts' `hash_rows`, with those of each group together."""
        order, rows = self._by_group[0], np.empty((len(self), 4), np.int32)
        rows[:, 0], rows[:, 1] = self.student.take(order), self.school.take(order)
        rows[:, 2] = self._terms_of(order)
        hash_rows(rows.data, self.students, self.schools, self.terms)
        return rows

    def _terms_of(self, xs: Ints) -> Ints:
        return np.zeros(len(xs), np.int32) if self.term is None else self.term.take(xs)

    def _looked_up(self, group: int, priority: Priority) -> Ints:
        """Return each member's place in a priority: its own entry's, or else its student's."""
        entries, xs = priority.entries, self.members(group)
        if priority.contracts_listed < len(entries):
            student = self.student.take(xs).data
            places = places_of_students(entries, student, self.students, self.whole._student_codes)
        else:
            places = np.full(len(xs), UNACCEPTABLE, np.int32)
        if priority.contracts_listed:
            self.find(entries, group, places)
        return places

    def find(self, entries: tuple[Hashable, ...], group: int, places: Ints) -> None:
        """For each of a group's `members` that is among the entries, write where into `places`."""
        first = self._by_group[1][group]
        rows = self._hashed[first : first + len(places)].data
        place_contracts(entries, rows, places.data, self.students, self.schools, self.terms)

    def _ranked(self, group: int, priority: Priority) -> Ints:
        """Rank members by their places. Those that share one go as `Priority.sort` has them."""
        places, xs = self._looked_up(group, priority), self.members(group)
        if self._one_contract_each or priority.contracts_listed == len(priority):
            return places
        term_order, school_order = self.whole._orders_as_text
        within, width = term_order.take(self._terms_of(xs)), len(self.terms)
        if self._terms_break_ties and len(priority) * width < LARGEST_RANK:
            return np.minimum(places * np.int64(width) + within, UNACCEPTABLE)
        ranks = np.lexsort((school_order.take(self.school.take(xs)), within, places)).argsort()
        return np.where(places == UNACCEPTABLE, places, ranks)

    @cached_property
    def _terms_break_ties(self) -> bool:
        """Whether the texts of their terms tell apart a student's contracts in each group."""
        return None not in self.owners[:1] and len(set(map(str, self.terms))) == len(self.terms)

    @cached_property
    def _orders_as_text(self) -> list[Ints]:
        texts = (np.array(list(map(str, names)), object) for names in (self.terms, self.schools))
        return [np.unique(names, return_inverse=True)[1] for names in texts]


class ArrayPriority(Priority):
    """One school's contracts, or all, in the order of an array. They are made only if asked for."""

    is_written_out = False

    def __init__(self, numbering: Numbering, rank: Ints, school: int | None = None) -> None:
        self.numbering = numbering
        self.rank = rank
        self.school = school

    @cached_property
    def entries(self) -> tuple[Hashable, ...]:  # type: ignore[override]
        return tuple(self.numbering.named(self._in_order()))

    def sort(self, offers: Iterable[Contract]) -> list[Contract]:
        """Many offers are found in the arrays, which costs less than making every entry."""
        given = tuple(offers)
        if self.school is None or len(given) < MANY_OFFERS:
            return super().sort(given)
        xs = self.numbering.members(self.school)
        if len(xs) > 16 * len(given):
            return super().sort(given)
        places, rank = np.full(len(xs), -1, np.int32), self.rank.take(xs)
        self.numbering.find(given, self.school, places)
        kept = (places >= 0) & (rank != UNACCEPTABLE)
        return [given[i] for i in places[kept][rank[kept].argsort(kind="stable")].tolist()]

    def students_listed(self) -> tuple[Hashable, ...]:
        """Return the student of each entry, without making the entries."""
        numbers = self.numbering.student.take(self._in_order()).tolist()
        return tuple(map(self.numbering.students.__getitem__, numbers))

    def _in_order(self) -> Ints:
        numbering = self.numbering
        xs = np.arange(len(numbering)) if self.school is None else numbering.members(self.school)
        xs = xs[self.rank.take(xs) != UNACCEPTABLE]
        order: Ints = xs.take(self.rank.take(xs).argsort(kind="stable"))
        return order


class ArrayPriorities(Priorities):
    """Every school's contracts, in the order of one array."""

    def __init__(self, numbering: Numbering, rank: Ints) -> None:
        self.numbering = numbering
        self.rank = rank

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.numbering.schools)

    def __len__(self) -> int:
        return len(self.numbering.schools)

    @cached_property
    def _by_school(self) -> Mapping[Hashable, Priority]:  # type: ignore[override]
        return {name: ArrayPriority(self.numbering, self.rank, c) for c, name in enumerate(self)}
