"""How time and memory grow with the market, on every road through the registries.

    python -m tests.benchmarks.growth eada "Reserves: *" --students 2000 20000

A market can grow by having more schools or larger ones, and a square may hide in either, so each
road is measured on both. It misses if it grows more than twice as fast as `da` does there.
Below the default sizes, fixed costs slow the growth of `da`, and so a near miss means little.
Measuring needs Linux.
"""

import argparse
import gc
import os
import pickle
import resource
import signal
import sys
from fnmatch import fnmatchcase
from functools import cache, partial
from math import inf
from pathlib import Path
from select import select
from statistics import median
from time import process_time
from typing import NamedTuple

import networkx  # noqa: F401  (a tiny market would not load it, and its cost would hide growth)

from tests.benchmarks.roads import LENGTH, TINY, market_with, roads
from tests.benchmarks.timing import Row, repeating, timed

STUDENTS = (10_000, 100_000)
SHAPES = {"more schools": lambda n: max(LENGTH, n // 100), "larger schools": lambda n: LENGTH}
TARGET = 2
PATIENCE = 30  # processor seconds for the larger market, and a fifth of that for the smaller
MOST_MEMORY = 4 * 2**30


class Stopped(Exception):
    """A road gave no figures. The message says why."""


class Cost(NamedTuple):
    time: float  # the least of a few runs
    memory: int
    time_to_prepare: float


def _spent(process):
    ticks = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def in_a_child(work, seconds):
    """Return what a function returns in a forked process, within so many processor seconds.

    The parent keeps the time: a timer in the child would coarsen its clock to whole ticks.
    """
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            os.write(writing, pickle.dumps(work()))
        except Exception as error:
            os.write(writing, pickle.dumps(Stopped(f"{type(error).__name__}: {error}"[:200])))
        finally:
            os._exit(0)
    os.close(writing)
    try:
        while not select([reading], [], [], 0.05)[0]:
            if _spent(child) > seconds:
                raise Stopped(f"out of time after {seconds:.1f} s")
        written = os.read(reading, 4096)
    finally:
        os.close(reading)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    answer = pickle.loads(written) if written else Stopped("the process died")
    if isinstance(answer, Stopped):
        raise answer
    return answer


def _bytes(field, file="status"):
    return 1024 * int(Path("/proc/self", file).read_text().partition(f"\n{field}:")[2].split()[0])


def _peak():
    """Return the most memory that a child has had to itself.

    What is resident would not do: it does not rise while the parent's free pages are used up.
    """
    return _bytes("VmHWM") - _bytes("VmRSS") + _bytes("Private_Dirty", "smaps_rollup")


def _cost(road, market, tiny):
    gc.freeze()
    resource.setrlimit(resource.RLIMIT_AS, (_bytes("VmSize") + MOST_MEMORY,) * 2)
    road.work(road.prepare(tiny))  # loads the code
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts from here
    before, started, prepare = _peak(), process_time(), partial(road.prepare, market)
    times = [timed(road.work, prepare)[0]]
    peak, preparing = _peak() - before, process_time() - started - times[0]
    while len(times) < 5 and process_time() - started < 0.15:
        times.append(timed(road.work, prepare)[0])
    return Cost(min(times), peak, preparing)


@cache
def _size_of_the_lists(students, schools):
    return len(pickle.dumps(market_with(frozenset(), students, schools)))


def _measure(road, shape, students, seconds):
    """The memory includes the lists, which dwarf the error in counting pages."""
    market, tiny = (market_with(road.kinds, n, SHAPES[shape](n)) for n in (students, TINY))
    cost = in_a_child(partial(_cost, road, market, tiny), seconds)
    return cost._replace(memory=cost.memory + _size_of_the_lists(students, len(market.schools)))


@cache
def _growth_of_da(shape, sizes):
    """Return how its time and its memory grow: the medians of five tries."""
    da = next(road for road in roads() if road.name == "da")
    tries = [[_measure(da, shape, n, PATIENCE) for n in sizes] for _ in range(5)]
    return (
        median(large.time / small.time for small, large in tries),
        median(large.memory / small.memory for small, large in tries),
    )


def rows_of(road, shape, sizes):
    """Yield one row, for whichever of time and memory grows faster against that of `da`."""
    label, (da_time, da_memory) = f"{road.name}, {shape}", _growth_of_da(shape, sizes)
    so_far = f"at {sizes[0]:,} students"
    try:
        small = _measure(road, shape, sizes[0], PATIENCE / 5)
        so_far = f"{small.time * 1e3:,.1f} ms, and at {sizes[1]:,} students"
        hopeless = 1 + 1.5 * TARGET * da_time * (small.time + small.time_to_prepare)
        large = _measure(road, shape, sizes[1], min(PATIENCE, hopeless))
    except Stopped as stop:
        yield Row(label, inf, TARGET, f"{so_far}: {stop}", settled=True)
        return
    time, memory = large.time / small.time / da_time, large.memory / small.memory / da_memory
    detail = (
        f"time {time:.2f} ({small.time * 1e3:,.1f} to {large.time * 1e3:,.0f} ms), "
        f"memory {memory:.2f} ({small.memory / 1e6:,.1f} to {large.memory / 1e6:,.0f} MB)"
    )
    yield Row(label, max(time, memory), TARGET, detail)


def growth(patterns=("*",), sizes=STUDENTS, shapes=SHAPES):
    chosen = [road for road in roads() if any(fnmatchcase(road.name, p) for p in patterns)]
    for shape in shapes:
        time, memory = _growth_of_da(shape, sizes)
        label = f"da with {shape}, {sizes[1]:,} / {sizes[0]:,} students"
        yield Row(label, time, inf, f"in time, and {memory:.2f} in memory")
        for road in chosen:
            if not road.few_schools or SHAPES[shape](sizes[1]) == LENGTH:
                yield from repeating(partial(rows_of, road, shape, sizes))
        market_with.cache_clear()


BENCHMARKS = [growth]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("roads", nargs="*", default=["*"], help="names, in which * is any text")
    parser.add_argument("--students", nargs=2, type=int, default=STUDENTS, metavar="N")
    parser.add_argument("--shape", choices=SHAPES, help="only this one")
    given = parser.parse_args()
    names = [road.name for road in roads()]
    for pattern in given.roads:
        if not any(fnmatchcase(name, pattern) for name in names):
            parser.error(f"no road {pattern!r}; there are: {'; '.join(names)}")
    missed = 0
    for row in growth(given.roads, tuple(given.students), [given.shape] if given.shape else SHAPES):
        print(row, flush=True)
        missed += not row.met
    sys.exit(f"{missed} missed" if missed else 0)


if __name__ == "__main__":
    main()
