"""A user's property of a matching: a plain function of a market and an outcome."""

from collections.abc import Callable
from typing import Any, TypeAlias

from attrs import evolve

from choice_functions.calling import call_own, name_of
from contracts_engine import Market, Mechanism, Outcome
from verifiers.matchings.case import Case
from verifiers.matchings.findings import NOTHING_FOUND, Finding, Found, listed
from verifiers.verdicts import reason_against

OwnProperty: TypeAlias = Callable[[Market, Outcome], Any]


# Stands for whatever made a matching that came with no outcome.
UNKNOWN = Mechanism("given", lambda run: None)


def outcome_of(case: Case) -> Outcome:
    """Return the matching as an outcome, whose ranks are those of the user's own lists."""
    result = case.result
    given = case.given or case.market
    if isinstance(result, Outcome):
        if result.market.table is case.table and result.allocation is case.allocation:
            return result
    else:
        result = Outcome(case.market, given, case.held, UNKNOWN, {})
    return evolve(
        result,
        market=evolve(case.market, constraints=given.constraints) if case.ignored else case.market,
        given=given,
        held=case.held,
        allocation=case.allocation,
        sample=None if case.sample is None else tuple(case.sample),
        trace=None,
    )


def ask_own(function: OwnProperty, case: Case) -> Found:
    """Call a user's property. It may also answer with a verdict or a report of ours."""
    name = name_of(function)
    market = case.given or case.market
    if case.predicate is not None:
        market = evolve(market, predicate=case.predicate)
    answer = call_own(name, function, market, outcome_of(case))
    reason = reason_against(answer, name)
    return NOTHING_FOUND if reason is None else listed([Finding((), None, reason)], case.market)
