"""Finding a table's header and layout, and refusing one that can be read in two ways."""

from collections.abc import Callable, Sequence
from functools import partial

from attrs import evolve

from choice_functions.errors import MarketError, brief, listing, unknown
from contracts_engine.formats.entries import Entries
from contracts_engine.formats.layouts.columns import choice_columns
from contracts_engine.formats.layouts.common import Context, Reading
from contracts_engine.formats.layouts.long import long_rows
from contracts_engine.formats.layouts.matrix import matrix
from contracts_engine.formats.layouts.rows import bare_rows, choice_rows
from contracts_engine.formats.sheets import Sheet

Recogniser = Callable[[Sheet, Context], Reading | None]
LAYOUTS: dict[str, list[Recogniser]] = {
    "long": [long_rows],
    "rows": [choice_rows, bare_rows],
    "columns": [choice_columns],
    "matrix": [partial(matrix, transposed=False)],
    "transposed": [partial(matrix, transposed=True)],
}
MOST_TITLE_ROWS = 10


def note_title(sheet: Sheet, skipped: int, notices: list[str]) -> None:
    if skipped:
        title = brief(" ".join(cell for row in sheet.rows[:skipped] for cell in row if cell))
        notices.append(
            f"{sheet.name}: skipped {title} above the header in row {sheet.numbers[skipped]}."
        )


def _width(row: Sequence[str]) -> int:
    return 1 + sum(bool(cell.strip()) for cell in row[1:])


def _readings(
    sheet: Sheet, context: Context, layout: str | None, notices: list[str]
) -> list[Reading]:
    recognisers = [r for name, group in LAYOUTS.items() if layout in (None, name) for r in group]

    def names_someone(row: Sequence[str]) -> bool:
        return any(cell in context.others or cell in context.owners for cell in row[:50])

    for skipped, row in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
        below = sheet.below(skipped)
        found: list[Reading] = []
        for reading in filter(None, (recognise(below, context) for recognise in recognisers)):
            found = [reading] if reading.sure else [*found, reading]
            if reading.sure:
                break
        following = below.rows[1] if len(below.rows) > 1 else []
        # A title names nobody, and the row under it makes a better header.
        title = not names_someone(row) and _width(row) < _width(following) + (
            not names_someone(following)
        )
        if found and (found[0].sure or not title):
            note_title(sheet, skipped, notices)
            return found
        if names_someone(row):
            break
    kinds = context.owners.kind, context.others.kind
    raise MarketError(
        f"{sheet.place(0) if sheet.rows else sheet.name}: found no lists of {kinds[1]}s"
        f" (such as {listing(context.others.number, 3) or 'none'}); expected headings like "
        f"'{kinds[0]}, choice 1, choice 2' or '{kinds[0]}, {kinds[1]}, rank', a column for each "
        f"{kinds[0]}, or a matrix; {context.option('layout')} names the layout"
    )


def read_lists(
    sheet: Sheet, context: Context, layout: str | None, notices: list[str]
) -> tuple[Reading, Entries]:
    """Read one side's lists, and state how. New owners are added to `context.owners`."""
    if layout is not None and layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    context.forced = layout is not None
    readings = _readings(sheet, context, layout, notices)
    if len(readings) > 1:
        readings = _possible(readings, context)
    if len(readings) > 1:
        option = context.option("layout")
        ways = " or as ".join(f"{r.words} ({option} {r.layout})" for r in readings)
        hint = "; give it a header" if len({r.layout for r in readings}) == 1 else ""
        raise MarketError(f"{sheet.name}: this can be read as {ways}{hint}")
    entries = readings[0].read(context)
    if entries.key is None and context.cutoff is not None:
        raise MarketError(f"{sheet.name}: a cut-off applies to scores, and this table has none")
    notices.append(f"{sheet.name}: read as {', '.join([readings[0].words, *context.notes])}.")
    return readings[0], entries


def _possible(readings: list[Reading], context: Context) -> list[Reading]:
    """Keep the readings under which every cell makes sense, or the first if there is none."""
    possible = []
    for reading in readings:
        trial = evolve(context, owners=context.owners.copy(), terms=context.terms.copy(), notes=[])
        trial.values = trial.values or "scores"
        try:
            reading.read(trial)
            possible.append(reading)
        except MarketError:
            continue
    return possible or readings[:1]
