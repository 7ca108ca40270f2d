"""Which form of a rule is run: compiled, by its holder or by calls."""

import pytest

import choice_functions as rules
from choice_functions import Region
from choice_functions.holders.agents import AgentsHolder
from choice_functions.holders.combined import CascadeHolder, MixedHolder
from choice_functions.holders.quota import QuotaHolder
from contracts_engine import (
    MECHANISMS,
    Market,
    MarketError,
    deferred_acceptance,
    generate,
    own_rules,
    solve,
)
from contracts_engine.core import run
from contracts_engine.core.choosing import holder_for
from tests.support import market_for, schools_of, seeded_markets


def test_built_in_rules_stay_compiled_beside_a_plain_one():
    market = generate(students=6, schools=3, capacity=2)
    own = own_rules(market)
    reserves = {c: rules.Reserves(row, [("t", 1)], {}) for c, row in market.priorities.items()}
    for choice, kind in (
        (own, QuotaHolder),
        (reserves, CascadeHolder),
        ({**own, "c1": frozenset}, MixedHolder),
        (frozenset, AgentsHolder),
    ):
        assert type(holder_for(choice, market.numbering)) is kind


TWO = Market.from_lists({"s1": ["c"], "s2": ["c"]}, {"c": ["s1", "s2"]}, {"c": 1})


def without_s1(parent):
    class Child(parent):
        def __call__(self, offers):
            return super().__call__(frozenset(x for x in offers if x.student != "s1"))

    class Grandchild(Child):
        pass

    return Child, Grandchild


class UsersRule:
    def __init__(self, priority, capacity):
        self.inner = rules.Quota(priority, capacity)

    def __call__(self, offers):
        return self.inner(offers)

    def holder(self, contracts):
        return self.inner.holder(contracts)


@pytest.mark.parametrize(
    "kind", [*without_s1(rules.Quota), *without_s1(rules.SoftBounds), *without_s1(UsersRule)]
)
def test_a_subclass_that_overrides_call_is_never_run_by_its_parents_holder(kind):
    rule = kind(["s1", "s2"], 1)
    for choice in (rule, {"c": rule}, rules.Blocks([rule])):
        for side in ("students", "schools"):
            assert list(deferred_acceptance(TWO, choice, proposing=side).matching) == ["s2"]


def test_a_subclass_with_a_holder_of_its_own_is_run_by_that():
    class Mine(rules.Quota):
        def holder(self, contracts):
            return rules.Quota(["s2"], 1).holder(contracts)

    assert schools_of(deferred_acceptance(TWO, {"c": Mine(["s1", "s2"], 1)})) == {"s2": "c"}


def test_a_rule_keeps_what_it_was_given_when_that_changes_later():
    order, types = ["s1", "s2"], {"s2": ["t"]}
    rule = rules.Reserves(order, [("t", 1)], types)
    order.reverse()
    types.update(s1=types.pop("s2"))
    assert list(deferred_acceptance(TWO, {"c": rule}).matching) == ["s2"]


@pytest.mark.parametrize("name", MECHANISMS)
def test_whatever_makes_offers_hands_a_rule_to_propose(name, monkeypatch):
    proposed, propose = [], run.Run.propose

    def noting(self, rule, *more, **how):
        proposed.append(rule)
        propose(self, rule, *more, **how)

    monkeypatch.setattr(run.Run, "propose", noting)
    declared = MECHANISMS[name]
    market = next(seeded_markets(name, 1)) if declared.needs else market_for(declared, 16, 4)
    stages = solve(market, name, trace=True).trace
    assert len(proposed) >= sum(bool(stage.rule) and not stage.resumes for stage in stages)
    assert proposed or not any(stage.rule for stage in stages)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Region(["a"], maximum=-1), "maximum: expected a whole number"),
        (lambda: Region(["a"], minimum=1.5), "minimum: expected a whole number"),
        (lambda: rules.RegionalMinimums({"x": []}, -1), "students: expected a whole number"),
        (lambda: rules.ExtendedSeats({"x": []}, "3"), "students: expected a whole number"),
        (lambda: rules.RegionalMaximums([], ["x", "x"]), "'x' is listed twice"),
        (lambda: rules.RegionalMaximums([], "xy", regions={"r": Region("xx")}), "listed twice"),
        (lambda: rules.RegionalMaximums([], "xy", regions={"r": {}}), "expected a Region"),
        (lambda: rules.Quota([["a", "b"]]), "with no ties"),
        (lambda: rules.Reserves(["a"], [("t", 1)], {"a": 3}), "a list of types"),
    ],
)
def test_unchecked_values_never_reach_a_holder(build, message):
    with pytest.raises(MarketError, match=message):
        build()
