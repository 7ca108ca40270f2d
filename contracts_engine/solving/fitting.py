"""Which mechanisms fit a market, and which of them is the default."""

from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.regions import OverlapError
from contracts_engine.core.declaration import Mechanism
from contracts_engine.market.completion import first_short_list
from contracts_engine.market.constraints import KINDS
from contracts_engine.market.model import Market
from contracts_engine.market.own_rules import region_tree
from contracts_engine.market.typed_seats import typed_seats
from contracts_engine.mechanisms.catalogue import MECHANISMS
from contracts_engine.mechanisms.optimal import optimal

# What `solve` tries, in order, when no mechanism is named.
DEFAULTS = (
    "da",
    "da-ot",
    "da-ot-star",
    "rsda-rq",
    "da-type-maximums",
    "two-type-msda",
    "da-regional-maximums",
    "adaptive-da",
    "qrda",
    "svda",
    "couples",
    "sd",
    "ttc",
)


# `optimal` is never picked unasked, so messages offer it.
TRY_OPTIMAL = (
    "--mechanism optimal places the most students that these lists and constraints allow, though "
    "it is neither fair nor strategyproof"
)


# A mechanism that does not honour one of these refuses the market.
NEVER_IGNORED = frozenset(
    ["choice rules", "student rules"]
    + [name for kind in KINDS.values() if not kind.ignorable for name in kind.declared]
)


def words(kinds: frozenset[str]) -> str:
    return ", ".join(sorted(kinds))


def honouring(market: Market) -> list[Mechanism]:
    """Return the mechanisms that honour all of the market's constraints."""
    kinds = market.kinds
    needed = (m for m in MECHANISMS.values() if m.needs in (None, *kinds))
    return [m for m in needed if kinds <= m.honours_in(market)]


def default_for(market: Market) -> Mechanism:
    """Return the mechanism that `solve` picks, or refuse the market."""
    fitting = honouring(market)
    candidates = [MECHANISMS[name] for name in DEFAULTS if MECHANISMS[name] in fitting]
    if not candidates and optimal in fitting:
        raise MarketError(
            f"apart from optimal, no mechanism honours all of these together: "
            f"{words(market.kinds)}; {TRY_OPTIMAL}; or name another to run it while ignoring some"
        )
    if not candidates:
        raise MarketError(
            f"no mechanism honours all of these together: {words(market.kinds)}; "
            "name one (--mechanism) to run it while ignoring some"
        )
    if candidates[0].name == "adaptive-da" and any(
        x.on == "limits" for x in market.constraints.own
    ):
        return MECHANISMS["sd"]  # limits may tell students apart
    if candidates[0].name == "da-regional-maximums":
        try:
            region_tree(market)
        except OverlapError:
            return MECHANISMS["adaptive-da"]
    return candidates[0]


def as_seen_by(mechanism: Mechanism, market: Market) -> Market:
    """Return the market with typed seats if need be, and only the constraints honoured."""
    market = typed_seats(market) if mechanism.typed else market
    bounds = market.constraints.only(mechanism.honours)
    return market if bounds is market.constraints else evolve(market, constraints=bounds)


def admit(mechanism: Mechanism, market: Market, ties: str | None) -> None:
    name, kinds = mechanism.name, market.kinds
    if mechanism.needs and mechanism.needs not in kinds:
        raise MarketError(f"{name} needs a market with {mechanism.needs!r}")
    if refused := kinds & (mechanism.refuses | NEVER_IGNORED) - mechanism.honours:
        raise MarketError(f"{name} cannot take a market that has {words(refused)}")
    if mechanism.strict and ties is None and market.has_ties:
        raise MarketError(
            f"{name} needs strict lists and the market has ties; say how to break them with "
            "--ties written, single or multiple (ties=... in Python)"
        )
    if mechanism.complete and (gap := first_short_list(market)):
        instead = f"{TRY_OPTIMAL}; or " if optimal in honouring(market) else ""
        raise MarketError(
            f"{name} needs complete lists, and {gap}; {instead}--complete-lists "
            "(complete_lists=True in Python) adds what each list omits at its end"
        )
