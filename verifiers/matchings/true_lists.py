"""What each student gets in a matching, and which of two results she prefers."""

from collections.abc import Hashable, Mapping
from itertools import zip_longest
from math import inf
from typing import Any, TypeAlias

from choice_functions import Contract, SetRanking
from choice_functions.contract import Offers
from choice_functions.errors import MarketError
from choice_functions.support.calling import ask
from choice_functions.support.wording import brief
from contracts_engine import Market, Outcome
from contracts_engine.market.matching import as_contracts, contracts_in
from contracts_engine.support.display import place

# What a student gets: a contract, or a set of them where students may have several seats.
Lot: TypeAlias = Contract | Offers | None
Placed: TypeAlias = Mapping[Hashable, Contract | Offers]
UNRANKED = "a change between two sets that her list or rule does not rank"


def contracts_of(lot: Lot) -> Offers:
    return lot if isinstance(lot, frozenset) else frozenset([] if lot is None else [lot])


def describe_lot(lot: Lot) -> str:
    """Name the schools and terms that a student gets."""
    return " and ".join(sorted(map(place, contracts_of(lot)))) or "nothing"


def placed(market: Market, result: Any) -> Placed:
    """Return what each placed student gets. A school alone stands for her one contract with it."""
    named = isinstance(result, Outcome) or market.table.term is None
    if market.one_seat_each:
        contracts = as_contracts(result)
        return contracts if named else {s: _resolved(market, x) for s, x in contracts.items()}
    lots: dict[Hashable, set[Contract]] = {}
    for x in contracts_in(result):
        lots.setdefault(x.student, set()).add(x if named else _resolved(market, x))
    return {student: frozenset(hers) for student, hers in lots.items()}


def _resolved(market: Market, x: Contract) -> Contract:
    there = [y for y in market.preferences.get(x.student, ()) if y.school == x.school]
    if x.term is not None or not there or x in there:
        return x
    if len(there) > 1:
        raise MarketError(
            f"the matching puts {brief(x.student)} at {brief(x.school)}, where she has "
            "several contracts; return the contract, with its term"
        )
    return there[0]


class TrueList:
    """One student's list, or her rule, as the market has it."""

    def __init__(self, market: Market, s: int) -> None:
        self.name = market.students[s]
        self.types = market.types.get(self.name, ())
        self.rule = market.student_rules.get(self.name)
        self.seats = market.constraints.student_capacities.get(self.name, 1)
        lists = market.student_lists
        span = range(lists.start[s], lists.start[s + 1])
        terms = [None if lists.term is None else market.terms[lists.term[i]] for i in span]
        self.truth = [
            Contract(self.name, market.schools[lists.other[i]], t)
            for i, t in zip(span, terms, strict=True)
        ]
        places = lists.tier[span].tolist() if market.has_ties else range(len(span))
        self.places = dict(zip(self.truth, places, strict=True))

    def place(self, x: Contract | None) -> float:
        """Rank a contract by her list: lower is better, and one she does not list is the worst."""
        if x is None:
            return len(self.truth)
        return self.places.get(x, self.places.get(Contract(x.student, x.school), inf))

    def regret(self, x: Contract | None) -> tuple[float, int]:
        """The same, where an entry with no term takes her types of seat in their order."""
        if x is None or x in self.places or self.place(x) == inf:
            return self.place(x), 0
        return self.place(x), self.types.index(x.term) if x.term in self.types else len(self.types)

    def prefers(self, new: Lot, old: Lot, *, by_seat_type: bool = False) -> bool:
        """Tell whether she strictly prefers one result to another.

        A list ranks two sets only if one is as good seat by seat, her best against her best and
        so on. A set ranking ranks all, and any other rule those that it chooses from both.
        """
        if not isinstance(new, frozenset) and not isinstance(old, frozenset):
            if by_seat_type:
                return self.regret(new) < self.regret(old)
            return self.place(new) < self.place(old)
        ours, theirs = contracts_of(new), contracts_of(old)
        if isinstance(self.rule, SetRanking):
            sets = [*self.rule.sets, frozenset()]
            return ours in sets and (theirs not in sets or sets.index(ours) < sets.index(theirs))
        if self.rule is not None:
            listed = all(self.place(x) < inf for x in ours)
            return listed and ours != theirs and ask(self.rule, ours | theirs) == ours
        if len(ours) > self.seats:
            return False
        rows = (sorted(map(self.place, lot)) for lot in (ours, theirs))
        pairs = list(zip_longest(*rows, fillvalue=self.place(None)))
        return all(a <= b for a, b in pairs) and any(a < b for a, b in pairs)
