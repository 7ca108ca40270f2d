"""`prove`: its arguments, its report and its counterexamples."""

import json
import pickle
from functools import cache
from types import MappingProxyType

import pytest
from attrs import evolve

from choice_functions import Contract, Scan
from choice_functions.errors import ChoiceError, MarketError
from choice_functions.scans.reader import read
from contracts_engine import generate
from tests.verifiers.proofs import rules
from tests.verifiers.proofs.support import PATIENT
from tests.verifiers.proofs.test_of_a_rule import Reversed, unreadable
from verifiers import ANY, check_choice, prove
from verifiers.choice import every_size


@cache
def day_care():
    return prove(rules.day_care, "ab", {"needs": rules.each("ab")}, axioms="all", seconds=PATIENT)


def test_a_witness_is_replayed_and_has_the_smallest_numbers():
    witness = day_care()["lad"].witness
    assert witness.parameters["left"] == 2
    assert sorted(witness.parameters["needs"].values()) == [1, 2]
    assert [witness.parameters["needs"][kind] for kind in witness.types] == [2, 1, 1]
    assert witness.rule(witness.offers) == witness.before
    assert witness.rule(witness.contracts) == witness.after
    assert check_choice(witness.rule, witness.contracts)["lad"].witness.added == witness.added


def test_a_long_witness_is_brief():
    report = prove(rules.closed_if_crowded, "ab", {"most": 1_000}, axioms="lad", seconds=PATIENT)
    assert len(report["lad"].witness.types) == 1_001
    assert len(str(report["lad"].witness)) < 300
    assert "1,001 contracts, the fewest" in str(report)


def test_axioms_that_follow_from_others():
    assert {name for name, verdict in day_care().items() if verdict} == {"irc"}
    assert len(day_care()["path-independence"].witness) == 3
    assert len(day_care()["completable"].witness) == 3
    assert {g.status for g in day_care().guarantees.values()} == {"no-guarantee"}


def test_the_report_in_each_form():
    report = day_care()
    data = json.loads(json.dumps(report.to_dict()))
    assert data["axioms"]["irc"]["proof"]["claims"] == ["irc"]
    assert data["axioms"]["lad"]["witness"]["types"] == list(report["lad"].witness.types)
    for text in (str(report), report._repr_html_(), report.to_latex()):
        assert "3 contracts, the fewest" in text
    copy = pickle.loads(pickle.dumps(report))
    assert str(copy) == str(report)
    assert copy["irc"].proof.check()


def same_needs(needs):
    return needs["a"] == needs["b"] == 1_000_003


def test_where_narrows_the_claim_and_shows_in_the_scope():
    numbers = {"needs": rules.each("ab")}
    report = prove(rules.day_care, "ab", numbers, where=same_needs, axioms="lad", seconds=PATIENT)
    assert report.proved
    assert "1000003" in str(report.scope)


def test_a_witness_meets_where():
    report = prove(rules.closed_if_crowded, where=lambda most: most >= 17, seconds=PATIENT)
    assert report["lad"].witness.parameters == {"most": 17}


def test_a_scan_brings_its_types_and_numbers():
    rule = Scan(rules.day_care, [1, 2], {1: "a", 2: "b"}, {"left": 5, "needs": {"a": 2, "b": 2}})
    assert prove(rule, axioms="lad", seconds=PATIENT).proved
    assert not prove(rule, numbers={"needs": {"a": 2, "b": ANY}}, axioms="lad", seconds=PATIENT).ok


def off_by_one(rule, types, numbers, *rest):
    return read(rule, types, {**numbers, "seats": numbers["seats"] + 1}, *rest)


def in_one_order_only(*arguments):
    table = read(*arguments)
    return evolve(table, passes=table.passes[:1])


@pytest.mark.parametrize(
    ("reader", "rule", "seats"),
    [
        (off_by_one, rules.quota, 2),
        (off_by_one, rules.quota, 700),
        (in_one_order_only, rules.a_third_reserved, ANY),
    ],
)
def test_a_table_that_differs_from_the_function_is_an_error(reader, rule, seats, monkeypatch):
    monkeypatch.setattr(every_size, "read", reader)
    with pytest.raises(ChoiceError, match="does not do what was read"):
        prove(rule, "m-", {"seats": seats})


ONE = [Contract("s", "c")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rule": 3}, "expected a generator function"),
        ({"rule": unreadable}, "line"),
        ({"rule": Reversed(rules.quota, ONE, None, {"seats": 1})}, "changes what a Scan keeps"),
        ({"rule": Scan(rules.a_third_reserved, [ONE], None, {"seats": 3}, per_pass=True)}, "more"),
        ({"types": 3}, "types: expected"),
        ({"types": []}, "types: name at least one"),
        ({"types": [1, True]}, "each once"),
        ({"types": [{}]}, "cannot be a type"),
        ({"numbers": {"seat": 1}}, "unknown argument"),
        ({"where": "seats > 0"}, "where: expected a function"),
        ({"where": lambda seats: seats < 0}, "no numbers meet it"),
        ({"where": lambda seats: 2 * seats == 7}, "no numbers meet it"),
        ({"where": lambda seats: seats > 5, "numbers": {"seats": 5}}, "no numbers meet it"),
        ({"axioms": []}, "at least one"),
        ({"axioms": "lda"}, "unknown axiom"),
        ({"axioms": "bilateral-substitutes"}, "cannot be proved for every size"),
        ({"axioms": [len]}, "cannot be proved for every size"),
        ({"seconds": 0}, "seconds: expected"),
        ({"seconds": float("nan")}, "seconds: expected"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(MarketError, match=message):
        prove(**{"rule": rules.quota, **arguments})


def capped(offers, caps):
    for x in offers:
        if caps[x.type] > 0:
            caps[x.type] -= 1
            yield x


def test_numbers_may_be_read_only_mappings():
    caps = MappingProxyType({"a": 2, "b": ANY})
    assert prove(capped, "ab", {"caps": caps}, seconds=PATIENT).proved


def test_a_markets_capacities_serve_as_numbers():
    market = generate(students=6, schools=2, capacity=2)
    numbers = {"caps": market.capacities}
    assert prove(capped, market.schools, numbers, seconds=PATIENT).proved
    offers = [Contract(s, "c", market.schools[0]) for s in market.students]
    assert Scan(capped, offers, None, numbers)(frozenset(offers)) == set(offers[:2])


def test_numbers_that_hold_themselves_are_refused():
    caps = {}
    caps["a"] = [MappingProxyType(caps)]
    with pytest.raises(MarketError, match="holds itself"):
        prove(capped, "a", {"caps": caps})
    with pytest.raises(MarketError, match="holds itself"):
        Scan(capped, [1], {1: "a"}, {"caps": caps})
