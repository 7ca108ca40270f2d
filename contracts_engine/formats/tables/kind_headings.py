"""Finding the columns that bear a kind's own heading, which count as if `--column` gave them."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from shlex import quote

from attrs import evolve, frozen

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_name, folded, is_number
from contracts_engine.formats.sheets.headings import words_of
from contracts_engine.formats.tables.contents import SAMPLE, Column
from contracts_engine.formats.tables.kinds import Stated, among, stated
from contracts_engine.formats.tables.plan import Doubt, Role, Table
from contracts_engine.formats.tables.told import OWNERS_TABLES, Told, heading_rows, widest_row
from contracts_engine.market.constraints.column import Holds


@frozen(eq=False)
class Found:
    """A kind's column in one table."""

    told: Told
    column: Column
    kind: Stated
    thing: str | None
    given: bool = False  # by `--column`

    @property
    def place(self) -> str:
        return f"{self.told.sheet.name}, {self.column.title}"

    def option(self, role: str) -> str:
        return self.told.option(role, self.column)


def with_own_headings(told: Mapping[Table, Told], notices: list[str]) -> dict[Table, Told]:
    """Add these columns to what the user said of each table."""
    given = [found for table in told.values() for found in _given(table)]
    settled = {(found.kind, found.thing) for found in given}
    headed = [
        found
        for kind in stated()
        if not kind.column.words
        for table in OWNERS_TABLES[kind.owner]
        if table in told
        for found in _headed(told[table], kind)
        if (kind, found.thing) not in settled and _is_plain(found, told.get(Table.SCHOOLS))
    ]
    columns = {table: dict(one.columns) for table, one in told.items()}
    for found in given:
        del columns[Table(found.told.table)][found.kind.role(found.thing)]
    for found in _paired([*given, *headed], notices):
        role, roles = found.kind.role(found.thing), columns[Table(found.told.table)]
        if role in roles:
            raise MarketError(
                f"{found.told.sheet.name}: several columns are headed {brief(role)}; "
                f"to leave the second out, give {found.option(Role.IGNORE)}"
            )
        roles[role] = [found.column.index]
    return {table: evolve(one, columns=columns[table]) for table, one in told.items()}


def _header_rows(told: Told) -> list[int]:
    """Return the indices of the rows that may be the header, before the table is planned."""
    if told.header is not None:
        return list(told.header)
    widest = widest_row(told.sheet)
    rows = [r for r in heading_rows(told.sheet) if r is widest or any(map(headings.is_label, r))]
    return [i for i, row in enumerate(told.sheet.rows[:SAMPLE]) if any(row is r for r in rows)]


def _given(told: Told) -> Iterator[Found]:
    for role, kind, thing in among(told.columns, None):
        if not kind.column.words:
            i = told.columns[role][0]
            rows = [r for r in _header_rows(told) if i < len(told.sheet.rows[r])]
            sheet = told.sheet.headed(rows[0]) if rows else told.sheet.headed(0, 0)
            yield Found(told, Column(sheet, i), kind, thing, given=True)


def _headed(told: Told, kind: Stated) -> Iterator[Found]:
    taken = {i for given in told.columns.values() for i in given}
    word = words_of(kind.column.heading)
    for r in _header_rows(told):
        for i, cell in enumerate(told.sheet.rows[r]):
            if word[0] not in cell.lower():
                continue  # a matrix has thousands of headings
            thing = kind.thing_in(cell) if kind.by_thing else None
            fits = thing is not None if kind.by_thing else words_of(cell) == word
            if fits and i not in taken:
                taken.add(i)
                yield Found(told, Column(told.sheet.headed(r), i, told.marks), kind, thing)


def _is_plain(found: Found, schools: Told | None) -> bool:
    """Tell a kind's heading from a school's name, which may stand in a table of lists."""
    if schools is not None:
        body = schools.sheet.rows[min(_header_rows(schools), default=-1) + 1 :]
        name = folded(found.column.heading)
        listed = found.told.table == Table.PREFERENCES
        return not (listed and any(folded(as_name(c) or "") == name for row in body for c in row))
    if found.kind.column.holds is Holds.SCHOOL and found.column.is_numeric:
        question = f"{found.place}: with no table of schools, are these numbers schools?"
        answers = {"yes": found.kind.column.role, "no": Role.IGNORE}
        raise Doubt(question, [(word, found.option(r)) for word, r in answers.items()]).error()
    return True


def _paired(columns: Sequence[Found], notices: list[str]) -> Iterator[Found]:
    """Yield the columns that need no other, or have it. A pair spells its thing alike."""
    pairs = {found: _counterpart(found, columns) for found in columns}
    alone = [found for found in columns if found.kind.column.goes_with and not pairs[found]]
    for found, other in pairs.items():
        if other is not None:
            yield found if found.kind.owner == Role.SCHOOL else evolve(found, thing=other.thing)
        elif found not in alone:
            yield found
        elif found.given or any(map(is_number, found.column.filled)):
            notices.append(_without_counterpart(found, alone))


def _counterpart(found: Found, columns: Sequence[Found]) -> Found | None:
    """Return the column for the same thing: spelt the same or, failing that, in another case."""
    mine = {c.thing for c in columns if c.kind == found.kind}
    theirs = {c.thing: c for c in columns if c.kind.column.role == found.kind.column.goes_with}
    spare = (c for thing, c in theirs.items() if thing not in mine)
    alike = (c for c in spare if folded(c.thing or "") == folded(found.thing or ""))
    return theirs.get(found.thing) or next(alike, None)


def _without_counterpart(found: Found, alone: Sequence[Found]) -> str:
    """Word the notice of a column that lacks its other half. Refuse one that was surely meant."""
    role = f"{found.kind.column.goes_with} {found.thing}"
    lacking = f"{found.place}: no column gives {brief(role)}"
    others = [c for c in alone if c.kind.column.role == found.kind.column.goes_with]
    spelt = {folded(c.thing or ""): c for c in others}
    close = [spelt[text] for text in get_close_matches(folded(found.thing or ""), spelt, 3, 0.7)]
    anywhere = f"--column {quote(f'{role}=HEADING')}"
    if not (found.given or close):
        return f"{lacking}, so it is not read as the {found.kind.column.role}; {anywhere} does."
    readings = [(f"if {c.column.title} does", c.option(role)) for c in close if not c.given]
    if not found.given:
        readings.append(("to leave it out", found.option(Role.IGNORE)))
    raise Doubt(f"{lacking}.", [*readings, ("to name one", anywhere)]).error()
