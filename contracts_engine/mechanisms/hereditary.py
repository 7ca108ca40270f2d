"""Greedy mechanisms for a hereditary constraint: one that still holds when students leave."""

from collections.abc import Sequence

import numpy as np

from choice_functions import ChoiceFunction, Greedy, RoundRobin
from choice_functions.errors import MarketError
from choice_functions.refusal import Cause
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief
from contracts_engine.core import reasons
from contracts_engine.core.declaration import mechanism, provided
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.students import StudentOrder, Students
from contracts_engine.market.constraints.classes import FORMS
from contracts_engine.market.own_rules import joint_order
from contracts_engine.mechanisms.maximums import CAPS
from contracts_engine.mechanisms.parts.feasibility import (
    Feasibility,
    GreedyLimits,
    Predicate,
    SerialLimits,
)
from contracts_engine.mechanisms.standard import check_fixed

# The hypotheses of the promises below, on the shape of the constraints that are honoured.
HEREDITARY = frozenset({"hereditary"})
MATROID = frozenset({"hereditary", "m-natural-convex"})
ON_HEADS = frozenset({"on head counts"})


def out_of_reach(refusal: Refusal, held: Sequence[int]) -> Cause:
    """Say which constraint a contract would break beside these, at a school with a free seat."""
    market = refusal.market
    if (cause := reasons.limit_in_the_way(market, held, refusal.x)) is not None:
        return cause
    if (cause := reasons.predicate_in_the_way(market, held, refusal.x)) is not None:
        return cause
    if market.constraints.resources:
        count = np.count_nonzero(market.table.school[list(held)] == refusal.c)
        words = f"no allocation of the resources could seat one more than its {count}"
        return Cause("resources", words)
    return Cause("predicate", "the constraint allowed it no such further student")


def _at_her_turn(refusal: Refusal) -> Cause:
    if refusal.full:
        return refusal.at_her_turn()
    cause = out_of_reach(refusal, refusal.replay.held_before(refusal.x))
    return Cause(cause.constraint, f"At her turn, {cause.text}.")


def _beside_those_kept(refusal: Refusal) -> Cause | str:
    market, held = refusal.market, [x for xs in refusal.replay.held for x in xs]
    kept = refusal.chosen_instead()
    cause = None if refusal.full else reasons.limit_in_the_way(market, held, refusal.x)
    cause = cause or reasons.predicate_in_the_way(market, held, refusal.x)
    return (
        kept
        if cause is None
        else Cause(cause.constraint, f"{kept} Beside all those kept, {cause.text}.")
    )


def serial_dictatorship(run: Run, rule: ChoiceFunction, students: Students, title: str) -> None:
    """Let the students choose in turn, under a greedy rule that scans them in the same order."""
    run.propose(rule, students, title=title, why=_at_her_turn, in_turn=True)


@mechanism(
    "sd",
    "serial dictatorship",
    honours={*CAPS, "fixed students", "budgets", *FORMS.values()},
    promises=(
        "feasible",
        *provided(HEREDITARY, "nonwasteful", "pareto-efficient"),
        *provided(HEREDITARY | ON_HEADS, "master-list-fair"),
    ),
    guarantees=("strategyproof", "group-strategyproof"),
    lacks=("fair",),
    # Under a predicate on contracts, who may sit where depends on who she is.
    with_option={
        "on": {"promises": ("feasible", *provided(HEREDITARY, "nonwasteful", "pareto-efficient"))}
    },
)
def sd(run: Run, *, feasible: Predicate | None = None, on: str = "counts") -> None:
    """In master-list order, each student takes her best contract that stays feasible."""
    order = StudentOrder(run.master_list)
    test = Feasibility(run.market, feasible, on)
    rule: ChoiceFunction
    if not test.predicates:
        rule = SerialLimits(order, test.market)
    else:
        rule = Greedy(order, test.on_sets(in_turn=True))
    serial_dictatorship(run, rule, run.master_list, "Serial dictatorship")
    check_fixed(
        run, "the fixed students alone break a regional maximum, a budget or your own constraint"
    )


@mechanism(
    "greedy-da",
    "Kojima, Tamura and Yokoo 2018",
    honours={"capacities", "budgets", *FORMS.values()},
    promises=("feasible", *provided(MATROID | ON_HEADS, "fair")),
    guarantees=provided(MATROID, "strategyproof"),
    with_option={
        "on": {"promises": ("feasible",)},
        "order": {"guarantees": provided(MATROID | ON_HEADS, "strategyproof")},
    },
)
def greedy_da(
    run: Run,
    *,
    feasible: Predicate | None = None,
    on: str = "counts",
    order: str = "fixed",
    matroid: bool = False,
) -> None:
    """DA with the greedy joint choice for a predicate; safe if that is M♮-convex.

    With `matroid=True`, each offer is settled by one exchange, which is far quicker and is
    right only if the predicate is hereditary and M♮-convex. Under a constraint that tells
    students apart it is not fair, and is safe only in a fixed order.
    """
    if order not in ("fixed", "round-robin"):
        raise unknown("order", order, ("fixed", "round-robin"))
    if not isinstance(matroid, bool):
        raise MarketError(f"matroid: expected true or false, not {brief(matroid)}")
    feasibility = Feasibility(run.market, feasible, on)
    test = feasibility.on_sets()
    rule: ChoiceFunction
    if order == "fixed" and feasibility.is_upper_limits:
        market = feasibility.market
        rule = GreedyLimits(joint_order(market), test, matroid=matroid, market=market)
    elif order == "fixed":
        rule = Greedy(joint_order(run.market), test, matroid=matroid)
    else:
        rule = RoundRobin(run.priorities, test, matroid=matroid)
    run.propose(
        rule, title="Deferred acceptance with a greedy joint choice", why=_beside_those_kept
    )
