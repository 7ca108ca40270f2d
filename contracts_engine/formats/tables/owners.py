"""Reading the names that head a table's rows or columns, each of which must appear once."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress

import numpy as np
from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief, listing, plural
from contracts_engine.formats.sheets.cells import as_name, as_number, is_error, is_total
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.formats.tables.contents import SAMPLE, columns_of
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.names import BLANK, UNKNOWN, Names, Place
from contracts_engine.formats.tables.options import Repeats
from contracts_engine.formats.tables.plan import Doubt, Role, Table, TablePlan
from contracts_engine.formats.tables.times import as_times
from contracts_engine.formats.tables.told import Told

MOST_SHOWN = 20
MANY_KNOWN = 2_000
_TRIALS = ("Survey Preview", "Survey Test", "Spam")  # as Qualtrics writes them
_STAMP = re.compile(r"\d[-/.]\d+[ T,]+\d\d?:\d\d")
_SUMMARY = re.compile(
    r"^\s*(?:(?:grand |sub-?)?totals?|sum|average|mean|count)\b.*|^.*(?:合計|小計|平均).*", re.I
)


def known_codes(
    cells: Sequence[str], place: Place, names: Names, told: Told, log: ReadingLog
) -> Ints:
    """Return each cell's number. Unknown names are all refused together, or dropped and counted."""
    codes = names.codes(cells)
    if not len(codes) or codes.min() > UNKNOWN:
        return codes
    at = np.flatnonzero(codes == UNKNOWN).tolist()
    first: dict[str | None, int] = {}
    for i in at:
        first.setdefault(as_name(cells[i]), i)
    if told.options.unknown:
        log.notices.append(
            f"{told.sheet.name}: dropped {plural(len(at), 'entry', 'entries')} with an unknown "
            f"{names.kind}: {listing(map(brief, first))}."
        )
        return codes
    # Each line searches the known names for a near miss, which is slow among thousands.
    shown = list(first.items())[: MOST_SHOWN if len(names.number) < MANY_KNOWN else 1]
    lines = [str(unknown(names.kind, name, names.number, place(i))) for name, i in shown]
    if len(first) > len(shown):
        lines.append(f"Also unknown: {listing(map(brief, list(first)[len(shown) :]), 100)}")
    log.faults.append(Doubt("\n".join(lines), [("to leave such names out", "--unknown drop")]))
    return codes


def each_once(
    cells: Sequence[str],
    place: Place,
    names: Names,
    told: Told,
    log: ReadingLog,
    rows: Sequence[int] = (),
) -> Ints:
    """Return the numbers of cells that must each name a different one."""
    codes = names.first_codes(cells) if names.open else known_codes(cells, place, names, told, log)
    refuse_blanks(codes, place, names, told, log, rows)
    named = codes[codes >= 0]
    if len(named) and np.bincount(named).max() > 1:
        seen: dict[int, int] = {}
        again = [i for i, k in enumerate(codes.tolist()) if k >= 0 and seen.setdefault(k, i) != i]
        lines = [
            f"{place(i)}: {names.kind} {brief(as_name(cells[i]))} appears twice"
            for i in again[:MOST_SHOWN]
        ]
        readings = [(f"to count the {end} answer", f"--repeats {end}") for end in Repeats]
        if names.kind == Role.STUDENT and told.table in (Table.PREFERENCES, Table.STUDENTS):
            readings.append(("if another column tells them apart", "--column student=HEADING"))
        else:
            readings = []
        log.faults.append(Doubt("\n".join(lines), readings))
    return codes


def refuse_blanks(
    codes: Ints, place: Place, names: Names, told: Told, log: ReadingLog, rows: Sequence[int]
) -> None:
    """`rows` are the numbers of a sheet's rows, if the names run down it under its header."""
    if blank := np.flatnonzero(codes == BLANK).tolist():
        lines = [f"{place(i)}: the {names.kind}'s name is blank" for i in blank[:5]]
        numbers = ",".join(str(rows[i + 1]) for i in blank[:200]) if rows else ""
        skipping = [("to leave such rows out", f"--skip-rows {told.table}={numbers}")]
        log.faults.append(Doubt("\n".join(lines), skipping if rows else ()))


def each_row_once(sheet: Sheet, column: int, names: Names, told: Told, log: ReadingLog) -> Ints:
    """Return whom each row is about."""
    if names.open:
        check_rows(sheet, column, names.kind, told, log)
    return each_once(sheet.column(column), sheet.down(column), names, told, log, sheet.numbers)


def skip_option(told: Told, sheet: Sheet, row: int) -> str:
    return f"--skip-rows {told.table}={sheet.numbers[row]}"


def check_rows(sheet: Sheet, column: int, kind: str, told: Told, log: ReadingLog) -> None:
    """Refuse, or point out, the rows whose names show that they are about nobody."""
    cells = sheet.column(column)
    joined = "\n".join(cells).lower()
    signs = ("#", "total", "sum", "average", "mean", "count", "計", "平均", "e+")
    for i, cell in enumerate(cells if any(sign in joined for sign in signs) else ()):
        skipping = skip_option(told, sheet, i + 1)
        if is_error(cell) or re.fullmatch(r"\s*\d[.,]\d+E\+\d\d\s*", cell):
            question = f"{sheet.place(i + 1, column)}: a spreadsheet left {brief(cell)} for a name"
            log.faults.append(Doubt(question, [("to leave the row out", skipping)]))
        elif is_total(cell) and i + 1 == len(cells):
            question = (
                f"{sheet.place(i + 1, column)}: {brief(cell)} looks like a row of totals; "
                f"if it is a {kind}, put an apostrophe before the name"
            )
            log.faults.append(Doubt(question, [("to leave it out", skipping)]))
        elif _SUMMARY.fullmatch(cell):
            log.notices.append(
                f"{sheet.place(i + 1)}: {brief(cell)} is read as a {kind}; "
                f"if it is a summary, give {skipping}."
            )


def note_trials(sheet: Sheet, told: Told, log: ReadingLog) -> None:
    """Point out the rows that a survey tool marks as no real answers."""
    for column in columns_of(sheet)[:SAMPLE]:
        if column.heading in ("Status", "Response Type"):
            marked = zip(sheet.numbers[1:], sheet.column(column.index), strict=True)
            if rows := [str(number) for number, cell in marked if cell in _TRIALS]:
                log.notices.append(
                    f"{sheet.name}: {column.title} marks {plural(len(rows), 'row')} as a preview, "
                    f"a test or spam; --skip-rows {told.table}={','.join(rows[:200])} leaves "
                    "such rows out."
                )


def sums_the_rest(sheet: Sheet, columns: Sequence[int]) -> bool:
    """Tell whether the last row has the sum, or the mean, of the rows above in each column."""
    if len(sheet.rows) < 4 or not columns:
        return False
    for i in columns:
        *above, last = map(as_number, sheet.column(i))
        numbers = [number for number in above if np.isfinite(number)]
        if len(numbers) < 2 or not (last == sum(numbers) or _is_mean(last, numbers)):
            return False
    return True


def _is_mean(value: float, numbers: Sequence[float]) -> bool:
    return not value.is_integer() and abs(value - sum(numbers) / len(numbers)) < 0.051


def _by_time(sheet: Sheet) -> list[int] | None:
    """Return the rows from the earliest on, if a column stamps each with a date and a time."""
    for column in columns_of(sheet)[:SAMPLE]:
        if column.is_times and all(map(_STAMP.search, column.cells)):
            with suppress(MarketError):  # times that cannot be put in order say nothing
                times = as_times(sheet.column(column.index), sheet.down(column.index))
                if not np.isnan(times).any():
                    return [*times.argsort(kind="stable").tolist()]
    return None


def without_repeats(
    plan: TablePlan, told: Told, students: Names, log: ReadingLog, *, down: bool
) -> TablePlan:
    """Keep one answer of each student, if `--repeats` says which. They run `down`, or across."""
    if told.options.repeats is None:
        return plan
    sheet = plan.sheet
    role = next((r for r in (Role.RANK, Role.SCORE) if r in plan.columns), Role.CHOICE)
    if down:
        cells = sheet.column(plan.columns[Role.STUDENT][0])
    else:
        cells = list(plan.names) or [sheet.header[i] for i in plan.columns[role]]
    order = list(enumerate(students.copy().codes(cells).tolist()))
    timed = _by_time(sheet) if down else None
    rising = order if timed is None else [order[i] for i in timed]
    counted = {s: i for i, s in (rising if told.options.repeats is Repeats.LAST else rising[::-1])}
    kept = [s < 0 or counted[s] == i for i, s in order]
    if all(kept):
        return plan
    twice = dict.fromkeys(as_name(c) for c, keep in zip(cells, kept, strict=True) if not keep)
    which = f"{told.options.repeats} answer{', by its time,' * (rising != order)}"
    log.notices.append(
        f"{sheet.name}: kept the {which} of {listing(map(brief, twice))}, "
        f"and dropped {plural(kept.count(False), 'repeat')}."
    )
    if down:
        return evolve(plan, sheet=sheet.keeping([True, *kept]))
    columns = {**plan.columns, role: list(compress(plan.columns[role], kept))}
    return evolve(plan, columns=columns, names=list(compress(plan.names, kept)))
