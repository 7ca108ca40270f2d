"""`check_property`: options, ties, and the properties that compare two runs."""

import json
import pickle

import pytest

from choice_functions import Contract, Quota, Reserves
from contracts_engine import (
    InconsistentChoiceError,
    Market,
    MarketError,
    TooLargeError,
    deferred_acceptance,
    example,
    generate,
    own_rules,
    solve,
)
from tests.support import schools_of
from verifiers import all_matchings, audit, check_property, dominates, when_possible
from verifiers.mechanisms.promises import MECHANISM_PROPERTIES, as_claims, verdicts
from verifiers.mechanisms.runners import Runner

THREE = example("three-stable-matchings")
TIED = Market.from_lists({"s1": ["a"], "s2": ["a"]}, {"a": [["s1", "s2"]]}, {"a": 1})


def test_a_function_is_judged_by_the_options_it_was_given():
    market = Market.from_lists(
        {"s1": ["c", "e"], "s2": ["d", "c"]},
        {"c": ["s1", "s2"], "d": ["s2"], "e": ["s1"]},
        {"c": 0, "d": 0, "e": 1},
    )
    choice = {"c": lambda offers: offers if len(offers) == 2 else []}
    for mechanism in ("da", deferred_acceptance):
        assert check_property(mechanism, market, "stable", choice=choice).status == "fails"

    def serial(market, **options):
        return schools_of(solve(market, "sd", **options))

    for mechanism in ("sd", serial):
        assert check_property(mechanism, THREE, "nonwasteful", feasible=lambda k: sum(k) <= 1)
        short = THREE.with_preferences({"s1": []})
        assert check_property(mechanism, short, "feasible", complete_lists=True)


def test_a_mechanism_answers_for_the_constraints_it_ignores():
    market = Market.from_lists({"s": ["a", "b"]}, None, {"a": 1, "b": 1}, minimums={"b": 1})
    assert check_property("da", market, "feasible").status == "fails"


def test_optimality_is_judged_under_the_runs_own_lottery():
    for seed in range(8):
        verdict = check_property("da", TIED, "student-optimal", ties="single", seed=seed)
        assert verdict.status == "holds"
        assert "ties, as the run broke them" in verdict.scope.fixed


def test_optimality_is_undecided_where_a_function_hides_how_it_broke_ties():
    def status(matching):
        return check_property(lambda market: matching, TIED, "student-optimal").status

    assert [status({"s1": "a"}), status({"s2": "a"}), status({})] == [
        "holds",
        "not-checked",
        "fails",
    ]


def test_a_run_is_not_optimal_by_its_own_rule_alone():
    market = Market.from_lists({"s1": ["a"], "s2": ["a", "b"], "s3": ["b"]}, None, {"a": 1, "b": 1})
    assert check_property("boston", market, "student-optimal").status == "fails"


def test_a_witness_shows_both_markets_and_both_results():
    market = Market.from_lists(
        {"s1": ["a", "b"], "s2": ["b", "a"]}, {"a": ["s1"], "b": ["s1", "s2"]}, {"a": 1, "b": 1}
    )
    verdict = check_property("school-da", market, "respects-improvements")
    witness = verdict.witness
    assert witness.reason == "With a higher priority at a, s2 gets a in place of b."
    assert witness.markets[0] is market
    assert [solve(m, "school-da").matching for m in witness.markets] == list(witness.matchings)
    lines = [line.split() for line in str(verdict).splitlines()]
    assert [line for line in lines if line[:1] == ["a"] or line == ["s2", "b", "a"]] == [
        ["a", "s1", "1"],
        ["a", "s2,", "s1", "1"],
        ["s2", "b", "a"],
    ]
    data = json.loads(json.dumps(verdict.to_dict()))["witness"]
    assert tuple(map(Market.from_dict, data["markets"])) == witness.markets
    assert str(pickle.loads(pickle.dumps(verdict))) == str(verdict)


def worst_first(market):
    return {c: Quota(priority[::-1], 1) for c, priority in market.priorities.items()}


def test_rules_must_be_made_from_the_market_for_a_change_to_reach_them():
    market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": None}, {"x": 1})
    verdict = check_property("da", market, "respects-improvements", choice=worst_first)
    assert "on the master list, b gets nothing" in verdict.witness.reason
    for name in ("respects-improvements", "resource-monotonic", "type-strategyproof"):
        assert check_property("da", market, name, choice=own_rules(market)).status == "not-checked"


def test_a_rise_out_of_a_tie_is_an_improvement():
    def likes_ties(market):
        return {"s1": "a"} if market.has_ties else {}

    assert check_property(likes_ties, TIED, "respects-improvements").witness.students == ("s1",)
    assert check_property("da", TIED, "respects-improvements", ties="multiple", seed=1)


def test_a_large_market_is_only_sampled():
    market = generate(students=12, schools=6)
    for name in ("respects-improvements", "non-bossy", "resource-monotonic"):
        ((_, verdict),) = verdicts(Runner("sd", {}), market, as_claims(name), budget=5)
        assert (verdict.status, "a sample" in verdict.method) == ("not-refuted", True)


def test_hiding_a_type_pays_where_it_shuts_her_out_of_the_open_seats():
    def rules(exclusive):
        def make(market):
            types = {s: market.types.get(s, ["open"] if exclusive else []) for s in market.students}
            seats = [("open" if exclusive else None, 1), ("r", 1)]
            return {"x": Reserves(market.priorities["x"], seats, types)}

        return make

    lists = {s: ["x"] for s in "abc"}
    market = Market.from_lists(lists, {"x": None}, types={"a": ["r"], "b": ["r"]})
    assert check_property("da", market, "type-strategyproof", choice=rules(False))
    witness = check_property("da", market, "type-strategyproof", choice=rules(True)).witness
    assert witness.reason == "By hiding r, b gets x in place of nothing."


def test_a_hidden_type_takes_its_seats_with_it():
    seats = [Contract("a", "x", "t"), Contract("a", "x", "u")]
    market = Market.from_lists(
        {"a": seats}, None, {"x": 1}, types={"a": ["t", "u"]}, soft_floors={"x": {"t": 1}}
    )
    assert check_property("da-ot", market, "type-strategyproof").method.startswith("all 3 changes")


def test_a_seat_may_be_added_to_a_resource():
    market = example("resources-example-2-2")
    resources = market.constraints.resources

    def spiteful(changed):
        return solve(changed, "ada") if changed.constraints.resources == resources else {}

    assert "in resource r1" in check_property(spiteful, market, "resource-monotonic").witness.reason


def test_dominance_shows_both_results():
    assert check_property("da", THREE, dominates("school-da"))
    witness = check_property("school-da", THREE, dominates(solve)).witness
    assert witness.students == THREE.students
    assert ["Student", "school-da", "solve"] in map(str.split, str(witness).splitlines())


def test_chance_is_not_taken_for_a_counterexample():
    results = iter([{"s1": "a"}, *[{}] * 9])
    with pytest.raises(InconsistentChoiceError):
        check_property(lambda market: next(results), TIED, "resource-monotonic")


def test_a_property_may_be_asked_for_only_where_it_is_possible():
    lists = {s: ["a", "b"] for s in ("s1", "s2")}
    market = Market.from_lists(lists, None, {"a": 2, "b": 2}, minimums={"b": 1})
    both = "when-possible:fair+nonwasteful"
    assert check_property("rsda-rq", market, both)
    unfair = check_property(lambda market: {"s1": "b", "s2": "a"}, market, both)
    assert "(s1, a), (s2, b)" in unfair.witness.reason
    none = Market.from_lists(
        {"s1": ["b", "c", "a"], "s2": ["c", "b", "a"]},
        {"a": ["s1", "s2"], "b": ["s2", "s1"], "c": ["s1", "s2"]},
        dict.fromkeys("abc", 1),
        minimums={"a": 1},
    )
    assert list(all_matchings(none, ["fair", "nonwasteful"])) == []
    assert check_property("rsda-rq", none, both).method == "no matching has them all"


def test_listing_takes_predicates_and_users_properties_and_refuses_a_large_market():
    def seats_s1(market, outcome):
        return "s1" in outcome.matching

    found = all_matchings(THREE, seats_s1, feasible=lambda counts: sum(counts) <= 1)
    assert list(found) == [{"s1": x} for x in THREE.preferences["s1"]]
    with pytest.raises(TooLargeError):
        all_matchings(generate(students=30, schools=4))
    with pytest.raises(MarketError, match="no allocation was given"):
        list(all_matchings(example("resources-example-2-2"), "resource-efficient"))


@pytest.mark.parametrize("name", MECHANISM_PROPERTIES)
def test_every_verdict_has_a_scope(name):
    verdict = check_property("da", THREE, name)
    assert verdict.scope.varied
    assert verdict.scope.fixed
    assert str(verdict.scope) in str(verdict)


@pytest.mark.parametrize("name", MECHANISM_PROPERTIES)
def test_an_audit_does_not_call_a_property_of_a_mechanism_unknown(name):
    with pytest.raises(MarketError, match=f"{name} is no property of one matching"):
        audit(example("three-stable-matchings"), {}, properties=name)


def test_a_check_takes_when_possible_as_a_search_does():
    def everyone_first(market, outcome):
        return set(outcome.ranks.values()) == {1} and not outcome.unmatched

    wish = when_possible(everyone_first)
    assert [check_property(name, THREE, wish).status for name in ("da", "school-da")] == [
        "holds",
        "fails",
    ]


def truncation_proof(market, outcome, mechanism):
    """Listing only her first choice gets nobody a better seat."""
    assert mechanism.options == {"ties": "written"}
    lies = {
        s: mechanism(market.with_preferences({s: row[:1]})) for s, row in market.preferences.items()
    }
    return all(s not in lie.matching or outcome.ranks[s] == 1 for s, lie in lies.items())


@pytest.mark.parametrize(("name", "status"), [("da", "holds"), ("school-da", "fails")])
def test_a_property_can_run_the_mechanism_again(name, status):
    def plain(market, ties):
        return schools_of(solve(market, name, ties=ties))

    for mechanism in (name, plain):
        assert check_property(mechanism, THREE, truncation_proof, ties="written").status == status
    report = audit(THREE, solve(THREE, name, ties="written"), properties=truncation_proof)
    assert report["truncation_proof"].status == status
    with pytest.raises(MarketError, match="truncation_proof asks for the mechanism"):
        audit(THREE, {}, properties=truncation_proof)
