"""What is proved of one Scan on its contracts."""

import pickle
from itertools import combinations

import pytest

from choice_functions import Contract, Quota, Scan
from choice_functions.errors import MarketError
from tests.verifiers.proofs import rules
from tests.verifiers.proofs.support import PATIENT
from verifiers import AXIOMS, check_choice
from verifiers.proofs import deciding, of_a_rule
from verifiers.proofs.of_a_rule import proved

SINGLE = [Contract(s, "c", "m-"[s % 2]) for s in range(6)]
TERMED = [Contract(s, "c", term) for s in range(3) for term in "m-"]
TWO_SCHOOLS = [Contract(s, c, "m-"[s % 2]) for s in range(3) for c in "cd"]
USUAL = ["substitutes", "lad", "irc"]


def reserve(priority, seats=2, **keywords):
    return Scan(
        rules.returns_when_full, priority, None, {"seats": seats, "reserved": 1}, **keywords
    )


@pytest.mark.parametrize(
    ("contracts", "expected"),
    [
        (SINGLE, set(AXIOMS) - {"non-manipulable-by-terms"}),
        (TWO_SCHOOLS, set(AXIOMS) - {"non-manipulable-by-terms"}),
        (TERMED, {"irc", "weak-substitutes", "completable"}),
    ],
)
def test_what_is_proved_holds_on_every_subset(contracts, expected):
    for rule in (reserve(contracts), reserve([contracts, contracts[::-1]], per_pass=True)):
        found = proved(rule, contracts, AXIOMS, PATIENT)
        assert set(found) == expected
        assert all(found.values())
        assert check_choice(lambda offers, rule=rule: rule(offers), contracts, list(found)).proved


@pytest.mark.parametrize("per_pass", [False, True])
def test_a_proved_completion_is_one(per_pass):
    ranked = TERMED[::-1][:5]
    rule = reserve([ranked, ranked[::-1]] if per_pass else ranked, per_pass=per_pass)
    verdict = proved(rule, TERMED, ["completable"], PATIENT)["completable"]
    completion = pickle.loads(pickle.dumps(verdict)).completion
    assert check_choice(completion, TERMED).proved
    sets = [frozenset(xs) for size in range(7) for xs in combinations(TERMED, size)]
    differing = [completion(xs) for xs in sets if completion(xs) != rule(xs)]
    assert differing
    assert all(len({x.student for x in kept}) < len(kept) for kept in differing)
    with pytest.raises(MarketError, match="not worked out"):
        completion(frozenset(SINGLE))


def test_schools_with_other_numbers_share_one_proof(monkeypatch):
    first = proved(reserve(SINGLE), SINGLE, USUAL, PATIENT)
    monkeypatch.setattr(deciding.Inquiry, "settle", None)
    for seats in range(30):
        assert proved(reserve(SINGLE, seats), SINGLE, USUAL)["lad"].proof is first["lad"].proof


@pytest.mark.parametrize(("need", "expected"), [(2, USUAL), (3, ["irc"])])
def test_where_the_general_claim_fails_the_rules_own_numbers_are_tried(need, expected):
    rule = Scan(rules.day_care, SINGLE, None, {"left": 7, "needs": {"m": 2, "-": need}})
    assert list(proved(rule, SINGLE, USUAL, PATIENT)) == expected


def test_a_negative_number_is_outside_the_general_proof():
    def closes(offers, seats):
        for x in offers:
            if seats >= 0 or len(offers) > 1:
                yield x

    for seats, expected in ((3, ["substitutes"]), (-3, [])):
        rule = Scan(closes, SINGLE, None, {"seats": seats})
        assert list(proved(rule, SINGLE, ["substitutes"], PATIENT)) == expected


class Reversed(Scan):
    def __call__(self, offers):
        return frozenset(offers) - super().__call__(offers)


def unreadable(offers):
    yield from sorted(offers, key=id)[:1]


@pytest.mark.parametrize(
    "rule",
    [
        Quota(range(6), 2),
        Reversed(rules.quota, SINGLE, None, {"seats": 2}),
        Scan(unreadable, SINGLE),
        reserve([SINGLE], per_pass=True),  # it lacks a priority for its second pass
        reserve([SINGLE, range(6)], per_pass=True),  # only the second ranks the extra contract
    ],
)
def test_nothing_is_proved_of_other_rules(rule):
    assert proved(rule, [*SINGLE, Contract(0, "d", "m")], USUAL) == {}


def test_equal_types_that_a_rule_could_tell_apart_are_not_covered():
    contracts = [Contract("s", "c", 1), Contract("t", "c", True)]
    assert proved(Scan(rules.quota, contracts, None, {"seats": 1}), contracts, USUAL) == {}


def test_what_the_clock_cut_short_is_tried_again_with_more_time():
    rule = Scan(rules.stops_on_filling, SINGLE, None, {"seats": 2})
    assert proved(rule, SINGLE, USUAL, 1e-9) == {}
    assert list(proved(rule, SINGLE, USUAL, PATIENT)) == USUAL


def test_schools_that_share_a_function_and_no_proof_share_its_time(monkeypatch):
    now = [0.0]

    def in_vain(inquiry, claims, budget, **_):
        now[0] += budget.seconds_left

    def school(seats):
        def own(offers, left):
            for x in offers:
                if left > 0:
                    left -= 1
                    yield x

        return Scan(own, SINGLE, None, {"left": seats})

    monkeypatch.setattr(of_a_rule, "monotonic", lambda: now[0])
    monkeypatch.setattr(of_a_rule, "_used", {})
    with monkeypatch.context() as patch:
        patch.setattr("verifiers.proofs.solver.monotonic", lambda: now[0])
        patch.setattr(deciding.Inquiry, "settle", in_vain)
        for seats in range(30):
            assert proved(school(seats), SINGLE, USUAL) == {}
    assert 60 <= now[0] <= 70
    now[0] += 600
    assert list(proved(school(3), SINGLE, USUAL)) == USUAL


def test_many_types_are_read_only_under_the_clock(monkeypatch):
    monkeypatch.setattr(of_a_rule, "read_generally", None)
    contracts = [Contract(s, "c", s) for s in range(17)]
    rule = Scan(rules.quota, contracts, None, {"seats": 2})
    assert list(proved(rule, contracts, ["lad"], PATIENT)) == ["lad"]


def test_contracts_that_the_priority_cannot_tell_apart_have_no_fixed_order():
    contracts = [Contract("s", "c", 1), Contract("s", "c", "1")]
    assert proved(Scan(rules.quota, ["s"], None, {"seats": 1}), contracts, USUAL) == {}
