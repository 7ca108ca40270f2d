"""Finding a market's tables: separate files or DataFrames, a folder, or one workbook."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from shlex import quote
from typing import Any

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from choice_functions.support.wording import brief, listing
from contracts_engine.formats import preflib
from contracts_engine.formats.files import as_path, naming, read_text
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.sheet import Sheet, from_frame, from_text
from contracts_engine.formats.tables.options import TableOptions
from contracts_engine.formats.tables.plan import Doubt, Table
from contracts_engine.formats.workbooks.reading import READERS, is_workbook, read_workbook
from contracts_engine.support import limits

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", *READERS, *preflib.SUFFIXES)
ASIDE = frozenset({"result", "expected", "matching", "outcome", "readme"})


def table_named(name: str) -> Table | None:
    """Tell from the name of a file or a sheet which table it is."""
    words = set(headings.words_of(name))
    if words & ASIDE:
        return None
    if "priority" in words or (
        words & headings.CHOICE and words & headings.SCHOOL and not words & headings.STUDENT
    ):
        return Table.PRIORITIES
    meanings = {
        Table.COUPLES: frozenset({"couple"}),
        Table.PREFERENCES: headings.CHOICE | {"response"},
        Table.TYPE_QUOTAS: frozenset({"type"}) if words & {"quota", "bound"} else frozenset(),
        Table.REGIONS: headings.REGION,
        Table.RESOURCES: frozenset({"resource"}),
        Table.STUDENT_RULES: frozenset({"rule"}) if words & headings.STUDENT else frozenset(),
        Table.RULES: frozenset({"rule"}),
        Table.SETTINGS: frozenset({"setting"}),
        Table.SCHOOLS: headings.SCHOOL | headings.CAPACITY,
        Table.STUDENTS: headings.STUDENT,
    }
    return next((table for table, meaning in meanings.items() if words & meaning), None)


def _misspelt_table(name: str, missing: list[str]) -> str | None:
    """Return the missing table that a name, or a word of it, nearly spells."""
    if {*headings.words_of(name)} & ASIDE:
        return None
    words = name.lower().replace("_", " ").replace("-", " ").split()
    for word in filter(None, ("_".join(words), *words)):
        if close := get_close_matches(word, [r for r in missing if r[0] == word[0]], 1, 0.8):
            return close[0]
    return None


def _chosen(stems: Mapping[str, str], where: Path, notices: list[str]) -> dict[Table, str]:
    """Return the file or sheet that holds each table, given their names without suffixes."""
    names: dict[Table, str] = {}
    for name, stem in stems.items():
        table = table_named(stem)
        if table is not None and names.setdefault(table, name) != name:
            raise MarketError(
                f"{where}: both {brief(names[table])} and {brief(name)} could be the {table}"
            )
    others = [n for n in stems if n not in names.values() and stems[n].lower() != "readme"]
    for name in others:
        if meant := _misspelt_table(stems[name], [t.value for t in Table if t not in names]):
            raise MarketError(
                f"{where}: unknown table {brief(name)}; did you mean {meant!r}? "
                "Rename it so, or 'notes' to leave it out"
            )
    if others:
        notices.append(
            f"{where}: ignored {listing(map(brief, others))}; a table is read only if it has "
            "a name such as 'preferences', 'priorities' or 'schools'."
        )
    if Table.PREFERENCES not in names and Table.STUDENTS in names:
        names[Table.PREFERENCES] = names.pop(Table.STUDENTS)
    if Table.PREFERENCES not in names:
        raise MarketError(
            f"{where}: found no table of preferences; name a file or a sheet 'preferences', or "
            "give each table by its option, as in --preferences FILE or --preferences BOOK:SHEET"
        )
    return names


def files_in(folder: Path) -> list[Path]:
    """Return the files of a folder that may be tables."""
    with naming(folder):
        files = sorted(folder.iterdir())
    return [f for f in files if f.suffix.lower() in SUFFIXES and f.name[0] not in ".~"]


def read_folder(path: Path, options: TableOptions, notices: list[str]) -> dict[Table, Sheet]:
    names = _chosen({file.name: file.stem for file in files_in(path)}, path, notices)
    return {table: load(table, path / name, options, notices) for table, name in names.items()}


def read_book(path: Path, notices: list[str]) -> dict[Table, Sheet]:
    sheets = read_workbook(path)
    names = _chosen({name: name for name in sheets}, path, notices)
    return {table: sheets[name]() for table, name in names.items()}


def load(table: Table, source: Any, options: TableOptions, notices: list[str]) -> Sheet:
    """Read one table from a DataFrame, a text file, a workbook, or `BOOK:SHEET`."""
    if hasattr(source, "itertuples"):
        return from_frame(f"the {table} DataFrame", source)
    path = as_path(source)
    book, _, name = str(path).rpartition(":")
    if is_workbook(Path(book)):
        sheets = read_workbook(Path(book))
        if name not in sheets:
            raise unknown("sheet", name, sheets, book)
        return sheets[name]()
    if path.suffix.lower() in preflib.SUFFIXES:
        return preflib.read(path, options.encoding, notices).preferences
    if is_workbook(path):
        return _fitting_sheet(table, path)
    with naming(path):
        text = read_text(path, options.encoding, notices)
    most_rows = limits.SCHOOLS if table is Table.SCHOOLS else None
    return from_text(str(path), text, most_rows, options.split)


def _fitting_sheet(table: Table, path: Path) -> Sheet:
    sheets = read_workbook(path)
    named = [read() for name, read in sheets.items() if table_named(name) is table]
    filled = named or [sheet for read in sheets.values() if (sheet := read()).rows]
    if len(filled) != 1:
        option = f"--{table.replace('_', '-')}"
        readings = [(brief(name), f"{option} {quote(f'{path}:{name}')}") for name in sheets]
        raise Doubt(f"{path}: which of its sheets holds the {table}?", readings).error()
    return filled[0]
