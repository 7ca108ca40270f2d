"""Where contracts stand in the two sides' lists, with their ties and students' seats."""

import numpy as np

from choice_functions.holders.arrays import Flags, Ints
from contracts_engine import Market
from contracts_engine.market.student_rules import seats_of_students


def tie(market: Market, contracts: Ints, own: Ints) -> Flags:
    """Tell whether each contract ties with its student's own, which is -1 if she has none."""
    table = market.table
    tier = market.student_lists.tier
    entry = table.entries_of(contracts)
    own_entry = table.entries_of(own)
    # One entry may stand for several terms, and those have an order.
    tied: Flags = (tier[entry] == tier[own_entry]) & (entry != own_entry)
    return tied & (own >= 0)


def marginal(market: Market, held: Ints) -> Ints:
    """Return each student's worst contract if her seats are full, and else -1."""
    student = market.table.student[held]
    worst = np.full(len(market.students), -1, np.int32)
    np.maximum.at(worst, student, held)
    if market.several_seats:
        worst[np.bincount(student, minlength=len(worst)) < seats_of_students(market)] = -1
        worst[[market.student_number[s] for s in market.student_rules]] = -1
    return worst


def may_add(market: Market, held: Ints) -> Flags:
    """Tell for each contract that it is not held, and that its student has a seat or a rule."""
    has_seat = seats_of_students(market) > 0
    has_seat[[market.student_number[s] for s in market.student_rules]] = True
    free: Flags = has_seat[market.table.student]
    free[held] = False
    return free


def held_or_better_term(market: Market, held: Ints) -> Flags:
    """Tell for each contract that it is held, or precedes a held one in one entry of her list."""
    numbers = np.arange(len(market.table))
    entry = market.table.entries_of(numbers)
    last_held = np.full(len(market.student_lists.other), -1)
    np.maximum.at(last_held, entry[held], held)
    return numbers <= last_held[entry]


def priority_ranks(market: Market) -> Ints:
    """Return each contract's priority, lower being better; equal for entries that tie."""
    lists = market.school_lists
    table = market.table
    if lists.tied is None or market.ties_broken:
        return table.rank
    own = np.flatnonzero(~np.isin(table.school, market.by_master_list))
    position, within = np.divmod(table.rank[own], table.stride)
    entry = lists.start[table.school[own]] + position
    alone = ~(lists.tied | np.append(lists.tied[1:], False))[entry]
    rank = table.rank.copy()
    rank[own] = lists.tier[entry] * table.stride + within * alone
    return rank


def better_term(market: Market, contracts: Ints, own: Ints) -> Flags:
    """Tell whether each contract comes before another within one entry of a school's list.

    One entry may stand for several terms of a student. They keep their order inside a tie.
    """
    table = market.table
    first, second = table.rank[contracts], table.rank[own]
    together = (table.school[contracts] == table.school[own]) & (np.minimum(contracts, own) >= 0)
    before: Flags = together & (first // table.stride == second // table.stride) & (first < second)
    return before


def turns_in_a_tie(market: Market, held: Ints, desired: Ints) -> Ints:
    """Order tied contracts in favour of the held, as far as the terms of one entry allow.

    The held have turn 0 and the others turn 2. Turn 1 is for the held contracts that must follow
    a desired term of their own entry, and for those terms.
    """
    table = market.table
    places = table.school * np.int64(2**32) + table.rank // table.stride
    entry = np.unique(places, return_inverse=True)[1]
    last_held, first_desired = np.full(len(table), -1), np.full(len(table), 2**31)
    np.maximum.at(last_held, entry[held], table.rank[held])
    np.minimum.at(first_desired, entry[desired], table.rank[desired])
    return np.where(table.rank > last_held[entry], 2, table.rank >= first_desired[entry])
