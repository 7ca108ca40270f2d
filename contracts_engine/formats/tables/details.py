"""Types, the master list and what kinds state, from columns beside students' names."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.support.wording import brief, plural
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_name, as_scores, is_error, is_time
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.formats.tables.kind_values import KindReader
from contracts_engine.formats.tables.kinds import among
from contracts_engine.formats.tables.lists import number_reader
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.options import TableOptions
from contracts_engine.formats.tables.plan import Role, TablePlan
from contracts_engine.formats.tables.records import Record, several
from contracts_engine.formats.tables.times import as_times


class Details:
    """What the tables say about students besides their lists."""

    def __init__(
        self, students: Names, schools: Names, options: TableOptions, log: ReadingLog
    ) -> None:
        self.types: dict[str, list[str]] = {}
        self.fields: dict[str, Any] = {}  # as the arguments of `Constraints.changed`
        self.order: Ints | None = None
        self.tied: NDArray[np.bool_] | None = None  # whether each in `order` ties with the last
        self._students = students
        self._schools = schools
        self._options = options
        self._log = log

    def read(self, plan: TablePlan) -> None:
        has_kinds = any(among(plan.columns, Role.STUDENT))
        if not (has_kinds or {Role.TYPE, Role.ORDER} & {*plan.columns}):
            return
        if (names := plan.column(Role.STUDENT)) is None:
            raise MarketError(f"{plan.sheet.name}: details need a table with a column of students")
        who = self._students.codes(plan.sheet.column(names))
        for i in plan.columns.get(Role.TYPE, ()):
            self._read_types(plan.sheet, i, who)
        if has_kinds:
            self._read_kinds(plan, who)
        if (order := plan.column(Role.ORDER)) is not None:
            self._read_order(plan.sheet, order, who)

    def _read_types(self, sheet: Sheet, i: int, who: Ints) -> None:
        heading = sheet.header[i].strip()
        names = list(self._students.number)
        one = headings.is_type(heading) and not heading.lower().endswith("s")
        for row, (s, cell) in enumerate(zip(who.tolist(), sheet.column(i), strict=True), 1):
            if is_error(cell):
                raise MarketError(f"{sheet.place(row, i)}: {brief(cell)} is a spreadsheet's error")
            if s >= 0:
                hers = self.types.setdefault(names[s], [])
                given = [as_name(cell)] if one else several(cell, self._options.split)
                hers += [t for t in dict.fromkeys(given) if t is not None and t not in hers]

    def _read_kinds(self, plan: TablePlan, who: Ints) -> None:
        reader = KindReader(plan, Role.STUDENT, self._schools, self.fields, self._log)
        students = list(self._students.number)
        for i, s in enumerate(who.tolist(), 1):
            reader.read(Record(plan, i, self._options.blank), students[s] if s >= 0 else None)
        reader.note_blanks()

    def _values(self, sheet: Sheet, i: int) -> NDArray[Any]:
        cells = sheet.column(i)
        if any(map(is_time, cells[:20])):
            return as_times(cells, sheet.down(i))
        return as_scores(cells, sheet.down(i), sheet.commas, number_reader(self._options.blank))

    def _read_order(self, sheet: Sheet, i: int, who: Ints) -> None:
        by = self._options.order_by
        names = list(self._students.number)
        values = self._values(sheet, i)
        given = np.flatnonzero((who >= 0) & ~np.isnan(values))
        hers = np.full(len(names), np.nan)
        hers[who[given]] = values[given]
        if len(differing := given[hers[who[given]] != values[given]]):
            row = int(differing[0])
            raise MarketError(
                f"{sheet.place(row + 1, i)}: {brief(names[who[row]])} has another value below"
            )
        if np.isnan(hers).any():
            s = int(np.isnan(hers).argmax())
            rows = np.flatnonzero(who == s)
            place = sheet.place(int(rows[0]) + 1, i) if len(rows) else sheet.name
            raise MarketError(f"{place}: the rank is blank, and {brief(names[s])} needs a place")
        highest_first = by is not None and by.highest_first
        self.order = (-hers if highest_first else hers).argsort(kind="stable").astype(np.int32)
        tied = np.diff(hers[self.order], prepend=np.nan) == 0
        said = f"{'highest' if highest_first else 'lowest'} first"
        if tied.any():
            self.tied = tied
            said += f"; {plural(int(tied.sum()), 'student')} tied with the one before"
        self._log.notices.append(
            f"{sheet.name}: the column {sheet.title(i)} is the master list, {said}."
        )
