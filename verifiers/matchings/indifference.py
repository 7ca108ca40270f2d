"""Strong and super stability, under which an indifferent student or school may block."""

import numpy as np

from choice_functions.holders.arrays import Ints
from contracts_engine.support.display import place
from verifiers.matchings.case import UNLIMITED, Case
from verifiers.matchings.findings import Finding, Found
from verifiers.matchings.standing import better_term, tie


def _worst_held(case: Case) -> Ints:
    """Return each school's worst contract, or -1."""
    held = case.held[np.lexsort((case.rank[case.held], case.table.school[case.held]))]
    schools = case.table.school[held]
    last = np.diff(schools, append=-1) != 0
    worst = np.full(case.m, -1)
    worst[schools[last]] = held[last]
    return worst


def blocks(case: Case, *, needs_a_gain: bool) -> Found:
    """Find the contracts outside the matching with which neither side would lose.

    The student compares one with her own contract, and the school with its worst. A free seat is
    a gain. Strong stability `needs_a_gain` for one of the two, and super stability does not.
    """
    table = case.table
    every, own = np.arange(len(table)), case.match[table.student]
    she_gains = np.zeros(len(table), bool)
    she_gains[case.desired] = True
    willing = she_gains.copy()
    if case.market.has_ties:
        willing |= tie(case.market, every, own)
    worst = _worst_held(case)
    worst_rank = np.append(case.rank, -1).astype(np.int64)[worst]
    cut_off = np.where(case.has_room, UNLIMITED, worst_rank)[table.school]
    upgrade = better_term(case.market, every, own)
    it_gains = (case.rank < cut_off) | upgrade
    # A worse term of hers is level with the others in her tie, but not with her own contract.
    last = case.rank[case.held] == cut_off[case.held]
    alone = np.bincount(case.held_at[last], minlength=case.m)[table.school] == 1
    it_loses = alone & (case.rank == cut_off) & better_term(case.market, own, every)
    blocking = willing & ((case.rank <= cut_off) | upgrade) & ~it_loses
    found = np.flatnonzero(blocking & (she_gains | it_gains) if needs_a_gain else blocking)

    def describe(i: int) -> Finding:
        number = int(found[i])
        x = case.contract(number)
        c = table.school[number]
        wish = case.wish(number)
        if not she_gains[number]:
            hers = case.contract(int(own[number]))
            wish = f"{x.student} likes {place(x)} as much as {place(hers)}"
        if case.has_room[c]:
            return Finding((x.student,), x.school, f"{wish}, and {x.school} has a free seat.")
        if upgrade[number]:
            return Finding(
                (x.student,), x.school, f"{wish}, and {x.school} ranks that term higher."
            )
        rival = case.contract(int(worst[c])).student
        level = "above" if it_gains[number] else "level with"
        reason = f"{wish}, and {x.school} ranks her {level} {rival}."
        return Finding((x.student, rival), x.school, reason)

    return Found(table.student[found], describe)
