"""Every property that a matching can be audited for, by name."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeAlias

from attrs import evolve, field, frozen

from choice_functions.errors import MarketError
from choice_functions.support.arguments import as_list, unknown
from choice_functions.support.calling import name_of
from choice_functions.support.wording import brief
from contracts_engine import Market
from contracts_engine.core.declaration import Promise
from contracts_engine.core.settings import Settings
from contracts_engine.market.own_rules import OWN_KINDS
from contracts_engine.market.typed_seats import has_soft_bounds, has_soft_seats
from contracts_engine.solving.fitting import words
from verifiers.matchings import claims, efficiency, endowments, envy, scopes
from verifiers.matchings.bounds import violations
from verifiers.matchings.case import Case
from verifiers.matchings.findings import Found
from verifiers.matchings.own_properties import OwnProperty, ask_own
from verifiers.matchings.stability import stable, stable_under_ties
from verifiers.verdicts import Undecided

# The kinds of market in which not every student has one seat and a list of her own.
BEYOND_ONE_LIST = frozenset({"student capacities", "student rules", "couples"})
SEVERAL_SEATS = frozenset({"student capacities"})
# The names of `MECHANISM_PROPERTIES`, so that an audit does not take one for a slip of the pen.
# That registry is in a later layer, and so enters them itself.
OF_A_MECHANISM: set[str] = set()


def _has_priorities(market: Market) -> bool:
    return not market.rules


def any_market(market: Market) -> bool:
    return True


@frozen(eq=False)
class Property:
    """A property of one matching."""

    name: str
    meaning: str
    check: Callable[[Case], Found]
    suits: Callable[[Market], object] = _has_priorities
    coverage: scopes.Coverage = field(default=scopes.wishes, kw_only=True)
    # Whether every failure is one student's complaint, and depends on no list but her own.
    # This need only hold for feasible matchings, in markets where schools have priorities.
    by_student: bool = field(default=True, kw_only=True)
    # Those of the kinds `BEYOND_ONE_LIST` in whose markets it still has a meaning.
    defined_with: frozenset[str] = field(default=frozenset(), kw_only=True)
    function: OwnProperty | None = field(default=None, kw_only=True)  # if it is a user's

    def applies_to(self, market: Market) -> bool:
        return bool(self.suits(market)) and not self.undefined_with(market)

    def undefined_with(self, market: Market) -> frozenset[str]:
        """Return the kinds that this market has, and under which the property has no meaning."""
        return (market.kinds & BEYOND_ONE_LIST) - self.defined_with

    def found(self, case: Case) -> Found:
        """Return its failures, which a case looks for only once."""
        check = self.check
        found: Found | None = case.memo.get(check)
        if found is None:
            if case.strangers and check is not violations:
                raise Undecided("the matching has contracts that the market lacks")
            if kinds := self.undefined_with(case.market):
                raise Undecided(f"it is not defined for a market with {words(kinds)}")
            found = case.memo[check] = check(case)
        return found


PropertyLike: TypeAlias = str | Property | OwnProperty


def as_property(given: PropertyLike) -> Property:
    """Return the property of this name, or the one that a user's function states."""
    if isinstance(given, Property):
        return given
    if isinstance(given, str):
        if given in OF_A_MECHANISM:
            raise MarketError(f"{given} is no property of one matching; check_property tries it")
        if given not in PROPERTIES:
            raise unknown("property", given, PROPERTIES)
        return PROPERTIES[given]
    if not callable(given):
        raise MarketError(
            "properties: expected the name of a property of one matching, or a function of "
            f"(market, outcome), not {brief(given)}"
        )
    meaning = (given.__doc__ or "").partition("\n")[0]
    check = partial(ask_own, given)
    return Property(
        name_of(given),
        meaning,
        check,
        any_market,
        coverage=scopes.as_written,
        by_student=False,
        defined_with=BEYOND_ONE_LIST,
        function=given,
    )


def one_or_several(given: Any) -> list[Any]:
    """Read an argument that is one property or several. Each is kept once."""
    if isinstance(given, str | Property) or callable(given):
        return [given]
    several: list[Any] = []
    for item in as_list(given, "properties") if not isinstance(given, Iterable) else given:
        if item not in several:
            several.append(item)
    return several


def check_suits(wanted: Property, market: Market) -> None:
    if market.rules and not wanted.suits(market):
        raise MarketError(f"{wanted.name} needs priorities, and a school has a rule in their place")


def properties_for(market: Market, given: Iterable[PropertyLike] | PropertyLike) -> list[Property]:
    """Return these properties, each under a name of its own, or "all" that suit the market."""
    if isinstance(given, str) and given == "all":
        return [p for p in PROPERTIES.values() if p.applies_to(market)]
    several = list(map(as_property, one_or_several(given)))
    for wanted in several:
        check_suits(wanted, market)
    return named_apart(several)


def promised_in(
    market: Market, promises: Iterable[Promise], settings: Settings
) -> tuple[Promise, ...]:
    """Return what a result is held to: those of its mechanism's promises that have a meaning here.

    Feasibility is added where rules decide, but for given rules that replace every constraint.
    """
    if settings.choice is not None:
        return tuple(promises) if market.kinds <= OWN_KINDS else ("feasible", *promises)
    if not market.rules and not market.student_rules:
        return tuple(promises) or ("feasible",)
    meant = (p for p in promises if p not in PROPERTIES or PROPERTIES[str(p)].applies_to(market))
    return "feasible", *meant


def named_apart(several: Iterable[Property]) -> list[Property]:
    """Keep each property once, and number any that share a name."""
    named: dict[str, Property] = {}
    for wanted in several:
        if named.get(wanted.name, wanted) is not wanted:  # two lambdas, say
            wanted = evolve(wanted, name=f"{wanted.name} {len(named) + 1}")
        named[wanted.name] = wanted
    return list(named.values())


def _has_ties(market: Market) -> bool:
    return market.has_ties and market.kinds <= {"capacities"}


def _soft_students(market: Market) -> bool:
    return market.table.term is None and has_soft_bounds(market)


def _two_types(market: Market) -> bool:
    return len(market.constraints.types_in("type_minimums", "type_maximums")) == 1


def _endowed(market: Market) -> bool:
    return "endowments" in market.kinds


def _resources(market: Market) -> bool:
    return "resources" in market.kinds


OOMORI = "Oomori and Manabe, Definition 6"
PROPERTIES = {
    p.name: p
    for p in (
        Property(
            "feasible",
            "Every hard constraint is met, with contracts that both sides list.",
            violations,
            any_market,
            coverage=scopes.constraints,
            defined_with=BEYOND_ONE_LIST,
            by_student=False,
        ),
        Property(
            "stable",
            "Each school's rule keeps what it holds, and no set of contracts blocks.",
            stable,
            lambda market: market.kinds <= OWN_KINDS | {"couples"},
            coverage=scopes.blocks,
            defined_with=BEYOND_ONE_LIST,
        ),
        Property(
            "fair",
            "Nobody prefers a seat held by a student of lower priority.",
            envy.plain,
            defined_with=SEVERAL_SEATS,
        ),
        Property(
            "strongly-stable",
            "No student and school could sign at no loss to either, and at a gain to one.",
            partial(stable_under_ties, needs_a_gain=True),
            _has_ties,
            coverage=scopes.indifference,
        ),
        Property(
            "super-stable",
            "No student and school could sign at no loss to either.",
            partial(stable_under_ties, needs_a_gain=False),
            _has_ties,
            coverage=scopes.indifference,
        ),
        Property(
            "master-list-fair",
            "Nobody has justified envy of a student who is also below her on the master list "
            "(Goto, Definition 4).",
            envy.master_list,
            coverage=scopes.by_master_list,
        ),
        Property(
            "fair-within-type",
            "Nobody has justified envy of a seat of the type that she asks for. With hard caps "
            "or no terms, students' own types are compared.",
            envy.within_type,
            lambda market: market.types and not market.rules,
        ),
        Property(
            "fair-counting-all-types",
            "Nobody has justified envy, unless the envied student is needed for the floor of a "
            "type that the other lacks (Kurata, Definition 1).",
            envy.all_types_count,
            _soft_students,
        ),
        Property(
            "fair-with-floors",
            "Nobody has justified envy, unless the envied seat is of another type and is needed "
            "for its floor (Kurata, Definition 3, corrected).",
            envy.with_floors,
            has_soft_seats,
        ),
        Property(
            "fair-with-ceilings",
            "Nobody has justified envy, unless floors or ceilings protect the envied seat from "
            "her type of seat (Kurata, Definition 8).",
            envy.with_ceilings,
            has_soft_seats,
        ),
        Property(
            "fair-among-domestic",
            "No domestic student has justified envy of a domestic student below her on the "
            f"master list ({OOMORI}).",
            partial(envy.two_types, envious_overseas=False, envied_overseas=False),
            _two_types,
            coverage=scopes.by_master_list,
        ),
        Property(
            "fair-among-overseas",
            "No overseas student has justified envy of an overseas student below her on the "
            f"master list ({OOMORI}).",
            partial(envy.two_types, envious_overseas=True, envied_overseas=True),
            _two_types,
            coverage=scopes.by_master_list,
        ),
        Property(
            "fair-domestic-to-overseas",
            "No domestic student has justified envy of an overseas student below her on the "
            f"master list, where the bounds let them swap ({OOMORI}).",
            partial(envy.two_types, envious_overseas=False, envied_overseas=True),
            _two_types,
            coverage=scopes.by_master_list,
        ),
        Property(
            "fair-overseas-to-domestic",
            "No overseas student has justified envy of a domestic student below her on the "
            f"master list, where the bounds let them swap ({OOMORI}).",
            partial(envy.two_types, envious_overseas=True, envied_overseas=False),
            _two_types,
            coverage=scopes.by_master_list,
        ),
        Property(
            "fair-after-sample",
            "Nobody has justified envy of a student outside SVDA's sample (Yahiro and Yokoo, "
            "Theorem 4.4).",
            envy.after_sample,
            _resources,
        ),
        Property(
            "nonwasteful",
            "Nobody can move to a better seat within the constraints, reallocating resources if "
            "need be.",
            claims.plain,
            defined_with=SEVERAL_SEATS,
            coverage=scopes.moves,
        ),
        Property(
            "no-strong-claim",
            "Nobody can move, within the constraints, to a school that she prefers and that has "
            "at least two students fewer than hers (Goto, Definition 3).",
            claims.strong,
            lambda market: market.kinds & {"minimums", "regional minimums"},
            coverage=scopes.moves,
        ),
        Property(
            "no-seat-claim",
            "Nobody wants a free seat, or another type of seat at her own school that the school "
            "also prefers (Kurata, Definitions 4 and 9).",
            claims.typed_seat,
            has_soft_seats,
        ),
        Property(
            "no-claim-by-floor",
            "Nobody wants a seat whose type is below its floor (Kurata, Definition 4).",
            claims.by_floor,
            has_soft_seats,
        ),
        Property(
            "no-claim-by-type",
            "Nobody wants a seat whose type is below its floor, or under its ceiling while "
            "another type exceeds its own (Kurata, Definition 9).",
            claims.by_type,
            has_soft_seats,
        ),
        Property(
            "no-claim-counting-all-types",
            "No student wants a school that is below a floor of hers (Kurata, Definition 2).",
            claims.by_any_type,
            _soft_students,
        ),
        Property(
            "nonwasteful-with-allocation",
            "Nobody can move to a better seat under the present allocation "
            "(Yahiro and Yokoo, Definition 3.2).",
            claims.with_allocation,
            _resources,
            coverage=scopes.moves,
        ),
        Property(
            "very-weakly-nonwasteful",
            "No unmatched student has a seat to claim under every allocation "
            "(Yahiro and Yokoo, Definition 3.3).",
            claims.very_weak,
            _resources,
        ),
        Property(
            "pareto-efficient",
            "No feasible matching is better for some student and worse for none.",
            efficiency.pareto,
            coverage=scopes.matchings,
            by_student=False,
        ),
        Property(
            "weakly-pareto-efficient",
            "No feasible matching is better for every student.",
            partial(efficiency.pareto, weak=True),
            coverage=scopes.matchings,
            by_student=False,
        ),
        Property(
            "individually-rational",
            "Nobody prefers her endowment to what she has.",
            endowments.below_endowment,
            _endowed,
        ),
        Property(
            "core",
            "No students can share out their endowments so that one gains and none loses. This "
            "is the strict core.",
            endowments.blocking_coalition,
            _endowed,
            coverage=scopes.coalitions,
            by_student=False,
        ),
        Property(
            "resource-efficient",
            "No resource also fits a school that every student prefers to the one that has it "
            "(Yahiro and Yokoo, Definition 3.5).",
            efficiency.resources,
            _resources,
            coverage=scopes.homes,
            by_student=False,
        ),
    )
}
