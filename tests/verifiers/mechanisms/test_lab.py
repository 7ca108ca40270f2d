import json
import subprocess
import sys
from fractions import Fraction
from itertools import product
from random import Random

import pytest

from choice_functions import Contract, Quota
from contracts_engine import ChoiceError, Market, MarketError, TooLargeError, generate, solve
from tests import naive
from tests.support import case, contracts_of, every_matching, schools_of, seeded_markets
from verifiers import (
    audit,
    check_constraint,
    check_property,
    check_strategyproof,
    find_harm,
    refute,
)
from verifiers.mechanisms.families import MODELS


def statuses(report):
    return {name for name, verdict in report.items() if verdict}


def test_ratio_constraints_are_not_m_convex():
    report = check_constraint(lambda k: min(k) >= Fraction(1, 3) * max(k), schools=4, students=10)
    assert report["m-convex"].status == "fails"
    assert sorted(map(sorted, report["m-convex"].witness.feasible)) == [[1, 3, 3, 3], [2, 2, 2, 4]]
    assert report.safe == {}


def test_nested_minimums_are_m_convex_and_their_closure_makes_greedy_da_rsda_rq():
    market = case("regional-example-1")
    report = check_constraint(
        lambda k: (
            min(k) >= 1 and k[0] <= 1 and max(k) <= 4 and k[0] + k[1] >= 2 and k[2] + k[3] >= 4
        ),
        schools=4,
        students=8,
    )
    assert "m-convex" in statuses(report)
    assert list(report.safe) == ["greedy-da"]
    assert (
        solve(market, "greedy-da", feasible=report.completable, order="round-robin").matching
        == solve(market, "rsda-rq").matching
    )


def test_nested_maximums_are_m_natural_convex_and_crossing_ones_need_not_be():
    nested = check_constraint(
        lambda k: k[0] + k[1] <= 2 and k[0] + k[1] + k[2] <= 3, schools=4, students=6
    )
    assert nested.proved
    crossing = check_constraint(
        lambda k: k[0] + k[1] <= 1 and k[1] + k[2] <= 1, schools=3, students=3
    )
    assert statuses(crossing) == {"hereditary"}
    assert set(crossing["m-natural-convex"].witness.feasible) == {(0, 1, 0), (1, 0, 1)}
    assert list(crossing.safe) == ["sd", "adaptive-da"]


def covered(market):
    seats = [
        [
            sum(market.constraints.resources[r].capacity for r in a if a[r] == c)
            for c in market.schools
        ]
        for a in naive.allocations(market)
    ]
    return lambda counts: any(
        all(k <= q for k, q in zip(counts, row, strict=True)) for row in seats
    )


def test_resource_constraints_are_hereditary_and_no_more():
    report = check_constraint(covered(case("resources-example-2-2")), schools=4, students=4)
    assert report["hereditary"].status == "holds"
    assert report["m-natural-convex"].status == "fails"


def test_the_resource_mechanisms_are_instances_of_the_hereditary_ones():
    for market in seeded_markets("resources", 40, 6):
        assert (
            solve(market, "sd", feasible=covered(market)).matching
            == solve(market, "sd-resources").matching
        )
        most = {
            c: sum(r.capacity for r in market.constraints.resources.values() if c in r.schools)
            for c in market.schools
        }
        assert (
            solve(
                market.with_constraints(capacities=most), "adaptive-da", feasible=covered(market)
            ).matching
            == solve(market, "ada").matching
        )


def test_verdicts_equal_the_definitions_on_random_sets_of_vectors():
    def shift(x, i, j):
        return tuple(k - (c == i) + (c == j) for c, k in enumerate(x))

    def exchange(points, nowhere):
        return all(
            any(
                shift(x, i, j) in points and shift(y, j, i) in points
                for j in [*(j for j in range(3) if x[j] < y[j]), *nowhere]
            )
            for x in points
            for y in points
            for i in range(3)
            if x[i] > y[i]
        )

    random, seen = Random(0), set()
    domain = [x for x in product(range(4), repeat=3) if sum(x) <= 3]
    for _ in range(300):
        caps = [random.randint(1, 3) for _ in range(3)]
        points = {x for x in domain if x[0] + x[1] <= caps[0] and x[2] <= caps[1]} ^ set(
            random.sample(domain, random.choice([0, 1, 3]))
        )
        full = {x for x in points if sum(x) == 3}
        expected = {
            "hereditary": all(
                y in points for x in points for y in domain if all(map(int.__le__, y, x))
            ),
            "m-convex": bool(full) and exchange(full, []),
            "m-natural-convex": exchange(points, [None]),
            "matroid-exchange": all(
                any(shift(x, None, j) in points for j in range(3) if y[j] > x[j])
                for x in points
                for y in points
                if sum(x) < sum(y)
            ),
        }
        assert {
            name: bool(v)
            for name, v in check_constraint(points.__contains__, schools=3, students=3).items()
        } == expected
        seen |= set(expected.items())
    assert len(seen) == 8


def test_predicates_on_sets():
    ground, cost = contracts_of(4), {"s1": 2, "s2": 1, "s3": 1, "s4": 1}

    def affordable(chosen):
        return sum(cost[x.student] for x in chosen) <= 2

    report = check_constraint(affordable, contracts=ground)
    assert report["matroid-exchange"].witness.feasible[0] == frozenset(ground[:1])
    assert list(report.safe) == ["sd"]
    assert check_constraint(lambda chosen: len(chosen) <= 2, contracts=ground).proved
    market = Market.from_lists({s: ["c"] for s in ("s2", "s1", "s3", "s4")}, {"c": None})
    outcome = solve(market, "sd", feasible=affordable, on="contracts")
    assert set(outcome.matching) == {"s2", "s3"}
    assert audit(market, outcome).proved
    report = audit(market, {"s2": "c"}, "sd", feasible=affordable, on="contracts")
    assert report["nonwasteful"].students == ("s3", "s4")
    assert report["pareto-efficient"].status == "fails"
    assert (
        audit(market, {"s1": "c", "s2": "c"}, "sd", feasible=affordable, on="contracts")[
            "feasible"
        ].status
        == "fails"
    )


def test_bad_predicates_and_domains():
    with pytest.raises(ChoiceError, match="not True or False"):
        check_constraint(lambda k: None, schools=2, students=2)
    with pytest.raises(MarketError, match="refuses all"):
        check_constraint(lambda k: False, schools=2, students=2)
    with pytest.raises(TooLargeError):
        check_constraint(lambda k: 1 / 0, schools=20, students=100)
    with pytest.raises(MarketError, match="not hereditary"):
        solve(generate(), "sd", feasible=lambda k: min(k) > 0)


def crossing(k):
    return k[0] + k[1] <= 1 and k[1] + k[2] <= 1


@pytest.mark.slow
def test_what_the_laboratory_calls_safe_survives_and_what_it_does_not_breaks():
    settings = {
        "schools": 3,
        "students": 4,
        "constraints": "capacities",
        "seconds": 300,
        "options": {"feasible": crossing},
    }
    for name in ("sd", "adaptive-da"):
        assert refute(name, markets=80, **settings).status == "not-refuted"
    assert refute("greedy-da", "strategyproof", markets=20_000, **settings).status == "fails"


@pytest.mark.slow
def test_the_printed_two_type_algorithm_is_refuted_and_the_find_replays(tmp_path):
    found = refute("two-type-msda-literal")
    assert found.property == "feasible"
    assert len(found.market.students) <= 3
    assert audit(found.market, solve(found.market, "two-type-msda")).proved
    market, test = found.save(tmp_path)
    command = [sys.executable, "-P", "-m", "pytest", "-q", test]
    assert subprocess.run(command, capture_output=True, cwd=tmp_path).returncode == 0
    market.write_text(json.dumps(case("two-types-case1").to_dict()))
    assert subprocess.run(command, capture_output=True, cwd=tmp_path).returncode == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["two-type-msda", "rsda-rq", "qrda"])
def test_nothing_is_found_against_the_sound_ones(name):
    result = refute(name, markets=120, seconds=300)
    assert result.status == "not-refuted"
    assert sum(size.markets for size in result.exhausted) + result.sampled == 120
    assert result.exhausted[0][:2] == (1, 1)


def test_an_exhausted_size_is_every_market_of_that_size():
    seen = set()

    def recording(market):
        if (len(market.students), len(market.schools)) == (2, 2):
            seen.add(repr(market.to_dict()))
        return solve(market)

    result = refute(recording, "feasible", students=2, schools=2, markets=2_000, seconds=300)
    lists, priorities, capacities = 5**2, 2**2, 3**2
    assert (2, 2, lists * priorities * capacities) in result.exhausted
    assert len(seen) >= lists * priorities * capacities


def ignores_minimums(market):
    return solve(market, "da")


def test_a_users_mechanism_is_refuted_shrunk_and_saved(tmp_path):
    found = refute(ignores_minimums, constraints="minimums", markets=500)
    assert (found.property, len(found.market.students), len(found.market.schools)) == (
        "feasible",
        1,
        2,
    )
    assert "run_path" in found.save(tmp_path)[1].read_text()


def test_a_sampled_find_is_shrunk():
    def breaks_with_five(market):
        return dict.fromkeys(market.students, "c1") if len(market.students) >= 5 else {}

    found = refute(breaks_with_five, "feasible", markets=200)
    assert found.sampled
    assert (len(found.market.students), len(found.market.schools), len(found.market.contracts)) == (
        5,
        1,
        0,
    )


@pytest.mark.parametrize("family", MODELS)
def test_generated_markets_are_valid(family):
    for market in seeded_markets(family, 60, 6, 4):
        assert Market.from_dict(market.to_dict()) == market
        assert check_property(MODELS[family], market, "feasible")


def test_complements_give_a_market_with_no_stable_matching():
    rule = case("theory-complements-no-stable").rules["c1"]
    harm = find_harm(rule.__call__, rule.contracts)
    assert harm.kind == "no-stable-matching"
    market = Market.from_dict(harm.to_dict()["market"])
    rules = {"c1": rule, "rival1": Quota(market.priorities["rival1"], 1)}
    assert not any(naive.is_stable(market, m, rules) for m in every_matching(market))


def test_no_lad_gives_a_market_in_which_a_lie_pays():
    rule = case("theory-no-lad-manipulation").rules["c1"]
    harm = find_harm(rule.__call__, rule.contracts)
    assert harm.kind == "manipulation"
    ((student, lie),) = harm.manipulation.lie.items()
    honest, lying = solve(harm.market), solve(harm.market.with_preferences({student: lie}))
    assert naive.prefers(harm.market, lying.matching[student], honest.matching.get(student))


def test_harm_from_a_joint_rule():
    ground = [Contract("a", "x"), Contract("b", "y"), Contract("c", "z")]
    harm = find_harm(lambda offers: [ground[1]] if ground[1] in offers else offers, ground)
    assert (
        check_strategyproof("cumulative-offer", harm.market, choice=harm.choice).status == "fails"
    )
    assert schools_of(harm.manipulation.manipulated) != schools_of(harm.manipulation.truthful)


def test_no_harm_is_reported_as_none_found():
    rule = case("theory-cadet-branch").rules["c1"]
    assert "No harm was found in 40 markets" in find_harm(rule, rule.contracts, budget=20).reason
    assert find_harm(Quota(contracts_of(3), 1), contracts_of(3)).market is None
