"""What each rule states of itself, held to the definitions on every set of some contracts."""

from functools import cache
from random import Random

import pytest

from choice_functions import Blocks, Contract, Quota, Quotas, RoundRobin, SetRanking
from choice_functions.rule import Known, known_of
from tests.choice_functions.drawn import RULES, SCHOOLS, Draw, drawn_market
from tests.support import subsets

SEEDS = 8


def found_by_trying(rule, contracts):
    choose = cache(lambda offers: frozenset(rule(offers)))
    found = Known.PATH_INDEPENDENT
    for larger in subsets(contracts):
        kept = choose(larger)
        for x in larger:
            if x not in kept and choose(larger - {x}) != kept:
                found &= ~Known.IRC
            if not kept - {x} <= choose(larger - {x}):
                found &= ~Known.SUBSTITUTES
        for new in subsets(kept)[1:]:
            if not any(x in choose(larger - new | {x}) for x in new):
                found &= ~Known.ONE_BY_ONE
    return found


def drawn_rules(seed, name):
    """Yield a rule, and the same inside the rules that hold others, with contracts to try."""
    random = Random(seed)
    draw = Draw(random, drawn_market(random), random.choice([None, "x"]))
    rule = draw.rule(name)
    students = random.sample(draw.market.students, random.choice([3, 4, 7]))
    every = draw.market.priorities.get(draw.school, draw.market.contracts)
    hers = [x for x in every if x.student in students]
    contracts = list(getattr(rule, "contracts", ()))[:4] + random.sample(hers, len(hers))
    contracts = list(dict.fromkeys(contracts))[:5]
    yield rule, contracts
    yield Blocks(random.sample([rule, draw.rule(random.choice(RULES))], 2)), contracts
    lists = {c: draw.order(c) for c in SCHOOLS}
    yield Quotas(lists, draw.seats(SCHOOLS[::-1]), choice=rule), contracts


@pytest.mark.parametrize("name", RULES)
def test_a_rule_has_what_it_states(name):
    for seed in range(SEEDS):
        for rule, contracts in drawn_rules(seed, name):
            if known := known_of(rule):
                assert known in found_by_trying(rule, contracts), (seed, rule)


A, B, C = (Contract(s, "x") for s in "abc")


def test_trying_finds_what_a_rule_lacks():
    assert found_by_trying(SetRanking([[A, B]]), [A, B]) == Known.IRC
    y = Contract("c", "y")
    rule = RoundRobin({"x": ["a", "b"], "y": ["c"]}, lambda kept: kept in ({B}, {y}))
    assert found_by_trying(rule, [A, B, y]) == known_of(rule) == Known.ONE_BY_ONE


def test_a_quota_that_cuts_a_rules_choice_can_break_irc():
    inner = Quota(["c", "b", "a"], 2)
    cut = Quotas({"x": ["a", "b", "c"]}, {"x": 1}, choice=inner)
    assert Known.IRC not in found_by_trying(cut, [A, B, C])
    assert known_of(cut) == Known.NOTHING
    assert known_of(Quotas({"x": ["a", "b", "c"]}, {"x": 2}, choice=inner)) == known_of(inner)


def test_nothing_is_known_of_a_users_rule_or_of_what_holds_it():
    class Child(Quota):
        pass

    class Boastful:
        known = True

        def __call__(self, offers):
            return offers

    for rule in (Child(["a"]), Boastful(), frozenset, Quota(["a"]).__call__):
        assert known_of(rule) == known_of(Blocks([Quota(["b"]), rule])) == Known.NOTHING
