"""Small changes of a market. Nothing here runs a mechanism or compares outcomes."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain, combinations, groupby, permutations
from math import perm
from random import Random
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from attrs import evolve, frozen

from choice_functions import SetRanking
from choice_functions.holders.arrays import starts
from choice_functions.support.wording import listing, plural
from contracts_engine import Market
from contracts_engine.market.rankings import Rankings
from contracts_engine.support.readonly import ReadOnly
from verifiers.matchings.true_lists import TrueList
from verifiers.mechanisms.reruns import COUNTLESS, Variations, total
from verifiers.mechanisms.runners import Trial
from verifiers.verdicts import Scope, Undecided

Entry: TypeAlias = tuple[int, int]  # a student and a term, by number
Tiers: TypeAlias = list[list[Entry]]  # a list, as `Rankings.rows` gives it
MASTER = -1  # stands for the master list among the numbers of schools
FIXED_RULES = "choice functions that were made beforehand; give choice= a function of the market"


class Change(NamedTuple):
    """Another market, and the students whom the change is about."""

    said: str
    make: Callable[[], Market]
    students: Sequence[int]
    adds_tie: bool = False  # which a mechanism need not be able to read
    may_be_refused: bool = False  # as when a mechanism has no seat for her without her types
    school: int = -1  # the one that makes the change, if any does


@frozen(eq=False, slots=False)
class Changes(Variations[Change]):
    """Changes of one kind. They do not reach the `ruled` schools, whose rules stay as they are."""

    noun = "change"
    varies: ClassVar[str]

    market: Market
    ruled: frozenset[Hashable]

    @classmethod
    def of(cls, trial: Trial) -> Self:
        return cls(trial.market, cls.out_of_reach(trial))

    @classmethod
    def out_of_reach(cls, trial: Trial) -> frozenset[Hashable]:
        """Return the schools whose rule stays the same whatever the market says, unless all do."""
        ruled = frozenset(trial.settings.with_fixed_rules(trial.market))
        if ruled and len(ruled) == len(trial.market.schools):
            raise Undecided(f"{cls.varies} cannot be varied under {FIXED_RULES}")
        return ruled

    @property
    def left_out(self) -> list[str]:
        return []

    @property
    def needs_a_result(self) -> bool:
        """Whether nothing is shown if all are refused. Mostly, a refused lie just gains nothing."""
        return False

    @property
    def bounds(self) -> Scope:
        schools = [c for c in self.market.schools if c in self.ruled]
        rules = [f"the rules of {listing(schools)}, which do not read the market"] * bool(schools)
        return Scope(fixed="all else in this market", aside=[*self.left_out, *rules])

    def sample(self, random: Random) -> Iterator[Change]:
        changes = list(self)
        return iter(random.sample(changes, len(changes)))


class AddedSeats(Changes):
    """One more seat at a school or in a resource."""

    @classmethod
    def of(cls, trial: Trial) -> Self:
        seats = cls(trial.market, frozenset(trial.settings.with_fixed_rules(trial.market)))
        if seats.size:
            return seats
        fixed = f"seats cannot be varied under {FIXED_RULES}"
        raise Undecided(fixed if seats.ruled else "nothing has a capacity")

    @property
    def covers(self) -> str:
        resources = " or a resource" if self.market.constraints.resources else ""
        return f"capacity of a school{resources}, by one seat"

    @cached_property
    def size(self) -> int:
        bounds = self.market.constraints
        return len(bounds.capacities.keys() - self.ruled) + len(bounds.resources)

    def __iter__(self) -> Iterator[Change]:
        bounds, everyone = self.market.constraints, range(len(self.market.students))

        def change(where: str, field: str, key: Hashable, value: Any) -> Change:
            def make() -> Market:
                larger = {**getattr(bounds, field), key: value}
                return self.market.with_constraints(**{field: larger})

            return Change(f"With one more seat {where}", make, everyone)

        for school, seats in bounds.capacities.items():
            if school not in self.ruled:
                yield change(f"at {school}", "capacities", school, seats + 1)
        for name, resource in bounds.resources.items():
            grown = evolve(resource, capacity=resource.capacity + 1)
            yield change(f"in resource {name}", "resources", name, grown)


class HiddenSeats(Changes):
    """One school reports fewer seats. One with no capacity has a seat for every student."""

    varies = "seats"
    covers = "smaller capacity that one school could report"

    @property
    def needs_a_result(self) -> bool:
        """Where no school has a capacity, the mechanism may take none at all."""
        return not self.market.constraints.capacities

    @cached_property
    def _seats(self) -> dict[int, int]:
        market, given = self.market, self.market.constraints.capacities
        schools = (pair for pair in enumerate(market.schools) if pair[1] not in self.ruled)
        return {c: given.get(school, len(market.students)) for c, school in schools}

    @cached_property
    def size(self) -> int:
        return sum(self._seats.values())

    def _reporting(self, c: int, seats: int) -> Change:
        fewer = {**self.market.constraints.capacities, self.market.schools[c]: seats}
        make = partial(self.market.with_constraints, capacities=fewer)
        said = f"By reporting {plural(seats, 'seat')}"
        return Change(said, make, (), may_be_refused=True, school=c)

    def __iter__(self) -> Iterator[Change]:
        return (self._reporting(c, k) for c, most in self._seats.items() for k in range(most)[::-1])

    def sample(self, random: Random) -> Iterator[Change]:
        """Seats beyond the number of students seldom matter, so report no more than that."""
        while schools := [c for c, most in self._seats.items() if most]:
            c = random.choice(schools)
            most = min(self._seats[c], len(self.market.students) + 1)
            yield self._reporting(c, random.randrange(most))


class OtherPriorities(Changes):
    """One school reports another list, of its own entries and of the students whom it omits."""

    varies = "priorities"
    covers = "list that one school could report"

    @classmethod
    def of(cls, trial: Trial) -> Self:
        """Start from what any lottery drew, or else one school's report would redraw the others."""
        if trial.drawn is trial.completed:
            return super().of(trial)
        if trial.read(trial.drawn, trial.run(trial.drawn)) != trial.placed:
            raise Undecided("a school's own list would change what else is drawn by lot")
        return cls(trial.drawn, cls.out_of_reach(trial))

    @property
    def left_out(self) -> list[str]:
        termed = ["terms that its own list does not name"] * (len(self.market.terms) > 1)
        return ["lists with ties", *termed]

    @cached_property
    def _entries(self) -> dict[int, list[Entry]]:
        market, found = self.market, {}
        for c, tiers in enumerate(market.school_lists.rows(ties=False)):
            if market.schools[c] not in self.ruled:
                listed = [entry for (entry,) in tiers]
                omitted = set(range(len(market.students))) - {s for s, _ in listed}
                found[c] = listed + [(s, 0) for s in sorted(omitted)]
        return found

    @cached_property
    def size(self) -> int:
        rows = self._entries.values()
        return total((perm(len(row), k) for row in rows for k in range(len(row) + 1)), COUNTLESS)

    def _reporting(self, c: int, entries: Sequence[Entry]) -> Change:
        market = self.market
        names = (
            f"{market.students[s]}{f' ({market.terms[term]})' if term else ''}"
            for s, term in entries
        )
        make = partial(with_priorities, market, {c: [[entry] for entry in entries]})
        return Change(f"By reporting [{listing(names)}]", make, (), may_be_refused=True, school=c)

    def __iter__(self) -> Iterator[Change]:
        for c, row in self._entries.items():
            for length in range(len(row) + 1):
                yield from map(partial(self._reporting, c), permutations(row, length))

    def sample(self, random: Random) -> Iterator[Change]:
        """Half the reports only drop entries, as the best known manipulations do."""
        while self._entries:
            c, row = random.choice(list(self._entries.items()))
            kept = random.sample(range(len(row)), random.randint(0, len(row)))
            yield self._reporting(c, [row[k] for k in random.choice([kept, sorted(kept)])])


class HiddenTypes(Changes):
    """One student claims neither some of her types nor their seats."""

    varies = "types"

    @property
    def covers(self) -> str:
        return "set of her types that one student could hide"

    @property
    def left_out(self) -> list[str]:
        return ["claiming a type that she lacks", "changing her list as well"]

    @cached_property
    def size(self) -> int:
        return sum((1 << len(hers)) - 1 for hers in self.market.types.values())

    def _hiding(self, student: Hashable, hidden: Sequence[Hashable]) -> Change:
        s = self.market.student_number[student]
        make = partial(_hide, self.market, s, hidden)
        return Change(f"By hiding {listing(hidden)}", make, [s], may_be_refused=True)

    def __iter__(self) -> Iterator[Change]:
        for student in self.market.students:
            hers = self.market.types.get(student, ())
            for size in range(1, len(hers) + 1):
                yield from map(partial(self._hiding, student), combinations(hers, size))

    def sample(self, random: Random) -> Iterator[Change]:
        typed = [(student, hers) for student, hers in self.market.types.items() if hers]
        while typed:
            student, hers = random.choice(typed)
            yield self._hiding(student, random.sample(hers, random.randint(1, len(hers))))


def _hide(market: Market, s: int, hidden: Sequence[Hashable]) -> Market:
    hers = TrueList(market, s)
    if isinstance(hers.rule, SetRanking):
        sets = [xs for xs in hers.rule.sets if not any(x.term in hidden for x in xs)]
        told = market.with_preferences({hers.name: SetRanking(sets)})
    else:
        tiers: dict[float, list[Any]] = {}
        for x in hers.truth:
            if x.term not in hidden:
                tiers.setdefault(hers.place(x), []).append(x)
        told = market.with_preferences({hers.name: list(tiers.values())})
        told = told if hers.rule is None else told.with_student_rules({hers.name: hers.rule})
    types = {**market.types, hers.name: tuple(t for t in hers.types if t not in hidden)}
    return told.rebuilt(types=ReadOnly({student: row for student, row in types.items() if row}))


def true_priority(market: Market, c: int) -> Tiers:
    """Return a school's own list, or the master list if it follows that."""
    if c not in market.by_master_list:
        return list(market.school_lists.rows())[c]
    tier = market.master_tier
    tiers = groupby(market.master.tolist(), None if tier is None else tier.__getitem__)
    return [[(s, 0) for s in tied] for _, tied in tiers]


def with_priorities(market: Market, lists: Mapping[int, Tiers]) -> Market:
    changes: dict[str, Any] = {}
    if MASTER in lists:
        changes["master_order"] = np.array([tier[0][0] for tier in lists[MASTER]], np.int32)
    if which := sorted(lists.keys() - {MASTER}):
        tiers = list(chain.from_iterable(lists[c] for c in which))
        other, term = np.array(list(chain.from_iterable(tiers)), np.int32).reshape(-1, 2).T
        tied = np.array([k > 0 for tier in tiers for k in range(len(tier))], bool)
        new = Rankings(starts([sum(map(len, lists[c])) for c in which]), other, term, tied)
        changes["school_lists"] = market.school_lists.replaced(which, new)
        changes["by_master_list"] = tuple(c for c in market.by_master_list if c not in lists)
    return market.rebuilt(**changes)
