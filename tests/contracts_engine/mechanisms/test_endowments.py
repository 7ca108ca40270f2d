"""Top trading cycles from endowments, and what tenants can insist on."""

from collections import Counter
from functools import partial
from itertools import product
from random import Random

import pytest

from contracts_engine import (
    InfeasibleError,
    Market,
    MarketError,
    constraint,
    explain,
    read_market,
    solve,
    write_market,
)
from tests import naive
from tests.own_constraints import knapsack, linear
from tests.support import every_matching, schools_of
from verifiers import audit, check_constraint, check_property

HOUSES = Market.from_lists(
    {"ann": ["y", "x"], "bo": ["x", "y"], "cy": ["x", "y", "z"]},
    dict.fromkeys("xyz", ("cy", "bo", "ann")),
    dict.fromkeys("xyz", 1),
    endowments={"ann": "x", "bo": "y"},
)


def endowed(random, students=4, everyone=False, ties=0.0, most=2):
    names, schools = [f"s{k}" for k in range(students)], ["x", "y", "z"]

    def some(items):
        row = []
        for item in random.sample(items, len(items) - (random.random() < 0.2)):
            if row and random.random() < ties:
                row[-1].append(item)
            else:
                row.append([item])
        return row

    homes = {s: random.choice(schools) for s in names if everyone or random.random() < 0.7}
    homes = homes or {"s0": "x"}
    tenants = Counter(homes.values())
    return Market.from_lists(
        {s: some(schools) for s in names},
        {c: some(names) for c in schools},
        {c: max(tenants[c], random.randint(1, most)) for c in schools},
        master_list=random.sample(names, students),
        endowments=homes,
    )


def kept_promises(market):
    """Hold a run of `ttc` to the naive definition of each promise, and return their names."""
    outcome = solve(market, "ttc")
    report, reading = audit(market, outcome), naive.Definitions(market, dict(outcome.matching))
    assert report.proved, market.described()
    assert all(reading.has(name) for name in report), market.described()
    return list(report)


def test_tenants_trade_before_a_newcomer_who_outranks_them():
    outcome = solve(HOUSES)
    assert (outcome.mechanism, schools_of(outcome)) == ("ttc", {"ann": "y", "bo": "x", "cy": "z"})
    assert "core" in kept_promises(HOUSES)
    assert "traded away" in explain(HOUSES, "cy").reasons[0].text
    assert check_property("da", HOUSES, "individually-rational").students == ("ann",)


def test_without_endowments_ttc_promises_what_it_always_did():
    market = HOUSES.with_constraints(endowments=None, minimums={"z": 1})
    outcome = solve(market, "ttc")
    assert list(audit(market, outcome)) == ["feasible", "nonwasteful", "pareto-efficient"]
    assert "ttc ignored the market's minimums." in outcome.notices


def test_a_tenant_keeps_a_seat_that_neither_side_lists(tmp_path):
    market = Market.from_lists(
        {"a": ["y"], "b": ["y"]}, {"x": [], "y": ["b", "a"]}, {"x": 1, "y": 1}
    )
    market = market.with_constraints(endowments={"a": "x"})
    assert schools_of(solve(market)) == {"a": "x", "b": "y"}
    assert "end of the lists: a." in market.notices[0]
    assert schools_of(solve(market.with_preferences({"a": []}))) == {"a": "x", "b": "y"}
    write_market(market, tmp_path / "market.json")
    assert read_market(tmp_path / "market.json") == market


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"endowments": {"ann": "w"}}, "student 'ann', endowment: unknown school 'w'"),
        (
            {"endowments": {"ann": "x", "bo": "x"}},
            "capacity of 1, and endowments .* 2 seats: ann, bo",
        ),
        ({"student_capacities": {"bo": 2}}, "student 'bo', endowment: .* student capacities"),
        ({"fixed": {"ann": "z"}}, "she is fixed at another school"),
    ],
)
def test_endowments_that_cannot_be_are_refused(changes, said):
    with pytest.raises(MarketError, match=said):
        HOUSES.with_constraints(**changes)


@pytest.mark.parametrize("name", ["individually-rational", "core"])
def test_the_audit_equals_the_definition(name):
    random, seen = Random(name), set()
    for _ in range(25):
        market = endowed(random, students=3, ties=0.3)
        for matching in random.sample(list(every_matching(market)), 8):
            holds = naive.Definitions(market, matching).has(name)
            assert bool(audit(market, matching, properties=name)) == holds
            seen.add(holds)
    assert seen == {True, False}


def test_ttc_keeps_its_promises_with_tenants_newcomers_and_vacant_seats():
    random = Random(0)
    promised = Counter(name for _ in range(60) for name in kept_promises(endowed(random)))
    assert (
        promised["pareto-efficient"]
        == promised["individually-rational"]
        == 60
        > promised["core"]
        > 5
    )


@constraint
def among(counts, points):
    return counts in points


def start_of(market):
    tenants = Counter(market.constraints.endowments.values())
    return tuple(tenants[c] for c in market.schools)


def constrained(random):
    """Return a market under nested bounds, or under any set of head counts that has its start."""
    if random.random() < 0.5:
        market = endowed(random, most=4)
        x, y, z = start_of(market)
        region = {
            "schools": ["x", "y"],
            "minimum": max(0, x + y - 1),
            "maximum": x + y + random.randint(0, 1),
        }
        return market.with_constraints(minimums={"z": min(z, 1)}, regions={"r": region})
    market = endowed(random, everyone=True, most=4)
    start = start_of(market)
    near = [p for p in product(range(5), repeat=3) if sum(p) == 4]
    near = [
        p
        for p in near
        if sum(abs(a - b) for a, b in zip(p, start, strict=True)) <= random.choice([2, 4])
    ]
    return market.with_constraints(among({start, *random.sample(near, len(near) * 2 // 3)}))


def test_under_any_constraint_ttc_keeps_what_it_promises():
    random = Random(1)
    promised = Counter(name for _ in range(80) for name in kept_promises(constrained(random)))
    assert promised["feasible"] == promised["individually-rational"] == 80
    assert 40 < promised["pareto-efficient"] < 80


@pytest.mark.slow
def test_nobody_gains_by_lying_under_an_m_convex_constraint():
    random, tried = Random(2), 0
    for make in [constrained] * 120 + [partial(endowed, students=3)] * 20:
        market = make(random)
        if "pareto-efficient" in audit(market, solve(market, "ttc")):
            tried += 1
            assert check_property("ttc", market, "strategyproof").status == "holds"
            assert tried % 8 or check_property("ttc", market, "group-strategyproof")
    assert tried > 80


def test_a_cycle_that_would_break_the_constraint_is_held_back():
    points = {(1, 1, 0, 0), (0, 1, 1, 0), (1, 0, 0, 1)}
    assert not check_constraint(among(points), schools=4, students=2)["m-convex"]
    market = Market.from_lists(
        {"a": ["y", "w"], "b": ["z", "x"]}, dict.fromkeys("wxyz"), endowments={"a": "w", "b": "x"}
    ).with_constraints(among(points))
    outcome = solve(market, trace=True)
    assert schools_of(outcome) == {"a": "y", "b": "x"}
    assert any("not M-convex" in notice for notice in outcome.notices)
    assert "within the constraints" in explain(outcome, "b").reasons[0].text
    assert "pareto-efficient" in audit(market, outcome).unpromised


def under_crossing_bounds(seed):
    """Return a market with overlapping regions, and the same with them as a predicate."""
    random = Random(seed)
    schools = range(random.randint(3, 9))
    lists = {s: random.sample(schools, 3) for s in range(24)}
    homes = {s: random.choice(schools[1:]) for s in lists if random.random() < 0.85}
    tenants = Counter(homes.values())
    seats = {c: tenants[c] + random.randint(0, 3) for c in schools}
    bare = Market.from_lists(lists, None, seats, endowments=homes)
    regions = {}
    for k in range(3):
        inside = random.sample(schools, 3)
        count = sum(tenants[c] for c in inside)
        low, high = max(0, count - random.randint(0, 2)), count + random.randint(0, 1)
        regions[k] = {"schools": inside, "minimum": low, "maximum": high}

    def feasible(counts):
        totals = ((r, sum(counts[c] for c in r["schools"])) for r in regions.values())
        return all(r["minimum"] <= total <= r["maximum"] for r, total in totals)

    return bare.with_constraints(regions=regions), bare, feasible


def test_limits_give_the_trades_that_a_predicate_gives():
    held_back = 0
    for market, bare, feasible in map(under_crossing_bounds, range(120)):
        outcome, asked = solve(market, "ttc"), solve(bare, "ttc", feasible=feasible)
        assert (schools_of(outcome), outcome.notices) == (schools_of(asked), asked.notices)
        held_back += any("not M-convex" in notice for notice in outcome.notices)
    assert held_back


def test_a_predicate_may_be_given_as_an_option():
    outcome = solve(HOUSES, "ttc", feasible=lambda counts: sum(counts) <= 2)
    assert outcome.unmatched == ("cy",)
    assert audit(HOUSES, outcome).proved
    with pytest.raises(MarketError, match="only in a market with endowments"):
        solve(HOUSES.with_constraints(endowments=None), "ttc", feasible=lambda counts: True)


def test_what_ttc_cannot_start_from_or_keep_to_is_refused():
    with pytest.raises(InfeasibleError, match=r"endowments, whose head counts \(1, 1, 0\)"):
        solve(HOUSES.with_constraints(minimums={"z": 1}))
    with pytest.raises(MarketError, match="ttc cannot take a market that has knapsack"):
        solve(HOUSES.with_constraints(knapsack({}, {})), "ttc")
    with pytest.raises(MarketError, match="head counts, and knapsack is none"):
        solve(HOUSES, "ttc", feasible=knapsack({}, {}))
    sizes = linear({"ann": 1, "bo": 2, "cy": 1}, dict.fromkeys("xyz", 2))
    with pytest.raises(MarketError, match="head counts, and linear is none"):
        solve(HOUSES.with_constraints(sizes))


def test_the_core_is_promised_only_without_ties():
    tied = HOUSES.with_preferences({"ann": [["x", "y"]]})
    assert audit(tied, solve(tied), properties="core")["core"].status == "fails"
    assert "ties" in audit(tied, solve(tied)).unpromised["core"]
