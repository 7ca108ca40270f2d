"""`solve`, `audit`, `refute` and `explain` read one record of a run's settings, and so agree."""

import pickle

import pytest

from choice_functions import Quotas
from contracts_engine import (
    Market,
    example,
    explain,
    mechanism,
    read_result,
    read_tables,
    solve,
    write_result,
)
from verifiers import PROPERTIES, audit, check_strategyproof, refute

LISTS = {"a": ["x", "y"], "b": ["x", "y"], "c": ["y", "x"]}
MARKET = Market.from_lists(LISTS, {"x": list("abc"), "y": list("bca")}, {"x": 2, "y": 1})
TIED = Market.from_lists(LISTS, dict.fromkeys("xy", (list("abc"),)), {"x": 1, "y": 1})


def not_together(kept):
    return sum(x.school == "x" and x.student in "ab" for x in kept) <= 1


def last_one(offers):
    return sorted(offers)[-1:]


def somebody_is_placed(market, outcome):
    return bool(outcome.matching)


@mechanism("own", promises=["feasible", "fair", "stable", somebody_is_placed])
def own(run, *, choice=None):
    run.propose(Quotas(run.priorities, run.market.capacities, choice=choice))


ON_CONTRACTS = {"feasible": not_together, "on": "contracts"}
RUNS = {
    "sd on contracts": (MARKET, "sd", ON_CONTRACTS, "feasible nonwasteful pareto-efficient"),
    "greedy-da on contracts": (MARKET, "greedy-da", ON_CONTRACTS, "feasible"),
    "a given rule": (MARKET, "da", {"choice": {"y": last_one}}, "stable"),
    "a rule in stages": (MARKET, "adaptive-da", {"choice": {"y": last_one}}, "feasible"),
    "a carried rule": (MARKET.with_rules({"y": last_one}), "da", {}, "feasible stable"),
    "students' rules": (MARKET, "da", {"student_choice": last_one}, "feasible stable"),
    "own promises": (MARKET, own, {"choice": {"y": last_one}}, "stable somebody_is_placed"),
    "a rule that is told its seats": (
        MARKET,
        own,
        {"choice": lambda offers, seats: sorted(offers)[:seats]},
        "feasible somebody_is_placed",
    ),
    "hidden ties": (TIED, "super-stable", {"ties": "written"}, "feasible fair nonwasteful stable"),
    "nobody sampled": (
        example("resources-example-2-2"),
        "svda",
        {"sample": 0},
        "feasible nonwasteful-with-allocation very-weakly-nonwasteful fair-after-sample",
    ),
}


@pytest.mark.parametrize(("market", "ran", "options", "promised"), RUNS.values(), ids=RUNS)
def test_audit_and_refute_hold_a_run_to_the_same_promises(market, ran, options, promised):
    outcome = solve(market, ran, **options)
    report = audit(market, outcome)
    assert (list(report), report.proved) == (promised.split(), True)

    found = refute(ran, family=[market], options=options)
    assert found.status == "not-refuted"
    if not market.rules:  # otherwise it also lists what it would try in a market without them
        tried = {name for name in found.properties if name in PROPERTIES or "_" in name}
        assert tried - {"feasible"} == set(report) - {"feasible"}

    student = market.students[0]
    assert set(explain(market, student, ran, **options).contracts) == outcome.matching.of(student)


def test_a_bare_matching_and_a_file_are_held_to_them_too(tmp_path):
    outcome = solve(MARKET, "sd", **ON_CONTRACTS)
    write_result(outcome, tmp_path / "result.json")
    for same in (dict(outcome.matching), read_result(tmp_path / "result.json")):
        assert list(audit(MARKET, same, "sd", **ON_CONTRACTS)) == list(audit(MARKET, outcome))


@pytest.mark.parametrize("name", ["largest-stable", "improvement-cycles", "optimal"])
def test_a_mechanism_that_reads_ties_says_when_they_were_hidden_from_it(name):
    def told(**settings):
        return any("had no tie to" in notice for notice in solve(TIED, name, **settings).notices)

    assert (told(ties="written"), told(ties="single"), told()) == (True, False, False)


def test_a_lottery_that_only_orders_ties_leaves_them_to_lie_with():
    @mechanism("rewards-ties", reads_ties=True)
    def rewards_ties(run):
        run.assign({"a": "x" if run.market.has_ties else "y"})

    assert check_strategyproof(rewards_ties, MARKET, ties="single").status == "fails"
    assert check_strategyproof(rewards_ties, MARKET, ties="written").status == "holds"


def test_a_step_takes_back_the_notice_that_it_outdates_and_no_other(tmp_path):
    (tmp_path / "Dropped.csv").write_text("my survey\n\nstudent,choice 1\nann,art\nbo,law\n")
    market = pickle.loads(pickle.dumps(read_tables(tmp_path / "Dropped.csv", capacity=1)))
    kept = solve(market, "da", lottery="single", complete_lists=True).notices
    (outdated,) = set(market.notices) - set(kept)
    assert outdated.startswith("There is no table of priorities")
    assert any("Dropped.csv" in notice for notice in kept)

    one_sided = Market.from_lists({"a": ["x"], "b": ["x"]}, {"x": ["a"]})
    assert solve(one_sided, "da").notices == one_sided.notices != ()
    assert not set(one_sided.notices) & set(solve(one_sided, "da", complete_lists=True).notices)
