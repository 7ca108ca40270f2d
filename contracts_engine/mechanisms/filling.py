"""After a run: free seats for the students who are left over."""

from collections import Counter
from collections.abc import Hashable
from math import inf

from attrs import evolve

from choice_functions import Contract
from choice_functions.calling import allows
from choice_functions.errors import MarketError
from choice_functions.wording import listing, plural
from contracts_engine.core.outcome import Outcome
from contracts_engine.core.settings import Settings
from contracts_engine.market.completion import with_listed
from contracts_engine.market.fixed_seats import seat_fixed
from contracts_engine.market.matching import locate_held
from contracts_engine.market.model import Market
from contracts_engine.market.typed_seats import typed_seats
from contracts_engine.support import limits


class _Seats:
    """A matching that grows, within the constraints that its run kept to."""

    def __init__(self, outcome: Outcome) -> None:
        self.bounds = outcome.market.constraints.only(outcome.honoured)
        self.types = outcome.market.types
        self.predicate = outcome.settings.feasible
        self.on = outcome.settings.on
        self.matching: dict[Hashable, Contract] = {}
        self.counts = dict.fromkeys(outcome.market.schools, 0)
        self.by_type: Counter[tuple[Hashable, Hashable]] = Counter()
        self.supply: Counter[Hashable] = Counter()  # seats, under the run's allocation
        for name, school in (outcome.allocation or {}).items():
            self.supply[school] += outcome.market.constraints.resources[name].capacity
        for x in outcome.matching.values():
            self.add(x)

    def add(self, x: Contract) -> None:
        self.matching[x.student] = x
        self.counts[x.school] += 1
        self.by_type.update((x.school, t) for t in self.types.get(x.student, ()))

    def is_free(self, school: Hashable) -> bool:
        count, bounds = self.counts[school], self.bounds
        if bounds.resources and count >= self.supply[school]:
            return False
        return count < bounds.capacities.get(school, inf) and all(
            sum(map(self.counts.__getitem__, region.schools)) < region.maximum
            for region in bounds.regions.values()
            if region.maximum is not None and school in region.schools
        )

    def take(self, x: Contract) -> bool:
        """Add a contract, unless that breaks a constraint."""
        fits = self.is_free(x.school) and self._suits_the_school(x) and self._suits_the_rest(x)
        if fits:
            self.add(x)
        return fits

    def _suits_the_school(self, x: Contract) -> bool:
        bounds, school, hers = self.bounds, x.school, self.types.get(x.student, ())
        most = bounds.type_maximums.get(school, {})
        if any(self.by_type[school, t] >= most.get(t, inf) for t in hers):
            return False
        if school not in bounds.may_close or self.counts[school]:
            return True
        # It has closed, so she alone would have to meet its minimums.
        by_type = bounds.type_minimums.get(school, {}).items()
        return bounds.minimums.get(school, 0) <= 1 and all(k <= (t in hers) for t, k in by_type)

    def _suits_the_rest(self, x: Contract) -> bool:
        ratio = self.bounds.ratio
        if ratio is None and self.predicate is None:
            return True
        counts = {**self.counts, x.school: self.counts[x.school] + 1}
        excess = [count - self.bounds.minimums.get(c, 0) for c, count in counts.items()]
        if ratio is not None and min(excess) < ratio * max(excess):
            return False
        if self.predicate is None:
            return True
        if self.on == "counts":
            return allows(self.predicate, tuple(counts.values()))
        return allows(self.predicate, frozenset([*self.matching.values(), x]))


def _listing(outcome: Outcome, seats: list[tuple[Hashable, Hashable]]) -> Market:
    """Return the market as it was solved, with these (student, school) in the students' lists."""
    market = with_listed(outcome.market, seats)
    market = seat_fixed(market) if "fixed students" in outcome.honoured else market
    return typed_seats(market) if outcome.declaration.typed else market


def check_fillable(market: Market, how: Settings) -> None:
    if market.rules or how.choice is not None:
        raise MarketError("fill needs capacities: a choice function does not say what is free")
    if not market.one_seat_each or market.constraints.couples:
        raise MarketError("fill is for markets in which each student has a list and one seat")


def fill_seats(outcome: Outcome) -> Outcome:
    """Give each unmatched student, in master-list order, a free seat at a school that accepts her.

    She takes one from her own list if she can, and otherwise the first in the market's order.
    """
    market, seats = outcome.market, _Seats(outcome)
    left = [s for s in market.master_list if s not in outcome.matching]
    free = list(filter(seats.is_free, market.schools))
    limits.within(len(left) * len(free), limits.LIST_ENTRIES, "unmatched students times schools")
    wider = _listing(outcome, [(s, c) for s in left for c in free])
    for student in left:
        s = wider.student_number[student]
        for x in wider.named(range(wider.table.start[s], wider.table.start[s + 1])):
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
