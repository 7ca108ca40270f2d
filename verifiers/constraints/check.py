"""`check_constraint`: the structure of a feasibility test, on a bounded domain."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product, starmap
from typing import Any

from attrs import evolve

from choice_functions import Contract
from choice_functions.errors import MarketError, TooLargeError
from choice_functions.support.arguments import whole_number
from choice_functions.support.calling import allows
from choice_functions.support.wording import brief, plural
from contracts_engine.market.constraints.classes import Constraint, ConstraintClass
from contracts_engine.market.constraints.parameters import Roster, roster
from contracts_engine.support.progress import Progress, reporting
from verifiers.choice.check import ground_set
from verifiers.choice.offers import extent
from verifiers.constraints.members import Members, MemberWitness, as_predicate
from verifiers.constraints.points import ContractPoints, HeadCountPoints, Points, Vector
from verifiers.constraints.report import ConstraintReport
from verifiers.constraints.shapes import ConstraintWitness, Domain
from verifiers.spaces import Search
from verifiers.verdicts import Scope, Verdict

MOST_POINTS = 2**20
MOST_FEASIBLE = 30_000
MOST_SCHOOLS = 62
MOST_CALLS = 2_000_000  # members times points, beyond which a class is sampled
MOST_MEMBERS = 20_000
FEWEST_MEMBERS = 20
VERDICTS = ("hereditary", "m-convex", "m-natural-convex", "matroid-exchange")


def _points(schools: Any, students: Any, contracts: Iterable[Contract] | None) -> Points:
    ground = None if contracts is None else ground_set(contracts)
    points: Points
    if ground and schools is None:
        points = ContractPoints(ground)
    elif ground is None and schools and students is not None:
        points = HeadCountPoints(
            whole_number(schools, "schools"), whole_number(students, "students")
        )
        if points.schools > MOST_SCHOOLS:
            raise TooLargeError(f"{points.schools} schools, above the limit of {MOST_SCHOOLS}")
    else:
        raise MarketError("give either schools and students, or some contracts")
    if points.size > MOST_POINTS:
        several = points.covers.replace(points.noun, f"{points.noun}s", 1)
        raise TooLargeError(
            f"there are about 2^{points.size.bit_length() - 1} {several}, above the limit of 2^20"
        )
    return points


def check_constraint(
    feasible: Callable[[Any], bool] | Constraint | ConstraintClass,
    *,
    schools: Roster | None = None,
    students: Roster | None = None,
    contracts: Iterable[Contract] | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> ConstraintReport:
    """Decide heredity, M- and M♮-convexity and matroid exchange, by trying every point.

    Give `schools` and `students` for a predicate on a tuple of head counts; it is tried on
    all with at most that many students. Give `contracts` for one on frozensets. M-convexity
    is about the points that place exactly `students`, or else the largest feasible sets.

    A class of constraints is checked for every value of its parameters, or for a sample where
    there are too many. If it is on contracts or states limits, `students` and `schools` stand
    for a contract between each two. A class, or one member, is also checked for symmetry.

    Parameters
    ----------
    feasible : callable
        The predicate, a class of constraints, or one of its members.
    schools : int, optional
        The length of a tuple of head counts. For a class or a member, it may be their names.
    students : int, optional
        The most that the head counts add up to. For a class or a member, it may be their names.
    contracts : iterable of Contract, optional
        In place of head counts: the contracts on whose subsets the predicate is tried.
    seed : int
        Draws any sample of members.
    progress : bool or function, optional
        Whether to show a progress bar, or a function of (done, total).

    Returns
    -------
    report
        The verdicts, the mechanisms that are `safe`, and the predicate `completable`.
        `guarantees` has each mechanism's hypotheses, and `guarantees_in(market)` checks them.
        A witness against a class has the simplest `parameters` that were found.

    Examples
    --------
    >>> report = check_constraint(lambda counts: counts[0] + counts[1] <= 2, schools=3, students=4)
    >>> report["m-natural-convex"].status, list(report.safe)
    ('holds', ['sd', 'adaptive-da', 'greedy-da'])
    """
    if not callable(feasible):
        raise MarketError(f"expected a predicate, not {brief(feasible)}")
    seed = whole_number(seed, "seed")
    if not isinstance(feasible, Constraint | ConstraintClass):
        points = _points(schools, students, contracts)
        return _check_one(feasible, points, _placed(students), progress)
    if feasible.on == "counts" and contracts is not None:
        raise MarketError(f"{feasible.kind} is on head counts, so give schools and students")
    if contracts is not None:
        points, placed = _points(schools, students, contracts), _placed(students)
        hers = tuple(dict.fromkeys(x.student for x in _ground(points)))
        theirs = tuple(dict.fromkeys(x.school for x in _ground(points)))
    elif students is None or schools is None:
        raise MarketError("give either schools and students, or some contracts")
    else:
        hers, theirs = roster(students, "students"), roster(schools, "schools")
        if feasible.on == "counts":
            points, placed = _points(len(theirs), len(hers), None), len(hers)
        else:
            points, placed = _points(None, None, starmap(Contract, product(hers, theirs))), None
    if isinstance(feasible, Constraint):
        return _check_one(
            as_predicate(feasible, _ground(points)), points, placed, progress, feasible
        )
    return _check_class(Members(feasible, hers, theirs), points, placed, seed, progress)


def _placed(students: Any) -> int | None:
    return None if students is None else whole_number(students, "students")


def _ground(points: Points) -> Sequence[Contract]:
    return points.contracts if isinstance(points, ContractPoints) else ()


def _domain(
    feasible: Callable[[Any], bool], points: Points, tried: Iterable[Vector], placed: int | None
) -> Domain:
    allowed = [x for x in tried if allows(feasible, points.point(x))]
    if len(allowed) > MOST_FEASIBLE:
        raise TooLargeError(
            f"{len(allowed):,} points are feasible, above the limit of {MOST_FEASIBLE:,}"
        )
    return Domain(points, allowed, placed, feasible)


def _scope(search: Search[Vector], on: str | None) -> Scope:
    lists = ["for the limits, lists that have these contracts in the order given"]
    fixed = lists if on == "limits" else []
    return Scope(varied=f"the matching, over {extent(search)}", fixed=fixed) | search.space.bounds


def _unswappable(points: Points) -> dict[str, Verdict[ConstraintWitness]]:
    """Return the verdict on symmetry, if these points cannot decide it."""
    if isinstance(points, HeadCountPoints) or points.swaps is not None:
        return {}
    why = "the schools have contracts with different students or terms"
    return {"symmetric": Verdict("symmetric", "not-checked", None, why)}


def _against(member: Constraint | None, found: ConstraintWitness | None) -> Any:
    if member is None or found is None:
        return found
    return MemberWitness(found.feasible, found.infeasible, found.reason, member)


def _check_one(
    feasible: Callable[[Any], bool],
    points: Points,
    placed: int | None,
    progress: Progress,
    member: Constraint | None = None,
) -> ConstraintReport:
    search = Search(points)
    domain = _domain(feasible, points, search, placed)
    if not domain.points:
        raise MarketError(f"the predicate refuses {extent(search)}")
    names = VERDICTS if member is None else (*VERDICTS, "symmetric")
    with reporting(progress, "Comparing feasible points") as tick:
        witnesses = {name: _against(member, domain.against(name, tick)) for name in names}
    scope = _scope(search, None if member is None else member.on)
    verdicts = {
        name: Verdict(name, search.status if w is None else "fails", w, scope=scope)
        for name, w in witnesses.items()
    }
    verdicts["m-convex"] = Verdict(
        "m-convex",
        verdicts["m-convex"].status if domain.full else "not-checked",
        witnesses["m-convex"],
        f"{plural(len(domain.full), 'feasible point')} of size {domain.placed}",
        scope=scope | Scope(fixed=f"the number placed, at exactly {domain.placed}"),
    )
    if member is not None:
        verdicts |= _unswappable(points)
    carried = None if member is None or member.on == "limits" else member
    return ConstraintReport(verdicts, extent(search), scope, points, domain.full, carried)


def _check_class(
    members: Members, points: Points, placed: int | None, seed: int, progress: Progress
) -> ConstraintReport:
    through_points = Search(points)
    vectors = list(through_points)
    budget = max(FEWEST_MEMBERS, min(MOST_MEMBERS, MOST_CALLS // len(vectors)))
    many = members.size is None or members.size > budget
    budget = max(FEWEST_MEMBERS, budget // 10) if many else budget
    search = Search(members, budget, seed, sample=many)

    def domain_of(member: Constraint) -> Domain:
        return _domain(as_predicate(member, _ground(points)), points, vectors, placed)

    def witness(name: str, member: Constraint) -> Any:
        return _against(member, domain_of(member).against(name))

    names = (*VERDICTS, "symmetric")
    failing: dict[str, Constraint] = {}
    seen = set()  # many members allow the same points
    empty = without_full = 0
    with reporting(progress, "Trying members") as tick:
        for member in search:
            tick(search.tried, min(budget, members.size or budget))
            domain = domain_of(member)
            empty += not domain.points
            without_full += not domain.full
            if (allowed := tuple(domain.points)) not in seen:
                seen.add(allowed)
                failing |= {n: member for n in names if n not in failing and domain.against(n)}
    if empty == search.tried:
        name = members.of_class.name
        raise MarketError(f"{name} has no member that allows any of {extent(through_points)}")
    scope = search.scope | _scope(through_points, members.of_class.on)
    scope |= Scope(aside=[f"{plural(empty, 'member')} allowing nothing"] * bool(empty))
    verdicts = {name: Verdict[Any](name, search.status, scope=scope) for name in names}
    for name, member in failing.items():
        simplest = members.simplest(member, partial(witness, name))
        verdicts[name] = Verdict(name, "fails", witness(name, simplest), scope=scope)
    size = "the most that a member allows" if placed is None else f"exactly {placed}"
    aside = f"{plural(without_full, 'member')} allowing no point of that size"
    verdicts["m-convex"] = evolve(
        verdicts["m-convex"],
        status=verdicts["m-convex"].status if without_full < search.tried else "not-checked",
        scope=scope
        | Scope(fixed=f"the number placed, at {size}", aside=[aside] * (without_full > empty)),
    )
    method = f"{search.method} of {members.of_class.name}, each on {extent(through_points)}"
    return ConstraintReport(verdicts | _unswappable(points), method, scope, points, None)
