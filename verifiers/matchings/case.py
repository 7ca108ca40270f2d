"""A case: one matching, with all that it is judged by. Every verifier of matchings reads one."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from attrs import define, evolve, field

from choice_functions import Contract
from choice_functions.holders.arrays import Flags, Ints, view
from contracts_engine import Market, Outcome
from contracts_engine.core.settings import PLAIN as PLAIN
from contracts_engine.core.settings import Settings
from contracts_engine.formats.results import Result
from contracts_engine.market.choices import Choice, is_factory, made_for
from contracts_engine.market.completion import with_listed
from contracts_engine.market.constraints import ByType, Constraints
from contracts_engine.market.constraints.classes import Constraint
from contracts_engine.market.fixed_seats import seat_fixed
from contracts_engine.market.matching import locate, locate_held
from contracts_engine.market.model import check_market
from contracts_engine.market.table import ContractTable
from contracts_engine.market.typed_seats import typed_seats
from contracts_engine.support.cached import Caching, cached_property
from contracts_engine.support.display import place
from verifiers.matchings.placing import (
    as_drawn,
    checked_allocation,
    checked_sample,
    filled_seats,
    misplaced,
    must_place_everyone,
    solved_under,
)
from verifiers.matchings.scans import seat_groups, survey
from verifiers.matchings.seating import on_seats
from verifiers.matchings.standing import marginal, may_add, priority_ranks, tie, turns_in_a_tie

UNLIMITED = 2**62
NO_KINDS: frozenset[str] = frozenset()
Assignment: TypeAlias = Mapping[Hashable, Contract]


class SeatTypes(NamedTuple):
    """Contracts grouped by (school, term), and each group's count and soft bounds."""

    held: Ints
    desired: Ints
    seated: Ints
    floor: Ints
    ceiling: Ints


@define(eq=False, repr=False)  # it never changes, but a frozen one is slow to make
class Case(Caching):
    """A matching in the user's market. School number m stands for being unmatched.

    The market keeps its ties, and a tie is indifference: it gives no ground to complain.
    Where students may have several seats, `holdings` has the matching, and `match` has what
    each would give up for a better contract: her worst, or -1 if she has a free seat or a rule.
    """

    market: Market  # with the constraints that count, on typed seats if the matching is
    match: Ints  # by student: her contract's number, or -1
    strangers: Sequence[Contract] = ()  # contracts of the matching that the market lacks
    everyone: bool = False  # whether feasibility means placing every student
    choice: Choice | None = None  # rules that take the place of the schools' own
    predicate: Constraint | None = None  # the run's `feasible=`
    allocation: Mapping[Hashable, Hashable] | None = None
    sample: Sequence[Hashable] | None = None
    given: Market | None = None  # the market before it lost constraints or gained seats
    completed: bool = False  # whether its lists were completed, as the run was asked to
    result: Any = None  # the outcome or matching, as it was handed over
    seed: int | None = None  # of the lottery that drew its priorities
    holdings: Ints | None = None  # all the matching's contracts, ascending
    mechanism: Callable[[Market], Outcome] | None = None  # that gave it, if it can be run again

    # Read off the above.
    table: ContractTable = field(init=False)
    bounds: Constraints = field(init=False)
    m: int = field(init=False)
    counts: Ints = field(init=False)  # by school
    head_counts: dict[Hashable, int] = field(init=False)  # by name, strangers included
    has_room: Flags = field(init=False)  # by school
    school_of: Ints = field(init=False)  # by student
    rank: Ints = field(init=False)  # by contract: its priority, equal where entries tie
    held: Ints = field(init=False)  # the matching's contracts
    held_at: Ints = field(init=False)  # their schools
    desired: Ints = field(init=False)  # the contracts that students strictly prefer to theirs
    wanted: Ints = field(init=False)  # their schools
    who: Ints = field(init=False)  # their students
    present: Ints = field(init=False)  # those students' own contracts
    leaving: Ints = field(init=False)  # and their own schools
    memo: dict[object, Any] = field(init=False, factory=dict)

    def __attrs_post_init__(self) -> None:
        market = self.market
        table = market.table
        m = len(market.schools)
        counts, school_of, held, wishes = survey(
            table.start.data, table.school.data, self.match.data, m
        )
        if self.holdings is not None:
            held = np.stack([self.holdings, table.school[self.holdings]]).astype(np.int32)
            counts = np.bincount(held[1], minlength=m).astype(np.int32)
            wishes = wishes.compress(may_add(market, self.holdings)[wishes[0]], axis=1)
        if market.has_ties:
            wishes = wishes.compress(~tie(market, wishes[0], wishes[3]), axis=1)
        capacities = market.constraints.capacities
        head_counts, room = {}, []
        for c, count in enumerate(counts.tolist()):
            head_counts[school := market.schools[c]] = count
            room.append(count < capacities.get(school, UNLIMITED))
        for x in self.strangers:
            head_counts[x.school] += 1
        self.table, self.bounds, self.m = table, market.constraints, m
        self.counts, self.head_counts, self.has_room = counts, head_counts, np.array(room, bool)
        self.school_of, self.rank = school_of, priority_ranks(market)
        self.held, self.held_at = held[0], held[1]
        self.desired, self.wanted, self.who = wishes[0], wishes[1], wishes[2]
        self.present, self.leaving = wishes[3], wishes[4]

    @classmethod
    def of(
        cls,
        market: Market,
        result: Any,
        settings: Settings = PLAIN,
        *,
        filled: Sequence[Any] = (),
        mechanism: Callable[[Market], Outcome] | None = None,
        honoured: frozenset[str] | None = None,
        typed: bool | None = None,
        everyone: bool | None = None,
        allocation: Mapping[Any, Any] | None = None,
        sample: Sequence[Any] | None = None,
    ) -> Self:
        """Place an outcome or a matching in the market, as a run with these settings is judged.

        The seats of the students who were `filled` go at the end of their lists. All of the
        market's constraints count, unless `honoured` names some kinds. What `typed` and
        `everyone` leave open is read from the result and the market.
        """
        check_market(market)
        # The market that a user's property is handed has the predicate of its run.
        predicate = settings.predicate or market.predicate
        if recorded := isinstance(result, (Outcome, Result)):
            settings = as_drawn(settings, result)
        if settings is not PLAIN:
            market = settings.prepare(market).drawn
        if filled := (recorded and result.filled) or filled:
            market = with_listed(market, filled_seats(market, result, filled))
        given = market
        if honoured is not None and not market.constraints.kinds <= honoured:
            market = evolve(market, constraints=market.constraints.only(honoured))
        if recorded:
            allocation = result.allocation if allocation is None else allocation
            sample = result.sample if sample is None else sample
        if isinstance(result, Outcome):
            typed = True if typed is None and result.market.typed else typed
        if everyone is None:
            everyone = must_place_everyone(market, result)
        choice = settings.choice
        if is_factory(choice) and solved_under(given, result):
            choice = made_for(result.market, choice)  # the rules that the run had
        if market.constraints.fixed:
            market = seat_fixed(market, but=misplaced(market, result))
        if typed is None:
            market = on_seats(market, choice, result)
        elif typed:
            market = typed_seats(market)
        holdings = None
        if market.one_seat_each:
            match, strangers = locate(market, result)
        else:
            holdings, strangers = locate_held(market, result)
            match = marginal(market, holdings)
        return cls(
            market,
            match,
            strangers,
            everyone,
            choice,
            predicate,
            None if allocation is None else checked_allocation(market, allocation),
            None if sample is None else checked_sample(market, sample),
            given,
            settings.complete_lists,
            result,
            settings.seed if settings.lottery else None,
            holdings,
            mechanism,
        )

    def with_match(self, match: Ints) -> Self:
        """Return the case of another matching, for which resources may be allocated anew."""
        return evolve(self, match=match, strangers=(), allocation=None, result=None)

    def with_held(self, held: Ints, allocation: Mapping[Any, Any] | None = None) -> Self:
        """Return the case of the matching that has these contracts, in ascending order."""
        return evolve(
            self,
            match=marginal(self.market, held),
            holdings=None if self.holdings is None else held,
            strangers=(),
            allocation=allocation,
            result=None,
        )

    @cached_property
    def loads(self) -> Ints:
        """By student: how many contracts she holds."""
        return np.bincount(self.table.student[self.held], minlength=len(self.match))

    @property
    def predicates(self) -> list[Constraint]:
        """The constraints that can only be asked: the market's, and the one that the run had."""
        return self.bounds.predicates + ([] if self.predicate is None else [self.predicate])

    @property
    def ignored(self) -> frozenset[str]:
        """The kinds of constraint that the user's market has, and that do not count."""
        given = self.given or self.market
        return NO_KINDS if given is self.market else given.constraints.kinds - self.bounds.kinds

    @cached_property
    def favoured(self) -> Market:
        """The market with each school's ties broken in favour of those it holds.

        A contract blocks there only if it blocks however the ties are broken.
        """
        market = self.market
        table = self.table
        if not market.has_ties:
            return market
        if market.school_lists.tied is not None:
            turns = turns_in_a_tie(market, self.held, self.desired)
            order = np.lexsort((table.rank, turns, self.rank, table.school))
            first = table.demand.cumsum() - table.demand
            rank = np.empty(len(table), np.int32)
            rank[order] = np.arange(len(table)) - first[table.school[order]]
            table = evolve(table, rank=rank, stride=1)
        return evolve(market, table=table, ties_broken=True)

    @cached_property
    def _strangers_at(self) -> dict[Hashable, Hashable]:
        return {x.student: x.school for x in self.strangers}

    def school_named(self, student: Hashable) -> Hashable:
        """Return a student's school or `None`, even if the market lacks her contract."""
        c = self.school_of[self.market.student_number[student]]
        return self.market.schools[c] if c < self.m else self._strangers_at.get(student)

    def students_at(self, schools: Sequence[Hashable]) -> tuple[Hashable, ...]:
        inside = np.isin(self.held_at, [self.market.school_number[c] for c in schools])
        there = np.unique(self.table.student[self.held[inside]])
        return tuple(self.market.students[s] for s in there.tolist())

    def by_school(self, values: Mapping[Hashable, int], default: int) -> Ints:
        """Return a bound for each school, and `default` for being unmatched."""
        return np.array([*(values.get(c, default) for c in self.market.schools), default], np.int64)

    def of_type(self, name: Hashable) -> Flags:
        types = self.market.types
        if (key := ("type", name)) not in self.memo:
            self.memo[key] = np.array(
                [name in types.get(s, ()) for s in self.market.students], bool
            )
        return np.asarray(self.memo[key])

    def type_counts(self, name: Hashable) -> Ints:
        """Count the students of a type at each school, and then those who are unmatched."""
        typed = self.of_type(name)
        counts = np.bincount(
            self.held_at[typed[self.table.student[self.held]]], minlength=self.m + 1
        )
        counts[self.m] = np.count_nonzero(typed & (self.loads == 0))
        return counts

    def type_bound(self, bounds: ByType, name: Hashable, default: int) -> Ints:
        return self.by_school({c: row[name] for c, row in bounds.items() if name in row}, default)

    @cached_property
    def seat_types(self) -> SeatTypes:
        terms = self.market.terms
        floor = self.bounds.grid("soft_floors", self.market.schools, terms, 0).ravel()
        ceiling = self.bounds.grid("soft_ceilings", self.market.schools, terms, UNLIMITED).ravel()
        school, term = view(self.table.school), view(self.table.terms)
        groups = seat_groups(view(self.held), view(self.desired), school, term, self.m, len(terms))
        return SeatTypes(*groups, floor, ceiling)

    def contract(self, x: int) -> Contract:
        return self.market.named([x])[0]

    def wish(self, x: int) -> str:
        """Say that the student of this contract prefers it to what she has."""
        contract = self.contract(x)
        own = int(self.match[self.table.student[x]])
        nothing = "being unmatched" if self.holdings is None else "leaving a seat of hers empty"
        now = nothing if own < 0 else place(self.contract(own))
        return f"{contract.student} prefers {place(contract)} to {now}"
