"""Deferred acceptance and the cumulative offer process, under any choice functions."""

from typing import Any

from choice_functions import Quotas
from choice_functions.errors import InfeasibleError
from choice_functions.support.wording import brief, plural
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.run import Run
from contracts_engine.market.choices import Rules
from contracts_engine.market.own_rules import own_rules, own_soft_bounds
from contracts_engine.market.typed_seats import has_soft_bounds

OPTIMAL = ("strategyproof", "group-strategyproof", "student-optimal")
BOTH_SIDES = {"capacities", "choice rules", "student capacities", "student rules"}


def check_fixed(run: Run, obstacle: str) -> None:
    """Refuse a run that turned a fixed student down, although she came before all others."""
    fixed = run.market.constraints.fixed
    matching = run.matching if fixed else {}
    for student, school in fixed.items():
        if student not in matching:
            raise InfeasibleError(
                f"student {brief(student)} is fixed at {brief(school)}, but {obstacle}"
            )


def propose_to_all(run: Run, choice: Rules | None, **how: Any) -> None:
    """Run one stage for all students; a school that `choice` leaves out uses its own rule."""
    market, capacities = run.market, run.market.constraints.capacities
    if choice is None and not market.rules:
        soft = market.table.term is not None and has_soft_bounds(market)
        rule = own_soft_bounds(market) if soft else Quotas(run.priorities, capacities)
        run.propose(rule, **how)
        return
    run.propose(own_rules(market) if choice is None else choice, **how)
    if over := [c for c, count in run.head_counts.items() if count > capacities.get(c, count)]:
        run.notices.append(
            f"A rule takes the place of a capacity, and {plural(len(over), 'school')} ended above "
            f"capacity, such as {brief(over[0])}."
        )


@mechanism(
    "da",
    "Gale and Shapley 1962; Hatfield and Milgrom 2005",
    honours={*BOTH_SIDES, "fixed students"},
    promises=("feasible", "fair", "nonwasteful", "stable"),
    guarantees=OPTIMAL,
    lacks=("pareto-efficient",),
    with_option={"proposing": {"guarantees": ()}},
)
def da(
    run: Run,
    *,
    choice: Rules | None = None,
    student_choice: Rules | None = None,
    proposing: str = "students",
) -> None:
    """Student-proposing deferred acceptance.

    Each student who is not held offers her best contract that has not been rejected. Each
    school chooses from what it holds and the new offers. A rejection is final.

    A student with several seats makes an offer for each. `solve` puts `student_choice` into the
    market, as `Market.with_student_rules` does.
    """
    propose_to_all(run, choice, proposing=proposing)
    check_fixed(run, "its choice function rejects her")


@mechanism(
    "school-da",
    "Gale and Shapley 1962",
    honours=BOTH_SIDES,
    promises=("feasible", "fair", "nonwasteful", "stable"),
    guarantees=("school-optimal",),
    lacks=("strategyproof",),
)
def school_da(
    run: Run, *, choice: Rules | None = None, student_choice: Rules | None = None
) -> None:
    """School-proposing deferred acceptance: the same loop with the sides swapped."""
    propose_to_all(run, choice, proposing="schools")


@mechanism(
    "cumulative-offer",
    "Hatfield and Milgrom 2005",
    honours={"capacities", "choice rules", "fixed students"},
    promises=("feasible", "fair", "nonwasteful", "stable"),
    guarantees=OPTIMAL,
)
def cumulative(run: Run, *, choice: Rules | None = None) -> None:
    """As deferred acceptance, but a school chooses from all it was ever offered."""
    propose_to_all(run, choice, cumulative=True)
    check_fixed(run, "its choice function rejects her")
