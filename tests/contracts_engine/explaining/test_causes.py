"""The constraint that an explanation names did bind when the contract was rejected."""

import pytest

from choice_functions import Contract
from contracts_engine import Limit, Market, constraint, explain, solve
from tests import naive
from tests.support import seeded_markets


def held_after(outcome, stage_number, round_number):
    """Play the public trace up to and including this round."""
    held = set()
    for k, stage in enumerate(outcome.trace[:stage_number], 1):
        for played in stage.rounds[: round_number if k == stage_number else None]:
            held = held.union(played.offers) - set(played.rejected)
    return held


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("da", {"capacity"}),
        ("sd", {"capacity", "region"}),
        ("adaptive-da", {"capacity", "region"}),
        ("da-regional-maximums", {"capacity", "region"}),
        ("flexible-da", {"capacity", "region"}),
        ("da-type-maximums", {"capacity", "cap"}),
        ("rsda-rq", {"capacity", "tickets"}),
        ("sd-rq", {"capacity", "tickets"}),
        ("msda-rq", {"capacity", "tickets"}),
        ("esda", {"capacity", "shared"}),
        ("sd-resources", {"resources"}),
    ],
)
def test_the_named_constraint_binds(name, expected):
    named = set()
    for market in seeded_markets(name, 25 if "resources" in name else 80, 6, 4):
        outcome = solve(market, name, trace=True)
        for student in market.students:
            for reason in explain(outcome, student).reasons:
                if reason.round is not None:
                    held = held_after(outcome, reason.stage, reason.round)
                    x = Contract(student, reason.school, reason.term)
                    assert naive.binds(market, held, x, reason.constraint), market.to_dict()
                    named.add(reason.constraint.split()[0])
    assert named == expected


def test_a_region_that_filled_up_later_is_not_blamed():
    market = Market.from_lists(
        {"s1": ["a"], "s2": ["a", "b"]},
        {"a": ["s1", "s2"], "b": ["s2"]},
        regions={
            "all": {"schools": ["a", "b"], "maximum": 2},
            "small": {"schools": ["a"], "maximum": 1},
        },
    )
    for name in ("adaptive-da", "sd", "da-regional-maximums", "flexible-da"):
        assert "region small was at its maximum of 1" in explain(market, "s2", name).reasons[0].text


def test_what_was_left_at_her_turn_does_not_count_the_next_student():
    @constraint(on="limits")
    def room(market):
        return [Limit(["x"], per_student={"ann": 2, "bo": 4, "cy": 1}, high=5, name="room")]

    market = Market.from_lists({s: ["x"] for s in ("ann", "bo", "cy")}, {"x": None})
    outcome = solve(market.with_constraints(room), "sd", trace=True)
    assert set(outcome.matching) == {"ann", "cy"}
    (reason,) = explain(outcome, "bo").reasons
    assert "had 3 left of its maximum of 5" in reason.text


def test_a_school_that_lists_her_on_another_term_is_not_said_to_omit_her():
    high, low = Contract("s", "c", "high"), Contract("s", "c", "low")
    for priority in ([low], [low, "t"]):
        market = Market.from_lists({"s": [high, low], "t": []}, {"c": priority}, {"c": 1})
        assert explain(market, "s").reasons[0].text.startswith("It lists her, but not on this term")


def test_a_minimum_that_the_mechanism_made_up_is_not_passed_off_as_the_markets():
    lists = {"s1": ["b", "c", "a"], "s2": ["c", "a", "b"], "s3": ["c", "b", "a"]}
    regions = {"north": {"schools": ["a", "b"], "minimum": 1}}
    market = Market.from_lists(lists, None, {"a": 1, "b": 1, "c": 2}, regions=regions)
    assert not solve(market, "rsda-rq").head_counts["a"]
    reason = explain(market, "s3", "ac-esda").reasons[0]
    assert (reason.school, reason.constraint) == ("c", "artificial minimums")
