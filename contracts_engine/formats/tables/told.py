"""What the options say about each table: its header rows and the roles of its columns."""

import re
from collections.abc import Mapping, Sequence
from shlex import quote

from attrs import Factory, evolve, frozen

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief, listing
from contracts_engine.formats.sheets.cells import folded, is_number, is_time, tidy
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.formats.tables.contents import Column, columns_of
from contracts_engine.formats.tables.kinds import among
from contracts_engine.formats.tables.options import ColumnOption, TableOptions
from contracts_engine.formats.tables.plan import Role, Table

MOST_TITLE_ROWS = 10
_LISTS = (Table.PREFERENCES, Table.PRIORITIES)
_ABOUT_STUDENTS = (Table.STUDENTS, Table.PREFERENCES)
_RULES = (Table.RULES, Table.STUDENT_RULES)
_BOUNDS = (Table.REGIONS, Table.TYPE_QUOTAS)
OWNERS_TABLES = {"school": (Table.SCHOOLS,), "student": _ABOUT_STUDENTS}
# The tables in which a role's heading is looked for, in order.
HOMES: dict[str, tuple[Table, ...]] = {
    Role.STUDENT: (*_LISTS, Table.STUDENTS, *_RULES, Table.COUPLES),
    Role.SCHOOL: (Table.SCHOOLS, *_LISTS, *_BOUNDS, Table.RESOURCES, *_RULES, Table.COUPLES),
    Role.CHOICE: _LISTS,
    Role.RANK: (*_LISTS, Table.STUDENTS),
    Role.SCORE: _LISTS,
    Role.TERM: (*_LISTS, *_RULES),
    Role.CAPACITY: (Table.SCHOOLS, Table.REGIONS, Table.RESOURCES, *_ABOUT_STUDENTS),
    Role.MINIMUM: (Table.SCHOOLS, *_BOUNDS),
    Role.MAXIMUM: _BOUNDS,
    Role.REGION: (Table.SCHOOLS, Table.REGIONS, Table.PRIORITIES),
    Role.TYPE: (*_ABOUT_STUDENTS, Table.TYPE_QUOTAS),
    Role.ORDER: _ABOUT_STUDENTS,
    Role.PRIORITY: (Table.SCHOOLS,),
    Role.FLOOR: (Table.TYPE_QUOTAS,),
    Role.CEILING: (Table.TYPE_QUOTAS,),
    Role.RESOURCE: (Table.RESOURCES,),
    Role.SET: _RULES,
    Role.CHOSEN: (Table.RULES,),
    Role.PARTNER: (Table.COUPLES,),
    Role.PARTNER_SCHOOL: (Table.COUPLES,),
    Role.IGNORE: tuple(table for table in Table if table is not Table.SETTINGS),
}
# These go to every table that has the heading; other roles, to the first.
_EVERYWHERE = (Role.STUDENT, Role.REGION, Role.CAPACITY, Role.MINIMUM, Role.IGNORE)
_SEVERAL = (Role.CHOICE, Role.RANK, Role.SCORE, Role.TYPE, Role.IGNORE)
_POSITION = re.compile(r"\s*#([1-9]\d{0,8})\s*")


def homes_of(role: str) -> tuple[Table, ...]:
    if role in HOMES:
        return HOMES[role]
    _, kind, _ = next(among([role], None))
    return OWNERS_TABLES[kind.owner]


@frozen
class Told:
    """A sheet, and the parts of its plan that the user gave."""

    table: str
    sheet: Sheet
    options: TableOptions = Factory(TableOptions)
    columns: Mapping[str, Sequence[int]] = Factory(dict)
    header: range | None = None  # indices of the sheet's rows; empty if it has no header
    others: Sequence[Sheet] = ()  # the market's other tables
    names: frozenset[str] = frozenset()  # folded, those that are spelt like the mark of a blank

    @property
    def marks(self) -> frozenset[str]:
        return self.options.blank - self.names

    def column(self, role: str, sheet: Sheet) -> Column | None:
        given = self.columns.get(role)
        return Column(sheet, given[0], self.marks) if given else None

    def free(self, sheet: Sheet) -> list[Column]:
        """Return the columns that the user gave no role."""
        taken = {i for given in self.columns.values() for i in given}
        return [c for c in columns_of(sheet, self.marks) if c.index not in taken]

    def option(self, role: str, *joined: Column) -> str:
        """Write the option that gives a column a role, so that it reaches no other table."""
        spelt = "+".join(map(spelling, joined))
        heading = folded(joined[0].heading)
        if spelt.startswith("#"):
            plain = role != Role.SCHOOL and homes_of(role)[0] == self.table
        else:
            plain = not any(heading in _headings(sheet) for sheet in self.others)
        return f"--column {quote(f'{role}={spelt}' if plain else f'{self.table}.{role}={spelt}')}"

    def each(self, role: str, columns: Sequence[Column]) -> str:
        return " ".join(self.option(role, column) for column in columns)


def spelling(column: Column) -> str:
    """Return what names a column in an option: its heading if that is handy, else its number."""
    heading = column.heading
    same = sum(folded(cell.strip()) == folded(heading) for cell in column.sheet.header)
    handy = 0 < len(heading) <= 60 and heading.isprintable() and not heading.startswith("#")
    if handy and same == 1 and "+" not in heading and len(column.sheet.header_rows) == 1:
        return heading
    return f"#{column.index + 1}"


def widest_row(sheet: Sheet) -> Sequence[str] | None:
    """Return the first row near the top that has three cells, or as many as any."""
    top = sheet.rows[:MOST_TITLE_ROWS]
    return max(top, key=lambda row: min(3, sum(map(bool, row))), default=None)


def heading_rows(sheet: Sheet) -> list[Sequence[str]]:
    """Return the rows that may be headings: the first wide one, and those with only text."""
    top = sheet.rows[:MOST_TITLE_ROWS]
    wide = widest_row(sheet)
    return [row for row in top if row is wide or not any(is_number(c) or is_time(c) for c in row)]


def _headings(sheet: Sheet) -> set[str]:
    return {folded(cell.strip()) for row in heading_rows(sheet) for cell in row}


def _find(heading: str, sheet: Sheet, header: range | None) -> list[int] | None:
    """Return the column with this heading or number, or the columns that `A+B` joins."""
    if position := _POSITION.fullmatch(heading):
        width = max(map(len, sheet.rows), default=0)
        return [int(position[1]) - 1] if int(position[1]) <= width else None
    rows = heading_rows(sheet) if header is None else [sheet.rows[i] for i in header]
    for form in (tidy, lambda text: folded(tidy(text))):
        for row in rows:
            found = [i for i, cell in enumerate(row) if form(cell) == form(heading) != ""]
            if len(found) > 1:
                raise MarketError(
                    f"{sheet.name}: several columns are headed {brief(heading)}; "
                    f"name one by its number, such as #{found[0] + 1}"
                )
            if found:
                return found
    if "+" not in heading:
        return None
    parts = [_find(part, sheet, header) for part in heading.split("+")]
    return [part[0] for part in parts if part] if all(parts) else None


def _joined(sheet: Sheet, columns: Sequence[int]) -> Sheet:
    """Put the cells of several columns into the first of them."""
    rows = []
    for row in sheet.rows:
        cells = [*row, *[""] * (max(columns) + 1 - len(row))]
        whole = " ".join(filter(None, (tidy(cells[i]) for i in columns)))
        for i in columns:
            cells[i] = ""
        cells[columns[0]] = whole
        rows.append(cells)
    return evolve(sheet, rows=rows)


def _homes(option: ColumnOption, options: TableOptions) -> tuple[Table, ...]:
    homes = homes_of(option.role)
    if option.table is not None:
        if option.table not in homes:
            raise MarketError(f"--column: the {option.table} have no column for the {option.role}")
        return (option.table,)
    numbers = any(o.role in (Role.RANK, Role.SCORE) and not o.table for o in options.column)
    if option.role == Role.SCHOOL and _POSITION.fullmatch(option.heading) and numbers:
        return homes[1:]  # with a rank, it describes the preferences
    return homes


def _without_rows(sheet: Sheet, skipped: Sequence[range]) -> Sheet:
    kept = [not any(number in rows for rows in skipped) for number in sheet.numbers]
    if all(kept):
        raise MarketError(f"{sheet.name}: --skip-rows names no row that is filled")
    remark = f"--skip-rows left out {kept.count(False):,} of its rows"
    return evolve(sheet.keeping(kept), remarks=(*sheet.remarks, remark))


def _with_hidden_rows(sheet: Sheet, table: Table) -> Sheet:
    """Add a remark on the hidden rows that are left, with the option that leaves them out."""
    if not (hidden := sorted({*sheet.hidden} & {*sheet.numbers}) if sheet.hidden else []):
        return sheet
    option = f"--skip-rows {table}={','.join(map(str, hidden[:200]))}"
    remark = f"hidden rows are read too: {listing(hidden)}. To leave them out, give {option}"
    return evolve(sheet, remarks=(*sheet.remarks, remark))


def _header(sheet: Sheet, given: Sequence[range]) -> range:
    found = [i for i, number in enumerate(sheet.numbers) if any(number in rows for rows in given)]
    if not found and list(given) != [range(1)]:
        raise MarketError(f"{sheet.name}: --header names no row that is filled")
    return range(found[0], found[-1] + 1) if found else range(0)


def tell(given: Mapping[Table, Sheet], options: TableOptions) -> dict[Table, Told]:
    """Hand each option to the tables that it is about. Refuse one that is about none."""
    sheets = dict(given)
    for table in (*options.skip_rows, *options.header, *(o.table for o in options.column)):
        if table is not None and table not in sheets:
            raise MarketError(f"an option is about the {table}, and there is no such table")
    for table, skipped in options.skip_rows.items():
        sheets[table] = _without_rows(sheets[table], skipped)
    sheets = {table: _with_hidden_rows(sheet, table) for table, sheet in sheets.items()}
    headers = {table: _header(sheets[table], rows) for table, rows in options.header.items()}
    columns: dict[Table, dict[str, list[int]]] = {table: {} for table in sheets}
    wanted = list(options.column)
    if options.order_by is not None:
        wanted.append(ColumnOption(None, Role.ORDER, options.order_by.heading))
    for option in wanted:
        homes = [table for table in _homes(option, options) if table in sheets]
        places = {t: at for t in homes if (at := _find(option.heading, sheets[t], headers.get(t)))}
        if not places:
            known = [cell for t in homes for row in heading_rows(sheets[t])[:1] for cell in row]
            raise unknown("heading", option.heading, filter(None, known), f"the {option.role}")
        if option.role == Role.CAPACITY:  # a student's, only if it can be no other
            places = {t: at for t, at in places.items() if t not in _ABOUT_STUDENTS} or places
        everywhere = option.role in _EVERYWHERE and not option.heading.startswith("#")
        for table, found in list(places.items())[: None if everywhere else 1]:
            if len(found) > 1:
                sheets[table] = _joined(sheets[table], found)
            _assign(columns[table], option.role, found[0], sheets[table])
    return {
        table: Told(
            table,
            sheet,
            options,
            columns[table],
            headers.get(table),
            [other for other in sheets.values() if other is not sheet],
        )
        for table, sheet in sheets.items()
    }


def _assign(columns: dict[str, list[int]], role: str, i: int, sheet: Sheet) -> None:
    for other, taken in columns.items():
        if i in taken and other != role:
            raise MarketError(f"{sheet.name}: column {i + 1} is given as the {other} and {role}")
    taken = columns.setdefault(role, [])
    if i not in taken:
        taken.append(i)
    if len(taken) > 1 and role not in _SEVERAL:
        raise MarketError(f"{sheet.name}: two columns are given as the {role}; A+B joins them")


def order_option(column: Column, end: str) -> str:
    return f"--order-by {quote(f'{spelling(column)}:{end}')}"
