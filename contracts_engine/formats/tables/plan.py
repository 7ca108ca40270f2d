"""A plan: which rows of a table are its header, and what each of its columns holds."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any

from attrs import frozen

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief, listing
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.formats.tables.kinds import stated
from contracts_engine.support.display import Grid, View

MOST_READINGS = 12
SHOWN_ROWS = 5
SHOWN_COLUMNS = 40


class Role(StrEnum):
    """What a column holds. Kinds of constraint state further roles."""

    STUDENT = "student"
    SCHOOL = "school"
    CHOICE = "choice"
    RANK = "rank"
    SCORE = "score"
    TERM = "term"
    CAPACITY = "capacity"
    MINIMUM = "minimum"
    MAXIMUM = "maximum"
    REGION = "region"
    TYPE = "type"
    ORDER = "order"  # of the master list
    PRIORITY = "priority"
    FLOOR = "floor"
    CEILING = "ceiling"
    RESOURCE = "resource"
    SET = "set"
    CHOSEN = "chosen"
    PARTNER = "partner"
    PARTNER_SCHOOL = "partner_school"
    IGNORE = "ignore"


class Table(StrEnum):
    """The tables of a market."""

    PREFERENCES = "preferences"
    PRIORITIES = "priorities"
    SCHOOLS = "schools"
    STUDENTS = "students"
    TYPE_QUOTAS = "type_quotas"
    REGIONS = "regions"
    RESOURCES = "resources"
    RULES = "rules"
    STUDENT_RULES = "student_rules"
    COUPLES = "couples"
    SETTINGS = "settings"


class Layout(StrEnum):
    """The shapes in which people keep lists."""

    LONG = "long"
    ROWS = "rows"
    COLUMNS = "columns"
    MATRIX = "matrix"
    TRANSPOSED = "transposed"


NUMBERS = "number"  # stands for the role of numbers until they are known to be ranks or scores


@frozen
class Doubt:
    """A question that a table leaves open, and each answer in words and as options."""

    question: str
    readings: Sequence[tuple[str, str]] = ()

    def __str__(self) -> str:
        lines = (f"  {words}: {options}" for words, options in self.readings)
        return "\n".join([self.question, *lines])

    def error(self) -> MarketError:
        return MarketError(str(self))


@frozen(eq=False)
class TablePlan:
    """All that the reader needs to know about one table. It guesses nothing more."""

    sheet: Sheet  # one row of headings, and then the body
    columns: Mapping[str, Sequence[int]]  # by role; choices are best first
    layout: Layout | None = None  # None if each row is a record, not part of a list
    owner: Role = Role.STUDENT  # whose lists these are
    names: Sequence[str] = ()  # in a matrix: whom each column of numbers is about
    split: str | None = None  # what parts a list inside one cell
    doubts: tuple[Doubt, ...] = ()  # why the plan must not be followed until options settle it

    def column(self, role: str) -> int | None:
        return next(iter(self.columns.get(role, ())), None)

    @property
    def other(self) -> Role:
        return Role.SCHOOL if self.owner is Role.STUDENT else Role.STUDENT

    @property
    def down(self) -> Role:
        """Whom each row is about, where the lists are rows or a matrix."""
        if self.layout in (Layout.MATRIX, Layout.TRANSPOSED):
            by_student = self.layout is Layout.MATRIX
            return self.owner if by_student == (self.owner is Role.STUDENT) else self.other
        return self.owner

    @property
    def used(self) -> set[int]:
        """The columns that have a role."""
        return {i for columns in self.columns.values() for i in columns}

    @property
    def left_out(self) -> list[int]:
        """The columns that have no role, and are not empty."""
        used = self.used
        header = self.sheet.header
        unused = (i for i in range(len(header)) if i not in used)
        return [i for i in unused if header[i].strip() or any(self.sheet.column(i))]

    @property
    def shape(self) -> str:
        match self.layout:
            case Layout.ROWS:
                return f"a row of choices for each {self.owner}"
            case Layout.COLUMNS:
                return f"a column of choices for each {self.owner}"
            case Layout.LONG:
                return "a row for each listed pair"
            case Layout.MATRIX | Layout.TRANSPOSED:
                return f"a matrix with a row for each {self.down}"
        return f"a row for each {next(iter(self.columns))}"

    def describe(self) -> str:
        """Say in one sentence which column was taken as what."""
        parts = [self._role_in_words(role, columns) for role, columns in self.columns.items()]
        if self.layout is Layout.LONG and not {Role.RANK, Role.SCORE} & {*self.columns}:
            parts.append("in the order written")
        if self.split is not None:
            parts.append(f"parted by {self.split!r}")
        if len(rows := self.sheet.header_rows) != 1:
            parts.append(f"the header is rows {listing(rows)}" if rows else "no header")
        start = "took" if self.layout is None else f"read as {self.shape}:"
        return f"{start} {'; '.join(parts)}"

    def _role_in_words(self, role: str, columns: Sequence[int]) -> str:
        shown = listing(map(self.sheet.title, columns[:6]))
        shown += f" and {len(columns) - 6:,} more" if len(columns) > 6 else ""
        if self.layout is Layout.ROWS and role == self.owner:
            heading = self.sheet.header[columns[0]].strip()
            return f"named in column {columns[0] + 1}" + (f" ({brief(heading)})" if heading else "")
        if self.layout is Layout.COLUMNS:
            return shown
        return f"{_IN_WORDS.get(role, f'the {role}')} from {shown}"

    def roles(self) -> dict[int, str]:
        """Return each column's role, with the place of each choice."""
        roles = dict.fromkeys(self.left_out, "(left out)")
        for role, columns in self.columns.items():
            numbered = role == Role.CHOICE and self.layout is Layout.ROWS and len(columns) > 1
            roles |= {i: f"{role} {k}" if numbered else str(role) for k, i in enumerate(columns, 1)}
            if self.names and role in (Role.RANK, Role.SCORE):
                roles |= {i: f"{role}: {name}" for i, name in zip(columns, self.names, strict=True)}
        return dict(sorted(roles.items()))

    def view(self) -> View:
        """Show the roles over the table's first rows."""
        sheet = self.sheet
        roles = self.roles()
        shown = list(roles)[:SHOWN_COLUMNS]
        rows = [
            [number, *(_cut(row[i]) if i < len(row) else "" for i in shown)]
            for number, row in zip(sheet.numbers, sheet.rows[: SHOWN_ROWS + 1], strict=False)
            if number
        ]
        rest = [f"... and {len(roles) - len(shown):,} more columns."] * (len(roles) > len(shown))
        grid = Grid(["Row", *(f"#{i + 1} {roles[i]}" for i in shown)], rows)
        return [f"{sheet.name}: {self.shape}{' (in doubt)' * bool(self.doubts)}.", grid, *rest]

    def to_dict(self) -> dict[str, Any]:
        header = self.sheet.header
        return {
            "source": self.sheet.name,
            "layout": self.layout,
            "header_rows": list(self.sheet.header_rows),
            "split": self.split,
            "columns": [
                {"column": i + 1, "heading": header[i] if i < len(header) else "", "role": role}
                for i, role in self.roles().items()
            ],
        }


_IN_WORDS: dict[str, str] = {
    Role.CHOICE: "choices, best first,",
    Role.RANK: "ranks, lowest is best,",
    Role.SCORE: "scores, highest is best,",
    Role.TYPE: "types",
    Role.ORDER: "the master list",
    **{kind.column.role: kind.column.said for kind in stated() if kind.column.said},
}


def _cut(cell: str) -> str:
    return cell if len(cell) <= 28 else f"{cell[:25]}..."
