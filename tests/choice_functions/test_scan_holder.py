"""The compiled form of `Scan` gives what plain calls give, round by round, whatever the rule."""

from collections import Counter
from functools import partial
from random import Random

import numpy as np
import pytest

from choice_functions import Blocks, Contract, Quota, Scan
from choice_functions.holders.scan import ScanHolder
from contracts_engine import ChoiceError, Market, MarketError, cumulative_offer, deferred_acceptance
from contracts_engine.core.choosing import holder_for
from tests.choice_functions.drawn import reserve_first, skip_a_share
from tests.choice_functions.scans.random_scans import random_numbers, random_scan
from tests.support import schools_of

TYPES = ("u", "v", "w")
PROCESSES = (deferred_acceptance, cumulative_offer)
SCHOOLS_PROPOSE = partial(deferred_acceptance, proposing="schools")


def first_misfit(offers, seats, reserved):
    for x in offers:
        need = 1 + reserved * (x.type == "u")
        if need > seats:
            break
        seats -= need
        yield x


def after_the_first(offers, seats, reserved):
    """It passes over the best offer, and so turns down some of what it has just kept."""
    for seen, x in enumerate(offers, 1):
        if 1 < seen <= seats + reserved:
            yield x


def rounding_down(offers, seats, reserved):
    """It divides numbers below zero, which C would round the other way."""
    debt = -reserved
    for x in offers:
        debt -= 1 + (x.type == "u")
        debt, seats = seats + debt // 3, debt // -2 + (debt // 2 - 1) // 2
        if debt % 2 == 0:
            yield x


def doubling(offers, seats, reserved):
    """Its counter outgrows 64 bits after a few offers, or after none."""
    size = 1 + seats
    for x in offers:
        size *= 100_000
        if size % 7 > reserved or x.type == "w":
            yield x


def loops_if_it_must(offers, seats, reserved):
    if reserved > 1:
        for x in offers:
            if x.type == "u":
                yield x
    for x in offers:
        if seats > 0:
            seats -= 1
            yield x


def every_other(offers):
    for place, x in enumerate(offers):
        if place % 2 == 0:
            yield x


def halves(offers, seats, reserved):
    """It cannot be read."""
    for x in offers:
        if seats > 0.5:
            seats /= 2
            yield x


READABLE = [reserve_first, skip_a_share, first_misfit, after_the_first, rounding_down, doubling]
READABLE.append(loops_if_it_must)


def drawn_market(random, terms):
    students, schools = range(random.randint(3, 16)), "xyz"[: random.randint(1, 3)]
    every = [Contract(s, c, t) for s in students for c in schools for t in terms]
    every = [x for x in random.sample(every, len(every)) if random.random() < 0.8]
    lists = {s: [x for x in every if x.student == s] for s in students}
    return Market.from_lists(lists, dict.fromkeys(schools))


def drawn_scan(random, market, contracts, rule, numbers, types, passes):
    """Return a `Scan` that accepts most of these contracts, often with a priority for each pass."""
    entries = [x for x in random.choice([contracts, market.students]) if random.random() < 0.9]
    hers = {s: random.choice(types) for s in market.students}
    if all(x.term in types for x in contracts) and random.random() < 0.7:
        hers = None
    orders = [random.sample(entries, len(entries)) for _ in range(passes)]
    if random.random() < 0.3:
        return Scan(rule, orders, hers, numbers, per_pass=True)
    return Scan(rule, orders[0], hers, numbers)


def played(process, market, choice, ordered=True):
    """Return the rounds and the result, or the error."""
    try:
        outcome = process(market, choice, trace=True)
    except ChoiceError as error:
        return str(error).partition(": offered")[0] if ordered else None
    log = outcome.trace[0].log
    rounds = log if ordered else [list(map(sorted, row)) for row in log]
    return rounds, outcome.matching.contracts


def is_compiled(market, choice, process):
    holder = holder_for(choice, market.numbering, process is cumulative_offer)
    return isinstance(holder, ScanHolder)


def compare_with_calls(random, draw, types, passes=2):
    """Run scans at each school, for all schools, and beside a quota. `draw` gives their rules."""
    market = drawn_market(random, random.choice([[None], types[:2], types[:3]]))
    each = {
        c: drawn_scan(random, market, row, *draw(), types, passes)
        for c, row in market.priorities.items()
    }
    joint = drawn_scan(random, market, market.contracts, *draw(), types, passes)
    tally = Counter()
    for process in (*PROCESSES, SCHOOLS_PROPOSE):
        for choice in (joint, each, {**each, "x": Quota(market.students, 2)}):
            calls = joint.__call__ if choice is joint else {c: choice[c].__call__ for c in choice}
            # Where the schools have several holders, a round lists its contracts in another order.
            alone = is_compiled(market, choice, process)
            expected = played(process, market, calls, alone)
            assert played(process, market, choice, alone) == expected, (choice, market.to_dict())
            tally["compiled"] += alone
            if alone and isinstance(expected, tuple):
                tally["recalls"] += any(recalled for _, _, recalled in expected[0])
    return tally


def test_rules_of_every_kind_play_the_rounds_of_plain_calls():
    random, tally = Random(0), Counter()

    def draw():
        seats = random.choice([*range(6), 2**62, 2**70])
        rule = random.choice([*READABLE, halves])
        return rule, {"seats": seats, "reserved": random.randint(0, 3)}

    for _ in range(40):
        tally += compare_with_calls(random, draw, TYPES)
    assert tally["compiled"] > 100
    assert tally["recalls"] > 3


def compare_random_scans(seeds):
    tally = Counter()
    for seed in seeds:
        random = Random(seed)
        rule = random_scan(random)

        def draw(random=random, rule=rule):
            return rule, random_numbers(random)

        for _ in range(2):
            tally += compare_with_calls(random, draw, ("a", "b"), passes=random.choice([2, 6]))
    return tally


def test_random_scans_play_the_rounds_of_plain_calls():
    assert compare_random_scans(range(12))["compiled"] > 60


MARKET = Market.from_lists(dict.fromkeys("abcdef", ("x", "y")), dict.fromkeys("xy"))
HERS = dict(zip("abcdef", "uvwuvw", strict=True))


def scan(rule, seats=2, reserved=1, priority="abcdef"):
    return Scan(rule, list(priority), HERS, {"seats": seats, "reserved": reserved})


@pytest.fixture
def calls(monkeypatch):
    """List the `Scan`s that are called."""
    made, type_of = [], Scan.type_of
    monkeypatch.setattr(Scan, "type_of", lambda self, x: made.append(self) or type_of(self, x))
    return made


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("rule", [reserve_first, skip_a_share, first_misfit, rounding_down])
def test_a_rule_that_was_read_is_never_called(process, rule, calls):
    played(process, MARKET, {"x": scan(rule), "y": scan(rule, seats=3)})
    assert not calls


@pytest.mark.parametrize("other", [scan(reserve_first), Quota(list(HERS), 1)])
def test_nor_is_it_called_when_schools_propose(other, calls):
    assert SCHOOLS_PROPOSE(MARKET, {"x": other, "y": scan(reserve_first)}).matching
    assert not calls


def test_a_school_that_withdraws_an_offer_is_told_so():
    with pytest.raises(ChoiceError, match=r"school 'y' withdraws the offer \(c, y\) once \(a, y\)"):
        SCHOOLS_PROPOSE(MARKET, {"x": Quota(["a"]), "y": Scan(every_other, list("abc"), HERS)})


@pytest.mark.parametrize("other", [scan(halves), scan(reserve_first, 2**70), scan(doubling)])
def test_only_the_school_that_needs_it_is_called(other, calls):
    deferred_acceptance(MARKET, {"x": other, "y": scan(reserve_first)})
    assert set(calls) == {other}


def test_a_rule_that_cannot_be_read_says_why():
    assert len(scan(reserve_first).table().passes) == 2
    with pytest.raises(MarketError, match=rf"line {halves.__code__.co_firstlineno + 3}\b"):
        scan(halves).table()


def by_need(offers, left, needs):
    for x in offers:
        if needs[x.type] <= left:
            left -= needs[x.type]
            yield x


def test_a_school_need_not_know_the_types_of_other_schools(calls):
    rules = {
        "x": Scan(by_need, list("ad"), HERS, {"left": 2, "needs": {"u": 2}}),
        "y": Scan(by_need, list("bc"), HERS, {"left": 2, "needs": {"v": 3, "w": 1}}),
    }
    assert schools_of(deferred_acceptance(MARKET, rules)) == {"a": "x", "c": "y"}
    assert not calls


def test_an_error_has_its_round_in_a_market_of_several_rules():
    market = Market.from_lists({"a": ["x", "y"], "b": ["x", "y", "z"]}, dict.fromkeys("xyz"))
    rules = {
        "x": Quota([]),
        "y": Scan(by_need, list("ab"), HERS, {"left": 1, "needs": {"u": 1, "v": 1}}),
        "z": Scan(by_need, list("ab"), HERS, {"left": 1, "needs": {"u": 1}}),
    }
    with pytest.raises(ChoiceError, match=r"school 'z', round 3: .* KeyError: 'v'"):
        deferred_acceptance(market, rules)


def test_types_from_an_array_can_be_read():
    rule = Scan(by_need, [0, 1], dict(enumerate(np.arange(2))), {"left": 2, "needs": [1, 2]})
    assert rule.table().types == (0, 1)


def test_a_type_for_each_student_is_not_worth_reading():
    market = Market.from_lists({s: ["x"] for s in range(40)}, {"x": None})
    for kinds, compiled in ((4, True), (40, False)):
        types = {s: s % kinds for s in market.students}
        rule = Scan(by_need, market.students, types, {"left": 9, "needs": [1] * kinds})
        assert is_compiled(market, {"x": rule}, deferred_acceptance) == compiled


def only_true(offers):
    for x in offers:
        if x.type is True:
            yield x


def test_equal_types_of_two_schools_are_not_confused():
    rules = {"x": Scan(only_true, ["a"], {"a": 1}), "y": Scan(only_true, ["a"], {"a": True})}
    assert schools_of(deferred_acceptance(MARKET, rules)) == {"a": "y"}


def test_a_subclass_may_give_the_types():
    class AllAlike(Scan):
        def type_of(self, x):
            return "u"

    rule = AllAlike(by_need, list(HERS), HERS, {"left": 2, "needs": {"u": 1, "v": 2, "w": 2}})
    assert set(deferred_acceptance(MARKET, {"x": rule, "y": Quota([])}).matching) == set("ab")


def test_an_unacceptable_offer_makes_the_school_choose_again():
    rules = {"x": scan(after_the_first, priority="ab"), "y": scan(after_the_first, priority="")}
    for hers, expected in ((["x"], {"b": "x"}), (["y", "x"], {})):
        market = Market.from_lists({"a": ["x"], "b": ["x"], "c": hers}, dict.fromkeys("xy"))
        assert schools_of(deferred_acceptance(market, rules)) == expected


def test_as_a_block_it_sees_all_of_a_rounds_offers():
    rule = Blocks([scan(after_the_first), Quota(list("fe"), 1)])
    assert set(deferred_acceptance(MARKET, {"x": rule, "y": Quota([])}).matching) == set("bcf")


CLOSED = {"u"}


def unless_closed(offers):
    for x in offers:
        if x.type not in CLOSED:
            yield x


def test_a_run_sees_a_global_as_it_then_is(monkeypatch):
    rules = {"x": Scan(unless_closed, list(HERS), HERS), "y": Quota([])}
    assert set(deferred_acceptance(MARKET, rules).matching) == set("bcef")
    monkeypatch.setitem(globals(), "CLOSED", {"v", "w"})
    assert set(deferred_acceptance(MARKET, rules).matching) == set("ad")
