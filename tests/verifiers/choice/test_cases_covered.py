"""Each space of the checks on rules has just the cases that its scope says."""

from itertools import islice, permutations, product
from random import Random

import pytest

from choice_functions import Contract, Quota, SetRanking
from contracts_engine import TooLargeError
from tests.support import contracts_of, subsets
from verifiers import check_choice, check_family, check_holder, every_order, every_subset
from verifiers.choice.holders import Feeding, Feedings
from verifiers.choice.offers import OfferBlocks
from verifiers.choice.terms import Profiles

A1, A2, B1 = THREE = tuple(Contract(s, "c", t) for s, t in ("a1", "a2", "b1"))


def same(found, expected):
    return len(found) == len(expected) and set(found) == set(expected)


@pytest.mark.parametrize("size", [0, 3, 11])
def test_a_rule_and_an_axiom_are_asked_about_every_subset(size):
    ground, offered, judged = contracts_of(size), set(), []

    def noted(choose, offers):
        return judged.append(offers) is None

    report = check_choice(lambda offers: offered.add(offers) or offers, ground, ["lad", noted])
    assert offered == set(subsets(ground))
    assert same(judged, subsets(ground))
    assert report.proved
    assert report.method.startswith(f"all {2**size:,} subset")


def test_each_block_lands_at_the_bitmasks_of_its_sets():
    ground, table = contracts_of(12), [None] * 2**12
    for span, high, lows in OfferBlocks(ground):
        table[span] = [high | low for low in lows]
    assert table == [{x for i, x in enumerate(ground) if mask >> i & 1} for mask in range(2**12)]


@pytest.mark.parametrize("flawed", subsets(contracts_of(3))[1:])
def test_a_flaw_at_any_one_set_is_found(flawed):
    report = check_choice(lambda xs: () if xs == flawed else xs, contracts_of(3))
    assert not report.ok


def test_a_sample_counts_the_sets_that_an_axiom_was_asked_about():
    judged = []

    def noted(choose, offers):
        return judged.append(offers) is None

    for size in (0, 4):
        judged.clear()
        verdict = check_choice(frozenset, contracts_of(size), noted, exhaustive=False)["noted"]
        assert verdict.status == "not-refuted"
        assert verdict.method == f"a sample of {len(judged):,} subsets"


def test_profiles_are_every_list_of_each_student():
    hers = [(), (1,), (2,), (1, 2), (2, 1)]
    assert same(list(Profiles(THREE)), list(product(hers, [(), (4,)])))
    assert Profiles(THREE).size == 10
    name = "non-manipulable-by-terms"
    verdict = check_choice(SetRanking([[A1, B1], [A2], [B1], [A1]]), THREE, name)[name]
    assert (verdict.status, verdict.method) == ("holds", "all 10 profiles")


def is_a_whole_run(rule, contracts, rounds):
    held, left = frozenset(), set(contracts)
    for new in rounds:
        students = [x.student for x in (*held, *new)]
        if not new <= left or len(set(students)) < len(students):
            return False
        held, left = rule(held | new), left - new
    return {x.student for x in left} <= {x.student for x in held}


@pytest.mark.parametrize("ground", [THREE, (A1, Contract("a", "d"), B1)])
def test_feedings_are_every_run_on_any_contracts_in_any_order(ground):
    rule = Quota(["b", "a"], 1)
    split = [(ground[0], B1, ground[1]), (ground[1], B1, ground[0])] if ground != THREE else []
    expected = [
        Feeding(order, rounds, rival)
        for size, length, rival in product(range(4), range(4), (False, True))
        for order in permutations(ground, size)
        for rounds in product(subsets(ground)[1:], repeat=length)
        if order not in split and is_a_whole_run(rule, order, rounds)
    ]
    feedings = Feedings(rule, ground)
    assert same(list(feedings), expected)
    assert set(islice(feedings.sample(Random(0)), 300)) <= set(expected)
    verdict = check_holder(rule, ground, exhaustive=True)
    assert (verdict.status, verdict.method) == ("holds", f"all {len(expected)} runs")
    assert ("next to each other" in str(verdict.scope)) == bool(split)
    assert check_holder(rule, ground).method == "a sample of 200 runs"


def test_trying_every_run_finds_a_holder_that_is_wrong_in_one():
    ground = contracts_of(4)

    class Rule:
        def __call__(self, offers):
            return offers

        def holder(self, contracts):
            self.seen = list(contracts)
            return self

        def offer(self, new):
            self.seen.append(new)
            return new if self.seen == [*ground[::-1], *({x} for x in ground)] else ()

    assert check_holder(Rule(), ground, runs=20).status == "not-refuted"
    assert len(check_holder(Rule(), ground, exhaustive=True).witness.rounds) == 4
    with pytest.raises(TooLargeError, match="up to 5 contracts"):
        check_holder(Rule(), contracts_of(6), exhaustive=True)


@pytest.mark.parametrize("where", [None, lambda order, k: order[0] not in k])
@pytest.mark.parametrize("varying", [False, True])
def test_a_family_calls_each_of_its_rules_on_every_subset(where, varying):
    calls = set()

    def make(order, k):
        return lambda offers: calls.add((order, k, offers)) or offers

    def ground(k):
        return contracts_of(len(k) if varying else 2)

    over = {"order": every_order("abc"), "k": every_subset("ab")}
    report = check_family(make, ground if varying else ground(()), over=over, where=where)
    members = [m for m in product(permutations("abc"), subsets("ab")) if not where or where(*m)]
    assert calls == {(order, k, xs) for order, k in members for xs in subsets(ground(k))}
    assert report.proved
    assert report.method.startswith(f"all {len(members)} rules, each on all ")
    assert report.scope.varied[0].startswith("every rule from the values of order (6), k (4)")


@pytest.mark.parametrize(
    ("contracts", "where", "calls"),
    [
        (contracts_of(2), None, 30 * 4),
        (contracts_of(2), lambda k: k % 10 == 9, 3 * 4),
        (lambda k: contracts_of(5 if k == 29 else 1), None, 29 * 2 + 32),
    ],
)
def test_a_family_is_exhausted_just_if_its_own_rules_fit_the_budget(contracts, where, calls):
    def check(budget):
        over = {"k": range(30)}
        return check_family(lambda k: frozenset, contracts, over=over, where=where, budget=budget)

    assert check(calls).proved
    assert not check(calls - 1).proved
    assert "every" not in str(check(calls - 1).scope)


def test_a_sample_of_a_family_is_filled_with_rules_that_where_admits():
    made = []
    report = check_family(
        lambda k: made.append(k) or frozenset,
        contracts_of(1),
        over={"k": range(10**9)},
        where=lambda k: k % 50 == 1,
        budget=64 * 20,
    )
    assert len(set(made)) == 20
    assert {k % 50 for k in made} == {1}
    assert report.method.startswith("a sample of 20 rules among 1,000,000,000")


def test_a_family_says_how_many_of_its_rules_were_only_sampled():
    over = {"size": [2, 3, 30]}
    report = check_family(
        lambda size: frozenset, lambda size: contracts_of(size), over=over, budget=30_000
    )
    assert "all 3 rules, 2 on all subsets of their contracts and the others on a" in report.method
    assert report["lad"].status == "not-refuted"
