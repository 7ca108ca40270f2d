"""What the layouts share: their context, their result, and ways of looking at a sheet."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
from attrs import Factory, define, frozen
from numpy.typing import NDArray

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from contracts_engine.formats import cells
from contracts_engine.formats.cells import as_name, means, words_of
from contracts_engine.formats.entries import Entries, Names
from contracts_engine.formats.sheets import Sheet

SAMPLE = 200
MOST = 0.5  # the share of cells that must fit, so that a typing slip gets its own message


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


def filled_cells(row: Sequence[str]) -> list[int]:
    return [i for i, cell in enumerate(row) if as_name(cell) is not None]


def id_column(sheet: Sheet, names: Names, among: Sequence[int]) -> int | None:
    """Find the column of names: by what it holds if they are known, else by its heading."""
    header = sheet.header
    labelled = [i for i in among if means(header[i], names.words)]
    plain = [i for i in among if means(header[i], cells.IDENTITY)]
    mailed = [i for i in among if {*words_of(header[i])} & {"email", "mail", "username"}]
    others = [i for i in among if not {*words_of(header[i])} & cells.REMARK]
    labelled.sort(key=lambda i: "name" in words_of(header[i]))  # ids are distinct; names may not be
    by_heading = [*labelled, *plain, *mailed, *others, *among]
    filled = [i for i in by_heading if len(sheet.rows) == 1 or any(sheet.column(i, SAMPLE))]
    known = [i for i in filled if names.open or names.share(sheet.column(i, SAMPLE)) > MOST]
    return next(iter(known or labelled or plain), None)


def is_label(cell: str, names: Names) -> bool:
    words = words_of(cell)
    return (
        cell not in names
        and bool({*words} & (cells.STUDENT | cells.SCHOOL | cells.IDENTITY))
        and not any(map(str.isdigit, words))
        and all(len(w) > 1 for w in words)
    )


def alike(cell: str, names: Sequence[str]) -> bool:
    """Tell whether a cell has the form of one of these names, digits apart."""
    return re.sub(r"\d+", "0", as_name(cell) or "") in {
        re.sub(r"\d+", "0", as_name(n) or "") for n in names
    }


def padded_rows(sheet: Sheet, width: int) -> Iterator[Sequence[str]]:
    return (
        row if len(row) >= width else [*row, *[""] * (width - len(row))] for row in sheet.rows[1:]
    )


def cell_block(sheet: Sheet, columns: list[int]) -> list[str]:
    """Return these columns' cells under the header, row by row."""
    rows = padded_rows(sheet, len(sheet.header))
    if columns == [*range(columns[0], columns[0] + len(columns))]:
        return list(chain.from_iterable(map(itemgetter(slice(columns[0], columns[-1] + 1)), rows)))
    return list(chain.from_iterable(map(itemgetter(*columns), rows)))


def sort_keys(
    numbers: NDArray[Any], owner: Ints, context: Context, values: str | None, sheet: Sheet
) -> NDArray[Any]:
    """Return sort keys, NaN where unacceptable; refuse numbers that may be ranks or scores.

    `values` is what a heading says. That outranks an option, which may be meant for the
    other side's table.
    """
    values = values or context.values or ("scores" if context.cutoff is not None else None)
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
