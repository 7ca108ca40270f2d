"""Ratio constraints (Yahiro, Zhang, Barrot and Yokoo 2018), with section 5's minimums.

Quotas here count the seats above a school's minimum. All arithmetic is exact.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterable
from fractions import Fraction
from itertools import repeat
from math import ceil
from typing import Any

from choice_functions import ExtendedSeats, Quotas
from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.refusal import Cause
from choice_functions.support.calling import allows
from choice_functions.support.wording import brief, plural
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.quota_reduction import RatioGoal
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market
from contracts_engine.mechanisms.parts.feasibility import Predicate
from contracts_engine.mechanisms.regional import under_artificial_minimums

PAPER = "Yahiro et al. 2018"
FACTS: dict[str, Any] = {
    "honours": {"ratio", "minimums"},
    "promises": ("feasible", "fair"),
    "guarantees": ("strategyproof",),
    "lacks": ("nonwasteful",),
    "needs": "ratio",
    "refuses": {"capacities"},
    "complete": True,
    "strict": True,
}


class RatioTerms:
    """The paper's quantities for a market that has a feasible matching."""

    def __init__(self, market: Market) -> None:
        bounds = market.constraints
        self.schools = market.schools
        self.alpha = bounds.ratio or Fraction(0)
        self.minimums = [bounds.minimums.get(c, 0) for c in market.schools]
        self.m = m = len(market.schools)
        self.n = n = len(market.students) - sum(self.minimums)
        self.least = int(any(self.minimums))  # with minimums, each school must exceed its own
        if m == 0:
            raise MarketError("a ratio needs at least one school")
        if n < m * self.least:
            raise InfeasibleError(
                "under a ratio every school must exceed its minimum: the market lacks "
                f"{plural(m - n, 'student')}"
            )
        if n and self.alpha > (best := Fraction(n // m, -(-n // m))):
            raise InfeasibleError(
                f"ratio: {self.alpha} is out of reach; {plural(n, 'student')} over "
                f"{plural(m, 'school')} allow at most {best}"
            )
        # Equation (1).
        beyond = bisect_left(
            range(n + 1), True, key=lambda q: m > 1 and self.alpha * q > (n - q) // (m - 1)
        )
        self.q_max = beyond - 1

    def above_minimums(self, seats: Iterable[int]) -> dict[Hashable, int]:
        """Return each school's minimum with so many more seats."""
        rows = zip(self.schools, self.minimums, seats, strict=False)
        return {school: minimum + more for school, minimum, more in rows}

    def quotas_after(self, cuts: int) -> dict[Hashable, int]:
        """Return the full quotas once the round robin has taken this many seats."""
        cycles, extra = divmod(cuts, self.m)
        return self.above_minimums(self.q_max - cycles - (c < extra) for c in range(self.m))

    def allows(self, fewest: int, most: int) -> bool:
        return fewest >= self.least and fewest >= self.alpha * most


def _reduced(refusal: Refusal) -> Cause:
    ratio = refusal.market.constraints.ratio
    goal = "the constraint" if ratio is None else f"the ratio of {ratio}"
    reduced = f"Its quota was reduced to {len(refusal.held)} to meet {goal}."
    return Cause("quota", f"{reduced} {refusal.cut_off()}")


def _check_for_predicate(run: Run, feasible: Predicate) -> None:
    if not callable(feasible):
        raise MarketError(f"feasible: expected a predicate, not {brief(feasible)}")
    for school, capacity in run.given.constraints.capacities.items():
        if capacity < len(run.market.students):
            raise MarketError(
                f"qrda cannot take capacities, and {brief(school)} has one of {capacity}; "
                "write one limit for all schools into the predicate"
            )


def _check_symmetry(feasible: Predicate, counts: tuple[int, ...]) -> None:
    """Refuse a predicate that is seen to tell the schools apart, at the head counts reached."""
    for other in (tuple(sorted(counts)), tuple(sorted(counts, reverse=True))):
        if allows(feasible, other) != allows(feasible, counts):
            raise MarketError(
                f"feasible: qrda needs a symmetric predicate, and this one tells {counts} "
                f"from {other}"
            )


@mechanism(
    "qrda",
    f"{PAPER}, Mechanism 2; Barrot et al. 2024",
    **FACTS,
    with_option={"feasible": {"honours": {"ratio"}, "needs": None, "refuses": {"minimums"}}},
)
def qrda(run: Run, *, choice: Rules | None = None, feasible: Predicate | None = None) -> None:
    """Run DA, and take one seat from each school in turn until the ratio is met.

    It is strategyproof if feasible counts stay feasible when a student moves to a smaller school.
    `feasible` is a predicate on head counts, in place of the ratio or beside it. It must be
    symmetric: the order of the counts makes no difference to it.
    """
    if feasible is not None:
        _check_for_predicate(run, feasible)
    terms = RatioTerms(run.market)
    rule = Quotas(run.priorities, terms.quotas_after(0), choice=choice)
    run.propose(rule, title="Deferred acceptance under the largest quotas", why=_reduced)
    met = run.lower_until(RatioGoal(terms.minimums, terms.alpha, terms.least, feasible))
    if feasible is not None:
        counts = tuple(run.head_counts.values())
        _check_symmetry(feasible, counts)
        if not met and choice is None:
            raise InfeasibleError(
                f"feasible: even the most even head counts, {counts}, fail it, so lowering quotas "
                "cannot meet it"
            )


@mechanism("acda-ratio", f"{PAPER}, Mechanism 3", **FACTS)
def acda_ratio(run: Run, *, choice: Rules | None = None) -> None:
    """Cut quotas as QRDA does until any matching within them meets the ratio, then run DA."""
    terms = RatioTerms(run.market)
    m, q_max = terms.m, terms.q_max

    def safe(cuts: int) -> bool:
        """Equation (2): the smallest school gets only those whom the others cannot take."""
        largest, smallest = q_max - cuts // m, q_max - ceil(cuts / m)
        return terms.allows(terms.n - (m * q_max - cuts - smallest), largest)

    quotas = terms.quotas_after(bisect_left(range(m * q_max - terms.n), True, key=safe))
    rule = Quotas(run.priorities, quotas, choice=choice)
    run.propose(
        rule, title="Deferred acceptance under artificial caps", why=Refusal.by_artificial_cap
    )


@mechanism("esda-ratio", f"{PAPER}, section 4", **FACTS)
def esda_ratio(run: Run) -> None:
    """Turn the ratio into one minimum and one maximum for all schools, then run ESDA."""
    terms = RatioTerms(run.market)

    def low(high: int) -> int:
        return max(ceil(terms.alpha * high), terms.least)

    quotas = range(terms.n + 1)
    high = bisect_right(quotas, terms.n, key=lambda q: q + (terms.m - 1) * low(q)) - 1
    rule = ExtendedSeats(
        run.priorities,
        len(run.market.students),
        capacities=terms.above_minimums(repeat(high)),
        minimums=terms.above_minimums(repeat(low(high))),
    )
    title = f"ESDA with {low(high)} to {high} students above each minimum"
    run.propose(rule, title=title, why=under_artificial_minimums)
