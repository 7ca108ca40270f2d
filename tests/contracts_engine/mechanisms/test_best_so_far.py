"""What an integer program that is cut short still tells, against brute force."""

import json
import pickle
from collections import Counter
from itertools import count, product
from random import Random

import pytest

from contracts_engine import (
    InfeasibleError,
    Market,
    SolverError,
    generate,
    read_result,
    solve,
    write_market,
)
from contracts_engine.mechanisms.optimal import OBJECTIVES
from contracts_engine.support import integer_program
from contracts_engine.support.integer_program import IntegerProgram, Unsolved
from tests.contracts_engine.mechanisms.test_couples import documents
from tests.mixed_markets import mixed_markets
from tests.naive import Definitions, is_stable_with_couples
from tests.support import every_matching
from verifiers import audit

SCALE = 1  # raise it for a longer search
RUN = integer_program.run_interruptibly


def stops(monkeypatch, work):
    """Yield the errors of some work that is given no time, or one solution, at each run in turn."""
    for option, value in (("time_limit", 0.0), ("mip_max_improving_sols", 1)):
        for last in range(3):
            runs = count()

            def run(solver, runs=runs, last=last, option=option, value=value):
                solver.setOptionValue("presolve", "off")  # which would solve so small a program
                if next(runs) >= last:
                    solver.setOptionValue(option, value)
                RUN(solver)

            monkeypatch.setattr(integer_program, "run_interruptibly", run)
            try:
                work()
            except SolverError as error:
                yield error
            except InfeasibleError:
                pass
            if next(runs) <= last:  # it needs no more runs than this
                break


def check(error, matchings):
    assert error.bound >= max(map(len, matchings), default=0)
    assert f"more than {error.bound} student" in str(error)
    if error.matching is not None:
        assert dict(error.matching) in matchings
        assert error.size == len(error.matching)
        assert f"found places {error.size} student" in str(error)


@pytest.mark.parametrize("largest_cost", [1, 10**6], ids=["apart", "merged"])
def test_a_program_keeps_its_best_point_and_bounds_its_first_objective(monkeypatch, largest_cost):
    monkeypatch.setattr(integer_program, "LARGEST_COST", largest_cost)
    random, seen = Random(0), Counter()
    for _ in range(6 * SCALE):
        program = IntegerProgram()
        variables = [program.variable() for _ in range(8)]
        rows = [{v: random.randint(1, 9) for v in variables} for _ in range(3)]
        for row in rows:
            program.require(row, high=20)
        spans = [(-5, 0), (0, 5), (random.choice([-5, 0]), 5)]
        objectives = [{v: random.randint(*span) for v in variables} for span in spans]

        def value(terms, point):
            return sum(a * point[v] for v, a in terms.items())

        points = [p for p in product((0, 1), repeat=8) if all(value(r, p) <= 20 for r in rows)]
        least = min(value(objectives[0], point) for point in points)
        for error in stops(monkeypatch, lambda: program.minimise(objectives, "it")):  # noqa: B023
            assert isinstance(error, Unsolved)
            assert error.point is None or tuple(error.point) in points
            assert error.least is None or error.least <= least
            seen.update(point=error.point is not None, tight=error.least == least)
    assert seen["point"]
    assert seen["tight"]


@pytest.mark.slow
def test_optimal(monkeypatch):
    seen, random = Counter(), Random(0)
    for market in mixed_markets(15 * SCALE, "cut short", ties=True, students=4):
        feasible = [m for m in every_matching(market) if Definitions(market, m).feasible()]
        objective = random.choice(list(OBJECTIVES))
        for error in stops(monkeypatch, lambda: solve(market, "optimal", objective=objective)):  # noqa: B023
            check(error, feasible)
            seen[error.matching is not None] += 1
    assert seen[True]
    assert seen[False]


def test_couples(monkeypatch):
    found = 0
    for market in map(Market.from_dict, documents(30 * SCALE)):
        for error in stops(monkeypatch, lambda: solve(market, "couples")):  # noqa: B023
            every = every_matching(market)
            check(error, [m for m in every if is_stable_with_couples(market, set(m.values()))])
            found += 1
    assert found


def tied(seed, students=40):
    random, names = Random(seed), range(students)
    rows = {s: random.sample(names, 4) for s in names}
    lists = {s: [row[:2], row[2:]] for s, row in rows.items()}
    orders = {c: random.sample(names, students) for c in names}
    priorities = {c: [order[::3], order[1::3], order[2::3]] for c, order in orders.items()}
    return Market.from_lists(lists, priorities, dict.fromkeys(priorities, 1))


def test_largest_stable(monkeypatch):
    errors = 0
    for market in map(tied, range(3 * SCALE)):
        monkeypatch.undo()
        plain, largest = (len(solve(market, name).matching) for name in ("da", "largest-stable"))
        for error in stops(monkeypatch, lambda: solve(market, "largest-stable")):  # noqa: B023
            assert plain <= error.size == len(error.matching) <= largest <= error.bound
            assert error.size < error.bound
            assert audit(market, error.matching, properties=["feasible", "stable"]).proved
            errors += 1
    assert errors


@pytest.mark.parametrize("slack", [0, 1])
def test_largest_stable_gives_the_solvers_matching_and_needs_only_a_bound_to_prove_it(
    monkeypatch, slack
):
    market, minimise = tied(6, 40), IntegerProgram.minimise
    largest = solve(market, "largest-stable").matching
    assert len(largest) > len(solve(market, "da").matching)

    def stopped(*arguments):
        stop = Unsolved("stopped")
        stop.point, stop.least = minimise(*arguments), -len(largest) - slack
        raise stop

    monkeypatch.setattr(IntegerProgram, "minimise", stopped)
    if slack:
        with pytest.raises(SolverError) as raised:
            solve(market, "largest-stable")
        assert (raised.value.matching, raised.value.bound) == (largest, len(largest) + 1)
    else:
        assert solve(market, "largest-stable").matching == largest


def test_the_error_can_be_sent_to_another_process():
    with pytest.raises(SolverError) as raised:
        solve(generate(students=12, schools=3), "optimal", time_limit=0)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.matching, copy.size, copy.bound) == (raised.value.matching, 12, 12)


@pytest.mark.parametrize("name", ["optimal", "largest-stable"])
def test_the_command_gives_the_matching_and_fails(cli, name):
    write_market(tied(0), "market.json")
    arguments = ["--mechanism", name, "--time-limit", 0, "--output", "best.csv", "--json"]
    status, output, errors = cli("solve", "market.json", *arguments)
    result = json.loads(output)
    assert (status, result["mechanism"]) == (2, f"unfinished {name}")
    size = result["unfinished"]["size"]
    assert size == len(result["matching"]) == len(read_result("best.csv").matching)
    assert f"found places {size} students" in errors


def test_the_command_writes_nothing_if_nothing_was_found(cli, tmp_path):
    write_market(generate(students=30, schools=5, capacity=30, minimum=6), "market.json")
    arguments = ["--mechanism", "optimal", "--time-limit", 0, "--output", "best.csv"]
    status, output, errors = cli("solve", "market.json", *arguments)
    assert (status, output, (tmp_path / "best.csv").exists()) == (2, "", False)
    assert "No matching was found, and none places more than 30 students." in errors
