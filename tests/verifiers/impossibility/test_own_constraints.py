"""`find_mechanism` on frames with a user's constraint, budgets or endowments, and brute force."""

import json
from random import Random

import pytest

from contracts_engine import Limit, MarketError, constraint, solve
from tests.own_constraints import knapsack, linear, neighbours
from tests.verifiers.impossibility.support import (
    allowed_by_audit,
    cyclic,
    every_profile,
    keeps_links,
    picks_exist,
    weakly_nonwasteful,
)
from verifiers import audit, check_strategyproof, every_constraint, find_mechanism
from verifiers.deadline import Deadline
from verifiers.impossibility.allowed import Allowed, NumberedFrame, members
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.frame import Frame

pytest.importorskip("pysat")


@constraint(on="limits")
def half_of_the_applicants(market):
    for row in market.priorities.values():
        yield Limit(row, high=len(row) // 2)


@constraint(on="limits")
def only_without_rivals(market):
    for row in market.priorities.values():
        yield Limit(row, high=int(len(row) == 1))


def drawn(of_class):
    return lambda frame, random: frame.with_constraints(of_class.draw(random.randrange, 2, 2))


def budgets(frame, random):
    needs = {s: {"staff": random.randint(1, 2)} for s in frame.students}
    return frame.with_constraints(needs=needs, budgets={"c1": {"staff": 2}, "c2": {"staff": 1}})


def endowed(frame, random):
    homes = dict(
        zip(frame.students, random.sample(frame.schools, random.randint(1, 2)), strict=False)
    )
    return frame.with_constraints(endowments=homes, capacities={"c1": 1, "c2": 1})


def endowed_with_a_minimum(frame, random):
    return frame.with_constraints(endowments={"s2": "c1"}, minimums={"c1": 1}, capacities={"c1": 1})


KINDS = {
    "counts": drawn(neighbours),
    "contracts": drawn(knapsack),
    "limits": drawn(linear),
    "hereditary": drawn(every_constraint("hereditary", on="contracts")),
    "limits that grow": lambda frame, _: frame.with_constraints(half_of_the_applicants),
    "limits that shrink": lambda frame, _: frame.with_constraints(only_without_rivals),
    "budgets": budgets,
    "endowments": endowed,
    "endowments and a minimum": endowed_with_a_minimum,
}
BY_PROFILE = ["limits that grow", "limits that shrink", "endowments and a minimum"]
ASKED = [["fair", "nonwasteful"], ["pareto-efficient"], ["fair", weakly_nonwasteful]]
OF_TENANTS = [["individually-rational", "pareto-efficient"], ["core"], ["core", "fair"]]


def plain_table(frame, properties, lists):
    """Return each profile that the market leaves as it is, with the matchings that it allows."""
    homes = frame.constraints.endowments.items()
    profiles = [p for p in every_profile(frame, lists) if all(c in p[s] for s, c in homes)]
    tables = (allowed_by_audit(frame.with_preferences(p), properties) for p in profiles)
    return profiles, [[{s: x and x.school for s, x in m.items()} for m, _ in t] for t in tables]


@pytest.mark.parametrize("lists", ["complete", pytest.param("any", marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_answer_is_that_of_brute_force(kind, lists):
    random = Random(kind)
    for properties in ASKED + OF_TENANTS * kind.startswith("endowments"):
        frame = KINDS[kind](cyclic(2, 2), random)
        profiles, allowed = plain_table(frame, properties, lists)
        found = find_mechanism(frame, [*properties, "strategyproof"], lists=lists, seconds=None)
        assert found.frame.profile_count == len(profiles)
        assert bool(found) == picks_exist(profiles, allowed, ["strategyproof"])
        assert json.dumps(found.to_dict())
        assert all(str(member) in str(found) for member in frame.constraints.own)
        if not found:
            assert found.proof.check()
            continue
        outcomes = [solve(frame.with_preferences(p), found.mechanism) for p in profiles]
        picks = [
            {s: (x := o.matching.get(s)) and x.school for s in frame.students} for o in outcomes
        ]
        assert all(pick in row for pick, row in zip(picks, allowed, strict=True))
        assert keeps_links(list(zip(profiles, picks, strict=True)), ["strategyproof"])
        assert audit(outcomes[-1].market, outcomes[-1]).proved
        assert check_strategyproof(found.mechanism, frame).status == "holds"


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in BY_PROFILE])
def test_each_profile_allows_what_audits_do(kind):
    frame = KINDS[kind](cyclic(2, 2), Random(1))
    numbered = NumberedFrame(Frame(frame, "any"), Deadline())
    for properties in ASKED + OF_TENANTS * kind.startswith("endowments"):
        allowed = Allowed(numbered, Demands.of(properties))
        for profile, expected in zip(*plain_table(frame, properties, "any"), strict=True):
            pairs = zip(numbered.frame.rankings, numbered.frame.read(profile), strict=True)
            kept = members(allowed(tuple(hers.index(ranking) for hers, ranking in pairs)))
            seats = {tuple(x and x.school for x in numbered.candidates[k].seats) for k in kept}
            assert seats == {tuple(matching.values()) for matching in expected}


def test_a_found_mechanism_refuses_another_member_of_the_class():
    frame = cyclic(2, 2).with_constraints(neighbours(most=1))
    found = find_mechanism(frame, "nonwasteful")
    with pytest.raises(MarketError, match="found for one frame"):
        solve(frame.with_constraints(neighbours(most=2)), found.mechanism)


def test_a_proof_takes_no_list_that_lacks_an_endowment():
    frame = cyclic(2, 2, 1, endowments={"s2": "c1"})
    proof = find_mechanism(frame, ["individually-rational", "fair"], lists="any").proof
    with pytest.raises(MarketError, match="lacks her endowment"):
        proof.with_profiles([{"s1": ["c1"], "s2": []}])
