"""`verify --prove`."""

import json

import pytest

from tests.verifiers.proofs.support import cvc5_answers

CODE = """
from verifiers import ANY

TYPES = ["a", "b"]
NUMBERS = {"left": 4, "needs": {"a": 1, "b": ANY}}

def admit(offers, left, needs):
    for x in offers:
        if needs[x.type] <= left:
            left -= needs[x.type]
            yield x

def alike(needs):
    return needs["a"] == needs["b"]
"""
ADMIT = ["verify", "mine.py:admit", "--prove", "--seconds", 600]
OPEN = ["--types", "a,b", "--number", "needs={a: ANY, 'b': ANY}"]
FROM_FILE = ["--types", "mine.py:TYPES", "--number", "mine.py:NUMBERS"]


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)


def test_a_counterexample_exits_1(cli):
    status, out, _ = cli(*ADMIT, *FROM_FILE, "--number", "left=6", "--axiom", "lad", "--json")
    witness = json.loads(out)["axioms"]["lad"]["witness"]
    assert (status, witness["types"]) == (1, ["b", "a", "a"])
    assert witness["parameters"] == {"left": 6, "needs": {"a": 1, "b": 6}}


def test_proofs_are_written(cli, tmp_path):
    files = ["--write-proof", "p.smt2", "--write-proof", "p.tex"]
    status, out, _ = cli(*ADMIT, *FROM_FILE, "--where", "mine.py:alike", *files)
    assert (status, out.count(": holds (proved")) == (0, 3)
    assert cvc5_answers((tmp_path / "p.smt2").read_text()) == {"unsat"}
    assert (tmp_path / "p.tex").read_text().startswith(r"\documentclass")


def test_no_file_is_written_where_nothing_is_proved(cli, tmp_path):
    status, _, err = cli(*ADMIT, *OPEN, "--axiom", "lad", "--write-proof", "p.smt2")
    assert (status, (tmp_path / "p.smt2").exists()) == (1, False)
    assert "Nothing was proved" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verify", "mine.py:admit", "--types", "a"], "--types goes with --prove"),
        (["verify", "mine.py:admit", "--seconds", 0], "--seconds goes with --prove"),
        (["verify", "market.json", "--prove"], "--prove goes with FILE.py:NAME"),
        ([*ADMIT, "--students", 5], "--students is for checks on given contracts"),
        ([*ADMIT, "--constraint", "mine.py:alike"], "--constraint is for checks"),
        ([*ADMIT, "--number", "left=len('a')"], "--number left: expected a whole number"),
        ([*ADMIT, "--number", "left"], "expected NAME=VALUE"),
        ([*ADMIT, *OPEN, "--write-proof", "mine.py"], "ending in .smt2 or .tex"),
        ([*ADMIT, *OPEN, "--axiom", "weak-substitutes"], "cannot be proved for every size"),
        (["verify", "mine.py:alike", "--prove"], "never yields"),
    ],
)
def test_bad_input_exits_2(cli, arguments, message):
    status, _, err = cli(*arguments)
    assert status == 2
    assert message in err
