"""The options that several commands share, and groups of options."""

import json
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

from typer import Option

from choice_functions import Contract
from choice_functions.errors import MarketError, TooLargeError
from choice_functions.support.arguments import PREDICATES_ON
from choice_functions.support.wording import brief
from contracts_engine import MECHANISMS
from contracts_engine.generators import markets
from contracts_engine.market.ties import TIE_BREAKS


def completing(names: Iterable[str]) -> Callable[[str], list[str]]:
    """Return what a shell asks for the names that begin as the user has typed."""

    def matching(incomplete: str) -> list[str]:
        return [name for name in names if name.startswith(incomplete)]

    return matching


def one_of(values: Iterable[str], words: str) -> Any:
    """Show an option's values and complete them. The library itself refuses any other."""
    return Option(metavar="|".join(values), autocompletion=completing(values), help=words)


def naming_mechanism(words: str, metavar: str = "NAME|FILE.py:NAME") -> Any:
    return Option(metavar=metavar, autocompletion=completing(MECHANISMS), help=words)


Json = Annotated[bool, Option("--json", help="Print only JSON.")]
Seed = Annotated[int, Option(help="The seed of everything random.")]
Workers = Annotated[int | None, Option(help="Local processes; by default, one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Ties = Annotated[
    str | None, one_of(TIE_BREAKS, "Break ties as written, or by one lottery, or one a list.")
]
On = Annotated[str, one_of(PREDICATES_ON, "What the predicate takes.")]
Complete = Annotated[bool, Option("--complete-lists", help="Add what each list omits at its end.")]


def pairs(items: Iterable[str] | None, option: str) -> dict[str, str]:
    """Read NAME=VALUE arguments."""
    result: dict[str, str] = {}
    for item in items or ():
        name, equals, text = item.partition("=")
        if not equals or name in result:
            raise MarketError(
                f"{option}: expected NAME=VALUE, with each name once, not {brief(item)}"
            )
        result[name] = text
    return result


def parameters(items: Iterable[str] | None, option: str) -> dict[str, str]:
    """The same, where a name is an argument's in Python and may be written with hyphens."""
    return {name.replace("-", "_"): text for name, text in pairs(items, option).items()}


def value_of(text: str) -> Any:
    """Read a number, true, false or null; anything else is text."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return text
    return text if isinstance(value, list | dict) else value


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each parameter that is a dataclass as options of their own.

    Help lists a field under the `HEADING` of the class that defines it.
    """
    own = signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)
    }
    flat = [p for name, p in own.items() if name not in groups]
    headings: dict[str, str] = {}
    for group in groups.values():
        fields = signature(group).parameters
        for kind in filter(is_dataclass, group.__mro__):
            headings |= dict.fromkeys(kind.__annotations__, vars(kind)["HEADING"])
        flat += [fields[name] for name in headings if name in fields]

    @wraps(command)
    def with_groups(**given: Any) -> None:
        built = {
            name: group(**{field: given.pop(field) for field in signature(group).parameters})
            for name, group in groups.items()
        }
        command(**given, **built)

    with_groups.__dict__["headings"] = headings
    return with_parameters(with_groups, flat)


def with_parameters(
    command: Callable[..., None], parameters: Iterable[Parameter]
) -> Callable[..., None]:
    """Make Typer see these as the parameters of a command that takes any keywords."""
    options = [p.replace(kind=Parameter.KEYWORD_ONLY) for p in parameters]
    command.__dict__["__signature__"] = Signature(options)
    command.__annotations__ = {p.name: p.annotation for p in options}
    return command


def generated_contracts(students: int, schools: int, terms: str | None) -> list[Contract]:
    """Return the contracts that --students, --schools and --terms describe."""
    if terms is not None and terms.strip().isdigit():
        raise MarketError(f"--terms takes names, such as low,high, not the count {terms}")
    labels = [None] if terms is None else [term.strip() for term in terms.split(",")]
    if min(students, schools) < 1:
        raise MarketError("--students and --schools must be at least 1")
    if students * schools * len(labels) > 100_000:
        raise TooLargeError("that makes over 100,000 contracts")
    return [
        Contract(s, c, t)
        for s in markets.names("s", students)
        for c in markets.names("c", schools)
        for t in labels
    ]
