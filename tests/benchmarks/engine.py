"""The core against the C floor, other packages and a user's rule; memory; start-up; files."""

import csv
import os
import subprocess
import sys
import tempfile
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from contracts_engine import Market, read_result, solve
from tests.benchmarks import markets
from tests.benchmarks.floor import c_loop
from tests.benchmarks.markets import lists
from tests.benchmarks.timing import Row, best, in_turns, ratio, timed
from verifiers import audit

COMMAND = Path(sys.executable).with_name("contracts-engine")


def c_floor():
    for size, target, repeats in (("city", 1.3, 40), ("nation", 2.5, 5)):
        market, length = Market.from_lists(*markets.dictionaries(size)), markets.SIZES[size][2]
        # Each gets lists that were paired just before, and so the same help from the cache.
        (floor, choice), (ours, outcome) = in_turns(
            (c_loop, market.rebuilt),
            (partial(solve, mechanism="da"), market.rebuilt),
            repeats=repeats,
        )
        assert (np.where(outcome.places > 0, outcome.places - 1, length) == choice).all()
        yield ratio(f"da on {size} / floor.c", ours, floor, target)


def audit_cost():
    def fresh():
        return Market.from_lists(*lists("city"))

    solving, _ = best(lambda market: solve(market, "da"), fresh)
    auditing, report = best(
        lambda outcome: audit(outcome.market, outcome.matching, "da"), lambda: solve(fresh())
    )
    assert report.proved
    yield ratio("default audit of city / its solve", auditing, solving, 10)


def _with_matching(preferences, priorities, capacities):
    from matching.games import HospitalResident

    game = HospitalResident.create_from_dictionaries(preferences, priorities, capacities)
    return {
        s.name: c.name for c, students in game.solve(optimal="resident").items() for s in students
    }


def _with_algmatch(preferences, priorities, capacities):
    from algmatch import HospitalResidentsProblem

    residents = {int(s[1:]): [int(c[1:]) for c in row] for s, row in preferences.items()}
    hospitals = {
        int(c[1:]): {"capacity": capacities[c], "preferences": [int(s[1:]) for s in row]}
        for c, row in priorities.items()
    }
    problem = HospitalResidentsProblem(
        dictionary={"residents": residents, "hospitals": hospitals}, optimised_side="residents"
    )
    return {
        f"s{r[1:]}": f"c{h[1:]}"
        for r, h in problem.get_stable_matching()["resident_sided"].items()
        if h
    }


def other_packages():
    import algmatch  # noqa: F401
    import matching  # noqa: F401

    def ours(dicts):
        return {s: x.school for s, x in solve(Market.from_lists(*dicts), "da").matching.items()}

    def time_ours():
        return best(ours, lambda: markets.dictionaries("district"), 15)

    # `matching` copies its players recursively, and needs a deep stack for that.
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(10**6)
    threading.stack_size(2**29)
    try:
        for name, theirs in (("matching", _with_matching), ("algmatch", _with_algmatch)):
            # A slow spell can outlast our repeats, so they come before and after their long run.
            before, expected = time_ours()
            with ThreadPoolExecutor(1) as pool:
                took, result = pool.submit(timed, partial(theirs, *lists("district"))).result()
            assert result == expected
            seconds = min(before, time_ours()[0])
            yield ratio(
                f"{name} / ours, dicts to dict on district", took, seconds, 600, at_least=True
            )
    finally:
        sys.setrecursionlimit(limit)
        threading.stack_size(0)


def memory():
    held, peak = {}, {}
    for size in ("city", "nation"):
        dicts = markets.dictionaries(size)
        tracemalloc.start()
        market = Market.from_lists(*dicts)
        held[size] = tracemalloc.get_traced_memory()[0]
        solve(market)
        peak[size] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield Row(
            f"bytes a contract in {size}",
            held[size] / len(market.table),
            48,
            f"{held[size] / 1e6:.0f} MB",
        )
    for name, used in (("held", held), ("peak", peak)):
        yield Row(
            f"memory {name}, nation / city",
            used["nation"] / used["city"],
            12,
            f"{used['nation'] / 1e6:.0f} MB / {used['city'] / 1e6:.0f} MB",
        )


def _command(*arguments):
    # The idle threads that NumPy's BLAS starts would count as processor time.
    env = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    return (partial(subprocess.run, arguments, check=True, capture_output=True, env=env),)


def start_up():
    (ours, _), (numpy, _) = in_turns(
        _command(COMMAND, "--help"), _command(sys.executable, "-c", "import numpy"), repeats=15
    )
    yield ratio("--help / import numpy", ours, numpy, 3)


def csv_files():
    preferences, priorities, capacities = lists("city")

    def across(side, owner):
        return [
            [owner, *(f"choice {k + 1}" for k in range(max(map(len, side.values()))))],
            *([o, *row] for o, row in side.items()),
        ]

    def long(side, owner, other):
        return [
            [owner, other, "rank"],
            *([o, x, k] for o, row in side.items() for k, x in enumerate(row, 1)),
        ]

    layouts = {
        "rows": (across(preferences, "student"), across(priorities, "school")),
        "long": (long(preferences, "student", "school"), long(priorities, "school", "student")),
    }
    expected, starting = (
        solve(Market.from_lists(*lists("city"))).matching,
        best(*_command(COMMAND, "--version"))[0],
    )
    reader = (
        "import csv, sys, time; started = time.process_time()\n"
        "tables = [list(csv.reader(open(name, newline=''))) for name in sys.argv[1:]]\n"
        "print(time.process_time() - started)"
    )
    for layout, sides in layouts.items():
        with tempfile.TemporaryDirectory() as folder:
            files = [
                Path(folder, f"{name}.csv") for name in ("preferences", "priorities", "schools")
            ]
            for path, rows in zip(
                files, (*sides, [["school", "capacity"], *capacities.items()]), strict=True
            ):
                with path.open("w", newline="") as file:
                    csv.writer(file).writerows(rows)
            for result in (Path(folder, "result.csv"), Path(folder, "result.json")):
                reading = whole = float("inf")
                for _ in range(3):
                    reading = min(
                        reading,
                        float(subprocess.check_output([sys.executable, "-c", reader, *files])),
                    )
                    whole = min(
                        whole, timed(*_command(COMMAND, "solve", folder, "--output", result))[0]
                    )
                assert read_result(result).matching == expected
                yield ratio(
                    f"city from CSV {layout} to {result.suffix}, less start-up / csv module",
                    whole - starting,
                    reading,
                    5,
                )


BENCHMARKS = [c_floor, audit_cost, other_packages, memory, start_up, csv_files]
