"""A user's property of two runs, and `every_profile`."""

import pickle
import runpy
from itertools import count

import pytest

from choice_functions import Quota
from choice_functions.errors import MarketError
from contracts_engine import Market, example, generate, solve
from tests.two_runs import other_lists, own_strategyproof
from verifiers import between, check_property, every_profile, refute

THREE = example("three-stable-matchings")
FRAME = Market.from_lists({"a": [], "b": []}, {"x": ["a", "b"], "y": ["b", "a"]}, {"x": 1, "y": 1})


def same_matching(before, after):
    return before.matching == after.matching or "It moved."


@pytest.mark.parametrize("name", ["da", "school-da", "boston", "ttc"])
def test_a_users_strategyproofness_gives_the_built_in_answers(name):
    for seed in range(12):
        market = generate(students=3, schools=3, capacity=1, alpha=0.3, seed=seed)
        expected = check_property(name, market, "strategyproof").status
        assert check_property(name, market, own_strategyproof).status == expected
    limits = {"students": 3, "schools": 2, "markets": 150, "seconds": 600}
    ours, theirs = (refute(name, p, **limits) for p in ("strategyproof", own_strategyproof))
    assert (theirs.status, theirs.market) == (ours.status, ours.market)


def test_a_witness_has_both_markets_whatever_the_mechanism_returns():
    def bare(market):
        return {s: x.school for s, x in solve(market, "school-da").matching.items()}

    for mechanism in ("school-da", bare):
        witness = check_property(mechanism, THREE, own_strategyproof).witness
        before, after = witness.markets
        assert before == THREE != after
        assert "After the change, " in witness.reason
        assert "Before:" in str(witness)


def test_the_other_market_may_have_other_students():
    larger = generate(students=4, schools=3, capacity=1)
    verdict = check_property("da", THREE, between(lambda market: [larger])(same_matching))
    assert "s4" in str(verdict.witness).splitlines()[-1]


def test_changes_that_never_end_or_are_refused_prove_nothing():
    def forever(market):
        while True:
            yield market

    endless = between(forever)(same_matching)
    assert refute("da", endless, family=[THREE], markets=1).status == "not-refuted"
    complete = generate(students=3, schools=2, minimum=1)
    verdict = check_property("msda", complete, own_strategyproof)
    assert "that the mechanism refused" in verdict.scope.aside[0]


@pytest.mark.parametrize(
    ("changes", "function", "cause"),
    [
        (lambda market: market, same_matching, "expected it to yield markets, not to return"),
        (lambda market: [{}], same_matching, "expected it to yield markets, not {}"),
        (lambda market: (1 / 0 for _ in "a"), same_matching, "raised ZeroDivisionError"),
        (other_lists, lambda before, after: None, "returned None; expected True"),
        (other_lists, lambda before: True, "raised TypeError"),
    ],
)
def test_mistakes_are_named(changes, function, cause):
    with pytest.raises(MarketError, match=cause):
        check_property("da", THREE, between(changes)(function))


@pytest.mark.parametrize("claim", [own_strategyproof, between(other_lists)(same_matching)])
def test_a_find_is_saved_with_a_test_that_replays_it(claim, tmp_path):
    copy = pickle.loads(pickle.dumps(claim))
    _, test = refute("school-da", copy, family=[THREE]).save(tmp_path)
    names = runpy.run_path(str(test))
    names[test.stem]()


def test_every_profile_holds_only_once_it_is_exhausted():
    profiles = every_profile(FRAME, "any")
    sizes = [len(market.contracts) for market in profiles]
    assert len(set(profiles)) == len(profiles) == 25
    assert sizes == sorted(sizes)

    def status(family=profiles, **limits):
        return refute("da", ["stable", own_strategyproof], family=family, seconds=600, **limits)

    assert [status(markets=k).status for k in (24, 25, 26)] == ["not-refuted", "holds", "holds"]
    assert status(list(profiles)).status == "not-refuted"
    assert "every profile of lists of any length" in status().to_dict()["scope"]["varied"]
    assert "shorter lists" in status(every_profile(FRAME)).scope.aside
    found = refute("school-da", "strategyproof", family=profiles)
    assert (found.status, len(found.market.contracts)) == ("fails", 4)


def test_a_profile_that_is_left_undecided_keeps_it_from_holding():
    def sometimes_unchecked(market, outcome):
        fixed = (
            {"choice": {c: Quota(["a", "b"], 1) for c in "xy"}}
            if len(market.contracts) == 3
            else {}
        )
        return check_property("da", market, "capacity-strategyproof", **fixed)

    found = refute("da", sometimes_unchecked, family=every_profile(FRAME, "any"), seconds=600)
    assert found.status == "not-refuted"


def test_which_mechanisms_a_school_can_manipulate():
    limits = {"students": 3, "schools": 2, "markets": 3000, "seconds": 600}
    by_seats = refute("da", "capacity-strategyproof", **limits)
    assert "By reporting 1 seat, " in by_seats.reason
    assert refute("da", "school-strategyproof", family=every_profile(FRAME)).status == "fails"
    assert (
        refute("school-da", "school-strategyproof", family=every_profile(FRAME)).status == "holds"
    )


@pytest.mark.parametrize("lottery", ["single", "multiple"])
@pytest.mark.parametrize("name", ["school-strategyproof", "capacity-strategyproof"])
def test_a_drawn_priority_is_judged_as_if_it_were_written(lottery, name):
    lists = {"a": ["x", "y"], "b": ["y", "x"], "c": ["x", "y"]}
    students = {s: {"preferences": row} for s, row in lists.items()}
    schools = {"x": {"capacity": 1}, "y": {"capacity": 2}}
    unranked = Market.from_dict({"format": 1, "students": students, "schools": schools})
    for seed in range(8):
        drawn = solve(unranked, "da", lottery=lottery, seed=seed).market.priorities
        written = Market.from_lists(lists, drawn, {"x": 1, "y": 2})
        verdict = check_property("da", unranked, name, lottery=lottery, seed=seed)
        assert verdict.status == check_property("da", written, name).status, seed


def test_a_school_that_only_loses_a_student_whom_it_lists_does_not_gain():
    market = Market.from_lists(dict.fromkeys("abc", ("x",)), {"x": ["a", "b"]}, {"x": 3})

    def forces_c_on_it(market):
        return dict.fromkeys("abc" if market.constraints.capacities["x"] == 3 else "ac", "x")

    assert check_property(forces_c_on_it, market, "capacity-strategyproof").status == "holds"


def test_nothing_holds_where_the_mechanism_refuses_every_change():
    complete = generate(students=2, schools=2, minimum=1)
    one_leaves = between(lambda market: [market.with_preferences({"s1": []})])(same_matching)
    verdict = check_property("msda", complete, one_leaves)
    assert verdict.status == "not-checked"
    assert "refused each market" in verdict.method
    with pytest.raises(MarketError, match="same_matching could not be checked"):
        refute("msda", one_leaves, family=every_profile(complete))


def test_a_search_that_compared_nothing_says_so():
    def if_a_lists(schools):
        return between(lambda m: [m] * (len(m.preferences["a"]) == schools))(same_matching)

    assert "yield no market" in str(check_property("da", FRAME, if_a_lists(3)))
    for family in (every_profile(FRAME, "any"), [FRAME]):
        found = refute("da", ["stable", if_a_lists(3)], family=family, seconds=600)
        assert found.status == "not-refuted"
        assert "same_matching altogether, as its changes yield no market" in str(found)
    assert refute("da", if_a_lists(1), family=every_profile(FRAME, "any")).status == "holds"


def test_every_profile_holds_for_one_draw_and_says_which():
    tied = Market.from_lists(
        {"a": [], "b": []}, {c: [["a", "b"]] for c in "xy"}, dict.fromkeys("xy", 1)
    )
    found = refute("da", "stable", family=every_profile(tied), options={"ties": "multiple"})
    assert found.status == "holds"
    assert "the lottery of seed 0" in found.scope.fixed
    seeds = count()

    def draws_afresh(market):
        return solve(market, "da", ties="multiple", seed=next(seeds)).matching

    with pytest.raises(MarketError, match="draws_afresh gave two matchings for one market"):
        refute(draws_afresh, "stable", family=every_profile(tied, "any"))


@pytest.mark.parametrize("master", [["c", "a", "b"], ["b", "c", "a"], [["a", "c"], "b"]])
@pytest.mark.parametrize("mechanism", ["da", "boston"])
def test_a_school_that_follows_the_master_list_is_judged_by_it(master, mechanism):
    lists = {"a": ["x", "y"], "b": ["y", "x"], "c": ["x", "y"]}
    students = {s: {"preferences": row} for s, row in lists.items()}

    def market(**own):
        schools = {c: {"capacity": 1, **own} for c in "xy"}
        data = {"format": 1, "master_list": master, "students": students, "schools": schools}
        return Market.from_dict(data)

    for name in ("school-strategyproof", "capacity-strategyproof"):
        expected = check_property(mechanism, market(priorities=master), name).status
        assert check_property(mechanism, market(), name).status == expected


def test_no_seats_are_hidden_from_a_mechanism_that_takes_no_capacities():
    market = example("resources-theorem-3-1")
    assert check_property("sd-resources", market, "capacity-strategyproof").status == "not-checked"
