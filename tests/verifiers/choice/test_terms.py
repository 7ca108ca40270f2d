"""Completions and manipulation by terms, and the guarantees that they give."""

import pickle
from collections import Counter
from functools import cache
from itertools import permutations, product
from random import Random

import pytest

from choice_functions import Contract, SetRanking, SlotSpecific, SoftBounds
from contracts_engine import Market, cumulative_offer, deferred_acceptance
from tests import naive
from tests.support import case, subsets
from verifiers import check_choice, check_family, every_list, every_tuple

NEW = ["completable", "non-manipulable-by-terms"]
A1, A2, B1, B2 = FOUR = [Contract(s, "c", t) for s in "ab" for t in (1, 2)]
SHERLOCK = SetRanking([[A1, B1], [A2], [B1], [A1]])
SAFE_WITHOUT_COMPLETION = SetRanking([[A1], [A2, B2], [A2, B1], [B1], [A2], [B2]])


def has_two(contracts):
    return len(naive.students(contracts)) < len(contracts)


def naively_completable(choose, ground):
    sets = subsets(ground)

    def extend(table):
        if len(table) == len(sets):
            return True
        offers = sets[len(table)]
        return any(
            extend({**table, offers: kept})
            for kept in subsets(offers)
            if kept == frozenset(choose(offers)) or has_two(kept)
            if all(
                a - c <= offers - kept and len(c) <= len(kept)
                for a, c in table.items()
                if a < offers
            )
        )

    return extend({})


def lists_of(contracts):
    return [p for k in range(len(contracts) + 1) for p in permutations(contracts, k)]


def lists_by_student(contracts):
    students = sorted(naive.students(contracts))
    return {s: lists_of([x for x in contracts if x.student == s]) for s in students}


def someone_gains(lists, result):
    """`result` maps a profile, a tuple of lists, to a matching."""
    for profile in product(*lists.values()):
        for k, s in enumerate(lists):
            better = [*profile[k], None]
            better = better[: better.index(result(profile).get(s))]
            for lie in lists[s]:
                if (got := result((*profile[:k], lie, *profile[k + 1 :])).get(s)) and got in better:
                    return True
    return False


def market_of(lists, profile, rule, rival=None):
    preferences = dict(zip(lists, map(list, profile), strict=True))
    if rival is None:
        return Market.from_lists(preferences, {"c": FOUR})
    return Market.from_lists(preferences, {"c": rule, "d": rival}, {"d": 1})


def random_rankings(count, ground=FOUR):
    random = Random(0)
    sets = [xs for xs in subsets(ground)[1:] if not has_two(xs)]
    return [SetRanking(random.sample(sets, random.randint(3, len(sets)))) for _ in range(count)]


def test_sherlock_and_watson_are_certified_and_shown_their_completion():
    report = check_choice(lambda offers: SHERLOCK(offers), [A1, A2, B1], "all")
    assert report["unilateral-substitutes"].status == "fails"
    assert report.guarantees["strategyproof"].status == "guaranteed"
    assert report["completable"].completion(frozenset([A1, A2])) == {A1, A2}
    assert "The completion keeps" in str(report)
    assert len(report.to_dict()["axioms"]["completable"]["completion"]) == 2
    assert str(pickle.loads(pickle.dumps(report))) == str(report)


def test_all_slot_specific_rules_on_three_contracts_are_certified():
    ground = [A1, A2, B1]
    over = {"slots": every_tuple(every_list(ground), 2)}
    report = check_family(SlotSpecific, ground, "all", over=over)
    assert report.method.startswith("all 256 rules")
    assert report.guarantees["strategyproof"].status == "guaranteed"
    assert report["unilateral-substitutes"].count + report["lad"].count >= 20


def test_a_rule_without_a_completion_may_still_be_safe():
    report = check_choice(SAFE_WITHOUT_COMPLETION, FOUR, "all")
    assert [report[name].status for name in NEW] == ["fails", "holds"]
    assert "Westkamp" in report.guarantees["strategyproof"].reason
    assert report.guarantees["strategyproof"].status == "guaranteed"


def test_the_observable_axioms_are_not_enough():
    rule = case("theory-observable-manipulable-by-terms").rules["c1"]
    report = check_choice(rule, rule.contracts, "all")
    assert report.guarantees["strategyproof"].status == "no-guarantee"
    lie = report["non-manipulable-by-terms"].witness
    market = Market.from_lists({s: list(xs) for s, xs in lie.preferences.items()}, {"c1": rule})
    assert cumulative_offer(market).matching.get(lie.student) == lie.truthful
    told = market.with_preferences({lie.student: list(lie.lie)})
    assert cumulative_offer(told).matching[lie.student] == lie.manipulated


@pytest.mark.parametrize("ground", [FOUR, [A1, A2, Contract("a", "c", 3), B1, B2]])
def test_completable_equals_its_definition(ground):
    seen = Counter()
    for rule in random_rankings(80, ground):
        verdict = check_choice(rule, ground, "completable")["completable"]
        assert bool(verdict) == naively_completable(rule, ground)
        seen[verdict.status] += 1
        if verdict:
            completion = verdict.completion
            assert check_choice(completion, ground).proved
            assert all(
                completion(xs) == rule(xs) or has_two(completion(xs)) for xs in subsets(ground)
            )
        else:
            few = sorted(verdict.witness.contracts)
            assert not naively_completable(rule, few)
            assert all(naively_completable(rule, set(few) - {x}) for x in few)
    assert min(seen["holds"], seen["fails"]) >= 5


@pytest.mark.slow
def test_manipulation_by_terms_equals_its_definition():
    seen, lists = Counter(), lists_by_student(FOUR)
    for rule in random_rankings(100):
        result = cache(
            lambda p, rule=rule: cumulative_offer(market_of(lists, p, rule), rule).matching
        )
        verdict = check_choice(rule, FOUR, NEW[1])[NEW[1]]
        assert bool(verdict) != someone_gains(lists, result)
        seen[verdict.status] += 1
    assert min(seen["holds"], seen["fails"]) >= 5


@pytest.mark.slow
def test_the_new_guarantees_are_true_against_a_rival_school():
    lists = lists_by_student([*FOUR, Contract("a", "d"), Contract("b", "d")])
    confirmed = Counter()
    for rule in [SAFE_WITHOUT_COMPLETION, *random_rankings(400)]:
        report = check_choice(rule, FOUR, "all")
        guarantee = report.guarantees["strategyproof"]
        theorem = guarantee.reason.split(",")[0]
        if guarantee.status != "guaranteed" or "lad" in theorem or confirmed[theorem] == 4:
            continue
        confirmed[theorem] += 1
        for rival in (["a", "b"], ["b", "a"]):
            results = {}
            for profile in product(*lists.values()):
                market = market_of(lists, profile, rule, rival)
                results[profile] = matching = deferred_acceptance(market).matching
                rules = {"c": rule, "d": SetRanking([[Contract(s, "d")] for s in rival])}
                assert naive.is_stable(market, matching, rules)
            assert not someone_gains(lists, results.__getitem__)
    assert list(confirmed.values()) == [4, 4]


def test_beyond_what_is_decided_they_say_so_or_use_a_theorem():
    ground = [Contract(s, "c", t) for s in range(7) for t in "xy"]
    random = Random(1)
    slots = SlotSpecific([random.sample(ground, 14) for _ in range(2)])
    report = check_choice(slots, ground, NEW)
    assert [verdict.status for verdict in report.values()] == ["not-refuted"] * 2
    assert "up to 10 contracts" in report["completable"].method
    assert report.guarantees["strategyproof"].status == "not-refuted"
    assert check_choice(SoftBounds(ground, 2, {"x": 1}), ground, NEW).proved


def test_a_small_flaw_among_many_contracts_is_still_found():
    rule = case("theory-observable-manipulable-by-terms").rules["c1"]
    ground = [*rule.contracts, *(Contract(s, "c1", t) for s in range(10) for t in "xy")]
    report = check_choice(rule, ground, NEW, budget=3_000)
    assert [verdict.status for verdict in report.values()] == ["fails"] * 2


@pytest.mark.parametrize("answer", [True, False])
def test_an_axiom_of_ones_own_is_not_taken_for_its_namesake(answer):
    def completable(choose):
        return answer

    rule = case("theory-observable-manipulable-by-terms").rules["c1"]
    many = [*rule.contracts, *(Contract(s, "c1", t) for s in range(2) for t in "wxyz")]
    for axioms in ([completable, NEW[1]], [NEW[1], completable]):
        report = check_choice(rule, many, axioms)
        assert (bool(report["completable"]), report[NEW[1]].status) == (answer, "fails")
