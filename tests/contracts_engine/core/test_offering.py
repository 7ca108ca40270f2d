"""Schools that propose under compiled rules, against plain calls of the same rules."""

from random import Random
from unittest.mock import patch

import pytest

import choice_functions as rules
from choice_functions import Contract, HeadCounts
from choice_functions.offerers.mirror import offerer_like
from contracts_engine import ChoiceError, Market, deferred_acceptance, generate
from contracts_engine.core.sides import holder_of_sets
from tests.choice_functions.crowded import FOR_ALL, FOR_ONE, TERMS, Crowded
from tests.choice_functions.drawn import RULES, SCHOOLS, Draw, drawn_market

MARKETS = 2  # of each kind, for each rule


def played(market, choice):
    """Return the rounds and the matching, or the words of the error."""
    try:
        traced = deferred_acceptance(market, choice, proposing="schools", trace=True)
    except ChoiceError as error:
        return str(error)
    untraced = deferred_acceptance(market, choice, proposing="schools")
    assert untraced.matching.contracts == traced.matching.contracts
    return traced.trace[0].log, traced.matching.contracts


def by_plain_calls(market, choice):
    with patch("contracts_engine.core.sides.compiled_proposers", return_value={}):
        return played(market, choice)


def odd_choices(name, random):
    """Return a small market, and a rule for all schools, for each, and beside other rules."""
    market = drawn_market(random, several_seats=random.random() < 0.3)
    each = {c: Draw(random, market, c).rule(name) for c in SCHOOLS}
    mixed = {**each, **{c: Draw(random, market, c).rule(random.choice(RULES)) for c in "xz"}}
    return market, [each, mixed, Draw(random, market).rule(name)]


@pytest.mark.parametrize("name", RULES)
def test_the_rounds_and_errors_are_those_of_plain_calls(name):
    random = Random(name)
    for _ in range(MARKETS):
        market, choices = odd_choices(name, random)
        for choice in choices:
            assert played(market, choice) == by_plain_calls(market, choice)


@pytest.mark.parametrize("name", FOR_ONE + FOR_ALL)
def test_so_they_are_where_schools_lose_many_offers(name):
    random = Random(name)
    for terms in TERMS * MARKETS:
        crowded = Crowded(random, terms)
        market, choice = crowded.market, crowded.choice(name)
        assert played(market, choice) == by_plain_calls(market, choice)


@pytest.mark.parametrize("name", FOR_ONE + FOR_ALL)
def test_an_offerer_chooses_as_its_rule_does_whatever_is_taken_away(name):
    random = Random(name)
    for _ in range(MARKETS):
        crowded = Crowded(random)
        market, choice = crowded.market, crowded.choice(name)
        offerer = offerer_like(holder_of_sets(choice, market))
        left, chosen = set(range(len(market.contracts))), set()
        while left:
            chosen = (chosen & left).union(offerer.new_choices().tolist())
            offers = frozenset(market.named(sorted(left)))
            each = choice.values() if isinstance(choice, dict) else [choice]
            assert set(market.named(sorted(chosen))) == {x for rule in each for x in rule(offers)}
            for x in random.sample(sorted(left), min(len(left), random.randint(1, 20))):
                left.remove(x)
                offerer.remove(x)


@pytest.mark.parametrize("name", FOR_ONE + FOR_ALL)
def test_a_compiled_rule_is_never_called(name, monkeypatch):
    crowded = Crowded(Random(0))
    choice = crowded.choice(name)
    monkeypatch.setattr("contracts_engine.core.proposers.ask", None)
    assert deferred_acceptance(crowded.market, choice, proposing="schools").matching.contracts


def test_slots_that_lack_substitutes_still_withdraw_an_offer():
    a_low, a_high, b_low = Contract("a", "x", 0), Contract("a", "x", 1), Contract("b", "x", 0)
    market = Market.from_lists({"a": ["y", a_low, a_high], "b": [b_low]}, {"x": None, "y": ["a"]})
    rule = rules.SlotSpecific([[a_high], [a_low, b_low]])
    with pytest.raises(ChoiceError, match="school 'x' withdraws the offer"):
        deferred_acceptance(market, {"x": rule}, proposing="schools")


def test_a_predicate_that_is_found_to_be_no_matroid_is_an_error():
    market = generate(students=12, schools=2, seed=1)
    balanced = HeadCounts(lambda k: abs(k[0] - k[1]) <= 1, market.schools)
    rule = rules.RoundRobin(market.priorities, balanced, matroid=True)
    with pytest.raises(ChoiceError, match="matroid=True was given"):
        deferred_acceptance(market, rule, proposing="schools")
