"""A user's rules and predicates, against the built-in mechanisms on the same market."""

import tracemalloc
from functools import partial
from math import inf
from random import Random
from time import process_time

from choice_functions import Blocks, OverlappingReserves, Quota, Reserves
from contracts_engine import Limit, Market, constraint, deferred_acceptance, own_rules, solve
from tests.benchmarks.markets import lists
from tests.benchmarks.timing import Row, best, in_turns, ratio
from verifiers import audit


def fresh(size):
    return lambda: Market.from_lists(*lists(size))


def own_rule_objects():
    (ours, outcome), (built_in, expected) = in_turns(
        (lambda market: deferred_acceptance(market, own_rules(market)), fresh("district")),
        (partial(solve, mechanism="da"), fresh("district")),
        repeats=15,
    )
    assert outcome.matching == expected.matching
    yield ratio("own_rules, made and run, on district / da", ours, built_in, 3)


def _makers(types):
    """Return, by label, the targets for time and memory and how to make one school's rule."""

    def reserves(priority, seats):
        return Reserves(priority, [("low", seats // 4), (None, seats - seats // 4)], types)

    def overlapping(priority, seats):
        return OverlappingReserves(priority, seats, {"low": seats // 4, "far": seats // 8}, types)

    def blocks(priority, seats):
        first = Quota(priority[::3], seats // 4)
        return Blocks([first, Quota(priority, seats - seats // 4)], transfers={0: 1})

    return {
        "Quota": (2, 2, Quota),
        "Reserves": (3, 2, reserves),
        "OverlappingReserves": (inf, inf, overlapping),
        "Blocks": (inf, inf, blocks),
    }


def _from_dicts(dicts, make):
    _, priorities, capacities = dicts
    market = Market.from_lists(*dicts)
    rules = make and {c: make(row, capacities[c]) for c, row in priorities.items()}
    return rules, deferred_acceptance(market, rules) if make else solve(market, "da")


def _memory(work):
    """Return the bytes that the result holds, and the most that were in use."""
    tracemalloc.start()
    result = work()
    sizes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return sizes


def rule_objects():
    for size in ("district", "city"):
        dicts, random = lists(size), Random(0)
        types = {s: [t for t in ("low", "far") if random.random() < 0.3] for s in dicts[0]}
        plain = partial(_from_dicts, dicts, None)
        for label, (time, space, make) in _makers(types).items():
            work = partial(_from_dicts, dicts, make)
            (ours, (rules, outcome)), (built_in, _) = in_turns((work,), (plain,), repeats=7)
            if size == "district":
                called = {c: rule.__call__ for c, rule in rules.items()}
                assert outcome.matching == deferred_acceptance(outcome.market, called).matching
            yield ratio(f"{label} at each school of {size} / from_lists + da", ours, built_in, time)
            if size == "city" and space < inf:
                for what, a, b in zip(("held", "peak"), _memory(work), _memory(plain), strict=True):
                    detail = f"{a / 1e6:.0f} MB / {b / 1e6:.0f} MB"
                    yield Row(f"  its memory, {what} / the market's", a / b, space, detail)


def _python_rule(priority, seats, inside):
    rank = {student: k for k, student in enumerate(priority)}

    def choose(offers):
        started = process_time()
        chosen = sorted(offers, key=lambda x: rank[x.student])[:seats]
        inside[0] += process_time() - started
        return chosen

    return choose


def python_rule():
    _, priorities, capacities = lists("district")
    inside = [0.0]
    rules = {c: _python_rule(row, capacities[c], inside) for c, row in priorities.items()}
    expected = solve(fresh("district")()).matching

    def run(choice, market):
        inside[0] = 0.0
        return deferred_acceptance(market, choice), inside[0]

    whole, (outcome, spent) = best(partial(run, rules), fresh("district"), 9)
    assert outcome.matching == expected
    yield ratio("run with a Python rule on district / time in the rule", whole, spent, 1.7)
    # A plain rule may depend on the order of offers, so the run must play the textbook's rounds.
    # A traced run does that too, and so is the measure for the other 99 schools.
    (mixed, (outcome, spent)), (plain, _), (by_rounds, _) = in_turns(
        (partial(run, {"c0": rules["c0"]}), fresh("district")),
        (partial(solve, mechanism="da"), fresh("district")),
        (partial(solve, mechanism="da", trace=True), fresh("district")),
        repeats=15,
    )
    assert outcome.matching == expected
    label = "one such school of 100, less the time in its rule"
    yield ratio(f"{label} / da", mixed - spent, plain, inf)
    yield ratio(f"{label} / traced da", mixed - spent, by_rounds, 2.5)


def _by_tens(counts):
    """Nested maximums, and so a matroid: on each ten schools, and on all."""
    return sum(counts) <= 8_500 and all(sum(counts[k : k + 10]) <= 900 for k in range(0, 100, 10))


def predicates():
    market, random = fresh("district")(), Random(0)
    regions = {k: {"schools": random.sample(market.schools, 10), "maximum": 850} for k in range(32)}
    overlapping = market.with_constraints(regions=regions)
    exchanges = {"feasible": _by_tens, "matroid": True}
    for label, given, name, options in (
        ("a predicate", market, "adaptive-da", {"feasible": _by_tens}),
        ("32 overlapping regions", overlapping, "adaptive-da", {}),
        ("a matroid", market, "greedy-da", exchanges),
        ("a matroid, in turns", market, "greedy-da", {**exchanges, "order": "round-robin"}),
    ):
        (ours, outcome), (serial, _) = in_turns(
            (partial(solve, given, name, **options),),
            (partial(solve, given, "sd", feasible=options.get("feasible")),),
            repeats=3,
        )
        assert audit(given, outcome).proved
        yield ratio(f"{name} / sd on district, under {label}", ours, serial, 15)


@constraint(on="limits")
def _by_school(market, regions):
    for region in regions.values():
        yield Limit(region["schools"], high=region["maximum"])


@constraint(on="limits")
def _by_contract(market, regions):
    for region in regions.values():
        inside = {x: 1 for c in region["schools"] for x in market.priorities[c]}
        yield Limit(inside, high=region["maximum"])


def own_limits():
    plain, random = fresh("district"), Random(0)
    schools = plain().schools
    regions = {k: {"schools": random.sample(schools, 10), "maximum": 850} for k in range(32)}
    serial = partial(solve, mechanism="sd")

    def audited(outcome):
        return audit(outcome.market, outcome)

    def as_regions():
        return plain().with_constraints(regions=regions)

    for form, stated in (("schools", _by_school(regions)), ("contracts", _by_contract(regions))):

        def as_limits(stated=stated):
            return plain().with_constraints(stated)

        (ours, outcome), (built_in, expected) = in_turns((serial, as_limits), (serial, as_regions))
        assert outcome.matching == expected.matching
        yield ratio(f"sd on district, under limits on {form} / regions", ours, built_in, 2)
        (ours, report), (built_in, expected) = in_turns(
            (audited, lambda as_limits=as_limits: serial(as_limits())),
            (audited, lambda: serial(as_regions())),
            repeats=5,
        )
        assert report.ok
        assert report.to_dict() == expected.to_dict()
        yield ratio("  its audit", ours, built_in, 2)
        (ours, _), (built_in, _) = in_turns((as_limits,), (as_regions,), repeats=5)
        yield ratio("  building the market, the user's function included", ours, built_in, inf)


def several_seats():
    preferences, priorities, capacities = lists("district")
    tripled = {school: 3 * seats for school, seats in capacities.items()}
    market = Market.from_lists(
        preferences, priorities, tripled, student_capacities=dict.fromkeys(preferences, 3)
    )
    (ours, outcome), (one_seat, _) = in_turns(
        (partial(solve, mechanism="da"), market.rebuilt),
        (partial(solve, mechanism="da"), fresh("district")().rebuilt),
    )
    assert audit(market, outcome).proved
    yield ratio("district with three seats a student / da with one", ours, one_seat, 6)


BENCHMARKS = [several_seats, own_rule_objects, rule_objects, python_rule, predicates, own_limits]
