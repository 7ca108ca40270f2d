import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from contracts_engine import EXAMPLES, MECHANISMS, Market, example, read_market, write_market
from contracts_engine.cli import output as rendering
from tests.support import case

RULES = """
from choice_functions import Quota

print("loading")

def best_two(offers):
    return sorted(offers)[:2]

def pairs_only(offers):
    return offers if len(offers) == 2 else []

def broken(offers):
    return 1 / 0

def by_market(market):
    return {school: Quota(priority, 1) for school, priority in market.priorities.items()}

def nested(counts):
    return counts[0] + counts[1] <= 1

def nobody(market):
    return {}
"""


@pytest.fixture(autouse=True)
def rules(tmp_path):
    (tmp_path / "rule.py").write_text(RULES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_is_listed_and_solves(cli, name):
    assert name in cli("examples")[1]
    unstable = name in (
        "theory-complements-no-stable",
        "theory-no-irc-no-stable",
        "theory-bilateral-renegotiation",
    )
    status, output, errors = cli("solve", name)
    assert status == unstable
    assert "students placed" in output
    assert "Using" in errors


def test_json_is_all_that_is_printed(cli):
    status, output, errors = cli(
        "solve",
        "resources-example-2-2",
        "--mechanism",
        "acda-resources",
        "--allocation",
        "r1=p2",
        "--allocation",
        "r2=p3",
        "--json",
    )
    result = json.loads(output)
    assert (status, result["format"], result["mechanism"]) == (0, 1, "acda-resources")
    assert result["allocation"] == {"r1": "p2", "r2": "p3"}
    assert result["matching"][0] == {"student": "s1", "school": "p3"}
    assert result["unmatched"] == ["s2"]
    assert "Dropped" in errors


def test_help_reads_the_declarations(cli):
    text = "".join(cli("solve", "--help")[1].split())
    assert all(name in text for name in MECHANISMS)
    assert "pareto-efficient" in cli("mechanisms", "sd-rq")[1]
    assert cli("--version")[1].endswith(" core)\n")


def test_an_infeasible_result_says_so_and_exits_1(cli):
    status, output, errors = cli(
        "solve", "two-types-stranded", "--mechanism", "two-type-msda-literal"
    )
    assert status == 1
    assert "r1 is unmatched" in output
    assert "infeasible" in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve"], "give either MARKET"),
        (["solve", "missing.json"], "missing.json: No such file"),
        (["solve", "regional-exampel-1"], "did you mean 'regional-example-1'"),
        (["solve", "rule.py"], "neither JSON nor"),
        (
            ["solve", "tight.json"],
            "region 'r2' must seat 9 students and has 8 seats: it lacks 1 seat",
        ),
        (["solve", "tight.json", "--output", "tight.json"], "overwrite its own input"),
        (["solve", "ratio-example-2-5", "--output", "nowhere/result.json"], "No such file"),
        (["solve", "ratio-example-2-5", "--output", "result.pdf"], ".json, .csv or .xlsx"),
        (["solve", "ratio-example-2-5", "--sample", "1"], "unknown option 'sample'"),
        (["solve", "three-stable-matchings", "--choice", "rule.py:broken"], "round 1: offered"),
        (["verify", "rule.py:best_too"], "did you mean 'best_two'"),
        (["verify", "rule.py"], "expected FILE.py:NAME"),
        (["verify", "rule.py:best_two", "--students", "60", "--exhaustive"], "2^60"),
        (["explain", "ratio-example-2-5", "s9"], "unknown student 's9'"),
        (["generate", "ratio", "--set", "thta=1"], "did you mean 'theta'"),
        (["refute", "da", "--property", "fiar"], "did you mean 'fair'"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, message):
    write_market(
        case("regional-example-1").with_constraints(
            regions={"r2": {"schools": ["c3", "c4"], "minimum": 9}}
        ),
        "tight.json",
    )
    status, output, errors = cli(*arguments)
    assert (status, output, ("\n" + errors).count("\nError: ")) == (2, "", 1)
    assert message in errors


def test_verify(cli):
    status, output, _ = cli("verify", "rule.py:best_two", "--json")
    assert (status, json.loads(output)["axioms"]["irc"]["status"]) == (0, "holds")
    status, output, _ = cli("verify", "rule.py:pairs_only", "--students", 3, "--harm")
    assert status == 1
    assert "yet chosen once" in output
    assert "No matching of this market is stable" in output
    status, output, _ = cli(
        "verify", "rule.py:by_market", "--market", "ratio-example-2-5", "--json"
    )
    assert (status, list(json.loads(output)["rules"])) == (0, ["c1", "c2", "c3"])
    status, output, _ = cli("verify", "theory-cadet-branch", "--axiom", "all")
    assert status == 1
    assert "by unilateral-substitutes + irc + lad" in output
    assert "The rule of all schools" in cli("verify", "regional-example-2", "--budget", 500)[1]


def test_solve_exits_1_when_a_plug_in_made_it_unstable(cli):
    status, output, _ = cli(
        "solve", "three-stable-matchings", "--choice", "rule.py:by_market", "--json"
    )
    assert (status, len(json.loads(output)["matching"])) == (0, 3)
    status, output, _ = cli(
        "solve",
        "three-stable-matchings",
        "--choice",
        "rule.py:pairs_only",
        "--each-school",
        "--json",
    )
    assert (status, json.loads(output)["audit"]["properties"]["stable"]["status"]) == (1, "fails")


@pytest.mark.parametrize("result", ["r.json", "r.csv", "r.xlsx"])
def test_a_saved_result_is_audited_against_its_own_mechanism(cli, result):
    assert cli("solve", "regional-example-1", "--mechanism", "msda-rq", "--output", result)[0] == 0
    assert cli("audit", "regional-example-1", result)[0] == 0
    status, output, _ = cli("audit", "regional-example-1", result, "--mechanism", "rsda-rq")
    assert status == 1
    assert "has a higher priority there than" in output


def test_a_matching_made_elsewhere_is_audited(cli):
    Path("theirs.csv").write_text("Applicant,Assigned project\ns1,c2\ns2,c3\ns3,c1\n")
    assert cli("audit", "three-stable-matchings", "theirs.csv")[0] == 0
    Path("theirs.json").write_text('{"s1": "c2", "s2": "c3", "s3": "c1"}')
    status, output, _ = cli("audit", "three-stable-matchings", "theirs.json", "--all", "--json")
    failing = [
        name for name, p in json.loads(output)["properties"].items() if p["status"] == "fails"
    ]
    assert (status, failing) == (1, ["pareto-efficient", "weakly-pareto-efficient"])


def test_refute(cli):
    status, output, _ = cli("refute", "two-type-msda-literal", "--json", "--output", "found")
    found = json.loads(output)
    assert (status, found["property"]) == (1, "feasible")
    assert Market.from_dict(found["market"]) == read_market(
        "found/two_type_msda_literal_feasible.json"
    )
    status, output, _ = cli("refute", "msda-rq", "--markets", 300, "--seconds", 300, "--json")
    assert (status, json.loads(output)["market"]) == (0, None)
    assert "fair" in json.loads(output)["not_promised"]
    assert cli("refute", "rule.py:nobody", "--property", "nonwasteful", "--output", "found")[0] == 1


def test_the_other_commands(cli):
    assert len(json.loads(cli("stable", "three-stable-matchings", "--json")[1])["stable"]) == 3
    assert "greedy-da" in cli("constraint", "rule.py:nested")[1]
    assert (
        "Placed"
        in cli(
            "solve", "three-stable-matchings", "--mechanism", "sd", "--feasible", "rule.py:nested"
        )[1]
    )
    assert (
        "acda-ratio" in json.loads(cli("compare", "ratio-example-3-10", "--json")[1])["mechanisms"]
    )
    assert (
        len(
            json.loads(cli("trace", "ratio-example-2-5", "--json", "--output", "run.html")[1])[
                "stages"
            ]
        )
        == 3
    )
    assert Path("run.html").read_text().startswith("<!doctype html>")
    assert (
        json.loads(cli("explain", "ratio-example-2-5", "s1", "--json")[1])["reasons"][0]["school"]
        == "c2"
    )


def test_template_convert_and_generate(cli):
    assert cli("template")[0] == 0
    assert "3 of 3 students placed" in cli("solve", "market.xlsx")[1]
    assert cli("template")[0] == 2
    assert (
        cli("convert", "regional-example-1", "tables")[0]
        == cli("convert", "tables", "--output", "back.json")[0]
        == 0
    )
    assert read_market("back.json") == example("regional-example-1")
    assert (
        cli(
            "generate",
            "regional",
            "--students",
            16,
            "--schools",
            4,
            "--seed",
            3,
            "--output",
            "g.json",
        )[0]
        == 0
    )
    assert Market.from_dict(
        json.loads(cli("generate", "regional", "--students", 16, "--schools", 4, "--seed", 3)[1])
    ) == read_market("g.json")


def test_names_are_not_markup_in_a_terminal(cli, monkeypatch):
    write_market(Market.from_lists({"[red]a": ["\x1b[2J"]}, {"\x1b[2J": None}), "m.json")
    monkeypatch.setattr(type(rendering.results()), "isatty", lambda self: True, raising=False)
    output = cli("solve", "m.json")[1]
    assert "─" in output
    assert "[red]a" in output
    assert "\\x1b[2J" in output


def test_help_imports_nothing_heavy():
    code = "import sys, contracts_engine.cli; print(*sorted(sys.modules))"
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {
        "choice_functions.scans.reader",
        "verifiers",
        "highspy",
        "networkx",
        "joblib",
        "matplotlib",
        "pandas",
        "xlsxwriter",
    }.intersection(loaded)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_long_check_shows_progress_and_ctrl_c_stops_it(tmp_path):
    command = [
        sys.executable,
        "-P",
        "-m",
        "contracts_engine.cli",
        "verify",
        "rule.py:best_two",
        "--students",
        "24",
        "--exhaustive",
    ]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=restore
    ) as process:
        assert any(line.startswith("Calling the rule: ") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
