"""Planning a row of choices for each student or school."""

from collections.abc import Sequence
from difflib import get_close_matches
from itertools import chain, islice, pairwise
from string import digits

from choice_functions.support.arguments import unknown
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_name, as_number, is_number
from contracts_engine.formats.sheets.headings import choice_number, means, numbers_in, stem
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.formats.tables.contents import (
    MOST,
    SAMPLE,
    Column,
    alike,
    indices,
    misspelt,
    named_in,
    names_any,
    titles,
)
from contracts_engine.formats.tables.kinds import heads_a_placement
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.plan import Doubt, Layout, Role
from contracts_engine.formats.tables.planning.context import Candidate, Context
from contracts_engine.formats.tables.planning.identity import name_column
from contracts_engine.formats.tables.planning.matrix import numbered_names

NO_CHOICE = headings.REMARK | {*headings.words_of("current previous home type why reason")}
UNWISHED = frozenset(headings.words_of("not cannot never avoid exclude veto already taken took"))
WISH = headings.CHOICE - headings.RANK
FEW = 50  # columns; the choices of a wider table are taken on the word of their headings


def _holds_choices(column: Column, context: Context) -> bool:
    others = context.others
    return column.holds(others) or column.separator(others, context.told.options.split) is not None


def _in_order(columns: list[Column]) -> list[Column] | None:
    """Sort columns by the numbers in their headings, unless two have the same."""
    if len({choice_number(c.heading) for c in columns}) == len(columns):
        return sorted(columns, key=lambda c: choice_number(c.heading))
    if len({tuple(numbers_in(c.heading)) for c in columns}) == len(columns):
        return sorted(columns, key=lambda c: numbers_in(c.heading))
    return None


def _long_series(free: Sequence[Column], context: Context) -> list[Column]:
    """Return, quickly, all columns but the first, if thousands are headed "choice 1" and so on."""
    last = free[-1].heading if len(free) > SAMPLE else ""
    start = last.rstrip(digits)
    if not {*stem(start)} & WISH or start == last or last in context.others:
        return []
    series = list(free[1:])
    counted = all(c.heading == f"{start}{k}" for k, c in enumerate(series, 1))
    return series if counted else []


def _worded(free: Sequence[Column], context: Context) -> list[Column]:
    """Return the columns that are headed like "Choice 2", but for those that hold no choices."""
    others = context.others
    worded = [c for c in free if stem(c.heading) and headings.is_choice(c.heading, others.words)]
    if others.share(c.heading for c in worded[:SAMPLE]) > MOST:
        return []
    if len(worded) > FEW:
        return worded
    holding = [c for c in worded if _holds_choices(c, context)]
    stems = {stem(c.heading) for c in holding}
    if not holding:  # then a heading that names a school belongs to a matrix
        return [c for c in worded if named_in(c.heading, others) is None]
    return [c for c in worded if stem(c.heading) in stems or not c.filled or others.share(c.filled)]


def _counted(columns: list[Column]) -> list[Column] | None:
    """Sort columns that are headed alike and numbered from 0 or 1, in whatever language."""
    numbers = [numbers_in(c.heading) for c in columns]
    if not columns or len({stem(c.heading) for c in columns}) > 1 or {*map(len, numbers)} != {1}:
        return None
    order = sorted(columns, key=lambda c: numbers_in(c.heading))
    first = min(1, min(numbers)[0])
    return order if sorted(numbers) == [[first + k] for k in range(len(columns))] else None


def _may_hold(column: Column, names: Names) -> bool:
    """Tell whether a column has any of these names, or too few cells to show that it has none."""
    return names.share(column.filled) > 0 or len(column.filled) < 3


def _unworded(free: Sequence[Column], context: Context) -> tuple[list[Column], bool]:
    """Find the choices by what they hold; say too whether their headings bear that out."""
    others = context.others
    later = [c for c in free if c.index and not means(c.heading, context.owners.words)]
    holding = [c for c in later if _holds_choices(c, context)]
    holding = [c for c in holding if not c.words & NO_CHOICE and not heads_a_placement(c.heading)]
    wishes = [c for c in holding if c.words & (WISH | others.words)]
    if wishes and wishes[0].heading not in others:
        return wishes, True
    if steps := _counted([c for c in later if is_number(c.heading)]):
        return steps, False
    if any(names_any(c.heading, others) for c in later[:SAMPLE]) and context.told.header is None:
        return [], False  # the first row is a list, or heads a matrix
    stems = {stem(c.heading) for c in holding if numbers_in(c.heading)}
    series = [c for c in later if c in holding or (stem(c.heading) in stems and not c.is_numeric)]
    if order := _counted([c for c in series if c in holding or _may_hold(c, others)]):
        return order, False
    numbers = [c for c in holding if c.is_numeric]
    if any(max(map(as_number, c.filled)) <= len(others.number) for c in numbers):
        return holding if context.forced else [], False  # they may be ranks as well as schools
    return holding, False


def _is_lost_choice(column: Column, first: int, context: Context) -> bool:
    """Tell whether a column that is not read looks like one of choices. They start at `first`."""
    if column.words & NO_CHOICE or heads_a_placement(column.heading):
        return False
    if not column.filled or context.others.share(column.filled) < MOST / 2:
        return False
    if any(get_close_matches(word, WISH, 1, 0.8) for word in column.words):
        return column.holds(context.others) or not column.is_numeric
    return not column.is_numeric and (column.index > first or bool(numbers_in(column.heading)))


def _other_orders(choices: list[Column], context: Context) -> list[list[Column]]:
    """Return what else the choices may be, where only their positions put them in order."""
    others = context.others
    orders = []
    plain = [c for c in choices if not numbers_in(c.heading)]
    numbered = [c for c in choices if c not in plain]
    if len({stem(c.heading) for c in numbered}) == 1:  # "Favourite" and "Fallback 1", say
        orders.append(plain + sorted(numbered, key=lambda c: numbers_in(c.heading)))
    if wished := [c for c in choices if not c.words & UNWISHED]:
        orders.append(wished)
    answered = {c: [not others.is_blank(cell) for cell in c.cells] for c in choices}
    by_answers = sorted(choices, key=lambda c: -sum(answered[c]))
    pairs = (zip(answered[a], answered[b], strict=True) for a, b in pairwise(by_answers))
    if all(earlier >= later for earlier, later in chain.from_iterable(pairs)):
        orders.append(by_answers)  # people leave their last choices blank, not their first
    rows = [list(map(others.find, row)) for row in zip(*(c.cells for c in choices), strict=True)]
    repeats = [
        sum(row[k] is not None and row.count(row[k]) > 1 for row in rows)
        for k in range(len(choices))
    ]
    if sum(repeats) > max(2, len(rows) // 5):  # one column says something else, such as a major
        for k in range(len(choices)):
            if 2 * repeats[k] == sum(repeats):
                orders.append(choices[:k] + choices[k + 1 :])
    return [order for order in orders if order != choices]


def _doubts(
    choices: list[Column], rest: list[Column], ordered: bool, context: Context
) -> tuple[Doubt, ...]:
    told = context.told
    sheet = choices[0].sheet
    lost = [c for c in rest if _is_lost_choice(c, min(indices(choices)), context)]
    if lost:
        question = (
            f"{sheet.place(0, lost[0].index)}: the column {lost[0].title} holds "
            f"{context.other}s, but its heading gives no choice number. Which are the choices?"
        )
        orders = [sorted(choices + lost, key=lambda c: c.index), lost + choices, choices]
    else:
        question = f"{sheet.place(0)}: which columns are the choices, and in what order?"
        unsure = not ordered and 1 < len(choices) <= FEW
        orders = [choices, *_other_orders(choices, context)] if unsure else []
    readings = {titles(order): told.each(Role.CHOICE, order) for order in orders}
    return (Doubt(question, list(readings.items())),) if len(readings) > 1 else ()


def _list_as_header(choices: Sequence[Column], context: Context) -> tuple[Doubt, ...]:
    """Doubt a first row that may be no header, but a list whose names are misspelt."""
    others = context.others
    table = context.told.table
    for column in choices[:SAMPLE]:
        if misspelt(column.heading, others):
            sheet = column.sheet
            error = unknown(
                others.kind, column.heading, others.number, sheet.place(0, column.index)
            )
            header = ("if this row is the header", f"--header {table}={sheet.numbers[0]}")
            return (Doubt(str(error), [header]),)
    return ()


def _separator(choices: Sequence[Column], context: Context) -> str | None:
    """Lists in cells are found unasked only in a lone column; among several they may be ties."""
    given = context.told.options.split
    return given or (choices[0].separator(context.others) if len(choices) == 1 else None)


def _with_overflow(choices: Sequence[Column]) -> list[int]:
    """Return the choices' columns, and those of lists that run on past the last heading."""
    sheet = choices[0].sheet
    columns = indices(choices)
    if any(map(str.strip, sheet.header[max(columns) + 1 :])):
        return columns
    return [*columns, *range(max(columns) + 1, max(map(len, sheet.rows)))]


def headed_rows(sheet: Sheet, context: Context) -> list[Candidate]:
    """A row of choices for each owner under a header, as a form exports them."""
    told, others = context.told, context.others
    free = told.free(sheet)
    if Role.CHOICE in told.columns:
        choices = [Column(sheet, i, told.marks) for i in told.columns[Role.CHOICE]]
        split = _separator(choices, context)
        who = name_column(sheet, free, context.owners, context, packed=split is not None)
        if who is None:
            return []
        given = {context.owner: [who.column.index], Role.CHOICE: indices(choices)}
        plan = context.plan(sheet, Layout.ROWS, given, split=split, doubts=who.doubts)
        return [Candidate(plan, sure=True)]
    if not sheet.header_rows:
        return []
    if series := _long_series(free, context):
        choices = series
        sure = True
        ordered = True
    elif worded := _worded(free, context):
        order = _in_order(worded)
        if order is None:
            return [_same_numbers(worded, free, context)]
        choices = order
        sure = not numbered_names(worded, others, False)
        ordered = True
    else:
        choices, sure = _unworded(free, context)
        ordered = _counted(choices) == choices
    if not choices:
        return []
    taken = set(choices)
    rest = [c for c in free if c not in taken]
    split = _separator(choices, context)
    who = name_column(sheet, rest, context.owners, context, packed=split is not None)
    if who is None or not (sure or context.forced or _are_rows(who.column, choices, context)):
        return []
    doubts = who.doubts + _doubts(
        choices, [c for c in rest if c is not who.column], ordered, context
    )
    if who.column.heading and not (sure or _is_labelled(who.column, context) or told.header):
        slips = _list_as_header(choices, context)
        doubts = doubts + slips
        sure = bool(slips)
    listed = indices(choices) if told.columns.get(Role.IGNORE) else _with_overflow(choices)
    columns = {context.owner: [who.column.index], Role.CHOICE: listed}
    return [Candidate(context.plan(sheet, Layout.ROWS, columns, split=split, doubts=doubts), sure)]


def _same_numbers(worded: list[Column], free: Sequence[Column], context: Context) -> Candidate:
    sheet = worded[0].sheet
    who = name_column(sheet, [c for c in free if c not in worded], context.owners, context)
    question = (
        f"{sheet.place(0)}: two columns have the same choice number; give the choices in order"
    )
    reading = ("from left to right", context.told.each(Role.CHOICE, worded[:FEW]))
    columns = {context.owner: [who.column.index if who else 0], Role.CHOICE: indices(worded)}
    plan = context.plan(sheet, Layout.ROWS, columns, doubts=(Doubt(question, [reading]),))
    return Candidate(plan, sure=True)


def _is_labelled(column: Column, context: Context) -> bool:
    return bool(column.words & (context.owners.words | headings.IDENTITY))


def _are_rows(names: Column, choices: Sequence[Column], context: Context) -> bool:
    """Tell, where no heading does, whether these are a column of names and columns of choices."""
    others = context.others
    sample = chain.from_iterable(c.cells for c in choices[:SAMPLE])
    if others.share(sample) <= MOST and _separator(choices, context) is None:
        return False
    if means(names.heading, headings.RANK | headings.CHOICE):
        return False  # the first column numbers the choices, so the lists run down
    numbered = numbers_in(names.heading) and all(is_number(c.heading) for c in choices)
    if numbered and alike(names.heading, names.cells):
        return False  # the header is one more list
    labelled = _is_labelled(names, context) and not numbers_in(names.heading)
    return labelled or not names.heading or not names.holds(others)


def bare_rows(sheet: Sheet, context: Context) -> list[Candidate]:
    """A row of choices for each owner, with no header."""
    told, owners, others = context.told, context.owners, context.others
    first = sheet.rows[1]
    stated = told.header is not None
    free = told.free(sheet)
    names = told.column(context.owner, sheet) or next(iter(free), None)
    if names is None or Role.CHOICE in told.columns:
        return []
    choices = [c for c in free if c.index > names.index]
    if len(choices) > 1 and choices[0].is_numeric and not choices[0].holds(others):
        choices = choices[1:]  # a capacity, as in the lecturers' file of the Glasgow dialect
    split = _separator(choices, context) if choices else None
    if not stated:
        name = first[names.index] if names.index < len(first) else ""
        if as_name(name) is None or (name not in owners and headings.is_label(name)):
            return []
        if not owners.open and name not in owners:
            return []
        hers = [first[c.index] for c in choices[:SAMPLE] if c.index < len(first)]
        if split is not None:
            hers = [part for cell in hers for part in others.parts(cell, split)]
        listed = chain.from_iterable(c.cells for c in islice(choices, SAMPLE))
        if others.share(hers) == 0 or not (context.forced or split or others.share(listed) > MOST):
            return []
        if owners.open and all(map(others.is_blank, hers)) and not alike(name, names.cells[1:]):
            return []  # a title
    columns = {context.owner: [names.index], Role.CHOICE: indices(choices) or [len(sheet.header)]}
    return [Candidate(context.plan(sheet, Layout.ROWS, columns, split=split))]
