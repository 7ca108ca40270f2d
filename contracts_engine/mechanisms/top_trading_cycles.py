"""Top trading cycles, by priorities or from endowments."""

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.support.wording import listing
from contracts_engine.core.declaration import mechanism, provided
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.market.constraints.classes import FORMS, given_predicate
from contracts_engine.market.homes import numbered_homes
from contracts_engine.market.matching import Matching
from contracts_engine.market.model import Market
from contracts_engine.mechanisms.parts.feasibility import Predicate
from contracts_engine.mechanisms.parts.trading_within_constraints import Trading


def _traded_away(refusal: Refusal) -> str:
    if not refusal.held:
        return "It has no seat."
    return f"Its seats had been traded away in earlier cycles, to {refusal.names(refusal.held)}."


def _no_way_in(refusal: Refusal) -> str:
    return "No trade among the students who were left could seat her there within the constraints."


ENDOWED = frozenset({"endowments"})
EXCHANGE = frozenset({"m-convex"})
ON_HEAD_COUNTS = (
    "minimums",
    "regional minimums",
    "regional maximums",
    FORMS["counts"],
    FORMS["limits"],
)


@mechanism(
    "ttc",
    "Shapley and Scarf 1974; Abdulkadiroğlu and Sönmez 1999, 2003; Suzuki et al. 2023",
    honours={"capacities", "endowments", *provided(ENDOWED, *ON_HEAD_COUNTS)},
    refuses={FORMS["contracts"]},
    promises=(
        "feasible",
        *provided(EXCHANGE, "nonwasteful", "pareto-efficient"),
        *provided(ENDOWED, "individually-rational"),
        *provided(ENDOWED | {"housing market", "strict lists"}, "core"),
    ),
    guarantees=provided(EXCHANGE, "strategyproof", "group-strategyproof"),
    lacks=("fair",),
)
def ttc(run: Run, *, feasible: Predicate | None = None) -> None:
    """Top trading cycles: students point to schools, schools to students, and cycles trade.

    A school points to its tenants first, so nobody ends below her endowment. Then it points by its
    whole priority, so a student can trade a priority at a school that she does not list.

    From endowments it also keeps to constraints on head counts, `feasible` among them. The master
    list then takes the place of the priorities, which only say whom a school accepts.
    """
    market, given = run.market, given_predicate(feasible, "counts")
    if given is not None and not market.constraints.endowments:
        raise MarketError("feasible: ttc takes a predicate only in a market with endowments")
    if given is None and market.kinds <= {"capacities", "endowments"}:
        _by_priority(run)
        return
    stage = run.narrate("Top trading cycles, within the constraints", _no_way_in)
    trading = Trading(run, given, stage.log if stage else None)
    run.assign(Matching(market, trading.run()))
    if trading.held_back:
        who = listing(market.students[s] for s in trading.held_back)
        run.notices.append(
            f"The constraints are not M-convex. These stayed where they were, as their cycles "
            f"would have broken them: {who}."
        )


def _tenants(market: Market) -> list[list[int]]:
    """Return each school's tenants, with the first in its priority at the end."""
    table = market.table
    tenants: list[list[int]] = [[] for _ in market.schools]
    if market.constraints.endowments:
        home = numbered_homes(market, market.constraints.endowments)
        own = np.flatnonzero(home[table.student] == table.school)
        for x in own[table.rank[own].argsort()[::-1]].tolist():
            tenants[table.school[x]].append(int(table.student[x]))
    return tenants


def _by_priority(run: Run) -> None:
    """Nobody makes offers, so this mechanism does not use the loop."""
    market, table, lists = run.market, run.market.table, run.market.school_lists
    n, seats, school = len(market.students), market.seats.tolist(), table.school.data
    wish, end = table.start[:-1].tolist(), table.start[1:].tolist()
    priority = [
        lists.other[a:b].data for a, b in zip(lists.start[:-1], lists.start[1:], strict=True)
    ]
    follows, master = set(market.by_master_list), market.master.data
    top, gone, match = [0] * (len(seats) + 1), [False] * n, [-1] * n
    tenants = _tenants(market)
    stage = run.narrate("Top trading cycles", _traded_away)

    def points_to(c: int) -> int:
        while tenants[c]:
            if not gone[tenants[c][-1]]:
                return tenants[c][-1]
            tenants[c].pop()
        queue, slot = (master, -1) if c in follows else (priority[c], c)
        while gone[queue[top[slot]]]:
            top[slot] += 1
        return queue[top[slot]]

    for first in range(n):
        path = {} if gone[first] else {first: None}  # an ordered set
        while path:
            s = next(reversed(path))
            passed = wish[s]
            while wish[s] < end[s] and not seats[school[wish[s]]]:
                wish[s] += 1
            if stage and passed < wish[s]:
                full = list(range(passed, wish[s]))
                stage.log.append((full, full, []))
            if wish[s] == end[s]:
                gone[path.popitem()[0]] = True
            elif (target := points_to(school[wish[s]])) not in path:
                path[target] = None
            else:
                cycle = []
                while not gone[target]:
                    s = path.popitem()[0]
                    match[s], gone[s] = wish[s], True
                    seats[school[wish[s]]] -= 1
                    cycle.append(wish[s])
                if stage:
                    stage.log.append((cycle[::-1], [], []))
    run.assign(Matching(market, np.array(match, np.int32)))
