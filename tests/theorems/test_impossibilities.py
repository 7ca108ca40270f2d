"""What no mechanism can do, and how far such an answer reaches."""

import pytest

from contracts_engine import Market, example, generate
from verifiers import all_matchings, audit, check_strategyproof, find_mechanism

THEOREM_3_7 = ["fair", "very-weakly-nonwasteful", "resource-efficient", "strategyproof"]


def one_room(priorities):
    lists = {s: [*priorities] for s in priorities["x"]}
    return Market.from_lists(
        lists, priorities, resources={"r": {"capacity": 1, "schools": ["x", "y"]}}
    )


@pytest.mark.parametrize(
    "bound", [{"minimums": {"z": 1}}, {"regions": {"r": {"schools": ["z", "w"], "minimum": 1}}}]
)
def test_under_a_minimum_no_matching_may_be_fair_and_nonwasteful(bound):
    market = Market.from_lists(
        {"a": [*"xyzw"], "b": [*"yxzw"]},
        {"x": ["b", "a"], "y": ["a", "b"], "z": None, "w": None},
        dict.fromkeys("xyzw", 1),
    )
    assert list(all_matchings(market, ["fair", "nonwasteful"]))
    assert not list(all_matchings(market.with_constraints(**bound), ["fair", "nonwasteful"]))


def test_an_impossible_frame_may_become_possible_with_one_more_student():
    pytest.importorskip("pysat")
    two = one_room({"x": ["a", "b"], "y": ["b", "a"]})
    three = one_room({"x": ["a", "b", "c"], "y": ["b", "a", "c"]})
    assert [find_mechanism(m, THEOREM_3_7).status for m in (two, three)] == [
        "impossible",
        "possible",
    ]


@pytest.mark.slow
def test_theorem_3_7_is_not_about_weak_pareto_efficiency():
    pytest.importorskip("pysat")
    frame = example("resources-theorem-3-7")
    weakly = ["fair", "weakly-pareto-efficient", "strategyproof"]
    assert [find_mechanism(frame, p).status for p in (THEOREM_3_7, weakly)] == [
        "impossible",
        "possible",
    ]


def test_a_frame_may_be_impossible_only_with_short_lists():
    def somebody_is_placed(market, outcome):
        return bool(outcome.matching)

    frame = generate(students=2, schools=2)
    answers = [
        find_mechanism(frame, [somebody_is_placed], lists=k).status for k in ("complete", "any")
    ]
    assert answers == ["possible", "impossible"]


def test_placing_nobody_is_fair_and_strategyproof_and_wastes_even_scarce_seats():
    market = generate(students=4, schools=2, capacity=1)
    report = audit(market, {}, properties=["fair", "nonwasteful"])
    assert (report["fair"].status, report["nonwasteful"].status) == ("holds", "fails")
    assert check_strategyproof(lambda market: {}, market).status == "holds"
