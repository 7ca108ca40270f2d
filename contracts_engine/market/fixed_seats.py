"""Fixed students, put into the lists so that priorities alone keep them in their seats."""

from collections.abc import Collection, Hashable

import numpy as np
from attrs import evolve

from choice_functions.holders.arrays import Flags, starts
from contracts_engine.market.homes import numbered_homes, with_contracts_at
from contracts_engine.market.model import Market
from contracts_engine.market.rankings import Rankings
from contracts_engine.market.table import ContractTable


def seat_fixed(market: Market, but: Collection[Hashable] = ()) -> Market:
    """Return the market in which each fixed student, `but` these, can only have her seat.

    She has contracts with her school alone, and comes first in its priority and on the master
    list. So nobody outranks her, and she wants no other seat. Her list stays, to give her rank;
    if her school is not on it, it is added at the end.
    """
    if not market.constraints.fixed:
        return market
    fixed = market.constraints.fixed
    home = numbered_homes(market, {s: school for s, school in fixed.items() if s not in but})
    hers, theirs = with_contracts_at(market, home)
    listed = market.rebuilt(
        student_lists=hers,
        school_lists=_promoted(theirs, home[theirs.other] == theirs.owner),
        master_order=market.master[(home[market.master] < 0).argsort(kind="stable")],
    )
    homes = home[listed.table.student]
    return evolve(listed, table=_only(listed.table, (homes < 0) | (homes == listed.table.school)))


def _promoted(lists: Rankings, first: Flags) -> Rankings:
    """Move some entries to the top of their lists, and out of their ties with the others."""
    order = np.lexsort((~first, lists.owner))
    tied = None
    if lists.tied is not None:
        tier = (2 * (~lists.tied).cumsum() + first)[order]
        tied = np.append(False, tier[1:] == tier[:-1])
    return Rankings(
        lists.start,
        lists.other[order],
        None if lists.term is None else lists.term[order],
        tied if tied is not None and tied.any() else None,
    )


def _only(table: ContractTable, kept: Flags) -> ContractTable:
    entry = table.entries_of(np.arange(len(table), dtype=np.int32))
    return evolve(
        table,
        start=starts(np.bincount(table.student[kept], minlength=len(table.start) - 1)),
        student=table.student[kept],
        school=table.school[kept],
        rank=table.rank[kept],
        demand=np.bincount(table.school[kept], minlength=len(table.demand)),
        term=None if table.term is None else table.term[kept],
        entry=entry[kept],
    )
