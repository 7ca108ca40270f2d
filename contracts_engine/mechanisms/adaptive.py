"""Adaptive deferred acceptance, for any hereditary constraint on head counts.

Students join deferred acceptance one at a time. A school is forbidden once it has a free seat
and one more student there would be infeasible. The stage's matching then becomes final, the
forbidden schools close, and the next stage begins.
"""

from bisect import bisect_left
from collections.abc import Hashable, Iterator, Mapping, Sequence

from choice_functions import Quotas
from choice_functions.errors import MarketError
from choice_functions.holders.arrays import view
from choice_functions.holders.limits import ForbiddingHolder
from choice_functions.refusal import Cause
from choice_functions.support.calling import CountPredicate
from choice_functions.support.wording import listing
from contracts_engine.core.declaration import mechanism, provided
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.sides import students_loop
from contracts_engine.core.students import StudentOrder, Students
from contracts_engine.market.choices import Rules
from contracts_engine.market.constraints.classes import FORMS
from contracts_engine.market.limit_table import LimitTable
from contracts_engine.market.matching import Matching
from contracts_engine.market.seats import school_seats
from contracts_engine.mechanisms.hereditary import HEREDITARY, out_of_reach
from contracts_engine.mechanisms.maximums import CAPS
from contracts_engine.mechanisms.parts.feasibility import Feasibility, Predicate


class Forbidding:
    """The test for forbidden schools. `limits` are the most that each school may still reach."""

    def __init__(
        self, feasible: CountPredicate, limits: list[int], students: int, in_groups: bool
    ) -> None:
        self.feasible = feasible
        self.limits = limits
        self.students = students
        self.in_groups = in_groups

    def forbidden(self, counts: Sequence[int]) -> Iterator[int]:
        """Yield the forbidden schools.

        By heredity, if one more student at each of some schools is feasible, none of them is
        forbidden. So a group is tested in one call, and halved only if it fails. Heredity need
        not hold for more students than there are, so a group that is too large is halved unasked.
        """
        free = [c for c, limit in enumerate(self.limits) if counts[c] < limit]
        groups = [free] if self.in_groups and free else [[c] for c in reversed(free)]
        while groups:
            group, larger = groups.pop(), list(counts)
            for c in group:
                larger[c] += 1
            asked = len(group) == 1 or sum(larger) <= self.students
            if asked and self.feasible(tuple(larger)):
                continue
            if len(group) == 1:
                yield group[0]
            else:
                groups += [group[1::2], group[::2]]  # neighbours tend to share a constraint

    def sure_to_fit(self, run: Run, rule: Quotas, waiting: Students) -> int:
        """Return how many of the waiting students can join before any school is forbidden.

        Under quotas no head count falls as students join, so a stage that has gone too far
        stays so. Its end can therefore be found by doubling and bisection, in trial runs.
        """
        fixed = list(run.head_counts.values())

        def too_far(size: int) -> bool:
            trial = run.trial()
            trial.propose(rule, waiting[:size])
            counts = [a + b for a, b in zip(fixed, trial.head_counts.values(), strict=True)]
            return not self.feasible(tuple(counts)) or any(True for _ in self.forbidden(counts))

        fits, size = 0, 1
        while fits < len(waiting) and not too_far(size):
            fits, size = size, min(2 * size, len(waiting))
        return fits + bisect_left(range(fits + 1, size), True, key=too_far)


def _why(refusal: Refusal) -> Cause:
    if refusal.rivals or refusal.full:
        return refusal.by_quota()
    cause = out_of_reach(refusal, sorted(refusal.replay.fixed))
    return Cause(cause.constraint, f"It was forbidden before her stage began: {cause.text}.")


def _begin_stage(run: Run, rule: Quotas, students: Students) -> None:
    title = "Deferred acceptance, a student at a time"
    run.propose(rule, students, title=title, why=_why, in_turn=True)


def _end_stage(run: Run, forbidden: Sequence[int]) -> dict[Hashable, int]:
    """Make the stage's seats final, and count them by school."""
    if forbidden:
        names = listing(run.market.schools[c] for c in forbidden)
        run.retitle(f"until these are forbidden: {names}")
    return run.fix()


def adaptive_stages(
    run: Run,
    feasible: CountPredicate,
    quotas: Mapping[Hashable, int],
    choice: Rules | None,
    *,
    costly: bool = False,
) -> None:
    """Run the stages. If the test is `costly`, it is asked only what the definition asks."""
    schools, waiting = run.market.schools, run.master_list
    limits = [quotas.get(school, 2**62) for school in schools]
    test = Forbidding(feasible, limits, len(waiting), in_groups=not costly)
    counts = [0] * len(schools)
    forbidden = list(test.forbidden(counts))
    while waiting:
        for c in forbidden:
            limits[c] = counts[c]
        seats = {c: q - k for c, q, k in zip(schools, limits, counts, strict=True) if q < 2**62}
        rule = Quotas(run.priorities, seats, choice=choice)
        size = 0 if costly or choice is not None else test.sure_to_fit(run, rule, waiting)
        _begin_stage(run, rule, waiting[:size])
        forbidden = []
        while size < len(waiting) and not forbidden:
            run.resume(waiting[size : size + 1])
            size += 1
            before, counts = counts, list(run.head_counts.values())
            forbidden = [] if counts == before else sorted(test.forbidden(counts))
        _end_stage(run, forbidden)
        waiting = waiting[size:]


def _stages_within_limits(run: Run, limits: LimitTable) -> None:
    """Run all the stages in one pass, under hereditary limits and no predicate.

    A traced run then plays them again one by one, as it knows where each ends.
    """
    market, students = run.market, run.master_list
    ground = market.numbering.ground_under(run.priorities)
    turn = StudentOrder(students).rank
    holder = ForbiddingHolder(ground, school_seats(market), limits.arrays, turn)
    loop = students_loop(market)
    loop.admit(holder, view(students.numbers), True)
    if not run.tracing:
        run.assign(Matching(market, loop.held_contracts()))
        return
    seats, begun = dict(market.constraints.capacities), 0
    holder.forbidden.setdefault(len(students), [])  # the last stage ends in any case
    for joined, forbidden in holder.forbidden.items():
        if joined > begun:
            _begin_stage(run, Quotas(run.priorities, seats), students[begun:joined])
            taken = _end_stage(run, sorted(forbidden))
            seats |= {school: seats[school] - k for school, k in taken.items() if school in seats}
        seats |= {market.schools[c]: 0 for c in forbidden}
        begun = joined


@mechanism(
    "adaptive-da",
    "Goto et al. 2017, as Yahiro and Yokoo 2020 describe it",
    honours={*CAPS, FORMS["counts"], FORMS["limits"]},
    refuses={FORMS["contracts"]},
    promises=("feasible", *provided(HEREDITARY, "nonwasteful", "master-list-fair")),
    guarantees=provided(HEREDITARY, "strategyproof"),
    lacks=("fair", "pareto-efficient"),
)
def adaptive_da(
    run: Run, *, feasible: Predicate | None = None, choice: Rules | None = None
) -> None:
    """ADA for any hereditary constraint on head counts, overlapping maximums included."""
    feasibility = Feasibility(run.market, feasible)
    test = feasibility.on_counts()
    if feasibility.is_upper_limits and choice is None:
        _stages_within_limits(run, feasibility.market.limits)
        return
    adaptive_stages(run, test, run.market.constraints.capacities, choice)
    if not test(counts := tuple(run.head_counts.values())):
        name = listing(x.kind for x in run.market.constraints.own) or "feasible"
        raise MarketError(f"{name}: the run ended at {counts}, which fails it; is it hereditary?")
