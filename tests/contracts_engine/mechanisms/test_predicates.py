"""The mechanisms that take a predicate, against their literal forms."""

from fractions import Fraction
from itertools import cycle
from random import Random

import pytest

from contracts_engine import (
    ChoiceError,
    InfeasibleError,
    Limit,
    Market,
    MarketError,
    constraint,
    generate,
    solve,
)
from tests.support import schools_of
from verifiers import audit, check_strategyproof


def caps_on(groups):
    return lambda counts: all(sum(counts[c] for c in group) <= most for group, most in groups)


def literal_adaptive_da(market, feasible):
    """Solve each stage from the start again as each student joins, and ask about every school."""
    seats, waiting, placed = dict(market.capacities), list(market.students), {}
    while waiting:
        for size in range(len(waiting) + 1):
            out = {s: [] for s in market.students if s not in waiting[:size]}
            stage = solve(market.with_preferences(out).with_constraints(capacities=seats))
            homes = [*placed.values(), *schools_of(stage).values()]
            forbidden = [
                c
                for c, count in stage.head_counts.items()
                if count < seats[c]
                and not feasible(tuple(homes.count(d) + (d == c) for d in market.schools))
            ]
            if forbidden:
                break
        placed |= schools_of(stage)
        seats = {c: 0 if c in forbidden else seats[c] - k for c, k in stage.head_counts.items()}
        waiting = waiting[size:]
    return placed


def test_adaptive_da_is_the_literal_mechanism():
    random = Random(0)
    for seed in range(40):
        market = generate(students=18, schools=5, capacity=random.randint(2, 6), seed=seed)
        feasible = caps_on([(random.sample(range(5), 3), random.randint(0, 9)) for _ in range(3)])
        outcome = solve(market, "adaptive-da", feasible=feasible)
        assert schools_of(outcome) == literal_adaptive_da(market, feasible)


@constraint(on="limits")
def weighed(market, rows):
    for weights, most in rows:
        yield Limit(weights, high=most)


def under_overlapping_limits(seed):
    """Return a market with limits, the same without them, and a predicate that says the same."""
    random = Random(seed)
    bare = generate(students=14, schools=5, capacity=random.randint(2, 6), seed=seed)
    sizes = [1, 1, 2, 3, Fraction(1, 2)]
    rows = [
        ({c: random.choice(sizes) for c in random.sample(bare.schools, k)}, random.randint(1, 12))
        for k in (1, 3, 3)
    ]
    region = {"schools": random.sample(bare.schools, 3), "maximum": random.randint(0, 9)}
    market = bare.with_constraints(weighed(rows=rows), regions={"north": region})
    rows = [*rows, (dict.fromkeys(region["schools"], 1), region["maximum"])]

    def feasible(counts):
        at = dict(zip(bare.schools, counts, strict=True))
        return all(sum(at[c] * w for c, w in weights.items()) <= most for weights, most in rows)

    return market, bare, feasible


def test_adaptive_da_under_limits_is_the_literal_mechanism():
    for seed in range(20):
        market, bare, feasible = under_overlapping_limits(seed)
        assert schools_of(solve(market, "adaptive-da")) == literal_adaptive_da(bare, feasible)


def test_limits_and_a_predicate_give_adaptive_da_the_same_stages():
    stages = set()
    for seed in range(40):
        market, bare, feasible = under_overlapping_limits(seed)
        traced = solve(market, "adaptive-da", trace=True)
        asked = solve(bare, "adaptive-da", feasible=feasible, trace=True)
        assert [(s.title, s.seats, s.log) for s in traced.trace] == [
            (s.title, s.seats, s.log) for s in asked.trace
        ]
        assert schools_of(traced) == schools_of(solve(market, "adaptive-da"))
        stages.add(len(traced.trace))
    assert stages >= {1, 2, 3, 4}


def test_adaptive_da_asks_less_than_once_a_student():
    market, calls = generate(students=2_000, schools=20, capacity=150), []
    solve(market, "adaptive-da", feasible=lambda counts: calls.append(1) or sum(counts) <= 1_500)
    assert 0 < len(calls) < 500


@pytest.mark.parametrize("order", ["fixed", "round-robin"])
@pytest.mark.parametrize("on", ["counts", "contracts"])
def test_exchanges_give_the_greedy_matching(order, on):
    random = Random(0)
    for seed in range(25):
        market = generate(students=16, schools=5, capacity=random.randint(2, 5), seed=seed)
        nested = caps_on([(range(k), random.randint(k - 1, 2 * k)) for k in (2, 4, 5)])

        def on_sets(chosen, schools=market.schools, nested=nested):
            return nested([sum(x.school == c for x in chosen) for c in schools])

        options = {"feasible": nested if on == "counts" else on_sets, "on": on, "order": order}
        expected = solve(market, "greedy-da", **options)
        assert solve(market, "greedy-da", matroid=True, **options).matching == expected.matching
        assert solve(market, "da", choice=expected.choice.__call__).matching == expected.matching


@pytest.mark.parametrize("seeds", [30])
def test_greedy_da_under_limits_plays_the_rounds_of_its_definition(seeds):
    rejections = 0
    for seed in range(seeds):
        market, _, _ = under_overlapping_limits(seed)
        if seed % 2:
            needs = {s: {"staff": Random(f"{seed}{s}").randint(0, 3)} for s in market.students}
            budgets = {c: {"staff": 4} for c in market.schools}
            market = market.with_constraints(needs=needs, budgets=budgets)
        outcome = solve(market, "greedy-da", trace=True)
        bare = market.with_constraints(own=None, regions=None, needs=None, budgets=None)
        called = solve(bare, "da", choice=outcome.choice.__call__, trace=True)
        ours, plain = ([set(r.rejected) for r in x.trace[0].rounds] for x in (outcome, called))
        assert ours == plain
        assert schools_of(solve(market, "greedy-da")) == schools_of(called)
        rejections += sum(map(len, ours))
    assert rejections > 10 * seeds


def test_a_false_claim_of_a_matroid_never_gives_an_infeasible_matching():
    crossing, refused = caps_on([((0, 1), 2), ((1, 2), 2), ((1, 3), 2)]), 0
    for seed in range(40):
        market = generate(students=12, schools=4, capacity=3, seed=seed)
        try:
            outcome = solve(market, "greedy-da", feasible=crossing, matroid=True)
            assert crossing(tuple(outcome.head_counts.values()))
        except ChoiceError as error:
            refused += "not a matroid" in str(error)
    assert refused


def within_two(counts):
    return max(counts) - min(counts) <= 2


def literal_qrda(market, feasible):
    quotas = dict.fromkeys(market.schools, len(market.students))
    for school in cycle(market.schools):
        outcome = solve(market.with_constraints(capacities=quotas, ratio=None), "da")
        if feasible(tuple(outcome.head_counts.values())):
            return outcome.matching
        quotas[school] -= 1


def test_qrda_takes_any_symmetric_predicate():
    for seed in range(25):
        n = 4 + seed % 8
        market = generate(students=n, schools=3, capacity=n, alpha=0.8, seed=seed)
        outcome = solve(market, "qrda", feasible=within_two)
        assert outcome.matching == literal_qrda(market, within_two)
        assert audit(market, outcome).proved
        assert n > 4 or check_strategyproof("qrda", market, feasible=within_two)
        both = market.with_constraints(capacities=None, ratio="1/2")
        expected = literal_qrda(both, lambda k: within_two(k) and 2 * min(k) >= max(k))
        assert solve(both, "qrda", feasible=within_two).matching == expected


@pytest.mark.parametrize(
    ("changes", "feasible", "error", "message"),
    [
        ({}, lambda counts: counts[0] <= counts[2] - 1, MarketError, "symmetric"),
        ({}, lambda counts: min(counts) == max(counts), InfeasibleError, "most even"),
        ({"capacities": {"c1": 2}}, within_two, MarketError, "cannot take capacities"),
        ({"minimums": {"c1": 1}}, within_two, MarketError, "minimums"),
    ],
)
def test_qrda_refuses_what_is_not_symmetric(changes, feasible, error, message):
    market = generate(students=7, schools=3, capacity=7).with_constraints(**changes)
    with pytest.raises(error, match=message):
        solve(market, "qrda", feasible=feasible)


def test_adaptive_da_needs_heredity_only_for_the_students_that_there_are():
    market = Market.from_lists({s: ["x", "y"] for s in "ab"}, dict.fromkeys("xyz"))
    outcome = solve(market, "adaptive-da", feasible=lambda k: k[0] == 0 or sum(k) > 2)
    assert outcome.head_counts == {"x": 0, "y": 2, "z": 0}


@pytest.mark.parametrize(
    "options",
    [
        {"feasible": lambda counts: sum(counts) <= 2},
        {"feasible": lambda contracts: len(contracts) <= 2, "on": "contracts"},
    ],
    ids=["counts", "contracts"],
)
def test_sd_follows_the_master_list_and_not_the_order_in_which_students_are_written(options):
    lists = {"ann": ["x"], "bo": ["x", "y"], "cy": ["x", "y"]}
    market = Market.from_lists(lists, None, {"x": 1, "y": 1}, master_list=["cy", "bo", "ann"])
    assert schools_of(solve(market, "sd", **options)) == {"cy": "x", "bo": "y"}
