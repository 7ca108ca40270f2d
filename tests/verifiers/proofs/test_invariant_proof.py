"""The check of an invariant must reject whatever is not a proof."""

from functools import cache

import pytest
from attrs import evolve

from choice_functions.scans.linear import variable
from tests.contracts_engine.support.test_latex import compiled, needs_latex
from tests.verifiers.proofs import rules
from tests.verifiers.proofs.support import PATIENT, cvc5_answers, table_of
from verifiers import prove
from verifiers.proofs.invariant_proof import (
    CROWDING,
    SKIPPING,
    Case,
    InvariantProof,
    Situation,
    Stray,
)
from verifiers.proofs.invariant_search import FOR_CROWDS, STYLES, find_invariant
from verifiers.proofs.solver import Budget


@cache
def proof_of(name, axiom="substitutes"):
    rule, types, numbers, _, where = (rules.QUICK | rules.SLOW)[name]
    return prove(rule, types, numbers, where=where, axioms=axiom, seconds=PATIENT)[axiom].proof


def without(proof, k):
    return evolve(proof, cases=proof.cases[:k] + proof.cases[k + 1 :])


@pytest.mark.parametrize("name", ["quota", "a third reserved", "one cost"])
def test_cvc5_accepts_a_proof_and_rejects_it_with_a_case_removed(name):
    proof = proof_of(name)
    assert proof.check()
    assert cvc5_answers(proof.to_smtlib()) == {"unsat"}
    assert "sat" in cvc5_answers(without(proof, len(proof.cases) // 2).to_smtlib())


def test_cases_are_told_apart_by_whether_the_loop_has_stopped():
    table = table_of(rules.stops_on_filling)
    assert find_invariant(table, ["substitutes", "lad", "irc"], STYLES[1], Budget()).check()


def test_runs_may_drift_apart_in_a_proof_of_substitutes():
    table = table_of(rules.first_misfit_and_extras, "ab", {"needs": rules.each("ab")})
    proof = find_invariant(table, [CROWDING], FOR_CROWDS, Budget())
    assert proof.check()
    assert cvc5_answers(proof.to_smtlib()) == {"unsat"}
    assert not without(proof, 1).check()
    for claims in (("lad",), (SKIPPING,), (CROWDING, "lad")):
        assert not evolve(proof, claims=claims).check()


def test_every_case_is_needed():
    proof = proof_of("doubled transfer")
    assert not any(without(proof, k).check() for k in range(len(proof.cases)))
    assert not evolve(proof, cases=()).check()


def test_a_fact_that_is_false_or_missing_is_found():
    proof = proof_of("quota")
    false = [case._replace(facts=(*case.facts, variable("seats") - 7)) for case in proof.cases]
    assert not evolve(proof, cases=tuple(false)).check()
    assert not evolve(proof, cases=tuple(case._replace(facts=()) for case in proof.cases)).check()


@pytest.mark.parametrize(
    ("name", "has", "lacks"),
    [
        ("doubled transfer", "substitutes", "lad"),
        ("better half", "lad", "substitutes"),
        ("better half", "lad", "irc"),
        ("day care", "irc", "substitutes"),
        ("day care", "irc", SKIPPING),
    ],
)
def test_an_invariant_for_one_claim_does_not_prove_another(name, has, lacks):
    proof = proof_of(name, has)
    assert proof.check()
    assert not evolve(proof, claims=(lacks,)).check()


def test_a_proof_is_of_one_table():
    proof = proof_of("day care", "irc")
    (one,) = proof.table.passes
    spends = next(path.after for path in one.step[0] if path.keep)
    always = tuple(evolve(path, after=spends) for path in one.step[0])
    for row in (always, one.step[0][:1]):  # the second has no path for some values
        table = evolve(proof.table, passes=(evolve(one, step=(row, one.step[1])),))
        assert not evolve(proof, table=table).check()


def test_an_empty_case_covers_nothing():
    table = table_of(rules.every_other)
    start = Situation(0, (Stray("new", 0),), ())
    never = Case(start, (None,), None, (variable("seen"), -variable("seen") + 1))
    assert not InvariantProof(table, ("substitutes",), (never,)).check()


def test_the_invariant_is_in_the_rules_own_variables():
    text = str(proof_of("type caps"))
    assert "room['a']' = room['a'] - 1" in text
    assert "seats <= given seats" in text


ODD = ["a|b\n(assert false)", "$_\\é;"]


@cache
def with_odd_names():
    numbers = {"bounds": [rules.each(ODD)]}
    return prove(rules.soft_bounds, ODD, numbers, seconds=PATIENT).proof


def test_any_text_can_name_a_type():
    assert cvc5_answers(with_odd_names().to_smtlib()) == {"unsat"}
    assert "\n(assert false)" not in with_odd_names().to_smtlib()


@pytest.mark.slow
@needs_latex
def test_the_latex_compiles(tmp_path):
    assert "A proof of substitutes" in compiled(
        with_odd_names().to_latex(standalone=True), tmp_path
    )
