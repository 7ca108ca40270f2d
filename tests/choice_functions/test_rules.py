"""Each built-in rule: its axioms, its holder, and the mechanism that uses it."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from choice_functions import (
    ChoiceTable,
    Contract,
    Greedy,
    HeadCounts,
    Maximiser,
    Quota,
    Region,
    RegionalMinimums,
    Reserves,
    RoundRobin,
    SetRanking,
    SlotSpecific,
    SoftBounds,
)
from contracts_engine import (
    MECHANISMS,
    InfeasibleError,
    MarketError,
    TooLargeError,
    cumulative_offer,
    deferred_acceptance,
    solve,
)
from contracts_engine.solving.solve import first_rule
from tests.support import contracts_of, seeded_markets, subsets
from verifiers import check_choice, check_holder
from verifiers.testing import (
    conformance_checks,
    contracts,
    markets,
    offers,
    parametrize_with_checks,
)

WITH_HOLDERS = [
    "da",
    "da-ot",
    "da-ot-star",
    "rsda-rq",
    "esda",
    "two-type-msda",
    "da-type-maximums",
    "da-regional-maximums",
    "flexible-da",
    "acda-types",
    "ac-esda",
    "boston",
]


def rules_of(name, market):
    rule = first_rule(MECHANISMS[name], market)
    if rule is None:
        return []
    return (
        [(rule[c], market.priorities[c]) for c in rule]
        if isinstance(rule, dict)
        else [(rule, market.contracts)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_HOLDERS)
@given(data=st.data())
def test_holder_equals_definition(name, data):
    for rule, ground in rules_of(name, data.draw(markets(name, students=9, schools=6))):
        verdict = check_holder(rule, ground, runs=4, seed=data.draw(st.integers(0, 99)))
        assert verdict.status == "not-refuted", str(verdict)


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_HOLDERS)
def test_rule_passes_the_conformance_suite_across_parameters(name):
    markets = sorted(seeded_markets(name, 12, 3, 3), key=lambda market: len(market.table))
    for market in markets:
        for rule, ground in rules_of(name, market):
            assert check_choice(rule, ground).proved
    # The suite adds runs, whose stability follows from those axioms, so it is tried on few.
    for market in (markets[0], *markets[-2:]):
        for rule, ground in rules_of(name, market):
            checks = dict(conformance_checks(rule, ground))
            assert set(checks) == {"substitutes", "lad", "irc", "stable", "holder"}
            for check in checks.values():
                check()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in WITH_HOLDERS if name != "two-type-msda"])
@given(data=st.data())
def test_mechanism_equals_its_rule_passed_as_a_bare_function(name, data):
    market = data.draw(markets(name, students=9, schools=5))
    rule, expected = first_rule(MECHANISMS[name], market), solve(market, name).matching
    bare = {c: r.__call__ for c, r in rule.items()} if isinstance(rule, dict) else rule.__call__
    for choice in (rule, bare):
        assert deferred_acceptance(market, choice).matching == expected
        assert cumulative_offer(market, choice).matching == expected


def test_holders_reject_what_is_unacceptable_and_ignore_a_repeated_offer():
    a, b, stranger = contracts_of(3)
    holder = Quota(["s1", "s2"], 5).holder([a, b, stranger])
    assert holder.offer(frozenset([a, stranger])) == [stranger]
    assert [holder.offer(frozenset([a, b])) for _ in range(4)] == [[]] * 4


def test_soft_bounds_may_keep_two_contracts_of_one_student():
    both = frozenset([Contract("s", "c", "t1"), Contract("s", "c", "t2")])
    assert SoftBounds(["s"], 2, {"t1": 1})(both) == both


STUDENTS = contracts_of(6)
TYPES = {"s2": ["low"], "s4": ["low", "far"], "s5": ["far"], "s6": ["low"]}


@parametrize_with_checks(Reserves(STUDENTS, [("low", 1), (None, 1), ("far", 1)], TYPES), STUDENTS)
def test_reserves_conform(check):
    check()


def test_precedence_decides_who_a_reserve_helps():
    types, everyone = {"s1": ["low"], "s3": ["low"]}, frozenset(STUDENTS)
    kept = [
        {x.student for x in Reserves(STUDENTS, order, types)(everyone)}
        for order in ([("low", 1), (None, 1)], [(None, 1), ("low", 1)])
    ]
    assert kept == [{"s1", "s2"}, {"s1", "s3"}]


TERMED = [
    Contract("s1", "c", "t1"),
    Contract("s1", "c", "t2"),
    Contract("s2", "c", "t1"),
    Contract("s3", "c", "t1"),
]


@parametrize_with_checks(
    SlotSpecific([[TERMED[1], "s3"], [TERMED[0], "s2"]]),
    TERMED,
    axioms="all",
    expected_failures=dict.fromkeys(
        ["substitutes", "lad", "path-independence", "unilateral-substitutes"],
        "slots with terms have only the weaker axioms",
    ),
)
def test_slot_specific_priorities_conform(check):
    check()


@given(st.data())
def test_slot_specific_priorities_have_the_weaker_axioms(data):
    ground = data.draw(contracts(students=3, terms=["t1", "t2"]))
    rule = SlotSpecific(data.draw(st.lists(st.permutations(ground), max_size=3)))
    assert check_choice(
        rule,
        ground,
        ["irc", "bilateral-substitutes", "observable-substitutes", "observable-size-monotonicity"],
    ).proved


JOINT = [Contract(s, c) for s in ("s1", "s2", "s3") for c in "xyz"]
PRIORITIES = {c: ["s1", "s2", "s3"] for c in "xyz"}
NESTED = HeadCounts(lambda k: k[0] + k[1] <= 2 and sum(k) <= 3, "xyz")


@parametrize_with_checks(Greedy(JOINT, NESTED), JOINT)
def test_greedy_conforms_on_nested_maximums(check):
    check()


@parametrize_with_checks(RoundRobin(PRIORITIES, NESTED), JOINT)
def test_round_robin_conforms_on_nested_maximums(check):
    check()


def test_greedy_fails_on_crossing_maximums():
    crossing = HeadCounts(lambda k: k[0] + k[1] <= 1 and k[1] + k[2] <= 1, "xyz")
    assert not check_choice(Greedy(JOINT, crossing), JOINT).ok


def concave(chosen):
    counts = Counter(x.school for x in chosen)
    return (
        None
        if len(chosen) > 4
        else sum(9 - JOINT.index(x) for x in chosen) - sum(k * k for k in counts.values())
    )


@given(offers(JOINT))
def test_maximiser_maximises(offered):
    best = max(value for xs in subsets(offered) if (value := concave(xs)) is not None)
    assert concave(Maximiser(concave, JOINT)(offered)) == best
    assert Maximiser(concave, JOINT, concave=True)(offered) == Maximiser(concave, JOINT)(offered)


@parametrize_with_checks(Maximiser(concave, JOINT, concave=True), JOINT)
def test_maximiser_of_a_concave_value_conforms(check):
    check()


def test_maximiser_refuses_too_many_offers():
    with pytest.raises(TooLargeError, match=r"2\^21"):
        Maximiser(len, contracts_of(21))(frozenset(contracts_of(21)))


def test_a_ranking_and_its_table_agree():
    ground = contracts_of(3)
    ranking = SetRanking([ground[:2], ground[2:]])
    table = ChoiceTable({xs: ranking(xs) for xs in subsets(ground)})
    assert ranking(frozenset(ground)) == frozenset(ground[:2])
    assert all(table(xs | {Contract("other", "c")}) == ranking(xs) for xs in subsets(ground))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Quota(["a", "a"], 1), "twice"),
        (lambda: Quota({"a", "b"}, 1), "best first"),
        (lambda: Quota(["a"], -1), "whole number"),
        (lambda: SoftBounds(["a"], 1, {"t": 2}), "above the capacity"),
        (lambda: SoftBounds(["a"], 5, {"t": 2}, {"t": 1}), "upper bound"),
        (lambda: ChoiceTable([(contracts_of(2), [])]), "no row"),
        (lambda: ChoiceTable([([], contracts_of(1))]), "is chosen from"),
        (
            lambda: RegionalMinimums(PRIORITIES, 3, regions={"a": Region("xy"), "b": Region("yz")}),
            "overlaps",
        ),
    ],
)
def test_bad_parameters_are_refused(build, message):
    with pytest.raises(MarketError, match=message):
        build()


def test_the_feasibility_test_says_which_region_lacks_how_many_seats():
    with pytest.raises(InfeasibleError, match=r"region 'north' .* lacks 2 seats"):
        RegionalMinimums(
            PRIORITIES, 9, capacities={"x": 1, "y": 1}, regions={"north": Region("xy", 4)}
        )
