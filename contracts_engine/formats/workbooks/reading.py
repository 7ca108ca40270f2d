"""Reading the sheets of an xlsx, ods or xls workbook, and saying what their cells do not show."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path

from attrs import evolve

from choice_functions.errors import MarketError
from choice_functions.support.wording import brief, listing
from contracts_engine.formats.files import naming, read_bytes
from contracts_engine.formats.sheets.cells import is_number
from contracts_engine.formats.sheets.sheet import Sheet, cell_text
from contracts_engine.formats.workbooks import ods, xls, xlsx
from contracts_engine.formats.workbooks.marks import Area, Marks, cell_name
from contracts_engine.support import limits

READERS = {".xlsx": xlsx, ".xlsm": xlsx, ".ods": ods, ".xls": xls}
EXACT_DIGITS = 15  # a spreadsheet rounds a number that has more


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in READERS


def read_workbook(path: Path) -> dict[str, Callable[[], Sheet]]:
    """Return a function that reads each sheet, so that one that is not needed is not read."""
    import python_calamine

    suffix = path.suffix.lower()
    with _opening(path, suffix):
        data = read_bytes(path)
        marks_of = READERS[suffix].sheet_marks(data)
        book = python_calamine.CalamineWorkbook.from_filelike(BytesIO(data))
        visible = python_calamine.SheetVisibleEnum.Visible
        hidden = {sheet.name for sheet in book.sheets_metadata if sheet.visible != visible}

    def read(name: str) -> Sheet:
        place = f"{path}, sheet {brief(name)}"
        with _opening(place, suffix):
            marks = marks_of[name]()
            values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = [list(map(cell_text, row)) for row in values]
            remarks = ["the sheet is hidden, and was read"] * (name in hidden)
            remarks += _hidden_columns(rows, marks)
            remarks += _spread_merged(rows, marks.merged)
            remarks += _long_numbers(values)
        uncalculated = tuple((row + 1, column) for row, column in marks.uncalculated)
        unseen = tuple(r + 1 for r in _within(marks.hidden_rows, len(rows)) if any(rows[r]))
        sheet = Sheet.of(place, rows)
        return evolve(sheet, remarks=tuple(remarks), hidden=unseen, uncalculated=uncalculated)

    return {name: partial(read, name) for name in marks_of}


@contextmanager
def _opening(place: object, suffix: str) -> Iterator[None]:
    with naming(place):
        try:
            yield
        except (MarketError, FileNotFoundError, PermissionError, KeyboardInterrupt):
            raise
        except BaseException as error:  # the reader's Rust code panics outside `Exception`
            raise MarketError(f"this is not a readable {suffix[1:]} workbook ({error})") from None


def _within(spans: Sequence[range], count: int) -> list[int]:
    return sorted({i for span in spans for i in range(max(0, span.start), min(count, span.stop))})


def _hidden_columns(rows: list[list[str]], marks: Marks) -> Iterator[str]:
    columns = _within(marks.hidden_columns, len(rows[0]) if rows else 0)
    if found := [c + 1 for c in columns if any(row[c] for row in rows)]:
        yield f"hidden columns are read like the others: {listing(found)}"


def _spread_merged(rows: list[list[str]], merged: Sequence[Area]) -> Iterator[str]:
    """Copy a merged cell down its rows and, if it is a number, across its columns too.

    Text that runs across is a title or a heading, and stands once.
    """
    filled = [any(row) for row in rows]
    spread = []
    copies = 0
    for top, left, bottom, right in merged:
        if not (0 <= top < len(rows) and left < len(rows[top])) or not (value := rows[top][left]):
            continue
        across = range(left, min(right + 1, len(rows[top])) if is_number(value) else left + 1)
        down = [r for r in range(top, min(bottom + 1, len(rows))) if filled[r]]
        copies += (min(bottom + 1, len(rows)) - top) * len(across)
        limits.within(copies, limits.SHEET_CELLS, "merged cells")
        for r in down:
            rows[r][across.start : across.stop] = [value] * len(across)
        if len(down) * len(across) > 1:
            spread.append(f"{cell_name(top, left)}:{cell_name(bottom, right)}")
    if spread:
        yield f"a merged cell counts in each place that it covers: {listing(spread)}"


def _long_numbers(values: Sequence[Sequence[object]]) -> Iterator[str]:
    rounded = (
        cell_name(r, c)
        for r, row in enumerate(values)
        for c, value in enumerate(row)
        if type(value) is float and abs(value) >= 10**EXACT_DIGITS
    )
    if cells := list(rounded):
        yield (
            f"a spreadsheet keeps only {EXACT_DIGITS} digits of a number, so check "
            f"{listing(cells, 5)}; a long id is safe as text"
        )
