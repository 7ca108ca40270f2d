"""Regional minimum quotas (Goto, Hashimoto, Iwasaki, Kawasaki, Ueda, Yasuda and Yokoo 2014)."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager

from choice_functions import ExtendedSeats, Quotas, RegionalMinimums
from choice_functions.errors import MarketError
from choice_functions.holders.tickets import Ledger
from choice_functions.refusal import Cause
from choice_functions.regions import OverlapError, RegionTree
from choice_functions.serial_tickets import SerialTickets
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import plural
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.refusal import Refusal
from contracts_engine.core.run import Run
from contracts_engine.core.students import StudentOrder
from contracts_engine.market.choices import Rules
from contracts_engine.market.model import Market
from contracts_engine.market.own_rules import region_tree
from contracts_engine.mechanisms.parts.region_check import check_regions
from contracts_engine.mechanisms.parts.seat_sharing import level_up
from contracts_engine.mechanisms.parts.stages import Stages

PAPER = "Goto et al. 2014"
REGIONAL = {"capacities", "minimums", "regional minimums"}


@contextmanager
def _nested_minimums(market: Market) -> Iterator[None]:
    """Where regions overlap, say whether any matching is feasible."""
    try:
        yield
    except OverlapError as error:
        check_regions(market)
        raise MarketError(
            f"{error}; a feasible matching exists, but this mechanism needs nested regions; "
            "--mechanism optimal finds one, though it is neither fair nor strategyproof"
        ) from None


def reserved_tickets(market: Market) -> tuple[RegionTree, list[int]]:
    """Return the region tree and its tickets, or say why the market has none."""
    with _nested_minimums(market):
        tree = region_tree(market)
    return tree, tree.tickets(len(market.students))


def by_school(market: Market, counts: Sequence[int]) -> dict[Hashable, int]:
    return dict(zip(market.schools, counts, strict=True))


@mechanism(
    "rsda-rq",
    f"{PAPER}, section 5.3",
    honours=REGIONAL,
    promises=("feasible", "fair", "no-strong-claim"),
    guarantees=("strategyproof", "group-strategyproof", "student-optimal"),
    lacks=("nonwasteful",),
    complete=True,
    nested=True,
)
def rsda_rq(run: Run) -> None:
    """Deferred acceptance in which schools take turns to use the reserved seat tickets."""
    bounds = run.market.constraints
    with _nested_minimums(run.market):
        rule = RegionalMinimums(
            run.priorities,
            len(run.market.students),
            capacities=bounds.capacities,
            minimums=bounds.minimums,
            regions={name: r for name, r in bounds.regions.items() if r.minimum},
        )
    run.propose(rule, title="Round-robin deferred acceptance")


@mechanism(
    "sd-rq",
    f"{PAPER}, section 5.1",
    honours=REGIONAL,
    promises=("feasible", "master-list-fair", "nonwasteful", "pareto-efficient"),
    guarantees=("strategyproof",),
    lacks=("fair",),
    complete=True,
    nested=True,
)
def sd_rq(run: Run) -> None:
    """In master-list order, each student takes her best school that has a seat and a ticket."""
    tree, tickets = reserved_tickets(run.market)
    rule = SerialTickets(StudentOrder(run.master_list), tree, run.market.seats.tolist(), tickets)
    run.propose(rule, run.master_list, title="Serial dictatorship", in_turn=True)


@mechanism(
    "msda-rq",
    f"{PAPER}, section 5.2",
    honours=REGIONAL,
    promises=("feasible", "master-list-fair", "nonwasteful"),
    guarantees=("strategyproof",),
    lacks=("fair", "pareto-efficient"),
    complete=True,
    nested=True,
)
def msda_rq(run: Run, *, stage_size: str = "root", choice: Rules | None = None) -> None:
    """Run DA for as many top students as can go anywhere; repeat; finish with SD-RQ.

    A stage takes as many students as there are tickets left at the "root", or as there
    are on every path from a school to the root ("recursive").
    """
    if stage_size not in ("root", "recursive"):
        raise unknown("stage_size", stage_size, ("root", "recursive"))
    market, waiting = run.market, run.master_list
    tree, tickets = reserved_tickets(market)
    ledger = Ledger(market.seats.tolist(), tree.parent, tickets)
    stage = ledger.at_root if stage_size == "root" else ledger.on_every_path
    stages = Stages(run, Quotas(run.priorities, market.constraints.capacities, choice=choice))
    while waiting and (size := stage()):
        for school, students in stages.place(waiting[:size], "student").items():
            ledger.use(market.school_number[school], students)
        waiting = waiting[size:]
    if waiting:
        rule = SerialTickets(StudentOrder(waiting), tree, *ledger.remaining())
        title = f"Serial dictatorship for the last {plural(len(waiting), 'student')}"
        run.propose(rule, waiting, title=title, in_turn=True)


@mechanism(
    "esda",
    f"Fragiadakis et al., as {PAPER} describe it",
    honours={"capacities", "minimums"},
    promises=("feasible", "fair"),
    guarantees=("strategyproof",),
    lacks=("nonwasteful", "no-strong-claim"),
    complete=True,
)
def esda(run: Run) -> None:
    """Each school fills its minimum; schools then take turns at the seats left over."""
    bounds, n = run.market.constraints, len(run.market.students)
    rule = ExtendedSeats(run.priorities, n, capacities=bounds.capacities, minimums=bounds.minimums)
    run.propose(rule, title="Extended-seat deferred acceptance")


def artificial_quotas(market: Market, *, with_root: bool) -> list[int]:
    """Hand each ticket, children first, to its region's school that has fewest so far."""
    tree, tickets = reserved_tickets(market)
    m, seats = len(market.schools), market.seats.tolist()
    quotas = tickets[:m]
    members = [[r] if r < m else [] for r in range(len(tickets))]
    for r, parent in enumerate(tree.parent):
        inside = sorted(members[r])
        if r >= m and tickets[r] and (with_root or parent >= 0):
            raised = level_up([quotas[c] for c in inside], [seats[c] for c in inside], tickets[r])
            for c, quota in zip(inside, raised, strict=True):
                quotas[c] = quota
        if parent >= 0:
            members[parent] += inside
    return quotas


@mechanism(
    "acda-regions",
    f"{PAPER}, section 6",
    honours=REGIONAL,
    promises=("feasible", "fair"),
    guarantees=("strategyproof",),
    lacks=("nonwasteful",),
    complete=True,
    nested=True,
)
def acda_regions(run: Run, *, choice: Rules | None = None) -> None:
    """Fix every school's head count in advance so that all minimums are met, then run DA."""
    caps = by_school(run.market, artificial_quotas(run.market, with_root=True))
    title = "Deferred acceptance under artificial caps"
    run.propose(
        Quotas(run.priorities, caps, choice=choice), title=title, why=Refusal.by_artificial_cap
    )


def under_artificial_minimums(refusal: Refusal) -> Cause:
    """Explain ESDA where its minimums are the mechanism's, and may be above the market's."""
    cause: Cause = refusal.rule.why(refusal)
    if refusal.at_quota:
        return cause
    fixed = "The mechanism set those minimums in advance, so that every constraint is met."
    return Cause("artificial minimums", f"{cause.text} {fixed}")


@mechanism(
    "ac-esda",
    f"{PAPER}, section 6",
    honours=REGIONAL,
    promises=("feasible", "fair"),
    guarantees=("strategyproof",),
    lacks=("nonwasteful",),
    complete=True,
    nested=True,
)
def ac_esda(run: Run) -> None:
    """Share each region's minimum among its schools, then run ESDA."""
    market = run.market
    rule = ExtendedSeats(
        run.priorities,
        len(market.students),
        capacities=market.constraints.capacities,
        minimums=by_school(market, artificial_quotas(market, with_root=False)),
    )
    run.propose(rule, title="ESDA under artificial minimums", why=under_artificial_minimums)
