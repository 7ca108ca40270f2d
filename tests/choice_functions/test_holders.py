"""However a public rule is run, the result is that of plain calls to its definition."""

from random import Random

import numpy as np
import pytest
from attrs import evolve

from choice_functions import Contract, Quotas
from choice_functions.holders.arrays import UNACCEPTABLE
from choice_functions.holders.numbering import ArrayPriorities
from contracts_engine import ChoiceError, Market, deferred_acceptance, mechanism, solve
from tests.choice_functions.drawn import RULES, SCHOOLS, STUDENTS, Draw, drawn_market
from tests.support import schools_of
from verifiers import check_holder


def called(rule):
    return lambda offers: rule(offers)


class Held:
    """A rule of ours, seen only through the public holder."""

    def __init__(self, rule):
        self.rule, self.holder = rule, rule.holder

    def __call__(self, offers):
        return self.rule(offers)


def held(rule):
    return Held(rule) if hasattr(rule, "holder") else rule


def in_two_groups(run, rule):
    run.propose(rule, STUDENTS[:3])
    run.resume(STUDENTS[3:])


def in_final_stages(run, rule):
    run.propose(rule, STUDENTS[4:])
    run.fix()
    run.propose(rule)


ANY_MARKET = [
    lambda run, rule: run.propose(rule),
    lambda run, rule: run.propose(rule, proposing="schools"),
    lambda run, rule: run.propose(rule, STUDENTS[::-1], in_turn=True),
    in_two_groups,
]
ONE_SEAT_EACH = [lambda run, rule: run.propose(rule, cumulative=True), in_final_stages]


def result(market, process, rule, trace=False):
    declared = mechanism("mine", honours={"student capacities"})(lambda run: process(run, rule))
    try:
        return solve(market, declared, trace=trace).matching.contracts
    except ChoiceError:  # a student is held twice, or a school withdraws an offer
        return None


def compare_with_calls(name, random):
    """Run a rule for all schools, for each school, and beside other rules."""
    market = drawn_market(random, several_seats=random.random() < 0.3)
    joint = Draw(random, market).rule(name)
    each = {c: Draw(random, market, c).rule(name) for c in SCHOOLS}
    mixed = {**each, **{c: Draw(random, market, c).rule(random.choice(RULES)) for c in "xz"}}
    forms = [(called(joint), joint), (called(joint), held(joint))]
    for rules in (each, mixed):
        forms.append(({c: called(rule) for c, rule in rules.items()}, rules))
    forms.append((forms[-1][0], {c: random.choice([held, called])(r) for c, r in mixed.items()}))
    for process in ANY_MARKET + ONE_SEAT_EACH * market.one_seat_each:
        for definition, form in forms:
            trace = random.random() < 0.3
            assert result(market, process, form, trace) == result(market, process, definition)
    if hasattr(joint, "holder"):
        assert check_holder(joint, market.contracts, runs=3).status != "fails"
        assert check_holder(each["x"], market.priorities["x"], runs=3).status != "fails"


@pytest.mark.parametrize("name", RULES)
def test_every_form_of_a_rule_gives_its_definitions_matching(name):
    random = Random(name)
    for _ in range(4):
        compare_with_calls(name, random)


@pytest.mark.slow
def test_every_form_of_every_rule_does_so_in_many_markets():
    random = Random(0)
    for name in RULES * 10:
        compare_with_calls(name, random)


def test_caps_by_type_fall_by_the_seats_that_are_fixed():
    random = Random(0)

    def resuming(run, rules):
        run.propose(rules, STUDENTS[:3])
        run.fix()
        run.resume(STUDENTS[3:])

    def starting_again(run, rules):
        run.propose(rules, STUDENTS[:3])
        run.fix()
        left = {c: called(less(rule, run.matching.values(), c)) for c, rule in rules.items()}
        run.propose(left, STUDENTS[3:])

    def less(rule, fixed, school):
        kinds = [rule.type_of(x) for x in fixed if x.school == school]
        caps = {kind: cap - kinds.count(kind) for kind, cap in rule.caps.items()}
        return evolve(rule, caps=caps, capacity=rule.capacity and rule.capacity - len(kinds))

    for _ in range(40):
        market = drawn_market(random)
        rules = {c: Draw(random, market, c).TypeCaps() for c in SCHOOLS}
        assert result(market, resuming, rules) == result(market, starting_again, rules)


MARKET = Market.from_lists(dict.fromkeys("abc", ("x", "y")), dict.fromkeys("xy"))


@pytest.mark.parametrize("side", ["students", "schools"])
def test_a_rule_inside_quotas_sees_only_the_offers_that_the_priority_accepts(side):
    def first_by_name(offers):
        return sorted(offers)[:1]

    rule = Quotas({"x": ["c", "b"], "y": ["c"]}, {"x": 2}, choice=first_by_name)
    assert schools_of(deferred_acceptance(MARKET, rule, proposing=side)) == {"b": "x", "c": "y"}
    assert rule.at("y")(frozenset(MARKET.priorities["y"])) == {Contract("c", "y")}


def test_a_rule_inside_quotas_may_turn_down_what_the_quota_left_it():
    def never_just_one(offers):
        return offers if len(offers) > 1 else ()

    rule = Quotas(MARKET.priorities, {"x": 1}, choice={"x": never_just_one})
    assert schools_of(deferred_acceptance(MARKET, rule)) == dict.fromkeys("abc", "y")


def test_a_rule_that_is_told_its_seats_chooses_again_when_they_fall():
    def half(offers, seats):
        return sorted(offers)[: seats // 2]

    @mechanism("mine")
    def mine(run):
        run.propose(Quotas(run.priorities, {"x": 4}, choice={"x": half}))
        run.lower("x")

    assert schools_of(solve(MARKET, mine)) == {"a": "x", "b": "y", "c": "y"}


@pytest.mark.parametrize("choice", [None, frozenset])
def test_a_school_with_no_limit_loses_the_seats_that_are_fixed(choice):
    @mechanism("mine")
    def mine(run):
        run.propose(Quotas(run.priorities, {}, choice=choice), ["a"])
        run.fix()
        run.lower("x", by=len(run.market.contracts) - 2)
        run.resume(["b", "c"])

    assert schools_of(solve(MARKET, mine)) == {"a": "x", "b": "x", "c": "y"}


def test_a_priority_of_ranks_leaves_out_what_it_finds_unacceptable():
    rank = np.where(MARKET.table.student == 0, UNACCEPTABLE, MARKET.table.rank)
    rule = Quotas(ArrayPriorities(MARKET.numbering, rank), {"x": 1})
    for form in (rule, called(rule)):
        assert schools_of(deferred_acceptance(MARKET, form)) == {"b": "x", "c": "y"}
