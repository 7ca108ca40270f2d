"""Checking the column that names the students against others that also identify people."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from choice_functions.support.wording import brief, listing
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_name, as_number, folded, is_address
from contracts_engine.formats.tables.contents import MOST, SAMPLE, Column
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.plan import Doubt, Layout, Role, TablePlan
from contracts_engine.formats.tables.told import Told

_CODE = re.compile(r"[A-Za-z]{0,4}-?\d{5,12}[A-Za-z]?")  # as student numbers are
_NAME_PARTS = frozenset(headings.words_of("first last given family middle surname forename"))
_ACCOUNT = frozenset(headings.words_of("username user login netid matriculation registration"))
_PERSONAL = headings.STUDENT | headings.IDENTITY | _NAME_PARTS
_ASKED = frozenset({"id", "name", "surname", "number"})  # as in "What is your student number?"
_RESPONSE = frozenset(
    headings.words_of("response respondent submission entry collector session ip")
)
# These differ between two answers of one person, or are about somebody else.
_IMPERSONAL = (
    _RESPONSE
    | frozenset(headings.words_of("duration time phone mobile zip postal partner friend teacher"))
    | headings.SCHOOL
    | headings.REGION
)


def _has_addresses(column: Column) -> bool:
    return sum(map(is_address, column.filled)) > MOST * len(column.filled)


def _counts_answers(column: Column) -> bool:
    """Tell whether a column numbers the rows, as a form does, though some may be deleted."""
    if column.index or not column.is_numeric or column.words & headings.STUDENT:
        return False
    numbers = list(map(as_number, column.filled))
    return numbers[0] < 1_000 and all(a < b for a, b in pairwise(numbers))


def _identifies(column: Column) -> bool:
    words = column.words
    if not column.filled or column.is_times or words & _IMPERSONAL or _counts_answers(column):
        return False
    if _has_addresses(column) or all(_CODE.fullmatch(cell.strip()) for cell in column.filled):
        return True
    asked = words & _ASKED and words & (headings.STUDENT | _NAME_PARTS | {"your"})
    return bool(asked or words & _ACCOUNT or (words and words <= _PERSONAL))


def _keys(column: Column, marks: frozenset[str]) -> list[str | None]:
    """Return each cell without its case and spacing, or `None` if it says nothing."""
    keys = (folded(as_name(cell) or "") for cell in column.sheet.column(column.index))
    return [key if key and key not in marks else None for key in keys]


def _clashes(same: Sequence[object], other: Sequence[object]) -> Iterator[tuple[int, int]]:
    """Yield the pairs of rows that agree in `same` and differ in `other`."""
    first: dict[object, int] = {}
    for i, (key, value) in enumerate(zip(same, other, strict=True)):
        if key is not None and value is not None and other[first.setdefault(key, i)] != value:
            yield first[key], i


def _follows_students(column: Column, people: Sequence[int | None], told: Told) -> bool:
    """Tell whether a column beside listed pairs is about the student, not the school or pair."""
    keys = _keys(column, told.marks)
    if _has_addresses(column) and not any(_clashes(keys, people)):
        return True
    several = sum(rows > 1 for rows in Counter(people).values())
    return len({people[i] for i, _ in _clashes(people, keys)}) <= MOST * several


def _namesakes(names: Column, column: Column, rows: tuple[int, int], told: Told) -> Doubt:
    sheet = names.sheet
    name = brief(as_name(sheet.column(names.index)[rows[1]]))
    values = " and ".join(brief(as_name(sheet.column(column.index)[i])) for i in rows)
    question = (
        f"{sheet.place(rows[1] + 1, names.index)}: {name} is also in row "
        f"{sheet.numbers[rows[0] + 1]}, but {column.title} differs: {values}. Are they two people?"
    )
    enough = None not in _keys(column, told.marks) and not column.words & _NAME_PARTS
    naming = [column] if enough else [names, column]
    readings = [
        ("two people", told.option(Role.STUDENT, *naming)),
        ("one person", told.option(Role.IGNORE, column)),
    ]
    return Doubt(question, readings)


def _aliases(
    names: Column, column: Column, people: Sequence[int | None], told: Told
) -> Iterator[str]:
    """Yield a notice of the students who may be one, since they agree in this column."""
    if shared := list(_clashes(_keys(column, told.marks), people)):
        cells = names.sheet.column(names.index)
        pairs = (" and ".join(brief(as_name(cells[i])) for i in rows) for rows in shared)
        yield (
            f"{names.sheet.name}: read as different students, though {column.title} is the same: "
            f"{listing(dict.fromkeys(pairs))}. If each pair is one person, give "
            f"{told.option(Role.STUDENT, column)}."
        )


def check_people(plan: TablePlan, told: Told, students: Names, log: ReadingLog) -> None:
    """Refuse two people under one name, and point out one person under two names."""
    sheet, at = plan.sheet, plan.column(Role.STUDENT)
    if at is None or plan.doubts:
        return
    used = {i for columns in plan.columns.values() for i in columns}
    spare = (c for c in told.free(sheet)[:SAMPLE] if c.index not in used)
    if not (identifying := list(filter(_identifies, spare))):
        return
    names, codes = Column(sheet, at), students.copy().codes(sheet.column(at))
    people = [code if code >= 0 else None for code in codes.tolist()]
    if plan.layout is Layout.LONG:
        identifying = [c for c in identifying if _follows_students(c, people, told)]
    identifying.sort(key=lambda column: not _has_addresses(column))
    repeated = np.bincount(codes[codes >= 0]).max(initial=0) > 1
    for column in identifying if repeated else ():
        if rows := next(_clashes(people, _keys(column, told.marks)), None):
            raise _namesakes(names, column, rows, told).error()
    for column in identifying[:1]:
        if _has_addresses(column) or names.words & _RESPONSE:
            log.notices += _aliases(names, column, people, told)
