"""What is said of the built-in rules, whatever their parameters."""

from collections import Counter
from contextlib import suppress
from itertools import combinations, permutations, product
from random import Random

import pytest

from choice_functions import (
    Blocks,
    Contract,
    ExtendedSeats,
    Greedy,
    Maximiser,
    OverlappingReserves,
    Quota,
    Region,
    RegionalMaximums,
    RegionalMinimums,
    RegionalTargets,
    Reserves,
    RoundRobin,
    SoftBounds,
    TypeCaps,
)
from contracts_engine import MarketError
from tests.support import contracts_of, subsets
from verifiers import check_choice


def at_one_school(random):
    """Return contracts with terms, and a way to make each rule on them. Any count may be 0."""
    ground = random.sample([Contract(s, "c", t) for s in "abcd" for t in "uv"], 6)
    order = random.choice([ground[1:], random.sample("abcd", 4)])
    seats = random.choice([0, 1, 2, 3, 4])
    some, more = ({t: random.randint(low, 2) for t in "uv"} for low in (0, 1))
    types = {s: random.sample("uv", random.randint(0, 2)) for s in "abcd"}
    one_type = random.choice([None, {s: random.choice("uvw") for s in "abc"}])
    return ground, {
        Quota: (order, seats),
        SoftBounds: (order, seats, some, more),
        TypeCaps: (order, seats, some, one_type),
        Reserves: (order, random.sample([*some.items(), (None, 1)], 3), types),
        OverlappingReserves: (order, seats, some, types),
    }


@pytest.mark.parametrize("rule", [Quota, SoftBounds, TypeCaps, Reserves, OverlappingReserves])
def test_a_schools_rule_has_the_three_axioms(rule):
    random, made = Random(0), []
    for _ in range(40):
        ground, arguments = at_one_school(random)
        with suppress(MarketError):  # the bounds contradict each other
            made.append((rule(*arguments[rule]), ground))
    assert len(made) >= 10
    assert all(check_choice(*pair).proved for pair in made)


def joint_rule(rule, ground, random):
    priorities = {c: [x for x in ground if x.school == c] for c in "xyz"}
    capacities = {c: random.randint(0, 3) for c in "xyz" if random.random() < 0.5}
    few = {c: random.randint(0, 1) for c in "xyz"}
    inner, outer = random.randint(0, 2), random.randint(2, 4)
    maximums = {"xy": Region("xy", maximum=inner), "all": Region("xyz", maximum=outer)}
    if rule is RegionalMaximums:
        return rule(ground, "xyz", capacities=capacities, regions=maximums)
    if rule is RegionalTargets:
        return rule(priorities, few, capacities=capacities, regions=maximums)
    regions = {"regions": {"xy": Region("xy", inner)}} if rule is RegionalMinimums else {}
    return rule(priorities, outer, capacities=capacities, minimums=few, **regions)


@pytest.mark.parametrize(
    "rule", [RegionalMaximums, RegionalTargets, RegionalMinimums, ExtendedSeats]
)
def test_a_joint_rule_has_the_three_axioms(rule):
    random, made = Random(0), []
    for _ in range(50):
        ground = random.sample([Contract(s, c, t) for s in "abc" for c in "xyz" for t in "uv"], 6)
        with suppress(MarketError):  # the bounds contradict each other
            made.append((joint_rule(rule, ground, random), ground))
    assert len(made) >= 15
    assert all(check_choice(*pair).proved for pair in made)


def test_soft_bounds_would_lose_substitutes_by_dropping_a_students_second_contract():
    a_open, a_local, b_local = ground = [
        Contract("a", "c", "open"),
        Contract("a", "c", "local"),
        Contract("b", "c", "local"),
    ]
    rule = SoftBounds([a_open, b_local, a_local], 2, {"local": 1})

    def once_each(offers):
        return {x.student: x for x in ground if x in rule(offers)}.values()

    assert check_choice(rule, ground).proved
    assert check_choice(once_each, ground)["substitutes"].status == "fails"


def test_blocks_can_fail_substitutes_with_terms():
    first, second, other = Contract("a", "c", 1), Contract("a", "c", 2), Contract("b", "c", 2)
    rule = Blocks([Quota([first], 1), Quota([second, other], 1)])
    assert check_choice(rule, [second, other]).proved
    assert check_choice(rule, [first, second, other])["substitutes"].status == "fails"


def test_type_caps_is_the_printed_subroutine_repeated_until_it_rests():
    ground, once_is_enough = contracts_of(4), set()
    types = {"s1": "far", "s2": "near", "s3": "far", "s4": "near"}

    def one_pass(held, capacity, caps):
        for kind, cap in caps.items():
            if beyond := [x for x in held if types[x.student] == kind][cap:]:
                return [x for x in held if x not in beyond]
        return held[:capacity]

    for capacity, far, near, offers in product(range(4), range(3), range(3), subsets(ground)):
        caps = {"far": far, "near": near}
        first = held = one_pass(sorted(offers), capacity, caps)
        while held != (held := one_pass(held, capacity, caps)):
            pass
        assert TypeCaps(ground, capacity, caps, types)(offers) == {*held}
        once_is_enough.add(first == held)
    assert once_is_enough == {True, False}


def test_a_maximiser_has_irc_however_its_values_tie():
    random, substitutes = Random(0), Counter()
    ground = [Contract(s, "c", t) for s in "ab" for t in "uv"]
    for _ in range(60):
        values = {xs: random.choice([None, 0, 1, 1]) for xs in subsets(ground)}
        report = check_choice(Maximiser(values.get, random.choice([ground, ["b", "a"]])), ground)
        assert report["irc"].status == "holds"
        substitutes[report["substitutes"].status] += 1
    assert substitutes["fails"]


def test_the_short_cut_for_a_concave_value_needs_the_empty_set_to_be_feasible():
    ground = contracts_of(3)

    def short_cut_is_right(sizes):
        rule = Maximiser(lambda xs: len(xs) if len(xs) in sizes else None, ground, concave=True)
        return check_choice(rule, ground)["concave"].status

    assert (short_cut_is_right({0, 1, 2}), short_cut_is_right({2})) == ("holds", "fails")


def test_turns_can_break_substitutes_on_a_matroid_of_contracts():
    ground = [Contract("b", "x"), Contract("a", "x"), Contract("a", "y")]

    def once_each(kept):
        return len({x.student for x in kept}) == len(kept)

    assert check_choice(Greedy(ground, once_each, matroid=True), ground).proved
    report = check_choice(
        RoundRobin({"x": ["b", "a"], "y": ["a"]}, once_each, matroid=True), ground
    )
    assert (report["matroid"].status, report["substitutes"].status) == ("holds", "fails")


def test_clashes_are_safe_just_if_they_divide_the_courses_into_time_slots():
    courses, seen = [Contract("ann", c) for c in "wxyz"], set()
    for clashes in subsets(map(frozenset, combinations(courses, 2))):

        def fits(taken, clashes=clashes):
            return len(taken) <= 3 and not any(clash <= taken for clash in clashes)

        troubled = [
            (a, b, c)
            for a, b, c in permutations(courses, 3)
            if {a, b} in clashes and {b, c} in clashes and {a, c} not in clashes
        ]
        first = troubled[0] if troubled else ()
        order = [*first, *(x for x in courses if x not in first)]
        assert check_choice(Greedy(order, fits), courses).proved == (not troubled)
        seen.add(not troubled)
    assert seen == {True, False}
