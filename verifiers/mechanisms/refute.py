"""`refute`: search for a market in which a mechanism breaks a property."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from attrs import evolve

from choice_functions.arguments import whole_number
from choice_functions.errors import MarketError
from choice_functions.wording import brief, plural
from contracts_engine import Market, Mechanism
from contracts_engine.support.progress import Progress, reporting
from verifiers.matchings import scopes
from verifiers.matchings.properties import Property
from verifiers.mechanisms import shrinking
from verifiers.mechanisms.added_kinds import ADDED
from verifiers.mechanisms.families import Family, SeveralSeats, family_of
from verifiers.mechanisms.promises import Claim, ClaimLike, MechanismProperty, as_claims
from verifiers.mechanisms.refutation import Refutation
from verifiers.mechanisms.runners import MechanismLike, Runner
from verifiers.mechanisms.searching import (
    ALL_RUNS,
    BATCH,
    Find,
    Judge,
    Search,
    drawn,
    generated,
    is_strategy,
    listed,
)
from verifiers.verdicts import Scope

MOST_STUDENTS = 12
MOST_SCHOOLS = 8
# The most further runs for one property: in a sampled market, and in one that is looked at closely.
SAMPLED_RUNS = 120
CLOSER_RUNS = 2_000
LOOK_ON = 10  # batches of a user's generator, in which a smaller find is looked for


def refute(
    mechanism: MechanismLike,
    properties: Iterable[ClaimLike] | ClaimLike | None = None,
    *,
    family: Any = None,
    constraints: Any = None,
    seconds: float = 30,
    markets: int | None = None,
    students: int = 6,
    schools: int | None = None,
    shrink: bool | None = None,
    seed: int = 0,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Progress = None,
    options: Mapping[str, Any] | None = None,
) -> Refutation:
    """Search markets, smallest first and then at random, until `seconds` or `markets` run out.

    Each market is judged as `check_property` judges it. Finding nothing proves a property only
    at the sizes that were exhausted.

    Parameters
    ----------
    mechanism : name, Mechanism, or function from a market to a matching
        The mechanism under test. A name is one of `MECHANISMS`.
    properties : names or functions, optional
        As `check_property` takes them. By default, what the mechanism declares, and for a plain
        function "feasible" and "strategyproof".
    family : optional
        The markets. By default, those that the mechanism's declaration describes, and for a
        plain function "capacities". A name, such as "ratio", "salaries", "ties", "fixed" or
        "may-close"; a mechanism, for the markets that it is made for; a function of `seed` that
        returns a market; any iterable of markets; or a Hypothesis strategy.
    constraints : optional
        Another name for `family`.
    seconds : float
        The time to search.
    markets : int, optional
        The most markets. With ample `seconds`, it gives the same search on every machine.
    students, schools : int
        In a built-in family: the most students, and exactly this many schools, or up to 4.
    shrink : bool, optional
        Whether to remove students, schools, entries and bounds from a find. By default only in
        a built-in family, since the smaller market may not be one of yours. Hypothesis shrinks
        within its strategy in any case.
    seed : int
        The seed of the sample.
    workers, scheduler : optional
        Local processes, or the address of a Dask scheduler.
    progress : bool or function, optional
        Whether to show a progress bar, or a function of (done, total).
    options : dict, optional
        The mechanism's options.

    Returns
    -------
    Refutation
        Its `status` is "fails", with the `market`, the `property` and its `verdict`, or
        "not-refuted", with the sizes `exhausted`, the number `sampled` and the `scope`.

    Examples
    --------
    >>> def places_everyone(market, outcome):
    ...     return not outcome.unmatched
    >>> refute("da", places_everyone).market
    <Market: 1 student, 1 school, 0 contracts>
    >>> refute("da", ["stable", "respects-improvements"], markets=50).status
    'not-refuted'
    """
    run = Runner(mechanism, options or {})
    claims = as_claims(run.promised() if properties is None else properties)
    if not (claims and isinstance(seconds, int | float) and seconds > 0):
        raise MarketError("refute needs at least one property and a positive number of seconds")
    if family is not None and constraints is not None:
        raise MarketError("give family or constraints, not both: they are one argument")
    source = _source(constraints if family is None else family, run, claims)
    if run.declared and all(given is None for given in (properties, family, constraints, options)):
        # Its promises are made for every kind of constraint that it honours.
        source = evolve(source, added=run.declared.honours.intersection(ADDED))
    widths = _widths(students, schools)
    most = 10**18 if markets is None else whole_number(markets, "markets")
    seed = whole_number(seed, "seed")
    runs = CLOSER_RUNS if isinstance(source, Iterable) else SAMPLED_RUNS
    judge = Judge(run, claims, runs, as_declared=properties is None)
    with reporting(progress, "Searching markets") as tick:
        search = Search(judge, seconds, most, tick)
        if isinstance(source, Family):
            found = search.exhaust(source, students, widths) or search.sample(
                partial(drawn, source, students, widths, seed), search.sizes(), workers, scheduler
            )
            scope = source.scope(students, widths)
        else:
            found = _search_own(search, source, seed, workers, scheduler)
            scope = Scope(varied="markets of the given family", aside="all other markets")
    if found is None and most and not (search.sampled or search.exhausted):
        raise MarketError(f"the family gave no market for {run.name} in the time")
    if found is None and search.unchecked and len(search.unchecked) == search.sampled:
        raise MarketError(f"in every market that was sampled, {search.unchecked[0]}")
    result = Refutation(
        run,
        tuple(claim.name for claim in claims),
        tuple(search.exhausted),
        search.sampled,
        scope
        | _search_scope(search, isinstance(source, SeveralSeats) or not isinstance(source, Family)),
        source.domain if isinstance(source, Family) else "",
    )
    if found is None:
        return result
    find = (judge if search.sampled else evolve(judge, runs=ALL_RUNS)).find(found)
    if find is None:
        raise MarketError(
            f"{run.name} failed once and not again, in the market {found.described()}"
        )
    if isinstance(source, Family) if shrink is None else shrink:
        find = _shrunk(find, run, source, keep_schools=schools is not None)
    return evolve(result, market=find.market, verdict=find.verdict, claim=find.claim)


def _widths(students: int, schools: int | None) -> range:
    width = 1 if schools is None else whole_number(schools, "schools")
    if not (
        1 <= whole_number(students, "students") <= MOST_STUDENTS and 1 <= width <= MOST_SCHOOLS
    ):
        raise MarketError(
            f"refute takes markets of 1 to {MOST_STUDENTS} students and 1 to {MOST_SCHOOLS} schools"
        )
    return range(1, 5) if schools is None else range(width, width + 1)


def _source(given: Any, run: Runner, claims: Sequence[Claim]) -> Any:
    """Return a built-in family, fitted to the mechanism and the properties, or the user's own."""
    if given is None:
        given = run.declared or "capacities"
    if not isinstance(given, str | Mechanism):
        return [given] if isinstance(given, Market) else given
    family = family_of(given)
    rivals = [p.rival for p in claims if isinstance(p, MechanismProperty) and p.rival]
    if any(runner.needs_complete_lists for runner in (run, *rivals)):
        family = evolve(family, model=evolve(family.model, complete=True))
    types = any(isinstance(p, MechanismProperty) and p.reads_types for p in claims)
    master = any(isinstance(p, Property) and p.coverage is scopes.by_master_list for p in claims)
    return evolve(family, with_types=family.with_types or types, every_master_list=master)


def _search_own(
    search: Search, source: Any, seed: int, workers: int | None, scheduler: str | None
) -> Market | None:
    if is_strategy(source):
        if workers != 1 or scheduler is not None:
            raise MarketError("a Hypothesis strategy is searched in one process")
        return search.follow(source, seed)
    if callable(source):
        found = search.sample(partial(generated, source, seed), search.sizes(), workers, scheduler)
        for number in range(LOOK_ON if found else 0):
            for market in generated(source, seed, search.sampled // BATCH + number, BATCH):
                smaller = found is not None and _size(market) < _size(found)
                if smaller and search.judge.find(market):
                    found = market
        return found
    if not isinstance(source, Iterable):
        raise MarketError(
            "family: expected a name, a function of seed, some markets or a Hypothesis strategy, "
            f"not {brief(source)}"
        )
    return search.sample(listed, search.parts(source), workers, scheduler)


def _size(market: Market) -> tuple[int, int]:
    return len(market.students) + len(market.schools), len(market.table)


def _search_scope(search: Search, may_have_several: bool) -> Scope:
    options = search.judge.run.options
    aside = []
    if any(isinstance(claim, MechanismProperty) for claim in search.judge.claims):
        aside.append(
            f"in a sampled market, reports or changes beyond {search.judge.runs:,} of them"
        )
    if search.judge.as_declared and may_have_several:
        aside.append("what it does not promise where a student has several seats")
    if search.unchecked:
        aside.append(f"{plural(len(search.unchecked), 'market')} where {search.unchecked[0]}")
    return Scope(fixed=[f"the option {name}" for name in options], aside=aside)


def _shrunk(find: Find, run: Runner, source: Any, keep_schools: bool) -> Find:
    judge = Judge(run, [find.claim], CLOSER_RUNS)

    def fails(market: Market) -> bool:
        if isinstance(source, Family) and not source.contains(market):
            return False
        return judge.find(market) is not None

    smallest = shrinking.shrink(find.market, fails, keep_schools)
    return judge.find(smallest) or find
