"""`optimal`, against brute force and against published answers."""

import re
from collections import Counter
from random import Random

import pytest

from choice_functions import Contract
from contracts_engine import (
    InfeasibleError,
    Market,
    MarketError,
    SolverError,
    generate,
    read_market,
    solve,
    write_market,
)
from contracts_engine.mechanisms.parts.requirements import conflict
from contracts_engine.support import integer_program
from tests.mixed_markets import mixed_markets
from tests.naive import Definitions, Feasibility, every_holding
from tests.support import DATA, every_matching, needs_data, schools_of, written
from verifiers import audit

SCORES = {
    "least-rank": sum,
    "rank-maximal": lambda ranks: [-ranks.count(r) for r in range(1, 9)],
    "generous": lambda ranks: [ranks.count(r) for r in range(8, 0, -1)],
}
SCORES["textbook-rank-maximal"] = SCORES["rank-maximal"]
SHORT = Market.from_lists(
    {"s1": ["art", "bio"], "s2": ["art"], "s3": ["art"], "s4": ["bio"]},
    None,
    {"art": 3, "bio": 3},
    minimums={"art": 2, "bio": 2},
)


def score(objective, lists, matching):
    def rank(x):
        tiers = [tier if isinstance(tier, list) else [tier] for tier in lists[x.student]]
        return next(k for k, tier in enumerate(tiers, 1) if x.school in tier)

    size = 0 if objective.startswith("textbook") else len(matching)
    return -size, SCORES[objective]([rank(x) for x in matching.values()])


@pytest.mark.slow
@pytest.mark.parametrize(("ties", "largest_cost"), [(False, 10**6), (True, 10**6), (True, 1)])
def test_it_equals_brute_force_under_mixed_constraints(monkeypatch, ties, largest_cost):
    # With 1, objectives are solved apart, as they are in large markets.
    monkeypatch.setattr(integer_program, "LARGEST_COST", largest_cost)
    monkeypatch.setattr(integer_program, "FEW_SOLVES", 0)
    seen = Counter()
    for market in mixed_markets(120, f"optimal {ties}", ties=ties, schools=4, students=4):
        feasible = [m for m in every_matching(market) if Definitions(market, m).feasible()]
        seen.update((kind, bool(feasible)) for kind in market.kinds)
        if not feasible:
            with pytest.raises(InfeasibleError, match="no matching meets th"):
                solve(market, "optimal")
            continue
        lists = written(market)
        for objective in SCORES:
            outcome = solve(market, "optimal", objective=objective)
            assert dict(outcome.matching) in feasible
            best = min(score(objective, lists, matching) for matching in feasible)
            assert score(objective, lists, outcome.matching) == best
        assert audit(market, outcome).proved
    # tests/test_kinds_together.py mixes in the first two of the others.
    others = {"budgets", "constraints as limits", "student capacities"}
    assert len(seen) == 2 * len(outcome.honoured - others)


def with_several_seats(market, random):
    free = [s for s in market.students if s not in market.constraints.fixed]
    return market.with_constraints(
        student_capacities={s: random.choice([0, 1, 2, 2, 3]) for s in free},
        needs={s: {"staff": random.randint(0, 2)} for s in market.students},
        budgets={c: {"staff": 3} for c in market.schools if random.random() < 0.5},
    )


@pytest.mark.slow
def test_it_equals_brute_force_where_students_have_several_seats():
    random, seen = Random(0), Counter()
    for plain in mixed_markets(60, "several seats", ties=True, students=3):
        market = with_several_seats(plain, random)
        feasible = [held for held in every_holding(market) if Feasibility(market, held).feasible()]
        if not feasible:
            seen["infeasible"] += 1
            with pytest.raises(InfeasibleError, match="no matching meets th"):
                solve(market, "optimal")
        for objective in SCORES if feasible else ():
            held = solve(market, "optimal", objective=objective).matching.contracts
            assert held in feasible
            scores = {xs: score(objective, written(market), dict(enumerate(xs))) for xs in feasible}
            assert scores[held] == min(scores.values())
            seen["twice"] += len(held) > len({x.student for x in held})
    assert seen["infeasible"]
    assert seen["twice"]


def test_a_student_with_two_seats_may_sign_twice_with_one_school():
    twice = [Contract("ann", "x", term) for term in "abc"]
    market = Market.from_lists({"ann": twice}, None, {"x": 3}, student_capacities={"ann": 2})
    assert solve(market, "optimal").matching.contracts == set(twice[:2])
    assert len(solve(market.with_constraints(ratio="1/2"), "optimal").held) == 2
    with pytest.raises(SolverError, match="has 2 contracts, and none has more than 2 contracts"):
        solve(market, "optimal", time_limit=0)


def test_the_objectives_differ():
    """Each pair of students has two seats, and so two ways to be placed."""
    rings = {"a": [(1, 5), (1, 5)], "b": [(1, 2), (5, 2)], "c": [(1, 3), (4, 3)]}
    lists, seats = {}, {}
    for ring, ranks in rings.items():
        for k, (here, there) in enumerate(ranks):
            row = [f"closed {i}" for i in range(5)]
            row[here - 1], row[there - 1] = f"{ring}{k}", f"{ring}{1 - k}"
            lists[f"{ring} {k}"] = row
            seats |= {c: int("closed" not in c) for c in row}
    market = Market.from_lists(lists, None, seats)
    profiles = {name: solve(market, "optimal", objective=name).rank_profile for name in SCORES}
    assert profiles == {
        "least-rank": {1: 3, 2: 2, 4: 1},
        "rank-maximal": {1: 4, 4: 1, 5: 1},
        "generous": {1: 2, 2: 2, 3: 2},
        "textbook-rank-maximal": {1: 4, 4: 1, 5: 1},
    }


def test_the_textbook_leaves_a_student_out_for_one_more_first_choice():
    lists = {"a": ["x", "y"], "b": ["y", "z"], "c": ["closed", "x"]}
    market = Market.from_lists(lists, None, {"x": 1, "y": 1, "z": 1, "closed": 0})
    assert solve(market, "optimal", objective="rank-maximal").rank_profile == {2: 3}
    assert solve(market, "optimal", objective="textbook-rank-maximal").rank_profile == {1: 2}


@pytest.mark.parametrize("outlier", [False, True])
def test_generous_needs_no_solve_for_the_ranks_that_nobody_gets(monkeypatch, outlier):
    market = generate(students=90, schools=40, capacity=4, model="uniform")
    if outlier:  # the ranks between hers and the others' are empty too
        market = market.with_constraints(fixed={"s1": market.preferences["s1"][-1].school})
    runs, run = [], integer_program.run_interruptibly
    monkeypatch.setattr(integer_program, "run_interruptibly", lambda s: runs.append(run(s)))
    monkeypatch.setattr(integer_program, "LARGEST_COST", 1)
    profile = solve(market, "optimal", objective="generous").rank_profile
    assert (40 in profile) == outlier
    assert len(runs) <= 2 * (len(profile) + 1)
    monkeypatch.setattr(integer_program, "FEW_SOLVES", 40)
    assert solve(market, "optimal", objective="generous").rank_profile == profile


@needs_data
@pytest.mark.parametrize("number", range(3))
def test_the_published_glasgow_answers(number):
    folder = DATA / "glasgow-small"
    market = read_market(folder / "instances" / f"{number}.txt")
    text = (folder / "bruteforce" / f"{number}.txt").read_text()
    published = dict(re.findall(r"^optimal_(\w+): (.*)", text, re.M))
    ranks = solve(market, "optimal").ranks
    assert len(ranks) == int(published["size"])
    assert sum(ranks.values()) == int(published["maxsizemincost"])
    for objective, key in (("rank-maximal", "greedy"), ("generous", "generous")):
        counts = map(int, re.findall(r"\d+", published[f"{key}maxprofile"]))
        profile = {rank: count for rank, count in enumerate(counts, 1) if count}
        assert solve(market, "optimal", objective=objective).rank_profile == profile


@pytest.mark.parametrize("ties", ["written", "single", "multiple"])
def test_a_tie_break_decides_only_among_the_best_matchings(ties):
    for market in mixed_markets(25, "broken", ties=True):
        try:
            kept = solve(market, "optimal")
        except InfeasibleError:
            continue
        outcome = solve(market, "optimal", ties=ties)
        assert sum(outcome.ranks.values()) == sum(kept.ranks.values())
        assert audit(market, outcome).proved
        assert audit(outcome.market, outcome).proved


def test_a_student_gets_the_better_of_two_terms():
    terms = [{"student": "ann", "term": t} for t in ("b", "a")]
    market = Market.from_lists({"ann": ["x"]}, {"x": terms})
    assert solve(market, "optimal").matching["ann"] == market.preferences["ann"][0]


def test_a_lottery_draws_among_equally_good_matchings():
    market = Market.from_lists({s: ["x"] for s in "abc"}, None, {"x": 1})
    runs = (solve(market, "optimal", lottery="single", seed=seed) for seed in range(30))
    assert {s for run in runs for s in run.matching} == set("abc")


def test_a_fine_ratio_is_kept_exactly():
    market = Market.from_lists({"a": ["x"], "b": ["x"], "c": ["y"]}, {"x": None, "y": None})
    assert len(solve(market.with_constraints(ratio="1/2"), "optimal").matching) == 3
    finer = market.with_constraints(ratio="0.500000000000000000001")
    assert len(solve(finer, "optimal").matching) == 2


def test_a_group_closes_only_if_it_may():
    market = SHORT.with_preferences({"s1": ["art"]})
    with pytest.raises(InfeasibleError, match=r"constraint: school 'bio' needs 2 students \(1 can"):
        solve(market, "optimal")
    outcome = solve(market.with_constraints(may_close={"bio": True}), "optimal")
    assert outcome.head_counts == {"art": 3, "bio": 0}


def test_only_the_constraints_that_conflict_are_named():
    with pytest.raises(InfeasibleError) as error:
        solve(SHORT.with_constraints(fixed={"s1": "art", "s2": "art"}), "optimal")
    assert str(error.value).partition(": ")[2] == (
        "student 's1' is fixed at 'art'; school 'bio' needs 2 students (2 can go there)"
    )


@pytest.mark.parametrize("culprits", [{0}, {9}, {2, 3}, {0, 4, 9}, set(range(10))])
def test_a_conflict_has_nothing_to_spare(culprits):
    assert conflict(list(range(10)), lambda some: not culprits <= set(some)) == sorted(culprits)


def test_a_time_out_is_an_error():
    with pytest.raises(SolverError, match="time limit"):
        solve(generate("plain", students=200, schools=10), "optimal", time_limit=1e-9)


@pytest.mark.parametrize(
    "options", [{"objective": "best"}, {"objective": []}, {"time_limit": -1}, {"time_limit": "1"}]
)
def test_bad_options(options):
    with pytest.raises(MarketError, match=next(iter(options))):
        solve(SHORT, "optimal", **options)


@pytest.mark.parametrize("objective", SCORES)
def test_a_market_with_no_contract(objective):
    market = Market.from_lists({"a": []}, None, {"x": 1})
    assert not solve(market, "optimal", objective=objective).matching


def test_it_is_suggested_and_never_picked(cli):
    with pytest.raises(MarketError, match=r"--mechanism optimal.*--complete-lists"):
        solve(SHORT)
    with pytest.raises(MarketError, match="--mechanism optimal"):
        solve(SHORT.with_constraints(may_close={"bio": True}))
    assert schools_of(solve(SHORT, "optimal")) == {
        "s1": "bio",
        "s2": "art",
        "s3": "art",
        "s4": "bio",
    }
    write_market(SHORT, "market.json")
    status, output, _ = cli(
        "solve", "market.json", "--mechanism", "optimal", "--objective", "generous"
    )
    assert (status, output.splitlines()[0]) == (0, "optimal: 4 of 4 students placed.")


def test_many_minimums_are_added_up():
    market = generate("plain", students=40, schools=25, capacity=2, minimum=1)
    with pytest.raises(InfeasibleError, match="they need 50 students, and there are 40"):
        solve(market.with_constraints(minimums=market.capacities), "optimal")
