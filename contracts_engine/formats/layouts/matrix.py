"""A matrix of ranks or scores."""

from itertools import islice

import numpy as np

from choice_functions.errors import unknown
from contracts_engine import limits
from contracts_engine.formats import cells
from contracts_engine.formats.cells import as_name, is_number, means, words_of
from contracts_engine.formats.entries import BLANK, Entries
from contracts_engine.formats.layouts.common import (
    MOST,
    SAMPLE,
    Context,
    Reading,
    alike,
    cell_block,
    filled_cells,
    id_column,
    is_label,
    sort_keys,
)
from contracts_engine.formats.sheets import Sheet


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
            for i in filled_cells(header)
            if i and numeric(i) and not means(header[i], cells.REMARK | cells.CAPACITY)
        ]
    else:
        columns = [i for i in filled_cells(header) if i and header[i] in across]
    taken = set(columns)
    extra = [i for i in range(len(header)) if i not in taken]
    ids = id_column(sheet, down, extra[:SAMPLE])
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
        across.open and alike(header[0], header[1:SAMPLE]) and filled_cells(header[:1])
    )
    misplaced = ids > columns[0] or (ids > 0 and not is_label(header[ids], down))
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
                or alike(header[i], [*islice(heads.number, 2_000)])
                or not header[i].strip()
            )
            if i != ids and not heads.open and lost and numeric(i) and any(sheet.column(i, SAMPLE)):
                raise unknown(heads.kind, as_name(header[i]) or "", heads.number, sheet.place(0, i))
        row = rows.each_once(sheet.column(ids), lambda i: sheet.place(i + 1, ids))
        head = heads.each_once([header[i] for i in columns], lambda i: sheet.place(0, columns[i]))
        limits.within(len(row) * len(head), 2 * limits.LIST_ENTRIES, "cells")

        def place(i: int) -> str:
            return sheet.place(i // len(columns) + 1, columns[i % len(columns)])

        numbers = cells.as_scores(cell_block(sheet, columns), place, sheet.commas)
        sides = row.repeat(len(head)), np.tile(head, len(row))
        who, whom = sides if by_owner else sides[::-1]
        said = {*words_of(header[ids])}
        values = "ranks" if said & cells.RANK else "scores" if said & cells.SCORE else None
        key = sort_keys(numbers, who, context, values, sheet)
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
