"""The seats that a run leaves free: who may take one, and which school is the emptiest."""

from collections import ChainMap, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heapreplace
from math import inf
from typing import TypeAlias

from attrs import evolve

from choice_functions import Contract
from choice_functions.holders.arrays import Ints
from contracts_engine.core.outcome import Outcome
from contracts_engine.market.constraints import NOTHING
from contracts_engine.market.constraints.limit import Amount, Limit, exact
from contracts_engine.market.model import Market

Place: TypeAlias = tuple[float, int]  # the share of a school's seats that are taken, and its number

FULL = inf  # the share of a school at which nobody who is left over could fit


def as_kept_to(outcome: Outcome, market: Market) -> Market:
    """Return a market with only the constraints of a run. Its allocation stands for resources."""
    bounds = market.constraints.only(outcome.honoured)
    if bounds.resources:
        bounds = evolve(bounds, resources=NOTHING)
    return market if bounds is market.constraints else evolve(market, constraints=bounds)


def _seats_by_school(outcome: Outcome, market: Market) -> list[int]:
    """Return capacities, as far as the resources go. No limit is a seat for every student."""
    seats = [market.constraints.capacities.get(c, len(market.students)) for c in market.schools]
    resources = outcome.market.constraints.resources
    if not (resources and "resources" in outcome.honoured):
        return seats
    supply = [0] * len(seats)
    for name, school in (outcome.allocation or {}).items():
        supply[market.school_number[school]] += resources[name].capacity
    return list(map(min, seats, supply))


class FreeSeats:
    """A matching to which the students who are `left` are added, within its run's constraints.

    It weighs contracts by the limits as they are stated, so a contract need not be in the market.
    `held` has the contracts of the run, as that market numbers them.
    """

    def __init__(
        self, outcome: Outcome, market: Market, held: Ints, left: Sequence[Hashable], spread: bool
    ) -> None:
        self.outcome = outcome
        self.market = market = as_kept_to(outcome, market)
        self.added: list[Contract] = []
        self.counts = outcome.head_counts
        self.seats = _seats_by_school(outcome, market)
        table = market.limits
        self.limits = table.limits
        self.totals = [table.unscaled(*pair) for pair in enumerate(table.totals(held))]
        self.lapsed = table.closing_with
        # Whether some constraint is no limit, and so is asked about the whole matching.
        given = outcome.settings.predicate
        self.asks = bool(market.constraints.beyond_limits) or given is not None
        self.matching = dict(outcome.matching) if self.asks else {}

        # The rows that may weigh a contract: by its school, or by its student and school.
        self.rows: dict[Hashable, list[int]] = defaultdict(list)
        # By school: the rows whose totals only rise, each with the least that anyone adds there.
        self.least: dict[Hashable, list[tuple[int, Amount]]] = defaultdict(list)
        self.factors: dict[Hashable, list[Hashable]] = {student: [] for student in left}
        self.singled_out: set[Hashable] = set()  # those whom a constraint may know by name
        if any(x and x.on == "contracts" for x in (given, *market.constraints.predicates)):
            self.singled_out.update(left)
        # Whether a seat that is refused to a student stays so, until its school opens.
        self.refusals_last = not self.asks
        self._read_limits()
        self.spread = spread
        self.shares = list(map(self._share, range(len(market.schools))))

    def _read_limits(self) -> None:
        least_of: dict[int, Amount] = {id(None): 1}  # many limits share their `per_student`
        for row, limit in enumerate(self.limits):
            # Capacities are in `seats`, and a student who is fixed is not left over.
            if limit.subject.upper == "capacity" or limit.subject.owner == "student":
                continue
            if limit.per_student is not None and id(limit.per_student) not in least_of:
                least_of[id(limit.per_student)] = self._read_factors(limit.per_student)
            factor = least_of[id(limit.per_student)]
            rises = factor >= 0 and min(limit.weights.values(), default=0) >= 0
            by_school = limit.weights.keys() <= self.market.school_number.keys()
            for key in limit.weights if by_school else self._keys_of(limit):
                self.rows[key].append(row)
            if rises and by_school:
                for school, weight in limit.weights.items():
                    self.least[school].append((row, weight * factor))
            opens_alone = limit.unless_closed is None or [*limit.weights] == [limit.unless_closed]
            self.refusals_last &= rises and opens_alone

    def _read_factors(self, per_student: Mapping[Hashable, object]) -> Amount:
        """Note the factors of those who are left over, and return the least."""
        found = []
        for student in filter(self.factors.__contains__, per_student):
            found.append(factor := exact(per_student[student], "Limit, per_student"))
            self.factors[student] += id(per_student), factor
        if len(found) < len(self.factors):
            found.append(0)
        return min(found, default=0)

    def _keys_of(self, limit: Limit) -> set[Hashable]:
        """Return a limit's schools, and the contracts that it names of those who are left over."""
        keys: set[Hashable] = set()
        for key in limit.weights:
            if not isinstance(key, Contract):
                keys.add(key)
            elif key.student in self.factors:
                keys.add(Contract(key.student, key.school))
                self.singled_out.add(key.student)
        return keys

    def _share(self, c: int) -> float:
        school = self.market.schools[c]
        if self.counts[school] >= self.seats[c]:
            return FULL
        for row, least in self.least.get(school, ()):
            high = self.limits[row].high
            if least and high is not None and self.totals[row] + least > high:
                return FULL
        return self.counts[school] / self.seats[c] if self.spread else 0

    def profile(self, student: Hashable) -> Hashable:
        """Return what is equal for students whom no constraint tells apart."""
        if student in self.singled_out:
            return self.market.student_number[student]
        return tuple(self.factors[student])

    def take(self, x: Contract) -> bool:
        """Add a contract, unless that breaks a constraint."""
        c = self.market.school_number[x.school]
        if self.shares[c] == FULL:
            return False
        rows = self.rows.get(x.school, [])
        if x.student in self.singled_out:
            rows = rows + self.rows.get(Contract(x.student, x.school), [])
        weights = {row: self.limits[row].weight(x) for row in rows}
        if taken := self._within_limits(x, c, weights) and self._suits_the_rest(x):
            self.added.append(x)
            self.matching[x.student] = x
            self.counts[x.school] += 1
            for row, weight in weights.items():
                self.totals[row] += weight
        self.shares[c] = self._share(c)
        return taken

    def _within_limits(self, x: Contract, c: int, weights: Mapping[int, Amount]) -> bool:
        """Tell whether she takes no total beyond a bound, or further beyond.

        At an empty school, she alone must meet the bounds that had lapsed.
        """
        for row, weight in weights.items():
            limit, total = self.limits[row], self.totals[row] + weight
            if weight > 0 and limit.high is not None and total > limit.high:
                return False
            if weight < 0 and limit.low is not None and total < limit.low:
                return False
        for row in () if self.counts[x.school] else self.lapsed.get(c, ()):
            low = self.limits[row].low
            if low is not None and self.totals[row] + weights.get(row, 0) < low:
                return False
        return True

    def _suits_the_rest(self, x: Contract) -> bool:
        if not self.asks:
            return True
        bounds, predicate = self.market.constraints, self.outcome.settings.predicate
        contracts = ChainMap({x.student: x}, self.matching).values()
        counts = {**self.counts, x.school: self.counts[x.school] + 1}
        if not bounds.allow_beyond_limits(contracts, counts):
            return False
        return predicate is None or predicate.allows(contracts, counts)

    def may_have_made_room(self) -> bool:
        """Tell whether the latest contract may have let in someone who was refused before."""
        school = self.added[-1].school
        opened = self.counts[school] == 1 and self.market.school_number[school] in self.lapsed
        return opened or not self.refusals_last


class Emptiest:
    """The schools that accept everyone, in a heap with the emptiest on top.

    A school that refuses one student would refuse all of her profile. So that they need not
    all ask it, a profile gets a heap of its own at its first refusal, and drops such schools.
    """

    def __init__(self, seats: FreeSeats, schools: Iterable[int]) -> None:
        self.seats = seats
        self.heap = [(seats.shares[c], c) for c in schools if seats.shares[c] != FULL]
        heapify(self.heap)
        self.of_profile: dict[Hashable, list[Place]] = {}
        # Where profiles are many, their heaps must not outgrow the market.
        self.most_heaps = 16 * len(seats.market.students) // (len(self.heap) + 1)

    def for_student(self, student: Hashable) -> Iterator[Place]:
        """Yield schools, the emptiest first. To ask for the next says that this one refused."""
        heap = self.of_profile.get(self.seats.profile(student)) if self.of_profile else None
        while (top := self._top(self.heap if heap is None else heap)) is not None:
            yield top
            if heap is None:
                if len(self.of_profile) > self.most_heaps:
                    self.forget_refusals()
                if self.seats.shares[top[1]] == FULL:
                    continue
                heap = self.of_profile[self.seats.profile(student)] = self.heap.copy()
            heappop(heap)

    def forget_refusals(self) -> None:
        self.of_profile.clear()

    def _top(self, heap: list[Place]) -> Place | None:
        """Return the emptiest school. Shares only rise, so they are put right on the way."""
        while heap:
            share, c = heap[0]
            if (now := self.seats.shares[c]) == FULL:
                heappop(heap)
            elif now != share:
                heapreplace(heap, (now, c))
            else:
                return heap[0]
        return None
