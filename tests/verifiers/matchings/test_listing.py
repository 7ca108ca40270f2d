"""The matchings that are listed, and the sets that are tried as blocks."""

import copy
import pickle
from itertools import product
from random import Random

import pytest

from choice_functions import Contract, Quota, Region
from contracts_engine import Market, MarketError, example, rotations, solve
from tests import naive
from tests.support import every_matching, subsets
from verifiers import all_matchings, check_property, check_stability, stable_matchings, stable_set
from verifiers.matchings.blocking_sets import NewSets, NewSingles
from verifiers.matchings.blocks import Chooser
from verifiers.matchings.case import Case
from verifiers.matchings.two_sided import Proposals, Sides

LISTS = {"a": ["x", "y"], "b": ["y", "x"], "c": ["x"]}
CROSSED = Market.from_lists(LISTS, {"x": ["b", "a", "c"], "y": ["a", "b"]}, {"x": 1, "y": 1})


def held(matchings):
    return sorted(sorted(m.contracts) for m in matchings)


@pytest.mark.parametrize("seats", [{}, {"a": 2}])
def test_every_feasible_matching_is_listed_once(seats):
    market = CROSSED.with_constraints(
        capacities={"x": 2, "y": 1},
        regions={"r": Region(["x", "y"], maximum=2)},
        student_capacities=seats,
    )
    expected = [
        sorted(xs)
        for xs in subsets(market.contracts)
        if len(xs) <= 2
        and sum(x.school == "y" for x in xs) <= 1
        and all(sum(x.student == s for x in xs) <= seats.get(s, 1) for s in LISTS)
    ]
    assert held(all_matchings(market)) == sorted(expected)


def test_a_property_that_no_matching_has_is_excused_under_the_constraints_that_were_used():
    def never(counts):
        return sum(counts) == 0

    name = "when-possible:stable"
    verdict = check_property("sd", CROSSED, name, feasible=never)
    assert (verdict.status, verdict.scope.varied) == ("holds", ("every feasible matching",))
    assert "the given predicate" in verdict.scope.fixed
    failed = check_property(lambda market: {}, CROSSED, name)
    assert (failed.status, "every" in str(failed.scope)) == ("fails", False)


def test_the_stable_set_has_every_stable_matching_and_says_what_it_left_aside():
    market = CROSSED.with_constraints(regions={"r": Region(["x", "y"], maximum=1)})
    rules = {c: Quota(row, 1) for c, row in market.priorities.items()}
    expected = [m.values() for m in every_matching(market) if naive.is_stable(market, m, rules)]
    found = stable_set(market)
    assert held(found.matchings) == sorted(map(sorted, expected))
    assert found.scope.varied == ("every stable matching",)
    assert str(found).endswith("Left aside: the market's regional maximums.")


@pytest.mark.parametrize("seats", [{}, {"a": 2}])
def test_a_stable_matching_seats_the_fixed_students_under_any_rule(seats):
    market = CROSSED.with_constraints(fixed={"c": "x"}, student_capacities=seats)
    counts = set()
    for order, capacity in product(("abc", "acb", "cab"), (1, 2)):
        choice = {"x": Quota(list(order), capacity)}
        every = [sorted(xs) for xs in subsets(market.contracts)]
        single = [xs for xs in every if seats or len({x.student for x in xs}) == len(xs)]
        expected = sorted(xs for xs in single if check_stability(market, xs, choice))
        assert held(stable_matchings(market, choice)) == expected
        assert held(stable_set(market.with_rules(choice)).matchings) == expected
        counts.add(bool(expected))
    assert counts == {False, True}


@pytest.mark.parametrize(
    "listing",
    [
        stable_matchings,
        lambda market: stable_set(market).matchings,
        lambda market: [stable_set(market).student_optimal],
        lambda market: all_matchings(market, "stable"),
        lambda market: rotations(market).matchings(),
    ],
)
def test_a_listed_matching_reads_as_an_outcomes_does(listing):
    first, best = next(iter(listing(CROSSED))), solve(CROSSED).matching
    assert (first, best, first.contracts) == (best, first, best.contracts)
    assert [first.of(s) for s in LISTS] == [best.of(s) for s in LISTS]
    with pytest.raises(MarketError, match="unknown student 'd'"):
        first.of("d")


@pytest.mark.parametrize("listing", [stable_matchings, all_matchings])
def test_a_listed_matching_is_still_a_dict(listing):
    market = example("three-stable-matchings")
    matching = next(listing(market))
    plain = dict(matching)
    assert isinstance(matching, dict)
    assert (repr(matching), matching | {}) == (repr(plain), plain)
    for again in (pickle.loads(pickle.dumps(matching)), copy.deepcopy(matching)):
        assert (again, again.contracts) == (plain, matching.contracts)
    del matching["s1"]
    matching["s2"] = "c3"
    assert matching.contracts == {Contract("s2", "c3"), plain["s3"]}
    assert check_stability(market, matching).status == "fails"


DESIRED = [Contract("a", "x", 1), Contract("a", "x", 2), Contract("b", "x"), Contract("c", "x")]


def test_every_set_with_one_contract_a_student_is_tried_as_a_block():
    space = NewSets(Chooser("x", lambda offers: offers), frozenset(), DESIRED, 1_000)
    expected = {xs for xs in subsets(DESIRED) if xs and len({x.student for x in xs}) == len(xs)}
    assert (set(space), len(list(space)), space.size) == (expected, len(expected), len(expected))
    assert set(space.sample(Random(0))) <= expected


def test_under_substitutes_the_single_contracts_are_those_that_the_rule_takes():
    def singles(capacity):
        holder = Contract("d", "x")
        rule = Chooser("x", Quota(list("dcba"), capacity))
        return sorted(x for (x,) in NewSingles(rule, frozenset([holder]), DESIRED, 1_000))

    assert (singles(1), singles(2)) == ([], DESIRED)


def test_every_set_is_proposed_where_one_students_rule_may_want_any():
    schools = list("xyz")
    market = Market.from_lists({"a": schools}, dict.fromkeys(schools))
    case = Case.of(market.with_student_rules(lambda offers: []), {})
    proposed = [sorted(proposal.contracts) for proposal in Proposals(Sides(case))]
    assert sorted(proposed) == sorted(sorted(xs) for xs in subsets(market.contracts) if xs)


def test_a_search_for_blocks_that_stops_early_does_not_say_every():
    market = Market.from_lists({k: ["x"] for k in range(8)}, {"x": None})
    shut = {"x": lambda offers: []}
    assert "every set" in check_stability(market, {}, shut, budget=16 * 255).method
    sampled = check_stability(market, {}, shut, budget=16 * 254)
    assert (sampled.status, "every" in str(sampled)) == ("not-refuted", False)
    assert sampled.scope.aside == ("the sets of contracts beyond the budget",)
    triples = check_stability(market, {}, {"x": lambda offers: offers if len(offers) == 3 else []})
    assert (len(triples.blocks), "every" in triples.method) == (30, False)
