"""Soft bounds count types of seat, whatever else the market or the call has."""

import pytest

from choice_functions import Contract, Quota, SetRanking
from contracts_engine import Market, MarketError, own_rules
from verifiers import all_matchings, audit, check_property, check_stability, stable_matchings

RESERVED = Market.from_lists(
    {"a": ["x"], "b": ["x"]},
    None,
    {"x": 1, "y": 1},
    types={"a": ["u"], "b": ["t", "u"]},
    soft_floors={"x": {"t": 1}},
)
# The ceiling puts r before p at c, and p then takes d from q.
CAPPED = Market.from_lists(
    {"p": ["c", "d"], "q": ["d"], "r": ["c"]},
    None,
    {"c": 1, "d": 1},
    types={"p": ["m", "n"], "q": ["m"], "r": ["k"]},
    soft_ceilings={"c": {"m": 0, "n": 0}},
)
AT_D = SetRanking([[Contract("p", "d")], [Contract("q", "d")]])


def stable_sets(market, choice=None):
    return [matching.contracts for matching in stable_matchings(market, choice)]


def test_types_of_seat_are_read_where_a_student_has_several_seats():
    market = RESERVED.with_constraints(student_capacities={"a": 2})
    assert stable_sets(market) == [{Contract("b", "x", "t")}]
    assert all(audit(market, m, properties="feasible") for m in stable_matchings(market))
    assert not check_stability(market, {"a": "x"})

    market = CAPPED.with_constraints(student_capacities={"q": 2})
    best = {Contract("p", "d", "m"), Contract("r", "c", "k")}
    assert [m.contracts for m in all_matchings(market, "stable")] == stable_sets(market) == [best]
    assert check_stability(market, best)
    assert not check_stability(market, {"p": Contract("p", "c", "m"), "q": "d"})


def test_a_rule_for_one_school_leaves_the_soft_bounds_of_the_others():
    assert [list(m) for m in stable_matchings(RESERVED, {"y": Quota([])})] == [["b"]]
    choice = {"d": Quota(["q", "p"], 1)}
    assert stable_sets(CAPPED, choice) == [{Contract("q", "d", "m"), Contract("r", "c", "k")}]
    assert not check_stability(RESERVED, {"a": "x"}, {"y": Quota([])})
    with pytest.raises(MarketError, match=r"soft bounds.*type of seat"):
        check_stability(CAPPED, {"p": "c", "q": "d"}, choice)


@pytest.mark.parametrize("choice", [{"x": Quota(["a", "b"], 1)}, own_rules])
def test_rules_in_place_of_all_soft_bounds_read_the_terms_as_written(choice):
    assert stable_sets(RESERVED, choice) == [{Contract("a", "x")}]
    assert check_stability(RESERVED, {"a": "x"}, choice)


def test_a_written_rule_is_not_asked_about_seats_that_it_does_not_name():
    market = RESERVED.with_preferences({"a": ["y"]})
    market = market.with_rules({"y": SetRanking([[Contract("a", "y")]])})
    assert [list(m) for m in stable_matchings(market)] == [["a", "b"]]


@pytest.mark.parametrize(
    ("market", "choice"),
    [
        (CAPPED.with_rules({"d": AT_D}), None),
        (CAPPED, {"d": AT_D}),
        (CAPPED, lambda market: {"d": AT_D}),
    ],
)
def test_a_written_rule_keeps_its_contracts_however_it_is_given(market, choice):
    best = {Contract("p", "d"), Contract("r", "c", "k")}
    assert stable_sets(market, choice) == [best]
    assert check_stability(market, best, choice)
    assert not check_stability(market, {"r": "c"}, choice)


def test_a_students_set_ranking_must_name_her_seat_only_where_soft_bounds_apply():
    market = CAPPED.with_preferences({"p": [], "q": SetRanking([[Contract("q", "d")]])})
    assert stable_sets(market) == [{Contract("q", "d"), Contract("r", "c", "k")}]
    market = CAPPED.with_preferences({"r": SetRanking([[Contract("r", "c")]])})
    for call in (stable_matchings, lambda market: check_stability(market, {})):
        with pytest.raises(MarketError, match="soft bounds, the set ranking of student 'r'"):
            call(market)


def test_a_term_elsewhere_does_not_excuse_a_seat_that_is_left_in_doubt():
    market = CAPPED.with_preferences({"q": [Contract("q", "d", "paid")]})
    with pytest.raises(MarketError, match="type of seat"):
        check_stability(market, {"p": "c", "q": "d"})


def test_optimality_is_judged_of_a_mechanism_that_ignores_soft_bounds():
    verdict = check_property("da", RESERVED.with_preferences({"a": []}), "student-optimal")
    assert verdict.status == "holds"
    assert "types of seat" in str(verdict.scope)
    assert check_property("da", CAPPED, "student-optimal").status == "fails"
    assert check_property("da-ot-star", CAPPED, "student-optimal").status == "holds"


def test_optimality_is_judged_on_the_seats_that_a_result_names():
    market = CAPPED.with_constraints(soft_ceilings=None)
    assert check_property("da-ot", market, "student-optimal").status == "holds"
