"""`read_market` and `read_tables`: from whatever a user has to a market."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve, fields_dict

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from contracts_engine.formats import glasgow, json_files, preflib
from contracts_engine.formats.files import PathLike, as_path, naming, read_text
from contracts_engine.formats.tables import sources
from contracts_engine.formats.tables.assembly import assemble
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.options import TableOptions
from contracts_engine.formats.tables.plan import Table
from contracts_engine.formats.workbooks.reading import is_workbook
from contracts_engine.market.model import Market


def read_market(path: PathLike, **options: Any) -> Market:
    """Read a market file, a Glasgow or PrefLib file, a workbook, or a folder of tables.

    Parameters
    ----------
    path : str or path
        In a workbook (xlsx, ods or xls) or a folder, each table is known by its name.
        A lone CSV or TSV file is the preferences.
    **options
        Those of `read_tables`. A market file and a Glasgow file take only `encoding`.

    Returns
    -------
    Market
        Its `notices` say how the input was read.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "preferences.csv").write_text("name,choice 1\\nAnn,Art\\nBo,Art")
    ...     read_market(folder, capacity=1)
    <Market: 2 students, 1 school, 2 contracts>
    """
    return from_path(as_path(path), options, ReadingLog())


def read_tables(
    preferences: Any, priorities: Any = None, schools: Any = None, **more: Any
) -> Market:
    """Build a market from tables, each a path (CSV, TSV, a workbook) or a pandas DataFrame.

    Each table first gets a plan: its header rows and the role of every column. The options
    settle what its contents leave open. A table that can be read in two ways is refused, with
    the options for each reading.

    Parameters
    ----------
    preferences, priorities : path or DataFrame
        The students' and the schools' lists. With no priorities, schools follow the master list.
    schools : path or DataFrame
        Their names and capacities. It may be left out if `capacity` is given.
    **more
        Any of the further tables and options below, by keyword.
    students, type_quotas, regions, resources, rules, student_rules, couples, settings
        Further tables, each a path or a DataFrame.
    column : dict or list
        The roles of columns, as ``{"student": "Name", "choice": ["Best", "Next"]}`` or
        ``["student=Name", ...]``. ``"A+B"`` joins two columns, and ``"#3"`` is the third.
    header, skip_rows : dict or list
        Row numbers by table, as ``{"schools": "2-3"}``. A header of 0 is none.
    layout, priority_layout : {"rows", "columns", "long", "matrix", "transposed"}
        The shape of each side's lists.
    values, priority_values : {"ranks", "scores"}
        What each side's numbers are.
    student_cutoff, school_cutoff : float
        A score at or below this is unacceptable.
    capacity : int
        The capacity of every school that has none.
    split : str
        What parts a list inside one cell.
    blank : str or list
        What means "no choice", besides ``-`` and ``NA``.
    repeats : {"first", "last"}
        Which answer counts, of a student who answered twice.
    unknown : {"drop"}
        Leave out the names that are in no table.
    order_by : str
        ``"HEADING:high"`` or ``"HEADING:low"``: the master list, from a column. Equal values tie.
    encoding : str
        The code page of files that are not Unicode.

    Returns
    -------
    Market
        Its `notices` say which column was taken as what, and what was left out.

    Examples
    --------
    >>> import pandas
    >>> form = pandas.DataFrame({"Name": ["Ann", "Bo"], "GPA": [3.1, 3.8], "Choice 1": "Art"})
    >>> read_tables(form, capacity=1, order_by="GPA:high").master_list
    ('Bo', 'Ann')
    """
    given = {"preferences": preferences, "priorities": priorities, "schools": schools}
    return from_tables(given | more, ReadingLog())


def _options(given: Mapping[str, Any], also: tuple[str, ...] = ()) -> TableOptions:
    known = fields_dict(TableOptions)
    for name in given:
        if name not in known:
            raise unknown("option", name, [*known, *also])
    return TableOptions(**given)


def from_path(path: Path, given: Mapping[str, Any], log: ReadingLog) -> Market:
    """Do the work of `read_market`, leaving each table's plan in the log."""
    options = _options(given)
    with naming(path):
        is_folder = path.is_dir()
    if is_folder:
        return assemble(sources.read_folder(path, options, log.notices), options, log, path)
    if is_workbook(path):
        return assemble(sources.read_book(path, log.notices), options, log, path)
    if path.suffix.lower() in (*preflib.SUFFIXES, ".csv", ".tsv"):
        return from_tables({"preferences": path, **given}, log)
    with naming(path):
        text = read_text(path, options.encoding, log.notices)
        if glasgow.is_glasgow(text):
            parse = glasgow.parse
        elif path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
            parse = _from_json
        else:
            raise MarketError(
                "this is neither JSON nor the Glasgow format; give tables as a folder, a "
                "workbook, or with --preferences and --schools"
            )
        if options != TableOptions(encoding=options.encoding):
            raise MarketError("layouts, columns and the like apply to tables, and this is one file")
        market = parse(text)
    return evolve(market, remarks=(*log.notices, *market.remarks))


def _from_json(text: str) -> Market:
    return Market.from_dict(json_files.parse(text))


def from_tables(given: Mapping[str, Any], log: ReadingLog) -> Market:
    """Do the work of `read_tables`, leaving each table's plan in the log."""
    names = tuple(table.value for table in Table)
    options = _options({key: value for key, value in given.items() if key not in names}, names)
    tables = {table: given[table] for table in Table if given.get(table) is not None}
    preferences = given[Table.PREFERENCES]
    sheets = {}
    if not hasattr(preferences, "itertuples"):
        path = as_path(preferences)
        if path.suffix.lower() in preflib.SUFFIXES:
            profile = preflib.read(path, options.encoding, log.notices)
            sheets = {Table.PREFERENCES: profile.preferences, Table.SCHOOLS: profile.schools}
            del tables[Table.PREFERENCES]
    for table, source in tables.items():
        sheets[table] = sources.load(table, source, options, log.notices)
    return assemble(sheets, options, log, "the tables")
