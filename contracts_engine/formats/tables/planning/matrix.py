"""Planning a matrix of ranks or scores."""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_name, is_number
from contracts_engine.formats.sheets.headings import means, numbers_in, stem, words_of
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.formats.tables.contents import (
    MOST,
    SAMPLE,
    Column,
    alike,
    indices,
    named_in,
)
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.plan import NUMBERS, Doubt, Layout, Role
from contracts_engine.formats.tables.planning.context import Candidate, Context
from contracts_engine.formats.tables.planning.identity import name_column

Heads = dict[Column, tuple[str, str]]  # each column's question, and whom it asks about


def is_grid_column(column: Column, names: Names) -> bool:
    """Tell whether a column is empty or mostly has numbers, alone or as in "2nd choice"."""
    first = [cell for cell in column.cells[:20] if not names.is_blank(cell)]
    worded = (c for c in first if not is_number(c) and c not in names and len(c) < 40)
    places = sum(len(numbers_in(c)) == 1 and headings.is_place(c) for c in worded)
    return sum(map(is_number, first)) + places >= MOST * len(first)


def _rows(columns: Iterable[Column]) -> list[list[str | None]]:
    return [list(map(as_name, row)) for row in zip(*(c.cells for c in columns), strict=True)]


def _has_gaps(columns: Iterable[Column]) -> bool:
    """Tell whether a blank stands before a number in some row, as it seldom does in a list."""
    return any(a is None and b is not None for row in _rows(columns) for a, b in pairwise(row))


def _are_short_lists(columns: Iterable[Column]) -> bool:
    """Tell whether some short row has numbers other than 1, 2, ..., which ranks would be."""
    short = [set(filter(None, row)) for row in _rows(columns) if None in row]
    return any(row != {str(k + 1) for k in range(len(row))} for row in short)


def numbered_names(columns: Sequence[Column], names: Names, forced: bool) -> Heads:
    """Match headings such as "Project 2" to names that are numbers, if there is one for each."""
    if names.open or (len(columns) < len(names.number) and not forced):
        return {}
    if not (names.by_number or all(map(str.isdigit, names.number))):
        return {}
    groups: dict[tuple[str, ...], Heads] = {}
    for column in columns:
        numbers = numbers_in(column.heading)
        if numbers and numbers[-1] in names.labels:
            question = " ".join(stem(column.heading))
            heads = groups.setdefault(stem(column.heading), {})
            heads[column] = question, names.labels[numbers[-1]]
    heads = max(groups.values(), key=len, default={})
    if not forced and not len(heads) == len(names.number) > 1:
        return {}
    placed = any(c.words & headings.CHOICE and "[" not in c.heading for c in heads)
    ranked = any(c.words & headings.RANK for c in heads)
    gaps = (ranked or not placed) and _has_gaps(heads)
    if not (forced or gaps) and (placed or _are_short_lists(heads)):
        return {}
    return heads if all(is_grid_column(c, names) for c in heads) else {}


def _starts_grid(first: Column, across: Names) -> bool:
    """Tell whether the first column is one of numbers, so that the names must stand later."""
    return (
        first.is_numeric and not is_number(first.heading) and bool(named_in(first.heading, across))
    )


def _heads(free: Sequence[Column], across: Names, context: Context) -> Heads:
    later = [c for c in free if c.heading and (c.index or _starts_grid(c, across))]
    if across.open:
        aside = headings.REMARK | headings.CAPACITY
        grid = (c for c in later if is_grid_column(c, across) and not means(c.heading, aside))
        return {c: ("", c.sheet.header[c.index]) for c in grid}
    found = {c: parts for c in later if (parts := named_in(c.heading, across))}
    exact = {c: ("", c.sheet.header[c.index]) for c, (question, _) in found.items() if not question}
    asking = {c: parts for c, parts in found.items() if parts[0] and is_grid_column(c, across)}
    heads = dict(sorted((exact | asking).items(), key=lambda item: item[0].index))
    return heads or numbered_names(later, across, context.forced)


def _given_heads(sheet: Sheet, given: Sequence[int], across: Names) -> Heads:
    """Name the columns that the user gave: by their headings, or else in the order of `across`."""
    columns = [Column(sheet, i) for i in given]
    found = {c: parts for c in columns if (parts := named_in(c.heading, across))}
    if found or across.open:
        return {c: found.get(c, ("", c.heading)) for c in columns}
    if len(columns) != len(across.number):
        raise MarketError(
            f"{sheet.name}: the headings of the numbers name no {across.kind}, so give a column "
            f"for each of the {len(across.number):,} {across.kind}s, in their order"
        )
    return {c: ("", name) for c, name in zip(columns, across.number, strict=True)}


def _role_said(corner: Column, heads: Heads) -> str:
    """Tell whether the headings say ranks or scores."""
    asked = {word for question, _ in heads.values() for word in words_of(question)}
    if any(map(str.isdigit, asked)):
        return NUMBERS  # a scale of its own, as in "Rank these (5 is best)"
    said = corner.words | asked & {"rank", "ranking", "score", "rating"}
    ranks, scores = bool(said & headings.RANK), bool(said & headings.SCORE)
    return NUMBERS if ranks == scores else Role.RANK if ranks else Role.SCORE


def _lost(rest: Sequence[Column], heads: Heads, across: Names, context: Context) -> list[Doubt]:
    """Doubt each column of numbers that may be about someone whose name is misspelt."""
    if across.open or context.told.options.unknown:
        return []
    doubts = []
    known = list(islice(across.number, 2_000))
    first = min(indices(heads))
    for column in rest:
        if not column.filled or not is_grid_column(column, across):
            continue
        explained = headings.is_master_list(column.heading) or column.index < first - 1
        missing = len(heads) < len(across.number) and not explained
        if missing or alike(column.heading, known) or not column.heading:
            place = column.sheet.place(0, column.index)
            error = unknown(across.kind, column.heading, across.number, place)
            left_out = ("to leave the column out", context.told.option(Role.IGNORE, column))
            doubts.append(Doubt(str(error), [left_out]))
    return doubts


def matrix(sheet: Sheet, context: Context, layout: Layout) -> list[Candidate]:
    """Ranks or scores with a row for each student or, transposed, for each school."""
    told, header = context.told, sheet.header
    down, across = context.owners, context.others
    if (context.owner is Role.STUDENT) != (layout is Layout.MATRIX):
        down, across = across, down
    free = told.free(sheet)
    role: str | None = next((r for r in (Role.RANK, Role.SCORE) if r in told.columns), None)
    forced = context.forced or role is not None
    corner = [word for word in words_of(header[0]) if word in headings.STUDENT | headings.SCHOOL]
    if corner and corner[0] in across.words and not (named_in(header[0], across) or forced):
        return []
    if role is not None and len(told.columns[role]) > 1:
        if across.open and not context.forced:
            return []
        heads = _given_heads(sheet, told.columns[role], across)
    else:
        heads = _heads(free, across, context)
        role = None
    sample = list(islice(heads, SAMPLE))
    if not heads or not (
        forced or sum(is_grid_column(c, across) for c in sample) > MOST * len(sample)
    ):
        return []
    rest = [c for c in free if c not in heads]
    who = name_column(sheet, rest, down, context)
    if who is None or not (forced or _stands_beside(who.column, heads, down, across)):
        return []
    rest = [c for c in rest if c is not who.column]
    doubts = (*who.doubts, *([] if role else _lost(rest, heads, across, context)))
    columns = {down.kind: [who.column.index], role or _role_said(who.column, heads): indices(heads)}
    names = [name for _, name in heads.values()]
    return [Candidate(context.plan(sheet, layout, columns, names=names, doubts=doubts), bool(role))]


def _stands_beside(names: Column, heads: Heads, down: Names, across: Names) -> bool:
    """Tell whether a column of names and these columns of numbers make a matrix."""
    if names.index == 0:  # a corner that looks like the names beside it is one of them
        beside = names.sheet.header[1:SAMPLE]
        like_them = across.open and names.heading and alike(names.heading, beside)
        like_hers = is_number(beside[0]) and numbers_in(names.heading)  # as in a list
        if like_hers and alike(names.heading, names.cells):
            return False
        return not (names.heading in across or like_them)
    before = names.index < min(indices(heads))
    if not across.open and not any(is_number(c.heading) for c in heads):
        corner = names.sheet.header[0] not in across or 0 in indices(heads)
        return corner and (before or not names.is_numeric)
    worded = not any(map(numbers_in, names.sheet.header[: names.index + 1]))  # in any language
    headed = headings.is_label(names.heading) or (worded and not across.open)
    return before and names.heading not in down and headed
