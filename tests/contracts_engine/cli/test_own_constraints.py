"""`--constraint`: a user's own constraints on the command line."""

import json
from pathlib import Path
from runpy import run_path

import pytest

from contracts_engine import Market, read_result, write_market

CODE = """
from fractions import Fraction
import numpy
from contracts_engine import Limit, constraint, read_market

@constraint(over=lambda students, schools: {"most": range(len(students) + 1)})
def total(counts, most):
    return sum(counts) <= most

@constraint(on="limits")
def shut(market, schools=("x",)):
    yield Limit(schools, high=0)

@constraint(on="contracts")
def anything(kept, **numbers):
    return True

one = total(1)
odd = anything(
    a=numpy.eye(2), b={("p", 1): Fraction(1, 3)}, c={"x", "y"}, d=object(), e=float("inf"), f=len
)
market = read_market("market.json")
def drawn(seed): return market
def plain(counts): return True
"""
BOTH = {"a": ["x", "y"], "b": ["x", "y"]}
MARKET = Market.from_lists(BOTH, {"x": ["a", "b"], "y": ["a", "b"]}, {"x": 1, "y": 1})


@pytest.fixture
def run(cli):
    write_market(MARKET, "market.json")
    Path("mine.py").write_text(CODE)

    def under(command, *names):
        flags = [part for name in names for part in ("--constraint", f"mine.py:{name}")]
        return cli(*command.split(), *flags)

    return under


@pytest.mark.parametrize("command", ["solve", "trace"])
@pytest.mark.parametrize(
    ("names", "placed"),
    [
        ([], {"a": "x", "b": "y"}),
        (["one"], {"a": "x"}),
        (["one,most=0"], {}),
        (["total,most=1"], {"a": "x"}),
        (["shut"], {"a": "y"}),
        (['shut,schools=["y", "x"]'], {}),
        (['shut,schools=["y"]', "one"], {"a": "x"}),
        (["shut", 'shut,schools=["y"]'], {}),
    ],
)
def test_a_run_keeps_to_them(run, command, names, placed):
    status, out, _ = run(f"{command} market.json --json", *names)
    result = json.loads(out)
    assert (status, {x["student"]: x["school"] for x in result["matching"]}) == (0, placed)
    assert len(result.get("own_constraints", ())) == len(names)
    assert ("own_constraints" in result) == bool(names)


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("explain market.json b", "the constraint total did not allow"),
        ("compare market.json", "da ignores the market's total"),
        ("stable market.json", "with your own, allow: none"),
        ("stable market.json --json", '"feasible": false'),
        ("fixed-point market.json", "ignored the market's total"),
        ("exists market.json --property fair", "total(most=1)"),
        ("tables market.json", "total(most=1)"),
        ("inspect market.json", "total(most=1)"),
    ],
)
def test_other_commands_see_them(run, command, said):
    assert said in "".join(run(command, "one")[1:])


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("total", "needs most. Give --constraint mine.py:total,most=VALUE"),
        ("total,least=1", "total takes most"),
        ("total,most=1,most=2", "each name once"),
        ("total,most=1/3", "expected JSON or a word"),
        ("total,most=False", "expected JSON or a word"),
        ("plain", "declare its function with @constraint"),
    ],
)
def test_what_is_no_single_constraint_is_refused(run, name, said):
    status, _, errors = run("solve market.json", name)
    assert status == 2
    assert said in errors


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("command", ["audit market.json", "explain market.json b --result"])
def test_a_result_is_never_judged_silently_without_them(run, suffix, command):
    assert run(f"solve market.json --output result.{suffix}", "one", "odd")[0] == 0
    saved = read_result(f"result.{suffix}")
    assert saved.own_constraints[0] == {"name": "total", "parameters": {"most": 1}}
    command += f" result.{suffix}"
    status, _, errors = run(command, "odd", "total,most=1")
    assert (status, "had your constraint" in errors) == (0, False)
    for names, expected in [([], 2), (["odd"], 2), (["odd", "total,most=2"], None)]:
        status, _, errors = run(command, *names)
        assert 'had your constraint total, with {"most": 1}' in errors
        assert status == (expected or (1 if "audit" in command else 2))


def test_an_audit_holds_any_matching_to_them(run):
    Path("theirs.csv").write_text("student,school,constraints\na,x,none\nb,y,some\n")
    assert run("audit market.json theirs.csv")[0] == 0
    status, out, _ = run("audit market.json theirs.csv", "one")
    assert (status, "feasible: fails" in out) == (1, True)


@pytest.mark.parametrize(
    "command",
    [
        "convert market.json out.json",
        "convert market.json out",
        "tables market.json --json",
        "exists market.json --property fair --output out.json",
        "exists --property fair --output out.json",
    ],
)
def test_no_market_is_saved_without_them(run, command):
    status, _, errors = run(command, "one")
    assert (status, list(Path().glob("out*"))) == (2, [])
    assert "cannot hold the constraint mine.py:one" in errors


def test_a_counterexample_is_saved_with_a_test_that_adds_them_again(run):
    assert run("refute sd --property fair --output out", "total")[0] == 1
    replay = Path("out/test_sd_fair.py")
    assert "(most=1)" in replay.read_text()
    run_path(str(replay))["test_sd_fair"]()


@pytest.mark.parametrize(
    ("command", "output"),
    [
        ("solve market.json", "link.json"),
        ("trace market.json", "link.html"),
        ("fixed-point market.json", "link.html"),
        ("sweep plain --mechanism sd", "link.csv"),
    ],
)
def test_their_file_is_not_overwritten(run, command, output):
    Path(output).symlink_to("mine.py")
    assert "overwrite its own input" in run(f"{command} --output {output}", "total,most=1")[2]
    assert Path("mine.py").read_text() == CODE


@pytest.mark.parametrize("family", ["market", "drawn"])
def test_refute_adds_them_to_a_family_of_your_own(run, family):
    command = f"refute da --property feasible --markets 2 --family mine.py:{family}"
    assert run(command)[0] == 0
    status, out, _ = run(command, "one")
    assert (status, "total(most=1)" in out) == (1, True)
    assert json.loads(run(f"{command} --json", "one")[1])["status"] == "fails"


def test_a_sweep_takes_parameters_from_the_grid_or_draws_them(run):
    command = "sweep plain --grid students=4 --grid schools=2 --mechanism sd --measure placed"
    command += " --instances 12 --workers 1 --json --output rows.csv"

    def means(more, name):
        status, out, errors = run(command + more, name)
        assert status == 0, errors
        return [row["mean"] for row in json.loads(out)["means"]]

    none, one, everyone = means(" --grid most=0,1,4", "total")
    assert (none, 4 * one) == (0, everyone)
    assert means("", "one") == [one]
    assert one < means("", "total")[0] < everyone


def test_exists_searches_a_class(run):
    command = "exists --property fair --property nonwasteful --students 2 --schools 2"
    assert run(command)[0] == 0
    for more in ("", " --constraints capacities"):
        status, out, _ = run(command + more, "total")
        assert (status, "total(most=1)" in out) == (1, True)
    assert "a search takes its class" in run(command, "one")[2]


@pytest.mark.parametrize(("name", "said"), [("total", "all 4 members"), ("total,most=1", "all 10")])
def test_the_shapes_of_a_class_or_of_one_member(run, name, said):
    status, out, _ = run(f"constraint mine.py:{name} --students 3 --schools 2")
    assert (status, f"Checked {said}" in out) == (0, True)


@pytest.mark.parametrize("more", ["", " --family capacities"])
@pytest.mark.parametrize(("name", "found"), [("total", "total(most=0)"), ("one", "total(most=1)")])
def test_refute_searches_a_class_or_one_member(run, more, name, found):
    status, out, _ = run(f"refute da --property feasible{more}", name)
    assert (status, found in out) == (1, True)
    assert run(f"refute sd --property feasible --markets 30{more}", name)[0] == 0
