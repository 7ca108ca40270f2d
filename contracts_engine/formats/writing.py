"""A market as a JSON file, a workbook or a folder of CSV files."""

import csv
from collections.abc import Iterator, Mapping
from functools import partial
from io import StringIO
from operator import add
from pathlib import Path
from typing import Any

from choice_functions.errors import MarketError
from contracts_engine.formats import json_files
from contracts_engine.formats.files import PathLike, as_path, encoded, replacing, write_text
from contracts_engine.formats.sheets.cells import as_cell
from contracts_engine.formats.tables.constraint_tables import MASTER_LIST
from contracts_engine.formats.tables.kinds import Stated, stated
from contracts_engine.formats.tables.records import several
from contracts_engine.formats.workbooks.writing import (
    CELL_CHARACTERS,
    Rows,
    is_xlsx,
    write_workbook,
)
from contracts_engine.market.constraints import BY_TYPE
from contracts_engine.market.model import Market, check_market

MOST_TYPE_COLUMNS = 20
TYPE_QUOTAS = ["school", "type", "soft floor", "soft ceiling", "minimum", "maximum"]
REGIONS = ["region", "school", "minimum", "maximum"]
RESOURCES = ["resource", "school", "capacity"]
_IN_OWN_TABLES = (*BY_TYPE, "regions", "resources", "couples", "ratio")


def csv_bytes(rows: Rows) -> bytes:
    """Encode a table; Excel reads UTF-8 as such only after a byte-order mark."""
    buffer = StringIO()
    csv.writer(buffer).writerows(rows)
    text = buffer.getvalue()
    return encoded(text, "utf-8" if text.isascii() else "utf-8-sig")


def _long(lists: Mapping[str, list[Any]], other: str) -> Iterator[list[Any]]:
    for owner, row in lists.items():
        for rank, tier in enumerate(row, 1):
            for x in tier if isinstance(tier, list) else [tier]:
                yield (
                    [owner, x[other], rank, x["term"]]
                    if isinstance(x, dict)
                    else [owner, x, rank, None]
                )


def _rules(owner: str, entry: Mapping[str, Any], other: str) -> Iterator[list[Any]]:
    tabled = "choice_table" in entry
    sets = entry["choice_table"] if tabled else [{"offered": xs} for xs in entry["set_ranking"]]
    if not sets:
        yield [owner, None, None, None, "no" if tabled else None]
    for k, row in enumerate(sets, 1):
        for x in row["offered"] or [{}]:
            chosen = ("yes" if x in row["chosen"] else "no") if tabled else None
            yield [owner, k, x.get(other), x.get("term"), chosen]


def _values(data: Mapping[str, Any], kind: Stated) -> list[Any]:
    return [entry.get(kind.key) for entry in data[f"{kind.owner}s"].values()]


def _columns(data: Mapping[str, Any], kind: Stated) -> Iterator[list[Any]]:
    """Yield a kind's columns, each under its heading."""
    column, values = kind.column, _values(data, kind)
    if kind.by_thing:
        # The reader takes a thing's columns only together, so one of them may be all blank.
        both = (k for k in stated() if k.column.role in (column.role, column.goes_with))
        for thing in dict.fromkeys(t for k in both for row in _values(data, k) for t in row or ()):
            cells = (row and row.get(thing) for row in values)
            yield [f"{column.heading} {as_cell(thing)}", *cells]
    elif column.always or any(value is not None for value in values):
        yield [column.heading, *("yes" if value is True else value for value in values)]


def _schools(data: Mapping[str, Any], ruled: Mapping[str, Any]) -> list[list[Any]]:
    schools = data["schools"]
    follow = (None if "priorities" in e or c in ruled else MASTER_LIST for c, e in schools.items())
    kinds = stated("school")
    columns = [
        ["school", *schools],
        *(column for kind in kinds if kind.column.always for column in _columns(data, kind)),
        ["priority", *follow],
        *(column for kind in kinds if not kind.column.always for column in _columns(data, kind)),
    ]
    return list(map(list, zip(*columns, strict=True)))


def _students(data: Mapping[str, Any]) -> list[list[Any]]:
    students = data["students"]
    ranked = enumerate(data.get("master_list", students), 1)
    place = {s: k for k, tier in ranked for s in (tier if isinstance(tier, list) else [tier])}
    columns = [
        ["student", *students],
        ["master list rank", *map(place.get, students)],
        *(column for kind in stated("student") for column in _columns(data, kind)),
    ]
    header, *rows = map(list, zip(*columns, strict=True))
    types = [entry.get("types", []) for entry in students.values()]
    widest = max(map(len, types), default=0)
    # One student with very many types would otherwise widen every row.
    if widest > MOST_TYPE_COLUMNS and all(map(_fit_one_cell, types)):
        header.append("types")
        types = [[";".join(hers) or None] for hers in types]
    else:
        header += (f"type {k + 1}" for k in range(widest))
    return [header, *map(add, rows, types)]


def _fit_one_cell(names: list[str]) -> bool:
    cell = ";".join(names)
    unguarded = not cell or as_cell(cell) == cell
    return unguarded and len(cell) < CELL_CHARACTERS // 2 and several(cell) == names


def _tables(data: Mapping[str, Any]) -> dict[str, list[list[Any]]]:
    students, schools = data["students"], data["schools"]
    ruled = {c: e for c, e in schools.items() if "set_ranking" in e or "choice_table" in e}
    tables: dict[str, list[list[Any]]] = {
        "schools": _schools(data, ruled),
        "students": _students(data),
        "preferences": [["student", "school", "rank", "term"]],
        "priorities": [["school", "student", "rank", "term"]],
    }
    tables["preferences"] += _long(
        {s: e.get("preferences", []) for s, e in students.items()}, "school"
    )
    tables["priorities"] += _long(
        {c: e.get("priorities", []) for c, e in schools.items()}, "student"
    )
    optional: dict[str, list[list[Any]]] = {
        "type_quotas": [TYPE_QUOTAS]
        + [
            [c, t, *(e.get(key, {}).get(t) for key in BY_TYPE)]
            for c, e in schools.items()
            for t in dict.fromkeys(t for key in BY_TYPE for t in e.get(key, ()))
        ],
        "regions": [REGIONS]
        + [
            [name, c, r.get("minimum"), r.get("maximum")]
            for name, r in data.get("regions", {}).items()
            for c in r["schools"]
        ],
        "resources": [RESOURCES]
        + [
            [name, c, r["capacity"]]
            for name, r in data.get("resources", {}).items()
            for c in r["schools"] or [None]
        ],
        "rules": [
            ["school", "set", "student", "term", "chosen"],
            *(row for c, e in ruled.items() for row in _rules(c, e, "student")),
        ],
        "student_rules": [
            ["student", "set", "school", "term"],
            *(
                row[:4]
                for s, e in students.items()
                if "set_ranking" in e
                for row in _rules(s, e, "school")
            ),
        ],
        "couples": [
            ["student", "partner", "school", "partner school"],
            *(
                [*couple["students"], *pair]
                for couple in data.get("couples", ())
                for pair in couple["preferences"] or [()]
            ),
        ],
    }
    settings = [
        ["setting", "value"],
        *([key, data[key]] for key in ("format", "ratio") if key in data),
    ]
    return (
        tables
        | {name: rows for name, rows in optional.items() if len(rows) > 1}
        | {"settings": settings}
    )


def _refuse_other_kinds(market: Market, target: Path) -> None:
    held = {*_IN_OWN_TABLES, *(kind.field for kind in stated())}
    for kind, _ in market.constraints.present:
        if kind.field not in held:
            raise MarketError(f"{target}: tables cannot hold {kind.field}; write a .json file")


def guarded(rows: Rows, *, typed: bool) -> Rows:
    cell = partial(as_cell, typed=typed)
    return [[cell(value) if isinstance(value, str) else value for value in row] for row in rows]


def write_market(market: Market, path: PathLike) -> None:
    """Write a `.json` file, an `.xlsx` workbook or, given no suffix, a new folder of CSV files.

    Names are written as text. The file is replaced whole or not at all. A market with a kind of
    constraint that the format cannot hold is refused.

    Parameters
    ----------
    market : Market
        `read_market` gives an equal one back.
    path : str or path
        Its suffix picks the format.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from contracts_engine import example, read_market
    >>> market = example("regional-example-1")
    >>> with TemporaryDirectory() as folder:
    ...     write_market(market, f"{folder}/market.xlsx")
    ...     read_market(f"{folder}/market.xlsx") == market
    True
    """
    check_market(market)
    target = as_path(path)
    data = json_files.with_text_names(market)
    if target.suffix.lower() == ".json":
        write_text(target, json_files.dumps(data))
        return
    _refuse_other_kinds(market, target)
    if is_xlsx(target):
        write_workbook(
            target, {name: guarded(rows, typed=True) for name, rows in _tables(data).items()}
        )
    elif target.suffix and not target.is_dir():
        raise MarketError(
            f"{target}: expected a name ending in .json or .xlsx, or a folder for CSV files"
        )
    else:
        with replacing(target) as draft:
            if target.exists() and (not target.is_dir() or any(target.iterdir())):
                raise MarketError("it exists already; tables go to a new or empty folder")
            draft.mkdir()
            for name, rows in _tables(data).items():
                (draft / f"{name}.csv").write_bytes(csv_bytes(guarded(rows, typed=False)))
