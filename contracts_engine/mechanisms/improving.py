"""Better for students than deferred acceptance: by consent, or by making use of ties."""

from collections.abc import Hashable, Iterable

import numpy as np

from choice_functions import Quotas
from choice_functions.holders.arrays import Flags, Ints
from choice_functions.refusal import Cause
from choice_functions.support.arguments import as_list, number_of
from choice_functions.support.wording import plural
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.students import Students
from contracts_engine.market.seats import preferred_to
from contracts_engine.market.tiers import school_tiers
from contracts_engine.mechanisms.parts.improvements import improvements
from contracts_engine.mechanisms.parts.plain import (
    assign_after,
    conclude,
    propose_plainly,
    why_under_ties,
)


@mechanism(
    "eada",
    "Kesten 2010; Faenza and Zhang 2022",
    promises=("feasible", "nonwasteful", "pareto-efficient"),
    lacks=("strategyproof", "fair"),
    with_option={"consent": {"promises": ("feasible", "nonwasteful")}},
)
def eada(run: Run, *, consent: Iterable[Hashable] | None = None) -> None:
    """Efficiency-adjusted deferred acceptance: students waive priorities that gain them nothing.

    After deferred acceptance, each school points to the best student who wants it, and students
    move up along cycles of schools, which are called rotations. A student who can be in no such
    cycle is passed over if she is in `consent`, which is everyone by default. If she is not,
    nobody with a lower priority may take a seat that she wants.
    """
    market = run.market
    consents = _consenting(run, consent)
    words = _Words(consents)
    run.propose(Quotas(run.priorities, market.constraints.capacities), why=words.why)
    held = run.matching.held
    if trades := improvements(market, held, market.table.rank, waives=consents):
        title = f"{plural(len(trades), 'rotation')}, past students who waive their priority"
        held = assign_after(run, title, held, _moved_up, trades)
    if run.tracing:
        words.held, words.wanted = held, preferred_to(market, held)


def _consenting(run: Run, consent: Iterable[Hashable] | None) -> Flags:
    market = run.market
    consents = np.full(len(market.students), consent is None)
    if consent is not None:
        listed = isinstance(consent, Iterable) and not isinstance(consent, str)
        for name in consent if listed else as_list(consent, "consent"):
            consents[number_of(name, market.student_number, "student", "consent")] = True
        run.options["consent"] = list(Students(market, np.flatnonzero(consents)))
    return consents


class _Words:
    """Why `eada` did not undo a rejection by deferred acceptance.

    A trace keeps it, so it does not keep the run, which cannot be pickled.
    """

    # Once the run has ended: the matching, and the contracts that students prefer to it.
    held: Ints
    wanted: Ints

    def __init__(self, consents: Flags) -> None:
        self.consents = consents

    def why(self, refusal: Refusal) -> Cause:
        table, cause = refusal.table, refusal.by_quota()
        queue, held = (_by_priority(refusal, xs) for xs in (self.wanted, self.held))
        if refusal.x not in queue:
            return cause
        rank = table.rank[refusal.x]
        ahead = queue[table.rank[queue] < rank]
        students = table.student[ahead]
        keepers = ahead[~self.consents[students] & (students != table.student[refusal.x])]
        if len(keepers):
            return Cause(
                "consent",
                f"{refusal.names(keepers[:1])} wants it too, has a higher priority there, and did "
                "not consent to waive it.",
            )
        if len(lower := held[table.rank[held] > rank]):
            ending = (
                "Her priority could gain her no seat there, and she consented to waive it, so in "
                f"the end it holds {refusal.names(lower)}, below her."
            )
        elif len(held) and held[-1] != refusal.held[-1]:
            last = f"{refusal.names(held[-1:])}, number {refusal.position(held[-1]):,}"
            ending = f"In the end the cut-off is {last}."
        else:
            return cause
        return cause._replace(text=f"{cause.text} {ending}")


def _by_priority(refusal: Refusal, contracts: Ints) -> Ints:
    """Return those of some contracts that are with the school that refused, best first."""
    there: Ints = contracts[refusal.table.school[contracts] == refusal.c]
    return there[refusal.table.rank[there].argsort()]


def _moved_up(refusal: Refusal) -> str:
    return "She gave it up for a seat that she prefers."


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
    nobody = np.zeros(len(market.students), bool)
    if trades := improvements(market, held, school_tiers(market), waives=nobody):
        conclude(run, plural(len(trades), "improvement cycle"), held, why_under_ties, trades)
