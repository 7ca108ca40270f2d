"""Commands that test a constraint or a mechanism."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from contracts_engine.cli import own_constraints, user_code
from contracts_engine.cli.options import Json, Scheduler, Seed, grouped
from contracts_engine.cli.output import finish, notify, print_json, report, show
from contracts_engine.cli.overwriting import refuse_overwrite
from contracts_engine.cli.properties import Properties, read_properties
from contracts_engine.cli.solving_options import Variant
from contracts_engine.mechanisms.catalogue import declaration


def constraint(
    predicate: Annotated[
        str,
        Argument(
            metavar=own_constraints.METAVAR,
            help="Your predicate on a tuple of head counts, a constraint, or a class of them.",
        ),
    ],
    students: Annotated[int, Option(help="The most students.")] = 8,
    schools: Annotated[int, Option(help="The number of schools.")] = 4,
    as_json: Json = False,
) -> None:
    """Find a constraint's structure, and the mechanisms that are safe for it."""
    from verifiers import check_constraint

    has_parameters = own_constraints.specs([predicate]) != [predicate]
    named = own_constraints.load(predicate) if has_parameters else user_code.load(predicate)
    verdicts = check_constraint(named, schools=schools, students=students, progress=True)
    report(verdicts, as_json, bool(verdicts.safe))


@grouped
def refute(
    variant: Variant,
    name: Annotated[
        str,
        Argument(
            metavar="NAME|FILE.py:NAME",
            help="A mechanism, ours or yours, or your function from a market to a matching.",
        ),
    ],
    properties: Properties = None,
    family: Annotated[
        str | None,
        Option(
            "--family",
            "--constraints",
            metavar="NAME|FILE.py:NAME",
            help="The markets: a kind, such as ratio or salaries, or your own; "
            "by default, the mechanism's own.",
        ),
    ] = None,
    own: own_constraints.Constraints = None,
    seconds: Annotated[float, Option(help="The time to search.")] = 30,
    markets: Annotated[int | None, Option(help="Stop after this many markets.")] = None,
    students: Annotated[int, Option(help="The most students.")] = 6,
    schools: Annotated[
        int | None, Option(help="Exactly this many schools; by default, up to 4.")
    ] = None,
    shrink: Annotated[
        bool, Option("--shrink", help="Shrink a find in your own family too, which it may leave.")
    ] = False,
    save: Annotated[
        Path | None,
        Option(
            "--output",
            metavar="FOLDER",
            help="Write a find as a market file, with a test that replays it.",
        ),
    ] = None,
    seed: Seed = 0,
    workers: Annotated[int, Option(help="Local processes.")] = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Search for a small market in which a mechanism breaks a promise."""
    from verifiers import refute

    mechanism = user_code.named_or_loaded(name)
    options = variant.options()
    searched = user_code.value(family) if family and user_code.is_code(family) else family
    limits: dict[str, Any] = {
        "family": own_constraints.in_family(own, searched) if own else searched,
        "students": students,
        "schools": schools,
        "shrink": shrink or None,
        "seed": seed,
        "options": options,
        "markets": markets,
    }
    result = refute(
        mechanism,
        read_properties(properties),
        seconds=seconds,
        workers=workers,
        scheduler=scheduler,
        progress=True,
        **limits,
    )
    data = result.to_dict()
    view = result.view()
    if result.market is not None and save is not None:
        for path in result.paths(save):
            code = (variant.feasible, *(properties or ()), *own_constraints.specs(own))
            refuse_overwrite(path, name, family, *code)
        notify(f"Wrote {path}." for path in result.save(save))
    if result.market is None and not properties and not callable(mechanism):
        # What a mechanism does not promise is worth seeing too, and is no failure.
        data["not_promised"] = {}
        for lack in declaration(mechanism).for_options(options).lacks:
            find = refute(mechanism, lack, seconds=seconds / 15, **limits)
            if find.market is not None:
                data["not_promised"][find.property] = find.to_dict()["market"]
                view.append(
                    f"Not promised, and indeed not {find.property} ({find.market.size}; "
                    f"--property {find.property} shows it): {find.reason}"
                )
    if as_json:
        print_json(data)
    else:
        show(view)
    finish(result.market is None)
