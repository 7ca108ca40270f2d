"""`check_property`: run a mechanism on one market and check one property."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from operator import attrgetter, or_
from typing import Any, TypeAlias

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import show
from contracts_engine import Market
from contracts_engine.market.model import check_market
from verifiers.matchings.audit import Audited
from verifiers.matchings.findings import Finding
from verifiers.matchings.listing import FeasibleMatchings, has
from verifiers.matchings.properties import (
    OF_A_MECHANISM,
    PROPERTIES,
    Property,
    PropertyLike,
    as_property,
    check_suits,
)
from verifiers.mechanisms import incentives, two_runs
from verifiers.mechanisms.optimality import optimal
from verifiers.mechanisms.runners import MechanismLike, Runner, Trial
from verifiers.mechanisms.wanted import MechanismProperty, Wanted, WhenPossible
from verifiers.spaces import Search
from verifiers.verdicts import Scope, Verdict

Claim: TypeAlias = Property | MechanismProperty
ClaimLike: TypeAlias = PropertyLike | MechanismProperty | WhenPossible

MECHANISM_PROPERTIES = {
    p.name: p
    for p in (
        MechanismProperty(
            "student-optimal",
            "The result is the stable matching that every student likes best.",
            partial(optimal, "student-optimal", attrgetter("student_optimal")),
        ),
        MechanismProperty(
            "school-optimal",
            "The result is the stable matching that every school's rule picks over any other.",
            partial(optimal, "school-optimal", attrgetter("school_optimal")),
        ),
        MechanismProperty(
            "strategyproof", "No student gains by misreporting her list.", incentives.strategyproof
        ),
        MechanismProperty(
            "group-strategyproof",
            "No student or pair of students can misreport so that each gains strictly.",
            partial(incentives.strategyproof, group_size=2),
        ),
        MechanismProperty(
            "non-bossy",
            "No student can change another's contract and keep her own.",
            incentives.non_bossy,
        ),
        *two_runs.BETWEEN_MARKETS,
    )
}
OF_A_MECHANISM.update(MECHANISM_PROPERTIES)


def dominates(other: MechanismLike, **options: Any) -> MechanismProperty:
    """Return the property that every student likes the result at least as much as `other`'s.

    This is weak Pareto dominance: the two results may be the same.

    Parameters
    ----------
    other : name, Mechanism, or function from a market to a matching
        The mechanism to compare with. It is run on the same market.
    **options
        Passed to `other`.

    Returns
    -------
    A property, for `check_property`, `refute` or a mechanism's `guarantees`. Its witness shows
    the market and both results.

    Examples
    --------
    >>> from contracts_engine import example
    >>> market = example("three-stable-matchings")
    >>> check_property("da", market, dominates("school-da")).status
    'holds'
    >>> check_property("school-da", market, dominates("da")).status
    'fails'
    """
    rival = _with_fixed_lots(Runner(other, options))
    return MechanismProperty(
        f"dominates({rival.name})",
        f"No student prefers the result of {rival.name}.",
        partial(two_runs.no_worse_than, rival),
        rival=rival,
    )


def _when_possible(
    name: str, wished: Sequence[Property], required: Sequence[Property], trial: Trial
) -> Verdict[Any]:
    verdicts = [Audited.of(wanted, trial.case) for wanted in wished]
    if all(verdicts):
        return Verdict(name, "holds", scope=reduce(or_, (verdict.scope for verdict in verdicts)))
    failure = next((verdict for verdict in verdicts if verdict.status == "fails"), None)
    if failure is None:
        return Verdict(name, "not-checked", None, next(v.method for v in verdicts if not v))
    search = Search(FeasibleMatchings(trial.case))
    other = next((case for case in search if has(case, [*required, *wished])), None)
    scope = search.scope | Scope(fixed=[f"the property {p.name}" for p in required])
    if other is None:
        return Verdict(name, search.status, None, "no matching has them all", scope=scope)
    reason = f"{failure.witness} Yet {show(other.market.named(other.held))} has them all."
    return Verdict(name, "fails", Finding((), None, reason), scope=scope)


def as_claims(given: Iterable[ClaimLike] | ClaimLike) -> list[Claim]:
    """Return these properties, cheapest first: those of one matching, and then the others."""
    wanted = Wanted.of(given)
    of_matching = list(map(as_property, wanted.of_a_matching))

    def as_claim(item: WhenPossible | MechanismProperty | str) -> MechanismProperty:
        if isinstance(item, WhenPossible):
            wished = list(map(as_property, item.properties))
            meaning = "The result has these properties wherever an allowed matching does."
            check = partial(_when_possible, item.name, wished, of_matching)
            own = item if any(map(callable, item.properties)) else None
            return MechanismProperty(item.name, meaning, check, function=own)
        if isinstance(item, str) and item not in MECHANISM_PROPERTIES:
            raise unknown("property", item, [*PROPERTIES, *MECHANISM_PROPERTIES])
        return MECHANISM_PROPERTIES[item] if isinstance(item, str) else item

    return [*of_matching, *map(as_claim, wanted.others)]


def verdict_on(claim: Claim, trial: Trial) -> Verdict[Any]:
    if isinstance(claim, MechanismProperty):
        return claim.check(trial)
    check_suits(claim, trial.market)
    return Audited.of(claim, trial.case)


def _with_fixed_lots(run: Runner) -> Runner:
    """Give a plain function that takes a seed the one that `solve` has by default."""
    return run if run.declared else run.seeded(0)


def trial_of(run: Runner, market: Market, budget: int | None = None) -> Trial:
    return Trial(_with_fixed_lots(run), market, budget)


def verdicts(
    run: Runner, market: Market, claims: Sequence[Claim], budget: int | None = None
) -> Iterator[tuple[Claim, Verdict[Any]]]:
    """Yield a verdict for each property; `budget` limits the further runs of each."""
    trial = trial_of(run, market, budget)
    return ((claim, verdict_on(claim, trial)) for claim in claims)


def check_property(
    mechanism: MechanismLike, market: Market, name: ClaimLike, **options: Any
) -> Verdict[Any]:
    """Run a mechanism on a market, and check one property.

    The result answers for all of the market's constraints, even those that the mechanism
    ignores, so a name and a function that calls it are judged alike.

    Parameters
    ----------
    mechanism : name, Mechanism, or function from a market to a matching
        What to run. A name is one of `MECHANISMS`.
    market : Market
        The one market that the verdict is about; `refute` searches over markets.
    name : name or function
        One of `PROPERTIES` or `MECHANISM_PROPERTIES`; `dominates(other)`;
        "when-possible:fair+nonwasteful", which asks for those wherever a feasible matching has
        them; or your own function of `(market, outcome)`, as `audit` takes it.
    **options
        Passed to the mechanism. `choice`, `feasible`, `on` and `complete_lists` also say how
        the result is judged.

    Returns
    -------
    verdict
        Where the property compares two runs, the witness has both `markets` and both `results`.

    Examples
    --------
    >>> from contracts_engine import example
    >>> print(check_property("da", example("three-stable-matchings"), "resource-monotonic"))
    resource-monotonic: holds (all 3 changes of this market)
      Varied: every capacity of a school, by one seat. Held fixed: all else in this market.
    """
    check_market(market)
    if isinstance(name, Iterable) and not isinstance(name, str):
        raise MarketError("expected one property")
    _, verdict = next(verdicts(Runner(mechanism, options), market, as_claims(name)))
    return verdict
