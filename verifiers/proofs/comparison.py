"""Holding a table to the function that it was read from, on seeded lists and numbers.

A proof is about the table. If the two ever differ, the reader is wrong, and nothing is proved.
"""

from collections.abc import Iterator, Mapping, Sequence
from random import Random

from choice_functions.errors import MarketError
from choice_functions.scans.linear import Form, Quotient
from choice_functions.scans.table import Table
from verifiers.proofs.flaws import Flaw, Subject, as_runs
from verifiers.proofs.smtlib import about_given, all_of, given_symbols
from verifiers.proofs.solver import Budget, Solver

# How many lists are drawn, their greatest length, and the greatest number that goes with them.
USUAL = ((40, 6, 3), (16, 14, 6), (6, 40, 15), (2, 150, 60))
LONGEST = 2_500  # offers in a list that is drawn to get past a constant of the table
MOST_CONSTANTS = 12


def compare(subject: Subject, budget: Budget) -> dict[str, Flaw]:
    """Raise if the table and the function differ. Return the flaws that were met on the way."""
    table, random, pairing = subject.table, Random(0), Random(1)
    flaws: dict[str, Flaw] = {}
    for kinds, given in _Draws(table, random, budget).cases():
        budget.spend()
        shuffled = [random.sample(range(len(kinds)), len(kinds)) for _ in range(table.loops)]
        several = table.fixed_passes and table.loops > 1 and len(kinds) <= 14
        for orders in (None, shuffled) if several else (None,):
            _compare_once(subject, kinds, given, orders, None)
            if not table.counts_offers and len(kinds) <= 14:
                students = [pairing.randint(1, 1 + len(kinds) // 2) for _ in kinds]
                _compare_once(subject, kinds, given, orders, students)
        for new in sorted({0, len(kinds) - 1, random.randrange(len(kinds))}):
            flaw = Flaw(given, as_runs(kinds), new)
            for axiom in subject.broken(kinds, given, new):
                flaws[axiom] = min(flaws.get(axiom, flaw), flaw, key=lambda flaw: flaw.size)
    return flaws


def _compare_once(
    subject: Subject,
    kinds: Sequence[int],
    given: Mapping[str, int],
    orders: Sequence[Sequence[int]] | None,
    students: Sequence[int] | None,
) -> None:
    """`students` says whose each offer is, if some have several."""
    table = subject.table
    kept = subject.kept(kinds, given, orders, students)
    read = table.kept([table.types[kind] for kind in kinds], given, orders, students)
    if kept != read:
        does = "keeps" if min(kept ^ read) in kept else "rejects"
        order = ", each pass in an order of its own" if orders else ""
        whose = f", if the offers are those of the students {students}" if students else ""
        how = f"it {does} offer {min(kept ^ read) + 1}{order}{whose}, unlike its table"
        raise subject.misread(kinds, given, how)


def _constants(form: Form) -> Iterator[int]:
    yield abs(form.constant)
    for name, times in form.terms:
        yield abs(times)
        if isinstance(name, Quotient):
            yield from (name.divisor, *_constants(name.form))


def constants(table: Table) -> list[int]:
    """Return the numbers written in a table that short lists would not reach."""
    paths = [path for one in table.passes for row in (one.enter, *one.step) for path in row]
    forms = {form for path in paths for form in (*path.guard, *path.after.values())}
    forms.update(test for guard in table.where for test in guard)
    found = {constant for form in forms for constant in _constants(form) if constant > 4}
    return sorted(constant for constant in found if constant + 1 not in found)


class _Draws:
    def __init__(self, table: Table, random: Random, budget: Budget) -> None:
        self.table, self.random, self.budget = table, random, budget
        self.solver: Solver | None = None

    def cases(self) -> Iterator[tuple[list[int], dict[str, int]]]:
        random = self.random
        for count, longest, greatest in USUAL:
            for _ in range(count):
                length = random.randint(longest // 3, longest)
                yield self.offers(length), self.numbers(range(greatest + 1))
        found = constants(self.table)
        for constant in random.sample(found, min(len(found), MOST_CONSTANTS)):
            near = range(constant - 2, constant + 3)
            for length in (constant - 1, constant + 2, 2 * constant + 3):
                values = [*near, *near, 0, 1, constant // 2, 2 * constant]
                yield self.offers(length if length <= LONGEST else 20), self.numbers(values)

    def offers(self, length: int) -> list[int]:
        """Draw types one by one, or in runs."""
        longest_run = self.random.choice([1, 1, length // 3 + 1, length])
        kinds: list[int] = []
        while len(kinds) < length:
            kind = self.random.randrange(len(self.table.types))
            kinds += [kind] * self.random.randint((longest_run + 1) // 2, longest_run)
        return kinds[:length]

    def numbers(self, values: Sequence[int]) -> dict[str, int]:
        """Draw numbers that meet `where`. If that is hard, keep as many of them as it allows."""
        for _ in range(30):
            drawn = {name: self.random.choice(values) for name in self.table.given}
            if self.table.allows(drawn):
                return drawn
        self.solver = self.solver or Solver(about_given(self.table), self.budget)
        symbols = given_symbols(self.table)
        if (found := self.solver.find("true", symbols)) is None:
            raise MarketError("where: no numbers meet it, so there would be nothing to prove")
        fixed: list[str] = []
        for name in self.random.sample(list(drawn), len(drawn)):
            claim = f"(= {symbols[name]} {drawn[name]})"
            if (nearer := self.solver.find(all_of([*fixed, claim]), symbols)) is not None:
                found = nearer
                fixed.append(claim)
        return found
