"""A proof by stretches, for one order that all the passes share.

Suppose that each test of a pass turns at most once in a run. Call an offer *single* if it is the
new one or turns a test in either run. There are only so many, and between them lie *stretches*.
Within a stretch each type always takes one path, which moves the counters by constants. So only the
number of each type matters, and a query with those numbers as unknowns covers lists of any length.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

from attrs import frozen

from choice_functions.scans.linear import Form, variable
from choice_functions.scans.table import Path
from choice_functions.support.wording import plural
from contracts_engine.support.display import Grid, View
from verifiers.proofs.proof import Definitions, Proof, Query, Script, assumptions, inequality
from verifiers.proofs.smtlib import (
    all_of,
    any_of,
    asserted,
    declared,
    number,
    passing,
    term,
    total,
)


@frozen(repr=False, slots=False)
class StretchProof(Proof):
    """No list with up to `most_singles` single offers breaks the axiom, and none has more."""

    axiom: str
    turning: tuple[tuple[Form, ...], ...]  # each pass's tests that may fail at first, and then pass

    @property
    def most_singles(self) -> int:
        return 1 + 2 * sum(map(len, self.turning))

    @property
    def method(self) -> str:
        return f"by cutting any list into {self.most_singles + 1} stretches"

    def scripts(self) -> Iterator[Script]:
        yield _hypotheses(self)
        for singles in range(1, self.most_singles + 1):
            yield _Lists(self, singles).script()

    def view(self) -> View:
        rows = [
            [at + 1, one.line, ", ".join(map(inequality, tests)) or "none"]
            for at, (one, tests) in enumerate(zip(self.table.passes, self.turning, strict=True))
        ]
        return [
            f"A proof of {self.axiom}, {self.method}.",
            *assumptions(self.table),
            "Each test below, once true, stays true for the rest of its pass. While none of them "
            "turns, no other test does, and each offer moves the counters by constants.",
            Grid(["Pass", "Line", "Tests that can turn"], rows),
            f"So in two runs, with and without a new offer, at most "
            f"{plural(self.most_singles, 'offer')} can be the new one or turn a test. Between them "
            f"only the number of each type matters, and no such numbers break {self.axiom}.",
        ]

    def to_dict(self) -> dict[str, Any]:
        turning = [list(map(inequality, tests)) for tests in self.turning]
        return {"method": self.method, "claims": [self.axiom], "turning": turning}


def _stride(path: Path, counter: str) -> int:
    """Return how far a path is taken to move a counter in a stretch. A query confirms it."""
    change = path.after[counter] - variable(counter)
    return 0 if change.terms else change.constant


def _only_adds(path: Path) -> bool:
    """Tell whether a path does nothing to any counter but add a constant."""
    return not any((form - variable(name)).terms for name, form in path.after.items())


def _after(path: Path, before: dict[str, str]) -> dict[str, str]:
    return before | {name: term(form, before) for name, form in path.after.items()}


def _same(tests: tuple[Form, ...], before: dict[str, str], after: dict[str, str]) -> str:
    return all_of(f"(= {passing([test], before)} {passing([test], after)})" for test in tests)


def _hypotheses(proof: StretchProof) -> Script:
    table = Definitions(proof.table)
    queries = [table.one_path_applies("a")]
    for at, (one, turning) in enumerate(zip(proof.table.passes, proof.turning, strict=True)):
        before = table.given | table.counters(at, "a")
        paths = [path for row in one.step for path in row]
        every_test = tuple(dict.fromkeys(test for path in paths for test in path.guard))
        back, uneven = [], []
        for path in paths:
            after = _after(path, before)
            taken = passing(path.guard, before)
            back += [
                all_of([taken, passing([test], before), f"(not {passing([test], after)})"])
                for test in turning
            ]
            strides = [
                f"(= {after[name]} (+ {before[name]} {number(_stride(path, name))}))"
                for name in one.counters
            ]
            even = all_of([*strides, _same(every_test, before, after)])
            uneven.append(all_of([taken, _same(turning, before, after), f"(not {even})"]))
        queries += [
            Query(f"A test of pass {at + 1} turns back.", any_of(back)),
            Query(f"A stretch of pass {at + 1} is uneven.", any_of(uneven)),
            _escapes_turning(table, at, turning),
        ]
    commands = [*table.commands(), *table.declare("a", "b"), *declared(["kept"], "Bool")]
    return Script(commands, queries)


def _escapes_turning(table: Definitions, at: int, turning: tuple[Form, ...]) -> Query:
    """`_Lists` bars a type from a stretch if its path would turn a test as the stretch begins.

    It does so where the path does more than add constants. Such a path must then turn a test
    anywhere in the stretch, or a real list would be left out.
    """
    rows = table.table.passes[at].step
    a, b = table.counters(at, "a"), table.counters(at, "b")
    first, later = table.given | a, table.given | b
    moves = any_of(table.steps(at, kind, a, b, "kept") for kind in range(len(rows)))
    escapes = (
        all_of(
            [
                passing(path.guard, first),
                f"(not {_same(turning, first, _after(path, first))})",
                _same(turning, later, _after(path, later)),
            ]
        )
        for row in rows
        for path in row
        if not _only_adds(path)
    )
    return Query(
        f"An offer would turn a test of pass {at + 1} as a stretch begins, but not later in it.",
        all_of([moves, _same(turning, first, later), any_of(escapes)]),
    )


class _Lists:
    """Both runs on every list with exactly so many single offers.

    The list's parts are numbered from 0. The even ones are stretches, and the odd ones singles.
    """

    def __init__(self, proof: StretchProof, singles: int) -> None:
        self.proof = proof
        self.table = Definitions(proof.table)
        self.singles = range(1, 2 * singles, 2)
        self.parts = range(2 * singles + 1)
        self.kinds = range(len(proof.table.types))
        self.cells = list(product(self.parts, self.kinds))
        self.numbers = [self.count(part, kind) for part, kind in self.cells] + ["new"]
        self.flags: list[str] = []
        self.facts: list[str] = []

    def count(self, part: int, kind: int) -> str:
        return f"count.{part}.{kind}"

    def counters(self, run: str, at: int, part: int) -> dict[str, str]:
        """Name a run's counters as a pass reaches a part."""
        return self.table.counters(at, f"{run}.{part}")

    def waits(self, run: str, at: int, part: int, kind: int) -> str:
        """Say that the part has offers of this type, which the run has not kept before a pass."""
        return f"waits.{run}.{at}.{part}.{kind}"

    def offered(self, run: str, part: int, kind: int) -> str:
        present = f"(> {self.count(part, kind)} 0)"
        return all_of([present, f"(distinct new {part})"]) if run == "a" else present

    def unturned(self, run: str, at: int, part: int) -> str:
        before, after = (self.table.given | self.counters(run, at, p) for p in (part, part + 1))
        return _same(self.proof.turning[at], before, after)

    def script(self) -> Script:
        passes = range(len(self.proof.turning))
        self.facts += [f"(>= {self.count(*cell)} 0)" for cell in self.cells]
        self.facts.append(any_of(f"(= new {part})" for part in self.singles))
        for part in self.singles:
            quiet = all_of(self.unturned(run, at, part) for run in "ab" for at in passes)
            self.facts.append(f"(= 1 {total(self.count(part, kind) for kind in self.kinds)})")
            self.facts.append(f"(=> {quiet} (= new {part}))")
        for run in "ab":
            for cell in self.cells:
                self.flags += [self.waits(run, at, *cell) for at in range(len(passes) + 1)]
                self.facts.append(f"(= {self.waits(run, 0, *cell)} {self.offered(run, *cell)})")
            for at in passes:
                self.go_through(run, at)
        commands = [*self.table.commands(), *declared(self.numbers), *declared(self.flags, "Bool")]
        meaning = f"A list with {plural(len(self.singles), 'single offer')} breaks the axiom."
        return Script([*commands, *map(asserted, self.facts)], [Query(meaning, self.flaw())], True)

    def go_through(self, run: str, at: int) -> None:
        end = len(self.parts)
        for part in range(end + 1):
            self.numbers += self.counters(run, at, part).values()
        ended, start = self.counters(run, at - 1, end), self.counters(run, at, 0)
        self.facts.append(self.table.enters(at, ended, start))
        for part in self.parts:
            self.visit(run, at, part)
            if part not in self.singles:
                self.facts.append(self.unturned(run, at, part))

    def visit(self, run: str, at: int, part: int) -> None:
        """The offers of each type take the path that applies as the part begins."""
        one = self.proof.table.passes[at]
        before = self.table.given | self.counters(run, at, part)
        sums = {name: [before[name]] for name in one.counters}
        for kind, row in enumerate(one.step):
            waits = self.waits(run, at, part, kind)
            refused = any_of(passing(path.guard, before) for path in row if not path.keep)
            self.facts.append(f"(= {self.waits(run, at + 1, part, kind)} (and {waits} {refused}))")
            for path in row:
                taken = all_of([waits, passing(path.guard, before)])
                changes = {name: path.after[name] - variable(name) for name in one.counters}
                for name, change in changes.items():
                    if part in self.singles and change != Form():
                        sums[name].append(f"(ite {taken} {term(change, before)} 0)")
                    elif stride := _stride(path, name):
                        moved = f"(* {number(stride)} {self.count(part, kind)})"
                        sums[name].append(f"(ite {taken} {moved} 0)")
                if part not in self.singles and not _only_adds(path):
                    quiet = _same(self.proof.turning[at], before, _after(path, before))
                    self.facts.append(f"(=> {taken} {quiet})")
        for name, symbol in self.counters(run, at, part + 1).items():
            self.facts.append(f"(= {symbol} {total(sums[name])})")

    def flaw(self) -> str:
        end = len(self.proof.turning)
        rejected = {run: [self.waits(run, end, *cell) for cell in self.cells] for run in "ab"}
        is_new = [f"(= new {part})" for part, _ in self.cells]
        cells = list(zip(rejected["a"], rejected["b"], is_new, strict=True))
        if self.proof.axiom == "substitutes":
            return any_of(f"(and {in_a} (not {in_b}))" for in_a, in_b, _ in cells)
        if self.proof.axiom == "irc":
            new_is_rejected = any_of(f"(and {new} {in_b})" for _, in_b, new in cells)
            differ = any_of(f"(and (not {new}) (xor {a} {b}))" for a, b, new in cells)
            return all_of([new_is_rejected, differ])
        counts = [self.count(*cell) for cell in self.cells]
        a, b = (
            total(f"(ite {out} {n} 0)" for out, n in zip(rejected[run], counts, strict=True))
            for run in "ab"
        )
        return {"lad": f"(> {b} (+ {a} 1))"}[self.proof.axiom]  # the larger run has one more offer
