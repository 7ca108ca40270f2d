"""Stability where ties are indifference: super, strong, and weak with the most placed."""

from functools import partial
from itertools import pairwise

import numpy as np

from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.holders.arrays import Flags, Ints
from choice_functions.refusal import Cause
from choice_functions.support.wording import brief
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.market.model import Market
from contracts_engine.market.seats import cut_offs, school_seats
from contracts_engine.market.tiers import leading_terms, school_tiers, student_tiers
from contracts_engine.mechanisms.parts.applicants import Option
from contracts_engine.mechanisms.parts.best_so_far import with_best_so_far
from contracts_engine.mechanisms.parts.plain import conclude, propose_plainly, why_under_ties
from contracts_engine.mechanisms.parts.shortlists import strong_candidate, super_candidate
from contracts_engine.mechanisms.parts.stable_program import StableProgram
from contracts_engine.support.integer_program import TIME_LIMIT, Unsolved, as_time_limit

STABLE = ("feasible", "fair", "nonwasteful", "stable")


def _gains(market: Market, held: Ints) -> tuple[Ints, Ints]:
    """Return what each contract would gain its student, and its school. Below 0 is a loss."""
    table = market.table
    hers, theirs = student_tiers(market), school_tiers(market)
    own = np.full(len(market.students), len(table))
    own[table.student[held]] = hers[held]
    return own[table.student] - hers, cut_offs(market, held, theirs)[table.school] - theirs


def _why(held: Ints, refusal: Refusal) -> Cause:
    gain, _ = _gains(refusal.market, held)
    if gain[refusal.x] == 0:
        return Cause("her list", "It ties with her own seat, so she likes it no better.")
    return why_under_ties(refusal)


def _end_with(run: Run, title: str, held: Ints) -> None:
    conclude(run, title, held, partial(_why, held))


def _end_unless_blocked(run: Run, name: str, held: Ints, blocks: Flags) -> None:
    """End with the one candidate. If it is blocked, so is every other matching."""
    blocks[held] = False
    if blocks.any():
        raise InfeasibleError(f"no {name} matching exists in this market")
    _end_with(run, f"The {name} matching that students like best", held)


def _refuse_level_terms(market: Market) -> None:
    """The search takes such terms to be equally good for the school, so it may miss a matching."""
    for x in market.named(np.flatnonzero(leading_terms(market) != np.arange(len(market.table)))):
        raise MarketError(
            f"school {brief(x.school)}, priorities: {brief(x.student)} is in a tie and stands for "
            "several contracts that she likes equally; write each with its term"
        )


@mechanism(
    "super-stable",
    "Irving, Manlove and Scott 2000",
    promises=(*STABLE, "strongly-stable", "super-stable"),
    reads_ties=True,
)
def super_stable(run: Run) -> None:
    """The matching that is stable however ties are broken, and the best such for students.

    There may be none, and then it raises `InfeasibleError`.
    """
    held = np.array(super_candidate(run.market), np.int32)
    student, school = _gains(run.market, held)
    blocks = (student >= 0) & (school >= 0)
    blocks[held] = False
    if blocks.any():
        _refuse_level_terms(run.market)
    _end_unless_blocked(run, "super-stable", held, blocks)


@mechanism(
    "strongly-stable",
    "Irving, Manlove and Scott 2003",
    promises=(*STABLE, "strongly-stable"),
    reads_ties=True,
)
def strongly_stable(run: Run) -> None:
    """A matching from which no student and school can both move at no loss, with one gaining.

    Each student likes it at least as much as any other such matching. There may be none, and
    then it raises `InfeasibleError`.
    """
    held = leading_terms(run.market).take(np.array(strong_candidate(run.market), np.int32))
    student, school = _gains(run.market, held)
    blocks = (student >= 0) & (school >= 0) & (student + school > 0)
    _end_unless_blocked(run, "strongly stable", held, blocks)


@mechanism("largest-stable", "Kwanashie and Manlove 2014", promises=STABLE, reads_ties=True)
def largest_stable(run: Run, *, time_limit: float = TIME_LIMIT) -> None:
    """A stable matching that places the most students, of all that any tie-breaking gives.

    That is NP-hard. Unless deferred acceptance plainly cannot be beaten, an integer program
    finds it, and raises `SolverError` if it has no proof within `time_limit` seconds. The error
    has the largest stable matching found, and a bound on the size of any.
    """
    market, table = run.market, run.market.table
    seconds = as_time_limit(time_limit)
    by_offers = propose_plainly(run)
    placed = len(by_offers)
    most = min(
        np.count_nonzero(np.diff(table.start)), table.demand.clip(0, school_seats(market)).sum()
    )
    if not market.has_ties or placed == most:
        return
    tiers = student_tiers(market).tolist()
    spans = pairwise(table.start.tolist())
    program = StableProgram(
        market, [[Option((x,), tiers[x], cost=-1) for x in range(*s)] for s in spans]
    )
    run.solver_calls += 1
    try:
        held = program.best("which stable matching is the largest", seconds)
    except Unsolved as stop:
        found = (
            by_offers if stop.point is None else max(by_offers, program.held(stop.point), key=len)
        )
        bound = min(program.most_placed(), int(most) if stop.least is None else -stop.least)
        if len(found) < bound:
            raise with_best_so_far(stop, market, "stable matching", found, bound) from None
        held = found
    assert held is not None, "deferred acceptance has found a stable matching"
    if len(held) > placed:
        _end_with(run, "A larger stable matching, by an integer program", held)
