"""Commands that check matchings."""

from typing import Annotated

from typer import Argument, Option

from choice_functions.errors import MarketError
from contracts_engine import MECHANISMS, read_result
from contracts_engine.cli import user_code
from contracts_engine.cli.options import Json, On, grouped, naming_mechanism
from contracts_engine.cli.output import notify, report
from contracts_engine.cli.properties import Properties, read_properties
from contracts_engine.cli.reading_options import MarketOrTables, Tables
from contracts_engine.market.choices import made_for

Rule = Annotated[
    str | None,
    Option(metavar="FILE.py:NAME", help="Your choice function, in place of the schools' own."),
]


@grouped
def audit(
    source: Tables,
    market: MarketOrTables = None,
    matching: Annotated[
        str | None,
        Argument(metavar="MATCHING", help="A result file, or a table of students and schools."),
    ] = None,
    mechanism: Annotated[
        str | None,
        naming_mechanism(
            "Whose promises to check; by default, the one that the file names or that solve "
            "would pick."
        ),
    ] = None,
    properties: Properties = None,
    every: Annotated[
        bool, Option("--all", help="Check every property that suits the market.")
    ] = False,
    choice: Rule = None,
    student_choice: Annotated[
        str | None,
        Option(metavar="FILE.py:NAME", help="Each student's choice function, or a dict of them."),
    ] = None,
    feasible: Annotated[
        str | None, Option(metavar="FILE.py:NAME", help="Your predicate, as a further constraint.")
    ] = None,
    on: On = "counts",
    as_json: Json = False,
) -> None:
    """Check any matching: feasibility, envy, claims and efficiency."""
    from verifiers.matchings.audit import audit

    market, matching = source.positional(market, matching)
    if matching is None:
        raise MarketError("give the MATCHING to audit, after the MARKET")
    given = source.announced(market)
    result = read_result(matching, encoding=source.encoding)
    notify(result.notices)
    notify(result.require_constraints(given))
    if mechanism is None and result.mechanism not in (None, *MECHANISMS):
        notify(
            [
                f"The file's mechanism, {result.mechanism}, is not one of ours, so the matching is "
                "held to another's promises. --mechanism FILE.py:NAME holds it to its own."
            ]
        )
    own = {"choice": choice, "student_choice": student_choice, "feasible": feasible}
    for key, argument in own.items():
        if key in result.options and argument is None:
            notify([f"The run used your own {key!r}, which this audit does not."])
    rule = None
    if choice is not None:
        # Rules are made as the run made them. All else is judged with the market's ties.
        rule = made_for(result.settings.prepare(given).solved, user_code.load(choice))
    verdicts = audit(
        given,
        result,
        None if mechanism is None else user_code.named_or_loaded(mechanism),
        properties="all" if every else read_properties(properties),
        choice=rule,
        student_choice=None if student_choice is None else user_code.load(student_choice),
        feasible=None if feasible is None else user_code.load(feasible),
        on=on,
    )
    report(verdicts, as_json, verdicts.ok)
