"""The answers of `find_mechanism`: on known frames, and against a literal search."""

from itertools import islice, product
from random import Random

import pytest

from contracts_engine import solve
from tests.verifiers.impossibility.support import (
    KNOWN,
    allowed_by_audit,
    answer,
    cyclic,
    every_profile,
    keeps_links,
    picks_exist,
    question,
)
from verifiers import PROPERTIES, audit, check_strategyproof
from verifiers.deadline import Deadline
from verifiers.impossibility.allowed import Allowed, NumberedFrame, members
from verifiers.impossibility.demands import Demands
from verifiers.impossibility.existence import find_mechanism
from verifiers.impossibility.frame import Frame
from verifiers.impossibility.search import outwards
from verifiers.mechanisms.families import MODELS, family_of

pytest.importorskip("pysat")
SLOW = ("crossing-caps", "crossing-caps-adding", "predicate-either-campus")


def schools(matching):
    return {student: x and x.school for student, x in matching.items()}


def known(possible):
    return [
        pytest.param(name, marks=[pytest.mark.slow] if name in SLOW else [])
        for name, case in KNOWN.items()
        if case["possible"] == possible
    ]


@pytest.mark.parametrize("name", known(possible=False))
def test_an_impossible_frame_has_a_short_minimal_proof(name):
    found, given = answer(name), KNOWN[name]["proof_profiles"]
    assert (found.status, found.mechanism, bool(found)) == ("impossible", None, False)
    proof, profiles = found.proof, found.proof.profiles
    assert proof.check()
    assert len(profiles) <= 2 * len(given)
    for k in range(len(profiles)):
        assert not proof.with_profiles(profiles[:k] + profiles[k + 1 :]).check()
    assert proof.with_profiles(given).check()


@pytest.mark.slow
@pytest.mark.parametrize("name", known(possible=True))
def test_a_possible_frame_has_a_mechanism_that_keeps_its_promises(name):
    found, asked = answer(name), question(name)
    assert (found.status, found.proof, bool(found)) == ("possible", None, True)
    profiles = list(every_profile(asked["market"], asked["lists"]))
    for profile in Random(0).sample(profiles, 3):
        market = asked["market"].with_preferences(profile)
        report = audit(market, solve(market, found.mechanism))
        assert report.proved
        assert {*report} == {"feasible", *asked["properties"]} - {"strategyproof", "non-bossy"}
        if "strategyproof" in asked["properties"]:
            assert check_strategyproof(found.mechanism, market).status == "holds"


@pytest.mark.slow
@pytest.mark.parametrize("family", [*MODELS, "salaries", "ties"])
def test_the_tables_allow_what_audit_allows(family):
    random, kind = Random(family), family_of(family)
    n, m = (2, 2) if family in ("soft-bounds", "salaries") else (3, 2)
    drawn = next(filter(None, (kind.random_market(random, n, m) for _ in range(100))))
    frame = Frame(drawn, "complete" if "everyone placed" in kind.names else "any")
    numbered = NumberedFrame(frame, Deadline())
    profiles = list(islice(outwards(frame.list_counts, seed=0), 125))
    suited = frame.market_at(frame.options)
    for name, wanted in PROPERTIES.items():
        if not wanted.suits(suited) or name == "fair-after-sample":
            continue
        # By the last profiles, the tables answer from what they learnt at others.
        allowed = Allowed(numbered, Demands.of(name))
        for profile, bits in [(profile, allowed(profile)) for profile in profiles][-2:]:
            ours = (numbered.candidates[k] for k in members(bits))
            literal = allowed_by_audit(numbered.market_at(profile), [name])
            assert {(c.seats, c.allocation) for c in ours} == {
                (tuple(matching.values()), tuple(homes.items())) for matching, homes in literal
            }, (name, drawn.to_dict(), profile)


@pytest.mark.slow
def test_answers_agree_with_a_literal_search():
    random, statuses = Random(0), []
    for _ in range(30):
        # A property that keeps matchings by lot makes frames of every degree of tightness.
        market = cyclic(2, 2, 1)
        odds = random.uniform(0.3, 0.9)
        lists = random.choice(["complete", "any"])
        links = random.choice([["strategyproof"], ["non-bossy"], ["strategyproof", "non-bossy"]])

        def drawn(market, outcome, odds=odds):
            if not outcome.matching:
                return not market.contracts
            key = odds, market.contracts, outcome.matching
            return len(market.contracts) < 3 or Random(repr(key)).random() < odds

        profiles = list(every_profile(market, lists))
        markets = list(map(market.with_preferences, profiles))
        allowed = [[schools(m) for m, _ in allowed_by_audit(at, [drawn])] for at in markets]
        found = find_mechanism(market, [drawn, *links], lists=lists)
        assert bool(found) == picks_exist(profiles, allowed, links)
        if found:
            results = [solve(at, found.mechanism).matching for at in markets]
            picks = [{s: m[s].school if s in m else None for s in market.students} for m in results]
            assert all(map(list.__contains__, allowed, picks))
            assert keeps_links(list(zip(profiles, picks, strict=True)), links)
        statuses.append(len(found.proof.profiles) if found.proof else 0)
    assert {0, 1, 2} <= set(statuses)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["possible-stable-non-bossy", "possible-3-7-without-fair"])
def test_a_mechanism_keeps_its_links_on_every_pair_of_profiles(name):
    found, asked = answer(name), question(name)
    results = []
    for profile in every_profile(asked["market"], asked["lists"]):
        matching = solve(asked["market"].with_preferences(profile), found.mechanism).matching
        results.append(
            (profile, {s: matching[s].school if s in matching else None for s in profile})
        )
    assert keeps_links(results, asked["properties"])


@pytest.mark.parametrize("counts", [(1,), (3, 3), (2, 5, 1), (4, 2, 3)])
def test_every_profile_comes_once(counts):
    profiles = list(outwards(counts, seed=1))
    assert sorted(profiles) == list(product(*map(range, counts)))
