"""A mechanism promises only what the shape of the constraints is known to allow."""

from collections import Counter
from itertools import product
from random import Random

import pytest

from contracts_engine import Limit, Market, MarketError, constraint, generate, solve
from tests.own_constraints import knapsack, linear, neighbours
from verifiers import audit, refute


def market_of(students, schools=3):
    return generate(students=students, schools=schools, capacity=students, seed=1)


def promised(market, name):
    report = audit(market, solve(market, name))
    assert report.ok
    return " ".join(report)


@constraint
def among(counts, points):
    return counts in points


@constraint(on="limits")
def shared(market, groups):
    return [Limit(group, high=2) for group in groups]


def total(counts):
    return sum(counts) <= 2


EFFICIENT = "feasible nonwasteful pareto-efficient"
SIZES = {"size": {"s1": 1, "s2": 2, "s3": 1}, "room": {"c1": 2, "c2": 2, "c3": 0}}


@pytest.mark.parametrize(
    ("students", "added", "sd", "greedy"),
    [
        (3, constraint(total), f"{EFFICIENT} master-list-fair", "feasible fair"),
        (3, neighbours(1), f"{EFFICIENT} master-list-fair", "feasible"),
        (3, among({(0, 0, 0), (1, 0, 0), (1, 1, 0)}), "feasible", "feasible"),
        (3, knapsack(**SIZES), EFFICIENT, "feasible"),
        (3, linear(**SIZES), EFFICIENT, "feasible"),
        (40, constraint(total), "feasible", "feasible"),
        (
            40,
            constraint(shape=["hereditary", "m-natural-convex"])(total),
            f"{EFFICIENT} master-list-fair",
            "feasible fair",
        ),
        (
            40,
            shared([["c1", "c2"], ["c1", "c2", "c3"]]),
            f"{EFFICIENT} master-list-fair",
            "feasible fair",
        ),
        (40, shared([["c1", "c2"], ["c2", "c3"]]), f"{EFFICIENT} master-list-fair", "feasible"),
    ],
)
def test_the_promises_follow_the_shape(students, added, sd, greedy):
    market = market_of(students).with_constraints(added)
    assert (promised(market, "sd"), promised(market, "greedy-da")) == (sd, greedy)


def test_the_audit_says_what_was_not_promised():
    market = market_of(3).with_constraints(neighbours(1))
    report = audit(market, solve(market, "greedy-da"))
    assert "fair: not promised, as the constraints are not known to be M♮-convex" in str(report)
    assert list(report.to_dict()["unpromised"]) == ["fair"]


def test_a_false_declaration_is_held_to_its_promises():
    market = Market.from_lists({"a": ["y", "x"], "b": ["x"]}, None, {"x": 2, "y": 2})
    vouched = constraint(shape="hereditary")(among.function)({(0, 0), (1, 0), (2, 0), (1, 1)})
    market = market.with_constraints(vouched)
    assert audit(market, solve(market, "sd"))["pareto-efficient"].status == "fails"


@pytest.mark.parametrize("name", ["sd", "greedy-da", "adaptive-da"])
def test_whatever_is_promised_under_any_constraint_is_kept(name):
    random, markets, seen = Random(name), [], Counter()
    points = [p for p in product(range(3), repeat=2) if any(p)]
    for seed in range(40):
        allowed = {(0, 0), *(p for p in points if random.random() < 1.2 - sum(p) / 3)}
        market = generate(students=3, schools=2, capacity=2, alpha=0, seed=seed)
        market = market.with_constraints(among(allowed))
        try:
            seen[len(audit(market, solve(market, name)))] += 1
        except MarketError:
            assert name == "adaptive-da"  # it cannot stay within what is not hereditary
        else:
            markets.append(market)
    assert len(seen) > 1
    assert refute(name, family=markets).status == "not-refuted"
