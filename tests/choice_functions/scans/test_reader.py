"""The table that is read keeps what the function keeps, and says no more than it must."""

import random
from collections import Counter
from itertools import product

import pytest

from choice_functions import Contract, Scan
from choice_functions.errors import MarketError
from choice_functions.scans.numbers import ANY, all_numbers, with_each_number
from choice_functions.scans.offers import kept_places
from choice_functions.scans.reader import read, read_generally
from tests.choice_functions.scans.random_scans import OPEN, TYPES, defined, random_scan, source_of
from verifiers import check_choice
from verifiers.proofs.of_a_rule import proved


def filled(numbers, given):
    """Return the numbers with a table's given values in place of each `ANY`."""
    return with_each_number(numbers, lambda name, value: given[name] if value is ANY else value)


def table_of(rule, types=TYPES, where=None, **numbers):
    """Read a rule, and hold its table to it on every short list."""
    numbers = all_numbers(rule, numbers)
    table, rng = read(rule, types, numbers, where), random.Random(0)
    for size in range(5):
        for offers in product(types, repeat=size):
            given = {name: rng.randint(0, 3) for name in table.given}
            assert table.kept(offers, given) == kept_places(rule, offers, filled(numbers, given))
    return table


@pytest.mark.parametrize("first", [0, 30])
def test_random_scans(first):
    for seed in range(first, first + 30):
        rng = random.Random(seed)
        rule = random_scan(rng)
        table = read(rule, TYPES, OPEN)
        loops = len(table.passes) - table.counts_offers
        for _ in range(20):
            given = {name: rng.randint(0, 4) for name in table.given}
            offers = rng.choices(TYPES, k=rng.randint(0, 12))
            orders = None
            if table.fixed_passes and rng.random() < 0.5:
                orders = [rng.sample(range(len(offers)), len(offers)) for _ in range(loops)]
            expected = kept_places(rule, offers, filled(OPEN, given), orders)
            assert table.kept(offers, given, orders) == expected, (source_of(rule), offers, given)


def test_counters_have_the_rules_own_names_and_only_those_that_matter_are_kept():
    def rule(offers, seats, floor):
        count, seen = Counter(), 0
        for bound in (floor, None):
            for x in offers:
                seen = max(seen, seats)
                if seats > 0 and (bound is None or count[x.type] < bound[x.type]):
                    seats -= 1
                    count[x.type] += 1
                    yield x

    table = table_of(rule, floor=dict.fromkeys(TYPES, ANY))
    assert [one.counters for one in table.passes] == [
        ("seats", "count['a']", "count['b']"),
        ("seats",),
    ]
    assert table.given == ("given seats", "given floor['a']", "given floor['b']")
    assert table.fixed_passes
    assert not table.counts_offers


def test_stopping_where_nothing_more_would_be_kept_needs_no_counter():
    def full(offers, seats):
        for x in offers:
            if seats == 0:
                return
            seats -= 1
            yield x

    def misfit(offers, seats):
        for x in offers:
            if seats < (2 if x.type == "a" else 1):
                break
            seats -= 1
            yield x

    assert table_of(full).passes[0].counters == ("seats",)
    assert len(table_of(misfit).passes[0].counters) == 2


def test_a_pass_that_may_be_skipped_cannot_have_a_priority_of_its_own():
    def rule(offers, reserved, seats):
        if reserved > 0:
            left = reserved
            for x in offers:
                if x.type == "a" and left > 0:
                    left -= 1
                    yield x
            seats += left
        for x in offers:
            if seats > 0:
                seats -= 1
                yield x

    assert not table_of(rule).fixed_passes


def test_the_offers_are_counted_as_they_stand():
    def rule(offers, seats):
        claimants = Counter(x.type for x in offers)
        for x in offers:
            if len(offers) > seats and claimants[x.type] > 1:
                yield x

    table = table_of(rule)
    assert table.counts_offers
    assert table.kept("aaab", {"given seats": 2}) == {0, 1}


@pytest.mark.parametrize("count", ["len(offers)", "sum(1 for y in offers)"])
def test_counts_that_cancel_prove_nothing_of_students_with_several_contracts(count):
    rule = defined(f"""
def rule(offers, seats):
    for x in offers:
        if seats > 0:
            before = {count}
            yield x
            seats -= before - {count}
""")
    assert table_of(rule).counts_offers
    first, second, other = contracts = [Contract(*x) for x in ("ac0", "ac1", "bc0")]
    scan = Scan(rule, contracts, None, {"seats": 2})
    assert scan({first, other}) == {first, other}
    assert scan({first, second, other}) == {first}
    assert check_choice(scan, contracts, ["irc"])["irc"].status == "fails"
    assert proved(scan, contracts, ["irc", "completable"], seconds=2) == {}


def test_a_type_may_be_a_set_of_traits_whose_order_changes_nothing():
    def rule(offers, room):
        for x in offers:
            if all(room[trait] > 0 for trait in x.type):
                for trait in x.type:
                    room[trait] -= 1
                yield x

    types = [frozenset(traits) for traits in ("", "r", "w", "rw")]
    assert len(table_of(rule, types, room={"r": ANY, "w": ANY}).passes[0].step[3]) == 3


def test_a_loop_around_passes_sees_its_list_change_as_python_does():
    def rule(offers, seats):
        for kind, left in seats.items():
            for x in offers:
                if x.type == kind and left > 0:
                    left -= 1
                    yield x
            seats["b"] += left

    table = table_of(rule, seats=dict.fromkeys(TYPES, ANY))
    assert table.kept("bbb", {"given seats['a']": 1, "given seats['b']": 1}) == {0, 1}


def test_a_helper_may_return_a_number_from_inside_its_pass():
    def fill(offers, kind, seats):
        for x in offers:
            if seats == 0:
                return 1
            if x.type == kind:
                seats -= 1
                yield x
        return seats

    def rule(offers, seats):
        left = yield from fill(offers, "a", seats)
        yield from fill(offers, "b", left)

    table = table_of(rule)
    assert table.kept("abbb", {"given seats": 1}) == {0, 1}
    assert table.kept("abbb", {"given seats": 3}) == {0, 1, 2}


def test_one_dict_given_twice_is_two_dicts():
    def rule(offers, used, most):
        for x in offers:
            if used[x.type] < most[x.type] + 1:
                used[x.type] += 1
                yield x

    shared = {"a": 0, "b": 0}
    assert table_of(rule, used=shared, most=shared).kept("aaa", {}) == {0}
    assert shared == {"a": 0, "b": 0}


def test_a_rule_that_ends_before_its_first_loop_keeps_nothing():
    def rule(offers, seats=0):
        if not seats:
            return
        for x in offers:  # noqa: UP028
            yield x

    assert table_of(rule).kept("ab", {}) == set()


@pytest.mark.parametrize("numbers", [range(2, 10**6), range(7, -4, -3), range(-1, 6, 2), range(0)])
def test_a_number_is_sought_in_a_range_by_its_ends(numbers):
    def rule(offers, n):
        for x in offers:
            if n - 5 in numbers:
                yield x

    table = table_of(rule)
    for n in range(20):
        assert bool(table.kept("a", {"given n": n})) == (n - 5 in numbers)


def quota(offers, seats, spare=0):
    for x in offers:
        if seats + spare > 0:
            seats -= 1
            yield x


def test_where_becomes_guards_on_the_given_numbers():
    wheres = [lambda seats: seats > 9, lambda seats, spare: seats % 2 == 0 and spare < seats]
    table = table_of(quota, where=wheres[1], spare=ANY)
    for seats, spare in product(range(6), repeat=2):
        at = {"given seats": seats, "given spare": spare}
        allowed = any(all(test.value(at) <= 0 for test in guard) for guard in table.where)
        assert allowed == wheres[1](seats, spare)
    with pytest.raises(MarketError, match="where: unknown number 'seat'; did you mean 'seats'"):
        table_of(quota, where=lambda seat: seat > 0)
    with pytest.raises(MarketError, match="can return None"):
        table_of(quota, where=lambda seats: None if seats else True)


def test_rules_that_differ_in_their_numbers_share_a_table():
    (one, values), (other, _) = (
        read_generally(quota, TYPES, {"seats": seats, "spare": 1}) for seats in (3, 50)
    )
    assert one is other
    assert values == {"given seats": 3, "given spare": 1}
    assert read_generally(quota, TYPES, {"seats": 3, "spare": -1})[1] == {"given seats": 3}


def test_a_number_whose_value_is_needed_is_read_as_it_is():
    def rule(offers, seats, parts):
        left = seats // parts
        for x in offers:
            if left > 0:
                left -= 1
                yield x

    table, values = read_generally(rule, TYPES, {"seats": 7, "parts": 3})
    assert values == {"given seats": 7}
    assert table.kept("aaaa", values) == {0, 1}


def test_a_table_is_read_again_once_something_outside_the_rule_has_changed():
    source = """
NEEDS = {"a": 1}
def need(kind, scale=1):
    return NEEDS[kind] * scale
def rule(offers, left):
    for x in offers:
        if need(x.type) <= left:
            left -= need(x.type)
            yield x
"""
    rule = defined(source)
    names = rule.__globals__

    def kept():
        table, values = read_generally(rule, "a", {"left": 6})
        assert table.kept("a" * 7, values) == kept_places(rule, "a" * 7, {"left": 6})
        return len(table.kept("a" * 7, values))

    assert kept() == 6
    names["NEEDS"]["a"] = 2
    assert kept() == 3
    names["need"].__defaults__ = (3,)
    assert kept() == 1
    names["need"] = defined("rule = lambda kind: 3")
    assert kept() == 2


def test_a_reading_of_many_types_can_be_stopped_before_any_code_is_run():
    def stop():
        raise TimeoutError

    def rule(offers):
        yield unknown_name  # noqa: F821

    with pytest.raises(TimeoutError):
        read(rule, range(100), {}, watch=stop)
