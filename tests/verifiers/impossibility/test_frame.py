"""The profiles of a frame, and how they agree with the lies that `check_strategyproof` tries."""

from itertools import permutations, product

import pytest

from choice_functions import Contract
from contracts_engine import Market, MarketError, solve
from tests.verifiers.impossibility.support import cyclic
from verifiers import check_property, check_strategyproof, dominates, find_mechanism, when_possible
from verifiers.impossibility.frame import OTHER_TERMS, Frame
from verifiers.impossibility.links import LINKS
from verifiers.impossibility.search import Profiles
from verifiers.mechanisms.promises import MECHANISM_PROPERTIES

DAY, NIGHT = (Contract("p", "ward", shift) for shift in ("day", "night"))
SHIFTS = Market.from_lists({"p": [NIGHT, DAY], "q": ["ward"]}, {"ward": ["q", "p"]}, {"ward": 1})


@pytest.mark.parametrize(
    ("lists", "terms", "aside"),
    [
        ("any", {"p": [None, "day", "night"], "q": [None, "day", "night"]}, ()),
        ("complete", {"p": ["day", "night"], "q": [None]}, ("shorter lists", OTHER_TERMS)),
    ],
)
def test_the_profiles_are_those_that_the_scope_names(lists, terms, aside):
    def rows(student):
        hers = [Contract(student, "ward", term) for term in terms[student]]
        lengths = range(len(hers) + 1) if lists == "any" else [len(hers)]
        return [row for k in lengths for row in permutations(hers, k)]

    frame = Frame(SHIFTS, lists)
    space = Profiles(frame, seed=2)
    profiles = list(map(frame.profile, space))
    expected = set(product(rows("p"), rows("q")))
    assert (set(profiles), len(profiles)) == (expected, len(expected))
    assert space.bounds.aside == ("lists with ties", *aside)


def test_a_found_mechanism_takes_every_lie_that_names_the_markets_terms():
    pytest.importorskip("pysat")
    found = find_mechanism(SHIFTS, ["nonwasteful", "strategyproof", "non-bossy"], lists="any")
    for name in LINKS:
        verdict = check_property(found.mechanism, SHIFTS, name)
        assert (verdict.status, "refused" in str(verdict)) == ("holds", False)


def test_what_a_frame_leaves_aside_is_refused_and_said():
    pytest.importorskip("pysat")
    found = find_mechanism(SHIFTS, ["stable", "strategyproof"])
    assert OTHER_TERMS in str(found)
    verdict = check_strategyproof(found.mechanism, SHIFTS)
    assert verdict.status == "holds"
    assert "13 reports that the mechanism refused" in verdict.scope.aside
    larger = cyclic(3, 2).with_preferences({"s1": [Contract("s1", "c1", "day")]})
    assert OTHER_TERMS in Frame(larger, "any").left_out


def test_an_entry_with_no_term_stands_for_the_terms_that_its_school_names():
    market = Market.from_lists({"p": ["ward"]}, {"ward": [NIGHT, DAY]})
    found = find_mechanism(market, "pareto-efficient", lists="any")
    assert solve(market, found.mechanism).matching == solve(market).matching == {"p": DAY}
    assert check_strategyproof(found.mechanism, market).status == "holds"


def test_an_undecided_answer_covers_nothing():
    assert find_mechanism(cyclic(2, 2), "stable", seconds=0).scope.varied == ()
    assert "every profile" in find_mechanism(cyclic(2, 2), "stable").scope.varied[0]


@pytest.mark.parametrize("given", [*sorted(MECHANISM_PROPERTIES.keys() - LINKS), dominates("da")])
def test_a_property_that_a_search_cannot_take_is_not_called_unknown(given):
    for properties in (given, ["fair", given]):
        with pytest.raises(MarketError, match=r"^a search takes .* and refute try it$"):
            find_mechanism(SHIFTS, properties)
    with pytest.raises(MarketError, match="of one matching, and not"):
        when_possible("fair", given)


def test_only_a_property_of_one_matching_is_checked_where_possible():
    with pytest.raises(MarketError, match="of one matching, and not non-bossy"):
        check_property("da", SHIFTS, "when-possible:fair+non-bossy")


def test_a_found_mechanism_is_judged_under_the_predicate_of_its_frame():
    def first_school_only(contracts):
        return all(x.school == "c1" for x in contracts)

    market, promises = cyclic(2, 2, 1), ["nonwasteful", "pareto-efficient"]
    found = find_mechanism(market, promises, feasible=first_school_only, on="contracts")
    for name in (*promises, "when-possible:nonwasteful"):
        verdict = check_property(found.mechanism, market, name)
        assert (verdict.status, "the given predicate" in verdict.scope.fixed) == ("holds", True)
