"""`refute`: search for a market in which a mechanism breaks a property."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from math import inf
from typing import Any

from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.support.arguments import whole_number
from choice_functions.support.wording import brief, plural, series
from contracts_engine import MECHANISMS, Market, Mechanism
from contracts_engine.core.declaration import NEED_ONE_SEAT
from contracts_engine.support.progress import Progress, reporting
from verifiers.matchings import scopes
from verifiers.matchings.properties import Property
from verifiers.mechanisms import shrinking
from verifiers.mechanisms.between import NO_CHANGE
from verifiers.mechanisms.draws import DRAWS, EVERYONE
from verifiers.mechanisms.families import Family, Part, family_of, names_a_family
from verifiers.mechanisms.judging import ALL_RUNS, Find, Judge
from verifiers.mechanisms.promises import Claim, ClaimLike, as_claims
from verifiers.mechanisms.refutation import Refutation
from verifiers.mechanisms.runners import MechanismLike, Runner
from verifiers.mechanisms.searching import (
    BATCH,
    Searcher,
    drawn,
    drawn_at,
    generated,
    is_strategy,
    listed,
)
from verifiers.mechanisms.small_markets import WiderMarkets
from verifiers.mechanisms.wanted import MechanismProperty
from verifiers.spaces import Search, Space
from verifiers.verdicts import Scope

MOST_STUDENTS = 12
MOST_SCHOOLS = 8
# The most further runs for one property: in a sampled market, and in one that is looked at closely.
SAMPLED_RUNS = 120
CLOSER_RUNS = 2_000
LOOK_BELOW = 2_000  # the most markets of a size below that of a find, for all to be tried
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
        The markets. By default, those with each kind of constraint that the mechanism honours,
        and for a plain function "capacities". A name, such as "ratio", "salaries", "ties", "fixed",
        "may-close", "budgets", "endowments" or "all-endowed"; a mechanism, for the markets that it
        is made for; a class of constraints, whose parameters are then searched too, or one of its
        members; a list of such, as in `[knapsack, "capacities"]`, since a class alone comes with no
        capacities; `every_profile` of a market; a function of `seed` that returns a market; any
        iterable of markets; or a Hypothesis strategy.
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
        within its strategy in any case. A class's parameters are made simpler too, but a
        constraint that you gave, alone or in a market, stays as it is.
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
        "not-refuted", with the sizes `exhausted`, the number `sampled` and the `scope`. Under
        `every_profile` it is "holds" once all were tried and decided.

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
    given = constraints if family is None else family
    source = (run.declared or "capacities") if given is None else given
    sizes = _sizes(students, schools)
    most = 10**18 if markets is None else whole_number(markets, "markets")
    seed = whole_number(seed, "seed")
    judge = Judge(run, claims, SAMPLED_RUNS, as_declared=properties is None)
    if names_a_family(source):
        source, unasked = _fitted(source, run, claims)
        judge = evolve(judge, unasked=unasked, drawn=True)
    elif isinstance(source, Space):
        judge = evolve(judge, runs=ALL_RUNS, proves=True)
    elif isinstance(source, Market | Iterable):
        source = [source] if isinstance(source, Market) else source
        judge = evolve(judge, runs=CLOSER_RUNS)
    holds = False
    with reporting(progress, "Searching markets") as tick:
        search = Searcher(judge, seconds, most, tick)
        if isinstance(source, Family):
            space = WiderMarkets(source, *sizes)
            find, scope = _search_family(search, space, seed, workers, scheduler)
        elif isinstance(source, Space):
            found, through = search.go_through(source, workers, scheduler)
            find, scope, holds = _found_again(judge, found), through.scope, through.exhausted
        else:
            find = _found_again(judge, _search_own(search, source, seed, workers, scheduler))
            tried = f"{plural(search.sampled, 'market')} of the given family"
            scope = Scope(varied=tried, aside="all other markets")
    if find is None:
        search.refuse_if_nothing_was_decided()
        if most and not search.tried:
            raise MarketError(f"the family gave no market for {run.name} in the time")
    names = [claim.name for claim in claims]
    if find is None and search.tried:
        names, scope = _decided(names, search, scope)
        scope |= Scope(aside=[f"{x} altogether, as {NO_CHANGE}" for x in search.never_compared])
    result = Refutation(
        run,
        tuple(names),
        tuple(search.exhausted),
        search.tried - sum(size.markets for size in search.exhausted),
        Scope(search.scope.varied) | scope | _judged_scope(judge, source) | search.scope,
        _domain(source, search) if isinstance(source, Family) else "",
        holds=holds and find is None and not search.never_compared,
    )
    if find is None:
        return result
    if isinstance(source, Family) if shrink is None else shrink:
        find = _shrunk(find, judge, source, keep_schools=schools is not None)
    return evolve(result, market=find.market, verdict=find.verdict, claim=find.claim)


def _domain(family: Family, search: Searcher) -> str:
    """Say what the exhausted sizes cover, and which properties were not tried throughout them."""
    if not search.passed_over:
        return family.covers()
    untried = (f"{name} in {plural(k, 'market')}" for name, k in search.passed_over.items())
    return (
        f"{family.covers()}. But what {search.judge.run.name} does not promise was not tried: "
        f"{series(untried)}. Name a property to try it in all"
    )


def _decided(names: list[str], search: Searcher, scope: Scope) -> tuple[list[str], Scope]:
    """Return the properties that some market put to the test, and leave the others aside."""
    untried = [name for name in names if name not in search.decided]
    if not untried:
        return names, scope
    if untried == names:
        raise MarketError(
            f"{search.judge.run.name} does not promise {series(names)} in any market that was tried"
        )
    aside = f"{series(untried)} altogether, as no market that was tried put that to the test"
    return [x for x in names if x not in untried], scope | Scope(aside=aside)


def _sizes(students: int, schools: int | None) -> tuple[range, range]:
    width = 1 if schools is None else whole_number(schools, "schools")
    if not (
        1 <= whole_number(students, "students") <= MOST_STUDENTS and 1 <= width <= MOST_SCHOOLS
    ):
        raise MarketError(
            f"refute takes markets of 1 to {MOST_STUDENTS} students and 1 to {MOST_SCHOOLS} schools"
        )
    return range(1, students + 1), range(1, 5) if schools is None else range(width, width + 1)


def _fitted(
    name: Part | Iterable[Part], run: Runner, claims: Sequence[Claim]
) -> tuple[Family, dict[str, list[str]]]:
    """Return a built-in family as the mechanism and the properties need it, and `Judge.unasked`."""
    family = family_of(name)
    of_runs = [claim for claim in claims if isinstance(claim, MechanismProperty)]
    if any(runner and runner.needs_complete_lists for runner in (run, *(p.rival for p in of_runs))):
        family = family.adding(DRAWS[EVERYONE])
    if any(p.reads_types for p in of_runs):
        family = family.adding(DRAWS["types"])
    if any(isinstance(p, Property) and p.coverage is scopes.by_master_list for p in claims):
        family = family.adding(DRAWS["master list"])
    named = MECHANISMS.get(name) if isinstance(name, str) else name
    model = named if isinstance(named, Mechanism) else None
    optional = (*family.extras, *family.rare)
    extras = [f.name for f in optional if model and f.name in _honoured(model)]
    unasked = {
        kind: [claim.name for claim in claims if model and _is_spared(claim, kind, model)]
        for kind in extras
        if run.declared is None or kind in _honoured(run.declared)
    }
    unasked = {kind: spared for kind, spared in unasked.items() if len(spared) < len(claims)}
    expected = {*extras, *(_honoured(run.declared) if run.declared else ())}
    return family.leaving(expected - unasked.keys()), unasked


def _honoured(model: Mechanism) -> frozenset[str]:
    return model.honours.union(model.also_honours)


def _is_spared(claim: Claim, kind: str, model: Mechanism) -> bool:
    """Tell whether a property is known not to be meant for markets that have this kind."""
    if isinstance(claim, MechanismProperty) and claim.rival is not None:
        rival = claim.rival.declared
        return rival is None or kind not in rival.honours
    declared = claim.name in (*model.promises, *model.guarantees)
    return kind == "student capacities" and declared and claim.name in NEED_ONE_SEAT


def _found_again(judge: Judge, market: Market | None) -> Find | None:
    """Judge a market once more, so that chance is not mistaken for a counterexample."""
    find = None if market is None else judge.find(market)
    if market is not None and find is None:
        raise MarketError(
            f"{judge.run.name} failed once and not again, in the market {market.described()}"
        )
    return find


def _search_family(
    search: Searcher, space: WiderMarkets, seed: int, workers: int | None, scheduler: str | None
) -> tuple[Find | None, Scope]:
    """Exhaust the small sizes and then sample. Return any find, and the scope of the sample.

    A class multiplies the markets of each size by its members, so it first gets a glance.
    """
    space.refuse_if_empty()
    family, sizes = space.family, list(product(space.students, space.schools))
    found, largest = None, inf
    if family.own:
        glances = search.glances(size for size in sizes if 1 not in size)
        found = search.sample(partial(drawn_at, family, seed), glances, workers, scheduler)
    if found is not None:
        n, m = len(found.students), len(found.schools)
        sizes = [(a, b) for a, b in sizes if a <= n and b <= m and (a, b) != (n, m)]
        largest = LOOK_BELOW
    judge = search.judge
    if (smallest := search.exhaust(family, sizes, largest)) is not None:
        found, judge = smallest, evolve(judge, runs=ALL_RUNS)
    if found is None:
        found = search.sample(partial(drawn, space, seed), search.sizes(), workers, scheduler)
    unsampled = space.family.leaving(judge.unasked).bounds()
    scope = Search(space, sample=True).scope if search.sampled else unsampled
    found = None if found is None else family.reclaimed(found)
    return _found_again(judge, found), scope | space.misfits


def _search_own(
    search: Searcher, source: Any, seed: int, workers: int | None, scheduler: str | None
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


def _judged_scope(judge: Judge, source: Any) -> Scope:
    """Say what was not tried even in the markets that were."""
    aside = []
    if judge.runs < ALL_RUNS and any(isinstance(p, MechanismProperty) for p in judge.claims):
        aside.append(f"in a sampled market, reports or changes beyond {judge.runs:,} of them")
    if judge.as_declared and not isinstance(source, Family):
        aside.append("what it does not promise in a market with several seats or with rules")
    elif judge.as_declared and "student capacities" in source.names:
        aside.append("what it does not promise where a student has several seats")
    if provided := [claim.name for claim in judge.claims if judge.may_withhold(claim)]:
        aside.append(f"{series(provided)} under constraints where it does not promise that")
    aside += [f"{series(names)} under {kind}" for kind, names in judge.unasked.items() if names]
    return Scope(fixed=[f"the option {name}" for name in judge.run.options], aside=aside)


def _shrunk(find: Find, judge: Judge, source: Any, keep_schools: bool) -> Find:
    judge = evolve(judge, claims=[find.claim], runs=CLOSER_RUNS)
    family = source if isinstance(source, Family) else None
    ignored = _ignored(judge.run, find.market)

    def fails(market: Market) -> bool:
        if family is not None and not family.contains(market):
            return False
        return _ignored(judge.run, market) <= ignored and judge.find(market) is not None

    varied = {x.kind for x in find.market.constraints.own if family and family.varies(x)}
    smallest = shrinking.shrink(find.market, fails, keep_schools, varied)
    return judge.find(smallest) or find


def _ignored(run: Runner, market: Market) -> frozenset[str]:
    """Return the kinds that are not honoured here, as some are only beside others."""
    return market.kinds - run.declared.for_market(market).honours if run.declared else frozenset()
