"""After a run: free seats for the students who are left over."""

from collections.abc import Hashable, Iterator, Sequence
from heapq import merge

import numpy as np
from attrs import evolve

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Flags, Ints
from choice_functions.support.wording import listing, plural
from contracts_engine.core.outcome import Outcome
from contracts_engine.core.settings import Settings
from contracts_engine.core.students import Students
from contracts_engine.market.fixed_seats import seat_fixed
from contracts_engine.market.matching import locate_held
from contracts_engine.market.model import Market
from contracts_engine.market.typed_seats import typed_seats
from contracts_engine.solving.free_seats import FULL, Emptiest, FreeSeats, as_kept_to
from contracts_engine.support import limits


def check_fillable(market: Market, how: Settings) -> None:
    if market.rules or how.choice is not None:
        raise MarketError("fill needs capacities: a choice function does not say what is free")
    if refused := market.kinds & {"couples", "student capacities", "student rules"}:
        raise MarketError(
            "fill is for markets in which each student has a list and one seat, and this one has "
            f"{listing(sorted(refused))}"
        )


def fill_seats(outcome: Outcome, *, spread: bool = True) -> Outcome:
    """Give each unmatched student, in master-list order, a free seat at a school that accepts her.

    She takes one from her own list if she can. Otherwise she goes to the emptiest school, which has
    the smallest share of its seats taken. Of several, it is the first in the market's order.
    Without `spread`, all schools count as equally empty, as they did for some saved results.
    """
    market = outcome.market
    left = Students(market, market.master[outcome.match[market.master] < 0])
    if not left:
        return outcome
    seats = FreeSeats(outcome, market, outcome.held, left, spread)
    free = np.array(seats.shares) != FULL
    accepted = _listed_by_schools(left, free)
    if len(accepted):
        seats = _with_lists_widened(outcome, left, accepted, spread)
    everyones = [c for c in market.by_master_list if free[c]]
    filled = with_filled(outcome, _Filling(seats, everyones).seat(left))
    if everyones and _limits_depend_on_lists(outcome, filled.market):
        # These limits are made from the contracts, so they must see each that might be taken.
        size = len(left) * len(everyones)
        limits.within(size, limits.LIST_ENTRIES, "unmatched students times schools")
        all_pairs = _pairs(market, left.numbers[:, None], np.array(everyones))
        seats = _with_lists_widened(outcome, left, np.append(accepted, all_pairs), spread)
        filled = with_filled(outcome, _Filling(seats, []).seat(left))
    return evolve(filled, notices=(*outcome.notices, *_notices(seats.added, len(left))))


def with_filled(outcome: Outcome, added: Sequence[Contract]) -> Outcome:
    """Return a run's outcome with these contracts of students who were left over."""
    if not added:
        return outcome
    market = outcome.market
    students = np.array([market.student_number[x.student] for x in added])
    schools = np.array([market.school_number[x.school] for x in added])
    market = _listing(outcome, _pairs(market, students, schools))
    held = np.sort(np.append(_held_in(market, outcome), locate_held(market, added)[0]))
    return evolve(outcome, market=market, held=held, rule=None, before_fill=outcome)


def _notices(added: Sequence[Contract], left: int) -> Iterator[str]:
    if added:
        who = listing(x.student for x in added)
        yield f"Free seats went to {plural(len(added), 'student')} left over: {who}."
    if unplaced := left - len(added):
        yield (
            f"No seat could be filled with {plural(unplaced, 'student')}: a seat must be free, "
            "within the constraints, and at a school that accepts her."
        )


class _Filling:
    """The order in which students try the free seats.

    They try their contracts in the market of `seats`, and the schools that are `everyones`. Those
    accept any student, and to list them all for each would take students times schools.
    """

    def __init__(self, seats: FreeSeats, everyones: Sequence[int]) -> None:
        self.seats = seats
        self.market = seats.market
        self.emptiest = Emptiest(seats, everyones)
        self.start = self.market.table.start.data
        self.school = self.market.table.school.data
        # By student: how many of her contracts are from her own list. They come first.
        self.own = np.diff(seats.outcome.market.table.start).data

    def seat(self, left: Students) -> list[Contract]:
        """Seat each who can be, and return their contracts."""
        for s in left.numbers.tolist():
            if any(map(self.seats.take, self._tries(s))) and self.seats.may_have_made_room():
                self.emptiest.forget_refusals()
        return self.seats.added

    def _tries(self, s: int) -> Iterator[Contract]:
        market, shares, school = self.market, self.seats.shares, self.school
        student, first, middle = market.students[s], self.start[s], self.start[s] + self.own[s]
        for x in range(first, middle):
            if shares[school[x]] != FULL:
                yield from market.named([x])
        tried = set(school[first:middle])
        listed = sorted((shares[school[x]], school[x], x) for x in range(middle, self.start[s + 1]))
        unlisted = ((share, c, -1) for share, c in self.emptiest.for_student(student))
        for share, c, x in merge(listed, unlisted) if listed else unlisted:
            if share == FULL or c in tried:
                continue
            if x >= 0:
                yield from market.named([x])
            else:
                yield from (Contract(student, market.schools[c], t) for t in self._terms(student))

    def _terms(self, student: Hashable) -> Sequence[Hashable]:
        """Return the terms that she would have at a school that follows the master list."""
        typed = self.seats.outcome.declaration.typed
        return self.market.types.get(student, [None]) if typed else [None]


def _pairs(market: Market, students: Ints, schools: Ints) -> Ints:
    """Return one number for each student and her school."""
    return students.astype(np.int64) * len(market.schools) + schools


def _listed_by_schools(left: Students, free: Flags) -> Ints:
    """Return the pairs in which a free school's own list has a student who is left over."""
    lists = left.market.school_lists
    entries = np.isin(lists.other, left.numbers) & free[lists.owner]
    return _pairs(left.market, lists.other[entries], lists.owner[entries])


def _with_lists_widened(outcome: Outcome, left: Students, pairs: Ints, spread: bool) -> FreeSeats:
    wider = _listing(outcome, pairs)
    return FreeSeats(outcome, wider, _held_in(wider, outcome), left, spread)


def _listing(outcome: Outcome, pairs: Ints) -> Market:
    """Return the market as it was solved, with the school of each pair in its student's list."""
    market, m = outcome.market, len(outcome.market.schools)
    lists = market.student_lists
    theirs = np.isin(lists.owner, pairs // m)
    missing = np.setdiff1d(pairs, _pairs(market, lists.owner[theirs], lists.other[theirs]))
    if not len(missing):
        return market
    market = market.rebuilt(student_lists=lists.appended(missing // m, missing % m))
    market = seat_fixed(market) if "fixed students" in outcome.honoured else market
    return typed_seats(market) if outcome.declaration.typed else market


def _held_in(wider: Market, outcome: Outcome) -> Ints:
    """Number a run's contracts as a market does in which others have longer lists."""
    table = outcome.market.table
    students = table.student[outcome.held]
    held: Ints = outcome.held - table.start[students] + wider.table.start[students]
    return held


def _limits_depend_on_lists(outcome: Outcome, wider: Market) -> bool:
    """Tell whether a user's constraint states other limits once the lists are longer.

    One that lapses at an empty school is taken to: it may have kept out all who would show that.
    """
    if not wider.constraints.own:
        return False
    before, after = (as_kept_to(outcome, m).stated_limits for m in (outcome.market, wider))
    if len(before) != len(after):
        return True
    factors = {}  # many limits share theirs, which are compared once
    for a, b in zip(before, after, strict=True):
        if (a.weights, a.low, a.high) != (b.weights, b.low, b.high):
            return True
        if a.subject.owner == "constraint" and a.unless_closed is not None:
            return True
        factors[id(a.per_student), id(b.per_student)] = a.per_student, b.per_student
    return any(a != b for a, b in factors.values())
