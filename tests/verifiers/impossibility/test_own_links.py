"""`find_mechanism` with a user's property of two runs, and with `other_than`."""

from itertools import product
from random import Random

import pytest

from choice_functions import Contract
from choice_functions.errors import MarketError
from contracts_engine import Market, solve, write_market
from tests.two_runs import other_lists, own_non_bossy, own_strategyproof
from tests.verifiers.impossibility.support import KNOWN, answer, cyclic, question
from verifiers import (
    all_matchings,
    between,
    every_profile,
    find_impossibility,
    find_mechanism,
    refute,
)

pytest.importorskip("pysat")
OWN = {"strategyproof": own_strategyproof, "non-bossy": own_non_bossy}
FRAME = cyclic(2, 2, 1)
SMALL = [
    name
    for name, case in KNOWN.items()
    if OWN.keys() & set(case["properties"])
    and len(every_profile(question(name)["market"], case["lists"])) <= 125
]


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_a_users_links_give_the_built_in_answers(name):
    found = answer(name, properties=[OWN.get(p, p) for p in question(name)["properties"]])
    assert found.status == ("possible" if KNOWN[name]["possible"] else "impossible")
    if found.proof:
        assert found.proof.check()
        assert not found.proof.with_profiles(found.proof.profiles[1:]).check()
        assert found.proof.with_profiles(KNOWN[name]["proof_profiles"]).check()
        assert len(found.proof.profiles) == 1 or " fails from profile " in str(found)


def test_links_of_any_reach_and_other_than_equal_a_loop_over_all_mechanisms():
    profiles, seen = list(every_profile(FRAME)), set()
    options = [[frozenset(m.contracts) for m in all_matchings(p, "fair") if m] for p in profiles]
    theirs = tuple(frozenset(solve(p).matching.contracts) for p in profiles)
    for seed in range(25):
        odds = Random(seed).uniform(0.25, 0.8)

        def fits(p, a, q, b, seed=seed, odds=odds):
            is_da = (a, b) == (theirs[p], theirs[q]) and seed % 3
            return bool(is_da) or Random(repr((seed, p, sorted(a), q, sorted(b)))).random() < odds

        @between(lambda market: profiles[profiles.index(market) :][:3])
        def by_lot(before, after, fits=fits):
            (p, a), (q, b) = (
                (profiles.index(run.market), frozenset(run.matching.contracts))
                for run in (before, after)
            )
            return fits(p, a, q, b)

        pairs = [(p, q) for p in range(4) for q in range(p, min(p + 3, 4))]
        every = {m for m in product(*options) if all(fits(p, m[p], q, m[q]) for p, q in pairs)}
        claims = ["fair", lambda market, outcome: len(outcome.matching) > 0, by_lot]
        assert bool(find_mechanism(FRAME, claims, seconds=None)) == bool(every)
        found = find_mechanism(FRAME, claims, other_than="da", seconds=None)
        if found:
            picks = tuple(frozenset(solve(p, found.mechanism).matching.contracts) for p in profiles)
            assert picks in every - {theirs}
        else:
            assert every == (set() if found.remark else {theirs})
            assert found.proof.check()
        seen.add((found.status, bool(found.remark)))
    assert seen == {("possible", False), ("impossible", False), ("impossible", True)}


def test_a_characterisation_has_a_proof_that_can_fail():
    found = find_mechanism(FRAME, ["stable", "strategyproof"], lists="any", other_than="da")
    assert str(found).startswith("Impossible: no mechanism other than da on this frame is")
    assert "It is the matching of da." in str(found)
    assert found.to_dict()["other_than"] == "da"
    assert found.proof.check()
    assert not found.proof.with_profiles([]).check()
    assert find_mechanism(FRAME, "stable", other_than="da")
    other = find_mechanism(
        FRAME, ["stable", own_strategyproof], lists="any", other_than="school-da"
    )
    assert refute(other.mechanism, family=every_profile(FRAME, "any")).status == "holds"


def test_the_command_takes_both(cli, tmp_path):
    write_market(FRAME, tmp_path / "frame.json")
    asked = "exists", "frame.json", "--lists", "any", "--property", "stable", "--other-than", "da"
    assert cli(*asked)[0] == 0
    assert cli(*asked, "--property", "tests.two_runs:own_strategyproof")[0] == 1


def test_a_search_over_frames_takes_one():
    constant = between(other_lists)(lambda before, after: before.matching == after.matching)
    found = find_impossibility(["stable", constant], students=2, schools=2, seconds=None)
    assert (len(found.market.students), len(found.market.schools), found.is_smallest) == (
        1,
        2,
        True,
    )


def test_a_change_of_more_than_the_lists_is_refused():
    @between(lambda market: [market.with_constraints(capacities={"c1": 2})])
    def roomier(before, after):
        return True

    with pytest.raises(MarketError, match="roomier changes more than the students' lists"):
        find_mechanism(FRAME, [roomier, "nonwasteful"])


def test_an_answer_says_which_changes_were_passed_over():
    @between(lambda market: [market.with_preferences({market.students[0]: []})])
    def never(before, after):
        return False

    untested = "never altogether, as its changes yield no profile of the frame"
    for found in (
        find_mechanism(FRAME, ["stable", never]),
        find_mechanism(cyclic(1, 2, 1), ["stable", never], other_than="da"),
        find_impossibility(["stable", never], students=2, schools=1, seconds=None),
    ):
        assert f"changes that lead to lists outside the frame; {untested}" in str(found)
    assert untested in find_mechanism(FRAME, never).to_dict()["scope"]["aside"]
    assert "outside the frame" in str(find_mechanism(FRAME, own_strategyproof))
    assert "altogether" not in str(find_mechanism(FRAME, own_strategyproof))
    assert "Left aside" not in str(find_mechanism(FRAME, own_strategyproof, lists="any"))


def test_a_list_with_an_entry_that_the_frame_lacks_is_none_of_its_profiles():
    low, high = Contract("a", "x", "low"), Contract("a", "x", "high")
    frame = Market.from_lists({"a": [low], "b": []}, {"x": [low, Contract("b", "x", "high")]})

    @between(lambda m: [m.with_preferences({"a": [high, *m.preferences["a"]]})])
    def lists_differ(before, after):
        return before.given.preferences != after.given.preferences

    assert find_mechanism(frame, lists_differ).status == "possible"
