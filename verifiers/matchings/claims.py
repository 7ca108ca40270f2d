"""Claims to an empty seat, in each paper's sense."""

import numpy as np

from choice_functions.holders.arrays import Flags, Ints
from contracts_engine.market.own_rules import OWN_KINDS
from verifiers.matchings.bounds import bounds_of
from verifiers.matchings.bounds.resources import ResourceBound
from verifiers.matchings.case import UNLIMITED, Case
from verifiers.matchings.cover import coverable, seats_under
from verifiers.matchings.findings import NOTHING_FOUND, Finding, Found, listed
from verifiers.matchings.standing import better_term
from verifiers.verdicts import Undecided


def _found(case: Case, claims: Flags, why: str) -> Found:
    claiming = claims.nonzero()[0]
    if len(claiming) == 0:
        return NOTHING_FOUND

    def describe(i: int) -> Finding:
        x = case.contract(desired := int(case.desired[claiming[i]]))
        return Finding((x.student,), x.school, f"{case.wish(desired)}, and {why}.")

    return Found(case.who.take(claiming), describe)


def _upgrades(case: Case) -> Ints:
    """Where in `desired` the student's own school ranks the new term above her present one."""
    same: Ints = (case.wanted == case.leaving).nonzero()[0]
    new, own = case.desired.take(same), case.present.take(same)
    higher: Flags = case.rank.take(new) < case.rank.take(own)
    if case.table.stride > 1:  # then one entry of a school's list stands for several terms
        higher |= better_term(case.market, new, own)
    return same[higher]


def _free_seats(case: Case) -> Flags:
    """Stability and, under capacities alone, nonwastefulness both ask this."""
    if _free_seats not in case.memo:
        case.memo[_free_seats] = case.has_room.take(case.wanted)
        if case.table.term is not None:
            case.memo[_free_seats][_upgrades(case)] = True
    moves: Flags = case.memo[_free_seats]
    return moves


def free_seat(case: Case) -> Found:
    higher = "" if case.table.term is None else " or ranks that term higher"
    return _found(case, _free_seats(case), f"the school has a free seat{higher}")


def movable(case: Case, *, reallocating: bool = True) -> Flags:
    """Tell for each desired contract whether moving its student there breaks no constraint.

    A move to another term at her own school changes no head count. It counts if the school
    ranks it higher, or if capacities are the only constraints and a seat is free.
    """
    if case.bounds.kinds <= OWN_KINDS and case.predicate is None:
        return _free_seats(case)
    moves: Flags = case.leaving != case.wanted
    bounds = [b for b in bounds_of(case) if reallocating or not isinstance(b, ResourceBound)]
    for bound in bounds:
        if not bound.reads_terms:
            bound.forbid(moves)
    if case.table.term is not None:
        moves[_upgrades(case)] = True
    for bound in bounds:
        if bound.reads_terms:
            bound.forbid(moves)
    return moves


def plain(case: Case) -> Found:
    if case.holdings is not None:
        if not case.bounds.kinds <= OWN_KINDS or case.predicate is not None:
            raise Undecided("where students have several seats, it is defined for capacities only")
        return _found(case, case.has_room.take(case.wanted), "the school has a free seat")
    return _found(case, movable(case), "moving her there breaks no constraint")


def strong(case: Case) -> Found:
    """Goto's Definition 3: the move also makes the two schools more even."""
    gap = np.append(case.counts, UNLIMITED)[case.leaving] - case.counts[case.wanted]
    why = "moving her there breaks no constraint and evens out the head counts"
    return _found(case, movable(case) & (gap >= 2), why)


def with_allocation(case: Case) -> Found:
    if case.allocation is None:
        raise Undecided("no allocation was given")
    seats = seats_under(case, case.allocation)
    free = np.array([k < q for k, q in zip(case.counts.tolist(), seats, strict=True)], bool)
    moves = movable(case, reallocating=False) & (free[case.wanted] | (case.wanted == case.leaving))
    return _found(case, moves, "it has a seat for her under the present allocation")


def very_weak(case: Case) -> Found:
    """Definition 3.3 of Yahiro and Yokoo: whatever the allocation, she has a seat to claim."""
    table = case.table
    counts = case.counts.tolist()
    findings = []
    for s in np.flatnonzero(case.match < 0).tolist() if coverable(case, counts) else ():
        hers = set(table.school[table.start[s] : table.start[s + 1]].tolist())
        if hers and not coverable(case, counts, exactly=hers):
            name = case.market.students[s]
            reason = (
                f"{name} is unmatched, and every allocation leaves a seat at a school she lists."
            )
            findings.append(Finding((name,), None, reason))
    return listed(findings, case.market)


def typed_seat(case: Case) -> Found:
    """Kurata's Definitions 4 and 9, (nw-i) to (nw-iii): a free seat, or a better one of her own."""
    seats = case.seat_types
    table = case.table
    claims = case.has_room.take(case.wanted)
    swaps = _upgrades(case)
    if len(swaps):
        own = case.present.take(swaps)
        now = case.wanted.take(swaps) * np.intp(len(case.market.terms)) + table.terms.take(own)
        fits = (seats.seated < seats.ceiling).take(seats.desired.take(swaps))
        claims[swaps] |= seats.seated[now] > np.where(fits, seats.floor[now], seats.ceiling[now])
    return _found(case, claims, "the school has a free seat or would rather have her on that term")


def by_floor(case: Case) -> Found:
    """Kurata's Definition 4, (nw-iii)."""
    seats = case.seat_types
    return _found(case, (seats.seated < seats.floor)[seats.desired], "that type is below its floor")


def by_type(case: Case) -> Found:
    """Kurata's Definition 9, (nw-iv) and (nw-v)."""
    seats = case.seat_types
    over = np.zeros(case.m, bool)
    over[(seats.seated > seats.ceiling).nonzero()[0] // len(case.market.terms)] = True
    claims = (seats.seated < seats.ceiling)[seats.desired] & over[case.wanted]
    why = "that type is below its floor, or below its ceiling while another is above"
    return _found(case, claims | (seats.seated < seats.floor)[seats.desired], why)


def by_any_type(case: Case) -> Found:
    """Kurata's Definition 2: a student counts toward the floor of every type she has."""
    claims = np.zeros(len(case.desired), bool)
    for t in case.bounds.types_in("soft_floors"):
        short = case.type_counts(t) < case.type_bound(case.bounds.soft_floors, t, 0)
        claims |= case.of_type(t)[case.who] & short[case.wanted]
    return _found(case, claims, "one of her types is below its floor there")
