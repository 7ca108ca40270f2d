import copy
import os
import pickle
import signal
import subprocess
import sys
from random import Random

import numpy as np
import pytest

from choice_functions import Contract
from contracts_engine import (
    MECHANISMS,
    ChoiceError,
    Market,
    MarketError,
    cumulative_offer,
    deferred_acceptance,
    own_rules,
    solve,
)
from contracts_engine.core import loop
from tests import naive
from tests.support import case, every_matching, market_for, schools_of, seeded_markets
from verifiers import audit

SMALL = Market.from_lists(
    {"a": ["x", "y"], "b": ["x", "y"]}, {"x": ["b", "a"], "y": ["a", "b"]}, {"x": 1, "y": 1}
)


@pytest.mark.skipif("EXPECTED_CORE" not in os.environ, reason="only CI says which core it built")
def test_the_core_is_the_one_that_ci_built():
    assert ("interpreted" if loop.__file__.endswith(".py") else "compiled") == os.environ[
        "EXPECTED_CORE"
    ]


def test_each_side_gets_its_best_stable_matching_by_brute_force():
    random, several = Random(0), 0
    for _ in range(120):
        students, schools = "abcd", "xyz"
        preferences = {s: random.sample(schools, random.choice([2, 3, 3])) for s in students}
        market = Market.from_lists(
            preferences, {c: random.sample(students, 4) for c in schools}, {"x": 2, "y": 1, "z": 1}
        )
        rules = own_rules(market)
        stable = [m for m in every_matching(market) if naive.is_stable(market, m, rules)]
        best, worst = dict(solve(market, "da").matching), dict(solve(market, "school-da").matching)
        assert best in stable
        assert worst in stable
        for other in stable:
            assert not any(naive.prefers(market, x, best.get(s)) for s, x in other.items())
            assert not any(naive.prefers(market, x, other.get(s)) for s, x in worst.items())
        several += best != worst
    assert several > 10


@pytest.mark.parametrize(
    "name",
    [m.name for m in MECHANISMS.values() if m.needs != "resources" and m.name != "greedy-da"],
)
def test_the_short_cuts_of_an_untraced_run_change_nothing(name):
    market = market_for(MECHANISMS[name], 700, 12)
    assert solve(market, name).matching == solve(market, name, trace=True).matching


def test_a_school_left_out_uses_its_own_rule():
    worst = {"x": lambda offers: [min(offers, key=lambda x: x.student)]}
    assert schools_of(deferred_acceptance(SMALL)) == {"a": "y", "b": "x"}
    assert schools_of(deferred_acceptance(SMALL, worst)) == {"a": "x", "b": "y"}


def test_own_rules_include_soft_bounds_on_terms():
    market = case("overlapping-types-example-2")
    assert (
        deferred_acceptance(market).matching
        == solve(market, "da-ot").matching
        != solve(market, "da").matching
    )


def test_a_rule_is_called_once_a_round_and_only_with_new_offers():
    calls = []

    def choose(offers):
        calls.append(sorted(map(str, offers)))
        return sorted(offers)[:1]

    deferred_acceptance(SMALL, {"x": choose, "y": choose})
    assert calls == [["(a, x)", "(b, x)"], ["(b, y)"]]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda offers: [Contract("z", "x")], r"returned \(z, x\), which was not offered"),
        (lambda offers: [[1]], r"returned \[1\], which was not offered"),
        (lambda offers: [0], "returned 0, which was not offered"),
        (lambda offers: None, "returned None"),
        (lambda offers: min(offers), "not a collection"),
        (lambda offers: 1 / 0, "raised ZeroDivisionError"),
        (lambda offers: (1 / 0 for _ in offers), "raised ZeroDivisionError"),
    ],
)
@pytest.mark.parametrize(
    "run", [deferred_acceptance, cumulative_offer, lambda m, c: solve(m, "msda", choice=c)]
)
def test_a_faulty_rule_is_named_with_its_round_and_offers(run, rule, message):
    with pytest.raises(
        ChoiceError, match=r"school 'x', round 1: offered \{\(a, x\), \(b, x\)\}.*" + message
    ):
        run(SMALL, {"x": rule})


def test_a_users_holder_is_used_and_checked():
    class Rule:
        def __init__(self, rejects):
            self.offer = rejects

        def __call__(self, offers):
            raise AssertionError("the holder should be used")

        def holder(self, contracts):
            return self

    assert schools_of(deferred_acceptance(SMALL, {"x": Rule(lambda new: new)})) == {"a": "y"}
    with pytest.raises(ChoiceError, match="not offered"):
        deferred_acceptance(SMALL, {"x": Rule(lambda new: [Contract("a", "y")])})


def test_cumulative_offers_take_back_a_rejection():
    market = case("theory-bilateral-renegotiation")
    outcome = cumulative_offer(market, trace=True)
    assert set(outcome.matching.values()) == {
        Contract("s1", "c1", "t2"),
        Contract("s2", "c1", "t1"),
    }
    assert outcome.trace[0].rounds[-1].recalled == (Contract("s2", "c1", "t1"),)
    assert list(deferred_acceptance(market).matching.values()) == [Contract("s2", "c1", "t2")]


def test_a_student_held_twice_is_an_error():
    with pytest.raises(
        ChoiceError, match=r"school 'c1', round 3: offered \{.*student 's1' with two contracts"
    ):
        cumulative_offer(case("theory-complements-no-stable"))


def test_the_trace_follows_the_papers_narration():
    (stage,) = solve(case("regional-example-2"), "rsda-rq", trace=True).trace
    assert [sorted(x.student for x in r.rejected) for r in stage.rounds] == [
        ["s1", "s2", "s3", "s5"],
        ["s1", "s2", "s3", "s4"],
        ["s4"],
        ["s4"],
        [],
    ]
    assert len(solve(case("ratio-example-2-5"), "qrda", trace=True).trace) == 3
    stages = solve(case("regional-example-1"), "msda-rq", trace=True).trace
    assert [len({x.student for r in s.rounds for x in r.offers}) for s in stages] == [2, 2, 4]


@pytest.mark.parametrize(
    "name",
    [m.name for m in MECHANISMS.values() if "choice" in m.options and "stable" not in m.promises],
)
def test_an_inner_stage_takes_a_users_rule(name):
    differs = 0
    for market in seeded_markets(name, 25, 6):
        order = {x: i for row in market.priorities.values() for i, x in enumerate(row)}
        same = solve(
            market,
            name,
            choice=lambda offers, seats, order=order: sorted(offers, key=order.get)[:seats],
        )
        assert (
            same.matching
            == solve(market, name).matching
            == solve(market, name, choice=lambda offers: offers).matching
        )
        other = solve(
            market,
            name,
            choice=lambda offers, seats, order=order: sorted(offers, key=order.get)[::-1][:seats],
        )
        assert audit(market, other).proved
        differs += other.matching != same.matching
    assert differs


@pytest.mark.parametrize("name", [m.name for m in MECHANISMS.values() if "capacities" in m.honours])
def test_a_huge_capacity_and_an_empty_market_are_ordinary(name):
    market = Market.from_lists(
        {"a": ["x", "y"]}, {"x": None, "y": None}, {"x": 0, "y": 10**12}, types={"a": ["t"]}
    )
    assert schools_of(solve(market, name)) == {"a": "y"}
    for empty in (Market.from_lists({}, {}), Market.from_lists({}, {"x": []})):
        assert audit(empty, solve(empty, name, trace=True)).proved


def test_a_long_chain_of_rejections_and_a_deep_tree_need_no_recursion():
    n = 3 * sys.getrecursionlimit()
    chain = Market.from_lists(
        {s: [max(s - 1, 0), s][: 1 + (s > 0)] for s in range(n)},
        dict.fromkeys(range(n)),
        dict.fromkeys(range(n), 1),
    )
    assert solve(chain).head_counts == dict.fromkeys(range(n), 1)
    m = n // 2
    regions = {k: {"schools": list(range(k)), "minimum": 1} for k in range(2, m)}
    deep = Market.from_lists({"a": list(range(m))[::-1]}, dict.fromkeys(range(m)), regions=regions)
    for name in ("rsda-rq", "sd-rq", "msda-rq"):
        assert schools_of(solve(deep, name)) == {"a": 1}


def test_names_come_back_as_given_and_inputs_are_not_changed():
    inputs = {(1, 2): [None, 3.5], 7: [3.5]}, {None: [(1, 2)], 3.5: [7, (1, 2)]}, {None: 0, 3.5: 1}
    before = copy.deepcopy(inputs)
    outcome = solve(Market.from_lists(*inputs))
    assert outcome.matching == {7: Contract(7, 3.5)}
    assert outcome.unmatched == ((1, 2),)
    assert inputs == before
    assert pickle.loads(pickle.dumps(outcome)).matching == outcome.matching


def test_utilities_rank_highest_first():
    market = Market.from_utilities(
        [[1, 2], [np.nan, 5]], np.array([[1, 1], [0, 200]], np.uint8), [1, 1]
    )
    assert schools_of(solve(market)) == {0: 0, 1: 1}


def test_solve_picks_a_mechanism_or_refuses_and_says_what_a_named_one_ignored():
    market = case("regional-example-1")
    assert solve(market).mechanism == "rsda-rq"
    assert "da ignored the market's minimums, regional minimums." in solve(market, "da").notices
    with pytest.raises(MarketError, match="no mechanism honours"):
        solve(market.with_constraints(ratio="1/2"))
    with pytest.raises(MarketError, match="did you mean 'rsda-rq'"):
        solve(market, "rsda_rq")
    with pytest.raises(MarketError, match="did you mean 'stage_size'"):
        solve(market, "msda-rq", stagesize="root")


def test_short_lists_are_completed_only_on_request():
    market = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["b"], "y": []}, minimums={"y": 1})
    with pytest.raises(MarketError, match="--complete-lists"):
        solve(market)
    outcome = solve(market, complete_lists=True)
    assert schools_of(outcome) == {"a": "y", "b": "x"}
    assert audit(market, outcome).proved


@pytest.mark.slow
def test_results_do_not_depend_on_the_hash_seed():
    code = (
        "from contracts_engine import *; from verifiers import *\n"
        "for name in EXAMPLES:\n"
        "    market = example(name); outcome = solve(market, trace=True)\n"
        "    print(outcome, [stage.rounds for stage in outcome.trace], audit(market, "
        "outcome), market.to_dict())\n"
        "    for school, rule in own_rules(market).items(): print(check_choice(rule, "
        "set(market.priorities[school]), 'all'))\n"
    )
    runs = [
        subprocess.run(
            [sys.executable, "-P", "-c", code],
            env={**os.environ, "PYTHONHASHSEED": seed},
            capture_output=True,
            check=True,
        )
        for seed in "12"
    ]
    assert runs[0].stdout == runs[1].stdout != b""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_signal_stops_the_loop_midway():
    """The signal is raised from C during a round, so only the loop's own check can notice it."""
    import ctypes
    from functools import partial

    from choice_functions.holders.arrays import Ground
    from choice_functions.holders.base import IndexHolder

    class Rejecting(IndexHolder):
        pass

    zeros = np.zeros(50_000, np.int32)
    holder, contracts = Rejecting(Ground(zeros, zeros, zeros[:1])), len(zeros)
    holder.offer = holder.rejected.push
    holder.settle = partial(ctypes.CDLL(None)["raise"], int(signal.SIGUSR1))
    run = loop.Loop(np.array([0, contracts]), zeros, zeros, 1)
    run.enter(0)
    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run.run(holder)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert run.rounds < contracts
