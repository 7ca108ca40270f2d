"""The second step of reading a table of lists: following its plan."""

import re
from collections.abc import Callable, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import brief
from contracts_engine.formats.sheets.cells import Memo, as_number, as_scores, folded
from contracts_engine.formats.sheets.headings import is_place, numbers_in
from contracts_engine.formats.tables import owners
from contracts_engine.formats.tables.entries import Entries
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.names import BLANK, Names, Place
from contracts_engine.formats.tables.plan import Layout, Role, TablePlan
from contracts_engine.formats.tables.told import Told

_CHECKBOXES = re.compile(r"\b(tick|all that apply|(check|select) (all|any))\b", re.IGNORECASE)


def number_reader(marks: frozenset[str]) -> Callable[[str], float]:
    """Return `as_number`, widened to the marks of a blank and to places such as "2nd choice"."""

    def read(cell: str) -> float:
        if folded(cell.strip()) in marks:
            return np.nan
        number = as_number(cell)
        if number == np.inf and is_place(cell) and len(found := numbers_in(cell)) == 1:
            return float(found[0])
        return number

    return read


@frozen
class ListReader:
    """Reads one side's lists. Names that are new go into whichever `Names` are open."""

    told: Told
    owners: Names
    others: Names
    terms: Names
    cutoff: float | None
    log: ReadingLog

    def read(self, plan: TablePlan) -> Entries:
        if self.cutoff is not None and Role.SCORE not in plan.columns:
            has = "these are ranks" if Role.RANK in plan.columns else "this table has none"
            raise MarketError(f"{plan.sheet.name}: a cut-off applies to scores, and {has}")
        if max(plan.used) < len(plan.sheet.header) and Role.CHOICE not in self.told.columns:
            plan.sheet.refuse_wide_rows()
        match plan.layout:
            case Layout.ROWS:
                entries = self._rows(plan)
            case Layout.COLUMNS:
                entries = self._columns(plan)
            case Layout.LONG:
                entries = self._long(plan)
            case _:
                entries = self._matrix(plan)
        for names in (self.owners, self.others):
            self.log.notices += names.respellings(plan.sheet.name)
        return entries

    def _codes(self, cells: Sequence[str], place: Place, names: Names) -> Ints:
        return owners.known_codes(cells, place, names, self.told, self.log)

    def _down(self, plan: TablePlan, names: Names) -> Ints:
        """Return whom each row is about."""
        column = plan.columns[names.kind][0]
        return owners.each_row_once(plan.sheet, column, names, self.told, self.log)

    def _across(self, plan: TablePlan, columns: Sequence[int], names: Names) -> Ints:
        """Return whom each of these columns is about."""
        sheet = plan.sheet
        cells = plan.names or [sheet.header[i] for i in columns]
        return owners.each_once(
            cells, lambda i: sheet.place(0, columns[i]), names, self.told, self.log
        )

    def _rows(self, plan: TablePlan) -> Entries:
        sheet = plan.sheet
        columns = plan.columns[Role.CHOICE]
        who = self._down(plan, self.owners)
        body = sheet.rows[1:]
        first = columns[0]
        lists: list[Sequence[str]]
        if list(columns) == [*range(first, first + len(columns))]:
            lists = list(map(itemgetter(slice(first, first + len(columns))), body))
        else:
            block = sheet.block(columns)
            lists = [block[i : i + len(columns)] for i in range(0, len(block), len(columns))]
        if (split := plan.split) is not None:
            parts = Memo(lambda cell: self.others.parts(cell, split))
            lists = [[part for cell in row for part in parts[cell]] for row in lists]
        lengths = np.fromiter(map(len, lists), np.intp, len(lists))
        ends = lengths.cumsum()

        def place(i: int) -> str:
            row = int(ends.searchsorted(i, side="right"))
            if split is not None:
                return sheet.place(row + 1, first if len(columns) == 1 else None)
            return sheet.place(row + 1, columns[i - int(ends[row] - lengths[row])])

        whom = self._codes(list(chain.from_iterable(lists)), place, self.others)
        if split is not None and _CHECKBOXES.search(sheet.header[first]):
            self.log.notices.append(
                f"{sheet.name}: {sheet.title(first)} looks like boxes to tick, which a form "
                "exports in its own order; that order was read as best first."
            )
        return Entries(who.repeat(lengths), whom, who, place)

    def _columns(self, plan: TablePlan) -> Entries:
        sheet = plan.sheet
        columns = plan.columns[Role.CHOICE]
        who = self._across(plan, columns, self.owners)
        depth = len(sheet.rows) - 1
        place = _in_block(plan, columns)
        whom = self._codes(sheet.block(columns), place, self.others).reshape(depth, len(columns))
        return Entries(
            who.repeat(depth),
            whom.T.ravel(),
            who,
            lambda i: place(i % depth * len(columns) + i // depth),
        )

    def _long(self, plan: TablePlan) -> Entries:
        sheet = plan.sheet
        owner, other = plan.columns[plan.owner][0], plan.columns[plan.other][0]
        who = self._codes(sheet.column(owner), sheet.down(owner), self.owners)
        if self.owners.open and len(who):
            firsts = np.flatnonzero(np.diff(np.maximum.accumulate(who), prepend=-1)) + 1
            rows = sorted({0, *firsts.tolist(), len(who)})  # each owner's first, and the last
            owners.check_rows(sheet.picking(rows), owner, plan.owner, self.told, self.log)
        owners.refuse_blanks(
            who, sheet.down(owner), self.owners, self.told, self.log, sheet.numbers
        )
        whom = self._codes(sheet.column(other), sheet.down(other), self.others)
        term = plan.column(Role.TERM)
        terms = None if term is None else self.terms.codes(sheet.column(term)) + 1
        key = None
        if columns := _number_columns(plan):
            numbers, key = self._keys(plan, sheet.column(columns[0]), sheet.down(columns[0]))
            if unranked := int((np.isnan(numbers) & (whom >= 0)).sum()):
                self.log.notices.append(
                    f"{sheet.name}: {unranked:,} with no number left out as unacceptable."
                )
            whom[np.isnan(key)] = BLANK
        everyone = np.arange(len(self.owners.number))
        return Entries(who, whom, everyone, lambda i: sheet.place(i + 1), key, terms)

    def _matrix(self, plan: TablePlan) -> Entries:
        sheet = plan.sheet
        columns = _number_columns(plan)
        by_owner = plan.down is plan.owner
        down, across = (self.owners, self.others) if by_owner else (self.others, self.owners)
        rows = self._down(plan, down)
        heads = self._across(plan, columns, across)
        if down.open and len(columns) > 1 and owners.sums_the_rest(sheet, columns):
            last = len(sheet.rows) - 1
            name = sheet.column(plan.columns[down.kind][0])[-1]
            self.log.notices.append(
                f"{sheet.place(last)}: {brief(name)} has the sums or means of the rows above; "
                f"if it is no {down.kind}, give {owners.skip_option(self.told, sheet, last)}."
            )
        place = _in_block(plan, columns)
        _, key = self._keys(plan, sheet.block(columns), place)
        sides = rows.repeat(len(heads)), np.tile(heads, len(rows))
        who, whom = sides if by_owner else sides[::-1]
        whom[np.isnan(key)] = BLANK
        return Entries(who, whom, rows if by_owner else heads, place, key)

    def _keys(
        self, plan: TablePlan, cells: Sequence[str], place: Place
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the numbers, and keys that sort them best first with NaN for unacceptable."""
        numbers = as_scores(cells, place, plan.sheet.commas, number_reader(self.told.options.blank))
        if Role.SCORE in plan.columns:
            listed = numbers > (-np.inf if self.cutoff is None else self.cutoff)
            return numbers, np.where(listed, -numbers, np.nan)
        if (wrong := numbers <= 0).any():
            i = int(wrong.argmax())
            cause = "could mean best or unranked" if numbers[i] == 0 else "is negative"
            raise MarketError(
                f"{place(i)}: a rank of {numbers[i]:g} {cause}; number the ranks from 1, and "
                f"leave unranked cells blank or give --blank={numbers[i]:g}"
            )
        return numbers, numbers


def _number_columns(plan: TablePlan) -> Sequence[int]:
    return plan.columns.get(Role.RANK) or plan.columns.get(Role.SCORE) or ()


def _in_block(plan: TablePlan, columns: Sequence[int]) -> Place:
    return lambda i: plan.sheet.place(i // len(columns) + 1, columns[i % len(columns)])
