"""Each step beyond one order and one contract a student, against brute force."""

from random import Random

import pytest

from choice_functions import Contract, Region, RegionalMinimums, Scan
from choice_functions.scans.offers import kept_places
from tests.verifiers.proofs import rules
from tests.verifiers.proofs.support import PATIENT, cvc5_answers, table_of
from verifiers import check_choice, prove
from verifiers.proofs.reach import FinalRefusals

OWN_ORDERS = "a priority of its own for each pass"


def plainly(rule):
    """Hide a Scan, so that `check_choice` calls it and uses no proof."""
    return lambda offers: rule(offers)


def test_with_a_priority_for_each_pass_and_terms():
    report = prove(rules.returns_when_full, "m-", axioms="all", seconds=PATIENT)
    assert report.proved
    assert OWN_ORDERS in report["completable"].scope.varied
    assert "completable" in report.guarantees["strategyproof"].reason
    assert cvc5_answers(report["completable"].proof.to_smtlib()) == {"unsat"}
    random, lost = Random(0), set()
    for _ in range(12):
        numbers = {"seats": random.randint(1, 3), "reserved": random.randint(0, 2)}
        single = [Contract(s, "c", random.choice("m-")) for s in range(6)]
        termed = [Contract(s, "c", term) for s in range(3) for term in "m-"]
        for contracts, axioms in ((single, "all"), (termed, ["completable", "irc"])):
            orders = [random.sample(contracts, 6) for _ in range(2)]
            rule = plainly(Scan(rules.returns_when_full, orders, None, numbers, per_pass=True))
            assert check_choice(rule, contracts, list(report) if axioms == "all" else axioms).proved
        lost |= {name for name, holds in check_choice(rule, termed).items() if not holds}
    assert "substitutes" in lost


def best_few(offers, seats):
    """A quota, but for a refusal that counts."""
    for x in offers:
        if x.type == "m" and seats > 0:
            yield x
        seats -= 1


def test_a_rule_that_counts_its_refusals_is_not_said_to_have_irc_with_terms():
    report = prove(best_few, "m-", axioms=["substitutes", "completable"], seconds=PATIENT)
    assert (report["substitutes"].status, report["completable"].status) == ("holds", "fails")
    assert not report.reach


def test_a_rule_that_asks_how_many_offers_wait_is_not_completed():
    report = prove(rules.all_if_they_fit, axioms="all", seconds=PATIENT)
    assert [name for name, verdict in report.items() if not verdict] == ["completable"]
    assert report["completable"].status == "not-refuted"
    assert "one contract a student at the school" in report.guarantees["stable"].reason


def in_turns(rule, numbers, schools):
    """Return the joint rule of schools that take turns, where students rank by their numbers."""

    def choose(offers):
        rows = {c: sorted((x for x in offers if x.school == c), key=str) for c in schools}
        turns = [row[k] for k in range(len(offers)) for row in rows.values() if k < len(row)]
        return {turns[place] for place in kept_places(rule, [x.school for x in turns], numbers)}

    return choose


def test_the_tickets_of_rsda_rq_are_proved_as_a_round_robin():
    numbers = {"room": rules.each("abc"), "own": rules.each("abc")}
    proof = prove(rules.tickets, "abc", numbers, seconds=PATIENT).reach["round-robin"]
    assert proof.check()
    random = Random(0)
    contracts = [Contract(s, c) for s in range(3) for c in "abc"]
    for _ in range(8):
        own = {c: random.randint(0, 1) for c in "abc"}
        room = {c: own[c] + 2 for c in own}
        regional, free = random.randint(0, 2), random.randint(0, 2)
        numbers = {"room": room, "own": own, "regional": regional, "free": free}
        ours = in_turns(rules.tickets, numbers, "abc")
        assert check_choice(ours, contracts).proved
        built_in = RegionalMinimums(
            dict.fromkeys("abc", range(3)),
            sum(own.values()) + regional + free,
            capacities=room,
            minimums=own,
            regions={"r": Region("ab", minimum=own["a"] + own["b"] + regional)},
        )
        for _ in range(20):
            offers = frozenset(random.sample(contracts, random.randint(0, 9)))
            assert ours(offers) == built_in(offers)


def after_the_first_b(offers):
    seen = False
    for x in offers:
        seen = seen or x.type == "b"
        if seen:
            yield x


@pytest.mark.parametrize("rule", [after_the_first_b, rules.every_other, rules.returns_when_full])
def test_a_refusal_that_is_not_final_is_no_round_robin(rule):
    assert not FinalRefusals(table_of(rule, "bm")).check()
