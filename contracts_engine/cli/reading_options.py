"""The options that say where a market is, and how to read it."""

import gc
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from choice_functions.errors import MarketError
from choice_functions.support.arguments import unknown
from contracts_engine import (
    EXAMPLES,
    Market,
    example,
)
from contracts_engine.cli import own_constraints
from contracts_engine.cli.options import one_of
from contracts_engine.cli.output import notify
from contracts_engine.formats.reading import from_path, from_tables
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.tables.plan import Layout, Table
from contracts_engine.formats.tables.sources import SUFFIXES

VALUES = ("ranks", "scores")
MARKET_HELP = "A market file, workbook, folder or table of preferences, or an example's name."


MarketName = Annotated[str, Argument(metavar="MARKET", help=MARKET_HELP)]


MarketOrTables = Annotated[
    str | None, Argument(metavar="MARKET", help=MARKET_HELP, show_default=False)
]


def _table(words: str) -> Any:
    return Option(metavar="FILE", help=words)


@dataclass
class Adding:
    HEADING = "Constraints of your own"

    constraint: own_constraints.Constraints = None


@dataclass
class Reading(Adding):
    HEADING = "How the input's tables are read"

    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=HEADING",
            help=(
                "A column's role, such as student, school, choice (once for each, best first), "
                "rank, score, capacity, endowment, 'needs THING', 'budget THING' or ignore. "
                "A+B joins two columns; #3 is the third."
            ),
        ),
    ] = None
    capacity: Annotated[
        int | None, Option(metavar="N", help="Of every school that has none; needs no --schools.")
    ] = None
    order_by: Annotated[
        str | None,
        Option(metavar="HEADING:high|low", help="The master list, from a column; equals tie."),
    ] = None
    split: Annotated[
        str | None, Option(metavar="CHAR", help="What parts a list inside one cell.")
    ] = None
    blank: Annotated[
        list[str] | None, Option(metavar="MARK", help="What means no choice, besides - and NA.")
    ] = None
    repeats: Annotated[
        str | None,
        one_of(("first", "last"), "Which counts, if a student answered twice."),
    ] = None
    unknown: Annotated[
        str | None, Option(metavar="drop", help="Leave out names that are in no table.")
    ] = None
    header: Annotated[
        list[str] | None,
        Option(metavar="TABLE=ROWS", help="A table's header rows, such as 2 or 1-3; 0 for none."),
    ] = None
    skip_rows: Annotated[
        list[str] | None, Option(metavar="TABLE=ROWS", help="Rows to leave out, such as 5 or 7-9.")
    ] = None
    layout: Annotated[str | None, one_of(list(Layout), "The shape of the preferences.")] = None
    priority_layout: Annotated[str | None, one_of(list(Layout), "The same, for priorities.")] = None
    values: Annotated[str | None, one_of(VALUES, "What a table's numbers are.")] = None
    priority_values: Annotated[str | None, one_of(VALUES, "The same, for priorities.")] = None
    student_cutoff: Annotated[
        float | None,
        Option(metavar="SCORE", help="A student's score at or below this is unacceptable."),
    ] = None
    school_cutoff: Annotated[
        float | None, Option(metavar="SCORE", help="The same for schools.")
    ] = None
    encoding: Annotated[str | None, Option(help="The code page of files that are not Unicode.")] = (
        None
    )

    def given(self) -> dict[str, Any]:
        """Return the tables, and the options that say how to read them."""
        options = asdict(self).items()
        return {k: value for k, value in options if value not in (None, []) and k != "constraint"}

    def files(self) -> list[str]:
        """Return the files that these options name, which no output may replace."""
        return [*self._tables(), *own_constraints.specs(self.constraint)]

    def _tables(self) -> list[str]:
        return [path for name, path in self.given().items() if name in list(Table)]

    def market(self, name: str | None, log: ReadingLog | None = None) -> Market:
        own = list(map(own_constraints.member, self.constraint or ()))
        market = self._read(name, log or ReadingLog())
        return market.with_constraints(*own) if own else market

    def refuse_saving(self) -> None:
        if self.constraint:
            raise MarketError(
                f"a market file cannot hold the constraint {self.constraint[0]}, which is code; "
                "give --constraint to each command that reads the market"
            )

    def _read(self, name: str | None, log: ReadingLog) -> Market:
        given, tables = self.given(), self._tables()
        if name is not None and tables and Table.PREFERENCES not in given and _is_table(name):
            given[Table.PREFERENCES] = name
            name = None
        if (name is None) == (not tables) or (tables and Table.PREFERENCES not in given):
            raise MarketError(
                "give either MARKET, or --preferences and --schools; "
                "'contracts-engine examples' lists some markets"
            )
        # Reading makes millions of small objects and no cycles; collecting would double its time.
        gc.disable()
        try:
            if name is None:
                return from_tables(given, log)
            if not _exists(name) and not Path(name).suffix and "/" not in name:
                if name not in EXAMPLES:
                    raise unknown("file or example", name, EXAMPLES)
                return example(name)
            return from_path(Path(name), given, log)
        finally:
            gc.freeze()
            gc.enable()

    def announced(self, name: str | None) -> Market:
        market = self.market(name)
        notify(market.notices)
        return market


def _is_table(name: str) -> bool:
    return Path(name).suffix.lower() in SUFFIXES


def _exists(name: str) -> bool:
    try:
        return Path(name).exists()
    except OSError:
        return False


@dataclass
class Tables(Reading):
    HEADING = "Input"

    preferences: Annotated[str | None, _table("Students' lists, in place of MARKET.")] = None
    priorities: Annotated[str | None, _table("Schools' lists; by default, the master list.")] = None
    schools: Annotated[
        str | None, _table("Schools, with their capacities, minimums and budgets.")
    ] = None
    students: Annotated[
        str | None,
        _table("Students' types, ranks, capacities, fixed places, endowments and needs."),
    ] = None
    type_quotas: Annotated[
        str | None, _table("Floors, ceilings, minimums and maximums by type.")
    ] = None
    regions: Annotated[str | None, _table("Regions, with their minimums and maximums.")] = None
    resources: Annotated[str | None, _table("Resources, with their seats and schools.")] = None
    rules: Annotated[str | None, _table("Schools' set rankings and choice tables.")] = None
    student_rules: Annotated[str | None, _table("Students' set rankings.")] = None
    couples: Annotated[str | None, _table("Couples, with a row for each pair of schools.")] = None
    settings: Annotated[str | None, _table("The ratio.")] = None

    def positional(self, market: str | None, other: str | None) -> tuple[str | None, str | None]:
        """Return MARKET and the argument after it, of which --preferences leaves out the first."""
        return (None, market) if self.preferences and other is None else (market, other)
