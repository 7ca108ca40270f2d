"""Proofs by stretches, their hypothesis, and the shortest counterexamples."""

import pytest
from attrs import evolve

from choice_functions import Scan
from choice_functions.scans.linear import opposite
from tests.verifiers.proofs import rules
from tests.verifiers.proofs.support import PATIENT, cvc5_answers, table_of
from verifiers import prove
from verifiers.proofs.solver import Budget
from verifiers.proofs.stretch_proof import StretchProof
from verifiers.proofs.stretch_search import StretchSearch, turns_of


def searched(axiom, rule, *reading):
    search = StretchSearch(table_of(rule, *reading), axiom)
    return search, search.try_stretches(Budget())


def test_cvc5_accepts_a_proof_and_rejects_it_with_a_test_removed():
    _, proof = searched("lad", rules.better_half)
    assert proof.check()
    assert cvc5_answers(proof.to_smtlib()) == {"unsat"}
    assert "left <= 0" in str(proof)
    fewer = evolve(proof, turning=((), ()))
    assert not fewer.check()
    assert "sat" in cvc5_answers(fewer.to_smtlib())


def test_the_check_rejects_a_test_turned_round_and_an_axiom_that_fails():
    _, proof = searched("lad", rules.better_half)
    backwards = tuple(tuple(map(opposite, tests)) for tests in proof.turning)
    assert not evolve(proof, turning=backwards).check()
    assert not evolve(proof, axiom="substitutes").check()
    assert not evolve(proof, axiom="irc").check()
    _, proof = searched("substitutes", rules.closed_if_crowded, [None], {"most": 10**6})
    assert proof.check()
    assert not evolve(proof, axiom="lad").check()


def balanced(offers):
    ahead = 0
    for x in offers:
        if x.type == "b" or ahead < 50:
            ahead += 1 if x.type == "a" else -1
            yield x


def doubling(offers):
    size = 1
    for x in offers:
        size += size
        if size < 1_000_000:
            yield x


def in_a_row(offers):
    streak = 0
    for x in offers:
        streak = streak + 1 if x.type == "a" else 0
        if streak < 40:
            yield x


@pytest.mark.parametrize("rule", [rules.every_other, balanced, doubling, in_a_row])
def test_a_rule_outside_the_hypothesis_gets_no_proof(rule):
    table = table_of(rule, "ab")
    turns = turns_of(table, table.passes[0], Budget())
    assert not turns.bounded
    for tests in (turns.tests, turns.tests[:1], ()):
        assert not StretchProof(table, "lad", (tests,)).check()


def open_only_at_par(offers):
    """It breaks LAD once a c joins 30 of type a, followed by 25 of type b."""
    owed, debt, at_par, closed = 30, 0, 0, 0
    for x in offers:
        if x.type == "a":
            owed -= 1
        elif x.type == "c":
            closed += 1
        elif owed >= 0 and debt == 0:
            debt += owed
            at_par += 1
    for x in offers:
        if at_par >= 25 and closed == 0:
            yield x


def test_the_check_leaves_out_no_list_in_which_a_path_stops_turning_a_test():
    table = table_of(open_only_at_par, "abc")
    turning = tuple(turns_of(table, one, Budget()).tests for one in table.passes)
    hypotheses = next(StretchProof(table, "lad", turning).scripts())
    assert not hypotheses.is_unsatisfiable(Budget())
    assert hypotheses._replace(
        queries=[q for q in hypotheses.queries if "not later" not in q.meaning]
    ).is_unsatisfiable(Budget())


def none_unless_a_minority_applies(offers):
    found = False
    for x in offers:
        if x.type == "m":
            found = True
    for x in offers:
        if found:
            yield x


def test_setting_a_flag_is_within_the_hypothesis():
    _, proof = searched("lad", none_unless_a_minority_applies, "m-")
    assert proof.check()
    search, proof = searched("substitutes", none_unless_a_minority_applies, "m-")
    assert (proof, search.flaw.length) == (None, 2)


def test_a_counterexample_too_long_to_replay_is_no_verdict():
    verdict = prove(rules.closed_if_crowded, None, {"most": 10**12}, axioms="lad", seconds=PATIENT)[
        "lad"
    ]
    assert verdict.status == "not-refuted"
    assert "1,000,000,000,001 contracts" in verdict.method


@pytest.mark.slow
def test_a_proof_by_stretches_is_for_one_order_only():
    arguments = {"where": rules.reserved_within_seats, "axioms": "irc", "seconds": PATIENT}
    verdict = prove(rules.claimants_first, "m-", **arguments)["irc"]
    assert isinstance(verdict.proof, StretchProof)
    assert "a priority of its own for each pass" in verdict.scope.aside
    types, numbers = {1: "m", 2: "-"}, {"seats": 20, "reserved": 8}
    two = Scan(rules.claimants_first, [[1, 2], [2, 1]], types, numbers, per_pass=True)
    verdict = prove(two, axioms="irc", seconds=PATIENT)["irc"]
    assert verdict.status == "not-refuted"
    assert "no counterexample in any list, with one order for all passes" in verdict.method
