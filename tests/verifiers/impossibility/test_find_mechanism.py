"""What `find_mechanism` takes, what it returns, and how it stops."""

import json
import pickle
import signal
import subprocess
import sys
import time

import pytest

from choice_functions import Contract, Quota
from contracts_engine import InfeasibleError, Market, MarketError, TooLargeError, example, solve
from contracts_engine.support.display import as_text
from tests.support import ROOT
from tests.verifiers.impossibility.support import (
    THEOREM_3_7,
    answer,
    cyclic,
    every_profile,
    question,
)
from verifiers import audit, check_strategyproof
from verifiers.impossibility import formula, search
from verifiers.impossibility.demands import when_possible
from verifiers.impossibility.existence import find_mechanism

pytest.importorskip("pysat")
STABLE = ["stable", "strategyproof"]


def test_the_proof_of_theorem_3_7_names_each_ruling_and_lie():
    found = find_mechanism(example("resources-theorem-3-1"), THEOREM_3_7)
    text, data = str(found), json.loads(json.dumps(found.to_dict()))
    assert "resource-efficient fails: Resource r1 is at p2" in text
    assert text.count("gains by reporting") == 2
    assert text.endswith("Nothing is left at profile 3.")
    rulings = data["proof"]["rulings"]
    assert [(len(r["allowed"]), len(r["excluded"])) for r in rulings] == [(1, 5), (2, 4), (1, 5)]
    assert "<table>" in found._repr_html_()


def test_a_long_table_is_grouped_unless_the_whole_is_asked_for():
    proof = answer("ratio-theorem-2-6").proof
    assert "others)" in str(proof)
    assert as_text(proof.view(whole=True)).count("fails:") == 36


def test_an_argument_splits_into_cases_where_it_must():
    """Around this cycle of four profiles every pick has a partner, yet no choice fits all."""
    market = cyclic(2, 2)
    up, down = ["c1", "c2"], ["c2", "c1"]
    profiles = [{"s1": a, "s2": b} for a, b in [(up, up), (down, up), (down, down), (up, down)]]
    allowed = [
        [("c1", "c1"), (None, None)],
        [("c1", "c1"), (None, None)],
        [("c1", "c1"), (None, None)],
        [("c1", None), (None, "c1")],
    ]

    def listed(market, outcome):
        lists = {s: [x.school for x in row] for s, row in market.preferences.items()}
        seats = tuple(outcome.matching[s].school if s in outcome.matching else None for s in lists)
        return seats in allowed[profiles.index(lists)]

    proof = find_mechanism(market, [listed, "strategyproof"]).proof
    assert len(proof.profiles) == 4
    assert str(proof).count("Suppose that") == 2


def test_a_proof_is_checked_as_it_stands_and_without_the_solver(monkeypatch):
    proof = answer("kesten").proof
    monkeypatch.setitem(sys.modules, "pysat.solvers", None)
    assert proof.check()
    del proof.profiles[1]
    assert not proof.check()
    assert "prove nothing" in str(proof)


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ({"s1": ["p1"], "s2": ["p1", "p2"]}, "is short"),
        ({"s1": ["p1", "p1"], "s2": ["p1", "p2"]}, "twice"),
        ({"s1": ["p1", "p9"], "s2": ["p1", "p2"]}, "'p9' is not among"),
        ({"s1": ["p1", "p2"]}, "the list of 's2'"),
        ({"s9": []}, "unknown student"),
    ],
)
def test_a_profile_from_outside_the_frame_is_refused(profile, message):
    with pytest.raises(MarketError, match=message):
        answer("resources-theorem-3-1").proof.with_profiles([profile])


def test_answers_pickle():
    impossible, possible = pickle.loads(pickle.dumps([answer("kesten"), answer("possible-da")]))
    assert impossible.proof.check()
    market = possible.market
    assert solve(market, possible.mechanism).matching == solve(market, "da").matching


def test_the_same_seed_gives_the_same_proof():
    assert answer("kesten", seed=3).proof.profiles == answer("kesten", seed=3).proof.profiles


def test_a_mechanism_refuses_another_frame():
    market = cyclic(2, 2, 1)
    found = find_mechanism(market, STABLE).mechanism
    others = [cyclic(3, 2, 1), cyclic(2, 2, 2), cyclic(2, 2, 1, minimums={"c1": 1})]
    for other in others:
        with pytest.raises(MarketError, match=r"found for one frame|cannot take"):
            solve(other, found)
    with pytest.raises(MarketError, match="complete lists"):
        solve(market.with_preferences({"s1": ["c1"]}), found)


def test_a_mechanism_brings_its_predicate_to_the_audit():
    market = cyclic(2, 2)
    found = find_mechanism(market, "nonwasteful", feasible=lambda counts: sum(counts) <= 1)
    outcome = solve(market, found.mechanism)
    assert len(outcome.matching) == 1
    assert audit(market, outcome).proved


def test_a_predicate_on_contracts():
    def apart(contracts):
        return len({x.school for x in contracts}) == len(contracts)

    found = find_mechanism(cyclic(2, 2), "nonwasteful", feasible=apart, on="contracts")
    assert solve(cyclic(2, 2), found.mechanism).head_counts == {"c1": 1, "c2": 1}


def salaried():
    ranked = [Contract(s, "c", pay) for pay in ("low", "high") for s in ("a", "b")]
    return Market.from_lists({"a": ["c"], "b": ["c"]}, {"c": ranked}, {"c": 1})


FRAMES = {
    "ties": Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]}, {"x": 1}),
    "unranked": Market.from_lists({"a": ["x", "y"], "b": ["x", "y"]}, {"x": ["a"], "y": None}),
    "terms": salaried(),
    "rule": cyclic(2, 2).with_rules({"c1": Quota(["s2", "s1"], 1)}),
}


@pytest.mark.parametrize("lists", ["complete", "any"])
@pytest.mark.parametrize("name", FRAMES)
def test_other_kinds_of_market(name, lists):
    found = find_mechanism(FRAMES[name], STABLE, lists=lists)
    assert str(found).startswith("Possible")
    for numbers in search.outwards(found.frame.list_counts, 0):
        market = found.frame.market_at(found.frame.profile(numbers))
        assert audit(market, solve(market, found.mechanism)).proved
    assert check_strategyproof(found.mechanism, market).status == "holds"


def test_complements_leave_no_stable_matching():
    found = find_mechanism(example("theory-complements-no-stable"), "stable", lists="any")
    assert len(found.proof.profiles) == 1
    assert "blocks" in str(found)


def test_placing_nobody_is_pointed_out():
    found = find_mechanism(cyclic(2, 2, 1), ["fair", "strategyproof"])
    assert "Placing nobody" in str(found)
    assert "Placing nobody" not in str(find_mechanism(cyclic(2, 2, 1), STABLE))


def test_when_possible_takes_functions():
    def fair(market, outcome):
        return audit(market, outcome, properties="fair")

    properties = ["pareto-efficient", when_possible(fair), "strategyproof"]
    found = answer("kesten", properties=properties)
    assert len(found.proof.profiles) == 3
    assert "when-possible:fair" in str(found)
    asked = question("kesten")
    mechanism = answer("kesten", properties=properties[:2]).mechanism
    markets = map(asked["market"].with_preferences, every_profile(asked["market"], "any"))
    unfair = sum(not fair(market, solve(market, mechanism)) for market in markets)
    assert 0 < unfair < 10


def test_a_property_that_is_not_checked_has_neither_passed_nor_failed():
    found = find_mechanism(example("resources-theorem-3-1"), "fair-after-sample")
    assert (found.status, found.proof, found.mechanism) == ("undecided", None, None)
    assert "fair-after-sample could not be checked" in found.remark


def test_a_property_that_changes_its_mind_is_caught():
    answers = iter([False] * 9)
    with pytest.raises(MarketError, match="two answers"):
        find_mechanism(cyclic(2, 2), lambda market, outcome: next(answers, True))


@pytest.mark.parametrize(
    ("market", "options", "error", "message"),
    [
        (None, {}, MarketError, "expected a Market"),
        (cyclic(2, 2), {"properties": []}, MarketError, "at least one"),
        (cyclic(2, 2), {"properties": "strategy-proof"}, MarketError, "mean 'strategyproof'"),
        (cyclic(2, 2), {"properties": "when-possible:"}, MarketError, "at least one"),
        (cyclic(2, 2), {"properties": "when-possible:non-bossy"}, MarketError, "one matching"),
        (cyclic(2, 2), {"properties": [3]}, MarketError, "not 3"),
        (cyclic(2, 2), {"lists": "short"}, MarketError, "value of lists"),
        (cyclic(2, 2), {"seconds": float("nan")}, MarketError, "seconds"),
        (cyclic(2, 2), {"seconds": "1"}, MarketError, "seconds"),
        (cyclic(2, 2), {"feasible": 3}, MarketError, "feasible"),
        (cyclic(2, 2), {"feasible": lambda counts: 1 / 0}, MarketError, "ZeroDivisionError"),
        (cyclic(2, 2), {"feasible": lambda counts: False}, InfeasibleError, "no matching"),
        (cyclic(2, 2), {"feasible": any, "lists": "any"}, MarketError, "use complete lists"),
        (cyclic(2, 2, ratio=0), {"lists": "any"}, MarketError, "use complete lists"),
        (cyclic(2, 2, minimums={"c1": 1}), {"lists": "any"}, MarketError, "use complete lists"),
        (cyclic(2, 2, student_capacities={"s1": 2}), {}, MarketError, "has one seat"),
        (cyclic(2, 2, fixed={"s1": "c1"}), {}, MarketError, "has one seat"),
        (cyclic(2, 9), {}, TooLargeError, "9 schools"),
        (cyclic(12, 3), {}, TooLargeError, "matchings"),
        (Market.from_lists({}, {"c": []}), {}, MarketError, "at least one student"),
        (
            example("overlapping-types-example-1"),
            {"properties": "fair-with-floors"},
            MarketError,
            "types of seat",
        ),
    ],
)
def test_bad_input(market, options, error, message):
    with pytest.raises(error, match=message):
        find_mechanism(market, **{"properties": "fair", **options})


def test_without_the_solver(monkeypatch):
    monkeypatch.setitem(sys.modules, "pysat.solvers", None)
    with pytest.raises(MarketError, match=r'pip install "\.\[sat\]"'):
        answer("kesten")
    assert answer("ergin-cycle").status == "impossible"


def test_limits_leave_the_question_undecided(monkeypatch):
    assert "time ran out" in answer("possible-da", seconds=0).remark
    monkeypatch.setattr(search, "MOST_PROFILES", 100)
    for properties in (STABLE, "stable", ["fair", "strategyproof"]):
        assert answer("possible-da", properties=properties).status == "undecided"
    monkeypatch.setattr(formula, "MOST_CLAUSES", 10)
    assert "10 clauses" in answer("possible-da").remark


PIGEONS = """
import signal
from itertools import combinations
from verifiers.deadline import Deadline
from verifiers.impossibility.solver import Solver

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts by ignoring it
with Solver() as solver:
    holes = [range(20 * pigeon + 1, 20 * pigeon + 21) for pigeon in range(21)]
    for row in holes:
        solver.add(list(row))
    for one, other in combinations(holes, 2):
        for a, b in zip(one, other):
            solver.add([-a, -b])
    print(flush=True)
    solver.satisfiable(Deadline.after({}))
"""


def hard_solve(seconds):
    command = [sys.executable, "-c", PIGEONS.format(seconds)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=ROOT, text=True, **pipes)


@pytest.mark.slow
def test_the_time_limit_stops_the_solver():
    assert "OutOfTime" in hard_solve(0.1).communicate(timeout=60)[1]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="no SIGINT for a child process")
def test_ctrl_c_stops_the_solver():
    process = hard_solve(60)
    process.stdout.readline()
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=30)[1].endswith("KeyboardInterrupt\n")
