"""Results as JSON, CSV and xlsx, with what is needed to repeat the run."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain, repeat, zip_longest
from operator import add
from pathlib import Path
from typing import Any

import numpy as np
from attrs import Factory, evolve, frozen

from choice_functions.errors import MarketError
from choice_functions.holders.arrays import Ints
from choice_functions.support.arguments import as_list, as_mapping, record
from choice_functions.support.wording import brief, listing
from contracts_engine.core.outcome import Outcome, as_recorded
from contracts_engine.core.settings import Settings
from contracts_engine.core.summary import OFF_LIST
from contracts_engine.formats import json_files
from contracts_engine.formats.files import (
    PathLike,
    as_path,
    naming,
    read_text,
    replacing,
    write_text,
)
from contracts_engine.formats.saved_matching import MatchingEntries, SavedMatching
from contracts_engine.formats.sheets import headings
from contracts_engine.formats.sheets.cells import as_cell
from contracts_engine.formats.sheets.sheet import Sheet, from_text
from contracts_engine.formats.tables.plan import Role, TablePlan
from contracts_engine.formats.tables.planning.records import Field, called, plan_records
from contracts_engine.formats.tables.records import records
from contracts_engine.formats.tables.told import MOST_TITLE_ROWS, Told
from contracts_engine.formats.workbooks.reading import is_workbook, read_workbook
from contracts_engine.formats.workbooks.writing import CELL_CHARACTERS, write_workbook
from contracts_engine.formats.writing import csv_bytes
from contracts_engine.market.document import check_format
from contracts_engine.market.model import Market

# Beside the matching in a table, on its first rows. All but the first two are JSON.
OWN = "own_constraints"
RUN_COLUMNS = ("mechanism", "format", "options", "allocation", "input", OWN)
USER_CODE = frozenset({"choice", "student_choice", "feasible"})  # among the options


@frozen
class Result:
    """A result file. One made elsewhere may have the matching alone."""

    matching: SavedMatching
    mechanism: str | None = None
    options: Mapping[str, Any] = Factory(dict)
    allocation: Mapping[Hashable, Hashable] | None = None
    sample: tuple[Hashable, ...] | None = None
    notices: tuple[str, ...] = ()
    filled: tuple[Hashable, ...] = ()  # the students who were given a free seat after the run
    own_constraints: tuple[Mapping[str, Any], ...] = ()  # each one's "name" and "parameters"

    def require_constraints(self, market: Market, *, same_numbers: bool = False) -> list[str]:
        """Refuse a market that lacks a constraint of the run. Return notices of other numbers."""
        texts = (json_files.one_line(as_recorded(own)) for own in market.constraints.own)
        carried = [json_files.parse(text, exact=False) for text in texts]
        notices = []
        for recorded in (own for own in self.own_constraints if own not in carried):
            name, numbers = recorded["name"], json_files.one_line(recorded["parameters"])
            had = f"had your constraint {name}, with {numbers[:300]}{'...' * (len(numbers) > 300)}"
            if same_numbers or all(own["name"] != name for own in carried):
                raise MarketError(
                    f"the run {had}, and this market does not; give it again, by --constraint "
                    "FILE.py:NAME or with_constraints"
                )
            notices.append(f"The run {had}. It is judged by the other numbers that you gave.")
        return notices

    @property
    def settings(self) -> Settings:
        """The settings of its run, but for the user's own code, of which a file has the name."""
        return Settings.of({k: v for k, v in self.options.items() if k not in USER_CODE})


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".json", ".csv", ".xlsx", ""):
        raise MarketError(f"{path}: expected a name ending in .json, .csv or .xlsx")


def _columns(outcome: Outcome, typed: bool) -> dict[str, list[Any]]:
    """Return a table with a row for each held contract, and one for each unmatched student."""
    market, held = outcome.market, outcome.held
    counts = np.bincount(market.table.student[held], minlength=len(market.students))
    who = np.arange(len(counts)).repeat(np.maximum(counts, 1))
    placed = counts[who] > 0

    def spread(values: Ints, cells: Sequence[Any]) -> list[Any]:
        """Return the cell that each held contract's value picks, and blanks for the unmatched."""
        picks = np.full(len(who), -1)
        picks[placed] = values
        return list(map([*cells, None].__getitem__, picks.tolist()))

    def shown(names: Sequence[Hashable]) -> list[str | None]:
        return [None if name is None else as_cell(name, typed=typed) for name in names]

    students = list(map(market.students.__getitem__, who.tolist()))
    columns: dict[str, list[Any]] = {
        "student": [as_cell(student, typed=typed) for student in students],
        "school": spread(market.table.school[held], shown(market.schools)),
    }
    if market.table.term is not None:
        columns["term"] = spread(market.table.term[held], shown(market.terms))
    ranks = outcome.held_places
    columns["rank"] = spread(ranks, [None, *range(1, int(ranks.max(initial=0)) + 1)])
    for student in outcome.off_list:
        columns["rank"][who.searchsorted(market.student_number[student])] = OFF_LIST
    for title, marked in {"sampled": outcome.sample, "filled": outcome.filled or None}.items():
        if marked is not None:
            among = set(marked)
            columns[title] = ["yes" if student in among else "no" for student in students]
    return columns


def write_result(
    outcome: Outcome, path: PathLike, *, extra: Mapping[str, Any] | None = None
) -> None:
    """Write an outcome as `.json`, `.csv` or `.xlsx`, whole or not at all.

    Parameters
    ----------
    outcome : Outcome
        The file holds its matching, and what is needed to repeat the run.
    path : str or path
        Its suffix picks the format.
    extra : dict, optional
        More keys for a JSON file. Tables take its "input", a note of what was read.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from contracts_engine import example, solve
    >>> with TemporaryDirectory() as folder:
    ...     write_result(solve(example("three-stable-matchings")), f"{folder}/result.csv")
    ...     read_result(f"{folder}/result.csv").mechanism
    'da'
    """
    target = as_path(path)
    check_suffix(target)
    if target.suffix.lower() in (".json", ""):
        write_text(target, json_files.dumps({**outcome.to_dict(), **(extra or {})}))
        return
    typed = is_workbook(target)
    columns = _columns(outcome, typed)
    facts = {**outcome.run_facts(), **(extra or {})}
    run = {
        key: [facts[key]] if key in RUN_COLUMNS[:2] else _as_cells(facts[key])
        for key in RUN_COLUMNS
        if key in facts
    }
    rows: list[Any] = list(zip(*columns.values(), strict=True))
    about = list(zip_longest(*run.values()))
    if typed:
        write_workbook(target, {"matching": [list(columns), *rows], "run": [list(run), *about]})
        return
    rows += [(None,) * len(columns)] * (len(about) - len(rows))
    beside = chain(about, repeat((None,) * len(run)))
    with replacing(target) as draft:
        draft.write_bytes(csv_bytes([[*columns, *run], *map(add, rows, beside)]))


def read_result(path: PathLike, *, encoding: str | None = None) -> Result:
    """Read a result file, a JSON {student: school}, or a table of students and schools.

    Parameters
    ----------
    path : str or path
        A JSON file, a CSV file or a workbook.
    encoding : str, optional
        The code page of a file that is not Unicode.

    Returns
    -------
    Result
        Its `matching` has `contracts` and `of`, as an outcome's does. Where the file has them,
        there are also `mechanism`, `options`, `allocation`, `sample` and `own_constraints`.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "theirs.csv").write_text("student,school\\nAnn,Art")
    ...     read_result(f"{folder}/theirs.csv").matching["Ann"].school
    'Art'
    """
    source = as_path(path)
    notices: list[str] = []
    if is_workbook(source):
        sheets = read_workbook(source)
        if not sheets:
            raise MarketError(f"{source}: it has no sheet")
        matching = sheets.get("matching", next(iter(sheets.values())))()
        return _from_table(matching, sheets["run"]() if "run" in sheets else None, notices)
    with naming(source):
        text = read_text(source, encoding, notices)
        if source.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
            return _from_json(json_files.parse(text, exact=False), notices)
    return _from_table(from_text(str(source), text), None, notices)


def _name(value: Any, place: str) -> Hashable:
    if isinstance(value, list | dict):
        raise MarketError(f"{place}: expected a name, not {brief(value)}")
    name: Hashable = value
    return name


def _from_json(data: Any, notices: list[str]) -> Result:
    if isinstance(data, list):
        data = {"matching": data}
    if not isinstance(as_mapping(data, "the result").get("matching"), list):
        hers = {s: (c or [None]) if isinstance(c, list) else [c] for s, c in data.items()}
        data = {"matching": [{"student": s, "school": c} for s in hers for c in hers[s]]}
    entries = MatchingEntries()
    for i, entry in enumerate(data["matching"], 1):
        place = f"matching, entry {i}"
        record(entry, ("student", "school", "term", "rank"), place, ("student", "school"))
        student, school, term = (
            _name(entry.get(key), place) for key in ("student", "school", "term")
        )
        if student is None:
            raise MarketError(f"{place}: the student is missing")
        entries.add(str(student), None if school is None else str(school), term, place)
    return _result(entries.matching(), data, notices)


def _result(matching: SavedMatching, run: Mapping[str, Any], notices: list[str]) -> Result:
    check_format(run)
    mechanism, allocation, sample = run.get("mechanism"), run.get("allocation"), run.get("sample")
    if not isinstance(mechanism, str | None):
        raise MarketError(f"mechanism: expected a name, not {brief(mechanism)}")
    if allocation is not None:
        allocation = {
            r: str(_name(c, "allocation")) for r, c in as_mapping(allocation, "allocation").items()
        }
    if sample is not None:
        sample = tuple(str(_name(s, "sample")) for s in as_list(sample, "sample"))
    keys = ("name", "parameters")
    return Result(
        matching,
        mechanism,
        as_mapping(run.get("options", {}), "options"),
        allocation,
        sample,
        tuple(notices),
        tuple(str(_name(s, "filled")) for s in as_list(run.get("filled", []), "filled")),
        tuple(record(own, keys, OWN, keys) for own in as_list(run.get(OWN, []), OWN)),
    )


def _planned(sheet: Sheet, fields: Sequence[Field]) -> TablePlan:
    plan = plan_records(Told("result", sheet), fields)
    if plan.doubts:  # a result takes no options, so only the question helps
        raise MarketError(plan.doubts[0].question)
    return plan


def _as_cells(value: Any) -> list[str]:
    """Write JSON in one cell or, if it is too long for that, as JSON strings that add up to it."""
    text = json_files.one_line(value, escaped=True)
    if len(text) <= CELL_CHARACTERS:
        return [text]
    size = CELL_CHARACTERS // 2 - 1  # quoting at most doubles a piece
    return [json_files.one_line(text[i : i + size]) for i in range(0, len(text), size)]


def _from_cells(texts: Sequence[str]) -> Any:
    value = json_files.parse(texts[0], exact=False)
    if not isinstance(value, str):
        return value
    return json_files.parse("".join(str(json_files.parse(text)) for text in texts), exact=False)


def _run_fields(sheet: Sheet) -> list[Field]:
    """A table made elsewhere may have a column "constraints" that means something else."""
    ours = any(OWN in row for row in sheet.rows[:MOST_TITLE_ROWS])
    return [called(key) for key in RUN_COLUMNS if ours or key != OWN]


def _from_table(sheet: Sheet, about: Sheet | None, notices: list[str]) -> Result:
    fields = (
        Field(Role.STUDENT, headings.STUDENT),
        Field(Role.SCHOOL, headings.SCHOOL, headings.IDENTITY | {"assigned", "matched"}),
        *map(called, (Role.TERM, Role.RANK, "sampled", "filled")),
        *_run_fields(sheet),
    )
    plan = _planned(sheet, fields)
    if Role.SCHOOL not in plan.columns:
        if not (rest := plan.left_out):
            raise MarketError(f"{plan.sheet.place(0)}: no column is headed 'school'")
        notices.append(f"{sheet.name}: read the column {plan.sheet.title(rest[0])} as the school.")
        plan = evolve(plan, columns={**plan.columns, Role.SCHOOL: rest[:1]})
    notices += (f"{sheet.name}: {remark}." for remark in sheet.remarks)
    if sheet.hidden:
        notices.append(f"{sheet.name}: hidden rows are read too: {listing(sheet.hidden)}.")
    if plan.sheet.titles:
        notices.append(f"{sheet.name}: skipped the rows above the header.")
    if rest := plan.left_out:
        notices.append(f"{sheet.name}: ignored the columns {listing(map(plan.sheet.title, rest))}.")
    entries = MatchingEntries()
    sample: list[str] = []
    filled: list[str] = []
    for row in records(plan):
        if row.name("student") is None and row.name("school") is None:
            continue
        student, school = row.required("student"), row.name("school")
        entries.add(student, school, row.name("term"), row.place("student"))
        sample += [student] if row.name("sampled") == "yes" else []
        filled += [student] if row.name("filled") == "yes" else []
    run: dict[str, Any] = {"sample": sample} if "sampled" in plan.columns else {}
    run["filled"] = filled
    source = plan if about is None else _planned(about, _run_fields(about))
    with naming(source.sheet.name):
        for key in set(RUN_COLUMNS) & set(source.columns):
            if texts := list(filter(str.strip, source.sheet.column(source.columns[key][0]))):
                run[key] = texts[0].strip() if key == "mechanism" else _from_cells(texts)
        return _result(entries.matching(), run, notices)
