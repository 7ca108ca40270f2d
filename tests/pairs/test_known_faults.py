"""Faults that are yet to be mended. The test of pairs leaves out what each would break.

Once one is mended, delete its row, and move its test to the tests of its subject.
"""

import re

import pytest

from choice_functions import Contract, Quota, SetRanking
from contracts_engine import Market, MarketError, solve
from verifiers import audit, check_property, check_stability, stable_matchings

SEVERAL_SEATS = "student.(capacities|rule|choice)"
ANY_AUDIT = "audit (?!of).*|check_stability|all_matchings"
COUPLE = [{"students": ["a", "b"], "preferences": [["x", "x"]]}]
RESERVED = Market.from_lists(
    {"a": ["x"], "b": ["x"]},
    None,
    {"x": 1, "y": 1},
    types={"a": ["u"], "b": ["t", "u"]},
    soft_floors={"x": {"t": 1}},
)


def fill_names_what_it_refuses():
    with pytest.raises(MarketError, match="couples"):
        solve(Market.from_lists({"a": [], "b": []}, None, {"x": 2}, couples=COUPLE), fill=True)


def types_of_seat_are_read_where_a_student_has_several_seats():
    market = RESERVED.with_constraints(student_capacities={"a": 2})
    assert all(audit(market, m, properties="feasible") for m in stable_matchings(market))


def a_rule_for_one_school_leaves_the_soft_bounds_of_the_others():
    assert [list(m) for m in stable_matchings(RESERVED, {"y": Quota([])})] == [["b"]]


def a_written_rule_is_not_asked_about_seats_that_it_does_not_name():
    market = RESERVED.with_preferences({"a": ["y"]})
    market = market.with_rules({"y": SetRanking([[Contract("a", "y")]])})
    assert [list(m) for m in stable_matchings(market)] == [["a", "b"]]


def terms_keep_their_order_when_her_one_entry_is_in_a_tie():
    high, low = Contract("a", "x", "high"), Contract("a", "x", "low")
    market = Market.from_lists({"a": [high, low], "b": []}, {"x": [["a", "b"]]}, {"x": 1})
    assert not check_stability(market, {"a": low})


def optimality_is_judged_of_a_mechanism_that_ignores_soft_bounds():
    market = RESERVED.with_preferences({"a": []})
    assert check_property("da", market, "student-optimal").status


def a_report_that_the_mechanism_refuses_does_not_end_the_check():
    assert check_property("acda-types", RESERVED, "type-strategyproof").status


def a_partner_cannot_be_given_a_rule():
    market = Market.from_lists({"a": [], "b": []}, None, {"x": 2}, couples=COUPLE)
    with pytest.raises(MarketError, match="couple"):
        market.with_student_rules({"a": frozenset})


# The features and the uses that each fault reaches, as patterns.
FAULTS = {
    fill_names_what_it_refuses: (f"couples|{SEVERAL_SEATS}", "fill"),
    types_of_seat_are_read_where_a_student_has_several_seats: (f"soft.*{SEVERAL_SEATS}", ANY_AUDIT),
    a_rule_for_one_school_leaves_the_soft_bounds_of_the_others: (
        r"soft.*\+choice",
        f"{ANY_AUDIT}|stable_matchings",
    ),
    a_written_rule_is_not_asked_about_seats_that_it_does_not_name: ("", ""),
    terms_keep_their_order_when_her_one_entry_is_in_a_tie: (
        r"(soft.*|terms)\+tied priorities",
        "audit stable|audit of a run|check_stability|all_matchings",
    ),
    optimality_is_judged_of_a_mechanism_that_ignores_soft_bounds: ("soft", ".*-optimal"),
    a_report_that_the_mechanism_refuses_does_not_end_the_check: ("soft", ".*type-strategyproof"),
    a_partner_cannot_be_given_a_rule: (r"couples\+student.(rule|choice)", ANY_AUDIT),
}


def is_known(features, use):
    return any(re.search(f, features) and re.fullmatch(u, use) for f, u in FAULTS.values())


@pytest.mark.xfail(strict=True)
@pytest.mark.parametrize("test", FAULTS, ids=lambda test: test.__name__)
def test_a_known_fault(test):
    test()
