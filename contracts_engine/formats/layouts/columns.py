"""A column of choices for each student or school."""

from difflib import get_close_matches
from itertools import islice

from contracts_engine import limits
from contracts_engine.formats import cells
from contracts_engine.formats.cells import as_name, means, words_of
from contracts_engine.formats.entries import Entries
from contracts_engine.formats.layouts.common import (
    MOST,
    SAMPLE,
    Context,
    Reading,
    alike,
    cell_block,
    filled_cells,
    is_label,
)
from contracts_engine.formats.sheets import Sheet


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
            return not owners.open and not alike(header[i], [*owners.number])
        # One unknown entry is likelier a slip in a list than a column of something else.
        return (
            len(filled) > owners.open
            and others.share(filled) == 0
            and not any(
                alike(c, known) or get_close_matches(c[:100], known, 1, 0.8) for c in filled[:3]
            )
        )

    if is_label(header[0], owners) or (not owners.open and owners.share(header[:SAMPLE]) < MOST):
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
    if any(as_name(header[i]) is None for i in columns) and len(filled_cells(header)) == 1:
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

        whom = others.encode(cell_block(sheet, columns), place).reshape(depth, len(columns))
        return Entries(
            who.repeat(depth),
            whom.T.ravel(),
            who,
            lambda i: place(i % depth * len(columns) + i // depth),
        )

    return Reading("columns", f"a column of choices for each {owners.kind}", sheet, read, columns)
