"""The `fixed-point` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from choice_functions.support.arguments import number_of
from choice_functions.support.wording import listing
from choice_functions.support.wording import show as show_set
from contracts_engine import Market
from contracts_engine.cli import user_code
from contracts_engine.cli.options import Json, Seed, Ties, grouped
from contracts_engine.cli.output import check_page_name, finish, notify, print_json, show
from contracts_engine.cli.overwriting import refuse_overwrite
from contracts_engine.cli.reading_options import MarketOrTables, Tables
from contracts_engine.cli.school_rules import note_joint_rule, read_rules
from contracts_engine.cli.solving_options import Lottery
from contracts_engine.core.settings import Settings
from contracts_engine.market.choices import made_for
from contracts_engine.solving import fixed_points
from contracts_engine.solving.fixed_points import CycleError, FixedPoint


def _without(market: Market, retired: list[str]) -> Market:
    """Return the market in which these students accept no contract."""
    for student in retired:
        number_of(student, market.student_number, "student", "--retire")
    fixed = {s: c for s, c in market.constraints.fixed.items() if s not in retired}
    return market.with_constraints(fixed=fixed).with_preferences({s: [] for s in retired})


def _save_page(result: FixedPoint | CycleError, output: Path | None) -> None:
    from verifiers import trace_page

    if output is not None:
        trace_page(result).save(output)
        notify([f"Wrote {output}."])


@grouped
def fixed_point(
    source: Tables,
    market: MarketOrTables = None,
    start: Annotated[
        str,
        Option(
            metavar="top|bottom",
            help="The top leads to the students' best stable matching, the bottom to the schools'.",
        ),
    ] = "top",
    retire: Annotated[
        list[str] | None,
        Option(
            metavar="STUDENT",
            help="She leaves at the fixed point; show the vacancy chain. May be repeated.",
        ),
    ] = None,
    choice: Annotated[
        str | None,
        Option(metavar="FILE.py:NAME", help="The schools' joint rule, or a dict of rules."),
    ] = None,
    each_school: Annotated[
        bool, Option("--each-school", help="Apply --choice to each school apart.")
    ] = False,
    student_choice: Annotated[
        str | None, Option(metavar="FILE.py:NAME", help="Each student's rule, or a dict of rules.")
    ] = None,
    ties: Ties = None,
    lottery: Lottery = None,
    seed: Seed = 0,
    as_json: Json = False,
    output: Annotated[
        Path | None, Option(help="Write a page that goes through the steps, as an .html file.")
    ] = None,
) -> None:
    """Step through Hatfield and Milgrom's operator."""
    from verifiers import audit

    check_page_name(output)
    refuse_overwrite(output, market, *source.files(), choice, student_choice)
    given = source.market(market)
    if ties or lottery:
        given = Settings(ties=ties, lottery=lottery, seed=seed).prepare(given).solved
    if student_choice is not None:
        given = given.with_student_rules(user_code.load(student_choice))
    chosen = read_rules(choice, each_school, given.schools)
    rules = None if chosen is None else made_for(given, chosen)
    note_joint_rule(given, rules)
    remaining = _without(given, retire) if retire else None
    lines: list[str] = []
    try:
        point = fixed_points.fixed_point(given, rules, start=start)
        notify(point.notices)
        if remaining is not None:
            lines = [
                f"From the {start}, the operator reaches {show_set(point.matching.contracts)}.",
                f"The vacancy chain after the retirement of {listing(retire or ())}:",
            ]
            last = point.iteration.as_sets(point.iteration.pair(-1))
            point = fixed_points.fixed_point(remaining, rules, start=last)
    except CycleError as cycle:
        notify(() if lines else cycle.notices)
        _save_page(cycle, output)
        if not as_json:
            show([*lines, *cycle.iteration.view()])
        else:
            print_json(cycle.iteration.to_dict())
        raise
    _save_page(point, output)
    verdicts = audit(point.outcome.given, point.outcome)
    if as_json:
        print_json({**point.to_dict(), "audit": verdicts.to_dict()})
    else:
        steps = point.view() if output is None else point.outcome.view()
        show([*lines, *steps, *verdicts.view()])
    finish(verdicts.ok)
