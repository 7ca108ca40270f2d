"""Long rows: one for each listed pair."""

import numpy as np

from choice_functions.errors import MarketError, brief
from contracts_engine.formats import cells
from contracts_engine.formats.cells import choice_number, is_number, means, words_of
from contracts_engine.formats.entries import BLANK, Entries
from contracts_engine.formats.layouts.common import (
    MOST,
    SAMPLE,
    Context,
    Reading,
    filled_cells,
    id_column,
    sort_keys,
)
from contracts_engine.formats.sheets import Sheet

TERM = frozenset({"term"})
UNSURE = frozenset({"value", "preference", "priority", "pref", "choice"})


def long_rows(sheet: Sheet, context: Context) -> Reading | None:
    """A row for each listed pair, with a rank or a score and perhaps a term."""
    header, owners, others = sheet.header, context.owners, context.others
    if len(header) > SAMPLE and not context.forced:
        return None
    beside = cells.IDENTITY | cells.STUDENT | cells.SCHOOL | UNSURE
    kinds = {"ranks": cells.RANK, "scores": cells.SCORE, "": UNSURE}
    numeric = {
        i: kind
        for i in filled_cells(header)
        for kind in reversed(kinds)
        if means(header[i], kinds[kind], beside)
        and (kind or all(is_number(c) for c in sheet.column(i, SAMPLE) if c.strip()))
    }
    term = next((i for i in filled_cells(header) if means(header[i], TERM)), None)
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
    owner = id_column(sheet, owners, [i for i in rest if i != other])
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
            key = sort_keys(numbers, who, context, kind or None, sheet)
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
