from collections import Counter
from itertools import count
from random import Random

import pytest
from hypothesis import find

from choice_functions import Contract, Quota, SoftBounds
from contracts_engine import ChoiceError, InconsistentChoiceError, MarketError, TooLargeError, solve
from tests import naive
from tests.support import CASES, case, contracts_of, subsets
from verifiers import AXIOMS, check_choice, check_family, check_holder
from verifiers.choice.axioms import STEP_AXIOMS
from verifiers.mechanisms.families import MODELS
from verifiers.testing import conformance_checks, markets

THEORY = [(name, school) for name, data in CASES.items() for school in data.get("axioms", ())]


@pytest.mark.parametrize(("name", "school"), THEORY)
def test_theory_case(name, school):
    rule = case(name).rules[school]
    report = check_choice(rule, rule.contracts, STEP_AXIOMS)
    expected = {
        axiom: "holds" if holds else "fails"
        for axiom, holds in CASES[name]["axioms"][school].items()
    }
    assert {axiom: verdict.status for axiom, verdict in report.items()} == expected


def random_table(random):
    """A sound rule on contracts with terms, with a few of its choices replaced at random."""
    ground = random.sample(
        [Contract(s, "c", t) for s in "abc" for t in "xyz"], random.randint(2, 5)
    )
    sound = SoftBounds(ground, random.randint(1, 3), {"x": random.randint(0, 1)})
    table = {xs: sound(xs) for xs in subsets(ground)}
    for xs in random.choices(list(table), k=random.choice([0, 0, 1, 2, 4, 20])):
        table[xs] = frozenset(x for x in sorted(xs) if random.random() < 0.5)
    return table.__getitem__, ground


def assert_minimal(choose, witness, axiom):
    assert (choose(witness.offers), choose(witness.contracts)) == (witness.before, witness.after)
    assert check_choice(choose, witness.contracts, axiom)[axiom].status == "fails"
    for x in witness.contracts:
        assert check_choice(choose, witness.contracts - {x}, axiom).proved


@pytest.mark.slow
def test_fast_and_sampled_checks_equal_the_definitions_on_random_tables():
    random, failing, tables = Random(0), Counter(), 300
    for _ in range(tables):
        choose, ground = random_table(random)
        expected, report = naive.axioms(choose, ground), check_choice(choose, ground, STEP_AXIOMS)
        assert {name: bool(verdict) for name, verdict in report.items()} == expected
        sampled = check_choice(choose, ground, STEP_AXIOMS, exhaustive=False, budget=1_000)
        assert {name: v.status for name, v in sampled.items()} == {
            n: "not-refuted" if ok else "fails" for n, ok in expected.items()
        }
        for name in (name for name, holds in expected.items() if not holds):
            failing[name] += 1
            assert_minimal(choose, report[name].witness, name)
            assert_minimal(choose, sampled[name].witness, name)
    assert all(tables / 4 <= failing[name] <= 3 * tables / 4 for name in STEP_AXIOMS), failing


def ranked(offers):
    return sorted(offers, key=lambda x: int(x.student[1:]))


def counts_toward_all_her_types(offers):
    types, unmet, chosen = {"s2": {"t1", "t2"}, "s3": {"t1"}, "s4": {"t2"}}, {"t1", "t2"}, []
    for x in ranked(offers):
        if types.get(x.student, set()) & unmet:
            chosen.append(x)
            unmet -= types[x.student]
    return frozenset((chosen + [x for x in ranked(offers) if x not in chosen])[:2])


def one_pass_of_the_chain(offers, q=2, pr=0, qr=1):
    overseas = [x for x in ranked(offers) if x.student in ("s3", "s4")]
    domestic = [x for x in ranked(offers) if x not in overseas]
    if len(overseas) > qr:
        return frozenset(overseas[:qr] + domestic)
    if len(domestic) > q - pr:
        return frozenset(overseas + domestic[: q - pr])
    return frozenset(ranked(offers)[:q])


def within_a_budget(offers):
    cost, left, chosen = {"s1": 2, "s2": 3, "s3": 1, "s4": 1, "s5": 1}, 3, []
    for x in ranked(offers):
        if cost[x.student] <= left:
            chosen.append(x)
            left -= cost[x.student]
    return frozenset(chosen)


@pytest.mark.parametrize(
    ("choose", "failing"),
    [
        (counts_toward_all_her_types, {"substitutes"}),
        (one_pass_of_the_chain, {"substitutes", "irc"}),
        (within_a_budget, {"substitutes", "lad"}),
    ],
)
def test_known_faulty_rules_are_caught(choose, failing):
    report = check_choice(choose, contracts_of(5))
    assert {name for name, verdict in report.items() if not verdict} == failing
    for name in failing:
        assert_minimal(choose, report[name].witness, name)
    assert {g.status for g in report.guarantees.values()} == {"no-guarantee"}
    assert "yet chosen once" in str(report["substitutes"].witness)


@pytest.mark.parametrize("capacity", [2, 10, 45])
@pytest.mark.parametrize("fault", ["drops", "keeps"])
def test_three_contracts_among_sixty_are_found(capacity, fault):
    ground = contracts_of(60)
    trio = frozenset([ground[16], ground[41], ground[57]])

    def choose(offers):
        best = frozenset(ranked(offers)[:capacity])
        return best if not trio <= offers else best - trio if fault == "drops" else best | trio

    axiom = "lad" if fault == "drops" else "substitutes"
    report = check_choice(choose, ground, axiom)
    witness = report[axiom].witness
    assert trio <= witness.contracts
    assert len(witness) <= (3 if fault == "drops" else capacity + 3)
    assert not any(
        AXIOMS[axiom].fault(
            type(witness)(xs, witness.added, choose(xs), choose(xs | {witness.added}), "")
        )
        for xs in (witness.offers - {x} for x in witness.offers)
    )


def test_a_sample_never_says_holds_and_is_seeded():
    ground, seen = contracts_of(21), [[], []]
    for calls in seen:
        report = check_choice(
            lambda xs, calls=calls: calls.append(xs) or ranked(xs)[:3], ground, budget=600, seed=4
        )
        assert (
            {v.status for v in report.values()}
            == {g.status for g in report.guarantees.values()}
            == {"not-refuted"}
        )
        assert report.ok
        assert not report
    assert seen[0] == seen[1]
    assert {0, 1, 3, 4, 20} <= set(map(len, seen[0]))


def test_each_subset_is_called_once_apart_from_replays_and_progress_is_reported():
    calls, steps = Counter(), []
    report = check_choice(
        lambda xs: calls.update([xs]) or xs,
        contracts_of(13),
        progress=lambda *step: steps.append(step),
    )
    assert report.proved
    assert len(calls) == 2**13
    assert sum(times > 1 for times in calls.values()) <= 65
    assert steps[-1] == (2**13, 2**13)


def test_an_exhaustive_request_that_cannot_finish_is_refused_before_any_call():
    with pytest.raises(TooLargeError, match="1,099,511,627,776"):
        check_choice(lambda offers: 1 / 0, contracts_of(40), exhaustive=True)


@pytest.mark.parametrize("size", [2, 4, 30])
def test_a_rule_that_answers_differently_has_its_own_error(size):
    ticks = count()
    for choose in (
        lambda offers: offers if next(ticks) % 3 else (),
        lambda offers: list(offers)[:1],
    ):
        with pytest.raises(InconsistentChoiceError, match="depend on the set of offers alone"):
            check_choice(choose, contracts_of(size))


@pytest.mark.parametrize("size", [4, 30])
@pytest.mark.parametrize("stray", [Contract("s1", "c"), Contract("x", "c"), "s1", 3])
def test_a_rule_that_picks_what_was_not_offered_has_its_own_error(size, stray):
    with pytest.raises(ChoiceError, match="not offered") as raised:
        check_choice(lambda offers: [stray], contracts_of(size))
    assert not isinstance(raised.value, InconsistentChoiceError)


def test_equal_copies_and_repeats_in_an_answer_are_fine():
    assert check_choice(
        lambda xs: [Contract(x.student, "c") for x in ranked(xs)[:2]] * 2, contracts_of(5)
    ).proved


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["s1"],), "not a Contract"),
        ((contracts_of(1) * 2,), "twice"),
        ((contracts_of(1), ["subs"]), "unknown axiom"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(MarketError, match=message):
        check_choice(frozenset, *arguments)


@pytest.mark.parametrize(
    ("name", "guaranteed"),
    [
        ("cadet-branch", {"stable", "student-optimal", "strategyproof", "rural-hospitals"}),
        ("no-lad-manipulation", {"stable", "student-optimal"}),
        ("bilateral-no-student-optimal", {"stable"}),
        ("observable-not-bilateral", {"stable"}),
        ("no-irc-no-stable", set()),
        ("weak-substitutes-no-stable", set()),
    ],
)
def test_guarantees_follow_the_theorems(name, guaranteed):
    rule = case(f"theory-{name}").rules["c1"]
    report = check_choice(rule, rule.contracts, STEP_AXIOMS)
    assert {key for key, g in report.guarantees.items() if g.status == "guaranteed"} == guaranteed


def test_guarantees_mind_a_rule_that_keeps_two_contracts_of_one_student():
    ground = case("overlapping-types-example-2").priorities["c1"]
    report = check_choice(SoftBounds(ground, 2, {"t1": 1, "t2": 1}), ground)
    assert {x.student for x in report.keeps_two} == {"s2"}
    assert "completion" in report.guarantees["strategyproof"].reason
    assert report.guarantees["rural-hospitals"].status == "no-guarantee"
    assert (
        "irc was not checked"
        in check_choice(Quota(ground, 1), ground, "substitutes").guarantees["stable"].reason
    )


class Forgetful:
    def __call__(self, offers):
        return ranked(offers)[:2]

    def holder(self, contracts):
        return self

    def offer(self, new):
        return ranked(new)[2:]


def test_a_wrong_holder_is_caught_with_a_small_witness():
    witness = check_holder(Forgetful(), contracts_of(9)).witness
    assert sum(map(len, witness.rounds)) == len(witness.held) == 3


@pytest.mark.parametrize(
    ("rule", "failing"),
    [(Forgetful(), {"holder"}), (lambda xs: xs if len(xs) > 1 else (), {"substitutes"})],
)
def test_the_conformance_suite_rejects(rule, failing):
    for name, check in conformance_checks(rule, contracts_of(4)):
        if name in failing:
            with pytest.raises(AssertionError, match=f"{name}: fails"):
                check()
        else:
            check()


def test_the_conformance_suite_rejects_an_unstable_outcome():
    rule = case("theory-no-irc-no-stable").rules["c1"]
    with pytest.raises(AssertionError, match="stable: fails"):
        dict(conformance_checks(rule, rule.contracts))["stable"]()


@pytest.mark.slow
@pytest.mark.parametrize("family", MODELS)
def test_market_strategies_shrink_well(family):
    smallest = find(
        markets(family), lambda market: 2 in solve(market, MODELS[family]).ranks.values()
    )
    assert len(smallest.students) <= 2
    assert len(smallest.schools) <= 2


def test_a_students_rule_for_several_seats_is_not_guaranteed_strategyproof():
    hers = [Contract("ann", school) for school in "xyz"]
    family = check_family(lambda order: Quota(order, 2), hers, over={"order": [hers]})
    for report in (check_choice(Quota(hers, 2), hers), family):
        assert {name: g.status for name, g in report.guarantees.items()} == {
            "stable": "guaranteed",
            "student-optimal": "guaranteed",
            "strategyproof": "no-guarantee",
            "rural-hospitals": "guaranteed",
        }
        assert "school's rule" not in str(report)
    assert check_choice(Quota(hers, 1), hers).guarantees["strategyproof"].status == "guaranteed"
