"""The verifiers where a student may hold several contracts, or has a rule."""

import json
import pickle
from collections import Counter
from itertools import permutations
from random import Random

import pytest

from choice_functions import Contract, SetRanking
from contracts_engine import Market, deferred_acceptance, generate, solve, write_market
from contracts_engine.market.matching import contracts_in
from tests import naive
from tests.contracts_engine.core.test_two_sides import CASES, as_set
from tests.support import DATA, needs_data, subsets
from verifiers import (
    PROPERTIES,
    all_matchings,
    audit,
    check_property,
    check_stability,
    check_strategyproof,
    compare,
    refute,
    stable_set,
)
from verifiers.experiments import sweep
from verifiers.mechanisms.promises import MECHANISM_PROPERTIES

MANIPULABLE = Market.from_dict(CASES["sides-two-seats-manipulation"]["market"])


def whole(matching):
    return frozenset(contracts_in(matching))


@pytest.mark.parametrize("name", CASES)
def test_the_stable_matchings_of_a_case(name):
    market = Market.from_dict(CASES[name]["market"])
    expected = set(map(as_set, CASES[name]["stable"]["stable"]))
    found = stable_set(market)
    assert set(map(whole, found.matchings)) == expected
    for entries in CASES[name]["stable"].get("pairwise", ()):
        assert bool(check_stability(market, as_set(entries))) == (as_set(entries) in expected)
    if expected:
        assert whole(found.student_optimal) == as_set(CASES[name]["students_propose"])
        assert whole(found.school_optimal) == as_set(CASES[name]["schools_propose"])
        assert "student-optimal" in str(found)


def some_market(random, rankings=0.0, ties=0.0):
    """Return six contracts, with terms or without, and lists with seats or rankings of sets."""
    students, terms = random.choice([("abc", [None]), ("ab", ["x", "y"])])
    every = random.sample([Contract(s, c, t) for s in students for c in "pq" for t in terms], 6)

    def side(own):
        if random.random() < rankings:
            sets = subsets(own)[1:]
            return SetRanking(random.sample(sets, random.randint(1, min(5, len(sets)))))
        row = []
        for x in random.sample(own, len(own)):
            row += [[*row.pop(), x]] if row and random.random() < ties else [[x]]
        return row

    hers = {s: side([x for x in every if x.student == s]) for s in students}
    theirs = {c: side([x for x in every if x.school == c]) for c in "pq"}

    def seats(rules, sizes):
        return {name: random.choice(sizes) for name, row in rules.items() if isinstance(row, list)}

    capacities = seats(hers, [0, 1, 2, 2, 2]) | ({"a": 2} if isinstance(hers["a"], list) else {})
    return Market.from_lists(hers, theirs, seats(theirs, [1, 2]), student_capacities=capacities)


@pytest.mark.slow
@pytest.mark.parametrize("rankings", [0, 0.5, 1])
def test_stability_equals_its_definition(rankings):
    random = Random(rankings)
    seen = Counter()
    for _ in range(25):
        market = some_market(random, rankings)
        stable = set()
        for held in subsets(market.contracts):
            expected = naive.is_stable_on_both_sides(market, held)
            verdict = check_stability(market, held)
            assert verdict.status == ("holds" if expected else "fails"), (market.to_dict(), held)
            assert audit(market, held, properties="stable").proved == expected
            stable |= {held} if expected else set()
            seen[len(verdict.blocks[0].contracts - held) if verdict.blocks else "stable"] += 1
        assert set(map(whole, stable_set(market).matchings)) == stable
    assert {"stable", 0, 1} <= set(seen)
    assert (2 in seen) == (rankings > 0)


def test_audits_of_lists_with_ties_equal_their_definitions():
    random = Random(0)
    seen = set()
    for _ in range(30):
        market = some_market(random, ties=0.3)
        seats = market.constraints.student_capacities
        feasible = set()
        for held in subsets(market.contracts):
            report = audit(market, held, "da")
            counts = Counter(x.school for x in held)
            fits = all(k <= seats[s] for s, k in Counter(x.student for x in held).items())
            fits &= all(k <= market.capacities[c] for c, k in counts.items())
            assert bool(report["feasible"]) == fits
            if not fits:
                assert not report["stable"]
                continue
            feasible.add(held)
            wishes = naive.Definitions(market, held).desired()
            over = [(x, y) for x in wishes for y in held if naive.outranks(market, x, y)]
            claims = {x.student for x in wishes if counts[x.school] < market.capacities[x.school]}
            assert set(report["fair"].students) == {
                x.student for x, y in over if x.student != y.student
            }
            assert set(report["nonwasteful"].students) == claims
            stable = not (over or claims)
            assert bool(report["stable"]) == bool(check_stability(market, held)) == stable
            seen |= {(name, verdict.status) for name, verdict in report.items()}
        assert set(map(whole, all_matchings(market))) == feasible
    assert len(seen) == 7


def test_what_has_no_meaning_is_not_checked():
    outcome = solve(MANIPULABLE)
    assert audit(MANIPULABLE, outcome).proved
    meaningful = ["feasible", "stable", "fair", "nonwasteful"]
    assert list(audit(MANIPULABLE, outcome, properties="all")) == meaningful
    report = audit(MANIPULABLE, outcome, properties=set(PROPERTIES) - set(meaningful))
    assert {verdict.status for verdict in report.values()} == {"not-checked"}
    ruled = Market.from_dict(CASES["sides-complements-no-stable"]["market"])
    assert audit(ruled, {"s2": "c2"}, properties="fair")["fair"].status == "not-checked"
    assert not audit(ruled, {"s2": "c2"})["stable"]
    assert not audit(ruled, {"s2": ["c1", "c2"]})["feasible"]


def all_or_nothing(offers):
    return offers if len(offers) == 12 else []


def test_a_students_rule_comes_with_the_outcome_and_a_large_block_is_found():
    schools = [f"c{k}" for k in range(12)]
    market = Market.from_lists({"s": schools}, None, dict.fromkeys(schools, 1))
    outcome = deferred_acceptance(market, student_choice=all_or_nothing)
    assert check_stability(market, outcome)
    assert audit(market, outcome).proved
    for budget in (5_000, 20_000_000):
        verdict = check_stability(market, {}, student_choice=all_or_nothing, budget=budget)
        assert len(verdict.witness.contracts) == 12
    sampled = check_stability(market, {}, student_choice=lambda offers: [], budget=5_000)
    assert sampled.status == "not-refuted"


def test_a_large_market_of_lists_is_decided():
    market = generate(students=3_000, schools=20, capacity=400)
    market = market.with_constraints(student_capacities=dict.fromkeys(market.students, 3))
    outcome = solve(market)
    assert check_stability(market, outcome)
    assert audit(market, outcome).proved
    assert not check_stability(market, sorted(outcome.matching.contracts)[1:])


@needs_data
@pytest.mark.slow
def test_course_bids_with_clashes():
    data = json.loads((DATA / "ariel-courses" / "ariel_5783_input.json").read_text("utf-8"))
    bids = data["valuations"]
    lists = {
        s: sorted((c for c in row if row[c] > 0), key=row.get)[::-1] for s, row in bids.items()
    }
    courses = dict.fromkeys(data["item_capacities"], 4)
    market = Market.from_lists(lists, None, courses, student_capacities=data["agent_capacities"])

    def without_clashes(offers):
        kept = []
        for x in sorted(offers, key=lambda x: lists[x.student].index(x.school)):
            clashes = data["item_conflicts"].get(x.school, ())
            free = len(kept) < data["agent_capacities"][x.student]
            kept += [x] if free and not any(y.school in clashes for y in kept) else []
        return kept

    for rules in (None, without_clashes):
        outcome = solve(market, "da", lottery="single", seed=1, student_choice=rules)
        assert check_stability(market, outcome).status == "holds"


def test_a_student_with_two_seats_gains_by_lying():
    lie = CASES["sides-two-seats-manipulation"]["lie"]
    for mechanism in ("da", solve, lambda market: solve(market).matching.contracts):
        verdict = check_strategyproof(mechanism, MANIPULABLE)
        assert [x.school for x in verdict.witness.lie["s1"]] == lie["preferences"]
        assert as_set(verdict.to_dict()["witness"]["manipulated"]) >= as_set(lie["gets"])
        assert "s1 gets c1 in place of c2" in str(pickle.loads(pickle.dumps(verdict)))


def test_strategyproofness_equals_brute_force():
    random = Random(3)
    seen = set()
    for _ in range(60):
        hers = {s: random.sample("pq", 2) for s in "ab"}
        theirs = {c: random.sample("ab", 2) for c in "pq"}
        market = Market.from_lists(hers, theirs, {"p": 1, "q": 1}, student_capacities={"a": 2})

        def worth(s, told, hers=hers):
            return sum(2 - hers[s].index(x.school) for x in solve(told).matching.of(s))

        gains = any(
            worth(s, market.with_preferences({s: row})) > worth(s, market)
            for s in hers
            for k in range(3)
            for row in permutations("pq", k)
        )
        assert check_strategyproof("da", market).status == ("fails" if gains else "holds")
        seen.add(gains)
    assert seen == {True, False}


@pytest.mark.parametrize("name", MECHANISM_PROPERTIES)
def test_each_property_of_a_mechanism_gives_a_verdict(name):
    ranked = Market.from_dict(CASES["sides-stable-not-setwise"]["market"])
    of_lists, of_rules = (check_property("da", market, name) for market in (MANIPULABLE, ranked))
    assert bool(of_lists) == (name not in ("strategyproof", "group-strategyproof"))
    assert json.loads(json.dumps(of_rules.to_dict()))["status"] == of_rules.status
    if name in ("strategyproof", "group-strategyproof", "non-bossy"):
        assert not of_rules  # other rules that she could report are not tried


@pytest.mark.slow
def test_refute_tries_only_what_is_promised_with_several_seats():
    assert refute("da", family="several-seats", students=3, markets=40).status == "not-refuted"
    found = refute(
        "da", "strategyproof", family="several-seats", schools=2, markets=2_000, seconds=300
    )
    assert (len(found.market.students), found.market.several_seats) == (2, True)


def test_results_are_compared_and_measured():
    market = Market.from_lists(
        {"a": ["p", "q", "r"], "b": ["r", "q", "p"]},
        {"p": ["b", "a"], "q": ["a", "b"], "r": ["a", "b"]},
        {"p": 1, "q": 2, "r": 1},
        student_capacities={"a": 2, "b": 2},
    )
    rows = compare(market).rows
    assert (rows["da"].placed, rows["da"].first_choice, rows["da"].mean_rank) == (2, 2, 1.5)
    assert (rows["school-da"].lose, rows["school-da"].mean_rank) == (("a", "b"), 2.5)
    measures = ["placed", "prefer", "envy", "borda"]
    result = sweep(lambda seed: market, {}, ["da", "school-da"], measures, instances=1)
    assert sorted(row[-1] for row in result.rows) == [0, 0, 0, 1, 1, 1, 3, 5]


def test_the_commands(cli, tmp_path):
    write_market(MANIPULABLE, tmp_path / "two.json")
    status, output, _ = cli("solve", "two.json")
    assert (status, "stable: holds" in output) == (0, True)
    assert cli("compare", "two.json")[0] == cli("stable", "two.json")[0] == 0
