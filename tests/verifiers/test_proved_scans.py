"""The checks that would sample say "holds" for a `Scan`, by a proof, and only where it is true."""

from random import Random

import pytest

from choice_functions import Blocks, Contract, Quota, Scan
from contracts_engine import Market, cumulative_offer, deferred_acceptance, generate
from tests import naive
from tests.support import every_matching
from verifiers import audit, check_choice, check_stability
from verifiers.choice.in_force import RulesInForce
from verifiers.choice.registry import DEFAULT_AXIOMS
from verifiers.verification import Checks, verify_market

KIND = {s: "ab"[k % 3 == 0] for k in range(200) for s in (k, f"s{k}")}
GROUND = [Contract(s, "c") for s in range(60)]


def reserve(offers, reserved, seats):
    for x in offers:
        if x.type == "b" and reserved > 0 and seats > 0:
            reserved -= 1
            seats -= 1
            yield x
    for x in offers:
        if seats > 0:
            seats -= 1
            yield x


def admit(offers, left):
    for x in offers:
        need = 2 if x.type == "b" else 1
        if need <= left:
            left -= need
            yield x


def stop_at_a_misfit(offers, left):
    for x in offers:
        left -= 2 if x.type == "b" else 1
        if left >= 0:
            yield x


def reserves(priority, seats=10, types=KIND):
    return Scan(reserve, priority, types, {"reserved": 3, "seats": seats})


def statuses(report):
    return [verdict.status for verdict in report.values()]


def test_a_sound_scan_has_every_axiom_on_many_contracts():
    report = check_choice(reserves(GROUND), GROUND, "all")
    assert report.proved
    assert report["lad"].proof.check()
    assert {g.status for g in report.guarantees.values()} == {"guaranteed"}
    assert report.method == "all subsets of 60 contracts, by a proof"
    assert "sample" not in str(report)


def test_few_contracts_and_an_explicit_choice_of_search_need_no_proof():
    assert check_choice(reserves(GROUND), GROUND[:6]).method == "all 64 subsets of 6 contracts"
    sampled = check_choice(reserves(GROUND), GROUND, exhaustive=False, budget=200)
    assert set(statuses(sampled)) == {"not-refuted"}


def test_what_is_not_proved_is_searched_for():
    report = check_choice(Scan(admit, GROUND, KIND, {"left": 9}), GROUND, budget=2_000)
    assert statuses(report) == ["fails", "fails", "holds"]
    assert "sample" in str(report["lad"].scope)
    assert "sample" not in str(report["irc"].scope)


def test_a_users_axiom_takes_no_proof_from_its_name():
    def lad(choose, offers):
        return len(choose(offers)) < 5

    assert statuses(check_choice(reserves(GROUND), GROUND, [lad, "irc"])) == ["fails", "holds"]


def test_with_terms_a_scan_is_completable_and_may_lack_substitutes():
    ground = [Contract(s, "c", t) for s in range(15) for t in "ab"]
    wanted = ["substitutes", "irc", "completable", "non-manipulable-by-terms"]
    report = check_choice(reserves(ground, 5, None), ground, wanted, budget=2_000)
    assert statuses(report) == ["fails", "holds", "holds", "holds"]
    assert report.guarantees["strategyproof"].status == "guaranteed"


def test_a_scan_over_several_schools_may_keep_two_contracts_of_a_student():
    ground = [Contract(s, c) for s in range(15) for c in "xy"]
    report = check_choice(reserves(ground), ground, budget=500)
    assert report.proved
    assert report.guarantees["rural-hospitals"].status == "no-guarantee"


@pytest.mark.parametrize("school", [None, "c1"])
def test_verify_proves_every_schools_scan(school):
    market = generate(students=14, schools=22, capacity=4)
    rules = {c: reserves(row, 4) for c, row in market.priorities.items()}
    in_force = RulesInForce.of_mechanism(market.with_rules(rules), None, school, each_school=False)
    report = verify_market(in_force, Checks(DEFAULT_AXIOMS))
    assert all(rule.axioms.proved for rule in report.rules.values())
    assert report.guarantees["stable"].status == "guaranteed"


@pytest.mark.parametrize("seats", [1, 2])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_large_market_under_scans_is_stable_by_a_proof(seats, in_blocks):
    market = generate(students=150, schools=3)
    market = market.with_constraints(student_capacities=dict.fromkeys(market.students, seats))
    rules = {c: reserves(row) for c, row in market.priorities.items()}
    if in_blocks:
        rules = {c: Blocks([Quota(rule.priority[::5], 2), rule]) for c, rule in rules.items()}
    held = sorted(deferred_acceptance(market, rules).matching.contracts)
    verdict = check_stability(market, held, rules, budget=0)
    assert (verdict.status, "by a proof" in str(verdict.scope)) == ("holds", True)
    assert "were proved" in audit(market, held, choice=rules)["stable"].method
    assert len(check_stability(market, held[1:], rules, budget=0).witness.contracts) == 1


def test_a_scan_without_irc_is_searched_and_its_block_is_found():
    market = Market.from_lists({s: ["c"] for s in [1, 3, *range(4, 30)]}, {"c": None})
    rules = {"c": Scan(stop_at_a_misfit, range(30), KIND, {"left": 2})}
    assert set(rules["c"](frozenset(market.contracts))) == {Contract(1, "c")}
    verdict = check_stability(market, {1: "c"}, rules, budget=2_000)
    assert (verdict.status, "proof" in str(verdict)) == ("fails", False)


def test_verdicts_by_a_proof_equal_the_definition():
    for seed in range(4):
        random = Random(seed)
        every = random.sample([Contract(s, "c", t) for s in range(4) for t in "ab"], 8)
        lists = {s: [x for x in every if x.student == s] for s in range(4)}
        market = Market.from_lists(lists, {"c": None})
        order = random.sample(every, 8)
        rules = {"c": Scan(admit, order, None, {"left": 4})}
        for matching in (*every_matching(market), cumulative_offer(market, rules).matching):
            expected = "holds" if naive.is_stable(market, matching, rules) else "fails"
            assert check_stability(market, matching, rules, budget=0).status == expected
