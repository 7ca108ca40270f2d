"""What every proof offers: it is a list of claims that a solver must find impossible."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

from attrs import field, frozen

from choice_functions.scans.linear import GIVEN, Form
from choice_functions.scans.numbers import key_text
from choice_functions.scans.table import Path, Table
from contracts_engine.support.display import Displayed, View
from verifiers.proofs.smtlib import (
    about_given,
    all_of,
    any_of,
    applied,
    asserted,
    comment,
    declared,
    given_symbols,
    passing,
    symbols,
    term,
    total,
)
from verifiers.proofs.solver import Budget, Solver
from verifiers.verdicts import Verdict


class Query(NamedTuple):
    """A way in which the proof could be wrong."""

    meaning: str
    claim: str


class Script(NamedTuple):
    """Declarations and definitions, and the queries that use them."""

    commands: Sequence[str]
    queries: Sequence[Query]
    large: bool = False

    def is_unsatisfiable(self, budget: Budget) -> bool:
        solver = Solver(self.commands, budget, large=self.large)
        return not any(solver.is_possible(query.claim) for query in self.queries)

    def lines(self) -> Iterator[str]:
        yield "(push 1)"
        yield from self.commands
        for meaning, claim in self.queries:
            yield from (comment(meaning), "(push 1)", asserted(claim), "(check-sat)", "(pop 1)")
        yield "(pop 1)"


@frozen(repr=False, slots=False)
class Proof(Displayed):
    """A proof about the `table` that was read from a scan. Print it to see the argument."""

    table: Table = field(hash=False)

    # Whether it still stands if each pass sees the offers in an order of its own.
    any_orders: ClassVar[bool] = False

    @property
    def method(self) -> str:
        raise NotImplementedError

    def scripts(self) -> Iterator[Script]:
        raise NotImplementedError

    def check(self) -> bool:
        """Put the proof's queries to Z3, without the search, and say whether it is good."""
        budget = Budget()
        return budget.watch(lambda: self.is_good(budget))

    def is_good(self, budget: Budget) -> bool:
        return all(script.is_unsatisfiable(budget) for script in self.scripts())

    def to_smtlib(self) -> str:
        """Return the queries for any solver. The proof is good exactly if each gets "unsat"."""
        lines = [
            comment(f"A proof {self.method}. It is good if every answer is unsat."),
            "(set-logic QF_LIA)",
            *(line for script in self.scripts() for line in script.lines()),
        ]
        return "\n".join(lines) + "\n"

    def to_dict(self) -> dict[str, Any]:
        return {"method": self.method}

    def __repr__(self) -> str:
        return f"<a proof {self.method}>"


@frozen(repr=False, slots=False)
class Deduction(Proof):
    """What follows from other proofs, by arguments in words."""

    arguments: tuple[str, ...]
    parts: tuple[Proof, ...]

    @property
    def any_orders(self) -> bool:  # type: ignore[override]
        return all(part.any_orders for part in self.parts)

    @property
    def method(self) -> str:
        return " and ".join(dict.fromkeys(part.method for part in self.parts))

    def scripts(self) -> Iterator[Script]:
        for part in self.parts:
            yield from part.scripts()

    def view(self) -> View:
        return [*self.arguments, *(line for part in self.parts for line in ["", *part.view()])]

    def to_dict(self) -> dict[str, Any]:
        parts = [part.to_dict() for part in self.parts]
        return {"method": self.method, "arguments": list(self.arguments), "parts": parts}


def deduced(argument: str, *proofs: Proof) -> Deduction:
    """Join proofs about one table, with each part and each argument once."""
    arguments, parts = [argument], list[Proof]()
    for proof in proofs:
        arguments += proof.arguments if isinstance(proof, Deduction) else ()
        parts += proof.parts if isinstance(proof, Deduction) else [proof]
    return Deduction(proofs[0].table, tuple(dict.fromkeys(arguments)), tuple(dict.fromkeys(parts)))


@frozen(repr=False)
class Proved(Verdict[Any]):
    """The verdict that an axiom holds, with its proof."""

    proof: Proof = field(kw_only=True, eq=False)

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "proof": self.proof.to_dict()}


def inequality(test: Form) -> str:
    """Write a test for a reader, with no minus sign before a name."""
    less = Form(0, [(name, times) for name, times in test.terms if times > 0])
    more = less - test
    if not less.terms:
        return f"{more - more.constant} >= {-more.constant}"
    if more.terms and more.constant == -1:
        return f"{less} < {more + 1}"
    return f"{less} <= {more}"


def in_words(tests: Sequence[Form], between: str = ", ") -> str:
    """Write tests that all pass, with an equation for two that pin a value."""
    written = []
    for test in tests:
        if -test not in tests:
            written.append(inequality(test))
        elif test.terms and test.terms[-1][1] > 0:
            left = Form(0, [(name, times) for name, times in test.terms if times > 0])
            written.append(f"{left} = {left - test}")
    return between.join(written)


def conditions(table: Table) -> str:
    """Write what `where` asks of the given numbers."""
    ways = (in_words(guard, " and ") for guard in table.where)
    return ", or ".join(ways) if all(table.where) else ""


def assumptions(table: Table) -> View:
    """Say for which numbers and types a proof is."""
    view: View = [f"The types are {', '.join(map(key_text, table.types))}."] * (
        len(table.types) > 1
    )
    if table.given:
        names = ", ".join(name.removeprefix(GIVEN) for name in table.given)
        view.append(f'Any whole number from 0 may be given for {names}; "given" marks that value.')
    if assumed := conditions(table):
        view.append(f"It is assumed that {assumed}.")
    return view


class Definitions:
    """A table in SMT-LIB, for the queries of a proof. The searches do not use it.

    Passes are numbered from 0. "Pass" -1 is the start, which has no counters.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.given = given_symbols(table)

    def counters(self, at: int, prefix: str) -> dict[str, str]:
        """Return symbols for the counters of a pass. Each prefix gives another set."""
        return symbols(self.table.passes[at].counters if at >= 0 else (), f"{prefix}.{at + 1}.")

    def enters(self, at: int, before: dict[str, str], after: dict[str, str]) -> str:
        """Say that the pass starts with `after` if the one before it ended with `before`."""
        return applied(f"enter.{at + 1}", *before.values(), *after.values())

    def steps(
        self, at: int, kind: int, before: dict[str, str], after: dict[str, str], keep: str
    ) -> str:
        """Say that an offer takes the counters from `before` to `after`, and is kept if `keep`."""
        return applied(f"step.{at + 1}.{kind}", *before.values(), *after.values(), keep)

    def commands(self) -> list[str]:
        commands = about_given(self.table)
        for at, one in enumerate(self.table.passes):
            ended, old, new = (
                self.counters(at - 1, "old"),
                self.counters(at, "old"),
                self.counters(at, "new"),
            )
            ways = any_of(self._takes(path, ended, new) for path in one.enter)
            commands += [
                comment(f"Pass {at + 1}, from line {one.line}"),
                defined(f"enter.{at + 1}", [*ended.values(), *new.values()], ways),
            ]
            for kind, row in enumerate(one.step):
                ways = any_of(
                    all_of([self._takes(path, old, new), "keep" if path.keep else "(not keep)"])
                    for path in row
                )
                commands += [
                    comment(f"An offer of type {key_text(self.table.types[kind])}"),
                    defined(
                        f"step.{at + 1}.{kind}", [*old.values(), *new.values()], ways, ["keep"]
                    ),
                ]
        return commands

    def _takes(self, path: Path, old: dict[str, str], new: dict[str, str]) -> str:
        at = self.given | old
        updates = (f"(= {symbol} {term(path.after[name], at)})" for name, symbol in new.items())
        return all_of([passing(path.guard, at), *updates])

    def declare(self, *prefixes: str) -> list[str]:
        """Declare every pass's counters, once with each prefix."""
        passes = range(len(self.table.passes))
        return declared(s for p in prefixes for at in passes for s in self.counters(at, p).values())

    def one_path_applies(self, prefix: str) -> Query:
        """A run that had no path to take would escape every other query."""
        faults = []
        for at, one in enumerate(self.table.passes):
            for source, row in [(at - 1, one.enter), *((at, row) for row in one.step)]:
                values = self.given | self.counters(source, prefix)
                taken = total(f"(ite {passing(path.guard, values)} 1 0)" for path in row)
                faults.append(f"(distinct {taken} 1)")
        return Query("The table has no path, or two, for some values.", any_of(faults))


def defined(name: str, numbers: Sequence[str], body: str, flags: Sequence[str] = ()) -> str:
    """Define a claim about some numbers and some truth values."""
    arguments = [*(f"({n} Int)" for n in numbers), *(f"({flag} Bool)" for flag in flags)]
    return f"(define-fun {name} ({' '.join(arguments)}) Bool {body})"
