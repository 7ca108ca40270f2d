"""A run's notices are worded when they are read, which must make no difference."""

import pickle

from choice_functions import Quota
from contracts_engine import Market, solve

TIED = Market.from_lists({"a": ["x"], "b": ["x"], "c": ["x"]}, {"x": [["a", "b"]]}, {"x": 1})


def test_they_survive_pickling_before_they_are_read():
    copy = pickle.loads(pickle.dumps(solve(TIED)))
    assert [notice.split()[0] for notice in copy.notices] == ["Dropped", "Using", "Ties"]


def test_they_are_of_the_rules_that_the_run_had():
    rules = {"x": Quota(TIED.priorities["x"], 1)}
    outcome = solve(TIED, "da", choice=rules, ties="single")
    rules.clear()
    assert any("no effect on the rules of x" in notice for notice in outcome.notices)
