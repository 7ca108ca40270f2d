"""Commands that list what ships in the package, and that write markets."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from choice_functions.errors import MarketError
from contracts_engine import EXAMPLES, MECHANISMS, write_market
from contracts_engine.cli.options import Json, grouped
from contracts_engine.cli.output import notify, print_json, report, show
from contracts_engine.cli.overwriting import refuse_overwrite
from contracts_engine.cli.reading_options import MarketOrTables, Tables
from contracts_engine.formats.tables.log import ReadingLog
from contracts_engine.formats.template import write_template
from contracts_engine.mechanisms.catalogue import declaration
from contracts_engine.support.display import Grid


def examples(as_json: Json = False) -> None:
    """List the worked examples; any command takes one's name as MARKET."""
    if as_json:
        print_json(dict(EXAMPLES))
    else:
        show([Grid(["Example", "What it shows"], list(EXAMPLES.items()))])


def mechanisms(
    name: Annotated[str | None, Argument(metavar="NAME", help="Describe this one in full.")] = None,
    as_json: Json = False,
) -> None:
    """List the mechanisms, or what one honours and promises."""
    described = {
        m.name: m.to_dict() for m in (MECHANISMS.values() if name is None else [declaration(name)])
    }
    if as_json:
        print_json(described)
    elif name is None:
        show(
            [
                Grid(
                    ["Mechanism", "What it does"],
                    [(key, m["summary"]) for key, m in described.items()],
                )
            ]
        )
    else:
        facts = described[name].items()
        show([f"{key}: {', '.join(v) if isinstance(v, list) else v}" for key, v in facts if v])


@grouped
def convert(
    source: Tables,
    market: MarketOrTables = None,
    target: Annotated[
        Path | None, Argument(metavar="OUTPUT", help="The same as --output.", show_default=False)
    ] = None,
    output: Annotated[
        Path | None, Option(help="A .json or .xlsx file, or a new folder for CSV files.")
    ] = None,
) -> None:
    """Write a market as JSON, a workbook or CSV files."""
    if source.preferences and market and not (target or output):
        target, market = Path(market), None
    path = target or output
    if path is None or (target and output):
        raise MarketError("give one output: a .json or .xlsx file, or a new folder")
    source.refuse_saving()
    refuse_overwrite(path, market, *source.files())
    write_market(source.announced(market), path)
    notify([f"Wrote {path}."])


@grouped
def tables(source: Tables, market: MarketOrTables = None, as_json: Json = False) -> None:
    """Show a market as tables: its lists and its constraints."""
    if as_json:
        source.refuse_saving()
    report(source.announced(market), as_json)


@grouped
def inspect(source: Tables, market: MarketOrTables = None, as_json: Json = False) -> None:
    """Show how each table is read: the role of every column, over its first rows."""
    log, refusal, size = ReadingLog(), None, None
    try:
        read = source.market(market, log)
        size, notices = read.size, list(read.notices)
        notices += (f"The market has your constraint {own}." for own in read.constraints.own)
    except MarketError as error:
        refusal, notices = error, log.notices
    if as_json:
        tables = [plan.to_dict() for plan in log.plans]
        print_json({"tables": tables, "market": size, "notices": notices})
    else:
        plans = [part for plan in log.plans for part in plan.view()]
        notify(notices)
        show(plans if size is None else [*plans, f"The market has {size}."])
    if refusal is not None:
        raise refusal


def template(
    output: Annotated[Path, Argument(metavar="FILE.xlsx")] = Path("market.xlsx"),
) -> None:
    """Write a small workbook to fill in."""
    write_template(output)
    notify([f"Wrote {output}. Fill it in, then run: contracts-engine solve {output}"])
