"""Reading the columns that kinds of constraint state, beside schools' or students' names."""

from collections.abc import Callable
from typing import Any

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief, listing
from contracts_engine.formats.sheets.cells import amount_reader
from contracts_engine.formats.tables.kinds import Stated, among
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.plan import TablePlan
from contracts_engine.formats.tables.records import Record
from contracts_engine.market.constraints.column import Holds


class KindReader:
    """Reads one table's rows into `fields`, the arguments of `Constraints.changed`."""

    def __init__(
        self, plan: TablePlan, owner: str, schools: Names, fields: dict[str, Any], log: ReadingLog
    ) -> None:
        self._plan = plan
        self._fields = fields
        self._log = log
        self._columns = [
            (role, kind, thing, self._reader(role, kind, schools))
            for role, kind, thing in among(plan.columns, owner)
        ]
        self._owners: dict[str, None] = {}

    def _reader(self, role: str, kind: Stated, schools: Names) -> Callable[[Record], Any]:
        """Return what gives a row's value, or `None` for a blank."""
        sheet, i = self._plan.sheet, self._plan.columns[role][0]
        match kind.column.holds:
            case Holds.COUNT:
                return lambda row: row.count(role)
            case Holds.YES:
                return lambda row: row.says_yes(role) or None
            case Holds.AMOUNTS:
                read = amount_reader(sheet.column(i), sheet.commas)
                return lambda row: row.number(role, read)
            case Holds.SCHOOL:
                codes = schools.encode(sheet.column(i), sheet.down(i)).tolist()
                self._log.notices += schools.respellings(sheet.name)
                names = [*schools.number, None]  # the code of a blank picks the last
                return lambda row: names[codes[row.row - 1]] if row.text(role) else None

    def read(self, row: Record, owner: str | None) -> None:
        """Read a row. One that is about nobody is only checked."""
        if owner is not None:
            self._owners[owner] = None
        for role, kind, thing, read in self._columns:
            if (value := read(row)) is None or owner is None:
                continue
            values = self._fields.setdefault(kind.field, {})
            at, key = (values, owner) if thing is None else (values.setdefault(owner, {}), thing)
            if at.setdefault(key, value) != value:
                raise MarketError(f"{row.place(role)}: {brief(owner)} {kind.column.twice}")

    def note_blanks(self) -> None:
        for role, kind, thing, _ in self._columns:
            values = self._fields.get(kind.field, {})
            blank = (
                owner
                for owner in self._owners
                if owner not in values or (thing is not None and thing not in values[owner])
            )
            if kind.column.blank and (names := listing(blank)):
                self._log.notices.append(
                    f"{self._plan.sheet.name}: {brief(role)} is blank, which means "
                    f"{kind.column.blank}, for {names}."
                )
