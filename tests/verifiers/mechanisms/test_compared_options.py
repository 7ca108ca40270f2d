"""One mechanism may be compared with itself, under other options."""

import json

import pytest

from choice_functions import Quota
from contracts_engine import MarketError, example
from verifiers import compare

MARKET = example("three-stable-matchings")


def test_options_are_passed_on_and_named():
    rows = compare(MARKET, ["da", ("da", {"proposing": "schools"})]).rows
    assert rows["da,proposing=schools"].lose == ("s1", "s2", "s3")


def test_an_unknown_option_is_an_error_and_no_refusal():
    with pytest.raises(MarketError, match="did you mean 'proposing'"):
        compare(MARKET, ["da", ("da", {"proposin": "schools"})])


def test_on_the_command_line(cli):
    both = "--mechanism", "da", "--mechanism", "da,proposing=schools"
    _, out, _ = cli("compare", "three-stable-matchings", *both, "--json")
    assert list(json.loads(out)["mechanisms"]) == ["da", "da,proposing=schools"]


def test_a_move_that_a_mechanisms_predicate_forbids_is_no_claim():
    compared = compare(MARKET, [("sd", {"feasible": lambda counts: sum(counts) <= 1})])
    assert [(row.placed, row.claims) for row in compared.rows.values()] == [(1, 0)]
    assert "predicate" in str(compared.scope)


def test_students_rules_are_compared_only_if_every_mechanism_has_the_same():
    options = {"student_choice": {"s1": Quota(MARKET.preferences["s1"], 2)}}
    rows = compare(MARKET, [("da", options), ("school-da", options)]).rows
    expected = compare(MARKET.with_student_rules(options["student_choice"]), ["da", "school-da"])
    assert list(rows.values()) == list(expected.rows.values())
    with pytest.raises(MarketError, match="student_choice says what students want"):
        compare(MARKET, ["da", ("school-da", options)])
