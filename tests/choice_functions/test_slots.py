"""Slot-specific priorities, against the rule that fills one slot at a time."""

from random import Random

import pytest

from choice_functions import Contract, SlotSpecific
from choice_functions.priority import Priority
from contracts_engine import Market, MarketError, deferred_acceptance
from tests.support import subsets

GROUND = [Contract(s, "c", t) for s in "ijkl" for t in "uv"]


def slot_by_slot(slots, offers):
    seated = {}
    for slot in slots:
        for x in Priority(slot).sort(x for x in offers if x.student not in seated)[:1]:
            seated[x.student] = x
    return set(seated.values())


def test_it_is_the_literal_rule_however_equal_slots_are_arranged():
    random = Random(0)
    for _ in range(20):
        lists = [random.sample([*GROUND, *"ijkl"], random.randint(0, 9)) for _ in range(2)]
        slots = [list(row) for row in random.choices(lists, k=random.randint(0, 5))]
        rule = SlotSpecific(slots)
        assert all(rule(offers) == slot_by_slot(slots, offers) for offers in subsets(GROUND))


def test_equal_lists_are_one_block_in_whatever_form_they_come():
    copies = [Contract(x.student, x.school, x.term) for x in GROUND]
    equal = [GROUND, list(GROUND), tuple(GROUND), copies, iter(GROUND), Priority(GROUND)]
    rule = SlotSpecific([*equal, GROUND[::-1], copies])
    assert [seats for _, seats in rule.runs] == [6, 1, 1]
    assert rule.slots[0] is rule.slots[-1]
    assert rule.capacity == 8


def test_a_markets_own_priority_is_used_without_making_its_contracts():
    market = Market.from_lists({s: ["c"] for s in "ijk"}, {"c": list("ijk")})
    own = market.array_priorities["c"]
    rule = SlotSpecific([list("kji"), own, own])
    assert [seats for _, seats in rule.runs] == [1, 2]
    assert len(deferred_acceptance(market, {"c": rule}).matching.contracts) == 3
    assert "entries" not in vars(own)


def test_long_lists_that_differ_in_one_place_stay_apart():
    first = list(range(100))
    second = [0, 2, 1, *first[3:]]
    offers = frozenset(Contract(s, "c") for s in (0, 1, 2))
    assert {x.student for x in SlotSpecific([first, second])(offers)} == {0, 2}


def test_a_block_sorts_the_offers_once(monkeypatch):
    sorts, sort = [], Priority.sort
    monkeypatch.setattr(Priority, "sort", lambda self, xs: sorts.append(self) or sort(self, xs))
    SlotSpecific([list(GROUND) for _ in range(50)] + [GROUND[::-1]] * 50)(frozenset(GROUND))
    assert len(sorts) == 2


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        ([["i"], [["i", "j"]]], "with no ties"),
        ([["i", "j"], {"i", "j"}], "a priority is a list"),
        ([["i", "j"], "ij"], "a priority is a list"),
        ([["i", "i"]], "lists 'i' twice"),
    ],
)
def test_bad_slots_are_refused(slots, message):
    with pytest.raises(MarketError, match=message):
        SlotSpecific(slots)
