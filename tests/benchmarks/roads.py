"""Every road through the registries, each with a market of any size, for `growth` to measure."""

from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from operator import itemgetter
from random import Random
from typing import NamedTuple

from attrs import evolve

import choice_functions as rules
from choice_functions import Region
from contracts_engine import (
    MECHANISMS,
    InfeasibleError,
    Limit,
    Market,
    constraint,
    cumulative_offer,
    deferred_acceptance,
    fixed_point,
    generate,
    solve,
)
from contracts_engine.market.typed_seats import typed_seats
from tests.benchmarks.scans import reserves, slots
from tests.choice_functions.drawn import RULES
from verifiers import check_stability

TINY = 64  # students in a market that every road takes
LENGTH = 8  # of a student's list

TRADING = "ttc: endowments under limits"  # exempt only with more schools
# What is not near-linear. docs/limits.md gives each of these, with its reason.
EXEMPT = {
    "optimal": "NP-hard",
    "largest-stable": "NP-hard",
    "couples": "NP-hard",
    "svda": "NP-hard",
    "ada": "NP-hard",
    "sd-resources": "NP-hard",
    "ChoiceTable": "written out",
    "SetRanking": "written out",
    "Maximiser": "for each offer",
    "constraints on counts": "is handed",
    "constraints on contracts": "is handed",
    TRADING: "in every round",
}


# Markets: what each kind of constraint adds to one.


def _share(market):
    return len(market.students) // len(market.schools)


def _each(market, value):
    return dict.fromkeys(market.schools, value)


def _windows(market, step):
    """Return groups of four schools, which overlap if the step is less than four."""
    return {k: market.schools[k : k + 4] for k in range(0, len(market.schools) - 3, step)}


def _maximums(market, step=4):
    most = 7 * _share(market) // 2
    return {k: Region(group, maximum=most) for k, group in _windows(market, step).items()}


def _minimums(market):
    return {k: Region(group, 3 * _share(market)) for k, group in _windows(market, 4).items()}


def _drawn_types(market, choices):
    random = Random(0)
    return evolve(market, types={s: random.choice(choices) for s in market.students})


def _with_traits(market):
    return _drawn_types(market, [("a",), ("b",), ("c",), ("a", "b"), ("b", "c"), ("a", "d")])


def _with_minority(market):
    return _drawn_types(market, [("overseas",), *[("home",)] * 4])


def _with_ties(market):
    """Let each school tie its applicants in twos."""
    data = market.to_dict()
    for school in data["schools"].values():
        row = school["priorities"]
        school["priorities"] = [row[k : k + 2] for k in range(0, len(row), 2)]
    return Market.from_dict(data)


def _first_choices(market, students):
    firsts = market.table.school[market.table.start[:-1]].tolist()
    return {market.students[s]: market.schools[firsts[s]] for s in students}


def _endowments(market):
    """Give each student the last school on her list that has a seat left."""
    left, homes = dict(market.capacities), {}
    for s, row in zip(market.students, market.table.school.reshape(-1, LENGTH), strict=True):
        for c in (market.schools[c] for c in row[::-1]):
            if left[c]:
                left[c], homes[s] = left[c] - 1, c
                break
    return homes


def _around_endowments(market):
    """Let each region gain or lose a few students."""
    tenants, few = Counter(market.constraints.endowments.values()), _share(market) // 10
    groups = _windows(market, 4).items()
    counts = {k: sum(tenants[c] for c in group) for k, group in groups}
    return {k: Region(group, max(0, counts[k] - few), counts[k] + few) for k, group in groups}


def _resources(market):
    pairs = zip(market.schools, (*market.schools[1:], market.schools[0]), strict=True)
    return {k: {"capacity": _share(market), "schools": pair} for k, pair in enumerate(pairs)}


@constraint(on="limits")
def _in_pairs(market, most):
    for pair in zip(market.schools[::2], market.schools[1::2], strict=False):
        yield Limit(pair, high=most)


def _adding(**makers):
    return lambda m: m.with_constraints(**{key: make(m) for key, make in makers.items()})


# They are added in this order. Those after "resources" are no kinds, but features of a market.
KINDS = {
    "capacities": _adding(capacities=lambda m: _each(m, _share(m) * 21 // 20 + 1)),
    "minimums": _adding(minimums=lambda m: _each(m, _share(m) // 2)),
    "regional minimums": _adding(regions=_minimums),
    "regional maximums": _adding(regions=_maximums),
    "soft floors": _adding(soft_floors=lambda m: _each(m, dict.fromkeys("abcd", _share(m) // 8))),
    "soft ceilings": _adding(soft_ceilings=lambda m: _each(m, {"a": _share(m) // 4})),
    "type minimums": _adding(type_minimums=lambda m: _each(m, {"overseas": _share(m) // 10})),
    "type maximums": _adding(type_maximums=lambda m: _each(m, {"overseas": _share(m) // 4})),
    "ratio": _adding(ratio=lambda m: "1/2"),
    "budgets": _adding(
        needs=lambda m: {s: {"staff": 1 + k % 3} for k, s in enumerate(m.students)},
        budgets=lambda m: _each(m, {"staff": 2 * _share(m)}),
    ),
    "fixed students": _adding(fixed=lambda m: _first_choices(m, range(len(m.students) // 200))),
    "student capacities": _adding(student_capacities=lambda m: dict.fromkeys(m.students, 2)),
    "endowments": _adding(endowments=_endowments),
    "constraints as limits": lambda m: m.with_constraints(_in_pairs(2 * _share(m))),
    "resources": _adding(resources=_resources),
    "overlapping regions": _adding(regions=partial(_maximums, step=2)),
    "regions around endowments": _adding(regions=_around_endowments),
    "traits": _with_traits,
    "a minority": _with_minority,
    "terms": lambda m: typed_seats(_drawn_types(m, [("base",), ("base", "long")])),
    "ties": _with_ties,
}
# With one of these a mechanism goes another way, so each has a road to itself.
APART = ("fixed students", "student capacities", "endowments", "budgets", "constraints as limits")
# The rules' own roads stand for these.
AS_RULES = ("choice rules", "student rules")


@cache
def market_with(kinds, students, schools):
    if not kinds:
        tastes = {"model": "plackett-luce", "length": LENGTH}
        market = generate(students=students, schools=schools, **tastes)
        return market.with_constraints(capacities=None, minimums=None)
    last = max(kinds, key=list(KINDS).index)
    return KINDS[last](market_with(kinds - {last}, students, schools))


def _kinds_for(mechanism):
    kinds = mechanism.honours.intersection(KINDS).difference(APART)
    features = {
        "overlapping regions": "regional maximums" in kinds and not mechanism.nested,
        "traits": mechanism.typed,
        "a minority": "type maximums" in kinds,
        "ties": mechanism.reads_ties,
    }
    return kinds | {name for name, wanted in features.items() if wanted}


# Rules: how to make each for a whole market.


def _at_each_school(make):
    """From a function of (market, school, priority, seats), make one of the market."""
    return lambda m: {c: make(m, c, m.array_priorities[c], q) for c, q in m.capacities.items()}


def _up_to(school, seats):
    return rules.HeadCounts(lambda counts: counts[0] <= seats, [school], hereditary=True)


def _applicants(market, school):
    """Return its priority as names, since making contracts would outweigh the run."""
    lists, c = market.school_lists, market.school_number[school]
    return itemgetter(*lists.other[lists.start[c] : lists.start[c + 1]].tolist())(market.students)


def _long_first(market, school):
    return sorted(market.priorities[school], key=lambda x: x.term != "long")


def _blocks(first, second, seats):
    quotas = [rules.Quota(first, seats // 4), rules.Quota(second, seats - seats // 4)]
    return rules.Blocks(quotas, transfers={0: 1})


def _slots(first, second, seats):
    return rules.SlotSpecific([first] * (seats // 4) + [second] * (seats - seats // 4))


def _quarters(seats):
    return dict.fromkeys("abc", seats // 4)


def _type_caps(market):
    types = {s: hers[0] for s, hers in market.types.items()}
    return _at_each_school(lambda m, c, row, q: rules.TypeCaps(row, q, _quarters(q), types))(market)


def _scan_of_traits(market, school, row, seats):
    precedence = [*_quarters(seats).items(), (None, seats - 3 * (seats // 4))]
    return rules.Scan(reserves, row, market.types, {"precedence": precedence})


def _scan_of_terms(market, school, row, seats):
    orders = [_long_first(market, school), row]
    numbers = {"blocks": [seats // 4, seats - seats // 4]}
    return rules.Scan(slots, orders, None, numbers, per_pass=True)


class Maker(NamedTuple):
    make: Callable  # from the market to its `choice`
    kinds: tuple = ()  # what the market needs beside capacities
    substitutes: bool = True  # without which schools cannot propose


# A rule may have further entries, whose names begin with its own and a space.
MAKERS = {
    "Quota": Maker(_at_each_school(lambda m, c, row, q: rules.Quota(row, q))),
    "Quotas": Maker(lambda m: rules.Quotas(m.array_priorities, m.capacities)),
    "SoftBounds": Maker(
        _at_each_school(lambda m, c, row, q: rules.SoftBounds(row, q, {"long": q // 4})), ("terms",)
    ),
    "TypeCaps": Maker(_type_caps, ("traits",)),
    "Reserves": Maker(
        _at_each_school(
            lambda m, c, row, q: rules.Reserves(
                row, [*_quarters(q).items(), (None, q - 3 * (q // 4))], m.types
            )
        ),
        ("traits",),
    ),
    "OverlappingReserves": Maker(
        _at_each_school(
            lambda m, c, row, q: rules.OverlappingReserves(row, q, _quarters(q), m.types)
        ),
        ("traits",),
    ),
    "Blocks": Maker(_at_each_school(lambda m, c, row, q: _blocks(_applicants(m, c)[::3], row, q))),
    "Blocks with terms": Maker(
        _at_each_school(lambda m, c, row, q: _blocks(_long_first(m, c), row, q)), ("terms",), False
    ),
    "SlotSpecific": Maker(
        _at_each_school(lambda m, c, row, q: _slots(_applicants(m, c)[::-1], row, q))
    ),
    "SlotSpecific with terms": Maker(
        _at_each_school(lambda m, c, row, q: _slots(_long_first(m, c), row, q)), ("terms",), False
    ),
    "Scan": Maker(_at_each_school(_scan_of_traits), ("traits",)),
    "Scan with terms": Maker(_at_each_school(_scan_of_terms), ("terms",), False),
    "ExtendedSeats": Maker(
        lambda m: rules.ExtendedSeats(
            m.array_priorities,
            len(m.students),
            capacities=m.capacities,
            minimums=_each(m, _share(m) // 2),
        )
    ),
    "RegionalMinimums": Maker(
        lambda m: rules.RegionalMinimums(
            m.array_priorities, len(m.students), capacities=m.capacities, regions=_minimums(m)
        )
    ),
    "RegionalMaximums": Maker(
        lambda m: rules.RegionalMaximums(
            m.students, m.schools, capacities=m.capacities, regions=_maximums(m)
        )
    ),
    "RegionalTargets": Maker(
        lambda m: rules.RegionalTargets(
            m.array_priorities,
            _each(m, _share(m) // 2),
            capacities=m.capacities,
            regions=_maximums(m),
        )
    ),
    "Greedy": Maker(
        _at_each_school(lambda m, c, row, q: rules.Greedy(row, _up_to(c, q), matroid=True))
    ),
    "RoundRobin": Maker(
        _at_each_school(lambda m, c, row, q: rules.RoundRobin({c: row}, _up_to(c, q), matroid=True))
    ),
}


# Roads.


class Road(NamedTuple):
    name: str
    kinds: frozenset  # of its market
    work: Callable  # what is timed: a function of what `prepare` returns
    prepare: Callable = Market.rebuilt  # so that nothing derived from the market is reused
    few_schools: bool = False  # whether it needs them, as complete lists do to be short


def _solve(mechanism, market):
    try:
        solve(market, mechanism)
    except InfeasibleError:
        if not mechanism.reads_ties:  # under ties, "there is none" is an answer
            raise


def _under(process, make, market):
    process(market, make(market))


def _solved(make, market):
    market = market.rebuilt()
    choice = make(market)
    return market, deferred_acceptance(market, choice).matching, choice


def _audit(case):
    if (status := check_stability(*case).status) != "holds":
        raise AssertionError(f"the audit says {status}")


def _mechanism_roads(mechanism):
    kinds, work = _kinds_for(mechanism), partial(_solve, mechanism)
    yield Road(mechanism.name, kinds, work, few_schools=mechanism.complete)
    for kind in (kind for kind in APART if kind in mechanism.honours):
        yield Road(
            f"{mechanism.name}: {kind}", kinds | {kind}, work, few_schools=mechanism.complete
        )


def _rule_roads(name, maker):
    kinds = frozenset({"capacities", *maker.kinds})
    processes = {"da": deferred_acceptance, "cumulative offers": cumulative_offer}
    if maker.substitutes:
        processes["schools proposing"] = partial(deferred_acceptance, proposing="schools")
    for label, process in processes.items():
        yield Road(f"{name}: {label}", kinds, partial(_under, process, maker.make))
    yield Road(f"{name}: audit", kinds, _audit, partial(_solved, maker.make))


def roads():
    plain = frozenset({"capacities"})
    for mechanism in MECHANISMS.values():
        if mechanism.name not in EXEMPT:
            yield from _mechanism_roads(mechanism)
    for name, maker in MAKERS.items():
        yield from _rule_roads(name, maker)
    trading = plain | {"endowments", "regions around endowments"}
    yield Road(TRADING, trading, partial(_solve, MECHANISMS["ttc"]), few_schools=True)
    yield Road("fill", plain, partial(solve, fill=True))
    yield Road("fixed_point", plain, fixed_point)


def uncovered():
    """Return the mechanisms, rules and kinds that have neither a road nor an exemption."""
    included = [m for m in MECHANISMS.values() if m.name not in EXEMPT]
    kinds = {kind for m in included for kind in m.honours} - {*KINDS, *AS_RULES}
    names = {*MECHANISMS, *RULES} - {road.name.partition(":")[0] for road in roads()}
    return sorted((names | kinds) - EXEMPT.keys())
