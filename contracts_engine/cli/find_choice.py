"""The command that asks whether any rule has some axioms and lacks others."""

from typing import Annotated, Any

from typer import Exit, Option

from choice_functions.errors import MarketError
from contracts_engine.cli import user_code
from contracts_engine.cli.exists import EXIT_STATUS
from contracts_engine.cli.options import Json, generated_contracts
from contracts_engine.cli.output import print_json, show


def _axioms(words: str) -> Any:
    return Option(metavar="NAME|FILE.py:NAME", help=f"An axiom that it {words}; may be repeated.")


def find_choice(
    has: Annotated[list[str] | None, _axioms("has")] = None,
    lacks: Annotated[list[str] | None, _axioms("lacks")] = None,
    students: Annotated[
        int,
        Option("--students", "--contracts", help="Make contracts for the students s1, s2, ...."),
    ] = 4,
    terms: Annotated[str | None, Option(help="On each of these terms, parted by commas.")] = None,
    keeps_one: Annotated[
        bool, Option("--keeps-one", help="Only rules that keep one contract a student.")
    ] = False,
    seconds: Annotated[float, Option(help="The time after which it is undecided.")] = 60,
    as_json: Json = False,
) -> None:
    """Find a rule that has some axioms and lacks others, or prove that there is none."""
    from verifiers.every_rule import finding

    if not has and not lacks:
        raise MarketError("name at least one axiom, with --has or --lacks")
    answer = finding.find_choice(
        generated_contracts(students, 1, terms),
        list(map(user_code.named_or_loaded, has or ())),
        list(map(user_code.named_or_loaded, lacks or ())),
        keeps_one=keeps_one,
        seconds=seconds,
    )
    if as_json:
        print_json(answer.to_dict())
    else:
        show(answer.view())
    raise Exit(EXIT_STATUS[answer.status])
