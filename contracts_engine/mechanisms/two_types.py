"""Multi-stage deferred acceptance for two types of student (Oomori and Manabe).

Names follow the paper. For each school, q is the capacity, p the minimum, and qr and pr
the maximum and minimum of overseas students. R is the overseas students and S the domestic.
"""

from collections.abc import Hashable

import numpy as np

from choice_functions import TypeCaps
from choice_functions.errors import InfeasibleError
from choice_functions.holders.arrays import Ints
from choice_functions.refusal import Cause
from choice_functions.support.wording import brief, plural
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.students import Students
from contracts_engine.market.model import Market
from contracts_engine.market.own_rules import has_type, minority
from contracts_engine.mechanisms.minimums import last_stage, msda_stages
from contracts_engine.mechanisms.parts.stages import Stages
from contracts_engine.mechanisms.regional import by_school, reserved_tickets

PAPER = "Oomori and Manabe"
TWO_TYPES = {"capacities", "minimums", "type minimums", "type maximums"}
PROMISES = (
    "feasible",
    "nonwasteful",
    "fair-among-domestic",
    "fair-among-overseas",
    "fair-domestic-to-overseas",
    "fair-overseas-to-domestic",
)


class TwoTypeQuotas:
    """The four quotas of every school, and the totals that decide who is held back."""

    def __init__(self, p: list[int], q: list[int], pr: list[int], qr: list[int]) -> None:
        self.p, self.q, self.pr, self.qr = p, q, pr, qr
        self.vt, self.vr, self.overseas_seats = sum(p), sum(pr), sum(qr)
        self.vs = sum(max(0, low - high) for low, high in zip(p, qr, strict=True))

    def arrays(self) -> Ints:
        return np.array([self.p, self.q, self.pr, self.qr], np.int64)

    def seat(self, c: int, domestic: int, overseas: int) -> None:
        """Lines 8 to 11 of Algorithm 2."""
        p, pr, qr = self.p[c], self.pr[c], self.qr[c]
        self.q[c] -= domestic + overseas
        self.pr[c] = max(0, pr - overseas)
        self.p[c] = max(p - domestic - overseas, self.pr[c])
        self.qr[c] = min(qr - overseas, self.q[c])
        self.vt += self.p[c] - p
        self.vr += self.pr[c] - pr
        self.vs += max(0, self.p[c] - self.qr[c]) - max(0, p - qr)
        self.overseas_seats += self.qr[c] - qr

    def domestic_limit(self, overseas: int, wanted: int) -> int:
        """Return how many of `wanted` domestic students leave room for all the overseas.

        That is `spare`, plus the least total of q - qr over the sets of schools whose total
        of qr - pr exceeds `spare`: a 0/1 knapsack.
        """
        spare = self.overseas_seats - overseas
        if wanted <= spare:
            return wanted
        _, q, pr, qr = self.arrays()
        cheapest = np.full(spare + 2, wanted, np.int64)  # to take at least this many seats away
        cheapest[0] = 0
        for cost, loss in zip((q - qr).tolist(), (qr - pr).tolist(), strict=True):
            if loss > 0 and cost < wanted - spare:
                np.minimum(cheapest[loss:], cheapest[:-loss] + cost, out=cheapest[loss:])
                np.minimum(cheapest[:loss], cost, out=cheapest[:loss])
        return min(wanted, spare + int(cheapest[-1]))


def _starting_quotas(market: Market, overseas: int) -> TwoTypeQuotas:
    """Read the quotas, and refuse them unless the inequalities of section 2 hold."""
    bounds, name, n = market.constraints, minority(market), len(market.students)
    reserved_tickets(market)
    pr = [bounds.type_minimums.get(c, {}).get(name, 0) for c in market.schools]
    p = [max(low, bounds.minimums.get(c, 0)) for c, low in zip(market.schools, pr, strict=True)]
    # Twice the students is as good as no limit: no stage can bring it within reach.
    q = [min(bounds.capacities.get(c, 2 * n), 2 * n) for c in market.schools]
    qr = [
        min(high, bounds.type_maximums.get(c, {}).get(name, high))
        for c, high in zip(market.schools, q, strict=True)
    ]
    quotas, typed = TwoTypeQuotas(p, q, pr, qr), f"of type {brief(name)}"
    for needed, there, what in (
        (quotas.vr, overseas, f"students {typed} for the type minimums"),
        (overseas, quotas.overseas_seats, f"seats open to students {typed}"),
        (quotas.vt, n, "students for the minimums"),
        (quotas.vs, n - overseas, f"students not {typed} for the minimums"),
    ):
        if needed > there:
            raise InfeasibleError(
                f"the market needs {needed:,} {what} and has {there:,}: it lacks {needed - there:,}"
            )
    return quotas


def _why(refusal: Refusal) -> Cause:
    name, rule = minority(refusal.market), refusal.rule
    overseas, same = rule.type_of(refusal.contract), rule.like_her(refusal)
    seats = rule.caps[overseas]
    if len(same) < seats or seats == rule.capacity:
        return refusal.by_quota()
    limit = f"maximum for {name}" if overseas else f"minimum for {name}"
    return Cause(
        limit,
        f"In her stage, its {limit} left {plural(seats, 'seat')} for students like "
        f"her.{refusal.earlier()} {refusal.cut_off(same)}",
    )


def _rules(run: Run, quotas: TwoTypeQuotas, types: dict[Hashable, int]) -> dict[Hashable, TypeCaps]:
    """Algorithm 1: domestic students leave room for the overseas minimum. Type 1 is overseas."""
    rows = zip(run.priorities.items(), quotas.q, quotas.pr, quotas.qr, strict=True)
    return {
        school: TypeCaps(priority, q, {0: max(0, q - pr), 1: qr}, types)
        for (school, priority), q, pr, qr in rows
    }


def _two_type_msda(run: Run, *, repaired: bool) -> None:
    market, order = run.market, run.master_list
    n = len(order)
    is_overseas = has_type(market, minority(market))
    types = dict(zip(market.students, is_overseas.tolist(), strict=True))
    in_order = is_overseas[market.master]
    # Positions in the master list of each type, and how many overseas come before each.
    positions = np.flatnonzero(in_order == 0).tolist(), np.flatnonzero(in_order).tolist()
    before = [0, *in_order.cumsum().tolist()]
    quotas = _starting_quotas(market, before[n])
    stages, top = None, 0
    while top < n:
        overseas = before[n] - before[top]
        domestic = n - top - overseas
        # The reserve V is order[end:], and the students who go now are order[top:end].
        end = n - quotas.vt
        for where, needed in zip(positions, (quotas.vs, quotas.vr), strict=True):
            if needed:
                end = min(end, where[-needed] if needed <= len(where) else top)
        case = 0
        if end <= top:
            case = 1 if overseas <= quotas.vr else 2 if domestic <= quotas.vs else 3
        elif repaired:
            wanted = end - top - (before[end] - before[top])
            if (limit := quotas.domestic_limit(overseas, wanted)) < wanted:
                end = positions[0][top - before[top] + limit]
                case = 4 if end == top else 0
        if case == 3:
            p, _, pr, qr = quotas.arrays()
            quotas = TwoTypeQuotas(*(a.tolist() for a in (pr, p, pr, np.minimum(qr, p))))
            stages = None
            continue
        if case:
            rest, flags = order[top:], in_order[top:] == 1
            _finish(run, case, quotas, rest[flags], rest[~flags], repaired)
            return
        # The caps fall by themselves as seats are fixed. A trace is given them written out.
        if stages is None or run.tracing:
            stages = Stages(run, _rules(run, quotas, types), _why)
        students = order[top:end]
        placed = stages.place(students, "student", "Two-type deferred acceptance")
        from_overseas = run.count(students[in_order[top:end] == 1])
        for school, count in placed.items():
            o = from_overseas.get(school, 0)
            quotas.seat(market.school_number[school], count - o, o)
        top = end


def _finish(
    run: Run, case: int, quotas: TwoTypeQuotas, r: Students, s: Students, repaired: bool
) -> None:
    """Place the two types apart: lines 14 to 21, and the repair's fourth case."""

    def seats(counts: Ints) -> dict[Hashable, int]:
        return by_school(run.market, np.maximum(0, counts).tolist())

    p, q, pr, qr = quotas.arrays()
    overseas, domestic = f"{minority(run.market)} student", "other student"
    if case == 1:
        title = f"Case 1: {plural(len(r), overseas)} for their minimums"
        last_stage(run, r, seats(pr if repaired else np.where(p > 0, qr, 0)), title)
        msda_stages(run, s, seats(p - pr), seats(q - pr), domestic)
    elif case == 2:
        title = f"Case 2: {plural(len(s), domestic)} for seats only they can fill"
        last_stage(run, s, seats(p - qr), title)
        msda_stages(run, r, seats(np.minimum(p, qr) if repaired else pr), seats(qr), overseas)
    else:
        title = f"Case 4: {plural(len(r), overseas)} for every seat open to them"
        last_stage(run, r, seats(qr), title)
        msda_stages(run, s, seats(p - qr), seats(q - qr), domestic)


@mechanism(
    "two-type-msda",
    f"this project's repair of {PAPER}; tested, not proved",
    honours=TWO_TYPES,
    promises=PROMISES,
    guarantees=("strategyproof",),
    lacks=("fair",),
    complete=True,
)
def two_type_msda(run: Run) -> None:
    """MSDA with hard bounds on a minority type, repaired so that it stays feasible."""
    _two_type_msda(run, repaired=True)


@mechanism(
    "two-type-msda-literal",
    f"{PAPER}, Algorithm 2 as printed",
    honours=TWO_TYPES,
    promises=PROMISES,
    guarantees=("strategyproof",),
    lacks=("feasible",),
    complete=True,
)
def two_type_msda_literal(run: Run) -> None:
    """Two-type MSDA as printed. Despite the paper's claim, its result can be infeasible."""
    _two_type_msda(run, repaired=False)
    market, match = run.market, run.matching.match
    is_overseas, placed = has_type(market, minority(market)), match >= 0
    p, q, pr, qr = _starting_quotas(market, int(is_overseas.sum())).arrays()
    school = market.table.school[match[placed]]
    total = np.bincount(school, minlength=len(q))
    overseas = np.bincount(school[is_overseas[placed] == 1], minlength=len(q))
    if not (
        placed.all() and ((p <= total) & (total <= q) & (pr <= overseas) & (overseas <= qr)).all()
    ):
        run.notices.append(
            "The algorithm as printed gave an infeasible matching; two-type-msda repairs it."
        )
