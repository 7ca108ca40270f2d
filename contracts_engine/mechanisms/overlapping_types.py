"""Soft bounds with overlapping types (Kurata, Hamada, Iwasaki and Yokoo 2017)."""

from collections.abc import Hashable, Iterator
from functools import lru_cache

import numpy as np
from attrs import frozen

from choice_functions import Contract
from choice_functions.contract import Offers
from choice_functions.errors import MarketError
from choice_functions.holders.within_quota import WithinQuota
from choice_functions.type_caps import CapsBySchool
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.run import Run
from contracts_engine.market.choices import Rules
from contracts_engine.mechanisms.parts.seat_sharing import level_up
from contracts_engine.mechanisms.standard import OPTIMAL, propose_to_all

PAPER = "Kurata et al. 2017"


@mechanism(
    "da-ot",
    f"{PAPER}, Definitions 5 and 6",
    honours={"capacities", "soft floors"},
    promises=("feasible", "fair-with-floors", "no-seat-claim", "no-claim-by-floor", "stable"),
    guarantees=OPTIMAL,
    lacks=("fair",),
    typed=True,
)
def da_ot(run: Run, *, choice: Rules | None = None) -> None:
    """Deferred acceptance in which each type's reserved seats are filled first."""
    propose_to_all(run, choice)


@mechanism(
    "da-ot-star",
    f"{PAPER}, Definition 10",
    honours={"capacities", "soft floors", "soft ceilings"},
    promises=("feasible", "fair-with-ceilings", "no-seat-claim", "no-claim-by-type", "stable"),
    guarantees=OPTIMAL,
    typed=True,
)
def da_ot_star(run: Run, *, choice: Rules | None = None) -> None:
    """DA-OT in which a type passes its soft ceiling only for seats that nobody else wants."""
    propose_to_all(run, choice)


@lru_cache(maxsize=256)
def _caps(seats: int, *floors: int) -> tuple[int, ...]:
    return tuple(level_up(floors, [seats] * len(floors), seats - sum(floors)))


@frozen(eq=False)
class _ByType:
    """A school whose types of seat each choose apart."""

    rules: dict[Hashable, WithinQuota]

    def __call__(self, offers: Offers) -> Iterator[Contract]:
        for term, rule in self.rules.items():
            if theirs := frozenset(x for x in offers if x.term == term):
                yield from rule(theirs)


@mechanism(
    "acda-types",
    f"{PAPER}, section 6",
    honours={"capacities", "soft floors"},
    promises=("feasible", "fair-within-type", "no-claim-by-floor"),
    guarantees=("strategyproof",),
    lacks=("fair-with-floors", "no-seat-claim"),
    typed=True,
)
def acda_types(run: Run, *, choice: Rules | None = None) -> None:
    """Split each school into a fixed number of seats for each type, then run DA.

    Caps start at the floors, and each further seat goes to the smallest cap.
    """
    market, bounds = run.market, run.given.constraints
    named = bounds.types_in("soft_floors", "soft_ceilings")
    # Where the bounds name every term and only those are in use, no student need be asked.
    settled = market.typed and set(market.terms[1:]) <= set(named)
    others = () if settled else market.all_types or market.terms[1:]
    types = tuple(sorted(dict.fromkeys([*others, *named]), key=str))
    for t, term in enumerate(market.terms):
        if term not in types and (theirs := market.table.terms == t).any():
            (x,) = market.named([int(theirs.argmax())])
            raise MarketError(
                f"acda-types has seats only by type, and the contract {x} has no type"
            )
    floors = bounds.grid("soft_floors", market.schools, types, 0).tolist()
    caps = [
        _caps(bounds.capacities.get(c, sum(row) + len(market.students) * len(row)), *row)
        for c, row in zip(market.schools, floors, strict=True)
    ]
    grid = np.array(caps, np.int64).reshape(len(caps), len(types))
    rules: Rules = CapsBySchool(run.priorities, market.school_number, types, grid)
    if choice is not None:
        rules = {
            c: _ByType(
                {t: WithinQuota.of(choice, c, priority, q) for t, q in zip(types, row, strict=True)}
            )
            for (c, priority), row in zip(run.priorities.items(), caps, strict=True)
        }
    run.propose(rules, title="Deferred acceptance under artificial caps by type")
