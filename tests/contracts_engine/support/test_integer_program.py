import os
import signal
import subprocess
import sys

import pytest

from contracts_engine.support import integer_program
from contracts_engine.support.integer_program import IntegerProgram

FORKS = """
import os, random, signal, sys
import highspy
from contracts_engine.support.integer_program import IntegerProgram

def solve():
    draw, program = random.Random(0), IntegerProgram()
    variables = [program.variable(3) for _ in range(30)]
    for _ in range(3):
        terms = {x: draw.randint(1, 9) for x in variables}
        program.require(terms, sum(terms.values()), sum(terms.values()))
    assert program.solve("a knapsack")

several = highspy.Highs()
several.setOptionValue("threads", 4)
several.addVar(0, 1)
several.run()
solve()
if not (child := os.fork()):
    signal.alarm(20)
solve()
if child:
    sys.exit(os.waitpid(child, 0)[1] != 0)
"""

# A market split problem, which would keep HiGHS busy for hours. It says when HiGHS is running.
ENDLESS = """
import random, signal, sys, threading, time
from contracts_engine import mechanism
from contracts_engine.support.integer_program import IntegerProgram
from contracts_engine.support.solver_threads import is_running

def announce():
    while not is_running():
        time.sleep(0.01)
    time.sleep(0.1)
    print("solving", file=sys.stderr, flush=True)

@mechanism("endless")
def endless(run):
    draw, program = random.Random(0), IntegerProgram()
    variables = [program.variable() for _ in range(60)]
    for _ in range(7):
        terms = {x: draw.randrange(100) for x in variables}
        program.require(terms, sum(terms.values()) // 2, sum(terms.values()) // 2)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=announce).start()
    program.solve("a split", 3600)

if __name__ == "__main__":
    try:
        endless.function(None)
    except KeyboardInterrupt:
        while is_running():
            time.sleep(0.01)
        program = IntegerProgram()
        assert program.minimise([{program.variable(): -1}], "it") == [1]
"""
COMMAND = "-m contracts_engine.cli solve vacancy-chain --mechanism endless.py:endless"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="no SIGINT for a child process")
@pytest.mark.parametrize(("arguments", "status"), [("endless.py", 0), (COMMAND, 130)])
def test_ctrl_c_stops_the_solver(tmp_path, arguments, status):
    (tmp_path / "endless.py").write_text(ENDLESS)
    command = [sys.executable, *arguments.split()]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline() == "solving\n"
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), process.stderr.read()) == (status, "")
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_solves_after_its_parent_did_with_several_threads():
    assert subprocess.run([sys.executable, "-c", FORKS], capture_output=True).returncode == 0


@pytest.mark.parametrize("largest_cost", [1, 10**6], ids=["apart", "merged"])
def test_objectives_are_minimised_in_turn_over_whole_numbers(monkeypatch, largest_cost):
    monkeypatch.setattr(integer_program, "LARGEST_COST", largest_cost)
    program = IntegerProgram()
    a, b, c = (program.variable() for _ in range(3))
    for pair in ((a, b), (b, c), (a, c)):  # halves would give a sum of 1.5
        program.require(dict.fromkeys(pair, 1), high=1)
    most = {a: -1, b: -1, c: -1}
    assert program.minimise([most, {a: 3, b: 1, c: 2}], "it") == [0, 1, 0]
    assert program.minimise([{a: 3, b: 1, c: 2}, most], "it") == [0, 0, 0]
    program.require({a: 2, b: 2, c: 2}, low=3)
    assert program.minimise([most], "it") is None
