"""What a sweep records of each result: a measure or a property, named or a user's own."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.calling import name_of
from contracts_engine import Market
from verifiers.matchings.audit import Audited
from verifiers.matchings.measures import MEASURES, Measured
from verifiers.matchings.own_properties import Rerun, takes_the_mechanism
from verifiers.matchings.properties import PROPERTIES, check_suits
from verifiers.mechanisms.promises import (
    MECHANISM_PROPERTIES,
    Claim,
    ClaimLike,
    as_claims,
    verdicts,
)
from verifiers.mechanisms.runners import Runner
from verifiers.mechanisms.wanted import WHEN_POSSIBLE, MechanismProperty
from verifiers.verdicts import Report, Sampled, Verdict, reason_against

Measure: TypeAlias = ClaimLike | Callable[[Market, Any], Any]
Gauge: TypeAlias = Callable[[Runner, Market, Measured], Any]  # a number, or several by name


def as_gauge(measure: Measure) -> Gauge:
    if callable(measure):
        return partial(_own, measure)
    if isinstance(measure, str):
        if measure in MEASURES:
            return partial(_named, measure)
        known = [*MEASURES, *PROPERTIES, *MECHANISM_PROPERTIES]
        if measure not in known and not measure.startswith(WHEN_POSSIBLE):
            raise unknown("measure", measure, known)
    return partial(_holds, as_claims([measure])[0])


def _named(name: str, run: Runner, market: Market, measured: Measured) -> Any:
    return MEASURES[name](measured)


def _own(function: Callable[..., Any], run: Runner, market: Market, measured: Measured) -> Any:
    """Return a measure's number, or whether a property's answer says that it did not fail."""
    again = Rerun(run.name, run.options, run)
    more = {"mechanism": again} if takes_the_mechanism(function) else {}
    value = function(market, measured.result, **more)
    if not isinstance(value, str | Verdict | Report):
        return value
    try:
        return reason_against(value, name_of(function)) is None
    except Sampled:
        return True


def _holds(claim: Claim, run: Runner, market: Market, measured: Measured) -> bool:
    verdict: Verdict[Any]
    if isinstance(claim, MechanismProperty):
        ((_, verdict),) = verdicts(run, market, [claim])
    else:
        check_suits(claim, market)
        verdict = Audited.of(claim, measured.case)
    if verdict.status == "not-checked":
        raise MarketError(f"{claim.name} was not checked: {verdict.method}")
    return verdict.status != "fails"
