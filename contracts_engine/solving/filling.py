"""After a run: free seats for the students who are left over."""

from collections import ChainMap, Counter
from collections.abc import Hashable

from attrs import evolve

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.support.wording import listing, plural
from contracts_engine.core.outcome import Outcome
from contracts_engine.core.settings import Settings
from contracts_engine.market.completion import with_listed
from contracts_engine.market.constraints import NOTHING
from contracts_engine.market.fixed_seats import seat_fixed
from contracts_engine.market.matching import locate_held
from contracts_engine.market.model import Market
from contracts_engine.market.typed_seats import typed_seats
from contracts_engine.support import limits


class _Seats:
    """A matching that grows, within the constraints that its run kept to."""

    def __init__(self, outcome: Outcome, market: Market) -> None:
        # The run's own allocation says how many seats the resources give.
        bounds = evolve(market.constraints.only(outcome.honoured), resources=NOTHING)
        self.market = evolve(market, constraints=bounds)
        self.limits = self.market.limits
        self.predicate = outcome.settings.predicate
        self.matching = dict(outcome.matching)
        self.counts = outcome.head_counts
        self.totals = self.limits.totals(locate_held(market, self.matching)[0])
        self.supply: Counter[Hashable] | None = None
        if market.constraints.resources and "resources" in outcome.honoured:
            self.supply = Counter()
            for name, school in (outcome.allocation or {}).items():
                self.supply[school] += market.constraints.resources[name].capacity

    def free_schools(self) -> list[Hashable]:
        """Return the schools but for those where no student at all could fit."""
        full = {
            school
            for row, limit in enumerate(self.limits.limits)
            if limit.per_student is None and limit.subject.owner != "constraint"
            if self.totals[row] >= self.limits.high[row]
            for school in limit.weights
        }
        return [c for c in self.market.schools if c not in full and self._has_resources(c)]

    def _has_resources(self, school: Hashable) -> bool:
        return self.supply is None or self.counts[school] < self.supply[school]

    def take(self, number: int) -> bool:
        """Add a contract, unless that breaks a constraint."""
        (x,) = self.market.named([number])
        if not self._has_resources(x.school) or self.limits.obstacles(self.totals, number):
            return False
        entries = self.limits.entries[self.limits.column[number]]
        if not (self.counts[x.school] or self._opens(x, dict(entries))) or not self._suits_the_rest(
            x
        ):
            return False
        self.matching[x.student] = x
        self.counts[x.school] += 1
        for row, weight in entries:
            self.totals[row] += weight
        return True

    def _opens(self, x: Contract, weights: dict[int, int]) -> bool:
        """Tell whether she alone meets the bounds that lapsed while her school was empty."""
        limits = self.limits
        lapsed = limits.closing_with.get(self.market.school_number[x.school], ())
        return all(self.totals[row] + weights.get(row, 0) >= limits.low[row] for row in lapsed)

    def _suits_the_rest(self, x: Contract) -> bool:
        bounds, predicate = self.market.constraints, self.predicate
        if not bounds.beyond_limits and predicate is None:
            return True
        contracts = ChainMap({x.student: x}, self.matching).values()
        counts = {**self.counts, x.school: self.counts[x.school] + 1}
        if not bounds.allow_beyond_limits(contracts, counts):
            return False
        return predicate is None or predicate.allows(contracts, counts)


def _listing(outcome: Outcome, seats: list[tuple[Hashable, Hashable]]) -> Market:
    """Return the market as it was solved, with these (student, school) in the students' lists."""
    market = with_listed(outcome.market, seats)
    market = seat_fixed(market) if "fixed students" in outcome.honoured else market
    return typed_seats(market) if outcome.declaration.typed else market


def check_fillable(market: Market, how: Settings) -> None:
    if market.rules or how.choice is not None:
        raise MarketError("fill needs capacities: a choice function does not say what is free")
    if refused := market.kinds & {"couples", "student capacities", "student rules"}:
        raise MarketError(
            "fill is for markets in which each student has a list and one seat, and this one has "
            f"{listing(sorted(refused))}"
        )


def fill_seats(outcome: Outcome) -> Outcome:
    """Give each unmatched student, in master-list order, a free seat at a school that accepts her.

    She takes one from her own list if she can, and otherwise the first in the market's order.
    """
    market = outcome.market
    left = [s for s in market.master_list if s not in outcome.matching]
    free = _Seats(outcome, market).free_schools()
    limits.within(len(left) * len(free), limits.LIST_ENTRIES, "unmatched students times schools")
    wider = _listing(outcome, [(s, c) for s in left for c in free])
    seats = _Seats(outcome, wider)
    for student in left:
        s = wider.student_number[student]
        for x in range(wider.table.start[s], wider.table.start[s + 1]):
            if seats.take(x):
                break
    filled = [(s, seats.matching[s].school) for s in left if s in seats.matching]
    notices = []
    if filled:
        who = listing(student for student, _ in filled)
        notices.append(f"Free seats went to {plural(len(filled), 'student')} left over: {who}.")
    if unplaced := len(left) - len(filled):
        notices.append(
            f"No seat could be filled with {plural(unplaced, 'student')}: a seat must be free, "
            "within the constraints, and at a school that accepts her."
        )
    outcome = evolve(outcome, notices=(*outcome.notices, *notices))
    if not filled:
        return outcome
    final = _listing(outcome, filled)
    held, _ = locate_held(final, seats.matching)
    return evolve(outcome, market=final, held=held, rule=None, before_fill=outcome)
