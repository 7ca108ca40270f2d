"""What the audit of a kind of constraint answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from choice_functions.holders.arrays import Flags, Ints
from choice_functions.support.wording import plural
from contracts_engine.support.integer_program import IntegerProgram
from verifiers.matchings.case import Case
from verifiers.matchings.findings import Finding


class Seating(NamedTuple):
    """An integer program whose points are matchings."""

    program: IntegerProgram
    take: dict[int, int]  # by contract's number: its variable, if it may be taken
    at: Sequence[dict[int, int]]  # by school: its head count, as a linear expression


class Bound(ABC):
    """One kind of constraint, as it bears on one case."""

    reads_terms = False  # whether it may forbid a move to another term at the same school

    def __init__(self, case: Case) -> None:
        self.case = case

    @abstractmethod
    def violations(self) -> Iterable[Finding]:
        """Say how the matching breaks it."""

    @abstractmethod
    def forbid(self, moves: Flags) -> None:
        """Clear each move that it forbids: flag i takes a student to `case.desired[i]`."""

    @abstractmethod
    def require(self, seating: Seating) -> None:
        """State it as linear bounds, or raise `Undecided`."""


def too_many(label: object, count: int, most: int, bound: str, noun: str = "") -> str:
    students = plural(count, "student") + noun
    return f"{label} has {students}, {count - most} above its {bound} of {most}."


def keep_pairs(moves: Flags, first: Ints, second: Ints, test: Callable[[int, int], bool]) -> None:
    """Keep the moves that pass a test of two numbers, trying each distinct pair once."""
    first = first[moves]
    second = second[moves]
    _, at, inverse = np.unique(
        first * np.int64(2**32) + second, return_index=True, return_inverse=True
    )
    passed = list(map(test, first[at].tolist(), second[at].tolist()))
    moves[moves] = np.array(passed, bool)[inverse]


def moved(counts: list[int], source: int, target: int) -> list[int]:
    """Return the head counts after a move. A source of -1 or m is being unmatched."""
    after = [*counts, 0]
    after[source] -= 1
    after[target] += 1
    return after[:-1]
