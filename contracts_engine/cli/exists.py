"""The command that asks whether any mechanism has some properties."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from choice_functions.errors import MarketError
from contracts_engine import write_market
from contracts_engine.cli import own_constraints, user_code
from contracts_engine.cli.options import Json, On, Seed, grouped, one_of
from contracts_engine.cli.output import notify, print_json, show
from contracts_engine.cli.overwriting import refuse_overwrite
from contracts_engine.cli.reading_options import MARKET_HELP, Reading

EXIT_STATUS = {"possible": 0, "impossible": 1, "undecided": 3}


@grouped
def exists(
    source: Reading,
    market: Annotated[
        str | None,
        Argument(metavar="[MARKET]", help=f"The frame. {MARKET_HELP}", show_default=False),
    ] = None,
    properties: Annotated[
        list[str] | None,
        Option(
            "--property",
            metavar="NAME|FILE.py:NAME",
            help="A property of a matching, strategyproof, non-bossy, one made by between, or "
            "when-possible:A+B; may be repeated.",
        ),
    ] = None,
    lists: Annotated[
        str, one_of(("complete", "any"), "The students' lists; any allows short ones.")
    ] = "complete",
    other_than: Annotated[
        str | None,
        Option(metavar="NAME|FILE.py:NAME", help="Ask for a mechanism that differs from this one."),
    ] = None,
    feasible: Annotated[
        str | None, Option(metavar="FILE.py:NAME", help="Your predicate, as a further constraint.")
    ] = None,
    on: On = "counts",
    constraints: Annotated[
        str | None,
        Option(
            metavar="FAMILY|FILE.py:NAME",
            help="With no market: search this kind of frames, such as ratio or resources.",
        ),
    ] = None,
    students: Annotated[
        int | None, Option(help="In a search, the most students; 4 by default.")
    ] = None,
    schools: Annotated[
        int | None,
        Option(help="In a search, the most schools; 4 by default. A predicate gets that many."),
    ] = None,
    seconds: Annotated[float, Option(help="The time after which it is undecided.")] = 60,
    seed: Seed = 0,
    whole: Annotated[
        bool, Option("--whole", help="In a proof, give every feasible matching its own row.")
    ] = False,
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write an impossible frame as a market.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Decide whether any mechanism has some properties, or find the smallest frame with none."""
    from verifiers.impossibility.existence import Existence, find_mechanism
    from verifiers.impossibility.smallest import FrameSearch, find_impossibility

    if not properties:
        raise MarketError("name at least one property, with --property")
    code = [part for text in properties for part in _parts(text)]
    refuse_overwrite(output, market, feasible, constraints, other_than, *code, *source.files())
    if output is not None:
        source.refuse_saving()
    wanted = list(map(_property, properties))
    options: dict[str, Any] = {
        "lists": lists,
        "feasible": None if feasible is None else user_code.load(feasible),
        "on": on,
        "seconds": seconds,
        "seed": seed,
        "progress": True,
    }
    family = None if constraints is None else user_code.named_or_loaded(constraints)
    given = {"constraints": family, "students": students, "schools": schools}
    search: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    answer: Existence | FrameSearch
    if market is None:
        if other_than is not None:
            raise MarketError("--other-than is about one frame, so it needs a MARKET")
        if source.given():
            raise MarketError("the options that read a market need a MARKET")
        if source.constraint:
            search["constraints"] = own_constraints.searched(source.constraint, family)
        answer = find_impossibility(wanted, **search, **options)
    elif search:
        raise MarketError(f"--{next(iter(search))} is for a search over frames; leave MARKET out")
    else:
        rival = None if other_than is None else user_code.named_or_loaded(other_than)
        answer = find_mechanism(source.announced(market), wanted, other_than=rival, **options)
    if as_json:
        print_json(answer.to_dict())
    else:
        show(answer.view(whole))
    if output is not None and answer.market is not None and answer.proof is not None:
        first = answer.proof.profiles[:1]
        write_market(answer.market.with_preferences(*first or [{}]), output)
        notify([f"Wrote {output}{', with the lists of profile 1' * len(first)}."])
    elif output is not None:
        notify([f"No frame was shown to be impossible, so {output} was not written."])
    raise Exit(EXIT_STATUS[answer.status])


def _parts(text: str) -> list[str]:
    """Return the properties that one --property names."""
    from verifiers.mechanisms.wanted import wished_in

    return wished_in(text) or [text]


def _property(text: str) -> Any:
    from verifiers.impossibility.demands import when_possible

    parts = _parts(text)
    loaded = [user_code.value(part) if user_code.is_code(part) else part for part in parts]
    return loaded[0] if parts == [text] else when_possible(*loaded)
