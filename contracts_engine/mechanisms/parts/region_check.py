"""Can all the students be seated within the capacities, minimums and regional bounds?"""

from collections import Counter
from collections.abc import Callable
from math import ceil, floor, inf, lcm

from attrs import evolve

from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.regions import OverlapError
from choice_functions.support.wording import listing, plural
from contracts_engine.market.constraints.limit import Limit, Subject
from contracts_engine.market.model import Market
from contracts_engine.market.own_rules import region_tree
from contracts_engine.support.integer_program import TIME_LIMIT, IntegerProgram

LOOKED_AT = frozenset(
    {"capacities", "minimums", "regional minimums", "regional maximums"}
    | {"schools that may close", "fixed students"}
)
NOT_LOOKED_AT = frozenset(
    {"soft floors", "soft ceilings", "type minimums", "type maximums", "ratio", "resources"}
    | {"couples", "student capacities", "endowments"}
)
MOST_DROPPED = 200  # limits that are left out in turn, to find those that conflict


def check_regions(market: Market, *, time_limit: float = TIME_LIMIT) -> None:
    """Check that everyone can be seated within the capacities, minimums and regional bounds.

    Fixed students sit at their schools, and a school that may close may hold nobody. Your own
    `Limit`s count too if they weigh whole schools; any other constraint of your own, and budgets,
    are refused. Bounds by type, a ratio, resources and couples are not looked at.

    Nested regions are decided in linear time. With overlapping ones, or with schools that may
    close, the question is NP-complete, and an integer program decides it.

    Parameters
    ----------
    market : Market
        Only its bounds and its number of students matter: lists are taken to be complete.
    time_limit : float
        The most seconds for each integer program.

    Raises
    ------
    InfeasibleError
        If no head counts meet the bounds. The message names the bounds that conflict.
    MarketError
        If one seat for each student will not do, and some student has another number of seats.

    Examples
    --------
    >>> from contracts_engine import generate
    >>> market = generate(students=4, schools=3, capacity=2)
    >>> north = {"schools": ["c1", "c2"], "minimum": 3}
    >>> check_regions(market.with_constraints(regions={"north": north}))
    >>> south = {"schools": ["c2", "c3"], "minimum": 4}
    >>> check_regions(market.with_constraints(regions={"north": north, "south": south}))
    Traceback (most recent call last):
    choice_functions.errors.InfeasibleError: no way of seating the 4 students ...: 'north', 'south'

    References
    ----------
    Goto et al., "Strategy-proof matching with regional minimum quotas", 2014, Theorem 3.
    """
    try:
        _check_head_counts(market, time_limit)
    except InfeasibleError as error:
        if market.several_seats:
            raise MarketError(
                "check_regions does not honour student capacities or student rules; with one "
                f"seat for each student, {error}"
            ) from None
        if market.constraints.fixed:
            raise InfeasibleError(f"with the fixed students at their schools, {error}") from None
        raise


def _on_head_counts(market: Market) -> list[Limit]:
    """Return the limits of the kinds that are looked at, with fixed students as minimums."""
    bounds = market.constraints.only(market.constraints.kinds - NOT_LOOKED_AT - {"fixed students"})
    limits, schools = list(evolve(market, constraints=bounds).limits.limits), set(market.schools)
    on_heads = all(x.per_student is None and x.weights.keys() <= schools for x in limits)
    if bounds.beyond_limits or not on_heads:
        raise MarketError(
            f"check_regions takes only limits on the schools' head counts, and the market has "
            f"{listing(sorted(bounds.kinds - LOOKED_AT))}"
        )
    fixed = Counter(market.constraints.fixed.values()).items()
    return limits + [Limit([c], low=count, subject=Subject("school", c)) for c, count in fixed]


def _is_nested_and_feasible(market: Market) -> bool:
    """Check the firm bounds in linear time, and tell whether that leaves nothing to check."""
    bounds, n = market.constraints, len(market.students)
    firm = Counter(bounds.fixed.values())
    lapsing = {c for c in bounds.minimums if c in bounds.may_close and c not in firm}
    firm |= Counter({c: least for c, least in bounds.minimums.items() if c not in lapsing})
    relaxed = evolve(market, constraints=evolve(bounds, minimums=firm))
    try:
        region_tree(relaxed).tickets(n)
    except OverlapError:
        region_tree(evolve(market, constraints=evolve(relaxed.constraints, regions={}))).tickets(n)
        return False
    return not lapsing and bounds.kinds <= LOOKED_AT | NOT_LOOKED_AT


def _can_seat_everyone(market: Market, limits: list[Limit], time_limit: float) -> bool:
    n, program = len(market.students), IntegerProgram()
    count = {school: program.variable(n) for school in market.schools}
    program.require(dict.fromkeys(count.values(), 1), n, n)
    for limit in limits:
        scale = lcm(*(weight.denominator for weight in limit.weights.values()))
        terms = {count[school]: int(weight * scale) for school, weight in limit.weights.items()}
        reach = n * max(map(abs, terms.values()), default=0) + 1
        low = -reach if limit.low is None else max(-reach, min(reach, ceil(limit.low * scale)))
        program.require(terms, high=inf if limit.high is None else floor(limit.high * scale))
        if limit.unless_closed is None:
            program.require(terms, low=low)
        else:
            is_open = program.variable()
            program.require({count[limit.unless_closed]: 1, is_open: -n}, high=0)
            program.require({**terms, is_open: -reach - low}, low=-reach)
    return program.solve("whether the regions' bounds can be met", time_limit) is not None


def _check_head_counts(market: Market, time_limit: float) -> None:
    if _is_nested_and_feasible(market):
        return
    limits = _on_head_counts(market)
    if _can_seat_everyone(market, limits, time_limit):
        return
    for limit in [limit for limit in limits if limit.school is None][:MOST_DROPPED]:
        fewer = [other for other in limits if other is not limit]
        limits = limits if _can_seat_everyone(market, fewer, time_limit) else fewer

    def names(wanted: Callable[[Limit], bool]) -> str:
        return listing(repr(limit.subject.name) for limit in limits if wanted(limit))

    unmet = {
        "the bounds of these regions together": names(lambda x: x.subject.owner == "region"),
        "these limits": names(lambda x: x.subject.owner == "constraint"),
        "the minimums of these, unless they close": names(lambda x: x.unless_closed is not None),
    }
    said = "; and ".join(f"{what}: {which}" for what, which in unmet.items() if which)
    raise InfeasibleError(
        f"no way of seating the {plural(len(market.students), 'student')} meets {said}"
    )
