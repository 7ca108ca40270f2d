"""Who has room, and who wants what, once some contracts are held."""

import numpy as np

from choice_functions.holders.arrays import Ints, clipped
from contracts_engine.market.model import Market
from contracts_engine.market.student_rules import seats_of_students


def school_seats(market: Market) -> Ints:
    """Return capacities by school number. A school with no limit can never be full."""
    return clipped(list(market.capacities.values()), len(market.table) + 1)


def ends_of_wishes(market: Market, held: Ints) -> Ints:
    """Return each student's worst contract, or the end of her list if she has a free seat."""
    table = market.table
    owners = table.student[held]
    worst = table.start[:-1].copy()
    np.maximum.at(worst, owners, held)
    seats = 1 if market.one_seat_each else seats_of_students(market)
    full = np.bincount(owners, minlength=len(worst)) >= seats
    return np.where(full, worst, table.start[1:])


def preferred_to(market: Market, held: Ints) -> Ints:
    """Return the contracts that students would take beside or in place of those held."""
    table = market.table
    wanted = np.arange(len(table)) < ends_of_wishes(market, held)[table.student]
    wanted[held] = False
    return np.flatnonzero(wanted)


def cut_offs(market: Market, held: Ints, rank: Ints) -> Ints:
    """Return the worst rank that each school holds, or one past all if it has a free seat.

    A school with no seat at all has -1.
    """
    schools = market.table.school[held]
    worst = np.full(len(market.schools), -1, np.int64)
    np.maximum.at(worst, schools, rank[held].astype(np.int64))
    full = np.bincount(schools, minlength=len(worst)) >= school_seats(market)
    return np.where(full, worst, int(rank.max(initial=0)) + 1)
