"""The markets of a size are exactly those that their scope describes."""

from itertools import combinations, islice
from random import Random

import pytest
from attrs import evolve

from contracts_engine import MECHANISMS, Market
from contracts_engine.market.constraints import DECLARED
from tests.verifiers.mechanisms.plain_markets import described, is_feasible, written
from verifiers.mechanisms.draws import DRAWS, EVERYONE, all_features
from verifiers.mechanisms.families import MODELS, Family, family_of
from verifiers.mechanisms.small_markets import Markets, WiderMarkets, usual_family

FEATURES = all_features()
NAMED = [*MODELS, *(feature.family for feature in FEATURES.values() if feature.family)]


def having(*names):
    return Family([FEATURES[name] for name in names])


def assert_exact(family, n, m):
    space = Markets(family, n, m)
    drawn = list(map(written, space))
    assert len(set(drawn)) == len(drawn) == space.size
    assert set(drawn) == described(space.domain, n, m)
    assert space.domain in space.covers


@pytest.mark.parametrize("name", NAMED)
def test_a_family_has_what_it_says(name):
    for n, m in [(1, 1)] if name == "soft-bounds" else [(1, 2), (2, 1)]:
        assert_exact(family_of(name), n, m)


@pytest.mark.parametrize("name", FEATURES)
def test_each_entry_draws_what_it_says(name):
    beside = ["type maximums"] if name == "a second type with maximums" else []
    n, m = (1, 3) if "region" in name else (2, 1)
    if name in ("regions", "nested regions", "inner regions"):
        beside = ["regional maximums", EVERYONE]
    assert_exact(having(name, *beside), *((1, 1) if name == "soft ceilings" else (n, m)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "n", "m"),
    [
        (("capacities",), 2, 2),
        (("capacities", "minimums"), 2, 2),
        (("ratio", "minimums"), 3, 2),
        (("regional minimums",), 1, 4),
        (("soft floors", "soft ceilings"), 2, 1),
        (("fixed students",), 3, 1),
        (("couples",), 3, 1),
        (("constraints on contracts",), 3, 1),
    ],
    ids=str,
)
def test_larger_sizes(names, n, m):
    assert_exact(having(*names), n, m)


@pytest.mark.parametrize(
    "names",
    [
        ("ratio", "capacities", "minimums"),
        ("ratio", "type maximums"),
        ("ratio", "schools that may close"),
        ("minimums", "resources"),
        ("minimums", "schools that may close", "capacities"),
        ("type minimums", "schools that may close"),
        ("fixed students", "regional maximums"),
        ("fixed students", "type maximums"),
        ("fixed students", "minimums"),
        ("fixed students", "student capacities"),
        ("fixed students", "couples"),
        ("fixed students", "budgets"),
        ("feasible endowments", "minimums"),
        ("minimums", "constraints as limits"),
        ("feasible endowments", "capacities", "constraints on counts"),
    ],
    ids=", ".join,
)
def test_kinds_that_meet_keep_every_feasible_value(names):
    family = having(*names)
    n, m = (2, 1) if "couples" in names else (2, 2)
    drawn = {
        written(setting.market(setting.options(), [first, second][:m]))
        for setting in family.every_setting(n, m)
        for first in (setting.applicants(), setting.applicants()[::-1])
        for second in (setting.applicants(), setting.applicants()[::-1])
    }
    assert drawn == described(family.covers(["priorities"]), n, m)


def test_a_dropped_market_is_noticed():
    def never_closed(sketch):
        sketch.fields["capacities"] = {c: 1 + sketch.draw(2) for c in sketch.schools}

    with pytest.raises(AssertionError):
        assert_exact(Family([evolve(DRAWS["capacities"], draw=never_closed)]), 2, 1)


@pytest.mark.parametrize(
    "name", ["da", "super-stable", pytest.param("type-maximums", marks=pytest.mark.slow)]
)
def test_samples_stay_within_their_scope_and_reach_each_size(name):
    space = WiderMarkets(family_of(name), range(1, 3), range(1, 2))
    domain = space.covers.removeprefix("market of 1 to 2 students and 1 school with ")
    every = described(domain, 1, 1) | described(domain, 2, 1)
    assert set(map(written, space)) == every
    sample = list(islice(space.sample(Random(0)), 100))
    if name == "type-maximums":
        sample = [x for x in sample if "rural" in x.constraints.type_maximums["c1"]]
    assert set(map(written, sample)) <= every
    assert {len(market.students) for market in sample} == {1, 2}


def test_every_kind_of_constraint_has_an_entry():
    assert set(DECLARED) <= FEATURES.keys()


USUAL = [kind for kind in DECLARED if FEATURES[kind].share == 1]


@pytest.mark.parametrize("kinds", [*combinations(USUAL, 2), USUAL], ids=", ".join)
def test_any_declaration_gets_valid_markets_with_its_kinds_alone(kinds):
    family = usual_family(evolve(MECHANISMS["boston"], honours=kinds))
    random = Random(0)
    seen = set()
    for k in range(25):
        market = family.random_market(random, 3 if k < 3 else 5, 3)
        assert Market.from_dict(market.to_dict()) == market
        assert market.kinds <= set(kinds)
        if k < 3:
            assert is_feasible(market, everyone=EVERYONE in family.names)
        seen |= market.kinds
    assert seen == set(kinds)
