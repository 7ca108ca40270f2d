"""Short lists: finding one, adding to some, and completing them all."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import brief
from contracts_engine.market.model import Market
from contracts_engine.market.rankings import Rankings
from contracts_engine.support import limits

Seat = tuple[Hashable, Hashable]  # a student and a school


def first_short_list(market: Market) -> str | None:
    """Name a student and a school that have no contract, if there is such a pair."""
    table, n, m = market.table, len(market.students), len(market.schools)
    if table.term is None:
        reach = table.start[1:] - table.start[:-1]
    elif len(table) < n * m:
        pairs = np.unique(table.student * np.int64(m) + table.school)
        reach = np.bincount(pairs // m, minlength=n)
    else:
        listed = np.zeros((n, m), bool)
        listed[table.student, table.school] = True
        reach = listed.sum(axis=1)
    if n == 0 or reach.min() == m:
        return None
    s = int((reach < m).argmax())
    c = min(set(range(m)) - set(table.school[table.start[s] : table.start[s + 1]].tolist()))
    return f"student {brief(market.students[s])} has no contract with {brief(market.schools[c])}"


def complete_lists(market: Market) -> Market:
    """Return the market with whatever a list omits added at its end.

    Students get the missing schools in the market's order of schools, and schools get the
    missing students in master-list order.
    """
    if market.rules or market.student_rules:
        raise MarketError("a market with choice functions cannot have its lists completed")
    if market.constraints.couples:
        raise MarketError("a market with couples cannot have its lists completed")
    limits.within(
        len(market.students) * len(market.schools), limits.LIST_ENTRIES, "complete entries"
    )
    n, m = len(market.students), len(market.schools)
    return market.rebuilt(
        student_lists=_completed(market.student_lists, np.arange(m), n),
        school_lists=_completed(market.school_lists, market.master, m, market.by_master_list),
    )


def _completed(lists: Rankings, order: Ints, owners: int, but: Sequence[int] = ()) -> Rankings:
    """Add to each list, `but` these owners', the names that it omits, in this order."""
    missing = np.ones((owners, len(order)), bool)
    missing[lists.owner, lists.other] = False
    missing[list(but)] = False
    owner, place = missing[:, order].nonzero()
    return lists.appended(owner, order[place])


def unlisted(market: Market, seats: Iterable[Seat]) -> list[Seat]:
    """Return each (student, school) in which the student does not list the school."""
    lists, number = market.student_lists, market.school_number
    rows: dict[Hashable, set[int]] = {}

    def row(student: Hashable) -> set[int]:
        if student not in rows:
            s = market.student_number[student]
            rows[student] = set(lists.other[lists.start[s] : lists.start[s + 1]].tolist())
        return rows[student]

    return [(student, school) for student, school in seats if number[school] not in row(student)]


def with_listed(market: Market, seats: Iterable[Seat]) -> Market:
    """Return the market with the school of each (student, school) in her list, at its end."""
    missing = unlisted(market, seats)
    owner = np.array([market.student_number[student] for student, _ in missing], np.int32)
    other = np.array([market.school_number[school] for _, school in missing], np.int32)
    return market.rebuilt(student_lists=market.student_lists.appended(owner, other))
