"""The meritorious horizontal rule, against its literal definition."""

from itertools import product
from random import Random

import pytest

from choice_functions import Blocks, Contract, Greedy, OverlappingReserves
from choice_functions.holders.combined import CascadeHolder
from contracts_engine import MarketError, cumulative_offer, deferred_acceptance, generate
from contracts_engine.core.choosing import holder_for
from tests.choice_functions.crowded import TERMS, Crowded
from tests.support import contracts_of, subsets
from verifiers import check_choice, check_holder


def seatable(people, seats, types):
    return not people or any(
        seatable(people[1:], seats[:k] + seats[k + 1 :], types)
        for k, kind in enumerate(seats)
        if kind in types[people[0].student]
    )


def literal(order, capacity, reserves, types):
    seats = [kind for kind, count in reserves.items() for _ in range(count)]

    def choose(offers):
        first = Greedy(order, lambda chosen: seatable(list(chosen), seats, types))(offers)
        rest = [x for x in order if x in offers - first]
        return first.union(rest[: capacity - len(first)])

    return choose


@pytest.mark.slow
def test_it_is_the_literal_rule_and_is_safe_for_every_assignment_of_two_types():
    ground = contracts_of(4)
    for row in product([[], ["w"], ["d"], ["w", "d"]], repeat=4):
        arguments = (
            ground,
            3,
            {"w": 1, "d": 1},
            {x.student: t for x, t in zip(ground, row, strict=True)},
        )
        rule, expected = OverlappingReserves(*arguments), literal(*arguments)
        assert all(rule(offers) == expected(offers) for offers in subsets(ground))
        assert check_choice(rule, ground).proved


def test_the_compiled_form_is_the_literal_rule():
    random = Random(0)
    for seed in range(60):
        market = generate(students=14, schools=2, seed=seed)
        types = {s: random.sample("abc", random.randint(0, 3)) for s in market.students}
        arguments = {}
        for school, order in market.priorities.items():
            reserves = {t: random.randint(0, 2) for t in random.sample("abc", random.randint(0, 3))}
            arguments[school] = (
                order,
                sum(reserves.values()) + random.randint(0, 1),
                reserves,
                types,
            )
        rules = {c: OverlappingReserves(*row) for c, row in arguments.items()}
        expected = {c: literal(*row) for c, row in arguments.items()}
        outcome = deferred_acceptance(market, rules)
        assert outcome.matching == deferred_acceptance(market, expected).matching
        assert check_holder(rules["c1"], market.priorities["c1"], runs=3).status == "not-refuted"


@pytest.mark.parametrize("traits", [9, 70])
def test_many_traits_run_compiled(traits):
    random = Random(traits)
    for seed in range(3):
        market = generate(students=3 * traits, schools=2, seed=seed)
        types = {s: random.sample(range(traits), random.randint(0, 4)) for s in market.students}
        rules = {}
        for school, order in market.priorities.items():
            reserves = {t: random.choice([0, 1, 1, 3]) for t in range(random.randint(0, 2), traits)}
            rules[school] = OverlappingReserves(order, sum(reserves.values()), reserves, types)
        assert type(holder_for(rules, market.numbering)) is CascadeHolder
        called = {school: rule.__call__ for school, rule in rules.items()}
        expected = deferred_acceptance(market, called).matching
        assert deferred_acceptance(market, rules).matching == expected


@pytest.mark.parametrize("process", [deferred_acceptance, cumulative_offer])
def test_it_runs_compiled_as_a_block_that_receives_seats(process):
    random = Random(1)
    for terms in TERMS * 4:
        crowded = Crowded(random, terms, several_seats=False)
        transfers = random.choice([{0: 1}, {0: 1, 1: 2}, {0: 2, 1: 2}])
        rules = {}
        for school, order in crowded.lists.items():
            blocks = [
                OverlappingReserves(
                    row, 2, dict.fromkeys(random.sample("abc", 2), 1), crowded.types
                )
                for row in (order[::6], order[::-4], order)
            ]
            rules[school] = Blocks(blocks, transfers=transfers)
        market, called = crowded.market, {c: rule.__call__ for c, rule in rules.items()}
        assert type(holder_for(rules, market.numbering)) is CascadeHolder
        assert process(market, rules).matching == process(market, called).matching


@pytest.mark.parametrize("hers", ["far", ["far"], ("near", "far"), {"far"}, {"far": 1}.keys()])
def test_a_students_types_may_be_one_name_or_any_collection(hers):
    types = {"a": "f", "b": [], "c": hers}
    rule = OverlappingReserves(list("abc"), 1, {"f": 0, "far": 1}, types)
    assert rule(frozenset(Contract(s, "x") for s in "abc")) == {Contract("c", "x")}


def test_a_student_with_two_offers_fills_one_seat():
    ground = [Contract(s, "c", t) for s in "abc" for t in "xy"]
    rule = OverlappingReserves(list("abc"), 2, {"u": 1, "v": 1}, {"b": ["u", "v"], "c": ["u"]})
    assert rule(frozenset(ground[:4])) == {ground[0], ground[2]}
    assert check_choice(rule, ground).proved
    assert check_holder(rule, ground, runs=20).status == "not-refuted"


def test_reserves_beyond_the_capacity_are_refused():
    with pytest.raises(MarketError, match="add up to 2, above the capacity of 1"):
        OverlappingReserves(["a"], 1, {"u": 2}, {})


def test_an_item_with_no_hash_leaves_a_students_other_types_alone():
    types = {"ann": [["arts"]], "bo": [{"note": 1}, "arts"]}
    rule = OverlappingReserves(["ann", "bo"], 1, {"arts": 1}, types)
    assert rule({Contract("ann", "c"), Contract("bo", "c")}) == {Contract("bo", "c")}
