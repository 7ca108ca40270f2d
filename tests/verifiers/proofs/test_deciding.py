"""Rules with known answers, and the sharing of time."""

import signal
import subprocess
import sys
import threading

import pytest

from tests.support import ROOT
from tests.verifiers.proofs.rules import QUICK, SLOW, every_other, quota
from tests.verifiers.proofs.support import PATIENT
from verifiers import prove
from verifiers.proofs.solver import Budget, OutOfSteps, OutOfTime, Solver

KNOWN = [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)]


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name):
    rule, types, numbers, answers, where = (QUICK | SLOW)[name]
    report = prove(rule, types, numbers, where=where, seconds=PATIENT)
    for verdict, fewest in zip(report.values(), answers, strict=True):
        assert verdict.status == ("holds" if fewest is None else "fails")
        if fewest is not None:
            assert (len(verdict.witness), verdict.witness.shortest) == (fewest, True)


def test_a_test_that_turns_again_and_again_is_refuted():
    assert (
        len(prove(every_other, axioms="substitutes", seconds=PATIENT)["substitutes"].witness) == 3
    )


def no_more_than_apply(offers, seats):
    left = min(seats, len(offers))
    for x in offers:
        if left > 0:
            left -= 1
            yield x


@pytest.mark.slow
def test_irc_follows_from_substitutes_and_lad_with_the_weaker_reach():
    report = prove(no_more_than_apply, seconds=PATIENT)
    proof = report["irc"].proof
    assert proof.parts == (report["substitutes"].proof, report["lad"].proof)
    assert (proof.check(), report["lad"].proof.any_orders, proof.any_orders) == (True, True, False)


def test_with_no_time_nothing_is_decided():
    report = prove(quota, seconds=1e-9)
    assert {verdict.status for verdict in report.values()} == {"not-refuted"}
    assert "the time ran out" in report["lad"].method
    assert not any(g.status == "guaranteed" for g in report.guarantees.values())


def pigeons(budget, holes=14):
    """Ask a question that Z3 cannot answer in any time that a test has."""
    names = [f"p{k}" for k in range(holes + 1)]
    commands = [f"(declare-const {p} Int)(assert (<= 1 {p} {holes}))" for p in names]
    apart = " ".join(f"(or (< {p} {q}) (> {p} {q}))" for p in names for q in names if p < q)
    return Solver(commands, budget, large=True).find(f"(and {apart})")


def test_a_question_that_is_left_open_is_not_taken_for_impossible():
    budget = Budget()
    budget.steps = 20_000
    with pytest.raises(OutOfSteps):
        pigeons(budget)
    assert pigeons(Budget(), holes=3) is None


def test_the_deadline_stops_z3():
    budget = Budget(0.2)
    with pytest.raises(OutOfTime):
        budget.watch(lambda: pigeons(budget))


def test_ctrl_c_stops_z3():
    budget, threads = Budget(), threading.active_count()
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            budget.watch(lambda: timer.start() or pigeons(budget))
    finally:
        timer.join()
        signal.signal(signal.SIGINT, before)
    assert threading.active_count() == threads


@pytest.mark.slow
def test_z3_is_imported_on_use_and_hashing_moves_nothing(monkeypatch):
    code = """if True:
        import sys
        from tests.verifiers.proofs.rules import caps, each
        from verifiers import prove
        assert "z3" not in sys.modules
        report = prove(caps, {"a", "b", "ab"}, {"room": each("ab")}, seconds=600)
        print(report, report.proof, report.proof.to_smtlib())
    """
    printed = set()
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        printed.add(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT))
    assert len(printed) == 1
