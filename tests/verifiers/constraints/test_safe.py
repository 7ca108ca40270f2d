"""What `check_constraint` calls safe, tried by brute force, and the points that it covers."""

import json
from collections import Counter
from itertools import permutations, product
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import Market, MarketError, solve
from tests.support import contracts_of, subsets
from verifiers import audit, check_constraint

STUDENTS, SCHOOLS = ["a", "b", "c"], ["x", "y", "z"]
CONTRACTS = [Contract(s, c) for s in STUDENTS for c in SCHOOLS[:2]]


@pytest.mark.parametrize(("schools", "students"), [(1, 0), (1, 3), (3, 2), (3, 4)])
def test_the_predicate_is_asked_about_every_head_count(schools, students):
    asked = []
    report = check_constraint(lambda k: asked.append(k) is None, schools=schools, students=students)
    every = [k for k in product(range(students + 1), repeat=schools) if sum(k) <= students]
    assert sorted(asked) == every
    assert report.method.startswith(f"all {len(every)} head count")


def test_the_predicate_is_asked_about_every_subset():
    asked = []
    report = check_constraint(lambda xs: asked.append(xs) is None, contracts=contracts_of(4))
    assert Counter(asked) == Counter(subsets(contracts_of(4)))
    assert report.method == "all 16 subsets of 4 contracts"


def test_a_move_beyond_the_students_checked_is_not_taken_for_a_second_answer():
    report = check_constraint(
        lambda k: k in [(0, 1, 1), (1, 0, 0), (1, 1, 1)], schools=3, students=2
    )
    witness = report["m-natural-convex"].witness
    assert (1, 1, 1) not in witness.infeasible
    assert "too many students: (1, 1, 1)" in str(witness)


def on_counts(random):
    """Draw maximums on some groups of schools, and at times minimums."""
    groups = [random.sample(range(3), random.randint(1, 3)) for _ in range(random.randint(1, 2))]
    lows = random.choice([[0], [0, 1, 1]])
    bounds = [
        (group, low := random.choice(lows), random.randint(max(low, 1), 3)) for group in groups
    ]
    return lambda k: all(low <= sum(k[c] for c in group) <= high for group, low, high in bounds)


def on_contracts(random):
    groups = [
        (set(random.sample(CONTRACTS, random.randint(2, 4))), random.randint(1, 2)) for _ in "12"
    ]
    return lambda kept: all(len(kept & group) <= most for group, most in groups)


def draw_market(random, schools):
    students = STUDENTS[: random.choice([2, 3, 3, 3])]
    short = random.random() < 0.3
    preferences = {
        s: random.sample(schools, len(schools) - short * random.randint(0, 1)) for s in students
    }
    priorities = {c: random.sample(students, len(students)) for c in schools}
    seats = random.choice([[None], [None, 0, 1, 1, 2]])
    return Market.from_lists(preferences, priorities, {c: random.choice(seats) for c in schools})


def is_true(claim, market, name, options, feasible):
    """Run the mechanism, with and without each lie, and tell whether all of the claim is true."""
    outcome = solve(market, name, **options)
    on = options.get("on", "counts")
    named = {"Pareto efficient": "pareto-efficient", "nonwasteful": "nonwasteful", "fair": "fair"}
    properties = [named[words] for words in named if words in claim]
    placed = frozenset(outcome.matching.values())
    if not feasible(placed if on == "contracts" else tuple(outcome.head_counts.values())):
        return False
    if not audit(market, outcome, properties=["feasible", *properties]).proved:
        return False
    for s, row in market.preferences.items():
        own = outcome.matching.get(s)
        better = row[: row.index(own)] if own else row
        for size in range(1, len(market.schools) + 1 if better else 0):
            for lie in permutations(market.schools, size):
                told = solve(market.with_preferences({s: list(lie)}), name, **options)
                if told.matching.get(s) in better:
                    return False
    return True


def try_theorems(seed, markets):
    """Count the markets in which each theorem applied, having asserted its claim in each."""
    random, confirmed = Random(seed), Counter()
    for _ in range(markets):
        if random.random() < 0.7:
            feasible, market, how = on_counts(random), draw_market(random, SCHOOLS), {}
            report = check_constraint(feasible, schools=3, students=3)
        else:
            feasible, market = on_contracts(random), draw_market(random, SCHOOLS[:2])
            report, how = check_constraint(feasible, contracts=CONTRACTS), {"on": "contracts"}
        for name, guarantee in report.guarantees_in(market).items():
            if guarantee.status == "guaranteed":
                theorem = guarantee.theorem
                closed = theorem.properties == ("m-convex",)
                options = {"feasible": report.completable if closed else feasible, **how}
                if name == "greedy-da" and not how:
                    options["order"] = random.choice(["fixed", "round-robin"])
                assert is_true(theorem.claim, market, name, options, feasible), (
                    name,
                    market.to_dict(),
                )
                confirmed[name, theorem.properties, bool(how)] += 1
    return confirmed


def test_each_theorem_is_true_where_its_hypotheses_are_met():
    confirmed = try_theorems(0, 60)
    assert len(confirmed) == 6
    assert min(confirmed.values()) >= 2


def test_capacities_must_leave_room_for_a_matching_that_is_completed():
    def two_at_the_last(counts):
        return counts[2] >= 2

    report = check_constraint(two_at_the_last, schools=3, students=3)
    assert "capacities that leave room" in report.safe["greedy-da"]
    roomy = Market.from_lists(dict.fromkeys(STUDENTS, SCHOOLS), dict.fromkeys(SCHOOLS, STUDENTS))
    assert report.guarantees_in(roomy)["greedy-da"].status == "guaranteed"
    markets = {
        "room": roomy.with_constraints(capacities={"z": 1}),
        "complete-lists": roomy.with_preferences({"b": ["x"], "c": ["x"]}),
        "students": Market.from_lists({"a": SCHOOLS}, {key: ["a"] for key in SCHOOLS}),
    }
    for lacking, market in markets.items():
        assert lacking in report.guarantees_in(market)["greedy-da"].lacking
        options = {"feasible": report.completable}
        assert not is_true("feasible", market, "greedy-da", options, two_at_the_last)


def test_a_matroid_of_contracts_is_not_safe_beside_capacities():
    def apart(kept):
        return not {Contract("a", "x"), Contract("c", "y")} <= kept

    report = check_constraint(apart, contracts=CONTRACTS)
    assert "no capacity that can bind" in report.safe["greedy-da"]
    priorities = {"x": ["a", "c", "b"], "y": ["c", "b", "a"]}
    market = Market.from_lists({s: ["y", "x"] for s in STUDENTS}, priorities, {"x": 1, "y": 1})
    assert report.guarantees_in(market)["greedy-da"].lacking == {"capacities"}
    options = {"feasible": apart, "on": "contracts"}
    assert not is_true("strategyproof", market, "greedy-da", options, apart)


@pytest.mark.parametrize(
    ("lacking", "students", "changes"),
    [
        ({"most-students"}, "abcd", {}),
        ({"constraints"}, "abc", {"minimums": {"x": 1}}),
        ({"constraints", "one-seat"}, "abc", {"student_capacities": {"a": 2}}),
    ],
)
def test_a_market_outside_the_hypotheses_gets_no_guarantee(lacking, students, changes):
    report = check_constraint(lambda k: k[0] + k[1] <= 1, schools=3, students=3)
    lists = dict.fromkeys(students, SCHOOLS), {key: list(students) for key in SCHOOLS}
    found = report.guarantees_in(Market.from_lists(*lists, **changes))
    assert [g.lacking for g in found.values()] == [lacking] * 3
    with pytest.raises(MarketError, match="expected a Market"):
        report.guarantees_in(lists)


def test_each_safe_mechanism_is_printed_and_saved_with_its_hypotheses():
    report = check_constraint(lambda k: sum(k) <= 2, schools=2, students=4)
    saved = json.loads(json.dumps(report.to_dict()))
    for name, said in report.safe.items():
        assumed = [h for h in saved["guarantees"][name]["hypotheses"] if h["status"] == "assumed"]
        assert "at most 4 students" in said
        assert all(h["statement"] in said and h["statement"] in str(report) for h in assumed)
