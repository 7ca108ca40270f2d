"""Soft bounds with overlapping types (Kurata, Hamada, Iwasaki and Yokoo 2017)."""

import numpy as np

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ground, clipped
from contracts_engine import limits
from contracts_engine.core.plugins import Choice
from contracts_engine.core.run import Run
from contracts_engine.core.stages import stage_holder
from contracts_engine.mechanisms.declaration import mechanism
from contracts_engine.mechanisms.shares import level_up
from contracts_engine.mechanisms.standard import OPTIMAL, propose
from contracts_engine.rules import own_rules

PAPER = "Kurata et al. 2017"


@mechanism(
    "da-ot",
    f"{PAPER}, Definitions 5 and 6",
    honours={"capacities", "soft floors"},
    promises=("feasible", "fair-with-floors", "no-seat-claim", "no-claim-by-floor", "stable"),
    guarantees=OPTIMAL,
    lacks=("fair",),
    typed=True,
    rule=own_rules,
)
def da_ot(run: Run, *, choice: Choice | None = None) -> None:
    """Deferred acceptance in which each type's reserved seats are filled first."""
    propose(run, choice)


@mechanism(
    "da-ot-star",
    f"{PAPER}, Definition 10",
    honours={"capacities", "soft floors", "soft ceilings"},
    promises=("feasible", "fair-with-ceilings", "no-seat-claim", "no-claim-by-type", "stable"),
    guarantees=OPTIMAL,
    typed=True,
    rule=own_rules,
)
def da_ot_star(run: Run, *, choice: Choice | None = None) -> None:
    """DA-OT in which a type passes its soft ceiling only for seats that nobody else wants."""
    propose(run, choice)


@mechanism(
    "acda-types",
    f"{PAPER}, section 6",
    honours={"capacities", "soft floors"},
    promises=("feasible", "fair-within-type", "no-claim-by-floor"),
    lacks=("fair-with-floors", "no-seat-claim"),
    typed=True,
)
def acda_types(run: Run, *, choice: Choice | None = None) -> None:
    """Split each school into a fixed number of seats for each type, then run DA.

    Caps start at the floors, and each further seat goes to the smallest cap.
    """
    market, table, bounds = run.market, run.market.table, run.given.constraints
    named = [*market.all_types, *run.given.bounded_types("soft_floors", "soft_ceilings")]
    types = sorted(dict.fromkeys(named if market.types else [*named, *market.terms[1:]]), key=str)
    number = {name: k for k, name in enumerate(types)}
    kind = np.array([number.get(term, -1) for term in market.terms], np.int32).take(table.terms)
    if len(kind) and kind.min() < 0:
        (x,) = market.named([int(kind.argmin())])
        raise MarketError(f"acda-types has seats only by type, and the contract {x} has no type")
    k, n = max(len(types), 1), len(market.students)
    limits.within(len(market.schools) * k, limits.LIST_ENTRIES, "schools times types")
    shares: dict[tuple[int, ...], list[int]] = {}
    caps = []
    for school in market.schools:
        floors = [bounds.soft_floors.get(school, {}).get(t, 0) for t in types] or [0]
        seats = bounds.capacities.get(school, sum(floors) + n * k)
        if (key := (seats, *floors)) not in shares:
            shares[key] = level_up(floors, [seats] * k, seats - sum(floors))
        caps.append(shares[key])
    group = table.school * np.int32(k) + kind
    ground = Ground(group, table.rank, np.bincount(group, minlength=len(caps) * k))
    if run.tracing:
        split = {c: dict(zip(map(str, types), row, strict=False)) for c, row in enumerate(caps)}
        run.stage(
            "Deferred acceptance under artificial caps by type", "caps-by-term", type_seats=split
        )
    quotas = clipped([q for row in caps for q in row], n)
    run.together(stage_holder(market, quotas, choice, ground))
