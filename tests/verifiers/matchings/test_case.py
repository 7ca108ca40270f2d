"""A matching is judged in the user's market, with its ties and all its constraints."""

import pickle
from functools import partial

import pytest
from attrs import field, frozen

from choice_functions import Quota
from contracts_engine import Market, MarketError, deferred_acceptance, example, mechanism, solve
from contracts_engine.market.constraints import KINDS, Constraints
from contracts_engine.market.constraints.kind import Kind
from verifiers import PROPERTIES, audit, check_stability
from verifiers.matchings.bounds import AUDITS
from verifiers.verdicts import Verdict

ONE_SEAT = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]}, {"x": 1})


def test_every_kind_of_constraint_has_an_audit():
    assert set(AUDITS) == {type(kind) for kind in KINDS.values() if not kind.is_limits(kind.absent)}


@pytest.mark.parametrize("name", ["feasible", "nonwasteful", "pareto-efficient"])
def test_a_kind_with_no_audit_is_an_error(monkeypatch, name):
    class Curfews(Kind):
        field = key = "curfews"
        absent = None

    @frozen(slots=False)
    class Wider(Constraints):
        curfews: int | None = field(default=None)

    monkeypatch.setitem(KINDS, "curfews", Curfews())
    market = ONE_SEAT.rebuilt(constraints=Wider(curfews=10))
    with pytest.raises(MarketError, match="curfews, a kind of constraint with no audit"):
        audit(market, {}, properties=name)


def test_a_rule_at_one_school_does_not_break_a_tie_at_another():
    market = Market.from_lists(
        {"s1": ["a"], "s2": ["a"]}, {"a": [["s1", "s2"]], "b": []}, {"a": 1, "b": 1}
    )
    for choice in (None, {"b": lambda offers: offers}):
        assert audit(market, {"s2": "a"}, properties="stable", choice=choice).proved
        assert "indifference" in str(check_stability(market, {"s2": "a"}, choice))
        assert check_stability(market, {"s2": "a"}, choice)
        assert not check_stability(market, {}, choice)


def test_a_factory_of_rules_reads_ties_as_the_run_did_or_in_the_matchings_favour():
    def rules(market):
        return {"a": Quota(market.priorities["a"], 1)}

    market = Market.from_lists({"s1": ["a"], "s2": ["a"]}, {"a": [["s1", "s2"]]})
    for seed in range(6):
        outcome = solve(market, "da", choice=rules, ties="single", seed=seed)
        assert check_stability(market, outcome, rules)
        assert check_stability(market, dict(outcome.matching), rules)


def test_breaking_a_tie_does_not_make_a_matching_efficient():
    market = Market.from_lists({"s1": [["a", "b"]], "s2": ["a"]}, None, {"a": 1, "b": 1})
    report = audit(market, solve(market, "sd"))
    assert report["pareto-efficient"].witness.students == ("s2", "s1")
    assert "ties" in str(report).splitlines()[-1].split(": ")[1]
    assert audit(market, {"s1": "b", "s2": "a"}, "sd").proved


def test_an_outcome_answers_for_constraints_that_its_run_was_not_shown():
    region = {"r": {"schools": ["a", "b"], "maximum": 1}}
    lists = {"s1": ["a", "b"], "s2": ["a", "b"]}
    market = Market.from_lists(lists, None, {"a": 1, "b": 1}, regions=region)
    hidden = solve(market.with_constraints(regions=None), "da")
    assert "Region r" in audit(market, hidden)["feasible"].witness.reason
    openly = audit(market, solve(market, "da"))["feasible"]
    assert openly.status == "holds"
    assert openly.scope.aside == ("the market's regional maximums",)
    assert "Left aside: the market's regional maximums." in str(openly)


def test_completed_lists_are_in_the_scope():
    market = Market.from_lists({"a": []}, None, {"x": 1})
    verdict = audit(market, solve(market, "da", complete_lists=True))["feasible"]
    assert "the lists as the run completed them" in verdict.scope.fixed
    assert audit(market, {"a": "x"}, complete_lists=True).proved
    assert not audit(market, {"a": "x"}).ok


def test_stability_says_which_rules_it_used():
    outcome = deferred_acceptance(ONE_SEAT, lambda offers: sorted(offers)[-1:])
    assert "the given choice functions" in audit(ONE_SEAT, outcome)["stable"].scope.fixed
    own = check_stability(ONE_SEAT, outcome)
    assert own.status == "fails"
    assert "the choice functions of the run" in own.scope.aside[0]


def test_every_verdict_of_an_audit_is_a_verdict_with_a_scope():
    for verdict in audit(ONE_SEAT, {}, properties=list(PROPERTIES)).values():
        assert isinstance(verdict, Verdict)
        assert verdict.scope.varied
        assert str(verdict.scope) in str(verdict)
        assert verdict.to_dict()["scope"] == verdict.scope.to_dict()


def test_reports_can_be_pickled():
    market = example("three-stable-matchings")
    for report in (
        audit(market, solve(market)),
        audit(market, {}, properties="all", feasible=lambda counts: True),
        audit(market, {}, properties=lambda market, outcome: "No."),
        check_stability(market, {}),
    ):
        copy = pickle.loads(pickle.dumps(report))
        assert (str(copy), copy.to_dict()) == (str(report), report.to_dict())


def seats(market, outcome, student="a"):
    return student in outcome.matching or f"{student} has no seat."


def test_a_users_property_may_give_a_reason():
    assert audit(ONE_SEAT, solve(ONE_SEAT), properties=seats).proved
    report = audit(ONE_SEAT, {"b": "x"}, properties=[seats, partial(seats, student="b"), "fair"])
    assert [verdict.status for verdict in report.values()] == ["fails", "holds", "fails"]
    assert report["seats"].witness.reason == "a has no seat."


def test_a_users_property_sees_the_users_market_and_ranks():
    market = Market.from_lists({"a": ["x", "y"]}, None, {"x": 1, "y": 1}, minimums={"y": 1})
    shortened = solve(market.with_preferences({"a": ["y"]}), "da")

    def second_choice(seen, outcome):
        return seen is market and outcome.ranks == {"a": 2}

    assert audit(market, shortened, properties=second_choice).proved


def test_a_users_property_may_answer_with_a_verdict():
    report = audit(ONE_SEAT, {"b": "x"}, properties=check_stability)
    assert "blocks" in report["check_stability"].witness.reason
    assert audit(ONE_SEAT, {"a": "x"}, properties=audit).proved


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda market, outcome: None, "returned None"),
        (lambda market, outcome: "", "returned ''"),
        (lambda market, outcome: (False, "why"), "expected True"),
        (lambda market, outcome: 1 / 0, r"ZeroDivisionError.*test_case.py, line"),
    ],
)
def test_a_users_property_that_does_not_answer_is_an_error(function, message):
    with pytest.raises(MarketError, match=message):
        audit(ONE_SEAT, {}, properties=function)


def test_a_users_mechanism_is_held_to_its_own_promises():
    @mechanism("last", promises=["feasible", seats, "strategyproof"])
    def last(run):
        return {"b": "x"}

    outcome = solve(ONE_SEAT, last)
    for report in (
        audit(ONE_SEAT, outcome),
        audit(ONE_SEAT, outcome, "last"),
        audit(ONE_SEAT, {"b": "x"}, last),
    ):
        assert [verdict.status for verdict in report.values()] == ["holds", "fails", "not-checked"]
        assert "refute" in report["strategyproof"].method
