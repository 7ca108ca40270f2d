"""Small changes of a market. Nothing here runs a mechanism or compares outcomes."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property, partial
from itertools import combinations
from random import Random
from typing import Any, NamedTuple

from attrs import evolve, frozen

from choice_functions import SetRanking
from choice_functions.support.wording import listing
from contracts_engine import Market
from contracts_engine.support.readonly import ReadOnly
from verifiers.matchings.true_lists import TrueList
from verifiers.mechanisms.reruns import Variations
from verifiers.verdicts import Scope


class Change(NamedTuple):
    """Another market, and the students whom the change is about."""

    said: str
    make: Callable[[], Market]
    students: Sequence[int]
    adds_tie: bool = False  # which a mechanism need not be able to read
    hides_types: bool = False  # without which a mechanism may have no seat for her


@frozen(eq=False, slots=False)
class Changes(Variations[Change]):
    """Changes of one kind. They do not reach the `ruled` schools, whose rules stay as they are."""

    noun = "change"

    market: Market
    ruled: frozenset[Hashable]

    @property
    def left_out(self) -> list[str]:
        return []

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


class HiddenTypes(Changes):
    """One student claims neither some of her types nor their seats."""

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
        return Change(f"By hiding {listing(hidden)}", make, [s], hides_types=True)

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
