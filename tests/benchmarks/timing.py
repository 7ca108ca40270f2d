"""Timing two things against each other within one run."""

import gc
import resource
from time import process_time
from typing import NamedTuple

TRIES = 3  # of a row that misses
ENOUGH = 8  # seconds, after which timings are not repeated: the long ones vary little


class Row(NamedTuple):
    label: str
    value: float
    target: float
    detail: str
    at_least: bool = False
    settled: bool = False  # whether there is no point in measuring it again

    @property
    def met(self):
        return self.value >= self.target if self.at_least else self.value <= self.target

    def __str__(self):
        mark, bound = (
            "ok" if self.met else "MISS",
            f"{'>=' if self.at_least else '<='} {self.target:g}",
        )
        if self.target == float("inf"):
            mark = bound = ""
        return f"{mark:<4} {self.label:<62} {self.value:9.2f}  {bound:<8} {self.detail}"


def repeating(benchmark):
    """Yield a benchmark's rows. One that misses is measured again, and then says so.

    Such rows come last. The benchmark is run anew only as far as the last of them.
    """
    missed = {}  # by its place in the benchmark: the row at each try
    for place, row in enumerate(benchmark()):
        if row.met or row.settled:
            yield row
        else:
            missed[place] = [row]
    while missed:
        for place, row in zip(range(max(missed) + 1), benchmark(), strict=False):
            if place in missed:
                missed[place].append(row)
        for place, rows in list(missed.items()):
            *earlier, row = rows
            if row.met or row.settled or len(rows) == TRIES:
                del missed[place]
                figures = " and ".join(f"{before.value:,.2f}" for before in earlier)
                detail = f"{row.detail} (try {len(rows)}, after {figures})"
                yield row._replace(detail=detail.strip(), settled=True)


def processor_seconds():
    """Count all the threads of this process, and the commands that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return process_time() + children.ru_utime + children.ru_stime


def timed(work, prepare=None, *, clock=processor_seconds):
    """Return (seconds, result). What `prepare` returns is passed on and is not timed."""
    arguments = () if prepare is None else (prepare(),)
    gc.collect()
    started = clock()
    result = work(*arguments)
    return clock() - started, result


def best(work, prepare=None, repeats=5):
    return in_turns((work, prepare), repeats=repeats)[0]


def in_turns(*runs, repeats=9):
    """Time several (work, prepare) pairs alternately, so that a slow spell hits all alike."""
    started = processor_seconds()
    least = [timed(*run) for run in runs]
    for _ in range(repeats - 1):
        if processor_seconds() - started > ENOUGH:
            break
        for k, run in enumerate(runs):
            least[k] = min(least[k], timed(*run), key=lambda timing: timing[0])
    return least


def ratio(label, ours, theirs, target, at_least=False):
    return Row(
        label, ours / theirs, target, f"{ours * 1e3:,.2f} ms / {theirs * 1e3:,.2f} ms", at_least
    )
