"""Sweeps, workers and checkpoints take constraints of a user's own."""

import json
import subprocess
import sys

import pytest

from contracts_engine import MarketError, constraint, generate
from contracts_engine.support import plug_ins
from contracts_engine.support.plug_ins import PlugIn
from tests.own_constraints import knapsack, linear, neighbours
from verifiers import every_constraint, refute
from verifiers.experiments import sweep

FEW = {"instances": 12, "workers": 1}
SIZE = {"students": 3, "schools": 2}
MINE = """
from contracts_engine import constraint

@constraint(over=lambda students, schools: {"most": range(len(students) + 1)})
def in_all(counts, most):
    return sum(counts) <= most

def few(market, outcome):
    return len(outcome.matching) < 3 or in_all.of(market).most < 3
"""
MAIN = """
from contracts_engine import generate
from verifiers import refute
from verifiers.experiments import sweep

def town(seed, most):
    return generate(students=4, schools=2, capacity=4, seed=seed).with_constraints(in_all(most))

found = refute("sd", few, family=in_all, students=3, schools=2, seconds=600, workers=2)
print(found.market.constraints.own == (in_all(3),), found.save("found")[1].name)
result = sweep(town, {"most": [1, 3]}, ["sd"], ["placed"], instances=12, workers=2)
print([row["mean"] for row in result.means()])
"""


def town(seed, limit):
    return generate(students=4, schools=2, capacity=4, seed=seed).with_constraints(limit)


def seated(market, outcome):
    return len(outcome.matching)


def means(result):
    return [row["mean"] for row in result.means()]


def test_a_grid_of_a_classs_members(tmp_path):
    result = sweep(town, {"limit": neighbours.members(4, 2)}, ["sd"], [seated, "feasible"], **FEW)
    assert means(result) == [k for most in range(5) for k in (most, 1)]
    result.to_csv(tmp_path / "rows.csv")
    assert "neighbours(most=3)" in (tmp_path / "rows.csv").read_text()


@pytest.mark.parametrize("family", [knapsack, [linear, "capacities"]], ids=str)
def test_a_class_as_the_generator(family):
    kept, ignored = means(
        sweep(family, {"students": 4, "schools": 2}, ["sd", "da"], "feasible", **FEW)
    )
    assert ignored < kept == 1


def test_an_instance_that_raises_is_saved_with_its_constraint_named(tmp_path):
    limit = knapsack(dict.fromkeys(["s1", "s2", "s3", "s4"], 1), {"c1": 1, "c2": 1})
    measures = {"broken": lambda market, outcome: 1 / 0}
    result = sweep(town, {"limit": limit}, "sd", measures, failures=tmp_path, **FEW)
    assert len(result.failures) == 12
    assert json.loads(result.failures[0].path.read_text())["constraints"] == [str(limit)]


def capped(slack, values=(1, 2)):
    @constraint(over=lambda students, schools: {"most": values})
    def cap(counts, most):
        return sum(counts) <= most + slack

    return cap


@pytest.mark.parametrize(
    ("make", "changed"),
    [
        (lambda: (town, {"limit": capped(0)(1)}), lambda: (town, {"limit": capped(0)(2)})),
        (lambda: (town, {"limit": capped(0)(1)}), lambda: (town, {"limit": capped(1)(1)})),
        (lambda: (capped(0), SIZE), lambda: (capped(0, (1, 3)), SIZE)),
        (lambda: (every_constraint("hereditary"), SIZE), lambda: (every_constraint(), SIZE)),
    ],
    ids=["parameter", "function", "range", "shape"],
)
def test_a_checkpoint_notices_a_change(make, changed, tmp_path):
    def run(generator, grid):
        return sweep(generator, grid, "sd", [seated], checkpoint=tmp_path / "saved", **FEW).rows

    same = make()
    assert [row[1:] for row in run(*same)] == [row[1:] for row in run(*make())]
    assert run(*same)  # what it has worked out since is no change
    with pytest.raises(MarketError, match="not the checkpoint of this sweep"):
        run(*changed())


@pytest.mark.slow
def test_workers_give_the_same_answers():
    def answers(workers):
        limits = {"seconds": 600, "workers": workers}
        classes = knapsack, [linear, "capacities"], every_constraint("hereditary")
        found = [
            refute("sd", "fair", family=family, students=2, **limits).market for family in classes
        ]
        given = [town(seed, neighbours(1)) for seed in range(30)]
        found.append(refute("da", "feasible", family=given, **limits).market)
        rows = sweep(knapsack, SIZE, "sd", [seated], instances=30, workers=workers).rows
        return [market.described() for market in found], rows

    assert answers(2) == answers(1)


@pytest.mark.slow
def test_a_class_of_the_main_script_goes_to_workers(tmp_path):
    (tmp_path / "main.py").write_text(MINE + MAIN)
    done = subprocess.run([sys.executable, "main.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["True test_sd_few.py", "[0.25, 0.75]"], done.stderr


@pytest.mark.slow
def test_a_class_of_a_plug_in_goes_to_workers(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    try:
        mine = plug_ins.load(PlugIn.read("my_classes", tmp_path, "mine.py"))
        found = refute("sd", mine.few, family=mine.in_all, seconds=600, workers=2)
        assert found.market.constraints.own == (mine.in_all(3),)
    finally:
        plug_ins.unload()


def test_the_grid_may_fix_the_parameters_of_a_class():
    means = sweep(neighbours, {**SIZE, "most": [0, 3]}, ["sd"], ["placed"], **FEW).means()
    assert [row["mean"] > 0 for row in means] == [False, True]
    with pytest.raises(MarketError, match="unknown parameter 'moist'"):
        sweep(neighbours, {**SIZE, "moist": 1}, ["sd"], **FEW)
