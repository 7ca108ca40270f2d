import csv
import json
import os
import pickle
import subprocess
import sys
import tracemalloc

import pytest

from contracts_engine import MarketError, generate, read_market, solve
from tests.support import case
from verifiers import audit, check_property, dominates
from verifiers.experiments import EXPERIMENTS, MEASURES, reproduce, sweep

GRID = {"students": 20, "schools": 4, "alpha": [0.2, 0.8]}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def run(mechanisms=("da", "boston"), **settings):
    return sweep(
        "plain",
        GRID,
        mechanisms,
        ["envy", "ranks", "prefer"],
        **{"instances": 25, "workers": 1, **settings},
    )


def test_rows_depend_on_the_seed_and_not_on_the_workers():
    rows = run().rows
    assert run(workers=2).rows == rows != run(seed=1).rows
    assert [row for row in rows if row[3] < 5] == run(instances=5).rows


def test_all_mechanisms_see_the_same_instances():
    result = run(
        {
            "named": "da",
            "mine": lambda market: {s: x.school for s, x in solve(market).matching.items()},
        }
    )
    assert {row["mean"] for row in result.means() if row["measure"].startswith("prefer")} == {0}
    assert (
        result.samples[20, 4, 0.2, "named", "ranks:1"]
        == result.samples[20, 4, 0.2, "mine", "ranks:1"]
    )


def test_means_rows_and_frames(tmp_path):
    result = pickle.loads(pickle.dumps(run()))
    frame = result.to_frame()
    envy = frame.query("alpha == 0.2 and mechanism == 'boston' and measure == 'envy'")["value"]
    (row,) = (
        r
        for r in result.means()
        if (r["alpha"], r["mechanism"], r["measure"]) == (0.2, "boston", "envy")
    )
    assert (row["mean"], row["standard_error"]) == pytest.approx((envy.mean(), envy.sem()))
    assert row["mean"] > 0
    result.to_csv(tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open() as file:
        assert [float(r["value"]) for r in csv.DictReader(file)] == frame["value"].tolist()


def measured(market, mechanisms):
    result = sweep(lambda seed: market, {}, mechanisms, MEASURES, instances=1)
    return {(mechanism, measure): value for _, mechanism, measure, value in result.rows}


def test_measures_on_worked_markets():
    values = measured(case("resources-example-2-2"), ["svda", "ada"])
    expected = {
        "placed": 3 / 4,
        "envy": 1 / 4,
        "claims": 1 / 4,
        "ranks:1": 2 / 4,
        "ranks:4": 3 / 4,
        "mean-rank": 2,
        "borda": 9 / 4,
        "prefer:ada": 0,
    }
    expected |= {"envy-free-pairs": 5 / 6}
    assert {key: values["svda", key] for key in expected} == pytest.approx(expected)
    assert values["ada", "prefer:svda"] == 1 / 4
    values = measured(case("overlapping-types-soft-ceiling"), ["da-ot", "da-ot-star"])
    assert [values[name, "claims-by-type"] for name in ("da-ot", "da-ot-star")] == [1 / 3, 0]
    assert values["da-ot", "exceeded-ceilings"] == 1 / 3
    values = measured(case("overlapping-types-example-1"), ["da", "da-ot"])
    assert [values[name, "unfilled-floors"] for name in ("da", "da-ot")] == [1 / 2, 0]


def test_properties_are_measures():
    def all_first(market, outcome):
        return set(outcome.ranks.values()) == {1} or "Someone has a later choice."

    grid = {"students": 4, "schools": 4, "capacity": 1}
    markets = [generate(**grid, seed=seed) for seed in range(10)]
    names = ["fair", "strategyproof", dominates("da"), all_first]
    values = sweep("plain", grid, ["boston"], names, instances=10).samples
    assert [key[-1] for key in values] == ["fair", "strategyproof", "dominates(da)", "all_first"]
    for name, found in zip(names, values.values(), strict=True):
        assert found == [bool(check_property("boston", market, name)) for market in markets]
    assert all(0 in found for found in values.values())
    assert any(1 in found for found in values.values())
    with pytest.raises(MarketError, match="unknown measure 'fare'"):
        sweep("plain", grid, ["da"], ["fare"])


def test_a_failing_instance_is_saved_and_the_sweep_goes_on(tmp_path):
    def fragile(market, seed):
        return solve(market) if seed != 7 else 1 / 0

    result = run(["da", fragile], failures=tmp_path)
    assert [(f.instance, "ZeroDivisionError" in f.error) for f in result.failures] == [
        (7, True)
    ] * 2
    assert read_market(result.failures[1].path) == generate(
        students=20, schools=4, alpha=0.8, seed=7
    )
    assert {row[3] for row in result.rows} == set(range(25)) - {7}


def test_a_checkpoint_survives_a_torn_line_and_belongs_to_one_sweep(tmp_path):
    path = tmp_path / "sweep.checkpoint"
    rows = run(checkpoint=path).rows
    path.write_bytes(path.read_bytes()[:-4000])
    assert run(checkpoint=path).rows == run(checkpoint=path).rows == rows
    with pytest.raises(MarketError, match="not the checkpoint of this sweep"):
        run(checkpoint=path, seed=1)


@pytest.mark.slow
@posix
def test_a_killed_sweep_resumes_without_repeating_finished_work(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os\nfrom contracts_engine import solve\n"
        "def run(market, seed):\n"
        "    print('instance', seed)\n"
        "    if str(seed) == os.environ['DIE_AT']: os.kill(os.getpid(), 9)\n"
        "    return solve(market)\n"
    )

    def command(output, die_at):
        arguments = (
            "sweep plain --mechanism mine.py:run --mechanism boston --instances 40 --workers 1 "
            f"--output {output}"
        ).split()
        return subprocess.run(
            [sys.executable, "-P", "-m", "contracts_engine.cli", *arguments],
            cwd=tmp_path,
            env={**os.environ, "DIE_AT": die_at},
            capture_output=True,
            text=True,
        )

    assert command("killed.csv", "25").returncode == -9
    assert not (tmp_path / "killed.csv").exists()
    assert command("killed.csv", "").stderr.count("instance ") == 20
    assert command("whole.csv", "").returncode == 0
    assert (tmp_path / "killed.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_a_huge_sweep_starts_at_once_in_little_memory():
    class StartedError(Exception):
        pass

    def stop(done, total):
        raise StartedError(total, tracemalloc.get_traced_memory()[1])

    tracemalloc.start()
    try:
        with pytest.raises(StartedError) as raised:
            run(instances=999_999_999, progress=stop)
    finally:
        tracemalloc.stop()
    batches, peak = raised.value.args
    assert batches == 2 * 10**8
    assert peak < 20e6


def test_table_1_meets_the_paper(cli):
    status, output, _ = cli("reproduce", "overlapping-types-table-1", "--json", "--workers", 1)
    cells = json.loads(output)["cells"]
    assert (status, len(cells)) == (0, 16)
    for cell in cells:
        assert abs(cell["mean"] - cell["paper"]) < 4 * 2**0.5 * cell["standard_error"], cell


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_experiment_runs_and_draws(tmp_path, name):
    result = pickle.loads(pickle.dumps(reproduce(name, instances=2, workers=1)))
    assert {(c.row, c.column) for c in result.cells if c.paper or c.quoted} == set(
        EXPERIMENTS[name].paper
    )
    assert len({(c.row, c.column) for c in result.cells}) == len(result.cells) > 0
    result.draw(tmp_path / "figure.svg")
    assert "two standard errors" in (tmp_path / "figure.svg").read_text()


def test_a_measure_may_answer_with_a_report():
    def audited(market, result):
        return audit(market, result, properties="fair")

    grid = {"students": 12, "schools": 3}
    result = sweep("plain", grid, ["sd"], [audited, "fair"], instances=5, workers=1)
    own, named = result.samples.values()
    assert own == named
    assert 0 in own


def test_a_measure_can_run_the_mechanism_again():
    def placed_without_s1(market, outcome, mechanism):
        return len(mechanism(market.with_preferences({"s1": []})).matching)

    grid = {"students": [3], "schools": [2], "capacity": [2]}
    result = sweep("plain", grid, ["da"], [placed_without_s1], instances=2, workers=1)
    assert not result.failures
    assert list(result.samples.values()) == [[2, 2]]
