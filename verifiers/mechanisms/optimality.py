"""Is a result the best stable matching for one side?"""

from collections import Counter
from collections.abc import Callable
from typing import Any

from attrs import evolve

from choice_functions import Contract
from choice_functions.support.wording import show
from contracts_engine import Market, Outcome
from contracts_engine.market.fixed_seats import seat_fixed
from contracts_engine.market.matching import contracts_in
from contracts_engine.market.own_rules import OWN_KINDS
from contracts_engine.solving.fitting import as_seen_by
from verifiers.matchings.case import Assignment
from verifiers.matchings.enumeration import StableSet, stable_set_of, with_seats
from verifiers.matchings.findings import Finding
from verifiers.matchings.placing import solved_under
from verifiers.matchings.scopes import the_markets
from verifiers.matchings.stability import stability_of
from verifiers.matchings.true_lists import contracts_of, placed
from verifiers.mechanisms.runners import Trial
from verifiers.verdicts import Scope, Verdict


def _rules(trial: Trial, strict: Market) -> tuple[Market, Any, Scope]:
    """Return the market and the rules that say what is stable, and how a verdict names them.

    A run's own rules are used only for constraints that the schools' rules cannot express.
    By its own rules, any run of deferred acceptance is student-optimal.
    """
    case = trial.case
    result = trial.result
    beyond = case.bounds.kinds - OWN_KINDS
    if case.choice is not None:
        aside = the_markets(beyond)
        return strict, case.choice, Scope(fixed="the given choice functions", aside=aside)
    ran_rules = solved_under(trial.market, result) and result.choice is not None
    if ran_rules and (beyond & result.honoured or case.predicate):
        seen = as_seen_by(result.declaration, result.market)
        aside = the_markets(case.bounds.kinds - result.honoured)
        return seen, result.choice, Scope(fixed="the choice functions of the run", aside=aside)
    aside = the_markets(beyond) + (["the given predicate"] if case.predicate else [])
    return strict, None, Scope(fixed="the schools' own rules", aside=aside)


def _is_the_same(market: Market, held: list[Contract], best: Assignment) -> bool:
    """Compare two matchings. A contract that is held with no term stands for any type of seat."""
    ours = {x for lot in placed(market, held).values() for x in contracts_of(lot)}
    known = ours.union(market.contracts)
    theirs = (x if x in known else Contract(x.student, x.school) for x in contracts_in(best))
    return Counter(theirs) == Counter(ours)


def optimal(
    name: str, end: Callable[[StableSet], Assignment | None], trial: Trial
) -> Verdict[Finding]:
    """Compare the result with one end of the stable set, under ties as the run broke them."""
    result = trial.result
    if isinstance(result, Outcome) and result.before_fill is not None:
        result = result.before_fill  # as in `audit`, filled seats are no part of the promise
    told_ties = isinstance(result, Outcome) or trial.settings.ties is not None
    market, choice, scope = _rules(trial, trial.settings.prepare(trial.market).solved)
    held = contracts_in(result)
    found = stable_set_of(with_seats(market, choice, held), choice)
    scope = Scope(varied=found.scope.varied, fixed="this market") | scope
    if trial.market.has_ties:
        how = "as the run broke them" if told_ties else "broken in written order"
        scope |= Scope(fixed=f"ties, {how}", aside="other ways to break ties")
    best = end(found)
    if found.market.typed and any(x.term is None and x.student in market.types for x in held):
        scope |= Scope(aside="the types of seat that the result does not name")
    if best is not None and _is_the_same(seat_fixed(market), held, best):
        return Verdict(name, "holds", scope=scope)
    unknown_ties = trial.market.has_ties and not told_ties
    if unknown_ties and stability_of(evolve(trial.case, choice=choice)).status != "fails":
        why = "the matching is stable, and does not say how ties were broken"
        return Verdict(name, "not-checked", None, why, scope=scope)
    instead = "does not exist" if best is None else f"is {show(contracts_in(best))}"
    reason = f"The {name} stable matching {instead}."
    return Verdict(name, "fails", Finding((), None, reason), scope=scope)
