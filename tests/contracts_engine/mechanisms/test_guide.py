"""The two mechanisms of the guide "Write a mechanism", taken from its page."""

import json
import re
from pathlib import Path

import pytest

from choice_functions import Quotas
from contracts_engine import MECHANISMS, Market, explain, generate, mechanism, solve, write_market
from tests.support import ROOT, seeded_markets
from verifiers import audit, compare, refute
from verifiers.experiments import sweep

PAGE = (ROOT / "docs" / "write-a-mechanism.md").read_text(encoding="utf-8")
SOURCES = dict(re.findall(r"^```python my_(\w+)\.py\n(.*?)^```", PAGE, re.M | re.S))
FAMILIES = {
    "qrda": ("ratio", {"ratio": "3/4", "theta": 2}),
    "msda": ("plain", {"capacity": 6, "minimum": 2}),
}
BUGS = {
    "qrda": ("< market.constraints.ratio *", "+ 1 < market.constraints.ratio *"),
    "msda": ("size = len(waiting) - sum", "size = 1 + len(waiting) - sum"),
}
both = pytest.mark.parametrize("name", ["qrda", "msda"])


def loaded(name, source=None):
    names = {}
    exec(source or SOURCES[name], names)
    return names[f"my_{name}"]


def markets(name):
    """The guide's QRDA takes no minimums."""
    for market in seeded_markets(name, 150, 8, 4):
        if name == "msda" or not market.constraints.minimums:
            yield market
    family, parameters = FAMILIES[name]
    for seed in range(5):
        yield generate(family, students=14, schools=4, seed=seed, **parameters)


@both
def test_it_equals_the_built_in_one(name):
    mine = loaded(name)
    for market in markets(name):
        assert solve(market, mine).matching == solve(market, name).matching


@both
def test_it_goes_through_every_function(name):
    mine, (family, parameters) = loaded(name), FAMILIES[name]
    *_, market = markets(name)
    outcome = solve(market, mine, trace=True)
    assert audit(market, outcome).proved
    assert audit(market, dict(outcome.matching), mine).proved
    row = compare(market, [name, mine]).rows[mine.name]
    assert (row.gain, row.lose) == ((), ())
    student = max(outcome.ranks, key=outcome.ranks.get)
    assert len(explain(market, student, mine).reasons) == outcome.ranks[student] - 1 > 0
    assert refute(mine, [*mine.promises, "strategyproof"], markets=60).status == "not-refuted"
    grid = {"students": 14, "schools": 4, **parameters}
    ours, theirs = sweep(family, grid, [name, mine], ["mean-rank"], instances=5, workers=1).means()
    assert ours["mean"] == theirs["mean"]


@both
def test_it_goes_through_every_command(name, cli):
    Path("mine.py").write_text(SOURCES[name], encoding="utf-8")
    *_, market = markets(name)
    write_market(market, "m.json")
    (family, parameters), mine = FAMILIES[name], f"mine.py:my_{name}"
    grid = " ".join(
        f"--grid {k}={v}" for k, v in {"students": 14, "schools": 4, **parameters}.items()
    )
    for line in (
        f"solve m.json --output r.json --mechanism {mine}",
        f"audit m.json r.json --mechanism {mine}",
        f"compare m.json --mechanism {name} --mechanism {mine}",
        f"explain m.json s1 --mechanism {mine}",
        f"trace m.json --output run.html --mechanism {mine}",
        f"refute {mine} --markets 30",
        f"sweep {family} {grid} --instances 3 --workers 1 --mechanism {mine}",
    ):
        status, output, errors = cli(*line.split())
        assert status == 0, (line, errors)
        assert f"my-{name}" in output or mine in output
    saved = json.loads(Path("r.json").read_text(encoding="utf-8"))
    assert saved["matching"] == solve(market, name).to_dict()["matching"]


@both
def test_a_broken_copy_is_caught_by_audit_and_by_refute(name):
    assert BUGS[name][0] in SOURCES[name]
    broken = loaded(name, SOURCES[name].replace(*BUGS[name]))
    assert any(not audit(market, solve(market, broken)).ok for market in markets(name))
    found = refute(broken, markets=2_000)
    assert found.property == "feasible"
    assert not audit(Market.from_dict(found.market.to_dict()), solve(found.market, broken)).ok


def test_built_in_mechanisms_use_the_members_that_the_guide_lists():
    table = PAGE.partition("## What a run can do")[2].partition("\n## ")[0]
    listed = set(re.findall(r"`(\w+)", "\n".join(re.findall(r"^\|[^|]*", table, re.M))))
    modules = {Path(m.function.__code__.co_filename) for m in MECHANISMS.values()}
    used = {x for path in modules for x in re.findall(r"(?<![\w.])run\.(\w+)", path.read_text())}
    # `narrate` writes a trace without offers, and `lots` keeps the samples of published seeds.
    assert used - listed == {"narrate", "lots"}


def test_a_mechanism_can_try_something_out_and_say_how_it_ended():
    @mechanism("look-first")
    def look_first(run):
        trial = run.trial()
        trial.propose(Quotas(run.priorities, dict.fromkeys(run.market.schools, 3)))
        assert not run.matching
        run.propose(Quotas(run.priorities, trial.head_counts), title="As counted")
        run.retitle(f"with {len(run.matching)} placed")
        run.options["seats"] = sum(trial.head_counts.values())

    outcome = solve(generate(students=5, schools=1), look_first, trace=True)
    assert [stage.title for stage in outcome.trace] == ["As counted, with 3 placed"]
    assert outcome.options["seats"] == 3
