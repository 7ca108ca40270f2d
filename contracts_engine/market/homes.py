"""Giving students a contract with a school that is theirs whatever the lists say."""

from collections.abc import Hashable, Mapping

import numpy as np

from choice_functions.holders.arrays import Flags, Ints
from contracts_engine.market.data import MarketData
from contracts_engine.market.rankings import Rankings


def numbered_homes(market: MarketData, homes: Mapping[Hashable, Hashable]) -> Ints:
    """Return each student's school by its number, or -1."""
    home = np.full(len(market.students), -1, np.int32)
    students = list(map(market.student_number.__getitem__, homes))
    home[students] = list(map(market.school_number.__getitem__, homes.values()))
    return home


def _meets_home(home: Ints, student: Ints, school: Ints) -> Flags:
    return np.bincount(student[home[student] == school], minlength=len(home)) > 0


def without_a_contract_at(market: MarketData, home: Ints) -> Flags:
    return (home >= 0) & ~_meets_home(home, market.table.student, market.table.school)


def with_contracts_at(market: MarketData, home: Ints) -> tuple[Rankings, Rankings]:
    """Return both sides' lists, with the entries that give each student a contract at home."""
    hers, theirs = market.student_lists, market.school_lists
    lacking = without_a_contract_at(market, home)
    applies = _meets_home(home, hers.owner, hers.other)
    accepted = _meets_home(home, theirs.other, theirs.owner)
    # Where they list each other on different terms, the school takes hers.
    refused = lacking & (applies | ~accepted) & ~np.isin(home, market.by_master_list)
    silent = lacking & ~applies
    return (
        hers.appended(np.flatnonzero(silent), home[silent]),
        theirs.appended(home[refused], np.flatnonzero(refused)),
    )
