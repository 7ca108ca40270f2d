"""Matching with resource allocation (Yahiro and Yokoo 2020). Projects are schools."""

from collections.abc import Hashable, Mapping
from typing import Any

from choice_functions import Greedy, HeadCounts, Quotas
from choice_functions.errors import MarketError
from choice_functions.refusal import Cause
from choice_functions.support.arguments import (
    LARGEST_COUNT,
    as_mapping,
    number_of,
    numbered,
    unknown,
    whole_number,
)
from choice_functions.support.wording import brief, listing, plural
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.students import StudentOrder, Students
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market
from contracts_engine.mechanisms.adaptive import adaptive_stages
from contracts_engine.mechanisms.hereditary import serial_dictatorship
from contracts_engine.mechanisms.parts.allocations import Placement, Resources, check_vote
from contracts_engine.mechanisms.regional import by_school
from contracts_engine.support.integer_program import TIME_LIMIT, as_time_limit

PAPER = "Yahiro and Yokoo 2020"
FACTS: dict[str, Any] = {
    "honours": {"resources"},
    "needs": "resources",
    "refuses": {"capacities", "minimums"},
    "strict": True,
}
WEAK = ("feasible", "nonwasteful-with-allocation", "very-weakly-nonwasteful")


def _resources(run: Run, time_limit: float) -> Resources:
    if unusable := [name for name, r in run.market.constraints.resources.items() if not r.schools]:
        run.notices.append(
            f"Left out of the allocation, since they fit no school: {listing(unusable)}."
        )
    return Resources(run.market, as_time_limit(time_limit))


def _report(run: Run, resources: Resources, placement: Placement) -> None:
    run.allocation, run.solver_calls = resources.named(placement), resources.calls


def _choose_in_turn(run: Run, resources: Resources, students: Students, title: str) -> list[int]:
    """Let each student take her best project that some allocation can seat; count the heads."""
    seatable = HeadCounts(resources.feasible, run.market.schools, hereditary=True)
    serial_dictatorship(run, Greedy(StudentOrder(students), seatable), students, title)
    run.fix()
    return list(run.head_counts.values())


def _quotas(market: Market, seats: list[int]) -> dict[Hashable, int]:
    return by_school(market, [min(q, LARGEST_COUNT) for q in seats])


def _allocated(refusal: Refusal) -> Cause:
    seats = plural(len(refusal.held), "seat")
    words = f"The resources allocated to it give {seats}.{refusal.earlier()} {refusal.cut_off()}"
    return Cause("allocation", words)


def _with_sample(size: int) -> dict[str, Any]:
    """With nobody sampled there is no vote, and so no efficiency."""
    return {"promises": (*WEAK, "fair-after-sample")} if size == 0 else {}


@mechanism(
    "svda",
    f"{PAPER}, Mechanism 4",
    promises=(*WEAK, "fair-after-sample", "resource-efficient", "weakly-pareto-efficient"),
    guarantees=("strategyproof", "group-strategyproof"),
    lacks=("fair", "pareto-efficient", "nonwasteful"),
    with_option={"sample": _with_sample},
    **FACTS,
)
def svda(
    run: Run,
    *,
    sample: int | None = None,
    sampling: str = "master-list",
    vote: str = "borda",
    choice: Rules | None = None,
    time_limit: float = TIME_LIMIT,
) -> None:
    """A sample of students picks first and votes on the resources; the rest go through DA.

    The sample, by default a tenth of the students, is the top of the "master-list" or is
    drawn by "lottery".
    """
    market, resources = run.market, _resources(run, time_limit)
    n = len(market.students)
    size = -(-n // 10) if sample is None else whole_number(sample, "sample")
    check_vote(vote)
    if size > n:
        raise MarketError(f"sample: {size} is more than the market's {plural(n, 'student')}")
    if sampling == "lottery":
        order = run.lots.order_for_a_sample()
    elif sampling == "master-list":
        order = run.master_list.numbers
    else:
        raise unknown("sampling", sampling, ("master-list", "lottery"))
    if size == 0:
        run.notices.append("With nobody sampled, svda promises no efficiency.")
    title = f"Serial dictatorship for the sample of {size}"
    students = Students(market, order)
    counts = _choose_in_turn(run, resources, students[:size], title)
    placement = resources.allocate(counts, order[:size], vote)
    left = [q - k for q, k in zip(resources.seats(placement), counts, strict=True)]
    rule = Quotas(run.priorities, _quotas(market, left), choice=choice)
    title = "Deferred acceptance on the seats that the sample's vote left"
    run.propose(rule, students[size:], title=title, why=_allocated)
    run.sample = tuple(students[:size])
    _report(run, resources, placement)


@mechanism(
    "ada",
    f"{PAPER}, Mechanism 3",
    promises=(*WEAK, "nonwasteful", "resource-efficient"),
    guarantees=("strategyproof",),
    lacks=("fair", "pareto-efficient"),
    **FACTS,
)
def ada(run: Run, *, choice: Rules | None = None, time_limit: float = TIME_LIMIT) -> None:
    """Adaptive DA: students join DA one by one, and a stage ends when resources bind."""
    resources = _resources(run, time_limit)
    quotas = _quotas(run.market, resources.most_seats(resources.all))
    adaptive_stages(run, resources.feasible, quotas, choice, costly=True)
    counts = list(run.head_counts.values())
    _report(run, resources, resources.allocate(counts, run.market.master, "borda"))


@mechanism(
    "sd-resources",
    f"{PAPER}, Mechanism 1",
    promises=(*WEAK, "nonwasteful", "resource-efficient", "pareto-efficient"),
    guarantees=("strategyproof", "group-strategyproof"),
    lacks=("fair",),
    **FACTS,
)
def sd_resources(run: Run, *, time_limit: float = TIME_LIMIT) -> None:
    """In master-list order, each takes her best project that some allocation can seat."""
    resources, order = _resources(run, time_limit), run.market.master
    counts = _choose_in_turn(run, resources, run.master_list, "Serial dictatorship")
    _report(run, resources, resources.allocate(counts, order, "borda"))


@mechanism(
    "acda-resources",
    f"{PAPER}, Mechanism 2",
    promises=(*WEAK, "fair"),
    guarantees=("strategyproof",),
    lacks=("pareto-efficient", "nonwasteful", "resource-efficient"),
    **FACTS,
)
def acda_resources(
    run: Run, *, allocation: Mapping[Any, Any] | None = None, choice: Rules | None = None
) -> None:
    """Allocate the resources without looking at preferences, then run DA.

    By default each resource in turn goes to its project with the fewest seats so far.
    """
    market, resources = run.market, _resources(run, TIME_LIMIT)
    placement: Placement = {}
    if allocation is None:
        seats = [0] * len(market.schools)
        for r in resources.all:
            placement[r] = min(resources.fits[r], key=seats.__getitem__)
            seats[placement[r]] += resources.size[r]
    else:
        for name in as_mapping(allocation, "allocation"):
            number_of(name, numbered(resources.names), "usable resource", "allocation")
        for r, name in enumerate(resources.names):
            if name not in allocation:
                raise MarketError(f"allocation: resource {brief(name)} is not placed")
            placement[r] = number_of(allocation[name], market.school_number, "school", "allocation")
            if placement[r] not in resources.fits[r]:
                raise MarketError(
                    f"allocation: {brief(name)} does not fit {brief(allocation[name])}"
                )
    rule = Quotas(run.priorities, _quotas(market, resources.seats(placement)), choice=choice)
    run.propose(rule, title="Deferred acceptance under a fixed allocation", why=_allocated)
    _report(run, resources, placement)
