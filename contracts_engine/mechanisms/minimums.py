"""Multi-stage deferred acceptance under schools' minimums."""

from collections.abc import Hashable, Mapping

from choice_functions import Quotas
from choice_functions.refusal import Cause
from choice_functions.support.wording import plural
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.students import Students
from contracts_engine.market.choices import Rules
from contracts_engine.mechanisms.parts.stages import Stages
from contracts_engine.mechanisms.regional import reserved_tickets

Seats = Mapping[Hashable, int]


def _held_back(refusal: Refusal) -> Cause:
    if refusal.full and not refusal.rivals:
        return refusal.by_quota()
    return Cause(
        "quota",
        "She was held back for a stage that serves the quotas, in which it offered "
        f"{plural(len(refusal.rivals), 'seat')}.{refusal.earlier()} {refusal.cut_off()}",
    )


def last_stage(
    run: Run, students: Students, seats: Seats, title: str, choice: Rules | None = None
) -> None:
    """Place students who were held back, on the seats that need them."""
    if students:
        rule = Quotas(run.priorities, seats, choice=choice)
        run.propose(rule, students, title=title, why=_held_back)
        run.fix()


def msda_stages(
    run: Run, students: Students, low: Seats, high: Seats, noun: str, choice: Rules | None = None
) -> None:
    """Hold back enough students for the minimums `low`, place the others, and repeat."""
    unfilled = {school: low.get(school, 0) for school in run.market.schools}
    reserve = sum(unfilled.values())
    stages = Stages(run, Quotas(run.priorities, high, choice=choice))
    while (size := len(students) - reserve) > 0:
        for school, placed in stages.place(students[:size], noun).items():
            filled = min(placed, unfilled[school])
            unfilled[school] -= filled
            reserve -= filled
        students = students[size:]
    title = f"The last {plural(len(students), noun)}, for the unfilled minimums"
    last_stage(run, students, unfilled, title, choice)


@mechanism(
    "msda",
    "Fragiadakis et al., as Oomori and Manabe describe it",
    honours={"capacities", "minimums"},
    promises=("feasible", "master-list-fair", "nonwasteful"),
    guarantees=("strategyproof",),
    lacks=("fair",),
    complete=True,
)
def msda(run: Run, *, choice: Rules | None = None) -> None:
    """Run DA in stages down the master list, holding students back for the minimums."""
    reserved_tickets(run.market)  # refuses minimums or capacities that cannot be met
    bounds = run.market.constraints
    msda_stages(run, run.master_list, bounds.minimums, bounds.capacities, "student", choice)
