"""`Scan` as a choice function: what it takes, what it refuses, and where it is accepted."""

import pickle
from collections import defaultdict
from types import MappingProxyType

import numpy as np
import pytest

from choice_functions import Blocks, Contract, Quota, Scan
from choice_functions.scans.numbers import ANY
from contracts_engine import ChoiceError, Market, MarketError, deferred_acceptance, explain
from tests.support import schools_of
from verifiers import check_choice, check_family, check_holder, every_order


def admit(offers, left, needs):
    for x in offers:
        if needs[x.type] <= left:
            left -= needs[x.type]
            yield x


def best(offers, seats=1):
    for x in offers:
        if seats > 0:
            seats -= 1
            yield x


def one_a_pass(offers, passes=2):
    for _ in range(passes):
        for x in offers:
            yield x
            break


def with_trait(offers, trait):
    for x in offers:
        if trait in x.type:
            yield x


AGES = {"ann": "toddler", "bo": "baby", "cy": "child"}
NUMBERS = {"left": 3, "needs": {"baby": 3, "toddler": 2, "child": 1}}
ANN, BO, CY = CHILDREN = [Contract(child, "centre") for child in AGES]


def centre(priority=tuple(AGES)):
    return Scan(admit, priority, AGES, NUMBERS)


def test_it_goes_down_the_priority_and_rejects_what_that_does_not_list():
    assert centre()(frozenset(CHILDREN)) == {ANN, CY}
    assert centre([BO, "cy"])(frozenset(CHILDREN)) == {BO}


def test_without_types_a_term_is_the_type():
    offers = frozenset({Contract("ann", "c", "baby"), Contract("bo", "c", "child")})
    assert Scan(admit, ["bo", "ann"], None, NUMBERS)(offers) == {Contract("bo", "c", "child")}


def test_keeping_an_offer_withdraws_her_others_at_that_school_only():
    offers = [Contract("ann", c, term) for c in "xy" for term in "uv"]
    assert Scan(best, offers, None, {"seats": 9})(frozenset(offers)) == {offers[0], offers[2]}


def test_lists_and_sets_are_types():
    types = {"ann": ["a", "b"], "bo": {"b"}, "cy": ()}
    rule = Scan(with_trait, list(AGES), types, {"trait": "b"})
    assert list(map(rule.type_of, CHILDREN)) == [("a", "b"), frozenset("b"), ()]
    assert rule(frozenset(CHILDREN)) == {ANN, BO}


def test_it_takes_a_markets_own_priorities_and_types():
    types = {"ann": ["a"], "bo": ["a", "b"]}
    market = Market.from_lists(dict.fromkeys(types, ("x",)), {"x": None}, types=types)
    for priority in (market.priorities["x"], market.array_priorities["x"]):
        rule = Scan(with_trait, priority, market.types, {"trait": "b"})
        assert schools_of(deferred_acceptance(market, {"x": rule})) == {"bo": "x"}


def test_its_types_are_listed_in_a_fixed_order():
    assert centre().types_among() == ("baby", "child", "toddler")
    assert centre(["cy", "ann"]).types_among([BO, CY]) == ("child",)
    assert Scan(best, [Contract("ann", "c", t) for t in "vu"]).types_among() == ("u", "v")
    with pytest.raises(MarketError, match="give the contracts"):
        Scan(best, ["ann"]).types_among()


def test_later_changes_to_its_arguments_do_not_reach_it():
    priority, types, needs = list(AGES), dict(AGES), dict(NUMBERS["needs"])
    rule = Scan(admit, priority, types, {"left": np.int64(3), "needs": needs})
    priority.reverse()
    types["ann"], needs["child"] = "baby", 5
    assert rule(frozenset(CHILDREN)) == {ANN, CY}


def test_a_view_of_a_dict_is_copied_too():
    needs = dict(NUMBERS["needs"])
    rule = Scan(admit, list(AGES), AGES, {"left": 3, "needs": MappingProxyType(needs)})
    needs["child"] = 5
    assert rule(frozenset(CHILDREN)) == {ANN, CY}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((admit, list(AGES), AGES, {"left": 3}), "needs has no value"),
        ((admit, [], AGES, {"left": 3, "needs": {"baby": ANY}}), r"needs\['baby'\] has no value"),
        ((best, [], AGES, {"seat": 3}), "did you mean 'seats'"),
        ((best, ["ann", "di"], AGES), "student 'di' is in the priority and has no type"),
        ((best, [Contract("di", "c")], defaultdict(str)), "student 'di'"),
        ((best, ["ann"], {"ann": {"age": 2}}), "student 'ann': expected a name"),
        ((best, ["ann"], ["baby"]), "types: expected names with their values"),
        ((best, {"ann"}), "a priority is a list"),
        ((3, ["ann"]), "expected a generator function"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(MarketError, match=message):
        Scan(*arguments)


def test_each_pass_may_have_its_own_priority():
    rule = Scan(one_a_pass, [["ann", "bo", "cy"], [ANN, CY, BO]], AGES, per_pass=True)
    assert rule(frozenset(CHILDREN)) == {ANN, CY}
    with pytest.raises(ChoiceError, match="has 1 priority, and loops over its offers once more"):
        Scan(one_a_pass, [["ann"]], per_pass=True)(frozenset({ANN}))


@pytest.mark.parametrize(
    ("priorities", "message"),
    [
        ([["ann", "bo"], ["ann"]], "number 1 lists bo and number 2 does not"),
        ([[ANN], [ANN], [ANN, BO]], r"number 3 lists \(bo, centre\) and number 1 does not"),
        ([[ANN], [Contract("ann", "other")]], r"number 1 lists \(ann, centre\)"),
        (["ann", "bo"], "a priority is a list"),
        ([], "a priority for each pass"),
    ],
)
def test_the_passes_must_rank_the_same_contracts(priorities, message):
    with pytest.raises(MarketError, match=message):
        Scan(one_a_pass, priorities, per_pass=True)


def test_an_offer_that_only_some_passes_rank_is_refused():
    rule = Scan(one_a_pass, [[ANN], ["ann"]], per_pass=True)
    with pytest.raises(ChoiceError, match=r"only some of them rank \(ann, other\)"):
        rule(frozenset({Contract("ann", "other")}))


def test_an_error_names_the_school_and_the_line_of_the_rule():
    market = Market.from_lists({"ann": ["x"]}, {"x": None})
    rule = Scan(admit, ["ann"], {"ann": "adult"}, NUMBERS)
    line = admit.__code__.co_firstlineno + 2
    message = rf"school 'x', round 1: .* KeyError: 'adult' \(test_scan.py, line {line}\)"
    with pytest.raises(ChoiceError, match=message):
        deferred_acceptance(market, {"x": rule})


def test_it_prints_as_it_was_written():
    assert (
        repr(Scan(best, ["ann"], AGES)) == "Scan(best, ['ann'], {'ann': 'toddler'}, {'seats': 1})"
    )
    assert repr(Scan(best, [["ann"]], per_pass=True)) == (
        "Scan(best, [['ann']], None, {'seats': 1}, per_pass=True)"
    )


def test_it_pickles():
    assert pickle.loads(pickle.dumps(centre()))(frozenset(CHILDREN)) == {ANN, CY}


def test_explain_gives_her_type_and_its_cut_off():
    market = Market.from_lists(dict.fromkeys(AGES, ("centre",)), {"centre": list(AGES)})
    rule = Scan(admit, list(AGES), dict.fromkeys(AGES, "toddler"), NUMBERS)
    told = str(explain(deferred_acceptance(market, {"centre": rule}, trace=True), "cy"))
    assert "admit passed over her offer, of type 'toddler', and kept ann" in " ".join(told.split())
    assert "The cut-off is ann" in " ".join(told.split())


def test_it_is_a_block():
    market = Market.from_lists(dict.fromkeys(AGES, ("centre",)), {"centre": None})
    rule = Blocks([centre(["bo", "cy"]), Quota(["cy", "ann"], 1)])
    assert set(schools_of(deferred_acceptance(market, {"centre": rule}))) == {"bo", "cy"}


def test_the_checks_take_it():
    report = check_choice(centre(), CHILDREN)
    assert (report["substitutes"].status, report["irc"].status) == ("fails", "holds")
    assert check_holder(centre(), CHILDREN).status != "fails"
    family = check_family(centre, CHILDREN, over={"priority": every_order(list(AGES))})
    assert (family["substitutes"].status, family["irc"].status) == ("fails", "holds")
