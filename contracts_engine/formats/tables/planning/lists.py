"""Planning a table of lists: finding its header, and choosing among the layouts."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice, product

from attrs import evolve

from choice_functions.errors import MarketError, TooLargeError
from choice_functions.support.wording import brief
from contracts_engine.formats.sheets.cells import as_name, is_number
from contracts_engine.formats.sheets.headings import is_label
from contracts_engine.formats.sheets.sheet import Sheet
from contracts_engine.formats.tables.contents import (
    SAMPLE,
    Column,
    mentions,
    named_in,
    names_any,
    questions,
    top_cells,
)
from contracts_engine.formats.tables.lists import ListReader
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.names import Names
from contracts_engine.formats.tables.options import Values
from contracts_engine.formats.tables.plan import MOST_READINGS, Doubt, Layout, Role, TablePlan
from contracts_engine.formats.tables.planning.columns import choice_columns
from contracts_engine.formats.tables.planning.context import Candidate, Context
from contracts_engine.formats.tables.planning.header import headed
from contracts_engine.formats.tables.planning.long import long_rows
from contracts_engine.formats.tables.planning.matrix import matrix
from contracts_engine.formats.tables.planning.no_lists import no_lists
from contracts_engine.formats.tables.planning.rows import bare_rows, headed_rows
from contracts_engine.formats.tables.planning.values import as_values, settle_values
from contracts_engine.formats.tables.told import MOST_TITLE_ROWS

PLANNERS: dict[Layout, Callable[[Sheet, Context], list[Candidate]]] = {
    Layout.LONG: long_rows,
    Layout.ROWS: headed_rows,
    Layout.COLUMNS: choice_columns,
    Layout.MATRIX: partial(matrix, layout=Layout.MATRIX),
    Layout.TRANSPOSED: partial(matrix, layout=Layout.TRANSPOSED),
}


def plan_lists(context: Context) -> TablePlan:
    """Return the plan of one side's table. If it has several, return one with a doubt."""
    _settle_spelling(context.told.sheet, context.owners, listed=False)
    _settle_spelling(context.told.sheet, context.others, listed=True)
    sides = (context.owners, context.others)
    names = frozenset(mark for mark in context.told.marks if any(side.find(mark) for side in sides))
    context = evolve(context, told=evolve(context.told, names=names))
    plans = [candidate.plan for candidate in _under_the_titles(context)]
    if not plans:
        return _stand_in(context)
    if len(plans) > 1:
        plans = [plan for plan in plans if len(plan.sheet.rows) > 1] or plans
        plans = [plan for plan in plans if _makes_sense(plan, context)] or plans[:1]
        plans = [plan for plan in plans if not (plan.names and plan.doubts)] or plans
    plan = settle_values(plans[0], context)
    if len(plans) == 1:
        return plan
    layouts = dict.fromkeys(str(rival.layout) for rival in plans)
    ways = " or ".join(context.option("layout", layout) for layout in layouts)
    question = f"{plan.sheet.name}: this can be read in several ways ({ways})."
    readings = [reading for rival in plans for reading in _readings(rival, plans, context)]
    return evolve(plan, doubts=(Doubt(question, readings),))


def _stand_in(context: Context) -> TablePlan:
    """Doubt a table that shows no layout. Any plan that fits lets the other tables be checked."""
    doubt, guesses = no_lists(context)
    for columns in guesses:
        told = evolve(context.told, columns={**context.told.columns, **columns})
        for plan, _ in _under_the_titles(evolve(context, told=told)):
            if _makes_sense(plan, context):
                return evolve(plan, doubts=(doubt, *plan.doubts))
    raise doubt.error()


def _settle_spelling(sheet: Sheet, names: Names, *, listed: bool) -> None:
    """Decide how loosely a sheet may refer to names. `listed` says that its lists hold them."""
    names.strict = names.by_number = False
    if names.open:
        return
    if exact := {*filter(names.number.__contains__, map(as_name, top_cells(sheet, 50)))}:
        # Students a and b may list schools A and B.
        margin = {*sheet.header[:SAMPLE], *(row[0] for row in sheet.rows[:SAMPLE])}
        asked = margin | {name for cell in margin for _, name in questions(cell)}
        names.strict = any(as_name(c) not in exact and names.find(c) in exact for c in asked)
    elif listed and names.labels:
        names.by_number = not any(name in names for name in mentions(sheet))


def _follows_orders(plan: TablePlan, context: Context) -> bool:
    """Tell whether a plan gives the columns that the user named their roles."""
    given = context.told.columns
    roles = {context.owner, context.other, Role.CHOICE, Role.SCORE, Role.TERM} & {*given}
    if Role.RANK in given and (plan.layout is Layout.LONG or len(given[Role.RANK]) > 1):
        roles.add(Role.RANK)  # a lone rank beside a student's list is the master list
    return all(list(plan.columns.get(role, ())) == list(given[role]) for role in roles)


def _candidates(first: int, context: Context) -> list[Candidate]:
    """Return the ways to read the table if it begins at the row with this index."""
    told = context.told
    found = []
    sheet = headed(told, first, (context.others, context.owners))
    for layout, planner in PLANNERS.items():
        if context.layout in (None, layout):
            found += [c for c in planner(sheet, context) if _follows_orders(c.plan, context)]
            if sure := [candidate for candidate in found if candidate.sure]:
                return [_with_first_row(sure[0], first, context)]
    if context.layout in (None, Layout.ROWS) and not told.header:
        bare = bare_rows(told.sheet.headed(first, 0), context)
        found += [c for c in bare if _follows_orders(c.plan, context)]
    return found


def _with_first_row(candidate: Candidate, first: int, context: Context) -> Candidate:
    """Where the user gave columns by number, the first row may be no header."""
    plan, told = candidate.plan, context.told
    given = [i for role in (Role.CHOICE, context.other) for i in told.columns.get(role, ())]
    if told.header is None and any(plan.sheet.header[i] in context.others for i in given):
        numbered = all(is_number(plan.sheet.header[i]) for i in given)
        if not (numbered and any(is_label(cell) for cell in plan.sheet.header)):
            return Candidate(evolve(plan, sheet=told.sheet.headed(first, 0)), sure=True)
    return candidate


def _width(row: Sequence[str]) -> int:
    return 1 + sum(bool(cell.strip()) for cell in row[1:])


def _names_someone(row: Sequence[str], context: Context) -> bool:
    sides = (context.others, context.owners)
    if _width(row) == 1:
        return any(cell in names for cell in row[:1] for names in sides)
    return any(named_in(c, names) or names_any(c, names) for c in row[:50] for names in sides)


def _is_title(first: int, context: Context) -> bool:
    """A title names nobody, and the row under it makes a better header."""
    row, following = [*context.told.sheet.rows[first : first + 2], []][:2]
    if _names_someone(row, context):
        return False
    return _width(row) < _width(following) + (not _names_someone(following, context))


def _skips_data(first: int, context: Context) -> bool:
    """Tell whether the supposed header is only one more row of a table that began above it."""
    rows = context.told.sheet.rows
    widest = max(map(_width, rows[:first]))
    return first + 1 == len(rows) or widest >= max(2, _width(rows[first]))


def _under_the_titles(context: Context) -> list[Candidate]:
    told = context.told
    if told.header is not None and told.sheet.rows:
        return _candidates(0, context)
    for first, row in enumerate(told.sheet.rows[:MOST_TITLE_ROWS]):
        if _width(row) == 1 and told.columns and not _names_someone(row, context):
            continue
        found = _candidates(first, context)
        if found and (found[0].sure or _is_header(found[0].plan, first, context)):
            if first and not found[0].sure and _skips_data(first, context):
                break
            bare = not all(candidate.plan.sheet.header_rows for candidate in found)
            if first and context.owners.open and bare:
                raise _doubtful_title(first, context).error()
            return found
        if _names_someone(row, context):
            break
    return []


def _is_header(plan: TablePlan, first: int, context: Context) -> bool:
    """Tell whether a table begins here: the row is no title, or heads each column in use."""
    header = plan.sheet.header
    used = plan.used
    whole = len(used) > 1 and all(i < len(header) and header[i].strip() for i in used)
    packed = plan.split is not None or len(plan.sheet.header_rows) > 1
    naming = bool(plan.names) and all(name in context.others for name in plan.names or ())
    return (whole and (packed or naming)) or not _is_title(first, context)


def _doubtful_title(first: int, context: Context) -> Doubt:
    """Word the doubt about a row above lists that have no header: it may be a list itself."""
    sheet, table = context.told.sheet, context.told.table
    text = brief(" ".join(cell for cell in sheet.rows[first - 1] if cell))
    question = (
        f"{sheet.place(first - 1)}: {text} could be a title, or a {context.owner} who lists no "
        f"known {context.other}."
    )
    readings = [
        ("a title", f"--skip-rows {table}=1-{sheet.numbers[first - 1]}"),
        (f"a {context.owner}", f"--header {table}=0"),
    ]
    return Doubt(question, readings)


def _makes_sense(plan: TablePlan, context: Context) -> bool:
    """Tell whether every cell can be read under a plan."""
    log = ReadingLog()
    names = context.owners.copy(), context.others.copy(), Names("term", open=True)
    try:  # as scores, since a slip in the ranks is no reason to prefer another layout
        ListReader(context.told, *names, None, log).read(as_values(plan, Values.SCORES))
    except TooLargeError:
        raise
    except MarketError:
        return False
    return not log.faults


def _readings(
    plan: TablePlan, rivals: Sequence[TablePlan], context: Context
) -> Iterator[tuple[str, str]]:
    """Yield the words and the options that pick a plan from among its rivals."""
    told, sheet = context.told, plan.sheet
    words = plan.shape
    options = context.option("layout", str(plan.layout))
    twins = [other for other in rivals if other.layout is plan.layout]
    if len({bool(twin.sheet.header_rows) for twin in twins}) > 1:
        words += "" if sheet.header_rows else ", with no header"
        options += f" --header {told.table}={sheet.numbers[0]}"
    elif len(twins) > 1:
        listed = Column(sheet, plan.columns[plan.other][0])
        words += f", the {plan.other} in {listed.title}"
        options += f" {told.option(plan.other, listed)}"
    open_questions = [doubt.readings for doubt in settle_values(plan, context).doubts]
    for answers in islice(product(*filter(None, open_questions)), MOST_READINGS):
        said, given = zip((words, options), *answers, strict=True)
        yield ", ".join(said), " ".join(dict.fromkeys(given))
