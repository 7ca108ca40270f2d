"""Holding a table to its function where a student has several offers."""

import pytest

from choice_functions.errors import ChoiceError
from tests.verifiers.proofs.support import table_of
from verifiers.proofs.comparison import compare
from verifiers.proofs.flaws import Subject
from verifiers.proofs.solver import Budget


def best_three(offers):
    left = 3
    for x in offers:
        if left > 0:
            left -= 1
            yield x


def until_three_are_gone(offers):
    at_first = len(offers)
    for x in offers:
        if at_first - len(offers) < 3:
            yield x


def test_a_table_that_differs_only_once_offers_are_withdrawn_is_caught():
    with pytest.raises(ChoiceError, match="those of the students"):
        compare(Subject(until_three_are_gone, {}, table_of(best_three)), Budget())


@pytest.mark.parametrize("rule", [best_three, until_three_are_gone])
def test_a_rule_agrees_with_its_own_table(rule):
    assert compare(Subject(rule, {}, table_of(rule)), Budget()) == {}
