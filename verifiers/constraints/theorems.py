"""The theorems that make a mechanism safe under a predicate, and what they need of a market."""

from collections.abc import Iterator, Mapping, Sequence
from operator import le

from choice_functions.support.wording import plural, series
from contracts_engine import Market
from contracts_engine.market.completion import first_short_list
from verifiers.choice.theorems import (
    CONTRACTS,
    LIES,
    NO_TIES,
    ONE_SEAT,
    TIES_BROKEN,
    about_lists,
)
from verifiers.constraints.points import ContractPoints, HeadCountPoints, Points, Vector
from verifiers.theorems import Guarantee, Hypothesis, Theorem, best
from verifiers.verdicts import Status

DICTATORSHIP = "serial dictatorship"
GOTO = "Goto et al. 2017"
KOJIMA = "Kojima, Tamura and Yokoo 2018"
EFFICIENT = "feasible, strategyproof and Pareto efficient"
FAIR = "feasible, strategyproof and fair"
MATROID = ("hereditary", "m-natural-convex")

ANY_CAPACITIES = Hypothesis("constraints", "no other constraint but capacities")
# A matroid that is cut down by capacities need not be a matroid.
NO_CAPACITIES = Hypothesis("capacities", "no capacity that can bind, unless it is in the predicate")
ROOM = Hypothesis("room", "capacities that leave room for a feasible matching of all the students")
COMPLETE = Hypothesis("complete-lists", "complete lists")
ON_CONTRACTS = Hypothesis("options", 'on="contracts"')
COMPLETABLE = Hypothesis("options", "feasible=report.completable")


def _schools(points: HeadCountPoints) -> Hypothesis:
    return Hypothesis("schools", f"these {plural(points.schools, 'school')}")


def _at_most(points: HeadCountPoints) -> Hypothesis:
    return Hypothesis("most-students", f"at most {plural(points.students, 'student')}")


def _exactly(points: HeadCountPoints) -> Hypothesis:
    return Hypothesis("students", f"exactly {plural(points.students, 'student')}")


def theorems(points: Points) -> Mapping[str, tuple[Theorem, ...]]:
    """Return the theorems about each mechanism, for a predicate that was tried at these points."""
    if isinstance(points, ContractPoints):
        always = (CONTRACTS, LIES, ONE_SEAT, ANY_CAPACITIES, ON_CONTRACTS)
        in_order = "feasible and strategyproof, in a fixed order"
        return {
            "sd": (Theorem(("hereditary",), (*always, NO_TIES), EFFICIENT, DICTATORSHIP),),
            "greedy-da": (
                Theorem(MATROID, (*always, TIES_BROKEN, NO_CAPACITIES), in_order, KOJIMA),
            ),
        }
    usual = (_schools(points), ONE_SEAT, ANY_CAPACITIES)
    few = (_at_most(points), *usual)
    full = (_exactly(points), *usual, TIES_BROKEN, COMPLETE, ROOM, COMPLETABLE)
    nonwasteful = "feasible, strategyproof and nonwasteful"
    return {
        "sd": (Theorem(("hereditary",), (*few, NO_TIES), EFFICIENT, DICTATORSHIP),),
        "adaptive-da": (Theorem(("hereditary",), (*few, TIES_BROKEN), nonwasteful, GOTO),),
        "greedy-da": (
            Theorem(MATROID, (*few, TIES_BROKEN), FAIR, KOJIMA),
            Theorem(("m-convex",), full, FAIR, KOJIMA),
        ),
    }


def about_market(market: Market, points: Points, full: Sequence[Vector]) -> Iterator[Hypothesis]:
    """Check what the theorems need. `full` are the feasible head counts that place everyone."""
    yield from about_lists(market)
    others = sorted(market.kinds - {"capacities"})
    yield ANY_CAPACITIES.unless(f"the market has {series(others)}" if others else None)
    if isinstance(points, ContractPoints):
        checked = set(points.contracts)
        unchecked = (f"{x} was not checked" for x in market.contracts if x not in checked)
        yield CONTRACTS.unless(next(unchecked, None))
        binding = (
            f"the capacity of {c} can bind"
            for c, seats in market.constraints.capacities.items()
            if seats < len({x.student for x in checked if x.school == c})
        )
        yield NO_CAPACITIES.unless(next(binding, None))
        return
    n, m = len(market.students), len(market.schools)
    students, schools = (f"the market has {plural(*of)}" for of in ((n, "student"), (m, "school")))
    yield _schools(points).unless(schools if m != points.schools else None)
    yield _at_most(points).unless(students if n > points.students else None)
    yield _exactly(points).unless(students if n != points.students else None)
    yield COMPLETE.unless(first_short_list(market))
    seats = market.seats.tolist()
    fits = any(all(map(le, counts, seats)) for counts in full)
    yield ROOM.unless(None if fits else "no feasible matching of all fits the capacities")


def guarantees(
    points: Points, statuses: Mapping[str, Status], market: Sequence[Hypothesis] = ()
) -> dict[str, Guarantee]:
    """Apply the theorems to a predicate's verdicts, in a market of which this much is known."""

    def applied(theorem: Theorem) -> Guarantee:
        found = [Hypothesis(name, name).by_verdict(statuses[name]) for name in theorem.properties]
        return theorem.apply(found, market)

    return {name: best(map(applied, row)) for name, row in theorems(points).items()}
