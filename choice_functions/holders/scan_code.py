"""Scans' tables written out as one array of whole numbers, which `ScanHolder` interprets.

Each of these records is a run of numbers, and refers to the others by where they start.

table     passes, types, slots, largest; then for each pass: its order, a row to enter it, and a
          row for each type
row       its first path
path      the next path or 0, keep, tests, updates; a form for each test; a slot and a form for
          each update
form      constant, terms; a factor and a slot for each term
quotient  divisor, form. Where it is a term, it has minus its start in the place of a slot.

A slot holds a given number or a counter. While none is larger in size than `largest`, no form
and no part of one can overflow 64 bits.
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from choice_functions.scans.linear import Form, Quotient, variable
from choice_functions.scans.table import Row, Table
from choice_functions.support.arguments import numbered

LARGEST = 2**63 - 1


class Program(NamedTuple):
    """One school's scan: where its table starts, and what the slots hold at first."""

    start: int
    values: list[int]


class Code:
    """The tables of some schools, each written once. With `per_pass`, each loop has an order."""

    def __init__(self, per_pass: bool) -> None:
        self.per_pass = per_pass
        self.numbers = [0]  # so that no record starts at 0
        self._written: dict[int, tuple[Table, int, int]] = {}  # by id: itself, start, largest
        self._slot: dict[Hashable, int] = {}  # of the table that is being written
        self._forms: dict[Form, int] = {}  # likewise

    def program(self, table: Table, given: Mapping[str, int]) -> Program | None:
        """Return the program for these given numbers, or `None` if a number is too large."""
        if id(table) not in self._written:
            largest = _largest_slot(table)
            start = self._table(table, largest) if largest > 0 else 0
            self._written[id(table)] = table, start, largest
        _, start, largest = self._written[id(table)]
        values = [given[name] for name in table.given]
        if not start or any(abs(value) > largest for value in values):
            return None
        return Program(start, values)

    def _add(self, *record: int) -> int:
        self.numbers += record
        return len(self.numbers) - len(record)

    def _table(self, table: Table, largest: int) -> int:
        counters = (name for one in table.passes for name in one.counters)
        self._slot = numbered(dict.fromkeys([*table.given, *counters]))
        self._forms = {}
        passes = []
        for k, one in enumerate(table.passes):
            order = max(0, k - table.counts_offers) if self.per_pass else 0
            passes += [order, *map(self._row, [one.enter, *one.step])]
        return self._add(len(table.passes), len(table.types), len(self._slot), largest, *passes)

    def _row(self, row: Row) -> int:
        start = 0
        for path in reversed(row):
            # Exactly one path applies, so the last needs no test.
            tests = list(map(self._form, path.guard)) if start else []
            changed = [pair for pair in path.after.items() if pair[1] != variable(pair[0])]
            updates = [k for name, form in changed for k in (self._slot[name], self._form(form))]
            start = self._add(start, path.keep, len(tests), len(changed), *tests, *updates)
        return start

    def _form(self, form: Form) -> int:
        if form not in self._forms:
            terms = [k for term, factor in form.terms for k in (factor, self._term(term))]
            self._forms[form] = self._add(form.constant, len(form.terms), *terms)
        return self._forms[form]

    def _term(self, term: str) -> int:
        if isinstance(term, Quotient):
            return -self._add(term.divisor, self._form(term.form))
        return self._slot[term]


def _largest_slot(table: Table) -> int:
    """Return a size of the slots up to which every form fits 64 bits. It is below 1 if none is."""
    rows = (row for one in table.passes for row in (one.enter, *one.step))
    forms = {form for row in rows for path in row for form in (*path.guard, *path.after.values())}
    sizes = map(_size, forms)
    return min(((LARGEST - fixed) // max(1, each) for fixed, each in sizes), default=LARGEST)


def _size(form: Form) -> tuple[int, int]:
    """Return (a, b) such that nothing met in computing a form exceeds a + b * the largest slot.

    A quotient is no larger than what it divides. Adding the divisor sees that this fits as well.
    """
    fixed, each = abs(form.constant), 0
    for term, factor in form.terms:
        a, b = 0, 1
        if isinstance(term, Quotient):
            a, b = _size(term.form)
            a += term.divisor
        fixed, each = fixed + abs(factor) * a, each + abs(factor) * b
    return fixed, each
