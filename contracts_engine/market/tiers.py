"""Where each contract stands in the lists as they were written, with their ties."""

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Flags, Ints
from choice_functions.support.wording import brief
from contracts_engine.market.model import Market
from contracts_engine.market.rankings import Rankings


def student_places(market: Market) -> Ints:
    """Return each contract's place in its student's list, from 0. Tied entries share one."""
    tier, entry = market.student_lists.tier, market.table.entry
    return tier if entry is None else tier[entry]


def school_places(market: Market) -> Ints:
    """Return each contract's place in its school's list, from 0. Tied entries share one."""
    places = market.table.rank // market.table.stride
    listed, entries = _school_entries(market)
    places[listed] = market.school_lists.tier[entries]
    return places


def student_tiers(market: Market) -> Ints:
    """Return a key for each contract: lower where she prefers it, equal where she is indifferent.

    One entry may stand for several terms, which she ranks. Inside a tie that is no ranking at
    all, as another school would be as good as each of them, and the market is refused.
    """
    table, lists = market.table, market.student_lists
    numbers = np.arange(len(table), dtype=np.int32)
    if lists.tied is None or market.ties_broken:
        return numbers
    entry = table.entries_of(numbers)
    tied = _in_a_tie(lists)[entry]
    if (unranked := tied[1:] & (entry[1:] == entry[:-1])).any():
        (x,) = market.named([int(unranked.argmax())])
        raise MarketError(
            f"student {brief(x.student)}, preferences: {brief(x.school)} is in a tie and stands "
            "for several contracts; write each with its term"
        )
    tier = (~lists.tied).cumsum()[entry]
    return np.where(tied, tier.searchsorted(tier), numbers)


def school_tiers(market: Market) -> Ints:
    """Return a key for each contract: lower where its school prefers it, equal in a tie."""
    table, lists = market.table, market.school_lists
    if lists.tied is None or market.ties_broken:
        return table.rank
    tied = np.zeros(len(table), bool)
    listed, entries = _school_entries(market)
    tied[listed] = _in_a_tie(lists)[entries]
    return school_places(market) * table.stride + np.where(tied, 0, table.rank % table.stride)


def leading_terms(market: Market) -> Ints:
    """Return for each contract the term to sign in its place, which is mostly itself.

    One entry in a school's tie may stand for several terms, which the tiers do not tell apart.
    Of those that the student likes equally, the school prefers the first.
    """
    table = market.table
    if table.stride == 1:
        return np.arange(len(table), dtype=np.int32)
    keys = np.stack(
        [student_tiers(market), table.school, school_tiers(market), table.rank // table.stride]
    )
    order = table.rank.argsort(kind="stable").astype(np.int32)
    _, first, group = np.unique(keys[:, order], axis=1, return_index=True, return_inverse=True)
    leading = np.empty(len(table), np.int32)
    leading[order] = order[first[group.ravel()]]
    return leading


def _school_entries(market: Market) -> tuple[Ints, Ints]:
    """Return the contracts of the schools that have a list of their own, and their entries."""
    table = market.table
    listed = np.flatnonzero(~np.isin(table.school, market.by_master_list))
    first = market.school_lists.start[table.school[listed]]
    return listed, first + table.rank[listed] // table.stride


def _in_a_tie(lists: Rankings) -> Flags:
    assert lists.tied is not None
    flags: Flags = lists.tied | np.append(lists.tied[1:], False)
    return flags
