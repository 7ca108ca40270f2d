"""Deferred acceptance under hard maximums: by type, or on nested regions."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from choice_functions import RegionalMaximums, TypeCaps
from choice_functions.errors import MarketError
from choice_functions.priority import Priority
from choice_functions.regions import OverlapError
from choice_functions.support.wording import brief
from contracts_engine.core.declaration import mechanism
from contracts_engine.core.run import Run
from contracts_engine.market.model import Market
from contracts_engine.market.own_rules import joint_order
from contracts_engine.mechanisms.standard import OPTIMAL

CAPS = {"capacities", "regional maximums"}


def _capped_type(market: Market) -> dict[Hashable, Hashable]:
    """Return each student's one type that has a maximum anywhere, if she has one."""
    capped, result = set(market.constraints.types_in("type_maximums")), {}
    for student, types in market.types.items():
        hers = [t for t in types if t in capped]
        if len(hers) > 1:
            raise MarketError(
                f"student {brief(student)} has two types with maximums, {brief(hers[0])} and "
                f"{brief(hers[1])}; hard caps on overlapping types break substitutes"
            )
        if hers:
            result[student] = hers[0]
    return result


@mechanism(
    "da-type-maximums",
    "Abdulkadiroğlu and Sönmez 2003",
    honours={"capacities", "type maximums"},
    promises=("feasible", "nonwasteful", "fair-within-type"),
    guarantees=OPTIMAL,
    lacks=("fair",),
)
def da_type_maximums(run: Run) -> None:
    """Deferred acceptance with a hard cap on each of several disjoint types."""
    bounds, types = run.market.constraints, _capped_type(run.market)
    rules = {
        c: TypeCaps(priority, bounds.capacities.get(c), bounds.type_maximums.get(c, {}), types)
        for c, priority in run.priorities.items()
    }
    run.propose(rules, title="Deferred acceptance with hard caps by type")


def within_maximums(market: Market, order: Priority) -> RegionalMaximums:
    """Return the greedy rule for the market's capacities and nested regional maximums."""
    bounds = market.constraints
    regions = {name: r for name, r in bounds.regions.items() if r.maximum is not None}
    return RegionalMaximums(order, market.schools, capacities=bounds.capacities, regions=regions)


@contextmanager
def nested_maximums() -> Iterator[None]:
    """Add to the error for overlapping regions which mechanisms take them."""
    try:
        yield
    except OverlapError as error:
        raise MarketError(f"{error}; adaptive-da and sd take overlapping maximums") from None


@mechanism(
    "da-regional-maximums",
    "the greedy choice on nested regions",
    honours=CAPS,
    promises=("feasible", "fair"),
    guarantees=OPTIMAL,
    lacks=("nonwasteful",),
    nested=True,
)
def da_regional_maximums(run: Run) -> None:
    """Deferred acceptance in which a full region drops its lowest contract in one order."""
    with nested_maximums():
        rule = within_maximums(run.market, joint_order(run.market))
    title = "Deferred acceptance under regional maximums"
    run.propose(rule, title=title, why=rule.why)
