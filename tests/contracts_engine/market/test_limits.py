"""Limits, and the table in which solvers and audits read them."""

import pickle
from fractions import Fraction
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import Limit, Market, MarketError, constraint, solve
from contracts_engine.market.limit_table import tabulate
from tests.support import subsets

TERMED = Market.from_lists(
    {"a": [Contract("a", "x", "hi"), Contract("a", "x", "lo"), "y"], "b": ["y", "x"], "c": ["x"]},
    dict.fromkeys("xyz"),
)
PLAIN = TERMED.with_preferences({"a": ["x", "y"]})


def some_limit(random, market):
    def weight():
        return random.choice([1, 1, 2, 0, -1, 0.5, Fraction(1, 3)])

    bare = {Contract(s, c): None for s in market.students for c in market.schools}
    keys = random.choice(
        [market.schools, market.contracts, (*market.schools, *market.contracts, *bare)]
    )
    factors = random.choice([None, {s: weight() for s in market.students[1:]}])
    weights = {key: weight() for key in keys if random.random() < 0.6}
    return Limit(weights, low=weight(), high=1 + weight(), per_student=factors)


@pytest.mark.parametrize("market", [TERMED, PLAIN], ids=["terms", "plain"])
def test_the_table_gives_each_limit_its_own_total_and_verdict(market):
    random, verdicts = Random(0), set()
    for _ in range(60):
        limits = [some_limit(random, market) for _ in range(random.randint(1, 3))]
        table = tabulate(limits, market)
        for held in map(sorted, subsets(range(len(market.contracts)))):
            for row, (limit, total) in enumerate(zip(limits, table.totals(held), strict=True)):
                exact = limit.total(market.named(held))
                assert table.unscaled(row, total) == exact
                met = table.low[row] <= total <= table.high[row]
                assert met == limit.is_met_by(exact)
                verdicts.add(met)
    assert verdicts == {True, False}


def test_the_most_exact_entry_gives_the_weight():
    limit = Limit({"x": 1, Contract("a", "x"): 2, Contract("a", "x", "hi"): 3})
    assert list(map(limit.weight, TERMED.contracts)) == [3, 2, 0, 0, 1, 1]


def test_contracts_that_weigh_alike_at_each_school_are_head_counts():
    alike = Limit({x: 2 for x in PLAIN.contracts if x.school == "x"})
    assert tabulate([alike], PLAIN).on_head_counts
    assert not tabulate([Limit(PLAIN.contracts[:1])], PLAIN).on_head_counts


def test_tenths_and_thirds_add_up_exactly():
    for share in (0.1, 1 / 3):
        limit = Limit({"x": share}, high=0.3 if share == 0.1 else 1)
        assert limit.is_met_by(limit.total(PLAIN.priorities["x"]))


@constraint(on="limits")
def stated(market, limit):
    yield limit


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: Limit("x"), "expected {contract or school: weight}"),
        (lambda: Limit({"x": "1"}), "the weight of x: expected a number"),
        (lambda: Limit({"x": float("nan")}), "expected a number"),
        (lambda: Limit(["x"], high=float("-inf")), "high: expected a number"),
        (lambda: Limit(["a"]), r"stated \(limit 1\): unknown contract or school 'a'"),
        (lambda: Limit([Contract("d", "x")], name="n"), r"stated \(n\): unknown student 'd'"),
        (lambda: Limit(["x"], per_student={"d": 1}), "per_student: unknown student 'd'"),
        (lambda: Limit(["x"], unless_closed="w"), "unknown school 'w'"),
        (lambda: Limit({"x": 1e-9, "y": 1e9}), "too large or too finely divided"),
        (lambda: True, "stated: expected it to yield Limits, not True"),
    ],
)
def test_a_bad_limit_is_refused_when_it_joins_a_market(make, said):
    with pytest.raises(MarketError, match=said):
        PLAIN.with_constraints(stated(make()))


def test_a_market_whose_limits_were_used_can_be_pickled():
    market = PLAIN.with_constraints(stated(Limit(["x"], high=1)))
    matching = solve(market, "sd").matching
    assert solve(pickle.loads(pickle.dumps(market)), "sd").matching == matching


@pytest.mark.parametrize(
    ("limit", "said"),
    [
        (Limit(["x"], name="room"), "limit nothing: stated (room)."),
        (Limit([Contract("a", "x", "high")], high=0), "a limit of yours names: 'high'."),
    ],
)
def test_a_limit_that_cannot_bind_is_pointed_out(limit, said):
    assert any(notice.endswith(said) for notice in TERMED.with_constraints(stated(limit)).notices)
    right = stated(Limit([Contract("a", "x", "hi")], high=0))
    assert TERMED.with_constraints(right).notices == TERMED.notices
