"""Better for students than deferred acceptance: by consent, or by making use of ties."""

from collections.abc import Hashable, Iterable, Set

import numpy as np

from choice_functions import Quotas
from choice_functions.holders.arrays import UNACCEPTABLE, Flags, Ints, starts, view
from choice_functions.holders.numbering import ArrayPriorities
from choice_functions.refusal import Cause
from choice_functions.support.arguments import as_list, number_of
from choice_functions.support.wording import plural
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.students import Students
from contracts_engine.market.model import Market
from contracts_engine.market.seats import ends_of_wishes, preferred_to
from contracts_engine.market.tiers import school_tiers
from contracts_engine.mechanisms.parts.plain import conclude, propose_plainly, why_under_ties
from contracts_engine.support.cycles import cycles


@mechanism(
    "eada",
    "Kesten 2010; Tang and Yu 2014",
    promises=("feasible", "nonwasteful", "pareto-efficient"),
    lacks=("strategyproof", "fair"),
    with_option={"consent": {"promises": ("feasible", "nonwasteful")}},
)
def eada(run: Run, *, consent: Iterable[Hashable] | None = None) -> None:
    """Efficiency-adjusted deferred acceptance: students waive priorities that gain them nothing.

    A student is settled once she is unmatched, or at a school that no unsettled student wants,
    for then no trade can help her. Deferred acceptance runs again without the settled students'
    offers. If one of them is not in `consent`, which is everyone by default, nobody with a lower
    priority may take a seat that she wants.
    """
    market, table = run.market, run.market.table
    consents = _consenting(run, consent)
    adjustment = _Adjustment(market)
    adjustment.propose(run, None, "Deferred acceptance")
    unsettled = np.ones(len(market.students), bool)
    wanted = preferred_to(market, run.matching.held)
    while len(wanted):
        held = run.matching.held
        in_demand = np.zeros(len(market.schools), bool)
        in_demand[table.school[wanted]] = True
        unsettled[:] = False
        unsettled[table.student[held]] = in_demand[table.school[held]]
        stays = unsettled[table.student[wanted]]
        given_up = wanted[~stays]
        waived = consents[table.student[given_up]]
        adjustment.bar_below(given_up[~waived])
        wanted = wanted[stays]
        wanted = wanted[adjustment.rank[wanted] != UNACCEPTABLE]
        if waived.any() and len(wanted):
            students = Students(market, np.flatnonzero(unsettled))
            title = f"Deferred acceptance again, for {plural(len(students), 'unsettled student')}"
            adjustment.propose(run, students, title)
            ends = ends_of_wishes(market, run.matching.held)
            wanted = wanted[wanted < ends[table.student[wanted]]]


def _consenting(run: Run, consent: Iterable[Hashable] | None) -> Flags:
    market = run.market
    consents = np.full(len(market.students), consent is None)
    if consent is not None:
        listed = isinstance(consent, Iterable) and not isinstance(consent, str)
        for name in consent if listed else as_list(consent, "consent"):
            consents[number_of(name, market.student_number, "student", "consent")] = True
        run.options["consent"] = list(Students(market, np.flatnonzero(consents)))
    return consents


class _Adjustment:
    """The priorities under which `eada` runs deferred acceptance, and its words for them.

    A trace keeps it, so it does not keep the run, which cannot be pickled.
    """

    def __init__(self, market: Market) -> None:
        self.table = market.table
        self.rank = self.table.rank  # with the barred contracts unacceptable
        self.bar = np.full(len(market.schools), UNACCEPTABLE, np.int32)  # by school
        self.held: Ints = np.empty(0, np.int32)  # after the latest stage

    def propose(self, run: Run, students: Students | None, title: str) -> None:
        market = run.market
        rule = Quotas(ArrayPriorities(market.numbering, self.rank), market.constraints.capacities)
        run.propose(rule, students, title=title, why=self.why)
        self.held = run.matching.held

    def bar_below(self, contracts: Ints) -> None:
        """Close each of these contracts' schools to all that it ranks lower."""
        table = self.table
        if (table.rank[contracts] < self.bar[table.school[contracts]]).any():
            np.minimum.at(self.bar, table.school[contracts], table.rank[contracts])
            self.rank = np.where(table.rank > self.bar[table.school], UNACCEPTABLE, table.rank)

    def why(self, refusal: Refusal) -> Cause:
        """Explain a rejection, once the run has ended."""
        table = self.table
        rank = table.rank[refusal.x]
        if rank > self.bar[refusal.c]:
            keeper = np.flatnonzero(
                (table.school == refusal.c) & (table.rank == self.bar[refusal.c])
            )
            return Cause(
                "consent",
                f"{refusal.names(keeper)} wants it too, has a higher priority there, and did not "
                "consent to waive it.",
            )
        cause = refusal.by_quota()
        held = self.held
        lower = held[(table.school[held] == refusal.c) & (table.rank[held] > rank)]
        still_wanted = refusal.x < ends_of_wishes(refusal.market, held)[table.student[refusal.x]]
        if not (len(lower) and still_wanted):
            return cause
        return cause._replace(
            text=f"{cause.text} Her priority could gain her no seat there, and she consented to "
            f"waive it, so in the end it holds {refusal.names(lower)}, below her."
        )


@mechanism(
    "improvement-cycles",
    "Erdil and Ergin 2008",
    promises=("feasible", "fair", "nonwasteful", "stable"),
    reads_ties=True,
)
def improvement_cycles(run: Run) -> None:
    """Deferred acceptance, and then trades that undo what breaking ties in priorities cost.

    A student may take a seat that another leaves if nobody who wants it has a strictly higher
    priority. When no cycle of such moves is left, no stable matching is better for some student
    and worse for none. Ties in students' own lists are broken in the order that they stand in.
    """
    market = run.market
    held = propose_plainly(run)
    if market.has_ties and market.student_lists.tied is not None:
        run.notices.append(
            "Ties in students' lists were broken before trading, so a stable matching that is "
            "better for students may remain."
        )
    trading = _Trading(market, held)
    if trades := [trading.trade(cycle) for cycle in cycles(len(market.schools), trading.points_to)]:
        conclude(run, plural(len(trades), "improvement cycle"), held, why_under_ties, trades)


class _Trading:
    """Each school points to where its next student would come from."""

    def __init__(self, market: Market, held: Ints) -> None:
        table = market.table
        tiers = school_tiers(market)
        wanted = preferred_to(market, held)
        schools = table.school[wanted]
        start = starts(np.bincount(schools, minlength=len(market.schools)))
        self.student = view(table.student)
        self.school = view(table.school)
        self.tier = view(tiers)
        self.placed = set(table.student[held].tolist())
        self.own = ends_of_wishes(market, held).tolist()  # by student: her contract, if placed
        self.queue = view(wanted[np.lexsort((table.rank[wanted], schools))])
        self.next = start[:-1].tolist()  # by school: its place in the queue
        self.end = start[1:].tolist()
        # By school: the tier of a student who wants it and cannot move. Nobody may pass her.
        self.limit = [UNACCEPTABLE] * len(market.schools)

    def points_to(self, c: int, stuck: Set[int]) -> int | None:
        while self.next[c] < self.end[c]:
            x = self.queue[self.next[c]]
            s = self.student[x]
            if self.tier[x] > self.limit[c]:
                break
            if x < self.own[s]:
                if s in self.placed and self.school[self.own[s]] not in stuck:
                    return int(self.school[self.own[s]])
                self.limit[c] = self.tier[x]
            self.next[c] += 1
        return None

    def trade(self, schools: list[int]) -> tuple[list[int], list[int]]:
        """Give each school its next student; return the contracts that enter and that leave."""
        entering = [self.queue[self.next[c]] for c in schools]
        leaving = [self.own[self.student[x]] for x in entering]
        for x in entering:
            self.own[self.student[x]] = x
        return entering, leaving
