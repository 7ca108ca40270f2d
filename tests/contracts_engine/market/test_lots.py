"""Each purpose has its own lots, and lots that decide nothing are announced."""

from collections import Counter

import pytest

from choice_functions import Contract, Quota
from contracts_engine import (
    Market,
    mechanism,
    read_market,
    read_tables,
    rotations,
    solve,
    write_market,
)

STUDENTS, SCHOOLS = ["s1", "s2", "s3"], ["x", "y", "z"]
SEATS = dict.fromkeys(SCHOOLS, 1)


def market_with(indifferent, priority):
    hers = [SCHOOLS] if indifferent else SCHOOLS
    return Market.from_lists(dict.fromkeys(STUDENTS, hers), dict.fromkeys(SCHOOLS, priority), SEATS)


def draws(market, seed, **settings):
    """Return the orders that one run drew, by their purpose."""
    seen = {}

    @mechanism("look")
    def look(run):
        seen["master list"] = tuple(run.master_list)
        seen["x"], seen["y"] = (tuple(c.student for c in run.market.priorities[c]) for c in "xy")
        seen["schools"] = tuple(c.school for c in run.market.preferences["s1"])
        seen["own"], seen["own again"] = (tuple(run.random.permutation(3)) for _ in range(2))

    solve(market, look, seed=seed, **settings)
    return seen


@pytest.mark.parametrize(
    ("indifferent", "priority", "settings", "purposes"),
    [
        (False, None, {"lottery": "multiple"}, ["master list", "x", "y"]),
        (True, None, {"lottery": "multiple", "ties": "single"}, ["master list", "x", "schools"]),
        (True, None, {"lottery": "single"}, ["master list", "schools"]),
        (True, [STUDENTS], {"ties": "single"}, ["x", "schools"]),
        (True, STUDENTS, {"ties": "single"}, ["schools"]),
        (True, [STUDENTS], {"ties": "multiple"}, ["x", "y", "schools"]),
    ],
)
def test_every_pair_of_orders_comes_up(indifferent, priority, settings, purposes):
    market = market_with(indifferent, priority)
    runs = [draws(market, seed, **settings) for seed in range(330)]
    purposes = [*purposes, "own", "own again"]
    for k, first in enumerate(purposes):
        for second in purposes[:k]:
            assert len({(run[first], run[second]) for run in runs}) == 36, (first, second)


def test_identical_students_fare_alike_under_a_drawn_priority_and_a_drawn_sample():
    students = [f"s{i}" for i in range(5)]
    resources = {"room": {"capacity": 2, "schools": ["x"]}}
    market = Market.from_lists(dict.fromkeys(students, ("x",)), {"x": None}, resources=resources)
    options = {"lottery": "single", "sampling": "lottery", "sample": 1}
    runs = [solve(market, "svda", seed=seed, **options) for seed in range(600)]
    placed = Counter(student for run in runs for student in run.matching)
    assert all(200 < placed[student] < 280 for student in students)
    assert len({(run.sample, run.market.master_list[0]) for run in runs}) == 25


def test_a_students_tie_does_not_move_the_sample():
    resources = {"room": {"capacity": 3, "schools": SCHOOLS}}
    for seed in range(5):
        strict, tied = (
            market_with(indifferent, STUDENTS).with_constraints(
                capacities=None, resources=resources
            )
            for indifferent in (False, True)
        )
        options = {"ties": "single", "sampling": "lottery", "sample": 2, "seed": seed}
        assert solve(strict, "svda", **options).sample == solve(tied, "svda", **options).sample


@pytest.mark.parametrize("name", ["market.json", "market.xlsx", "folder"])
@pytest.mark.parametrize("ties", ["single", "multiple"])
def test_a_draw_is_the_same_once_the_market_is_saved(name, ties, tmp_path):
    pay = (1, 2.5, 30)
    market = Market.from_lists(
        {s: [[Contract(s, c, t) for c in (7, 8) for t in pay]] for s in range(4)},
        {c: [[Contract(s, c, t) for s in range(4) for t in pay]] for c in (7, 8)},
        {7: 1, 8: 2},
    )
    write_market(market, tmp_path / name)
    saved = read_market(tmp_path / name)
    for seed in range(6):
        before, after = (solve(m, ties=ties, seed=seed).matching.contracts for m in (market, saved))
        assert {Contract(str(x.student), str(x.school), str(x.term)) for x in before} == after


@pytest.mark.parametrize("name", ["da", "sd"])
@pytest.mark.parametrize("lottery", ["single", "multiple"])
def test_equal_ranks_go_to_the_lottery(name, lottery, tmp_path):
    (tmp_path / "lists.csv").write_text("student,choice 1\nann,art\nbo,art\ncy,art\ndi,art\n")
    (tmp_path / "students.csv").write_text("student,rank\nann,1\nbo,2\ncy,2\ndi,4\n")
    market = read_tables(tmp_path / "lists.csv", students=tmp_path / "students.csv", capacity=2)
    write_market(market, tmp_path / "market.xlsx")
    for same in (market, read_market(tmp_path / "market.xlsx")):
        runs = (solve(same, name, lottery=lottery, seed=seed) for seed in range(12))
        assert {tuple(run.matching) for run in runs} == {("ann", "bo"), ("ann", "cy")}
    assert list(solve(market, name).matching) == ["ann", "bo"]


def winners(market, name="sd", **settings):
    return {s for seed in range(20) for s in solve(market, name, seed=seed, **settings).matching}


@pytest.mark.parametrize("priority", [None, ["d", "c", "b", "a"]])
@pytest.mark.parametrize("name", ["market.json", "market.xlsx"])
def test_ties_in_the_master_list_are_read_by_a_lottery_alone(priority, name, tmp_path):
    lists, master = dict.fromkeys("abcd", ("x",)), [["b", "d"], "a", "c"]
    market = Market.from_lists(lists, {"x": priority}, {"x": 1}, master_list=[["d", "b"], "a", "c"])
    assert market.master_list == tuple("bdac")
    assert market.to_dict()["master_list"] == master
    assert winners(market, lottery="single") == {"b", "d"}
    assert winners(market, "da", lottery="multiple") == ({"d"} if priority else {"b", "d"})
    assert winners(market) == {"b"}
    assert rotations(market).count() == 1  # which needs strict lists
    write_market(market, tmp_path / name)
    assert read_market(tmp_path / name) == market


@pytest.mark.parametrize(
    ("priority", "master", "expected"),
    [
        ([["c", "b", "a"]], None, "abc"),
        ([["b", "a"], "c"], None, "ab"),
        (["c", ["a", "b"]], None, "a"),
        ([["a", "b", "c"]], ["b", "c", "a"], "b"),
    ],
)
def test_a_shared_tie_is_drawn_unless_the_master_list_says_otherwise(priority, master, expected):
    lists = dict.fromkeys("abc", ("x",))
    market = Market.from_lists(lists, dict.fromkeys("xy", priority), {"x": 1}, master_list=master)
    assert winners(market, lottery="single") == set(expected)


@pytest.mark.parametrize(
    ("name", "settings", "said"),
    [
        ("optimal", {}, "optimal took students in the order of the master list"),
        ("da", {"fill": True}, "fill took students in the order of the master list"),
        ("da", {"ties": "written"}, "no effect on the ties in lists"),
    ],
)
def test_each_step_that_a_lottery_does_not_reach_is_announced(name, settings, said):
    priorities = {"x": [["a", "b"], "c"], "y": ["c", ["b", "a"]]}
    market = Market.from_lists({s: [["x", "y"]] for s in "abc"}, priorities, {"x": 1, "y": 1})
    if "ties" in settings:
        market = Market.from_lists({s: [["x", "y"]] for s in "abc"}, None, {"x": 1, "y": 1})
    notices = solve(market, name, lottery="single", **settings).notices
    assert any(said in notice for notice in notices)


def idle(outcome):
    return [notice for notice in outcome.notices if "no effect" in notice]


def test_a_rule_that_was_made_before_the_draw_is_named():
    market, rule = market_with(False, None), Quota(STUDENTS, 1)
    (notice,) = idle(solve(market, "da", choice={"y": rule}, lottery="multiple"))
    assert "rules of y," in notice
    ruled = solve(market.with_rules(dict.fromkeys(SCHOOLS, rule)), lottery="single")
    assert idle(ruled)
    assert not any("drew" in notice for notice in ruled.notices)
    assert idle(solve(market_with(False, [STUDENTS]), "da", choice={"x": rule}, ties="single"))
    hers = {"s2": lambda offers: sorted(offers)[:1]}
    (notice,) = idle(solve(market_with(True, STUDENTS), "da", student_choice=hers, ties="single"))
    assert "rules of s2," in notice


def test_rules_that_are_made_from_the_market_follow_the_draw(cli, tmp_path):
    market = market_with(False, None)

    def rules(market):
        return {c: Quota(row, 1) for c, row in market.priorities.items()}

    runs = [solve(market, "da", choice=rules, lottery="single", seed=seed) for seed in range(20)]
    assert not any(map(idle, runs))
    assert {run.matching["s1"].school for run in runs} == set(SCHOOLS)

    write_market(market, "market.json")
    (tmp_path / "rules.py").write_text(
        "from choice_functions import Quota\n"
        "fixed = Quota(['s1', 's2', 's3'], 1)\n"
        "def made(market):\n    return Quota(market.master_list, 1)\n"
    )
    command = "solve", "market.json", "--lottery", "single", "--each-school", "--choice"
    assert ["no effect" in cli(*command, f"rules.py:{n}")[2] for n in ("fixed", "made")] == [1, 0]


def test_a_master_list_that_the_lottery_leaves_alone_is_announced():
    def announced(market, name, **settings):
        return any("which was not drawn" in n for n in solve(market, name, **settings).notices)

    priorities = {"x": [STUDENTS], "y": STUDENTS, "z": STUDENTS}
    market = Market.from_lists(dict.fromkeys(STUDENTS, SCHOOLS), priorities, SEATS)
    assert announced(market, "sd", lottery="single")
    assert announced(market_with(False, [STUDENTS]), "sd", ties="single")
    assert not announced(market_with(False, [STUDENTS]), "sd", lottery="single")
    assert not announced(market, "da", lottery="single")


def test_a_tie_break_with_no_tie_says_so():
    outcome = solve(market_with(False, STUDENTS), ties="multiple")
    assert "Nothing was drawn by lot: no list has a tie to break." in outcome.notices
