"""The matching that places the most students, at the best ranks."""

from collections.abc import Callable, Mapping
from time import monotonic
from typing import TypeAlias

import numpy as np

from choice_functions.errors import InfeasibleError, SolverError
from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import unknown
from contracts_engine.core.declaration import mechanism, provided
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.market.constraints.classes import FORMS
from contracts_engine.market.matching import Matching
from contracts_engine.market.model import Market
from contracts_engine.market.seats import school_seats
from contracts_engine.market.student_rules import seats_of_students
from contracts_engine.mechanisms.parts.best_so_far import with_best_so_far
from contracts_engine.mechanisms.parts.requirements import Formulation, Requirement, conflict
from contracts_engine.support.integer_program import TIME_LIMIT, Terms, Unsolved, as_time_limit

MOST_NAMED = 20  # constraints in the message for an infeasible market
# From each variable's rank to the expressions that are minimised in turn.
Objective: TypeAlias = Callable[[Ints], list[Terms]]


def _size(ranks: Ints) -> Terms:
    return dict.fromkeys(range(len(ranks)), -1)


def _with_rank(ranks: Ints, rank: int, cost: int) -> Terms:
    return dict.fromkeys(np.flatnonzero(ranks == rank).tolist(), cost)


def _least_rank(ranks: Ints) -> list[Terms]:
    return [_size(ranks), dict(enumerate(ranks.tolist()))]


def _rank_maximal(ranks: Ints) -> list[Terms]:
    return [_size(ranks), *_textbook_rank_maximal(ranks)[:-1]]


def _generous(ranks: Ints) -> list[Terms]:
    return [_size(ranks), *(_with_rank(ranks, rank, 1) for rank in np.unique(ranks)[:0:-1])]


def _textbook_rank_maximal(ranks: Ints) -> list[Terms]:
    return [_with_rank(ranks, rank, -1) for rank in np.unique(ranks)]


OBJECTIVES: Mapping[str, Objective] = {
    "least-rank": _least_rank,
    "rank-maximal": _rank_maximal,
    "generous": _generous,
    "textbook-rank-maximal": _textbook_rank_maximal,
}


def _ranks(market: Market) -> tuple[Ints, Ints]:
    """Return each contract's rank, and how many of that rank its student still prefers to it.

    She orders the terms that one entry stands for, and a tie that has been broken.
    """
    table, lists = market.table, market.student_lists
    numbers = np.arange(len(table))
    entry = table.entries_of(numbers)
    ranks = lists.tier[entry] + 1
    group = entry if market.has_ties else lists.start[table.student] + ranks
    return ranks, numbers - group.searchsorted(group)


def _infeasible(market: Market, deadline: float) -> InfeasibleError:
    bounds, n = market.constraints, len(market.students)
    minimums = [least for c, least in bounds.minimums.items() if c not in bounds.may_close]
    # A search would only list these, slowly.
    if len(minimums) > MOST_NAMED and sum(minimums) > n and market.one_seat_each:
        return InfeasibleError(
            f"no matching meets the schools' minimums together: they need {sum(minimums):,} "
            f"students, and there are {n:,}"
        )
    # Paired anew, fixed students have all their contracts, so only a named requirement binds them.
    formulation = Formulation(market.rebuilt(), market.master)

    def can_be_met(some: list[Requirement]) -> bool:
        left = max(0.0, deadline - monotonic())
        return formulation.program(some).solve("which constraints conflict", left) is not None

    try:
        found = conflict(formulation.requirements(), can_be_met)
    except SolverError as error:
        return InfeasibleError(f"no matching meets the market's constraints; {error}")
    named = [requirement.wording for requirement in found[:MOST_NAMED]]
    if len(found) > MOST_NAMED:
        named.append(f"and {len(found) - MOST_NAMED:,} more")
    which = "this constraint" if len(found) == 1 else "these constraints together"
    return InfeasibleError(f"with these lists, no matching meets {which}: {'; '.join(named)}")


def _first_come(formulation: Formulation) -> Ints | None:
    """Let each student in turn take what still fits. Return the result if it is feasible."""
    market, table, limits = formulation.market, formulation.market.table, formulation.market.limits
    seats, totals, taken = seats_of_students(market), limits.totals([]), []
    for x in formulation.contracts.tolist():
        if seats[table.student[x]] and not limits.obstacles(totals, x):
            seats[table.student[x]] -= 1
            taken.append(x)
            for row, weight in limits.entries[limits.column[x]]:
                totals[row] += weight
    closed = [
        c for c, total, low in zip(limits.closes, totals, limits.low, strict=True) if total < low
    ]
    held = np.array(sorted(taken), np.int32)
    held = held[~np.isin(table.school[held], closed)]
    return held if market.allows(market.named(held)) else None


def _unfinished(stop: Unsolved, formulation: Formulation, objectives: list[Terms]) -> SolverError:
    """Return the error with the better of the solver's best matching and a quick one."""
    market, contracts = formulation.market, formulation.contracts

    def values(held: Ints) -> list[int]:
        taken = np.isin(contracts, held).tolist()
        return [sum(cost for v, cost in terms.items() if taken[v]) for terms in objectives]

    found = [None if stop.point is None else formulation.held(stop.point), _first_come(formulation)]
    best = min((held for held in found if held is not None), key=values, default=None)
    bounds = [
        seats_of_students(market).sum(),
        market.table.demand.clip(0, school_seats(market)).sum(),
    ]
    if stop.least is not None and objectives[0] == _size(contracts):
        bounds.append(-stop.least)
    return with_best_so_far(stop, market, "matching", best, int(min(bounds)))


@mechanism(
    "optimal",
    "an integer program",
    honours={
        "capacities",
        "minimums",
        "regional minimums",
        "regional maximums",
        "type minimums",
        "type maximums",
        "ratio",
        "schools that may close",
        "fixed students",
        "budgets",
        "student capacities",
        FORMS["limits"],
    },
    refuses={"resources", FORMS["counts"], FORMS["contracts"]},
    promises=("feasible", "nonwasteful", *provided(["one seat each"], "pareto-efficient")),
    lacks=("fair", "strategyproof"),
    reads_ties=True,
)
def optimal(run: Run, *, objective: str = "least-rank", time_limit: float = TIME_LIMIT) -> None:
    """Place the most students that the constraints allow, and then at the best ranks.

    "least-rank" takes the least sum of ranks. "rank-maximal" takes the most first choices, then
    the most second choices, and so on. "generous" takes the fewest last choices, then the fewest
    of the rank before, and so on. "textbook-rank-maximal" is "rank-maximal" among all matchings,
    and so may place fewer. Tied choices share a rank. A school's priority only says whom it
    accepts. Where students have several seats, it is contracts that are counted.
    """
    if not isinstance(objective, str) or objective not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    seconds = as_time_limit(time_limit)
    deadline = monotonic() + seconds
    formulation = Formulation(run.market, run.master_list.numbers)
    ranks, within_rank = (values[formulation.contracts] for values in _ranks(run.market))
    objectives = OBJECTIVES[objective](ranks)
    if within_rank.any():
        objectives.append(dict(enumerate(within_rank.tolist())))
    program = formulation.program(formulation.requirements())
    # A matching with a low sum of squares leaves the bad ranks empty, and those need no solve.
    guide = (
        dict(enumerate((ranks.astype(np.int64) ** 2).tolist())) if objective == "generous" else None
    )
    try:
        point = program.minimise(objectives, "which matching is best", seconds, guide)
    except Unsolved as stop:
        raise _unfinished(stop, formulation, objectives) from None
    run.solver_calls += 1
    if point is None:
        raise _infeasible(run.market, deadline)
    held = formulation.held(point)
    if stage := run.narrate("The best matching, found all at once", Refusal.chosen_instead):
        stage.log.append((held.tolist(), [], []))
    run.assign(Matching(run.market, held))
