"""What to tell the user about a table in which no lists were found."""

from choice_functions.support.wording import listing
from contracts_engine.formats.tables.contents import SAMPLE, Column, indices
from contracts_engine.formats.tables.plan import Doubt, Role
from contracts_engine.formats.tables.planning.context import Context
from contracts_engine.formats.tables.planning.header import first_wide_row, headed
from contracts_engine.formats.tables.planning.matrix import is_grid_column
from contracts_engine.formats.tables.told import order_option


def _one_order(numbers: Column) -> Doubt:
    question = (
        f"{numbers.sheet.place(0)}: this is one order for all schools, not a list for each. "
        "Give it as a 'rank' column (1 is best) in the students table, or give this table as "
        "--students in place of --priorities."
    )
    return Doubt(question, [(f"{e}est first", order_option(numbers, e)) for e in ("high", "low")])


def no_lists(context: Context) -> tuple[Doubt, list[dict[str, list[int]]]]:
    """Return the doubt, and for each of its readings the columns that it gives a role."""
    told, owner, other, others = context.told, context.owner, context.other, context.others
    sheet = told.sheet
    question = (
        f"{sheet.place(0) if sheet.rows else sheet.name}: found no lists of {other}s"
        f" (such as {listing(others.number, 3) or 'none'}); expected headings like "
        f"'{owner}, choice 1, choice 2' or '{owner}, {other}, rank', a column for each "
        f"{owner}, or a matrix. --column ROLE=HEADING names the columns."
    )
    if len(sheet.rows) < 2:
        return Doubt(question), []
    columns = told.free(headed(told, first_wide_row(sheet), (others, context.owners)))
    numbers = [c for c in columns[1:] if c.heading and is_grid_column(c, others)]
    if other is Role.STUDENT and len(columns) == 2 and columns[0].holds(others) and numbers:
        return _one_order(numbers[0]), []
    guesses: list[tuple[str, Role, list[Column]]] = []
    if holding := [c for c in columns[1:SAMPLE] if c.holds(others)]:
        guesses.append((f"if these are {other}s, best first", Role.CHOICE, holding))
    if 1 < len(others.number) <= len(numbers) <= SAMPLE:
        grid = numbers[-len(others.number) :]
        about = f"of {listing(others.number, 3)} in turn"
        guesses += [(f"if they are {r}s {about}", r, grid) for r in (Role.RANK, Role.SCORE)]
    readings = [(words, told.each(role, given)) for words, role, given in guesses]
    return Doubt(question, readings), [{role: indices(given)} for _, role, given in guesses]
