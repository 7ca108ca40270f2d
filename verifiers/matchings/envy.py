"""Justified envy, in each paper's sense.

A student envies one who holds a seat that she prefers and has a lower priority for it.
Each sense says which such envy is excused. One envied student is named for each contract.
"""

from collections.abc import Hashable
from functools import reduce

import numpy as np

from choice_functions.holders.arrays import Flags, Ints
from contracts_engine.market.own_rules import minority
from verifiers.matchings.case import UNLIMITED, Case
from verifiers.matchings.findings import NOTHING_FOUND, Finding, Found
from verifiers.matchings.scans import outranked
from verifiers.verdicts import Undecided

ALL = slice(None)
Pick = Flags | slice  # some of the held contracts


def _outranks(case: Case, whom: Pick = ALL, groups: tuple[Ints, Ints, int] | None = None) -> Ints:
    """For each desired contract, return a lower held one of its school or group, or -1."""
    hers, theirs, size = groups or (case.wanted, case.held_at, case.m)
    held = case.held[whom].data, theirs[whom].data
    return outranked(case.desired.data, hers.data, case.present.data, *held, case.rank.data, size)


def _outranks_twice(case: Case, whom: Pick = ALL) -> Ints:
    """The same, for a held contract that is also lower on the master list."""
    table = case.table
    master = case.market.master_rank
    held = case.held[whom]
    keys = table.school[held] * np.int64(2**32) + case.rank[held]
    held = held[keys.argsort()]
    # From each held contract to the end of its school: the lowest student on the master list.
    lowest = master[table.student[held]] - table.school[held] * np.int64(2**32)
    lowest = np.append(np.maximum.accumulate(lowest[::-1])[::-1], -UNLIMITED)
    school = case.wanted * np.int64(2**32)
    position = (
        lowest[np.sort(keys).searchsorted(school + case.rank[case.desired], side="right")] + school
    )
    rival = case.match[case.market.master[np.maximum(position, 0)]]
    return np.where(position > master[case.who], rival, -1)


def _found(case: Case, why: str, *rivals: Ints) -> Found:
    rival = reduce(np.maximum, rivals)
    if len(rival) == 0 or rival.item(rival.argmax()) < 0:  # `max` is slow to start
        return NOTHING_FOUND
    envious = (rival >= 0).nonzero()[0]

    def describe(i: int) -> Finding:
        desired = int(case.desired[envious[i]])
        x = case.contract(desired)
        y = case.contract(int(rival[envious[i]]))
        reason = f"{case.wish(desired)}, and has a higher priority there than {y.student}{why}."
        return Finding((x.student, y.student), x.school, reason)

    return Found(case.who.take(envious), describe)


def _only(who: Flags, rival: Ints) -> Ints:
    return np.where(who, rival, -1)


def plain(case: Case) -> Found:
    rivals = _outranks(case)
    if case.holdings is not None and case.table.term is not None:
        _pass_over_her_own(case, rivals)
    return _found(case, "", rivals)


def _pass_over_her_own(case: Case, rivals: Ints) -> None:
    """With terms she may hold several contracts at a school, and she cannot envy herself."""
    student = case.table.student
    for i in np.flatnonzero((rivals >= 0) & (student[rivals] == case.who)).tolist():
        others = case.held[(case.held_at == case.wanted[i]) & (student[case.held] != case.who[i])]
        lower = others[case.rank[others] > case.rank[case.desired[i]]]
        rivals[i] = lower[0] if len(lower) else -1


def master_list(case: Case) -> Found:
    return _found(case, ", who is also below her on the master list", _outranks_twice(case))


def after_sample(case: Case) -> Found:
    if case.sample is None:
        raise Undecided("SVDA's sample is not known")
    sampled = np.zeros(len(case.match), bool)
    sampled[[case.market.student_number[s] for s in case.sample]] = True
    regular = ~sampled[case.table.student[case.held]]
    return _found(case, ", who was not sampled", _outranks(case, whom=regular))


def _same_seat_type(case: Case) -> Ints:
    seats = case.seat_types
    return _outranks(case, groups=(seats.desired, seats.held, len(seats.floor)))


def _type_sets(case: Case) -> tuple[list[frozenset[Hashable]], Ints]:
    """Return the distinct sets of types, and which one each student has."""
    number: dict[frozenset[Hashable], int] = {}
    types = case.market.types
    which = [
        number.setdefault(frozenset(types.get(s, ())), len(number)) for s in case.market.students
    ]
    return list(number), np.array(which, np.intp)


def within_type(case: Case) -> Found:
    if case.table.term is not None and not case.bounds.type_maximums:
        return _found(case, ", who has that type of seat", _same_seat_type(case))
    sets, which = _type_sets(case)
    hers = which[case.who]
    theirs = which[case.table.student[case.held]]
    parts = [_only(hers == k, _outranks(case, theirs == k)) for k in range(max(1, len(sets)))]
    return _found(case, ", who has the same types", *parts)


def all_types_count(case: Case) -> Found:
    """Kurata's Definition 1: a student counts toward the floor of every type she has."""
    sets, which = _type_sets(case)
    rivals, school = case.table.student[case.held], case.table.school[case.held]
    protected = {
        t: case.of_type(t)[rivals]
        & (case.type_counts(t) <= case.type_bound(case.bounds.soft_floors, t, 0))[school]
        for t in case.bounds.types_in("soft_floors")
    }
    parts = []
    for k, hers in enumerate(sets or [frozenset()]):
        exposed = np.ones(len(rivals), bool)
        for t, needed in protected.items():
            exposed &= ~needed | (t in hers)
        parts.append(_only(which[case.who] == k, _outranks(case, exposed)))
    return _found(case, ", whom no floor needs in her stead", *parts)


def with_floors(case: Case) -> Found:
    """Kurata's Definition 3, with (fr-ii) testing the type of the envied seat."""
    seats = case.seat_types
    above_floor = _outranks(case, whom=(seats.seated > seats.floor).take(seats.held))
    return _found(
        case, ", whose seat no floor protects from her", _same_seat_type(case), above_floor
    )


def with_ceilings(case: Case) -> Found:
    """Kurata's Definition 8."""
    seats = case.seat_types
    fits = (seats.seated < seats.ceiling)[seats.desired]
    return _found(
        case,
        ", whose seat no floor or ceiling protects from her",
        _same_seat_type(case),
        _only(fits, _outranks(case, (seats.seated > seats.floor)[seats.held])),
        _only(~fits, _outranks(case, (seats.seated > seats.ceiling)[seats.held])),
    )


def two_types(case: Case, *, envious_overseas: bool, envied_overseas: bool) -> Found:
    """Definition 6 of Oomori and Manabe: across types, a swap must respect the overseas quotas."""
    name = minority(case.market)
    bounds = case.bounds
    overseas, count = case.of_type(name), case.type_counts(name)
    who = overseas[case.who] == envious_overseas
    if envious_overseas != envied_overseas:
        seats = case.by_school(bounds.capacities, UNLIMITED)
        can_gain = count < np.minimum(seats, case.type_bound(bounds.type_maximums, name, UNLIMITED))
        can_lose = count > case.type_bound(bounds.type_minimums, name, 0)
        gains, loses = (
            (case.wanted, case.leaving) if envious_overseas else (case.leaving, case.wanted)
        )
        who &= can_gain[gains] & can_lose[loses]
    whom = overseas[case.table.student[case.held]] == envied_overseas
    why = ", who is also below her on the master list, and no quota forbids a swap"
    return _found(case, why, _only(who, _outranks_twice(case, whom)))
