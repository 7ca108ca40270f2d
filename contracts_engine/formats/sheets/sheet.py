"""A table of text cells, from a CSV or TSV file or from a DataFrame."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from io import StringIO
from itertools import chain, compress, islice
from operator import itemgetter
from typing import Any, Self

from attrs import evolve, frozen

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief
from contracts_engine.formats.files import naming
from contracts_engine.formats.sheets.headings import IDENTITY, SCHOOL, STUDENT, words_of
from contracts_engine.support import limits

_WORD = re.compile(r'"([^"]*)"|(\S+)')


@frozen(eq=False)
class Sheet:
    """The rows that are not blank, each with its number in the file. The first is the header."""

    name: str
    rows: Sequence[Sequence[str]]
    numbers: Sequence[int]
    commas: bool = True  # whether a comma, not a semicolon, parts cells
    remarks: tuple[str, ...] = ()  # what the cells do not show, such as that some were merged
    hidden: tuple[int, ...] = ()  # the numbers of the rows that a spreadsheet does not show
    uncalculated: tuple[tuple[int, int], ...] = ()  # each such formula's row number and column
    titles: Sequence[Sequence[str]] = ()  # the rows that stood above the header
    header_rows: Sequence[int] = ()  # the numbers of the rows that the header was made from

    @classmethod
    def of(cls, name: str, rows: Sequence[Sequence[str]], commas: bool = True) -> Self:
        numbers = range(1, len(rows) + 1)
        if all(rows) and all(map(str.strip, map(itemgetter(0), rows))):
            return cls(name, rows, numbers, commas)
        filled = list(map(str.strip, map("".join, rows)))
        return cls(name, list(compress(rows, filled)), list(compress(numbers, filled)), commas)

    @property
    def header(self) -> Sequence[str]:
        return self.rows[0]

    def headed(self, first: int, count: int = 1, header: Sequence[str] | None = None) -> Self:
        """Take `count` rows from index `first` as the header; with none, the headings are blank."""
        end = first + count
        if (first, count, header) == (0, 1, None):
            return evolve(self, header_rows=self.numbers[:1])
        if header is None:
            header = self.rows[first] if count else [""] * max(map(len, self.rows), default=0)
        return evolve(
            self,
            rows=[header, *self.rows[end:]],
            numbers=[self.numbers[first] if count else 0, *self.numbers[end:]],
            titles=self.rows[:first],
            header_rows=self.numbers[first:end],
        )

    def picking(self, indices: Sequence[int]) -> Self:
        rows, numbers = self.rows, self.numbers
        return evolve(self, rows=[rows[i] for i in indices], numbers=[numbers[i] for i in indices])

    def keeping(self, kept: Sequence[bool]) -> Self:
        """Return the sheet with only the rows that are marked."""
        return self.picking(list(compress(range(len(kept)), kept)))

    def spaced(self) -> Self:
        """Part the cells of a one-column sheet at spaces, keeping quoted names whole."""
        rows = [[a or b for a, b in _WORD.findall(row[0])] for row in self.rows]
        limits.within(sum(map(len, rows)), 2 * limits.LIST_ENTRIES, f"cells in {self.name}")
        parted = evolve(self, rows=rows, remarks=(*self.remarks, "spaces part its cells"))
        return parted.keeping([any(row) for row in rows])

    def title(self, i: int) -> str:
        """Name a column by its heading, or else by its number."""
        heading = self.header[i].strip() if i < len(self.header) else ""
        return brief(heading) if heading else f"column {i + 1}"

    def block(self, columns: Sequence[int]) -> list[str]:
        """Return these columns' cells under the header, row by row, with blanks for short rows."""
        body = self.rows[1:]
        width = max(columns) + 1
        padding = sum(max(0, width - length) for length in map(len, body))
        limits.within(padding, limits.SHEET_CELLS, f"blank cells in {self.name}")
        rows = (row if len(row) >= width else [*row, *[""] * (width - len(row))] for row in body)
        if list(columns) == [*range(columns[0], width)]:
            return list(chain.from_iterable(map(itemgetter(slice(columns[0], width)), rows)))
        return list(chain.from_iterable(map(itemgetter(*columns), rows)))

    def column(self, i: int, most: int | None = None) -> list[str]:
        """Return a column's cells under the header, or the first `most` of them."""
        body = self.rows[1 : None if most is None else most + 1]
        try:
            return list(map(itemgetter(i), body))
        except IndexError:
            return [row[i] if i < len(row) else "" for row in body]

    def place(self, row: int, column: int | None = None) -> str:
        """Name a cell by its index in `rows`."""
        place = f"{self.name}, row {self.numbers[row]}" if self.numbers[row] else self.name
        return place if column is None else f"{place}, column {column + 1}"

    def down(self, column: int) -> Callable[[int], str]:
        """Return what names the cells of `self.column(column)` by their index."""
        return lambda i: self.place(i + 1, column)

    def refuse_wide_rows(self) -> None:
        width = len(self.header)
        for i, row in enumerate(self.rows if max(map(len, self.rows)) > width else ()):
            if extra := "".join(row[width:]).strip():
                raise MarketError(
                    f"{self.place(i)}: {brief(extra)} stands beyond the last heading; "
                    "does a cell hold the separator without quotes?"
                )


def _separator(text: str, inner: str | None) -> str | None:
    """Return the separator that splits the most of the first rows. `inner` parts lists."""

    def splits(separator: str) -> int:
        try:
            return sum(len(row) > 1 for row in islice(csv.reader(sample, delimiter=separator), 50))
        except csv.Error:
            return 0

    sample = text[:100_000].splitlines(keepends=True)
    counts = {separator: splits(separator) for separator in "\t;,|"}
    best = max(counts, key=lambda separator: (counts[separator], separator != inner))
    return best if counts[best] else None


@contextmanager
def _cells_up_to(length: int) -> Iterator[None]:
    """Let the csv module, whose own limit is 131,072 characters, read a cell of this length."""
    before = csv.field_size_limit(max(length, csv.field_size_limit()))
    try:
        yield
    finally:
        csv.field_size_limit(before)


def from_text(
    name: str, text: str, most_rows: int | None = None, inner: str | None = None
) -> Sheet:
    """Parse a CSV or TSV text, having counted its rows and cells."""
    if declared := re.match(r"sep=([^\"\r\n])[\r\n]", text):
        text = text[5:]
    separator = declared[1] if declared else _separator(text, inner)
    most_rows = most_rows or limits.TABLE_ROWS
    if len(text) > most_rows:
        with naming(name):
            limits.within(max(text.count("\n"), text.count("\r")) - 1, most_rows, "rows")
            if len(text) > limits.LIST_ENTRIES:
                limits.within(text.count(separator or ","), 2 * limits.LIST_ENTRIES, "cells")
    rows: list[list[str]] = []
    reader = csv.reader(
        StringIO(text, newline=""),
        delimiter=separator or ",",
        skipinitialspace=separator != " ",
        strict=True,
    )
    try:
        with _cells_up_to(len(text)):
            rows.extend(reader)
    except csv.Error as error:
        if separator is None and not text.count('"') % 2:  # quoted names with spaces between
            return Sheet.of(name, [[line] for line in text.splitlines()])
        raise MarketError(
            f"{name}, row {len(rows) + 1}: {error}; check the quotation marks"
        ) from None
    return Sheet.of(name, rows, separator != ";")


def cell_text(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if not value.is_integer():
        return "" if value != value else repr(float(value))
    # A long id keeps the digits that were typed, which `int` would turn into the float's own.
    return str(int(value if abs(value) < 2**53 else Decimal(repr(float(value)))))


def from_values(name: str, rows: Iterable[Iterable[object]]) -> Sheet:
    return Sheet.of(name, [list(map(cell_text, row)) for row in rows])


def from_frame(name: str, frame: Any) -> Sheet:
    """Read a DataFrame. Its index is a first column unless it only numbers the rows."""
    limits.within(frame.size, limits.LIST_ENTRIES, f"cells in {name}")
    numbered = frame.index.dtype.kind in "iu" and frame.index.names == [None]
    if not numbered or (all(dtype.kind in "iuf" for dtype in frame.dtypes) and not _has_ids(frame)):
        labels = ["" if label is None else label for label in frame.index.names]
        frame = frame.reset_index(names=labels, allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None)
    return from_values(name, [frame.columns, *cells.itertuples(index=False, name=None)])


def _has_ids(frame: Any) -> bool:
    return any(
        {*words_of(str(label))} & (STUDENT | SCHOOL | IDENTITY)
        and not any(map(str.isdigit, str(label)))
        for label in frame.columns
    )
