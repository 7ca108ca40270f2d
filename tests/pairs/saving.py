"""The uses that write a market or a result down. Each takes an example."""

import pickle
from pathlib import Path
from tempfile import TemporaryDirectory

from contracts_engine import explain, read_market, read_result, solve, write_market, write_result
from tests.pairs.law import Skipped
from verifiers import audit


def check_alike(example, copy):
    """A copy of the market is equal, and gives the same draw and the same result."""
    assert copy == example.market, "it came back as another market"
    assert copy.constraints == example.market.constraints
    for name in example.suited[:1]:
        again = solve(copy, name, **example.options)
        assert again.to_dict() == example.solve(name).to_dict()
        assert again.market.priorities == example.solve(name).market.priorities


def market_file(suffix, example):
    with TemporaryDirectory() as folder:
        write_market(example.market, path := Path(folder, f"market{suffix}"))
        check_alike(example, read_market(path))


def result_file(suffix, example, outcome):
    """A saved result repeats the run, and is audited as the outcome is."""
    with TemporaryDirectory() as folder:
        write_result(outcome, path := Path(folder, f"result{suffix}"))
        saved = read_result(path)
    assert saved.matching.contracts == outcome.matching.contracts
    assert (saved.allocation, saved.sample) == (outcome.allocation, outcome.sample)
    code = example.given("choice", "student_choice", "feasible")  # a file has only its name
    assert code.keys() <= saved.options.keys()
    again = solve(example.market, saved.mechanism, **{**saved.options, **code})
    assert again.matching.contracts == outcome.matching.contracts
    ours = audit(example.market, saved, **code, **example.given("on"))
    theirs = audit(example.market, outcome)
    assert {n: v.status for n, v in ours.items()} == {n: v.status for n, v in theirs.items()}


def pickled_market(example):
    check_alike(example, pickle.loads(pickle.dumps(example.market)))


def pickled_outcome(example, outcome):
    copy = pickle.loads(pickle.dumps(outcome))
    assert (copy.to_dict(), str(copy)) == (outcome.to_dict(), str(outcome))
    assert audit(example.market, copy).to_dict() == audit(example.market, outcome).to_dict()
    for student in example.market.students:
        assert str(explain(copy, student)) == str(explain(outcome, student))


def printing(example):
    """Whatever makes a difference to a market is seen in each way of showing it."""
    shown = [f for f in example.features if not f.option and example.binds(f)]
    if not shown:
        raise Skipped
    others = [example.without(feature).market for feature in shown]
    for show in (str, lambda x: x.to_latex(), lambda x: x._repr_html_()):
        assert show(example.market) not in map(show, others)
        for outcome in map(example.solve, example.suited[:1]):
            assert all(school in show(outcome) for school in example.market.schools)
