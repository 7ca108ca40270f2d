"""What a market holds, and what is read off it."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain, groupby, pairwise
from typing import Any

import numpy as np
from attrs import Factory, field, frozen

from choice_functions import ChoiceFunction, Contract, SetRanking
from choice_functions.holders.arrays import Flags, Ints, clipped
from choice_functions.holders.numbering import ArrayPriorities, Numbering
from choice_functions.support.arguments import numbered
from choice_functions.support.wording import listing, plural
from choice_functions.written_out import WrittenOut
from contracts_engine.market.constraints import NOTHING, Constraints
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.market.constraints.limit import Limit, slips_in
from contracts_engine.market.limit_table import LimitTable, tabulate
from contracts_engine.market.notices import Notice, Topic
from contracts_engine.market.rankings import Rankings
from contracts_engine.market.table import ContractTable, pair, unused_entries
from contracts_engine.support.cached import cached_property
from contracts_engine.support.readonly import ReadOnly


@frozen(eq=False, repr=False, slots=False)
class MarketData:
    """A market's fields and their views. `Market` adds the ways to build, change and save one."""

    students: tuple[Hashable, ...]
    schools: tuple[Hashable, ...]
    student_lists: Rankings
    school_lists: Rankings
    constraints: Constraints = field(factory=Constraints)
    terms: tuple[Hashable, ...] = (None,)
    types: Mapping[Hashable, tuple[Hashable, ...]] = NOTHING
    master_order: Ints | None = None  # None if the master list is the order of `students`
    # Whether each in `master_order` ties with the one before. Only a lottery reads these ties.
    master_tied: Flags | None = field(default=None, kw_only=True)
    by_master_list: tuple[int, ...] = ()  # the schools whose priority is the master list
    rules: Mapping[Hashable, ChoiceFunction] = NOTHING  # in place of priority and capacity
    joint_rule: ChoiceFunction | None = None  # if it is set, `rules` gives it for every school
    student_rules: Mapping[Hashable, ChoiceFunction] = field(default=NOTHING, kw_only=True)
    ties_broken: bool = False  # ties are then kept only to report ranks
    typed: bool = False  # each contract is known to be for a type of seat that its student has
    remarks: tuple[str, ...] = ()  # what the reader noticed
    # The schools whose lists are the master list written out by a reader, not by the user.
    copied_master: tuple[int, ...] = field(default=(), kw_only=True)
    # In the market that a user's property is handed: the run's `feasible=`, which `allows` asks.
    predicate: Constraint | None = field(default=None, kw_only=True)
    table: ContractTable = field(default=Factory(pair, takes_self=True))

    @cached_property
    def capacities(self) -> Mapping[Hashable, int | None]:
        """Each school's capacity, or `None` where it has no limit."""
        return ReadOnly({c: self.constraints.capacities.get(c) for c in self.schools})

    @property
    def master_list(self) -> tuple[Hashable, ...]:
        return tuple(map(self.students.__getitem__, self.master.tolist()))

    @property
    def master_tier(self) -> Ints | None:
        """Each student's tier on the master list, if it has ties that are not yet broken."""
        if self.master_tied is None or self.ties_broken:
            return None
        return (~self.master_tied).cumsum()[self.master_rank]

    def written_master_list(self) -> list[Any] | None:
        """Return the master list with a list for each tie, or `None` if it was not given."""
        if (tier := self.master_tier) is None:
            return None if self.master_order is None else list(self.master_list)
        tiers = groupby(self.master_list, key=lambda s: tier[self.student_number[s]])
        rows = (list(tied) for _, tied in tiers)
        return [row if len(row) > 1 else row[0] for row in rows]

    @cached_property
    def contracts(self) -> tuple[Contract, ...]:
        """Every contract that both sides list, by student and then by her preference."""
        return tuple(self.named(np.arange(len(self.table))))

    @cached_property
    def preferences(self) -> Mapping[Hashable, tuple[Contract, ...]]:
        """Each student's contracts, best first."""
        spans = zip(self.students, pairwise(self.table.start.tolist()), strict=True)
        return ReadOnly({s: self.contracts[first:end] for s, (first, end) in spans})

    @cached_property
    def priorities(self) -> Mapping[Hashable, tuple[Contract, ...]]:
        """Each school's contracts, best first."""
        order = self.table.by_priority.tolist()
        ranked = tuple(map(self.contracts.__getitem__, order))
        spans = zip(self.schools, pairwise([0, *self.table.demand.cumsum().tolist()]), strict=True)
        rows = {c: ranked[first:end] for c, (first, end) in spans}
        self.numbering.ranked.update(enumerate(rows.values()))  # so rules on them need no look-up
        return ReadOnly(rows)

    @property
    def notices(self) -> tuple[str, ...]:
        """What a user should know about how the input was read."""
        notices = list(self.remarks)
        hers, theirs = self.table.dropped
        theirs = theirs and theirs - unused_entries(self, self.copied_master)
        if hers or theirs:
            dropped = (
                f"Dropped {plural(hers + theirs, 'one-sided entry', 'one-sided entries')}: "
                f"{hers:,} in students' lists, {theirs:,} in schools' lists."
            )
            notices.append(Notice.on(Topic.ONE_SIDED_ENTRIES, dropped))
        bounded = self.constraints.bounded_types
        if unheld := [t for t in bounded if t not in self.terms and t not in self.all_types]:
            notices.append(f"No student has these types, which have quotas: {listing(unheld)}.")
        for kind, value in self.constraints.present:
            notices += kind.notices(value, vars(self.constraints))
        return (*notices, *self.idle_limits)

    @cached_property
    def idle_limits(self) -> tuple[str, ...]:
        """Notices of what looks like a slip in the user's own limits."""
        if not any(constraint.on == "limits" for constraint in self.constraints.own):
            return ()
        own = [limit for limit in self.stated_limits if limit.subject.owner == "constraint"]
        return tuple(slips_in(own, {*self.terms, *self.all_types}))

    @cached_property
    def student_number(self) -> dict[Hashable, int]:
        return numbered(self.students)

    @cached_property
    def school_number(self) -> dict[Hashable, int]:
        return numbered(self.schools)

    @cached_property
    def all_types(self) -> dict[Hashable, int]:
        """The types that students have, numbered."""
        return numbered(dict.fromkeys(t for row in dict.fromkeys(self.types.values()) for t in row))

    @property
    def master(self) -> Ints:
        order = self.master_order
        return np.arange(len(self.students), dtype=np.int32) if order is None else order

    @cached_property
    def master_rank(self) -> Ints:
        return self.master if self.master_order is None else self.master.argsort().astype(np.int32)

    @cached_property
    def seats(self) -> Ints:
        """Capacities by school number, none above the number of students."""
        capacities = self.constraints.capacities
        return clipped([capacities.get(c) for c in self.schools], len(self.students))

    @property
    def has_ties(self) -> bool:
        tied = self.student_lists.tied is not None or self.school_lists.tied is not None
        return tied and not self.ties_broken

    @cached_property
    def kinds(self) -> frozenset[str]:
        kinds = self.constraints.kinds
        if self.rules:
            kinds |= {"choice rules"}
        return kinds | {"student rules"} if self.student_rules else kinds

    @cached_property
    def one_seat_each(self) -> bool:
        """Whether every student has a list and exactly one seat."""
        return not self.student_rules and "student capacities" not in self.constraints.kinds

    @property
    def several_seats(self) -> bool:
        return not self.one_seat_each

    @cached_property
    def with_several_seats(self) -> Mapping[Hashable, None]:
        """The students who may hold more than one contract, in the market's order."""
        if self.one_seat_each:
            return NOTHING
        seats = self.constraints.student_capacities

        def several(student: Hashable) -> bool:
            rule = self.student_rules.get(student)
            if isinstance(rule, SetRanking):
                return any(len(chosen) > 1 for chosen in rule.sets)
            return rule is not None or seats.get(student, 1) > 1

        return ReadOnly(dict.fromkeys(filter(several, self.students)))

    @cached_property
    def numbering(self) -> Numbering:
        """The contracts, as rules see them on the way to their compiled forms."""
        table, lists = self.table, self.school_lists
        plain = table.term is None and lists.term is None and table.stride == 1
        return Numbering(
            self.students,
            self.schools,
            self.terms,
            table.student,
            table.school,
            table.term,
            table.rank,
            table.school,
            table.demand,
            range(len(self.schools)),
            (lists.start, lists.other) if plain else None,
            singly=self.one_seat_each,
        )

    @cached_property
    def array_priorities(self) -> ArrayPriorities:
        """The same as `priorities`, without making any contract until one is asked for."""
        return ArrayPriorities(self.numbering, self.table.rank)

    @cached_property
    def stated_limits(self) -> list[Limit]:
        """The limits of every kind of constraint that states any."""
        others = vars(self.constraints)
        stated = (kind.limits(value, others, self) for kind, value in self.constraints.present)
        return list(chain.from_iterable(stated))

    @cached_property
    def limits(self) -> LimitTable:
        return tabulate(self.stated_limits, self)

    def named(self, numbers: Ints | Sequence[int]) -> list[Contract]:
        """Return the contracts with these numbers."""
        return self.numbering.named(numbers)

    @property
    def rules_in_code(self) -> dict[Hashable, ChoiceFunction]:
        """The schools' rules that no file can hold."""
        joint = self.joint_rule is not None
        return {c: r for c, r in self.rules.items() if joint or not isinstance(r, WrittenOut)}

    @property
    def student_rules_in_code(self) -> dict[Hashable, ChoiceFunction]:
        """The students' rules that no file can hold."""
        return {s: r for s, r in self.student_rules.items() if not isinstance(r, SetRanking)}

    @property
    def size(self) -> str:
        counts = len(self.students), len(self.schools), len(self.table)
        return ", ".join(map(plural, counts, ("student", "school", "contract")))
