"""The second step of reading a table of records: its rows, with cells by role."""

import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief
from contracts_engine.formats.sheets.cells import NO_ANSWER, as_count, as_name, folded, is_error
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.plan import TablePlan

T = TypeVar("T")
_YES = ("yes", "y", "true", "1", "x")
_NO = ("no", "n", "false", "0", "")


def several(cell: str, split: str | None = None) -> list[str]:
    """Read names that are parted by `split`, or else by `;`, `,` or `|`."""
    parts = cell.split(split) if split else re.split("[;,|]", cell)
    return [name for name in map(as_name, parts) if name is not None]


@frozen
class Record:
    """One row. Its errors name the file, the row and the column."""

    plan: TablePlan
    row: int
    marks: frozenset[str]  # of a blank, where a number is expected

    def place(self, role: str = "") -> str:
        return self.plan.sheet.place(self.row, self.plan.column(role))

    def text(self, role: str) -> str:
        row = self.plan.sheet.rows[self.row]
        i = self.plan.column(role)
        cell = "" if i is None or i >= len(row) else row[i]
        if "#" in cell and is_error(cell) and folded(cell.strip()) not in self.marks:
            raise MarketError(f"{self.place(role)}: {brief(cell)} is a spreadsheet's error")
        return cell

    def name(self, role: str) -> str | None:
        return as_name(self.text(role))

    def required(self, role: str) -> str:
        if (name := self.name(role)) is None:
            raise MarketError(f"{self.place(role)}: the {role} is blank")
        return name

    def known(self, role: str, names: Names) -> str | None:
        """Read one of these names, or a blank."""
        name = self.name(role)
        if name is not None and name not in names.number:
            raise unknown(names.kind, name, names.number, self.place(role))
        return name

    def number(self, role: str, read: Callable[[str, str], T]) -> T | None:
        text = self.text(role)
        if not text.strip() or folded(text.strip()) in self.marks:
            return None
        return read(text, f"{self.place(role)} ({role})")

    def count(self, role: str) -> int | None:
        return self.number(role, as_count)

    def says_yes(self, role: str) -> bool:
        answer = folded(self.name(role) or "")
        if answer not in {*_YES, *_NO, *self.marks}:
            raise MarketError(
                f"{self.place(role)}: expected yes, no or a blank, not {brief(answer)}"
            )
        return answer in _YES

    def names(self, role: str) -> list[str]:
        """Read one name or, under a plural heading, several."""
        i = self.plan.column(role)
        if i is not None and self.plan.sheet.header[i].strip().lower().endswith("s"):
            return several(self.text(role))
        return [] if (name := self.name(role)) is None else [name]


def records(plan: TablePlan, marks: frozenset[str] = NO_ANSWER) -> Iterator[Record]:
    plan.sheet.refuse_wide_rows()
    return (Record(plan, row, marks) for row in range(1, len(plan.sheet.rows)))
