"""Commands that run mechanisms."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import contracts_engine as engine
from choice_functions.errors import MarketError, SolverError
from contracts_engine.cli.options import Json, grouped
from contracts_engine.cli.output import check_page_name, finish, notify, print_json, report, show
from contracts_engine.cli.overwriting import refuse_overwrite
from contracts_engine.cli.reading_options import MarketOrTables, Tables
from contracts_engine.cli.solving_options import Solving
from contracts_engine.core.outcome import entry
from contracts_engine.formats.results import USER_CODE, check_suffix
from contracts_engine.solving.filling import fill_seats
from contracts_engine.support.display import View


def _code_files(how: Solving) -> list[str]:
    """Return each text among the options, since any may be `FILE.py:NAME`."""
    texts = [value for value in vars(how).values() if isinstance(value, str)]
    texts += (option.partition("=")[2] for option in how.option or ())
    return [text for text in texts if ":" in text]


@grouped
def solve(
    source: Tables,
    how: Solving,
    market: MarketOrTables = None,
    as_json: Json = False,
    output: Annotated[
        Path | None, Option(help="Write the result to a .json, .csv or .xlsx file.")
    ] = None,
    audit: Annotated[
        bool, Option(help="Check the result against the mechanism's promises.")
    ] = True,
) -> None:
    """Match the students of a market, and audit the result."""
    if output is not None:
        check_suffix(output)
    refuse_overwrite(output, market, *source.files(), *_code_files(how))
    read, stopped = source.market(market), None
    try:
        outcome = how.run(read)
    except SolverError as error:
        if (best := how.best_so_far(read, error)) is None:
            raise
        outcome, stopped = best, error
    given = {
        "market": market,
        **source.given(),
        "constraint": source.constraint or None,
        "choice": how.choice,
        "each_school": how.each_school or None,
        "feasible": how.feasible,
    }
    extra: dict[str, Any] = {
        "input": {name: value for name, value in given.items() if value is not None}
    }
    if stopped is not None:
        extra["unfinished"] = {"size": stopped.size, "bound": stopped.bound}
    checked: View = []
    ok = True
    if audit:
        from verifiers.matchings.audit import audit as check

        verdicts = check(outcome.given, outcome)
        extra["audit"], checked, ok = verdicts.to_dict(), verdicts.view(), verdicts.ok
        if not ok and "stable" in verdicts and verdicts["stable"].status == "fails":
            checked.append(
                "'contracts-engine verify' shows which axiom a rule breaks; "
                "--mechanism cumulative-offer needs weaker ones."
            )
    if output is not None:
        engine.write_result(outcome, output, extra=extra)
        notify([f"Wrote {output}."])
    if as_json:
        notify(map(str, [] if ok else checked))
        print_json({**outcome.to_dict(), **extra})
    else:
        show([*outcome.view(), *checked])
    if stopped is not None:
        raise stopped
    finish(ok)


def _repeated(market: engine.Market, path: Path) -> engine.Outcome:
    """Run a result file's mechanism again with a trace, and make sure that it is the same run."""
    saved = engine.read_result(path)
    saved.require_constraints(market, same_numbers=True)
    if saved.mechanism not in engine.MECHANISMS or saved.options.keys() & USER_CODE:
        raise MarketError(
            f"{path}: the file does not hold all that its run was given; in place of --result, "
            "give the options that solve had"
        )
    outcome = engine.solve(market, saved.mechanism, trace=True, **saved.options)
    if outcome.before_fill and outcome.matching.contracts != saved.matching.contracts:
        outcome = fill_seats(outcome.before_fill, spread=False)  # the rule of earlier releases
    if outcome.matching.contracts != saved.matching.contracts:
        raise MarketError(
            f"{path}: {saved.mechanism} now gives another matching, so the market or the file "
            "has changed"
        )
    return outcome


@grouped
def explain(
    source: Tables,
    how: Solving,
    market: MarketOrTables = None,
    student: Annotated[str | None, Argument(metavar="STUDENT", help="Her name or id.")] = None,
    school: Annotated[
        str | None, Option(help="Show this school's cut-off and waiting list, or why it is empty.")
    ] = None,
    result: Annotated[
        Path | None, Option(help="Repeat the run that wrote this file, with its lottery.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Say why a student is not at each school that she preferred, or how a school was filled."""
    market, student = source.positional(market, student)
    given = source.market(market)
    if result is not None and how != Solving():
        raise MarketError("--result names the mechanism and its options, so give no others")
    outcome = how.run(given, trace=True) if result is None else _repeated(given, result)
    report(engine.explain(outcome, student, school=school), as_json)


@grouped
def trace(
    source: Tables,
    how: Solving,
    market: MarketOrTables = None,
    as_json: Json = False,
    output: Annotated[
        Path | None,
        Option("--output", "--html", help="Write a page of the run, and print only its result."),
    ] = None,
) -> None:
    """Show a run stage by stage and round by round."""
    from verifiers import audit, trace_page

    check_page_name(output)
    refuse_overwrite(output, market, *source.files(), *_code_files(how))
    outcome = how.run(source.market(market), trace=True)
    if output is not None:
        trace_page(outcome).save(output)
        notify([f"Wrote {output}."])
    verdicts = audit(outcome.given, outcome)
    if as_json:
        stages = [
            {
                "title": stage.title,
                "rounds": [
                    {
                        key: [entry(x.student, x.school, x.term) for x in getattr(played, key)]
                        for key in ("offers", "rejected", "recalled")
                    }
                    for played in stage.rounds
                ],
            }
            for stage in outcome.trace or ()
        ]
        print_json({**outcome.to_dict(), "stages": stages, "audit": verdicts.to_dict()})
    else:
        rounds = outcome.trace.view() if outcome.trace and output is None else []
        show([*rounds, *outcome.view(), *verdicts.view()])
    finish(verdicts.ok)
