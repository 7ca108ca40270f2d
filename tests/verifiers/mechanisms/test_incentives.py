"""Which reports are tried, and what a verdict says of the rest."""

import pytest
from attrs import evolve

from choice_functions import Contract, SetRanking
from contracts_engine import MECHANISMS, Market, MarketError, deferred_acceptance, mechanism, solve
from tests.support import schools_of
from verifiers import check_property, check_strategyproof

RIVALS = Market.from_lists({"s1": ["a", "b"], "s2": ["a", "b"]}, None, {"a": 1, "b": 1})


@pytest.mark.parametrize("priority", [["s1", "s2"], None])
@pytest.mark.parametrize("her_rival_lists", ["xy", "y"])
def test_a_report_may_name_any_term_that_the_school_accepts(priority, her_rival_lists):
    x1, y1, x2, y2 = (Contract(s, "a", t) for s in ("s1", "s2") for t in "xy")
    z2 = Contract("s2", "a", "z")
    first = x2 if "x" in her_rival_lists else z2  # then only the rule names x
    rule = {"a": SetRanking([[y1, y2], [y2], [x1], [first], [y1]])}
    market = Market.from_lists({"s1": [y1], "s2": [first, y2]}, {"a": priority})
    lie = check_strategyproof("da", market, choice=rule).witness.lie
    assert deferred_acceptance(market.with_preferences(lie), rule).matching["s1"] == y1


def flexible_first(market):
    data = market.to_dict()

    def strict(s):
        return not any(isinstance(entry, list) for entry in data["students"][s]["preferences"])

    return solve(Market.from_dict({**data, "master_list": sorted(market.students, key=strict)}))


def test_a_function_is_tried_on_reports_with_ties():
    lie = check_strategyproof(flexible_first, RIVALS).witness
    assert "[a = b], s2 gets a" in str(lie)
    assert schools_of(flexible_first(RIVALS.with_preferences(lie.lie)))["s2"] == "a"
    assert len(lie.to_dict()["lie"]["s2"][0]) == 2


def test_a_verdict_says_when_it_left_ties_aside():
    declared = check_strategyproof("da", RIVALS)
    assert (declared.status, declared.method) == ("holds", "all 5 reports in this market")
    assert "reports with ties" in declared.scope.aside[0]
    every = check_strategyproof(solve, RIVALS)
    assert (every.method, every.scope.aside) == ("all 7 reports in this market", ())
    strict = check_strategyproof(solve, RIVALS, budget=5)
    assert (strict.status, "strict" in strict.method) == ("holds", True)
    assert check_strategyproof(solve, RIVALS, budget=4).status == "not-refuted"


def test_each_tie_is_tried_in_each_written_order():
    def moved_by_one_spelling(market):
        told = market.to_dict()["students"]["b"]["preferences"]
        return {"b": "x"} if told == ["z", ["y", "x"]] else {"a": "x"}

    market = Market.from_lists({"a": ["x"], "b": ["x"]}, dict.fromkeys("xyz"))
    assert check_strategyproof(moved_by_one_spelling, market).status == "fails"


def test_a_function_that_cannot_read_a_tie_is_not_blamed_for_it():
    def naive(market):
        set(market.to_dict()["students"]["s2"]["preferences"])  # a tie is not hashable
        return solve(market)

    verdict = check_strategyproof(naive, RIVALS)
    assert verdict.status == "holds"
    assert "refused 2 of them" in verdict.method


def test_a_declared_mechanism_may_turn_down_a_short_list_and_may_not_crash_on_one():
    def on_short_lists(error):
        @mechanism("whole")
        def whole(run):
            if len(run.market.contracts) < 4:
                raise error
            return solve(run.market).matching

        return check_strategyproof(whole, RIVALS)

    assert "refused 3 of them" in on_short_lists(MarketError("too short")).method
    with pytest.raises(MarketError, match="KeyError"):
        on_short_lists(KeyError("a"))


def by_school(market):
    return schools_of(solve(market, "da"))


def test_a_school_alone_stands_for_the_one_contract_with_it():
    funded, unfunded = Contract("s", "a", "funded"), Contract("s", "a", "unfunded")
    market = Market.from_lists({"s": [funded]}, {"a": [funded]}, {"a": 1})
    for name in ("strategyproof", "student-optimal", "non-bossy", "resource-monotonic"):
        assert check_property(by_school, market, name)
    with pytest.raises(MarketError, match="with its term"):
        check_strategyproof(by_school, Market.from_lists({"s": [funded, unfunded]}, {"a": None}))


def test_a_student_who_lists_nothing_gains_by_escaping_a_seat():
    def perverse(market):
        return {} if market.preferences["s"] else {"s": "a"}

    assert check_strategyproof(perverse, Market.from_lists({"s": []}, {"a": None})).witness


def test_a_complete_list_need_not_name_every_term():
    x, y = Contract("s", "a", "x"), Contract("s", "a", "y")
    market = Market.from_lists({"s": [x, y]}, {"a": [y, x]}, {"a": 1})
    whole = evolve(MECHANISMS["school-da"], complete=True)
    assert check_strategyproof(whole, market).witness.lie == {"s": (x,)}
