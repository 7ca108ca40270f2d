"""A user's mechanism as a value."""

import pickle
from pathlib import Path

import pytest

from contracts_engine import MECHANISMS, Market, MarketError, mechanism, solve
from tests.support import schools_of
from verifiers import audit
from verifiers.mechanisms.runners import Runner

MARKET = Market.from_lists({"a": ["x", "y"], "b": ["x"]}, {"x": None, "y": None}, {"x": 1, "y": 1})


@mechanism("everyone-at")
def everyone_at(run, *, school="x"):
    """Send everyone to one school."""
    run.assign({s: school for s, row in run.market.preferences.items() if school in "x" or row[1:]})


def test_a_declaration_promises_nothing_and_registers_nothing():
    assert (everyone_at.promises, everyone_at.guarantees, everyone_at.lacks) == ((), (), ())
    assert everyone_at.summary == "Send everyone to one school."
    assert everyone_at.options == {"school": "x"}
    assert "everyone-at" not in MECHANISMS


def test_solve_takes_it_with_its_options_and_the_outcome_keeps_it():
    outcome = solve(MARKET, everyone_at, school="y")
    assert schools_of(outcome) == {"a": "y"}
    assert (outcome.mechanism, outcome.declaration) == ("everyone-at", everyone_at)
    with pytest.raises(MarketError, match="did you mean 'school'"):
        solve(MARKET, everyone_at, scool="y")


@pytest.mark.parametrize("declared", [everyone_at, MECHANISMS["da"]])
def test_it_can_be_pickled(declared):
    for _ in range(2):
        copy = pickle.loads(pickle.dumps(declared))
        assert solve(MARKET, copy).matching == solve(MARKET, declared).matching


def test_a_returned_matching_is_the_result():
    assert schools_of(solve(MARKET, mechanism("mine")(lambda run: {"b": "x"}))) == {"b": "x"}


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: mechanism(len), "needs a name"),
        (lambda: mechanism("m", honours={"minimum"})(len), "did you mean 'minimums'"),
        (lambda: mechanism("m", needs="ratios")(len), "did you mean 'ratio'"),
        (lambda: mechanism("m")(lambda run, seed=0: None), "'seed' belongs to solve"),
        (lambda: solve(MARKET, lambda run: None), "@mechanism"),
        (lambda: solve(MARKET, mechanism("m")(lambda run, *, k: None)), "needs the option 'k'"),
        (lambda: solve(MARKET, mechanism("m")(lambda run: 1 / 0)), r"m raised Zero.*line \d"),
        (lambda: solve(MARKET, mechanism("m")(lambda run: {"b": "y"})), "the market lacks"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises(MarketError, match=message):
        attempt()


def test_the_command_line_takes_it_with_any_option(cli):
    Path("mine.py").write_text(
        "from contracts_engine import mechanism\n"
        "@mechanism('first')\n"
        "def first(run, *, who=()):\n"
        "    run.assign({s: run.market.preferences[s][0] for s in who})\n"
    )
    arguments = ["solve", "three-stable-matchings", "--mechanism", "mine.py:first", "--option"]
    status, output, _ = cli(*arguments, 'who=["s1"]')
    assert (status, output.splitlines()[0]) == (0, "first: 1 of 3 students placed.")
    assert cli(*arguments, "seed=1")[0] == 2


def test_only_a_mechanism_that_reads_ties_sees_them():
    market, seen = MARKET.with_preferences({"a": [["x", "y"]]}), []
    for reads, ties in ((False, None), (True, None), (True, "written")):
        declared = mechanism("m", reads_ties=reads)(lambda run: seen.append(run.market.has_ties))
        solve(market, declared, ties=ties)
    assert seen == [False, True, False]


def test_what_a_setting_withdraws_is_withdrawn_for_refute_too():
    def tried(name, **options):
        return Runner(name, options).promised()

    assert "strategyproof" in tried("acda-regions")
    assert tried("acda-regions", choice=lambda offers, seats: sorted(offers)[:seats]) == (
        "feasible",
    )
    assert tried("sd", fill=True) == MECHANISMS["sd"].promises


@pytest.mark.parametrize(("priority", "kept"), [(["a", "b"], True), ([["a", "b"]], False)])
def test_written_ties_withdraw_a_promise_only_where_there_is_a_tie(priority, kept):
    market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": priority}, {"x": 1})
    report = audit(market, solve(market, "strongly-stable", ties="written"))
    assert (report.proved, "strongly-stable" in report) == (True, kept)
