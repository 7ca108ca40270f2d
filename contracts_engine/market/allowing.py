"""Whether some contracts meet all of a market's hard constraints."""

from collections.abc import Iterator, Mapping
from typing import Any

from choice_functions import Contract
from choice_functions.errors import MarketError
from choice_functions.support.arguments import number_of
from choice_functions.support.wording import brief
from contracts_engine.market.data import MarketData


def _read(given: Any) -> list[Contract]:
    """Read contracts, an outcome, a matching, or {student: her school or contract}."""
    given = getattr(given, "matching", given)
    given = getattr(given, "contracts", given)
    if isinstance(given, Mapping):
        placed = ((s, x) for s, x in given.items() if x is not None)
        return [x if isinstance(x, Contract) else Contract(s, x) for s, x in placed]
    listed = list(given) if isinstance(given, Iterator) or hasattr(given, "__len__") else [given]
    for x in listed:
        if not isinstance(x, Contract):
            raise MarketError(f"allows: expected contracts, not {brief(x)}")
    return list(dict.fromkeys(listed))


def allowed_in(market: MarketData, given: Any) -> bool:
    contracts, bounds = _read(given), market.constraints
    counts = dict.fromkeys(market.schools, 0)
    for x in contracts:
        number_of(x.student, market.student_number, "student", "allows")
        number_of(x.school, market.school_number, "school", "allows")
        counts[x.school] += 1
    if any(constraint.on == "limits" for constraint in bounds.own):
        _check_weighed(market, contracts)
    at_school: dict[Any, list[Contract]] = {school: [] for school in market.schools}
    for x in contracts:
        at_school[x.school].append(x)
    for limit in market.stated_limits:
        total = limit.total(contracts if limit.school is None else at_school[limit.school])
        closed = limit.unless_closed is not None and not counts[limit.unless_closed]
        if not limit.is_met_by(total, closed=closed):
            return False
    if market.predicate is not None and not market.predicate.allows(contracts, counts):
        return False
    return bounds.allow_beyond_limits(contracts, counts)


def _check_weighed(market: MarketData, contracts: list[Contract]) -> None:
    """A user's limits are made from the market's contracts, and say nothing of any other."""
    for x in contracts:
        if not any(
            y.school == x.school and y.term in (None, x.term) for y in market.preferences[x.student]
        ):
            raise MarketError(
                f"allows: the market lacks the contract {x}, so its limits give it no weight"
            )
