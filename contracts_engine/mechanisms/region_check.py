"""Can all the students be seated within the capacities, minimums and regional bounds?"""

from collections import Counter
from collections.abc import Hashable
from math import inf

from choice_functions.errors import InfeasibleError, MarketError
from choice_functions.regions import OverlapError
from choice_functions.wording import listing, plural
from contracts_engine.market.model import Market
from contracts_engine.market.own_rules import region_tree
from contracts_engine.support.integer_program import TIME_LIMIT, IntegerProgram


def check_regions(market: Market, *, time_limit: float = TIME_LIMIT) -> None:
    """Check that everyone can be seated within the capacities, minimums and regional bounds.

    Fixed students sit at their schools, and a school that may close may hold nobody. No other
    kind of constraint is looked at.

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


def _minimums(market: Market) -> tuple[dict[Hashable, int], dict[Hashable, int]]:
    """Return the fewest students that schools must hold: in any case, and unless they close."""
    bounds = market.constraints
    firm: dict[Hashable, int] = Counter(bounds.fixed.values())
    if_open = {}
    for school, minimum in bounds.minimums.items():
        if school in bounds.may_close and school not in firm:
            if_open[school] = minimum
        else:
            firm[school] = max(minimum, firm[school])
    return firm, if_open


def _check_head_counts(market: Market, time_limit: float) -> None:
    n, regions = len(market.students), market.constraints.regions
    firm, if_open = _minimums(market)
    relaxed = market.with_constraints(minimums=firm)
    try:
        region_tree(relaxed).tickets(n)
        if not if_open:
            return
    except OverlapError:
        region_tree(relaxed.with_constraints(regions=None)).tickets(n)

    def solvable(names: list[object]) -> bool:
        program = IntegerProgram()
        count = {
            c: program.variable(q)
            for c, q in zip(market.schools, market.seats.tolist(), strict=True)
        }
        program.require(dict.fromkeys(count.values(), 1), n, n)
        for school, minimum in firm.items():
            program.require({count[school]: 1}, minimum)
        for school, minimum in if_open.items():
            is_open = program.variable()
            program.require({count[school]: 1, is_open: -n}, high=0)
            program.require({count[school]: 1, is_open: -min(minimum, n + 1)}, low=0)
        for region in map(regions.__getitem__, names):
            high = inf if region.maximum is None else region.maximum
            program.require({count[c]: 1 for c in region.schools}, region.minimum, high)
        return program.solve("whether the regions' bounds can be met", time_limit) is not None

    conflict: list[object] = list(regions)
    if solvable(conflict):
        return
    for name in list(regions)[:200]:
        if not solvable(fewer := [other for other in conflict if other != name]):
            conflict = fewer
    unmet = []
    if conflict:
        unmet.append(f"the bounds of these regions together: {listing(map(repr, conflict))}")
    if if_open:
        unmet.append(f"the minimums of these, unless they close: {listing(map(repr, if_open))}")
    raise InfeasibleError(
        f"no way of seating the {plural(n, 'student')} meets {'; and '.join(unmet)}"
    )
