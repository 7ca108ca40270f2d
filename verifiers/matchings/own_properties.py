"""A user's property of a matching: a plain function of a market and an outcome."""

from collections.abc import Callable, Mapping
from functools import partial
from inspect import Parameter, isfunction, signature
from typing import Any, TypeAlias

from attrs import evolve, frozen

from choice_functions.errors import MarketError
from choice_functions.support.calling import call_own, name_of
from contracts_engine import Market, Mechanism, Outcome, solve
from contracts_engine.core.settings import Settings
from verifiers.matchings.case import Case
from verifiers.matchings.findings import NOTHING_FOUND, Finding, Found, listed
from verifiers.verdicts import reason_against

OwnProperty: TypeAlias = Callable[..., Any]  # of (market, outcome), and perhaps of `mechanism`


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


@frozen
class Rerun:
    """The mechanism of a run with its `options`, as a function from a market to an outcome."""

    name: str
    options: Mapping[str, Any]
    _run: Callable[[Market], Any]

    def __call__(self, market: Market) -> Outcome:
        if isinstance(result := self._run(market), Outcome):
            return result
        return outcome_of(Case.of(market, result, Settings.of(self.options)))


def takes_the_mechanism(function: OwnProperty) -> bool:
    """Tell whether it has a third parameter `mechanism` that nothing else fills."""
    if isfunction(function) and "mechanism" not in function.__code__.co_varnames:
        return False  # the usual case, which a search meets too often to read a signature
    parameters = signature(function).parameters
    return (
        "mechanism" in list(parameters)[2:] and parameters["mechanism"].default is Parameter.empty
    )


def _mechanism_of(case: Case, name: str) -> Callable[[Market], Outcome]:
    if case.mechanism is not None:
        return case.mechanism
    if not isinstance(ran := case.result, Outcome):
        raise MarketError(f"{name} asks for the mechanism, and this matching comes with none")
    again = partial(solve, mechanism=ran.declaration, **ran.options)
    return Rerun(ran.mechanism, ran.options, again)


def ask_own(function: OwnProperty, case: Case) -> Found:
    """Call a user's property. It may also answer with a verdict or a report of ours."""
    name = name_of(function)
    market = case.given or case.market
    if case.predicate is not None:
        market = evolve(market, predicate=case.predicate)
    more = {"mechanism": _mechanism_of(case, name)} if takes_the_mechanism(function) else {}
    answer = call_own(name, function, market, outcome_of(case), **more)
    reason = reason_against(answer, name)
    return NOTHING_FOUND if reason is None else listed([Finding((), None, reason)], case.market)
