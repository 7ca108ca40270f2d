"""How time and memory grow with the market, on every road through the registries.

    python -m tests.benchmarks.growth eada "Reserves: *" --students 2000 20000

A market can grow by having more schools or larger ones, and a square may hide in either, so each
road is measured on both. It misses if it grows more than twice as fast as `da` does there.
Below the default sizes, fixed costs slow the growth of `da`, and so a near miss means little.
"""

import argparse
import gc
import os
import pickle
import resource
import signal
import sys
from collections import Counter
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import cache, partial
from math import inf
from operator import itemgetter
from pathlib import Path
from random import Random
from select import select
from statistics import median
from time import process_time
from typing import NamedTuple

import networkx  # noqa: F401  (a tiny market would not load it, and its cost would hide growth)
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
from tests.benchmarks.timing import Row, repeating, timed
from tests.choice_functions.drawn import RULES
from verifiers import check_stability

STUDENTS = (10_000, 100_000)
TINY = 64  # students in a market that every road takes
LENGTH = 8  # of a student's list
SHAPES = {"more schools": lambda n: max(LENGTH, n // 100), "larger schools": lambda n: LENGTH}
TARGET = 2
PATIENCE = 30  # processor seconds for the larger market, and a fifth of that for the smaller
MOST_MEMORY = 4 * 2**30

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


# Measuring, which needs Linux.


class Stopped(Exception):
    """A road gave no figures. The message says why."""


class Cost(NamedTuple):
    time: float  # the least of a few runs
    memory: int
    time_to_prepare: float


def _spent(process):
    ticks = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def in_a_child(work, seconds):
    """Return what a function returns in a forked process, within so many processor seconds.

    The parent keeps the time: a timer in the child would coarsen its clock to whole ticks.
    """
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            os.write(writing, pickle.dumps(work()))
        except Exception as error:
            os.write(writing, pickle.dumps(Stopped(f"{type(error).__name__}: {error}"[:200])))
        finally:
            os._exit(0)
    os.close(writing)
    try:
        while not select([reading], [], [], 0.05)[0]:
            if _spent(child) > seconds:
                raise Stopped(f"out of time after {seconds:.1f} s")
        written = os.read(reading, 4096)
    finally:
        os.close(reading)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    answer = pickle.loads(written) if written else Stopped("the process died")
    if isinstance(answer, Stopped):
        raise answer
    return answer


def _bytes(field, file="status"):
    return 1024 * int(Path("/proc/self", file).read_text().partition(f"\n{field}:")[2].split()[0])


def _peak():
    """Return the most memory that a child has had to itself.

    What is resident would not do: it does not rise while the parent's free pages are used up.
    """
    return _bytes("VmHWM") - _bytes("VmRSS") + _bytes("Private_Dirty", "smaps_rollup")


def _cost(road, market, tiny):
    gc.freeze()
    resource.setrlimit(resource.RLIMIT_AS, (_bytes("VmSize") + MOST_MEMORY,) * 2)
    road.work(road.prepare(tiny))  # loads the code
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts from here
    before, started, prepare = _peak(), process_time(), partial(road.prepare, market)
    times = [timed(road.work, prepare)[0]]
    peak, preparing = _peak() - before, process_time() - started - times[0]
    while len(times) < 5 and process_time() - started < 0.15:
        times.append(timed(road.work, prepare)[0])
    return Cost(min(times), peak, preparing)


@cache
def _size_of_the_lists(students, schools):
    return len(pickle.dumps(market_with(frozenset(), students, schools)))


def _measure(road, shape, students, seconds):
    """The memory includes the lists, which dwarf the error in counting pages."""
    market, tiny = (market_with(road.kinds, n, SHAPES[shape](n)) for n in (students, TINY))
    cost = in_a_child(partial(_cost, road, market, tiny), seconds)
    return cost._replace(memory=cost.memory + _size_of_the_lists(students, len(market.schools)))


@cache
def _growth_of_da(shape, sizes):
    """Return how its time and its memory grow: the medians of five tries."""
    da = next(road for road in roads() if road.name == "da")
    tries = [[_measure(da, shape, n, PATIENCE) for n in sizes] for _ in range(5)]
    return (
        median(large.time / small.time for small, large in tries),
        median(large.memory / small.memory for small, large in tries),
    )


def rows_of(road, shape, sizes):
    """Yield one row, for whichever of time and memory grows faster against that of `da`."""
    label, (da_time, da_memory) = f"{road.name}, {shape}", _growth_of_da(shape, sizes)
    so_far = f"at {sizes[0]:,} students"
    try:
        small = _measure(road, shape, sizes[0], PATIENCE / 5)
        so_far = f"{small.time * 1e3:,.1f} ms, and at {sizes[1]:,} students"
        hopeless = 1 + 1.5 * TARGET * da_time * (small.time + small.time_to_prepare)
        large = _measure(road, shape, sizes[1], min(PATIENCE, hopeless))
    except Stopped as stop:
        yield Row(label, inf, TARGET, f"{so_far}: {stop}", settled=True)
        return
    time, memory = large.time / small.time / da_time, large.memory / small.memory / da_memory
    detail = (
        f"time {time:.2f} ({small.time * 1e3:,.1f} to {large.time * 1e3:,.0f} ms), "
        f"memory {memory:.2f} ({small.memory / 1e6:,.1f} to {large.memory / 1e6:,.0f} MB)"
    )
    yield Row(label, max(time, memory), TARGET, detail)


def growth(patterns=("*",), sizes=STUDENTS, shapes=SHAPES):
    chosen = [road for road in roads() if any(fnmatchcase(road.name, p) for p in patterns)]
    for shape in shapes:
        time, memory = _growth_of_da(shape, sizes)
        label = f"da with {shape}, {sizes[1]:,} / {sizes[0]:,} students"
        yield Row(label, time, inf, f"in time, and {memory:.2f} in memory")
        for road in chosen:
            if not road.few_schools or SHAPES[shape](sizes[1]) == LENGTH:
                yield from repeating(partial(rows_of, road, shape, sizes))
        market_with.cache_clear()


BENCHMARKS = [growth]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("roads", nargs="*", default=["*"], help="names, in which * is any text")
    parser.add_argument("--students", nargs=2, type=int, default=STUDENTS, metavar="N")
    parser.add_argument("--shape", choices=SHAPES, help="only this one")
    given = parser.parse_args()
    names = [road.name for road in roads()]
    for pattern in given.roads:
        if not any(fnmatchcase(name, pattern) for name in names):
            parser.error(f"no road {pattern!r}; there are: {'; '.join(names)}")
    missed = 0
    for row in growth(given.roads, tuple(given.students), [given.shape] if given.shape else SHAPES):
        print(row, flush=True)
        missed += not row.met
    sys.exit(f"{missed} missed" if missed else 0)


if __name__ == "__main__":
    main()
