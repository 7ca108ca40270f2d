"""Hatfield and Milgrom's operator."""

import pickle
from random import Random

import pytest

from choice_functions import Contract, Quota
from contracts_engine import (
    ChoiceError,
    Market,
    MarketError,
    deferred_acceptance,
    example,
    fixed_point,
    generate,
    own_rules,
)
from contracts_engine.market.student_rules import rules_of_students
from contracts_engine.solving.fixed_points import CycleError
from tests.choice_functions.crowded import FOR_ALL, FOR_ONE, TERMS, Crowded
from tests.choice_functions.drawn import RULES, Draw, drawn_market
from tests.contracts_engine.core.test_two_sides import CASES, as_set, drawn, jointly
from tests.support import subsets
from verifiers import audit, check_stability

THREE = example("three-stable-matchings")
MARKETS = 1  # of each kind, for each compiled rule


def both_sides(market, choice):
    schools = choice if callable(choice) else jointly({**own_rules(market), **choice}, "school")
    return jointly(rules_of_students(market), "student"), schools


def by_the_book(market, choice, pair):
    """Return the pairs up to the first repeat, and whether that is a fixed point."""
    students, schools = both_sides(market, choice)
    every, steps = frozenset(market.contracts), []
    while pair not in steps:
        steps.append(pair)
        x_d = every - (pair[1] - schools(pair[1]))
        pair = x_d, every - (x_d - students(x_d))
    return steps, pair == steps[-1]


@pytest.mark.parametrize("start", ["top", "bottom"])
def test_the_recorded_paths(start):
    case = CASES["sides-join-without-lad"]
    point = fixed_point(Market.from_dict(case["market"]), start=start)
    path = case["operator"][f"from_{start}"]
    assert point.steps == [(as_set(step["X_D"]), as_set(step["X_H"])) for step in path]
    assert point.to_dict()["steps"] == path


@pytest.mark.parametrize("terms", [(None,), ("a", "b")])
def test_the_two_ends_are_those_of_deferred_acceptance(terms):
    random, differ = Random(2), 0
    for _ in range(60):
        market, choice = drawn(random, 4, 4, terms)
        ends = set()
        for start, side in (("top", "students"), ("bottom", "schools")):
            point = fixed_point(market, choice, start=start)
            assert point.matching == deferred_acceptance(market, choice, proposing=side).matching
            assert len(point.steps) <= len(market.contracts) + 2
            ends.add(point.matching.contracts)
        differ += len(ends) - 1
    assert differ > 10


def test_from_any_pair_the_steps_are_the_definition_and_may_cycle():
    random, cycles = Random(3), 0
    for _ in range(200):
        market, choice = drawn(random, 3, 3)
        pair = tuple(frozenset(x for x in market.contracts if random.random() < 0.7) for _ in "DH")
        steps, rests = by_the_book(market, choice, pair)
        if rests:
            assert fixed_point(market, choice, start=pair).steps == steps
            continue
        cycles += 1
        with pytest.raises(ChoiceError, match=r"cycles.*given pair") as caught:
            fixed_point(market, choice, start=pair)
        assert caught.value.steps == steps
    assert cycles > 0


def steps_taken(market, choice, start):
    try:
        return fixed_point(market, choice, start=start).steps, True
    except CycleError as cycle:
        return cycle.steps, False


def compare_with_the_book(market, choice, random):
    every = frozenset(market.contracts)
    some = tuple(frozenset(x for x in market.contracts if random.random() < 0.7) for _ in "DH")
    for pair in ((every, frozenset()), (frozenset(), every), some):
        assert steps_taken(market, choice, pair) == by_the_book(market, choice, pair)


@pytest.mark.parametrize("name", FOR_ONE + FOR_ALL)
def test_under_compiled_rules_the_steps_are_the_definition(name):
    random = Random(name)
    for terms in TERMS * MARKETS:
        crowded = Crowded(random, terms)
        compare_with_the_book(crowded.market, crowded.choice(name), random)


def test_so_they_are_beside_rules_that_are_called():
    random = Random(6)
    for _ in range(20 * MARKETS):
        market = drawn_market(random, several_seats=random.random() < 0.3)
        choice = {c: Draw(random, market, c).rule(random.choice(RULES)) for c in market.schools}
        if random.random() < 0.5:
            market = market.with_student_rules({"s1": Quota(market.preferences["s1"][::-1], 2)})
        compare_with_the_book(market, choice, random)


@pytest.mark.parametrize("start", ["top", "bottom"])
def test_from_either_end_no_compiled_rule_is_called(start, monkeypatch):
    crowded = Crowded(Random(0))
    monkeypatch.setattr("contracts_engine.core.rejections.ask", None)
    assert len(fixed_point(crowded.market, crowded.choice("Reserves"), start=start).steps) > 3


def test_pairs_that_share_a_fingerprint_are_still_told_apart(monkeypatch):
    expected = list(fixed_point(THREE).steps)
    monkeypatch.setattr("contracts_engine.core.iteration.MARKS", 1)
    assert fixed_point(THREE).steps == expected


def test_the_steps_are_one_plain_list():
    point = fixed_point(THREE)
    with pytest.raises(ChoiceError) as caught:
        fixed_point(example("theory-complements-no-stable"))
    for result in (point, caught.value):
        assert type(result.steps) is list
        assert result.steps is result.steps


def test_the_fixed_points_give_exactly_the_stable_matchings():
    random, several = Random(4), 0
    for _ in range(12):
        market, choice = drawn(random, 3, 2)
        market = market.with_constraints(
            student_capacities=None, capacities=dict.fromkeys(market.schools, 1)
        )
        students, schools = both_sides(market, choice)
        stable = {
            a
            for a in subsets(market.contracts)
            if students(a) == a == schools(a)
            and not any(
                z and z <= students(a | z) & schools(a | z)
                for z in subsets(set(market.contracts) - a)
            )
        }
        reached = {
            fixed_point(market, choice, start=((), x_h)).matching.contracts
            for x_h in subsets(market.contracts)
            if by_the_book(market, choice, (frozenset(), x_h))[1]
        }
        assert reached == stable
        several += len(stable) > 1
    assert several > 0


@pytest.mark.parametrize("start", ["top", "bottom"])
def test_after_a_retirement_no_student_loses_and_no_school_gains(start):
    random, moved = Random(5), 0
    for _ in range(40):
        market, choice = drawn(random, 4, 3)
        before = fixed_point(market, choice, start=start)
        retired = market.with_preferences({"s0": []})
        after = fixed_point(retired, choice, start=before.steps[-1])
        assert any("Left out of the start" in notice for notice in after.notices)
        students, _ = both_sides(retired, choice)
        _, schools = both_sides(market, choice)
        old, new = before.matching.contracts, after.matching.contracts
        assert students(old | new) == new
        assert schools(old | new) == old
        moved += bool(new - old)
    assert moved > 10


def test_a_cycle_is_an_error_that_keeps_its_steps():
    market = example("theory-complements-no-stable")
    with pytest.raises(ChoiceError, match=r"cycles: step .* lacks substitutes") as caught:
        fixed_point(market)
    steps, rests = by_the_book(market, {}, (frozenset(market.contracts), frozenset()))
    assert not rests
    assert pickle.loads(pickle.dumps(caught.value)).steps == steps


def test_every_form_of_rule():
    joint = Quota(["s3", "s1", "s2"], 1)
    assert fixed_point(THREE, joint).matching == deferred_acceptance(THREE, joint).matching
    greedy = fixed_point(THREE, lambda market: own_rules(market), student_choice=frozenset)
    assert greedy.matching == deferred_acceptance(THREE, student_choice=frozenset).matching
    assert audit(THREE, fixed_point(THREE, joint).outcome).proved


def test_verifiers_take_the_point():
    point = fixed_point(THREE, start="bottom")
    assert check_stability(THREE, point).status == "holds"
    assert pickle.loads(pickle.dumps(point)).steps == point.steps


def test_ties_and_ignored_constraints_get_notices():
    market = Market.from_lists({"a": [["x", "y"]]}, {"x": ["a"], "y": ["a"]}, minimums={"y": 1})
    notices = " ".join(fixed_point(market).notices)
    assert "Ties were broken in written order" in notices
    assert "ignored the market's minimums" in notices


def test_a_fixed_student_keeps_her_seat():
    market = THREE.with_constraints(fixed={"s1": "c2"})
    assert fixed_point(market).matching == deferred_acceptance(market).matching


def test_a_market_without_contracts():
    point = fixed_point(Market.from_lists({"a": []}, {"x": []}))
    assert point.steps == [(frozenset(), frozenset())]
    assert "Step 0 is a fixed point" in str(point)


def test_a_large_market_is_told_in_totals():
    market = generate(students=300, schools=10, length=4)
    point = fixed_point(market)
    assert point.matching == deferred_acceptance(market).matching
    assert "In both" in str(point)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "botom"}, "did you mean 'bottom'"),
        ({"start": None}, "or a pair"),
        ({"start": ((), (), ())}, "or a pair"),
        ({"start": ("top", ())}, "X_D: expected a set"),
        ({"start": ((), [("s1", "c1")])}, "X_H: expected contracts"),
        ({"start": ([Contract("s9", "c1")], ())}, "unknown student 's9'"),
        ({"start": ((), [Contract("s1", "c9")])}, "unknown school 'c9'"),
        ({"start": ((), [Contract("s1", "c1", [])])}, "hashable"),
        ({"choice": {"c1": len}}, "school 'c1': offered"),
        ({"student_choice": len}, "student 's1': offered"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(MarketError, match=message):
        fixed_point(THREE, **arguments)
