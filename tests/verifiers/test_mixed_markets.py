"""Every verifier equals its definition where ties, terms, short lists and constraints meet."""

from collections import Counter
from functools import cache, partial
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import Market, MarketError, generate, own_rules, solve
from tests import naive
from tests.support import every_matching
from verifiers import (
    PROPERTIES,
    all_matchings,
    audit,
    check_property,
    check_stability,
    compare,
    dominates,
)
from verifiers.mechanisms.promises import MECHANISM_PROPERTIES

STUDENTS = ["s1", "s2", "s3"]


def some_list(random, entries, ties, short):
    """Return most of the entries in a random order, with some tied."""
    row = []
    for entry in random.sample(entries, len(entries)):
        if random.random() < short:
            continue
        if row and random.random() < ties:
            row[-1].append(entry)
        else:
            row.append([entry])
    return row


def some_constraints(random, schools, seats):
    def one_school(low, high, make=lambda k: k):
        return {random.choice(schools): make(random.randint(low, high))}

    def pair():
        return random.sample(schools, 2)

    def by_type(k):
        return {"u": k}

    options = {
        "minimums": one_school(1, 1),
        "type_minimums": one_school(0, 1, by_type),
        "type_maximums": one_school(0, 1, by_type),
        "regions": {"r": {"schools": pair(), "minimum": random.randint(0, 1), "maximum": 2}},
        "ratio": random.choice(["0", "1/2"]),
        "resources": {r: {"capacity": random.randint(1, 2), "schools": pair()} for r in "pq"},
    }
    bounds = {name: value for name, value in options.items() if random.random() < 0.2}
    if random.random() < (0.8 if seats else 0.2):
        bounds["soft_floors"] = {c: {"u": random.randint(0, 1)} for c in schools}
        bounds["soft_ceilings"] = {c: {"v": random.randint(0, 1)} for c in schools}
    return bounds


def mixed_market(random, schools=("a", "b", "c"), terms=(None,), ties=0.3, constraints=True):
    """Terms of "u" and "v" are types of seat. A school may list a student with no term."""
    seats = "u" in terms
    short = 0.15 if constraints else 0.05
    types = {s: random.sample("uv", random.randint(seats, 2)) for s in STUDENTS}

    def contracts(s, c):
        return [Contract(s, c, t) for t in (types[s] if seats else terms)]

    def accepted(s, c):
        return contracts(s, c) if seats or random.random() < 0.7 else [Contract(s, c)]

    return Market.from_lists(
        {
            s: some_list(random, [x for c in schools for x in contracts(s, c)], ties, short)
            for s in types
        },
        {
            c: some_list(random, [x for s in types for x in accepted(s, c)], ties, short)
            for c in schools
        },
        {c: random.randint(1, 2) if constraints else random.choice([1, 1, 1, 0]) for c in schools},
        types=types,
        master_list=random.sample(STUDENTS, 3),
        **(some_constraints(random, schools, seats) if constraints else {}),
    )


@cache
def mixed_markets(count=150):
    random = Random(0)
    markets = []
    while len(markets) < count:
        terms = random.choice([[None], [None], ["x", "y"], ["u", "v"]])
        try:
            markets.append(mixed_market(random, list("abc"[: 4 - len(terms)]), terms))
        except MarketError:  # bounds that contradict each other
            continue
    return markets


def definition(name, reading):
    """Return who complains by the definition, or else whether the property holds."""
    return reading.says(name, naive.places_everyone(reading.market))


def assert_equal(verdict, reading):
    expected = definition(verdict.name, reading)
    found = set(verdict.students) if isinstance(expected, set) else bool(verdict)
    assert verdict.status in ("holds", "fails"), str(verdict)
    assert found == expected, (str(verdict), reading.market.to_dict(), reading.matching)


@cache
def feasible_readings():
    random = Random(1)
    readings = []
    for market in mixed_markets():
        every = (naive.Definitions(market, matching) for matching in every_matching(market))
        feasible = [reading for reading in every if reading.feasible(naive.places_everyone(market))]
        for reading in random.sample(feasible, min(4, len(feasible))):
            reading.sample = random.sample(STUDENTS, 1)
            if market.constraints.resources:
                fitting = list(filter(reading.fits, naive.allocations(market)))
                reading.allocation = random.choice(fitting)
            readings.append(reading)
    return readings


def endowed(reading):
    """Give each of the first students the seat of the next one who is placed."""
    market, placed = reading.market, list(reading.matching.values())
    homes = dict(zip(STUDENTS, (x.school for x in placed[1:] + placed[:1]), strict=False))
    return naive.Definitions(market.with_constraints(endowments=homes), reading.matching)


FROM_ENDOWMENTS = ("individually-rational", "core")
ON_SEATS = ("stable", "fair-within-type")


def judged_as_written(market):
    """Under soft bounds, a matching with no terms is put on seats wherever that leaves no doubt."""
    soft = market.constraints.soft_floors
    return not soft or {x.term for x in market.contracts} <= {"u", "v"}


@pytest.mark.parametrize("name", [name for name in PROPERTIES if name != "feasible"])
def test_each_property_of_a_matching_equals_its_definition(name):
    seen = Counter()
    for reading in feasible_readings():
        if name in FROM_ENDOWMENTS:
            reading = endowed(reading)
        market = reading.market
        if not PROPERTIES[name].suits(market) or (
            name in ON_SEATS and not judged_as_written(market)
        ):
            continue
        given = {"allocation": reading.allocation, "sample": reading.sample}
        verdict = audit(market, reading.matching, properties=name, **given)[name]
        assert_equal(verdict, reading)
        seen[verdict.status] += 1
    assert set(seen) == {"holds", "fails"}


def test_listing_equals_the_definitions_of_feasibility_and_fairness():
    total = 0
    for market in filter(judged_as_written, mixed_markets()[:70]):
        every = [naive.Definitions(market, matching) for matching in every_matching(market)]
        feasible = [reading for reading in every if reading.feasible(naive.places_everyone(market))]
        assert list(all_matchings(market)) == [reading.matching for reading in feasible]
        fair = [reading.matching for reading in feasible if not reading.fair()]
        assert list(all_matchings(market, "fair")) == fair
        total += len(fair)
    assert total > 100


def test_stability_under_the_rules_equals_its_definition():
    seen = Counter()
    for reading in feasible_readings():
        if judged_as_written(market := reading.market):
            expected = reading.stable()
            assert bool(check_stability(market, reading.matching)) == expected
            assert (
                bool(check_stability(market, reading.matching, lambda market: own_rules(market)))
                == expected
            )
            seen[expected] += 1
    assert min(seen[True], seen[False]) > 20


def as_matching(name, market, **options):
    return dict(solve(market, name, **options).matching)


def forms(name):
    """Return a mechanism by its name, and as functions that return an outcome and a matching."""
    return name, partial(solve, mechanism=name), partial(as_matching, name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["da", "sd", "boston"])
def test_a_run_is_judged_alike_by_name_and_by_function(name):
    options = {"ties": "multiple", "seed": 3}
    for market in filter(judged_as_written, mixed_markets()[:60]):
        reading = naive.Definitions(market, as_matching(name, market, **options))
        names = ["feasible", "fair", "stable"]
        if definition("feasible", reading):
            names += ["nonwasteful", "pareto-efficient"]
        for mechanism in forms(name):
            for wanted in names:
                assert_equal(check_property(mechanism, market, wanted, **options), reading)
        row = compare(market, [name], **options).rows[name]
        assert (row.broken_constraints == 0) == definition("feasible", reading)
        assert market.constraints.soft_floors or row.envy == len(reading.fair())


# For each property: the markets that its definition is written for, and mechanisms to try.
PLAIN = {"schools": ["a", "b"]}
TRIALS = {
    "student-optimal": (PLAIN | {"terms": ["x", "y"]}, ["da", "school-da"], 25),
    "school-optimal": (PLAIN | {"terms": ["x", "y"]}, ["da", "school-da"], 25),
    "strategyproof": (PLAIN | {"terms": ["x"]}, ["boston", "school-da"], 20),
    "group-strategyproof": (PLAIN, ["da", "boston"], 30),
    "non-bossy": (PLAIN, ["da", "school-da"], 40),
    "respects-improvements": (PLAIN | {"ties": 0}, ["da", "school-da"], 40),
    "resource-monotonic": ({"ties": 0}, ["ttc"], 200),
    "school-strategyproof": (PLAIN | {"ties": 0}, ["da", "school-da"], 30),
    "capacity-strategyproof": (PLAIN | {"ties": 0}, ["da", "school-da"], 60),
    "type-strategyproof": ({}, ["da-type-maximums"], 40),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MECHANISM_PROPERTIES)
def test_each_property_of_a_mechanism_equals_its_definition(name):
    shape, mechanisms, count = TRIALS[name]
    random = Random(name)
    seen = Counter()
    for number in range(count):
        market = mixed_market(random, **shape, constraints=False)
        if name == "type-strategyproof":
            market = market.with_constraints(type_maximums={"a": {"u": 1}, "b": {"u": 0}})
        if name in ("school-strategyproof", "capacity-strategyproof") and number % 3:
            # A school gains only where students compete, which they seldom do in those markets.
            crowded = generate(students=3, schools=2, alpha=0, seed=number)
            market = crowded.with_constraints(capacities={"c1": 1 + number % 2, "c2": 1})
        for mechanism in mechanisms:
            runs = naive.Runs(partial(as_matching, mechanism), market)
            expected = "holds" if getattr(runs, name.replace("-", "_"))() else "fails"
            # Every form must find every failure. To confirm a "holds" is dear, so they take turns.
            every = forms(mechanism)
            for form in every if expected == "fails" else [every[number % len(every)]]:
                verdict = check_property(form, market, name, ties="written")
                assert verdict.status == expected, (mechanism, str(verdict), market.to_dict())
            seen[expected] += 1
    assert set(seen) == {"holds", "fails"}


def test_dominance_equals_its_definition():
    seen = set()
    for market in mixed_markets()[:60]:
        runs = naive.Runs(partial(as_matching, "da"), market)
        other = as_matching("boston", market)
        expected = not any(runs.gains(s, other) for s in market.students)
        for form in forms("da"):
            assert bool(check_property(form, market, dominates("boston"))) == expected
        seen.add(expected)
    assert seen == {True, False}


def test_every_property_has_a_definition():
    def defined(registry, definitions):
        return all(hasattr(definitions, name.replace("-", "_")) for name in registry)

    assert defined(PROPERTIES, naive.Definitions)
    assert defined(MECHANISM_PROPERTIES, naive.Runs)
