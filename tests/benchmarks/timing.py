"""Timing two things against each other within one run."""

import gc
from time import perf_counter
from typing import NamedTuple


class Row(NamedTuple):
    label: str
    value: float
    target: float
    detail: str
    at_least: bool = False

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


def timed(work, prepare=None):
    """Return (seconds, result). What `prepare` returns is passed on and is not timed."""
    arguments = () if prepare is None else (prepare(),)
    gc.collect()
    started = perf_counter()
    result = work(*arguments)
    return perf_counter() - started, result


def best(work, prepare=None, repeats=5):
    return in_turns((work, prepare), repeats=repeats)[0]


def in_turns(*runs, repeats=9):
    """Time several (work, prepare) pairs alternately, so that a slow spell hits all alike."""
    rounds = [[timed(*run) for run in runs] for _ in range(repeats)]
    return [min(column, key=lambda run: run[0]) for column in zip(*rounds, strict=True)]


def ratio(label, ours, theirs, target, at_least=False):
    return Row(
        label, ours / theirs, target, f"{ours * 1e3:,.2f} ms / {theirs * 1e3:,.2f} ms", at_least
    )
