"""Markets with priorities and capacities alone: stability, ties, efficiency and several seats."""

import re
from collections import Counter
from itertools import permutations, product

import pytest

from contracts_engine import MECHANISMS, Market, generate, rotations, solve
from tests import naive
from tests.support import ROOT, schools_of
from tests.two_sided import Reading, cases, held, opposed_markets
from verifiers import audit, check_strategyproof, stable_set

SHAPES = [
    {},
    {"terms": "xy"},
    {"ties": (0.4, 0.4)},
    {"ties": (0.3, 0.3), "terms": "xy"},
    {"seats": 2},
]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_stable_is_fair_and_nonwasteful(shape):
    seen = set()
    for market in opposed_markets(10, size=2, noise=3, **shape):
        reading = Reading(market)
        for matching in reading.matchings():
            report = audit(market, matching, properties=["fair", "nonwasteful"])
            assert report.proved == (not any(reading.blocks(matching)))
            seen.add((bool(report["fair"]), bool(report["nonwasteful"])))
    assert seen >= {(True, True), (True, False), (False, False)}


def test_the_schools_best_stable_matching_is_the_students_worst():
    differ = 0
    for market in opposed_markets(30, terms="xy", size=3):
        reading, worst = Reading(market), held(solve(market, "school-da"))
        assert all(reading.no_worse(other, worst) for other in reading.stable())
        differ += not reading.no_worse(worst, held(solve(market, "da")))
    assert differ > 5


def test_in_a_rotation_each_school_trades_its_worst_student_for_a_better_one():
    steps = 0
    for market in opposed_markets(60):
        found, reading = rotations(market), Reading(market)
        graph = found.graph()
        for closed in map(set, found.closed_sets()):
            for last in (r for r in closed if not closed & {*graph.succ[r]}):
                before = held(found.matching_after(closed - {last}))
                leaving, entering = graph.nodes[last]["leaving"], graph.nodes[last]["entering"]
                assert held(found.matching_after(closed)) == before - leaving | entering
                for old, new in product(leaving, entering):
                    rivals = [reading.theirs[x] for x in before if x.school == old.school]
                    assert reading.theirs[old] == max(rivals)
                    assert old.school != new.school or reading.theirs[new] < max(rivals)
                    assert old.student != new.student or reading.hers[new] > reading.hers[old]
                steps += 1
    assert steps > 20


def ways_to_break_ties(market):
    """Yield the market with the ties of both sides broken, in every way."""
    lists = {s: entry["preferences"] for s, entry in market.to_dict()["students"].items()}
    orders = (
        [[x for tier in order for x in tier] for order in product(*map(orders_of, row))]
        for row in lists.values()
    )
    for rows in product(*orders):
        yield from naive.strict_priorities(
            market.with_preferences(dict(zip(lists, rows, strict=True)))
        )


def orders_of(tier):
    return permutations(tier if isinstance(tier, list) else [tier])


def test_stable_is_stable_for_some_way_to_break_ties_and_super_stable_for_all():
    differ = 0
    for market in opposed_markets(25, ties=(0.3, 0.3), size=2, noise=3):
        reading = Reading(market)
        each = [set(Reading(strict).stable()) for strict in ways_to_break_ties(market)]
        assert set(reading.stable()) == set.union(*each)
        assert set(reading.stable("super")) == set.intersection(*each)
        assert set(reading.stable("super")) <= set(reading.stable("strong"))
        differ += reading.stable("super") != reading.stable()
    assert differ > 5


INDIFFERENT = Market.from_lists(
    {"a": [["x", "y"]], "b": ["x", "y"]}, {"x": ["a", "b"], "y": ["a", "b"]}, {"x": 1, "y": 1}
)


@pytest.mark.parametrize("name", ["sd", "sd-rq", "ttc", "eada"])
def test_pareto_efficiency_needs_strict_preferences(name):
    def efficient(market):
        return audit(market, solve(market, name), properties="pareto-efficient").proved

    assert efficient(INDIFFERENT.with_preferences({"a": ["x", "y"]}))
    assert not efficient(INDIFFERENT)


@pytest.mark.parametrize("name", ["sd", "ttc", "eada"])
def test_pareto_efficiency_survives_terms_and_ties_in_priorities(name):
    for market in opposed_markets(15, ties=(0, 0.4), terms="xy", size=3, noise=3):
        assert naive.Definitions(market, solve(market, name).matching).pareto_efficient()


def test_with_tied_preferences_a_better_stable_matching_may_outlast_the_cycles():
    reading, result = Reading(INDIFFERENT), held(solve(INDIFFERENT, "improvement-cycles"))
    assert any(
        reading.no_worse(m, result) and not reading.no_worse(result, m) for m in reading.stable()
    )


def test_eada_hurts_nobody():
    helped = Counter()
    for seed in range(80):
        market = generate(students=7, schools=4, capacity=1 + seed % 2, alpha=0.2, seed=seed)
        consent = market.students[seed % 3 :]
        outcome, plain = solve(market, "eada", consent=consent), solve(market, "da")
        assert Reading(market).no_worse(held(outcome), held(plain))
        helped[outcome.matching != plain.matching] += 1
    assert min(helped[True], helped[False]) > 5


def test_boston_makes_each_rounds_acceptances_final():
    differ = 0
    for seed in range(30):
        market = generate(students=6, schools=3, capacity=2, length=2 + seed % 2, seed=seed)
        placed = {}
        for k, (school, row) in product(range(3), market.priorities.items()):
            for x in row:
                applies = x.student not in placed and x in market.preferences[x.student][k : k + 1]
                if applies and [*placed.values()].count(school) < 2:
                    placed[x.student] = school
        assert schools_of(solve(market, "boston")) == placed
        differ += schools_of(solve(market, "da")) != placed
    assert differ > 5


def test_without_couples_their_mechanism_is_deferred_acceptance():
    for market in opposed_markets(15, ties=(0.3, 0.3)):
        assert held(solve(market, "couples")) == held(solve(market, "da"))


@pytest.mark.parametrize("lottery", ["single", "multiple"])
def test_nobody_gains_by_lying_under_a_lottery(lottery):
    gains = Counter()
    for seed in range(12):
        lists = generate(students=4, schools=3, alpha=0.6, seed=seed).preferences
        market = Market.from_lists(dict(lists), None, {"c1": 1, "c2": 1, "c3": 1})
        for name in ("da", "boston"):
            gains[name] += not check_strategyproof(name, market, lottery=lottery, seed=seed)
    assert gains["da"] == 0 < gains["boston"]


def numbers_signed(market):
    """Return how many contracts each student and each school signs, in each stable matching."""
    return {
        tuple(sorted(name for x in held(matching) for name in (x.student, x.school)))
        for matching in stable_set(market).matchings
    }


def test_with_several_seats_everyone_signs_equally_many_in_all_stable_matchings():
    markets = list(opposed_markets(8, seats=2, size=3))
    assert all(len(numbers_signed(market)) == 1 for market in markets)
    assert any(rotations(market).count() > 1 for market in markets)
    without_lad = Market.from_dict(cases("sides")["sides-join-without-lad"]["market"])
    assert len(numbers_signed(without_lad)) > 1


def test_everyone_may_gain_by_leaving_a_stable_matching_together():
    market = Market.from_dict(cases("sides")["sides-stable-not-setwise"]["market"])
    (stable,) = map(held, stable_set(market).matchings)
    others = frozenset(market.contracts) - stable
    for rule, theirs in naive.sides(market):
        assert rule.sets.index(others & theirs) < rule.sets.index(stable & theirs)


def test_the_price_says_so_unless_a_mechanism_is_strategyproof():
    page = (ROOT / "docs" / "which-mechanism.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| .* \| `([\w-]+)` \| (.*) \|$", page, re.M)
    doubted = [price for name, price in rows if "strategyproof" not in MECHANISMS[name].guarantees]
    assert len(doubted) >= 10
    assert all(re.search("[Ss]trategyproof|^The same", price) for price in doubted)
