"""The layouts in which people keep lists: rows, columns, long rows and matrices.

Each layout has a function that says whether a sheet, taken from its header down, has that
shape. If so it returns a `Reading`, which does the work only when it is chosen.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np
from attrs import Factory, define, frozen
from numpy.typing import NDArray

from choice_functions.errors import MarketError, brief, unknown
from choice_functions.holders.arrays import Ints
from contracts_engine import limits
from contracts_engine.formats import cells
from contracts_engine.formats.cells import as_name, choice_number, is_number, means, words_of
from contracts_engine.formats.entries import BLANK, Entries, Names
from contracts_engine.formats.sheets import Sheet

SAMPLE = 200
MOST = 0.5  # the share of cells that must fit, so that a typing slip gets its own message
TERM = frozenset({"term"})
UNSURE = frozenset({"value", "preference", "priority", "pref", "choice"})


@define
class Context:
    """What is known when one side's table is read."""

    owners: Names
    others: Names
    terms: Names
    values: str | None = None  # "ranks" or "scores"
    cutoff: float | None = None
    forced: bool = False  # the user named the layout
    notes: list[str] = Factory(list)

    def option(self, name: str) -> str:
        return f"--{name}" if self.owners.kind == "student" else f"--priority-{name}"


@frozen
class Reading:
    layout: str
    words: str
    sheet: Sheet
    read: Callable[[Context], Entries]
    used: Sequence[int]  # the columns that it reads
    sure: bool = False  # the headings say so, and no other reading need be tried
    ids: int | None = None  # the column of owners, if there is one row for each


def _filled(row: Sequence[str]) -> list[int]:
    return [i for i, cell in enumerate(row) if as_name(cell) is not None]


def _id_column(sheet: Sheet, names: Names, among: Sequence[int]) -> int | None:
    """Find the column of names: by what it holds if they are known, else by its heading."""
    header = sheet.header
    labelled = [i for i in among if means(header[i], names.words)]
    plain = [i for i in among if means(header[i], cells.IDENTITY)]
    others = [i for i in among if not {*words_of(header[i])} & cells.REMARK]
    # Ids are distinct where names may not be.
    by_heading = (
        sorted(labelled, key=lambda i: "name" in words_of(header[i])) + plain + others + [*among]
    )
    filled = [i for i in by_heading if len(sheet.rows) == 1 or any(sheet.column(i, SAMPLE))]
    known = [i for i in filled if names.open or names.share(sheet.column(i, SAMPLE)) > MOST]
    return next(iter(known or labelled or plain), None)


def _keys(
    numbers: NDArray[Any], owner: Ints, context: Context, values: str | None, sheet: Sheet
) -> NDArray[Any]:
    """Return sort keys, NaN where unacceptable; refuse numbers that may be ranks or scores."""
    values = context.values or values or ("scores" if context.cutoff is not None else None)
    listed = ~np.isnan(numbers)
    given = numbers[listed]
    if values is None and len(given) and (given == given.round()).all() and given.min() >= 0:
        best = np.full(len(context.owners.number), np.inf)
        np.minimum.at(best, owner[listed], given)
        if given.max() <= len(context.others.number) or (best[best < np.inf] == 1).all():
            option = context.option("values")
            raise MarketError(
                f"{sheet.name}: the numbers could be ranks or scores; give {option} ranks "
                f"(lowest is best) or {option} scores (highest is best)"
            )
    if values == "ranks":
        if context.cutoff is not None:
            raise MarketError(f"{sheet.name}: a cut-off applies to scores, and these are ranks")
        zeros = np.bincount(owner[numbers == 0], minlength=1)
        if zeros.max() > 1 or 0 < zeros.sum() < len(np.unique(owner[listed])):
            raise MarketError(
                f"{sheet.name}: a rank of 0 could mean best or unranked; leave unranked cells blank"
            )
        context.notes.append("ranks, lowest is best")
        return numbers
    context.notes.append("scores, highest is best")
    return (
        -numbers if context.cutoff is None else np.where(numbers > context.cutoff, -numbers, np.nan)
    )


def long_rows(sheet: Sheet, context: Context) -> Reading | None:
    """A row for each listed pair, with a rank or a score and perhaps a term."""
    header, owners, others = sheet.header, context.owners, context.others
    if len(header) > SAMPLE and not context.forced:
        return None
    beside = cells.IDENTITY | cells.STUDENT | cells.SCHOOL | UNSURE
    kinds = {"ranks": cells.RANK, "scores": cells.SCORE, "": UNSURE}
    numeric = {
        i: kind
        for i in _filled(header)
        for kind in reversed(kinds)
        if means(header[i], kinds[kind], beside)
        and (kind or all(is_number(c) for c in sheet.column(i, SAMPLE) if c.strip()))
    }
    term = next((i for i in _filled(header) if means(header[i], TERM)), None)
    rest = [i for i in range(len(header)) if i not in numeric and i != term]
    if any(choice_number(header[i], others.words) is not None for i in rest) and not context.forced:
        return None
    named = [i for i in rest if means(header[i], others.words)]
    found = [
        i
        for i in rest
        if any(sheet.column(i, SAMPLE)) and others.share(sheet.column(i, SAMPLE)) > MOST
    ]
    unlabelled = (
        [i for i in found if not means(header[i], owners.words)]
        if numeric or context.forced
        else []
    )
    other = next(iter([i for i in named if i in found] or named or unlabelled[-1:]), None)
    owner = _id_column(sheet, owners, [i for i in rest if i != other])
    if other is None or owner is None or (len(unlabelled) > 2 - owners.open and not named):
        return None
    settled = {i: kind for i, kind in numeric.items() if kind == context.values}
    settled = settled or {i: kind for i, kind in numeric.items() if kind} or numeric
    mine = {i: kind for i, kind in settled.items() if {*words_of(header[i])} & owners.words}
    value, kind = next(iter((mine or settled).items()), (None, ""))

    def read(context: Context) -> Entries:
        sheet.refuse_wide_rows()
        unnamed = [
            i
            for i in rest
            if i not in (owner, other) and (c := sheet.column(i, SAMPLE)) and all(map(is_number, c))
        ]
        if len(mine or settled) > 1 or (value is None and unnamed):
            headings = " or ".join(brief(header[i]) for i in (mine or settled or unnamed))
            raise MarketError(
                f"{sheet.place(0)}: is the order given by {headings}? Head one column 'rank' or "
                f"'score', or pick one with {context.option('values')}"
            )
        who = context.owners.encode(sheet.column(owner), lambda i: sheet.place(i + 1, owner))
        whom = others.encode(sheet.column(other), lambda i: sheet.place(i + 1, other))
        if (who == BLANK).any():
            raise MarketError(
                f"{sheet.place(int(who.argmin()) + 1, owner)}: the {owners.kind} is blank"
            )
        terms = None if term is None else context.terms.encode(sheet.column(term), sheet.place) + 1
        key = None
        if value is None:
            context.notes.append("in the order written")
        else:
            numbers = cells.as_scores(
                sheet.column(value), lambda i: sheet.place(i + 1, value), sheet.commas
            )
            key = _keys(numbers, who, context, kind or None, sheet)
            if (unranked := np.isnan(numbers) & (whom >= 0)).any():
                context.notes.append(
                    f"{int(unranked.sum()):,} with no number left out as unacceptable"
                )
            whom[np.isnan(key)] = BLANK
        return Entries(
            who,
            whom,
            np.arange(len(context.owners.number)),
            lambda i: sheet.place(i + 1),
            key,
            terms,
        )

    used = [i for i in (owner, other, value, term) if i is not None]
    return Reading(
        "long", "a row for each listed pair", sheet, read, used, sure=bool(named or kind)
    )


def _choice_columns(sheet: Sheet, others: Names) -> tuple[list[int], bool]:
    """Return the columns of choices in their order, and whether words in the header say so."""
    header, filled = sheet.header, _filled(sheet.header)
    numbered = {i: k for i in filled if (k := choice_number(header[i], others.words)) is not None}
    worded = {i: k for i, k in numbered.items() if len(words_of(header[i])) > 1}
    if worded and others.share(header[i] for i in islice(worded, SAMPLE)) <= MOST:
        order = sorted(worded, key=worded.__getitem__)
        if len(set(worded.values())) < len(worded):
            raise MarketError(f"{sheet.place(0)}: two columns have the same choice number")
        return order, True
    holding = [i for i in filled if i and others.share(sheet.column(i, SAMPLE)) > MOST]
    listing = [
        i for i in holding if {*words_of(header[i])} & (cells.CHOICE - cells.RANK | others.words)
    ]
    if listing and header[listing[0]] not in others:
        return listing, True
    steps = [i for i in numbered if i]
    if steps and [numbered[i] for i in steps] in (
        [*range(len(steps))],
        [*range(1, len(steps) + 1)],
    ):
        return steps, False
    if others.share(header[1:]) > 0 or any(map(is_number, islice(others.number, SAMPLE))):
        return [], False
    return [i for i in holding if any(sheet.column(i, SAMPLE))], False


def _row_reading(sheet: Sheet, ids: int, columns: list[int], words: str, sure: bool) -> Reading:
    def read(context: Context) -> Entries:
        who = context.owners.each_once(sheet.column(ids), lambda i: sheet.place(i + 1, ids))
        body, first = sheet.rows[1:], columns[0]
        if columns == [*range(first, first + len(columns))]:
            lists = list(map(itemgetter(slice(first, first + len(columns))), body))
        else:
            lists = [[row[i] for i in columns] for row in _padded(sheet, max(columns) + 1)]
        lengths = np.fromiter(map(len, lists), np.intp, len(lists))
        ends = lengths.cumsum()

        def place(i: int) -> str:
            row = int(ends.searchsorted(i, side="right"))
            return sheet.place(row + 1, columns[i - int(ends[row] - lengths[row])])

        whom = context.others.encode(list(chain.from_iterable(lists)), place)
        return Entries(who.repeat(lengths), whom, who, place)

    return Reading("rows", words, sheet, read, [ids, *columns], sure, ids)


def choice_rows(sheet: Sheet, context: Context) -> Reading | None:
    """A row of choices for each owner under a header, as a form exports them."""
    columns, sure = _choice_columns(sheet, context.others)
    if not columns:
        return None
    ids = _id_column(
        sheet, context.owners, sorted({*range(len(sheet.header))} - {*columns})[:SAMPLE]
    )
    # A list may run on past the last heading.
    if max(columns) == _filled(sheet.header)[-1]:
        columns += range(max(columns) + 1, max(map(len, sheet.rows)))
    else:
        sheet.refuse_wide_rows()
    sample = chain.from_iterable(sheet.column(i, SAMPLE) for i in columns[:SAMPLE])
    if ids is None or not (sure or context.forced or context.others.share(sample) > MOST):
        return None
    if not (sure or context.forced) and means(sheet.header[ids], cells.RANK | cells.CHOICE):
        return None  # the first column numbers the choices, so the lists run down
    labelled = bool({*words_of(sheet.header[ids])} & (context.owners.words | cells.IDENTITY))
    if (
        not (sure or labelled or context.forced or not sheet.header[ids].strip())
        and context.others.share(sheet.column(ids, SAMPLE)) > MOST
    ):
        return None
    return _row_reading(
        sheet, ids, columns, f"a row of choices for each {context.owners.kind}", sure
    )


def bare_rows(sheet: Sheet, context: Context) -> Reading | None:
    """A row of choices for each owner, with no header."""
    first, owners, others = sheet.header, context.owners, context.others
    if as_name(first[0]) is None or _is_label(first[0], owners):
        return None
    headed = Sheet(sheet.name, [[], *sheet.rows], [0, *sheet.numbers], sheet.commas)
    listed = [cell for row in sheet.rows[:SAMPLE] for cell in row[1:SAMPLE]]
    if others.share(first[1:SAMPLE]) == 0 or (not context.forced and others.share(listed) <= MOST):
        return None
    if not owners.open and first[0] not in owners:
        return None
    if owners.open and len(_filled(first)) == 1 and not _alike(first[0], sheet.column(0, SAMPLE)):
        return None  # a title
    columns = list(range(1, max(2, *map(len, sheet.rows))))
    return _row_reading(
        headed, 0, columns, f"a row of choices for each {owners.kind}, with no header", False
    )


def _is_label(cell: str, names: Names) -> bool:
    words = words_of(cell)
    return (
        cell not in names
        and bool({*words} & (cells.STUDENT | cells.SCHOOL | cells.IDENTITY))
        and not any(map(str.isdigit, words))
        and all(len(w) > 1 for w in words)
    )


def _alike(cell: str, names: Sequence[str]) -> bool:
    """Tell whether a cell has the form of one of these names, digits apart."""
    return re.sub(r"\d+", "0", as_name(cell) or "") in {
        re.sub(r"\d+", "0", as_name(n) or "") for n in names
    }


def choice_columns(sheet: Sheet, context: Context) -> Reading | None:
    """A column for each owner: her name on top, her choices below."""
    header, owners, others = sheet.header, context.owners, context.others
    known = list(islice(others.number, 2_000))

    def is_extra(i: int) -> bool:
        filled = [name for name in map(as_name, sheet.column(i, SAMPLE)) if name is not None]
        if header[i] in owners:
            return False
        if as_name(header[i]) is None or means(header[i], cells.RANK | cells.CHOICE | cells.REMARK):
            return (
                as_name(header[i]) is not None
                or others.share(filled) == 0
                or not filled
                or (
                    i == 0
                    and filled == [str(k + int(filled[0] != "0")) for k in range(len(filled))]
                )
            )
        if not filled:
            return not owners.open and not _alike(header[i], [*owners.number])
        # One unknown entry is likelier a slip in a list than a column of something else.
        return (
            len(filled) > owners.open
            and others.share(filled) == 0
            and not any(
                _alike(c, known) or get_close_matches(c[:100], known, 1, 0.8) for c in filled[:3]
            )
        )

    if _is_label(header[0], owners) or (not owners.open and owners.share(header[:SAMPLE]) < MOST):
        return None
    if (
        not context.forced
        and others.share(c for row in sheet.rows[1:20] for c in row[:SAMPLE]) <= MOST / 2
    ):
        return None
    columns = [i for i in range(len(header)) if not is_extra(i)]
    sample = [c for i in columns[:SAMPLE] for c in sheet.column(i, 20)]
    if not columns or (
        not context.forced
        and (others.share(sample) <= MOST or others.share(sheet.column(columns[0], 20)) == 0)
    ):
        return None
    if (
        columns[0] > 0
        and not (
            as_name(header[0]) is None
            or (
                words_of(header[0])[:1]
                and means(header[0], cells.RANK | cells.CHOICE | cells.REMARK)
            )
        )
        and not context.forced
    ):
        return None  # the first column holds names, so the lists run across
    if any(as_name(header[i]) is None for i in columns) and len(_filled(header)) == 1:
        return None  # a title

    def read(context: Context) -> Entries:
        sheet.refuse_wide_rows()
        who = context.owners.each_once(
            [header[i] for i in columns], lambda i: sheet.place(0, columns[i])
        )
        depth = len(sheet.rows) - 1
        limits.within(depth * len(columns), 2 * limits.LIST_ENTRIES, "cells")

        def place(i: int) -> str:
            return sheet.place(i // len(columns) + 1, columns[i % len(columns)])

        whom = others.encode(_block(sheet, columns), place).reshape(depth, len(columns))
        return Entries(
            who.repeat(depth),
            whom.T.ravel(),
            who,
            lambda i: place(i % depth * len(columns) + i // depth),
        )

    return Reading("columns", f"a column of choices for each {owners.kind}", sheet, read, columns)


def _padded(sheet: Sheet, width: int) -> Iterator[Sequence[str]]:
    return (
        row if len(row) >= width else [*row, *[""] * (width - len(row))] for row in sheet.rows[1:]
    )


def _block(sheet: Sheet, columns: list[int]) -> list[str]:
    """Return these columns' cells under the header, row by row."""
    rows = _padded(sheet, len(sheet.header))
    if columns == [*range(columns[0], columns[0] + len(columns))]:
        return list(chain.from_iterable(map(itemgetter(slice(columns[0], columns[-1] + 1)), rows)))
    return list(chain.from_iterable(map(itemgetter(*columns), rows)))


def matrix(sheet: Sheet, context: Context, *, transposed: bool) -> Reading | None:
    """Ranks or scores with a row for each student or, `transposed`, for each school."""
    header, by_owner = sheet.header, (context.owners.kind == "student") != transposed
    down, across = (
        (context.owners, context.others) if by_owner else (context.others, context.owners)
    )
    corner = [word for word in words_of(header[0]) if word in cells.STUDENT | cells.SCHOOL]
    if corner and corner[0] in across.words and header[0] not in across and not context.forced:
        return None

    def numeric(i: int) -> bool:
        filled = [cell for cell in sheet.column(i, 20) if cell.strip()]
        return sum(map(is_number, filled)) >= MOST * len(filled)

    if across.open:
        columns = [
            i
            for i in _filled(header)
            if i and numeric(i) and not means(header[i], cells.REMARK | cells.CAPACITY)
        ]
    else:
        columns = [i for i in _filled(header) if i and header[i] in across]
    taken = set(columns)
    extra = [i for i in range(len(header)) if i not in taken]
    ids = _id_column(sheet, down, extra[:SAMPLE])
    if (
        not columns
        or ids is None
        or not (
            context.forced or sum(map(numeric, columns[:SAMPLE])) > MOST * len(columns[:SAMPLE])
        )
    ):
        return None
    # A corner that looks like the names beside it is one of them, so this is no matrix.
    named_corner = header[0] in across or (
        across.open and _alike(header[0], header[1:SAMPLE]) and _filled(header[:1])
    )
    misplaced = ids > columns[0] or (ids > 0 and not _is_label(header[ids], down))
    if misplaced or (ids == 0 and named_corner and not context.forced):
        return None

    def read(context: Context) -> Entries:
        sheet.refuse_wide_rows()
        rows, heads = (
            (context.owners, context.others) if by_owner else (context.others, context.owners)
        )
        for i in extra:
            lost = (
                len(taken) < len(heads.number)
                or _alike(header[i], [*islice(heads.number, 2_000)])
                or not header[i].strip()
            )
            if i != ids and not heads.open and lost and numeric(i) and any(sheet.column(i, SAMPLE)):
                raise unknown(heads.kind, as_name(header[i]) or "", heads.number, sheet.place(0, i))
        row = rows.each_once(sheet.column(ids), lambda i: sheet.place(i + 1, ids))
        head = heads.each_once([header[i] for i in columns], lambda i: sheet.place(0, columns[i]))
        limits.within(len(row) * len(head), 2 * limits.LIST_ENTRIES, "cells")

        def place(i: int) -> str:
            return sheet.place(i // len(columns) + 1, columns[i % len(columns)])

        numbers = cells.as_scores(_block(sheet, columns), place, sheet.commas)
        sides = row.repeat(len(head)), np.tile(head, len(row))
        who, whom = sides if by_owner else sides[::-1]
        said = {*words_of(header[ids])}
        values = "ranks" if said & cells.RANK else "scores" if said & cells.SCORE else None
        key = _keys(numbers, who, context, values, sheet)
        return Entries(
            who,
            np.where(np.isnan(key), BLANK, whom).astype(np.int32),
            row if by_owner else head,
            place,
            key,
        )

    words = f"a matrix with a row for each {down.kind}"
    return Reading(
        "transposed" if transposed else "matrix",
        words,
        sheet,
        read,
        [ids, *columns],
        ids=ids if by_owner else None,
    )
